// The history explorer: what is chosen, and what clicks and keys do.
//
// The choice is a hexamer's `life`, an `hour`, perhaps one `event` of that hour, and perhaps a `monomer` to follow.

const FOLLOWING_SCALE = 40; // pixels an hour; following a monomer zooms in this far, so that its stays can be seen
const IS_STACKED = matchMedia("(max-width: 820px)"); // as in explorer.css

class Explorer {
  constructor(histories) {
    this.histories = histories;
    this.zoom = new Zoom(DATA.start, DATA.end, 5 * DATA.dt, () => this.viewChanged());
    this.list = new EventList((event, isStep) => this.chooseEvent(event, isStep), (swap) => this.followSwap(swap));
    this.address = new Address(() => this.addressValues(), () => this.readAddress());
    this.listenToCharts();
    this.listenToControls();
    this.readAddress();
    this.draw();
  }

  listenToCharts() {
    const { zoom } = this;
    const rasterRow = (y) => rasterRowAt(byId("raster"), this.outlines(wholeState), y);
    const tip = (content) => (hour, y, pointer) => showTip(pointer, hour >= zoom.start && hour <= zoom.end && content(hour, y));
    zoom.attach(byId("curves"), (hour) => this.choose(this.life.id, hour), tip(populationTip));
    zoom.attach(
      byId("raster"),
      (hour, y) => {
        this.choose(rasterRow(y)?.id ?? this.life.id, hour);
        if (IS_STACKED.matches) byId("life").scrollIntoView({ block: "nearest" });
      },
      tip((hour, y) => rasterTip(rasterRow(y), tickHour(hour))),
    );
    zoom.attach(byId("life"), (hour, y) => this.clickLane(hour, y), tip((hour, y) => laneTip(this, hour, y)));
    for (const canvas of document.querySelectorAll(".charts > canvas")) {
      canvas.onpointerleave = canvas.onpointerdown = canvas.onwheel = () => void (byId("tip").hidden = true);
      canvas.onkeydown = (key) => this.pressKey(key);
    }
    new ResizeObserver(() => this.drawSoon()).observe(byId("curves"));
    new ResizeObserver(() => document.body.style.setProperty("--result", `${byId("result").offsetHeight}px`)).observe(byId("result"));
  }

  listenToControls() {
    const { zoom } = this;
    byId("zoom-in").onclick = () => this.scale(0.5);
    byId("zoom-out").onclick = () => this.scale(2);
    byId("zoom-whole").onclick = () => zoom.show(DATA.start, Infinity);
    byId("pan-earlier").onclick = () => zoom.pan(-0.25);
    byId("pan-later").onclick = () => zoom.pan(0.25);
    byId("colouring").onchange = () => this.viewChanged();
    byId("listed").onchange = () => this.show(false);
    byId("hexamer").onchange = ({ target }) => this.choose(target.value ? Number(target.value) : this.life.id, this.hour);
    byId("hour").onchange = ({ target }) => this.choose(this.life.id, target.value ? Number(target.value) : this.hour);
    byId("previous").onclick = () => this.moveOn(-1);
    byId("next").onclick = () => this.moveOn(1);
    byId("unfollow").onclick = () => {
      this.monomer = null;
      this.show();
      this.list.focus();
    };
    byId("monomer-ids").querySelectorAll("button").forEach((button, position) => {
      button.onclick = () => this.follow(this.life.monomers[this.step][position]);
    });
    // The first click of a double click can put another button under the pointer. The second must not press it.
    let first;
    const ignoreStray = (click) => {
      if (click.detail <= 1) first = click.target;
      if (click.target === first) return;
      click.preventDefault();
      click.stopPropagation();
    };
    for (const type of ["mousedown", "click"]) document.querySelector("aside").addEventListener(type, ignoreStray, true);
  }

  pressKey(key) {
    const { zoom, life } = this;
    const stride = DATA.dt * Math.ceil(zoom.span / DATA.dt / 200);
    const toHour = (hour) => this.choose(life.id, clamp(hour, DATA.start, life.end), { isStep: false });
    const sideways = (by) => (key.shiftKey ? zoom.pan(by / 4) : toHour(this.hour + by * stride));
    const vertically = (by) => {
      if (key.target.id === "life") return this.list.neighbour(by) && this.chooseEvent(this.list.neighbour(by), false);
      const row = clamp(DATA.raster.indexOf(life.id) + by, 0, DATA.raster.length - 1);
      this.choose(DATA.raster[row], this.hour, { isStep: false });
    };
    const action = {
      ArrowLeft: () => sideways(-1),
      ArrowRight: () => sideways(1),
      ArrowUp: () => vertically(-1),
      ArrowDown: () => vertically(1),
      Home: () => toHour(DATA.start),
      End: () => toHour(DATA.end),
      "+": () => this.scale(0.5),
      "=": () => this.scale(0.5),
      "-": () => this.scale(2),
      0: () => zoom.show(DATA.start, Infinity),
    }[key.key];
    if (!action || key.altKey || key.ctrlKey || key.metaKey) return;
    key.preventDefault();
    action();
  }

