// What was chosen on the live page. The browser keeps it for this tab, so that it outlasts a reload.

const STORAGE_KEY = `kaiabm live ${location.pathname}`;

function restoredSettings() {
  let stored = null;
  try {
    stored = JSON.parse(sessionStorage.getItem(STORAGE_KEY));
    sessionStorage.removeItem(STORAGE_KEY); // a duplicate of this tab must not take over its run
  } catch {
    // The browser allows no storage, so the page starts afresh.
  }
  const opening = { mechanism: DATA.mechanisms[DATA.opening], hexamers: DATA.size };
  const commandLine = JSON.stringify(DATA.commandLine);
  const found = { ...opening, values: {}, speed: 3, shown: 120, playing: true, ...stored };
  const isOnMenu = DATA.mechanisms.includes(found.mechanism) && DATA.sizes.includes(found.hexamers);
  if (found.commandLine !== commandLine || !isOnMenu) {
    // A server with a new --rule or --set has the last word on those.
    Object.assign(found, opening, { commandLine });
    for (const name of DATA.setOnCommandLine) delete found.values[name];
  }
  if (found.server !== DATA.server) Object.assign(found, { server: DATA.server, key: null, playing: true });
  return found;
}

const settings = restoredSettings();
addEventListener("pagehide", () => sessionStorage.setItem(STORAGE_KEY, JSON.stringify(settings)));
