// The live page: it asks the server for the next samples, one request at a time, and draws them.

const RING_COUNTS = [20, 56, 120, 500, 2000];
const LONGEST_FRAME = 0.25; // seconds; after a longer gap, as in a hidden tab, the clock does not race to catch up
const CHECK_EVERY = 1000; // milliseconds between checks that the server is there and the rule unedited
const PREPARING = "Preparing the run…";
const AFTER_FAILURE = "Move a slider back and press Restart, or press Reset. If the rule is yours, correct it and save it.";

let tube = null; // the server's description of it
let view = null;
let sliders = null;
let halted = false; // by an error, and not by the Pause button
let unsaved = false;
let owed = 0; // samples that are due
let pulseWanted = false;
let checkedAt = 0;
const errands = []; // what buttons have asked for, to be done between frames

async function ask(command, request) {
  const reply = await post(command, { key: settings.key, shown: settings.shown, ...request });
  if (command === "start") messages.clear();
  if (reply.notes.length) messages.say("notes", [...new Set(reply.notes)].join("\n"));
  return reply;
}

function show(frame) {
  view.take(frame);
  view.draw();
  sliders.show(frame);
  unsaved = frame.unsaved;
  byId("pulse").disabled = frame.pulsing || Boolean(frame.failure);
  setText("pulses", frame.pulses.join("\n"));
  const day = Math.floor(frame.hours / 24) + 1;
  setText("status", `${frame.rhythm} · day ${day} · ${frame.hours.toFixed(1)} h`);
  const advice = "Press Reset to put the sliders back. Other parameters are set with kaiabm app --set.";
  messages.say("cautions", frame.cautions.length ? [...frame.cautions, advice].join("\n") : null);
  messages.say("failure", frame.failure && `${frame.failure}\n${AFTER_FAILURE}`);
  if (frame.failure) halt();
}

/** Starts a run with the settings and these changes to them. If that fails, the old run and settings stay. */
async function start(changes, options = {}) {
  const wanted = { ...settings, ...changes };
  const request = { mechanism: DATA.mechanisms.indexOf(wanted.mechanism), hexamers: wanted.hexamers, set: wanted.values };
  const status = byId("status").textContent;
  setText("status", PREPARING);
  try {
    tube = await ask("start", { ...request, ...options });
    Object.assign(settings, changes, { key: tube.key });
  } catch (error) {
    setText("status", status);
    if (error instanceof OutdatedPage) {
      Object.assign(settings, changes);
      location.reload();
    } else if (!(error instanceof Refused)) {
      throw error;
    } else if (options.reload) {
      messages.say("load", `${error.message}\nThe old rule is still in use. Correct the file, and load it again.`);
    } else {
      messages.say("start", `${error.message}\nChoose another mechanism, or press Reset to put the sliders back.`);
    }
    return;
  } finally {
    showMenus();
  }
  view = new LiveView(tube);
  sliders = new Sliders(tube.sliders);
  pulseWanted = false;
  play(settings.playing || halted);
  const counts = [...RING_COUNTS.filter((count) => count < tube.rings), tube.rings];
  fillMenu("shown", counts, tube.frame.shown);
  setText("summary", tube.summary);
  setText("settings", tube.settings && `From --set: ${tube.settings}`);
  byId("status").title = `Seed ${tube.seed}`;
  show(tube.frame);
}

function showMenus() {
  byId("mechanism").value = settings.mechanism;
  byId("hexamers").value = settings.hexamers;
}

/** A choice in a menu starts a new run, so it first asks about one that has changes by hand. */
async function choose(changes) {
  if (unsaved) {
    const dialog = Object.assign(byId("unsaved"), { returnValue: "" });
    dialog.showModal();
    await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
    showMenus();
    if (dialog.returnValue === "save") await save();
    else if (dialog.returnValue !== "discard") return;
  }
  await start(changes);
}