  scale(factor) {
    const { start, end } = this.zoom;
    this.zoom.scale(factor, this.hour >= start && this.hour <= end ? this.hour : (start + end) / 2);
  }

  addressValues() {
    const { life, hour, event, monomer, zoom } = this;
    const isZoomed = zoom.span < DATA.end - DATA.start - 1e-9;
    const chosen = (id) => (byId(id).selectedIndex ? byId(id).value : null);
    return {
      hexamer: life.id,
      hour: Number(hour.toFixed(6)),
      event: event && life.events.filter((other) => other.hour === hour).indexOf(event) + 1,
      from: isZoomed ? Number(zoom.start.toFixed(6)) : null,
      to: isZoomed ? Number(zoom.end.toFixed(6)) : null,
      monomer: monomer?.id,
      colour: chosen("colouring"),
      list: chosen("listed"),
    };
  }

  readAddress() {
    const { address, histories } = this;
    for (const [id, name] of [["colouring", "colour"], ["listed", "list"]]) {
      byId(id).selectedIndex = Math.max(0, [...byId(id).options].findIndex(({ value }) => value === address.text(name)));
    }
    this.monomer = address.number("monomer") ? histories.monomerLife(address.number("monomer")) : null;
    const pick = (events) => events[address.number("event") - 1];
    const warning = this.select(address.number("hexamer") ?? DATA.chosen, address.number("hour") ?? (DATA.start + DATA.end) / 2, pick);
    const start = address.number("from") ?? DATA.start;
    this.withoutAddress(() => {
      this.zoom.show(start, (address.number("to") ?? DATA.end) - start);
      this.show(false, warning);
    });
  }

  /** Makes changes that are not yet, or not at all, for the address. */
  withoutAddress(change) {
    const was = this.isQuiet;
    this.isQuiet = true;
    change();
    this.isQuiet = was;
  }

  /** Sets the choice as nearly as the page allows, and returns any warning. `pick` chooses among the hour's events. */
  select(id, hour, pick) {
    const isHeld = this.histories.rows.has(id);
    if (isHeld ? id !== this.life?.id : !this.life) this.life = this.histories.life(isHeld ? id : DATA.chosen);
    const { life } = this;
    this.hour = tickHour(clamp(hour, DATA.start, life.end));
    this.event = (isHeld && pick?.(life.events.filter((event) => event.hour === this.hour))) || null;
    if (!isHeld) return missingText(id);
    if (hour >= DATA.start && hour <= life.end) return "";
    const held = `This page holds hexamer ${id} from ${hourText(DATA.start)} to ${hourText(life.end)}, so not at ${hourText(hour)}.`;
    return life.end < DATA.end ? `${held} ${remedyText(id)}` : held;
  }

  /** Shows a hexamer at the end of a tick, or just after the event with this `record`. */
  choose(id, hour, { record, isStep = true, span = Infinity } = {}) {
    const warning = this.select(id, hour, (events) => events.find((event) => event.record === record));
    this.withoutAddress(() => {
      if (this.zoom.span > span) this.zoom.show(this.hour - span / 2, span);
      this.zoom.reveal(this.hour);
    });
    this.show(isStep, warning);
  }

  chooseEvent({ hour, record }, isStep = true) {
    this.choose(this.life.id, hour, { record, isStep });
  }

  get step() {
    return this.event?.step ?? stepAt(this.life, this.hour);
  }

  /** The followed monomer's stay in the chosen hexamer: the present one, or else the last or the first. */
  get stay() {
    const record = this.life.events[this.step - 1]?.record ?? -1;
    const stays = this.monomer?.stays.filter(({ hexamer }) => hexamer === this.life.id) ?? [];
    return stays.findLast(({ arrival }) => arrival <= record) ?? stays[0];
  }

  /** Follows a monomer, from the present moment or from another. */
  follow(monomer, id = this.life.id, hour = this.hour, record = this.event?.record) {
    if (monomer !== this.monomer?.id) this.monomer = this.histories.monomerLife(monomer);
    this.choose(id, hour, { record, span: byId("life").clientWidth / FOLLOWING_SCALE });
  }

