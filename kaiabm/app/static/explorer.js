// The history explorer: what is chosen, and what clicks do.

const FOLLOWING_SCALE = 40; // pixels an hour; following a monomer zooms in this far, so that its stays can be seen

class Explorer {
  constructor(histories) {
    this.histories = histories;
    this.raster = histories.lives(DATA.raster);
    this.zoom = new Zoom(DATA.start, DATA.end, 5 * DATA.dt, () => this.drawSoon());
    this.monomer = this.stay = null;
    this.listen();
    this.choose(DATA.chosen, (DATA.start + DATA.end) / 2);
    this.draw();
  }

  listen() {
    const { zoom } = this;
    const rasterRow = (y) => rasterRowAt(byId("raster"), this.raster, y);
    zoom.attach(
      byId("curves"),
      (hour) => this.choose(this.life.id, hour),
      (hour, _, event) => this.tip(event, hour, this.populationText(hour)),
    );
    zoom.attach(
      byId("raster"),
      (hour, y) => this.choose(rasterRow(y)?.id ?? this.life.id, hour),
      (hour, y, event) => this.tip(event, hour, rasterRow(y) && this.hexamerText(rasterRow(y), hour)),
    );
    zoom.attach(
      byId("life"),
      (hour, y) => this.clickLane(laneAt(y), hour),
      (hour, y, event) => this.tip(event, hour, this.laneText(laneAt(y), hour)),
    );
    const focus = () => clamp(this.hour, zoom.start, zoom.end);
    byId("zoom-in").onclick = () => zoom.scale(0.5, focus());
    byId("zoom-out").onclick = () => zoom.scale(2, focus());
    byId("zoom-whole").onclick = () => zoom.show(DATA.start, Infinity);
    byId("colouring").onchange = () => this.drawSoon();
    byId("hexamer").onchange = ({ target }) => this.choose(Number(target.value), this.hour);
    byId("listed").onchange = () => this.choose(this.life.id, this.hour);
    byId("previous").onclick = () => this.moveOn(-1);
    byId("next").onclick = () => this.moveOn(1);
    byId("unfollow").onclick = () => this.follow(null, null, this.hour);
    for (const canvas of document.querySelectorAll(".charts > canvas")) {
      canvas.onpointerleave = canvas.onpointerdown = canvas.onwheel = () => void (byId("tip").hidden = true);
    }
    new ResizeObserver(() => this.drawSoon()).observe(byId("curves"));
  }

  /** Shows a hexamer at an hour. */
  choose(id, hour) {
    const isHeld = this.histories.rows.has(id);
    this.warn(isHeld ? "" : `This page holds no hexamer ${id}.`);
    if (isHeld && id !== this.life?.id) [this.life] = this.histories.lives([id], true);
    if (this.stay && this.stay.hexamer !== this.life.id) this.monomer = this.stay = null;
    this.hour = Math.min(hour, this.life.end);
    if (this.hour < this.zoom.start || this.hour > this.zoom.end) {
      this.zoom.show(this.hour - this.zoom.span / 2, this.zoom.span);
    }
    byId("hexamer").value = this.life.id;
    setText("chosen", `Hexamer ${this.life.id} at ${hourText(Number(this.hour.toFixed(2)))}`);
    setText("state", describe(stateAt(this.life, this.hour), DATA.variables));
    this.describeStay();
    const onMove = (hour) => this.choose(this.life.id, hour);
    listEvents(this.life.events.filter(EVENT_FILTERS[byId("listed").value]), this.hour, (swap) => this.followSwap(swap), onMove);
    this.drawSoon();
  }

  warn(text) {
    setText("warning", text);
    byId("warning").hidden = !text;
  }

  follow(monomer, stay, hour) {
    Object.assign(this, { monomer, stay });
    const span = byId("life").clientWidth / FOLLOWING_SCALE;
    if (stay && this.zoom.span > span) this.zoom.show(hour - span / 2, span);
    this.choose(stay?.hexamer ?? this.life.id, hour);
  }

  /** Goes with the monomer that leaves in this swap. */
  followSwap({ left, hour, position, partner }) {
    const monomer = this.histories.monomerLife(monomerId(left));
    const ended = (stay) => stay.hexamer === this.life.id && stay.position === position && stay.end === hour;
    this.follow(monomer, monomer.stays.find((stay) => ended(stay) && stay.to === partner), hour);
    this.moveOn(1);
  }

  /** To the followed monomer's next hexamer (1) or its previous one (-1). */
  moveOn(direction) {
    const { monomer, stay } = this;
    const [id, hour] = direction > 0 ? [stay.to, stay.end] : [stay.from, stay.start];
    if (this.histories.rows.has(id) && hour <= this.histories.end(id)) {
      this.follow(monomer, monomer.stays[monomer.stays.indexOf(stay) + direction], hour);
    } else {
      const remedy = `To see it, make a page with --hexamer ${id}, or with that id in track=.`;
      this.warn(`Hexamer ${id} at ${hourText(hour)} was left out of this page. ${remedy}`);
    }
  }

