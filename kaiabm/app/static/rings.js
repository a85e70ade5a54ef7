// One hexamer, as a ring and as lanes through time.
//
// Its state is one number: two bits for the form at each position, one for being bound, and above them
// the setting of its variables. A life is {hours, states, end}: each state lasts until the next hour.
// If monomers have variables, it also has `monomerSettings`: beside each state, the settings of the six.

const LETTERS = "UTSD";
const BOUND_BIT = 1 << 12;
const SETTING_SHIFT = 13;
const POSITIONS = [0, 1, 2, 3, 4, 5];
const [BAND, GAP, STRIPE, CAPTION] = [14, 7, 5, 12]; // heights in pixels

const formAt = (state, position) => LETTERS[(state >> (2 * position)) & 3];
const isBound = (state) => (state & BOUND_BIT) !== 0;
const stepAt = (life, hour) => Math.max(0, countUpTo(life.hours, hour) - 1);

/** The place of a variable's value in its list of values. */
const placeIn = (setting, variable) => Math.floor(setting / variable.stride) % variable.values.length;
const valueIndex = (state, variable) => placeIn(state >> SETTING_SHIFT, variable);
const valueColour = (state, variable) => variable.colours[valueIndex(state, variable)];
const valueText = (state, variable) => variable.values[valueIndex(state, variable)];

/** The shades of a variable run from light to dark, so for many values the first and the last will do. */
function valueLegend({ name, values, colours }) {
  const entries = values.map((value, index) => [colours[index], index ? value : `${name}: ${value}`]);
  const isCount = values.length > 2 && values.every(isFinite);
  return isCount || values.length > 6 ? [entries[0], [colours.at(-1), `to ${values.at(-1)}`]] : entries;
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

/** A band that takes its colour from `look(state, step)`, which gives [colour, text] or nothing. */
function drawBand(chart, life, top, height, look) {
  const { hours, states } = life;
  const last = Math.min(hours.length, countUpTo(hours, chart.view.end));
  for (let from = stepAt(life, chart.view.start), to; from < last; from = to) {
    const [colour, text] = look(states[from], from) ?? [];
    const isSame = (next) => next?.[0] === colour && next?.[1] === text;
    for (to = from + 1; to < last && isSame(look(states[to], to)); to++);
    const left = Math.round(Math.max(chart.left, chart.x(hours[from])));
    const right = Math.round(Math.min(chart.right, chart.x(hours[to] ?? life.end)));
    if (!colour || right <= left) continue;
    chart.fill(colour, left, top, right - left, height);
    if (text && right - left > 12 + 7 * text.length) {
      chart.write(text, (left + right) / 2, top + height / 2 + 0.5, "center", inkOn(colour));
    }
  }
}

function textWidth(text) {
  const pen = (textWidth.pen ??= new OffscreenCanvas(1, 1).getContext("2d"));
  pen.font = "11px system-ui, sans-serif";
  return pen.measureText(text).width;
}

/** The six lanes of the ring and then the other `names`. One too long for the margin stands above its lane. */
function layLanes(names, stripes) {
  let top = 4;
  return [...POSITIONS.map((position) => `pos. ${position}`), ...names].map((name, index) => {
    const hasCaption = textWidth(name) > MARGIN.left - 6;
    const lane = { name, hasCaption, top: top + (hasCaption ? CAPTION : 0) };
    lane.bottom = lane.top + BAND + (index < 6 ? stripes * STRIPE : 0);
    top = lane.bottom + (index < 6 ? GAP : 3);
    return lane;
  });
}

/**
 * A lane for each position, on a shaded ground while bound, and one for each variable. Each variable of the
 * monomers is a stripe below their lanes. The chart's `lanes` end with empty ones for any `spareNames`.
 */
function drawLife(canvas, view, life, variables, monomerVariables = [], spareNames = []) {
  const lanes = layLanes([...variables.map(({ name }) => name), ...spareNames], monomerVariables.length);
  canvas.style.height = `${lanes.at(-1).bottom + 4 + MARGIN.bottom}px`;
  const chart = Object.assign(new Chart(canvas, view), { lanes });
  chart.inside(() => {
    drawBand(chart, life, 0, lanes[5].bottom + 4, (state) => (isBound(state) ? [COLOURS.bound] : null));
    for (const position of POSITIONS) {
      const { top } = lanes[position];
      drawBand(chart, life, top, BAND, (state) => [COLOURS[formAt(state, position)], formAt(state, position)]);
      monomerVariables.forEach((variable, index) => {
        const look = (_, step) => [variable.colours[placeIn(life.monomerSettings[step][position], variable)]];
        drawBand(chart, life, top + BAND + index * STRIPE + 1, STRIPE - 1, look);
      });
    }
    variables.forEach((variable, index) => {
      drawBand(chart, life, lanes[6 + index].top, BAND, (state) => [valueColour(state, variable), valueText(state, variable)]);
    });
  });
  for (const { name, top, hasCaption } of lanes) {
    if (hasCaption) chart.write(name, 0, top - CAPTION / 2 - 1, "left");
    else chart.label(name, top + BAND / 2);
  }
  return chart;
}
