// The list of the chosen hexamer's events.

const LISTED_EVENTS = 60; // on either side of the chosen one

const bindsOrReleases = (life, { step, kind }) =>
  kind === KIND.kaib_leaves || isBound(life.states[step]) !== isBound(life.states[step - 1]);
const changesVariables = (life, { step }) => life.states[step] >> SETTING_SHIFT !== life.states[step - 1] >> SETTING_SHIFT;

/** By the value of each option in the menu: its label, and which events it lists. */
const EVENT_FILTERS = new Map([
  ["all", ["all", () => true]],
  ["own", ["without swaps", (_, { partner }) => !partner]],
  ["binding", ["binding and release", bindsOrReleases]],
  ...(DATA.variables.length ? [["major", ["binding and variables", (...at) => bindsOrReleases(...at) || changesVariables(...at)]]] : []),
  ...DATA.reactions.map((name) => [`reaction ${name}`, [name, (_, { reaction }) => reaction === name]]),
]);

class EventList {
  /** `onChoose(event)` is for a row, and `onFollow(event)` for the button of a swap. */
  constructor(onChoose, onFollow) {
    Object.assign(this, { onChoose, onFollow, box: byId("events"), rows: new Map() });
    this.box.onkeydown = (key) => {
      const by = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 }[key.key];
      if (!by || key.altKey || key.ctrlKey || key.metaKey) return;
      key.preventDefault();
      const next = this.neighbour(by);
      if (next) onChoose(next, false);
    };
  }

  /** The event that many rows after the chosen moment, or before it. */
  neighbour(by) {
    const latest = this.events.findLastIndex(({ step }) => step <= this.step);
    const isBetween = !this.chosen && by < 0;
    return this.events[clamp(latest + by + isBetween, 0, this.events.length - 1)];
  }

  /** Lists the events around a step of a life. Rows that stay in the list stay where they are. */
  show(life, step, chosen) {
    const [filter, hadFocus] = [byId("listed").value, this.box.contains(document.activeElement)];
    const passes = EVENT_FILTERS.get(filter)[1];
    const events = life.events.filter((event) => event === chosen || passes(life, event));
    const latest = events.findLast((event) => event.step <= step);
    const anchor = latest ?? events[0];
    const isListed = filter === this.filter && this.rows.has(anchor) && [...this.rows.keys()].every((event) => event === chosen || passes(life, event));
    Object.assign(this, { life, step, chosen, filter, events });
    if (!isListed) this.build(events.indexOf(anchor));

    for (const [event, row] of this.rows) {
      row.className = event === chosen ? "now" : event === latest ? "latest" : "";
      row.firstChild.setAttribute("aria-current", event === chosen);
      for (const button of row.children) button.tabIndex = event === anchor ? 0 : -1; // the arrow keys reach the others
    }
    this.current = this.rows.get(anchor);
    if (!this.current) return;
    const [{ offsetTop: top, offsetHeight: height }, { scrollTop, clientHeight }] = [this.current, this.box];
    if (!isListed || top + height < scrollTop || top > scrollTop + clientHeight) this.box.scrollTop = top - clientHeight / 3;
    else this.box.scrollTop = clamp(scrollTop, top + height - clientHeight, top);
    if (hadFocus && !this.current.contains(document.activeElement)) this.focus();
  }

  focus() {
    (this.current?.firstChild ?? byId("listed")).focus({ preventScroll: true });
  }

  build(middle) {
    const { life, events, box } = this;
    const [first, last] = [Math.max(0, middle - LISTED_EVENTS), middle + LISTED_EVENTS];
    this.rows = new Map(events.slice(first, last).map((event) => [event, this.row(event)]));
    const more = (text, event) => element("div", {}, element("button", { tabIndex: -1, onclick: () => this.onChoose(event) }, text));
    box.replaceChildren(...this.rows.values());
    if (first > 0) box.prepend(more("Earlier events", events[first - 1]));
    if (last < events.length) box.append(more("Later events", events[last]));
    if (!events.length) box.append(element("p", {}, "It has none in these hours."));
    if (last >= events.length && life.end < DATA.end) {
      box.append(element("p", {}, `The list ends early, at ${hourText(life.end)}. Later events were left out of this page.`));
    }
  }

  row(event) {
    const words = element(bindsOrReleases(this.life, event) ? "strong" : "span", {}, eventText(this.life, event));
    const choose = element("button", { className: "event", onclick: () => this.onChoose(event) }, element("time", {}, hourText(event.hour)), " ", words);
    const row = element("div", {}, choose);
    if (event.partner) row.append(element("button", { onclick: () => this.onFollow(event) }, "Follow"));
    return row;
  }
}
