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
].map((colouring) => ({ ...colouring, pixels: new Map() }));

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

function drawSwap(chart, hour, lane, crowded) {
  const [width, height] = crowded ? [1, 4] : [2, 7];
  chart.fill(INK, Math.round(chart.x(hour) - width / 2), laneTop(lane) - 4, width, height);
}

/** The chosen hexamer with its swaps. A followed monomer gets a lane, and a frame around each of its stays. */
function drawChosen(canvas, view, life, monomer) {
  const chart = drawLife(canvas, view, life, DATA.variables, monomer ? 1 : 0);
  const lastLane = 6 + DATA.variables.length;
  if (monomer) chart.label("followed", laneTop(lastLane) + 7);
  chart.inside(() => {
    const swaps = life.events.filter(({ partner, hour }) => partner && hour >= view.start && hour <= view.end);
    const crowded = swaps.length > (chart.right - chart.left) / 3;
    chart.pen.globalAlpha = crowded ? 0.3 : 1;
    for (const { hour, position } of swaps) {
      drawSwap(chart, hour, position, crowded);
    }
    chart.pen.globalAlpha = 1;
    if (life.end < view.end) {
      chart.write("The rest was left out of this page.", Math.max(chart.left, chart.x(life.end)) + 8, laneTop(3), "left");
    }
    if (!monomer) return;
    drawLane(chart, monomer, lastLane, (form) => (form < 0 ? null : [COLOURS[LETTERS[form]], LETTERS[form]]));
    Object.assign(chart.pen, { strokeStyle: INK, lineWidth: 2.5 });
    for (const { hexamer, position, start, end } of monomer.stays) {
      if (!crowded) drawSwap(chart, start, lastLane, crowded);
      if (hexamer !== life.id) continue;
      for (const lane of [position, lastLane]) {
        chart.pen.strokeRect(chart.x(start), laneTop(lane) - 1, chart.x(end) - chart.x(start), LANE - 5);
      }
    }
  });
  return chart;
}
