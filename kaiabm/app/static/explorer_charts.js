// The explorer's raster, and what it adds to the lanes of the chosen hexamer.

const grey = (phosphates) => `hsl(220 12% ${95 - 5 * phosphates}%)`;
const countOf = (state, form) => POSITIONS.filter((position) => formAt(state, position) === form).length;
const phosphatesOf = (state) => 6 - countOf(state, "U") + countOf(state, "D");
const commonestForm = (state) => [..."UTDS"].reduce((a, b) => (countOf(state, b) > countOf(state, a) ? b : a));

/** The ways to colour the raster. */
const COLOURINGS = [
  {
    name: "phosphates and KaiB",
    colour: (state) => (isBound(state) ? COLOURS.bound : grey(phosphatesOf(state))),
    legend: [[grey(0), "no phosphate"], [grey(12), "12 phosphates"], [COLOURS.bound, LABELS.bound]],
  },
  {
    name: "commonest form",
    colour: (state) => COLOURS[commonestForm(state)],
    legend: [..."UTDS"].map((form) => [COLOURS[form], form]),
  },
  ...DATA.variables.map((variable) => ({
    name: variable.name,
    colour: (state) => valueColour(state, variable),
    legend: valueLegend(variable),
  })),
  ...DATA.monomerVariables.map(monomerColouring),
].map((colouring) => ({ summary: wholeState, pixels: new Map(), ...colouring }));

function wholeState({ states }, row) {
  return states[row];
}

/** By how many of the six monomers have left a variable's first value. */
function monomerColouring(variable) {
  const { name, values, colours } = variable;
  const [light, dark] = [colours[0], colours.at(-1)].map(channels);
  const colour = (count) => `rgb(${[0, 1, 2].map((part) => light[part] + ((dark[part] - light[part]) * count) / 6)})`;
  function summary({ monomerSettings }, row) {
    let count = 0;
    for (let slot = 6 * row; slot < 6 * row + 6; slot++) count += placeIn(monomerSettings[slot], variable) > 0;
    return count;
  }
  return { name, summary, colour, legend: [[colour(0), `${values[0]} in all six`], [colour(6), "in none"]] };
}

/** Widens the charts' margin for the names of variables, as far as the charts can spare. */
function fitMargin(canvas) {
  const widths = DATA.variables.map(({ name }) => Math.ceil(textWidth(name)) + 7);
  MARGIN.left = Math.max(54, ...widths.filter((width) => width < canvas.clientWidth / 7));
}

const CONDITIONS_TINT = "#ff1f7a14"; // a grey shade would pass for more phosphates in the raster

/** Tints the hours in which the conditions differ from the first ones. */
function shadeConditions(chart) {
  const { marks } = DATA.conditions;
  chart.shade(marks, CONDITIONS_TINT);
  for (const { at, until = at } of marks) {
    for (const hour of [at, until]) chart.fill(COLOURS.guide, Math.round(chart.x(hour)), 0, 1, chart.bottom);
  }
}

/** A state's colour as the four bytes of a pixel. */
function pixelOf(colouring, state) {
  if (!colouring.pixels.has(state)) {
    colouring.pixels.set(state, new Uint32Array(channels(colouring.colour(state)).buffer)[0]);
  }
  return colouring.pixels.get(state);
}

/** A row for each life. Each pixel shows the state at its middle. */
function drawRaster(canvas, view, lives, colouring, chosen) {
  const chart = new Chart(canvas, view);
  const width = Math.max(1, Math.round(chart.right - chart.left));
  const image = new ImageData(width, lives.length);
  const pixels = new Uint32Array(image.data.buffer);
  lives.forEach(({ hours, states, end }, row) => {
    let next = Math.max(1, countUpTo(hours, view.start));
    let pixel = pixelOf(colouring, states[next - 1]);
    for (let column = 0; column < width; column++) {
      const hour = view.start + ((column + 0.5) / width) * (view.end - view.start);
      if (hour > end) break;
      if (hours[next] <= hour) {
        while (hours[next] <= hour) next++;
        pixel = pixelOf(colouring, states[next - 1]);
      }
      pixels[row * width + column] = pixel;
    }
  });
  const picture = new OffscreenCanvas(width, lives.length);
  picture.getContext("2d").putImageData(image, 0, 0);
  chart.pen.imageSmoothingEnabled = false;
  chart.pen.drawImage(picture, chart.left, 0, width, chart.bottom);

  const rowHeight = chart.bottom / lives.length;
  const middle = (row) => clamp((row + 0.5) * rowHeight, 6, chart.bottom - 4);
  const marked = lives.findIndex((life) => life.id === chosen);
  for (let row = 0; row < lives.length; row += Math.ceil(Math.max(lives.length / 6, 14 / rowHeight))) {
    if (marked < 0 || Math.abs(middle(row) - middle(marked)) > 11) chart.label(String(lives[row].id), middle(row));
  }
  if (marked < 0) return chart;
  chart.write(`${chosen} ▸`, chart.left - 1, middle(marked), "right", INK, chart.left);
  Object.assign(chart.pen, { strokeStyle: INK, lineWidth: 1 });
  chart.pen.strokeRect(chart.left, marked * rowHeight - 1, width, rowHeight + 2);
  return chart;
}

