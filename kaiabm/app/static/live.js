// The live page: it asks the server for the next samples, one request at a time, and draws them.

const RING_COUNTS = [20, 56, 120, 500, 2000];
const LONGEST_FRAME = 0.25; // seconds; after a longer gap, as in a hidden tab, the clock does not race to catch up

let reaction = null; // the server's description of it
let view = null;
let sliders = null;
let playing = true;
let owed = 0; // samples that are due
let pulseWanted = false;
let ringsWanted = 120;
const errands = []; // what buttons have asked for, to be done between frames
const notes = new Set();

function note(texts) {
  if (!texts.length && notes.size) return;
  for (const text of texts) notes.add(text);
  setText("notes", [...notes].slice(-3).join("\n"));
  byId("notes").hidden = !notes.size;
}

async function ask(command, request) {
  const body = JSON.stringify({ key: reaction?.key, shown: ringsWanted, ...request });
  const response = await fetch(command, { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .catch(() => Promise.reject(new Error("The server does not answer. Start kaiabm app again, and press Restart.")));
  if (!response.ok) throw new Error(await response.text());
  const reply = await response.json();
  note(reply.notes);
  return reply;
}

function show(frame) {
  view.take(frame);
  view.draw();
  sliders.show(frame.values);
  byId("pulse").disabled = frame.pulsing;
  const day = Math.floor(frame.hours / 24) + 1;
  setText("status", [frame.rhythm, `day ${day}`, `${frame.hours.toFixed(1)} h`].filter(Boolean).join(" · "));
}

async function start(values) {
  notes.clear();
  setText("status", "Preparing the reaction…");
  const mechanism = byId("mechanism").selectedIndex;
  try {
    reaction = await ask("start", { mechanism, hexamers: Number(byId("hexamers").value), set: values });
    reaction.mechanism = mechanism;
  } finally {
    if (reaction) byId("mechanism").selectedIndex = reaction.mechanism;
    if (reaction) byId("hexamers").value = reaction.hexamers;
    setText("status", "");
  }
  view = new LiveView(reaction);
  sliders = new Sliders(reaction.sliders);
  sliders.byHand = values;
  [owed, pulseWanted] = [0, false];
  const counts = [...RING_COUNTS.filter((count) => count < reaction.rings), reaction.rings];
  fillMenu("shown", counts, reaction.frame.shown);
  setText("summary", reaction.summary);
  setText("settings", reaction.settings && `From --set: ${reaction.settings}`);
  byId("status").title = `Seed ${reaction.seed}`;
  setLegend("rings-legend", [...RING_LEGEND, ...reaction.variables.slice(0, 1).flatMap(valueLegend)]);
  show(reaction.frame);
}

async function step(samples) {
  const request = { samples, set: sliders.takeMoved(), pulse: pulseWanted };
  pulseWanted = false;
  show(await ask("step", request));
}

async function stepAnHour() {
  if (!view) return;
  const target = view.hours + 1;
  while (view.hours < target - 1e-6) await step(Math.ceil((target - view.hours) / reaction.sampleEvery - 1e-6));
}

async function save() {
  const { text } = await ask("save", {});
  const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  element("a", { href, download: "by-hand.toml" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function play(wanted) {
  playing = wanted;
  owed = 0;
  setText("play", playing ? "Pause" : "Play");
}

async function nextFrame(seconds) {
  if (reaction) {
    if (playing) owed += (seconds * byId("speed").valueAsNumber) / reaction.sampleEvery;
    const samples = Math.floor(owed);
    owed -= samples;
    if (samples || pulseWanted || Object.keys(sliders.moved).length) await step(samples);
  }
  while (errands.length) await errands.shift()();
}

function run(before) {
  requestAnimationFrame(async (now) => {
    try {
      await nextFrame(clamp((now - before) / 1000, 0, LONGEST_FRAME));
    } catch (error) {
      note([error.message]);
      play(false);
    }
    run(now);
  });
}

const restart = () => errands.push(() => start(sliders?.byHand ?? {}));
const reset = () => errands.push(() => start({}));

byId("play").onclick = () => play(!playing);
byId("step").onclick = () => {
  play(false);
  errands.push(stepAnHour);
};
byId("pulse").onclick = () => {
  pulseWanted = true;
};
byId("save").onclick = () => errands.push(save);
byId("restart").onclick = byId("hexamers").onchange = restart;
byId("defaults").onclick = byId("mechanism").onchange = reset;
byId("speed").oninput = () => setText("speed-value", byId("speed").value);
byId("rings").onclick = (event) => view?.chooseAt(pointIn(event.target, event));

function layOut() {
  view?.forgetGrid();
  view?.draw();
}
byId("shown").onchange = () => {
  ringsWanted = RING_COUNTS[byId("shown").selectedIndex]; // the server cuts it to the rings that there are
  errands.push(() => step(0));
};
window.onresize = layOut;
new ResizeObserver(layOut).observe(byId("rings"));

byId("mechanism").append(...DATA.mechanisms.map((name, index) => new Option(name, name, false, index === DATA.opening)));
fillMenu("hexamers", DATA.sizes, DATA.size);
byId("pulse").title = `Lowers the share of ATP for ${DATA.pulseHours} hours`;
byId("speed").oninput();
setLegend("curves-legend", POPULATION_LEGEND);
reset();
run(performance.now());
