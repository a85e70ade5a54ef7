// The live page's pictures of one reaction. It keeps only the hours that are on show.

const SHOWN_HOURS = 72;
const UNPULSED = "#a3a9b4";
const MOMENT_HOURS = 0.1; // the lanes of the chosen hexamer are no finer than this

class LiveView {
  constructor({ rings, variables, monomerVariables, pools }) {
    Object.assign(this, { variables, monomerVariables });
    this.pools = [
      { name: "kaia", label: "KaiA dimers", colour: COLOURS.kaia_free, dashes: [] },
      ...pools.map(([name, colour]) => ({ name, label: name, colour, dashes: DASHES.T })),
    ];
    this.states = new Int32Array(rings);
    this.monomers = new Float64Array(monomerVariables.length && rings); // the six settings of each, in base 256
    this.hours = 0;
    this.curves = {};
    this.marks = [];
    this.unpulsed = { at: null, rows: [] }; // since the last pulse: hours, the tube's level, and each copy's
    this.moments = []; // {hour, states, monomers}, so that a shown ring's past is at hand when it is clicked
    this.shown = 0; // the server tells of these rings only
    this.chosen = 0;
    this.grid = null;
    setLegend("curves-legend", POPULATION_LEGEND);
    setLegend("pools-legend", this.pools.map(({ colour, label, dashes }) => [colour, label, dashes]));
    setLegend("rings-legend", [...RING_LEGEND, ...variables.slice(0, 1).flatMap(valueLegend)]);
    setLegend("life-legend", monomerVariables.flatMap(valueLegend));
  }

  /** Takes in what is new, and lets go of what has scrolled out of sight. */
  take({ hours, curves, marks, shown, rings, unpulsed }) {
    if (shown !== this.shown) this.forgetGrid();
    if (this.chosen >= shown) this.chosen = 0;
    Object.assign(this, { hours, marks, shown });
    for (let index = 0; index < rings.length; index += 3) {
      this.states[rings[index]] = rings[index + 1];
      if (this.monomers.length) this.monomers[rings[index]] = rings[index + 2];
    }
    for (const [name, values] of Object.entries(curves)) (this.curves[name] ??= []).push(...values);
    const start = hours - SHOWN_HOURS;
    const passed = Math.max(0, countUpTo(this.curves.hours, start) - 1);
    for (const values of Object.values(this.curves)) values.splice(0, passed);
    if (unpulsed?.at === this.unpulsed.at) {
      this.unpulsed.rows.push(...unpulsed.rows);
    } else if (unpulsed) {
      this.unpulsed = unpulsed;
      setLegend("curves-legend", [...POPULATION_LEGEND, [UNPULSED, "copies without the last pulse", []]]);
    }

    while (this.moments[1]?.hour <= start) this.moments.shift();
    const last = this.moments.at(-1);
    if (last?.states.length !== shown || hours - last.hour > 0.99 * MOMENT_HOURS) {
      this.moments.push({ hour: hours, states: this.states.slice(0, shown), monomers: this.monomers.slice(0, shown) });
    }
  }

  draw() {
    const start = Math.max(0, this.hours - SHOWN_HOURS);
    const view = { start, end: start + SHOWN_HOURS };
    this.drawUnpulsed(drawPopulation(byId("curves"), view, this.curves, this.marks));
    this.drawPools(view);
    const seen = this.moments.slice(this.moments.findLastIndex(({ states }) => this.chosen >= states.length) + 1);
    const life = {
      hours: seen.map(({ hour }) => hour),
      states: seen.map(({ states }) => states[this.chosen]),
      monomerSettings: seen.map(({ monomers }) => POSITIONS.map((at) => Math.floor(monomers[this.chosen] / 256 ** at) % 256)),
      end: this.hours,
    };
    drawLife(byId("life"), view, life, this.variables, this.monomerVariables);
    setText("chosen", `Hexamer ${this.chosen + 1}, frame by frame`);
    setText("state", describe(this.states[this.chosen], this.variables));
    this.drawRings();
  }

  drawUnpulsed(chart) {
    const { rows } = this.unpulsed;
    const hours = rows.map(([hour]) => hour);
    chart.inside(() => {
      chart.pen.globalCompositeOperation = "destination-over"; // behind the tube's own curves
      for (let copy = 2; copy < rows[0]?.length; copy++) {
        chart.curve(hours, (sample) => chart.y(rows[sample][copy]), UNPULSED, { width: 1 });
      }
    });
  }

  drawPools(view) {
    const free = this.pools.map(({ name }) => this.curves[`${name}_free`]);
    const chart = new Chart(byId("pools"), view);
    const y = chart.scale(Math.ceil(2 * free.flat().reduce((a, b) => Math.max(a, b), 0.5)) / 2);
    this.pools.forEach(({ colour, dashes }, pool) => {
      chart.inside(() => chart.curve(this.curves.hours, (sample) => y(free[pool][sample]), colour, { dashes }));
    });
  }

  /** Lays the rings out afresh at the next drawing. */
  forgetGrid() {
    this.grid = null;
  }

  newGrid() {
    const { pen, width, height } = surface(byId("rings"));
    const count = this.shown;
    let size = 110; // the largest whole size at which all fit
    while (size > 2 && Math.floor(width / size) * Math.floor(height / size) < count) size--;
    const columns = Math.max(1, Math.min(count, Math.floor(width / size)));
    const left = Math.floor((width - columns * size) / 2);
    const top = Math.floor((height - Math.ceil(count / columns) * size) / 2);
    return { pen, size, columns, left, top, drawn: new Int32Array(count).fill(-1) };
  }

  /** Only those that have changed. */
  drawRings() {
    const { pen, size, columns, left, top, drawn } = (this.grid ??= this.newGrid());
    for (let index = 0; index < drawn.length; index++) {
      if (drawn[index] === this.states[index]) continue;
      drawn[index] = this.states[index];
      const [x, y] = [left + (index % columns) * size, top + Math.floor(index / columns) * size];
      pen.clearRect(x, y, size, size);
      drawRing(pen, drawn[index], this.variables, x + size / 2, y + size / 2, size);
      if (index === this.chosen) {
        Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
        pen.strokeRect(x + 1, y + 1, size - 2, size - 2);
      }
    }
  }

  chooseAt({ x, y }) {
    const { size, columns, left, top } = this.grid;
    const [column, row] = [Math.floor((x - left) / size), Math.floor((y - top) / size)];
    if (column >= 0 && column < columns) this.choose(row * columns + column);
  }

  chooseByKey(event) {
    const { columns } = this.grid;
    const move = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!move) return;
    event.preventDefault();
    this.choose(this.chosen + move);
  }

  choose(index) {
    if (index < 0 || index >= this.shown) return;
    this.chosen = index;
    this.forgetGrid();
    this.draw();
  }
}
