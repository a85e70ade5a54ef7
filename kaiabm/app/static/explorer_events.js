// The chosen hexamer's events, in words.

const LISTED_EVENTS = 60; // on either side of the chosen hour

const hourText = (hour) => `${Number(hour.toFixed(4))} h`;

function eventText({ kind, position, before, state, came, left, partner }) {
  const [formBefore, form] = [formAt(before, position), formAt(state, position)];
  if (partner) {
    return `Swap at pos. ${position}: monomer ${monomerId(left)} (${formBefore}) goes to hexamer ${partner}, ` +
      `and ${monomerId(came)} (${form}) comes`;
  }
  if (kind === KIND.threonine || kind === KIND.serine) {
    const verb = came > left ? "gains" : "loses";
    return `Pos. ${position} ${verb} a phosphate on ${LABELS[DATA.kinds[kind]]}: ${formBefore} → ${form}`;
  }
  if (kind === KIND.change) {
    const changed = DATA.variables.filter((variable) => valueIndex(before, variable) !== valueIndex(state, variable));
    return changed.map((variable) => `${variable.name} becomes ${variable.values[valueIndex(state, variable)]}`).join(", ");
  }
  if (kind === KIND.kaib_leaves) return "KaiB leaves, and KaiA stays held";
  return kind === KIND.bind ? "KaiB binds" : "The complex falls apart";
}

/** Lists the events around an hour. A swap has a button that calls onFollow(event). */
function listEvents(list, life, hour, onFollow, onMove) {
  const past = countUpTo(life.hours, hour) - 1; // the first of the hours is the start, not an event
  const first = Math.max(0, past - LISTED_EVENTS);
  const events = life.events.slice(first, past + LISTED_EVENTS);
  const rows = events.map((event) => {
    const isMajor = !event.partner && event.came === event.left;
    const row = element("div", {}, element("time", {}, hourText(event.hour)));
    row.append(element(isMajor ? "strong" : "span", {}, eventText(event)));
    if (event.partner) row.append(element("button", { onclick: () => onFollow(event) }, "Follow"));
    return row;
  });
  const more = (text, event) => element("div", {}, element("button", { onclick: () => onMove(event.hour) }, text));
  list.replaceChildren(...rows);
  if (first > 0) list.prepend(more("Earlier events", life.events[first - 1]));
  if (first + events.length < life.events.length) list.append(more("Later events", life.events[first + events.length]));
  if (!rows.length) list.append("Nothing happens to it in these hours.");
  const now = rows[past - first - 1];
  now?.classList.add("now");
  list.scrollTop = now ? now.offsetTop - list.clientHeight / 3 : 0;
}
