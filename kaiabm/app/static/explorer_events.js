// The chosen hexamer's events, in words.

const LISTED_EVENTS = 60; // on either side of the chosen hour
const EVENT_FILTERS = {
  all: () => true,
  own: ({ partner }) => !partner,
  major: ({ came, left }) => came === left,
};

const hourText = (hour) => `${Number(hour.toFixed(4))} h`;

function eventText({ kind, position, before, state, came, left, partner }) {
  const [formBefore, form] = [formAt(before, position), formAt(state, position)];
  if (partner) {
    return `Pos. ${position} swaps monomer ${monomerId(left)} (${formBefore}) ` +
      `for ${monomerId(came)} (${form}) with hexamer ${partner}`;
  }
  if (kind === KIND.threonine || kind === KIND.serine) {
    const verb = came > left ? "gains" : "loses";
    return `Pos. ${position} ${verb} a phosphate on ${LABELS[DATA.kinds[kind]]}: ${formBefore} → ${form}`;
  }
  if (kind === KIND.change) {
    const changed = DATA.variables.filter((variable) => valueIndex(before, variable) !== valueIndex(state, variable));
    return changed.map((variable) => `${variable.name} becomes ${valueText(state, variable)}`).join(", ");
  }
  if (kind === KIND.kaib_leaves) return "KaiB leaves, and KaiA stays held";
  return kind === KIND.bind ? "KaiB binds" : "The complex falls apart";
}

/** Lists the events around an hour. A swap has a button that calls onFollow(event). */
function listEvents(events, hour, onFollow, onMove) {
  const past = events.findLastIndex((event) => event.hour <= hour) + 1;
  const [first, last] = [Math.max(0, past - LISTED_EVENTS), past + LISTED_EVENTS];
  const rows = events.slice(first, last).map((event) => {
    const time = element("time", { onclick: () => onMove(event.hour) }, hourText(event.hour));
    const row = element("div", {}, time, element(EVENT_FILTERS.major(event) ? "strong" : "span", {}, eventText(event)));
    if (event.partner) row.append(element("button", { onclick: () => onFollow(event) }, "Follow"));
    return row;
  });
  const more = (text, event) => element("div", {}, element("button", { onclick: () => onMove(event.hour) }, text));
  const list = byId("events");
  list.replaceChildren(...rows);
  if (first > 0) list.prepend(more("Earlier events", events[first - 1]));
  if (last < events.length) list.append(more("Later events", events[last]));
  if (!rows.length) list.append("It has none in these hours.");
  const now = rows[past - first - 1];
  now?.classList.add("now");
  list.scrollTop = now ? now.offsetTop - list.clientHeight / 3 : 0;
}