  swapNear(position, hour) {
    const slack = hourAt(byId("life"), this.zoom, 4) - hourAt(byId("life"), this.zoom, 0);
    const distance = (event) => Math.abs(event.hour - hour);
    const near = (event) => event.partner && event.position === position && distance(event) <= slack;
    return this.life.events.filter(near).sort((a, b) => distance(a) - distance(b))[0];
  }

  clickLane(lane, hour) {
    const swap = this.swapNear(lane, hour);
    if (swap) return this.followSwap(swap);
    const during = (stay) => stay.start <= hour && hour <= stay.end;
    if (POSITIONS.includes(lane) && hour <= this.life.end) {
      const monomer = this.histories.monomerLife(this.histories.monomerAt(this.life, lane, hour));
      return this.follow(monomer, monomer.stays.findLast(during), hour);
    }
    const stay = lane === 6 + DATA.variables.length && this.monomer?.stays.findLast(during);
    if (stay) this.follow(this.monomer, stay, hour);
    else this.choose(this.life.id, hour);
  }

  describeStay() {
    const { monomer, stay } = this;
    byId("following").hidden = !stay;
    if (!stay) return;
    setText("followed", `Following monomer ${monomer.id}`);
    setText("stay", `At pos. ${stay.position} of hexamer ${stay.hexamer} from ${hourText(stay.start)} to ${hourText(stay.end)}.`);
    Object.assign(byId("previous"), { hidden: !stay.from, textContent: `← From ${stay.from}` });
    Object.assign(byId("next"), { hidden: !stay.to, textContent: `On to ${stay.to} →` });
  }

  populationText(hour) {
    const sample = Math.max(0, countUpTo(DATA.curves.hours, hour) - 1);
    return FORM_CURVES.map((name) => `${LABELS[name]}: ${DATA.curves[name][sample].toFixed(2)}`).join("\n");
  }

  hexamerText(life, hour) {
    return hour <= life.end && `Hexamer ${life.id}: ${describe(stateAt(life, hour), DATA.variables)}`;
  }

  laneText(lane, hour) {
    const swap = this.swapNear(lane, hour);
    if (swap) return `${eventText(swap)}. Click to follow monomer ${monomerId(swap.left)}.`;
    if (!POSITIONS.includes(lane) || hour > this.life.end) return this.hexamerText(this.life, hour);
    const form = formAt(stateAt(this.life, hour), lane);
    return `Monomer ${this.histories.monomerAt(this.life, lane, hour)}: ${LABELS[form]}. Click to follow it.`;
  }

  tip(event, hour, text) {
    const tip = byId("tip");
    tip.hidden = !text || hour < this.zoom.start || hour > this.zoom.end;
    if (tip.hidden) return;
    tip.textContent = `${hour.toFixed(1)} h\n${text}`;
    const { x, y } = pointIn(tip.parentElement, event);
    tip.style.left = `${clamp(x + 14, 0, tip.parentElement.clientWidth - 264)}px`;
    tip.style.top = `${y - tip.offsetHeight - 8}px`;
  }

  drawSoon() {
    this.drawing ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.drawing = null;
    const { zoom, life } = this;
    const colouring = COLOURINGS[byId("colouring").selectedIndex];
    if (colouring !== this.colouring) setLegend("raster-legend", colouring.legend);
    this.colouring = colouring;
    setText("span", `${zoom.start.toFixed(1)} to ${zoom.end.toFixed(1)} h`);
    const charts = [
      drawPopulation(byId("curves"), zoom, DATA.curves, DATA.marks),
      drawRaster(byId("raster"), zoom, this.raster, colouring, life.id),
      drawChosen(byId("life"), zoom, life, this.monomer),
    ];
    for (const chart of charts) chart.inside(() => chart.fill(INK, Math.round(chart.x(this.hour)), 0, 1, chart.bottom));
    const { pen, width } = surface(byId("ring"));
    drawRing(pen, stateAt(life, this.hour), DATA.variables, width / 2, width / 2, width);
  }
}

document.title = `${DATA.title} (KaiABC histories)`;
for (const id of ["title", "subject", "summary", "parameters"]) setText(id, DATA[id]);
setText("left-out", DATA.leftOut.join(" ") || "Nothing was left out: it holds every event of every hexamer.");
setText("raster-title", `${DATA.raster.length} hexamers, a row each`);
setLegend("curves-legend", POPULATION_LEGEND);
setLegend("life-legend", [
  RING_LEGEND[0],
  ...[..."TDS"].map((form) => [COLOURS[form], form]), // the curves' legend spells them out
  RING_LEGEND.at(-1),
  ...DATA.variables.flatMap(valueLegend),
]);
byId("colouring").append(...COLOURINGS.map(({ name }) => new Option(name)));

Histories.unpack(DATA.log)
  .then((histories) => {
    window.explorer = new Explorer(histories);
  })
  .catch((error) => {
    Object.assign(byId("warning"), { hidden: false, textContent: `This browser could not read the histories (${error}).` });
  });
