// One hexamer, as a ring and as lanes through time.
//
// Its state is one number: two bits for the form at each position, one for being bound, and above them
// the setting of its variables. A life is {hours, states, end}: each state lasts until the next hour.

const LETTERS = "UTSD";
const BOUND_BIT = 1 << 12;
const SETTING_SHIFT = 13;
const POSITIONS = [0, 1, 2, 3, 4, 5];
const LANE = 21; // pixels

const formAt = (state, position) => LETTERS[(state >> (2 * position)) & 3];
const isBound = (state) => (state & BOUND_BIT) !== 0;
const stateAt = (life, hour) => life.states[Math.max(0, countUpTo(life.hours, hour) - 1)];

/** The place of a variable's value in its list of values. */
const valueIndex = (state, variable) =>
  Math.floor((state >> SETTING_SHIFT) / variable.stride) % variable.values.length;

const valueColour = (state, variable) => variable.colours[valueIndex(state, variable)];
const valueText = (state, variable) => variable.values[valueIndex(state, variable)];

function valueLegend(variable) {
  const entries = variable.values.map((value, index) => [variable.colours[index], `${variable.name} ${value}`]);
  return entries.length > 6 ? [entries[0], entries.at(-1)] : entries;
}

const RING_LEGEND = [..."UTDS", "bound"].map((name) => [COLOURS[name], LABELS[name]]);

function describe(state, variables) {
  const ring = POSITIONS.map((position) => formAt(state, position)).join("");
  const values = variables.map((variable) => `${variable.name} ${valueText(state, variable)}`);
  return [ring, isBound(state) ? LABELS.bound : "free", ...values].join(", ");
}

function disc(pen, colour, x, y, radius) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

/** Six beads, on a disc while bound, around a dot for the first variable. Large beads get their letters. */
function drawRing(pen, state, variables, x, y, size) {
  if (isBound(state)) disc(pen, COLOURS.bound, x, y, 0.48 * size);
  if (variables.length) disc(pen, valueColour(state, variables[0]), x, y, 0.1 * size);
  for (const position of POSITIONS) {
    const angle = (position * Math.PI) / 3;
    const [beadX, beadY] = [x + 0.27 * size * Math.sin(angle), y - 0.27 * size * Math.cos(angle)];
    const [form, radius] = [formAt(state, position), 0.13 * size];
    if (radius < 2.5) {
      pen.fillStyle = COLOURS[form]; // this small, a square looks the same and is far quicker
      pen.fillRect(Math.round(beadX - radius), Math.round(beadY - radius), Math.round(2 * radius), Math.round(2 * radius));
    } else {
      disc(pen, COLOURS[form], beadX, beadY, radius);
    }
    if (radius > 6.5) {
      Object.assign(pen, { fillStyle: inkOn(COLOURS[form]), textAlign: "center" });
      pen.fillText(form, beadX, beadY + 0.5);
    }
  }
}

const channelsSeen = new Map();

/** The red, green, blue and opacity of any CSS colour. */
function channels(colour) {
  if (!channelsSeen.has(colour)) {
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    pen.fillStyle = colour;
    pen.fillRect(0, 0, 1, 1);
    channelsSeen.set(colour, pen.getImageData(0, 0, 1, 1).data);
  }
  return channelsSeen.get(colour);
}

function inkOn(colour) {
  const [red, green, blue] = channels(colour);
  return 0.3 * red + 0.59 * green + 0.11 * blue > 140 ? INK : "white";
}

/** A band that takes its colour from `look(state)`, which gives [colour, text] or nothing. */
function drawBand(chart, life, top, height, look) {
  const { hours, states } = life;
  const last = Math.min(hours.length, countUpTo(hours, chart.view.end));
  for (let from = Math.max(0, countUpTo(hours, chart.view.start) - 1), to; from < last; from = to) {
    const [colour, text] = look(states[from]) ?? [];
    for (to = from + 1; to < last && look(states[to])?.[0] === colour; to++);
    const left = Math.round(Math.max(chart.left, chart.x(hours[from])));
    const right = Math.round(Math.min(chart.right, chart.x(hours[to] ?? life.end)));
    if (!colour || right <= left) continue;
    chart.fill(colour, left, top, right - left, height);
    if (text && right - left > 12 + 7 * text.length) {
      chart.write(text, (left + right) / 2, top + height / 2 + 0.5, "center", inkOn(colour));
    }
  }
}

const laneTop = (lane) => 4 + lane * LANE;
const laneAt = (y) => Math.floor((y - 1) / LANE);

function drawLane(chart, life, lane, look) {
  drawBand(chart, life, laneTop(lane), LANE - 7, look);
}

/** A lane for each position, on a shaded ground while bound, and one for each variable. */
function drawLife(canvas, view, life, variables, spareLanes = 0) {
  canvas.style.height = `${laneTop(6 + variables.length + spareLanes) + MARGIN.bottom - 3}px`;
  const chart = new Chart(canvas, view);
  chart.inside(() => {
    drawBand(chart, life, 0, laneTop(6) - 3, (state) => (isBound(state) ? [COLOURS.bound] : null));
    for (const position of POSITIONS) {
      drawLane(chart, life, position, (state) => [COLOURS[formAt(state, position)], formAt(state, position)]);
    }
    variables.forEach((variable, index) => {
      drawLane(chart, life, 6 + index, (state) => [valueColour(state, variable), valueText(state, variable)]);
    });
  });
  const names = [...POSITIONS.map((position) => `pos. ${position}`), ...variables.map(({ name }) => name)];
  names.forEach((name, lane) => chart.label(name, laneTop(lane) + 7));
  return chart;
}