async function step(samples) {
  const request = { samples, set: sliders.takeMoved(), sameDrag: sliders.sameDrag, pulse: pulseWanted };
  const before = { ...settings.values };
  pulseWanted = false;
  if (samples && !view.hours) setText("status", PREPARING); // the first step may have to compile
  sliders.keep(request.set, settings.values);
  const frame = await ask("step", request);
  if (frame.refusal) settings.values = before;
  if (request.pulse || Object.keys(request.set).length) messages.say("refusal", frame.refusal);
  show(frame);
  return frame;
}

async function stepAnHour() {
  if (!view) return;
  const target = view.hours + 1;
  while (view.hours < target - 1e-6) {
    const frame = await step(Math.ceil((target - view.hours) / tube.sampleEvery - 1e-6));
    if (frame.failure) return;
  }
}

async function checkServer() {
  checkedAt = performance.now();
  const { edited } = await ask("check", {});
  if (messages.topics.has("request")) await start({}, { resume: true }); // the server is back; a frame may be lost
  const action = { label: "Load the new rule and restart", onclick: () => errands.push(() => start({}, { reload: true })) };
  messages.say("edited", edited.length ? `${edited.join(" and ")} changed. This run uses the old code.` : null, action);
  if (!edited.length) messages.say("load", null);
}

async function save() {
  const { text } = await ask("save", {});
  const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  element("a", { href, download: "by-hand.toml" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  unsaved = false;
}

function play(wanted) {
  [settings.playing, halted, owed] = [wanted, false, 0];
  setText("play", wanted ? "Pause" : "Play");
}

/** Pauses until the next run starts. */
function halt() {
  const wasPlaying = settings.playing || halted;
  play(false);
  halted = wasPlaying;
}

async function nextFrame(seconds) {
  if (tube) {
    if (settings.playing) owed += (seconds * settings.speed) / tube.sampleEvery;
    const samples = Math.floor(owed);
    owed -= samples;
    if (samples || pulseWanted || sliders.waiting) await step(samples);
  }
  while (errands.length) await errands.shift()();
  if (tube && performance.now() - checkedAt > CHECK_EVERY) await checkServer();
}

function run(before) {
  requestAnimationFrame(async (now) => {
    try {
      await nextFrame(clamp((now - before) / 1000, 0, LONGEST_FRAME));
    } catch (error) {
      messages.say("request", error.message);
      halt();
    }
    run(now);
  });
}

byId("play").onclick = () => play(!settings.playing);
byId("step").onclick = () => {
  play(false);
  errands.push(stepAnHour);
};
byId("pulse").onclick = () => {
  pulseWanted = true;
};
byId("save").onclick = () => errands.push(save);
byId("restart").onclick = () => errands.push(() => start({}));
byId("defaults").onclick = () => errands.push(() => start({ values: {} }));
byId("mechanism").onchange = ({ target: { value } }) => errands.push(() => choose({ mechanism: value }));
byId("hexamers").onchange = ({ target: { value } }) => errands.push(() => choose({ hexamers: Number(value) }));
byId("speed").oninput = () => {
  settings.speed = byId("speed").valueAsNumber;
  setText("speed-value", byId("speed").value);
};
byId("rings").onclick = (event) => view?.chooseAt(pointIn(event.target, event));
byId("rings").onkeydown = (event) => view?.chooseByKey(event);
byId("shown").onchange = () => {
  settings.shown = RING_COUNTS[byId("shown").selectedIndex]; // the server cuts it to the rings that there are
  errands.push(() => step(0));
};

function layOut() {
  view?.forgetGrid();
  view?.draw();
}
window.onresize = layOut;
new ResizeObserver(layOut).observe(byId("rings"));
// Room below the page, so that whatever the messages cover can be scrolled clear of them.
new ResizeObserver(() => {
  document.body.style.marginBottom = `${byId("notes").offsetHeight}px`;
}).observe(byId("notes"));

fillMenu("mechanism", DATA.mechanisms, settings.mechanism);
fillMenu("hexamers", DATA.sizes, settings.hexamers);
byId("pulse").title = `Lowers the share of ATP for ${DATA.pulseHours} hours`;
byId("speed").value = settings.speed;
byId("speed").oninput();
errands.push(() => start({}, { resume: true }));
run(performance.now());
