// Charts over time. A view is the hours on show, as {start, end}.

const INK = COLOURS.ink;
const FAINT = "#596273";
const GRID = "#e6e9ef";
const SHADE = "#1d243018";
const MARGIN = { left: 54, right: 10, bottom: 18 };

/** A cleared canvas that is sharp on any screen, to be drawn on in CSS pixels. */
function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = window.devicePixelRatio;
  const [columns, rows] = [Math.round(width * scale), Math.round(height * scale)];
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const pen = canvas.getContext("2d");
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

/** The hour that lies `x` pixels from a chart's left edge. */
function hourAt(canvas, view, x) {
  const share = (x - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
  return view.start + share * (view.end - view.start);
}

/** How many of the sorted `hours` are at or before `hour`. */
function countUpTo(hours, hour) {
  let [low, high] = [0, hours.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (hours[middle] <= hour) low = middle + 1;
    else high = middle;
  }
  return low;
}

class Chart {
  constructor(canvas, view) {
    const { pen, width, height } = surface(canvas);
    Object.assign(this, { pen, view, left: MARGIN.left, right: width - MARGIN.right });
    this.bottom = height - MARGIN.bottom;
    this.drawHours();
  }

  x(hour) {
    const { start, end } = this.view;
    return this.left + ((hour - start) / (end - start)) * (this.right - this.left);
  }

  fill(colour, x, y, width, height) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, width, height);
  }

  write(text, x, y, align, colour = FAINT, maxWidth = undefined) {
    Object.assign(this.pen, { fillStyle: colour, textAlign: align });
    this.pen.fillText(text, x, y, maxWidth);
  }

  /** A label in the left margin. */
  label(text, y) {
    this.write(text, this.left - 6, y, "right", FAINT, this.left - 6);
  }

  /** Runs `draw` with the margins out of its reach. */
  inside(draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(this.left, 0, this.right - this.left, this.bottom);
    this.pen.clip();
    draw();
    this.pen.restore();
  }

  drawHours() {
    const { start, end } = this.view;
    const least = ((end - start) * 60) / Math.max(60, this.right - this.left);
    const steps = [0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 3, 6, 12];
    const step = steps.find((size) => size >= least) ?? 24 * 2 ** Math.max(0, Math.ceil(Math.log2(least / 24)));
    for (let count = Math.ceil(start / step); count * step <= end; count++) {
      const x = Math.round(this.x(count * step));
      this.fill(GRID, x, 0, 1, this.bottom + 3);
      const align = x > this.right - 12 ? "right" : "center";
      this.write(`${Number((count * step).toFixed(2))} h`, x, this.bottom + 11, align);
    }
  }

  /** Draws a scale from 0 to `top`, and returns `this.y`, the height of any value on it. */
  scale(top) {
    const y = (value) => this.bottom - (value / top) * (this.bottom - 7);
    for (const value of [0, top / 2, top]) {
      this.fill(GRID, this.left, Math.round(y(value)), this.right - this.left, 1);
      this.label(String(value), y(value));
    }
    return (this.y = y);
  }

  /** A line through `height(sample)` over the samples in view, or the area under it. */
  curve(hours, height, colour, { width = 2, dashes = [], area = false } = {}) {
    const first = Math.max(0, countUpTo(hours, this.view.start) - 1);
    const last = Math.min(hours.length - 1, countUpTo(hours, this.view.end));
    if (last <= first) return;
    const { pen } = this;
    pen.beginPath();
    for (let sample = first; sample <= last; sample++) pen.lineTo(this.x(hours[sample]), height(sample));
    Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineJoin: "bevel" });
    if (area) {
      pen.lineTo(this.x(hours[last]), this.bottom);
      pen.lineTo(this.x(hours[first]), this.bottom);
      pen.globalAlpha = 0.6;
      pen.fill();
      pen.globalAlpha = 1;
    } else {
      pen.setLineDash(dashes.map((length) => length * width));
      pen.stroke();
    }
  }

  /** Shades the hours of each mark that lasts `until` a later hour. */
  shade(marks, colour = SHADE) {
    for (const { at, until = at } of marks) this.fill(colour, this.x(at), 0, this.x(until) - this.x(at), this.bottom);
  }

  /** Changes of conditions, as {at, label, until}. The latest get their labels first, on either of two rows. */
  marks(marks) {
    const takenFrom = [Infinity, Infinity];
    this.shade(marks);
    for (const { at } of marks) this.fill(COLOURS.guide, Math.round(this.x(at)), 0, 1, this.bottom);
    for (const { at, label, until = at } of marks.toReversed()) {
      if (until < this.view.start || at > this.view.end) continue;
      const width = Math.min(this.pen.measureText(label).width + 4, this.right - this.left - 1);
      const x = clamp(Math.round(this.x(at)), this.left, this.right - width - 1); // so that all of it is in view
      const row = takenFrom.findIndex((taken) => x + width + 2 < taken);
      if (row < 0) continue;
      takenFrom[row] = x;
      this.fill("#ffffffd8", x + 1, 1 + 13 * row, width, 13);
      this.write(label, x + 3, 8 + 13 * row, "left", INK, width - 4);
    }
  }
}

const FORM_CURVES = ["T", "D", "S", "phosphorylated"];
const POPULATION_LEGEND = [
  [COLOURS.phosphorylated, "phosphorylated (T + D + S)", DASHES.phosphorylated],
  ...[..."TDS"].map((name) => [COLOURS[name], LABELS[name], DASHES[name]]),
  [COLOURS.bound, `hexamers ${LABELS.bound}`],
];

/** The shares of monomers in each form, over the share of hexamers that are bound. */
function drawPopulation(canvas, view, curves, marks) {
  const chart = new Chart(canvas, view);
  const y = chart.scale(1);
  chart.inside(() => {
    chart.curve(curves.hours, (sample) => y(1 - curves.kaic_free[sample]), COLOURS.bound, { area: true });
    for (const name of FORM_CURVES) {
      chart.curve(curves.hours, (sample) => y(curves[name][sample]), COLOURS[name], { dashes: DASHES[name] });
    }
    chart.marks(marks);
  });
  return chart;
}