  /** Goes with the monomer that leaves in this swap. */
  followSwap({ step, position, partner, hour, record }) {
    const [monomer, hadFocus] = [this.life.monomers[step - 1][position], byId("events").contains(document.activeElement)];
    this.follow(monomer, this.holds(partner, hour) ? partner : this.life.id, hour, record);
    if (this.life.id !== partner) this.warnOfLoss(partner, hour);
    if (hadFocus) byId("next").focus({ preventScroll: !IS_STACKED.matches });
  }

  /** To the followed monomer's next hexamer (1) or its previous one (-1). */
  moveOn(direction) {
    const { stay } = this;
    const [id, hour, record] = direction > 0 ? [stay.to, stay.end, stay.departure] : [stay.from, stay.start, stay.arrival];
    if (this.holds(id, hour)) this.follow(this.monomer.id, id, hour, record);
    else if (id) this.warnOfLoss(id, hour);
  }

  holds(id, hour) {
    return this.histories.rows.has(id) && hour <= this.histories.end(id);
  }

  warnOfLoss(id, hour) {
    setNote("warning", `Hexamer ${id} at ${hourText(hour)} was left out of this page. ${remedyText(id)}`);
  }

  clickLane(hour, y) {
    const { lane, event, isMark } = targetIn(this.lifeChart, this.life, hour, y);
    const stay = lane === FOLLOWED_LANE && stayAt(this.monomer, tickHour(hour));
    if (isMark) this.followSwap(event);
    else if (event) this.chooseEvent(event);
    else this.choose(stay ? stay.hexamer : this.life.id, hour);
  }

  /** Brings the words, the list, the address and the charts up to date with the choice. */
  show(isStep = true, warning = "") {
    if (!this.stay) this.monomer = null;
    showChoice(this, warning);
    showStay(this.monomer, this.stay);
    this.list.show(this.life, this.step, this.event);
    this.viewChanged(isStep);
  }

  viewChanged(isStep = false) {
    if (!this.isQuiet) this.address.write(isStep);
    this.drawSoon();
  }

  /** The raster's lives under one kind of summary, replayed when first needed. */
  outlines(summary) {
    this.replayed ??= new Map();
    if (!this.replayed.has(summary)) this.replayed.set(summary, this.histories.outlines(DATA.raster, summary));
    return this.replayed.get(summary);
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
    fitMargin(byId("life"));
    this.lifeChart = drawChosen(byId("life"), zoom, life, this.monomer);
    const charts = [
      drawPopulation(byId("curves"), zoom, DATA.curves, DATA.conditions.marks),
      drawRaster(byId("raster"), zoom, this.outlines(colouring.summary), colouring, life.id),
      this.lifeChart,
    ];
    for (const chart of charts) {
      chart.inside(() => {
        shadeConditions(chart);
        chart.fill(INK, Math.round(chart.x(this.hour)), 0, 1, chart.bottom);
      });
    }
    const { pen, width } = surface(byId("ring"));
    drawRing(pen, life.states[this.step], DATA.variables, width / 2, width / 2, width);
  }
}

document.title = `${DATA.title} (KaiABC histories)`;
for (const id of ["title", "subject", "summary"]) setText(id, DATA[id]);
setNote("omitted", DATA.omitted.join(" "));
setText("left-out", DATA.leftOut.join(" ") || "Nothing was left out: it holds every event of every hexamer.");
setText("raster-title", `${DATA.raster.length} hexamers, a row each`);
setLegend("curves-legend", [
  ...POPULATION_LEGEND,
  ...(VARYING.length ? [[CONDITIONS_TINT, `conditions changed since ${hourText(DATA.conditions.knownFrom)}`]] : []),
]);
setLegend("life-legend", [
  RING_LEGEND[0],
  ...[..."TDS"].map((form) => [COLOURS[form], form]), // the curves' legend spells them out
  RING_LEGEND.at(-1),
]);
for (const variable of [...DATA.monomerVariables.map((own) => ({ ...own, name: `${own.name} (stripes)` })), ...DATA.variables]) {
  byId("life-legend").append(element("span", { className: "group" }, ...legendKeys(valueLegend(variable))));
}
byId("colouring").append(...COLOURINGS.map(({ name }) => new Option(name, name)));
byId("listed").append(...[...EVENT_FILTERS].map(([value, [label]]) => new Option(label, value)));
byId("hour").step = DATA.dt;
buildMonomers();

Histories.unpack(DATA.log)
  .then((histories) => {
    window.explorer = new Explorer(histories);
  })
  .catch((error) => setNote("warning", `This browser could not read the histories (${error}).`));
