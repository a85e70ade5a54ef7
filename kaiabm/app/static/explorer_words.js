// Hours, events and conditions, in words.

const hourText = (hour) => `${Number(hour.toFixed(4))} h`;
const monomerValue = (life, step, position, variable) => variable.values[placeIn(life.monomerSettings[step][position], variable)];

/** The end of the last tick at or before an hour. What is drawn at an hour is the state after that tick. */
const tickHour = (hour) => Math.max(DATA.start, hourOf(Math.floor(hour / DATA.dt + 1e-6)));

/** The differences between a step of a life and the one before. Those of the monomer at `named` go without its position. */
function changesText(life, step, named) {
  const [before, after] = [life.states[step - 1], life.states[step]];
  const changes = [];
  const note = (name, was, is) => was !== is && changes.push(`${name}${was} → ${is}`);
  if (isBound(before) !== isBound(after)) changes.push(isBound(after) ? "KaiB binds" : "the complex falls apart");
  for (const position of POSITIONS) {
    const place = position === named ? "" : `pos. ${position} `;
    note(place, formAt(before, position), formAt(after, position));
    for (const variable of DATA.monomerVariables) {
      note(`${place}${variable.name} `, ...[step - 1, step].map((at) => monomerValue(life, at, position, variable)));
    }
  }
  for (const variable of DATA.variables) note(`${variable.name} `, valueText(before, variable), valueText(after, variable));
  return changes.join(", ");
}

function eventText(life, { step, kind, position, partner, reaction }) {
  const [formBefore, form] = [step - 1, step].map((at) => formAt(life.states[at], position));
  if (partner) {
    const [left, came] = [step - 1, step].map((at) => life.monomers[at][position]);
    return `Pos. ${position} swaps monomer ${left} (${formBefore}) for ${came} (${form}) with hexamer ${partner}`;
  }
  if (kind === KIND.kaib_leaves) return "KaiB leaves, and KaiA stays held";
  if (kind === KIND.bind) return "KaiB binds";
  if (kind === KIND.release) return "The complex falls apart";
  const changes = changesText(life, step, position);
  if (reaction) return `${reaction}${position === null ? "" : ` at pos. ${position}`}: ${changes || "no change"}`;
  if (kind === KIND.change) return changes;
  if (kind === KIND.monomer_change) return `Pos. ${position}: ${changes}`;
  const verb = LETTERS.indexOf(form) > LETTERS.indexOf(formBefore) ? "gains" : "loses";
  return `Pos. ${position} ${verb} a phosphate on ${LABELS[DATA.kinds[kind]]}: ${changes}`;
}

function monomerText(life, step, position) {
  const values = DATA.monomerVariables.map((variable) => `, ${variable.name} ${monomerValue(life, step, position, variable)}`);
  return `Monomer ${life.monomers[step][position]}: ${LABELS[formAt(life.states[step], position)]}${values.join("")}`;
}

/** Which moment of a tick the chosen state belongs to. */
function momentText(life, event) {
  if (!event) return "";
  const inTick = life.events.filter(({ hour }) => hour === event.hour);
  const place = inTick.length > 1 ? ` (event ${inTick.indexOf(event) + 1} of ${inTick.length} in this tick)` : "";
  return `Just after: ${eventText(life, event)}${place}`;
}

function stayText({ position, hexamer, start, end, to }) {
  const until = to ? `to ${hourText(end)}` : `until this page's record ends, at ${hourText(end)}`;
  return `At pos. ${position} of hexamer ${hexamer} from ${hourText(start)} ${until}.`;
}

function missingText(id) {
  if (!Number.isInteger(id) || id < 1 || id > DATA.hexamers) return `There is no hexamer ${id}: the ids run from 1 to ${DATA.hexamers}.`;
  return `Hexamer ${id} was left out of this page. ${remedyText(id)}`;
}

const remedyText = (id, what = "it") => `To see ${what}, make a page with --hexamer ${id}, or a page of fewer hours with --between.`;

const VARYING = [...new Set(DATA.conditions.spans.flatMap(({ changed }) => Object.keys(changed)))];

/** The parameters at an hour, as [those that vary within this page, all of them]. */
function conditionsText(hour) {
  const { parameters, spans, knownFrom } = DATA.conditions;
  const span = spans.findLast(({ at }) => at <= hour);
  const isKnown = span && hour <= span.until;
  const values = { ...parameters, ...(isKnown && span.changed) };
  const listed = (names) => names.map((name) => `${name} = ${values[name]}`).join(", ");
  const all = listed(Object.keys(values));
  if (isKnown) return [VARYING.length ? `${listed(VARYING)}, from ${hourText(span.at)} to ${hourText(span.until)}` : "", all];
  const unknown = "The conditions at this hour were not recorded.";
  return [unknown, `${unknown} At ${hourText(knownFrom)} they were: ${all}`];
}