function rasterRowAt(canvas, lives, y) {
  return lives[Math.floor((y / (canvas.clientHeight - MARGIN.bottom)) * lives.length)];
}

const FOLLOWED_LANE = 6 + DATA.variables.length;
const stayAt = (monomer, hour) => monomer?.stays.findLast(({ start, end }) => start <= hour && hour <= end);

function drawSwap(chart, hour, lane) {
  const [width, height] = chart.isCrowded ? [1, 4] : [2, 7];
  chart.fill(INK, Math.round(chart.x(hour) - width / 2), lane.top - 4, width, height);
}

/** The chosen hexamer with its swaps. A followed monomer gets a lane, and a frame around each of its stays. */
function drawChosen(canvas, view, life, monomer) {
  const chart = drawLife(canvas, view, life, DATA.variables, DATA.monomerVariables, monomer ? ["followed"] : []);
  const { lanes, pen } = chart;
  const swaps = life.events.filter(({ partner, hour }) => partner && hour >= view.start && hour <= view.end);
  chart.isCrowded = swaps.length > (chart.right - chart.left) / 3;
  chart.inside(() => {
    pen.globalAlpha = chart.isCrowded ? 0.3 : 1;
    for (const { hour, position } of swaps) drawSwap(chart, hour, lanes[position]);
    pen.globalAlpha = 1;
    if (life.end < view.end) {
      chart.write("The rest was left out of this page.", Math.max(chart.left, chart.x(life.end)) + 8, lanes[3].top, "left");
    }
    if (!monomer) return;
    drawBand(chart, monomer, lanes.at(-1).top, BAND, (form) => (form < 0 ? null : [COLOURS[LETTERS[form]], LETTERS[form]]));
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2.5 });
    for (const { hexamer, position, start, end, from } of monomer.stays) {
      if (from && !chart.isCrowded) drawSwap(chart, start, lanes.at(-1));
      if (hexamer !== life.id) continue;
      for (const { top, bottom } of [lanes[position], lanes.at(-1)]) {
        pen.strokeRect(chart.x(start), top - 1, chart.x(end) - chart.x(start), bottom - top + 2);
      }
    }
  });
  return chart;
}

/**
 * What lies under the pointer in the chart of the chosen hexamer: the `lane`, and the `event` at an edge that
 * can be seen there, if any. `isMark` says that the pointer is on the black mark of that swap.
 */
function targetIn(chart, life, hour, y) {
  const lane = chart.lanes.findIndex(({ bottom }) => y < bottom + 3);
  const distance = (event) => Math.abs(chart.x(event.hour) - chart.x(hour));
  const near = life.events.filter((event) => distance(event) <= 4).sort((a, b) => distance(a) - distance(b));
  const changing = (read) => near.find(({ step }) => read(life.states[step], step) !== read(life.states[step - 1], step - 1));
  if (!POSITIONS.includes(lane)) {
    const variable = DATA.variables[lane - 6];
    return { lane, event: variable && changing((state) => valueIndex(state, variable)) };
  }
  const edge = changing(isBound);
  if (edge) return { lane, event: edge };
  const isOnMarks = !chart.isCrowded && y <= chart.lanes[lane].top + 3;
  const swap = isOnMarks && near.find(({ partner, position }) => partner && position === lane);
  if (swap) return { lane, event: swap, isMark: true };
  return { lane, event: changing((state, step) => formAt(state, lane) + life.monomerSettings[step][lane]) };
}
