// The tip beside the pointer. Each chart's content is [hour, text], or nothing.

function populationTip(hour) {
  const sample = stepAt(DATA.curves, hour);
  const shares = FORM_CURVES.map((name) => `${LABELS[name]}: ${DATA.curves[name][sample].toFixed(2)}`);
  return [DATA.curves.hours[sample], shares.join("\n")];
}

function rasterTip(life, hour) {
  if (!life || hour > life.end) return null;
  return [hour, `Hexamer ${life.id}: ${describe(life.states[stepAt(life, hour)], DATA.variables)}`];
}

function laneTip({ life, lifeChart, monomer }, pointedHour, y) {
  const { lane, event, isMark } = targetIn(lifeChart, life, pointedHour, y);
  if (isMark) return [event.hour, `${eventText(life, event)}. Click to follow monomer ${life.monomers[event.step - 1][lane]}.`];
  if (event) return [event.hour, eventText(life, event)];
  const hour = tickHour(pointedHour);
  const stay = lane === FOLLOWED_LANE && stayAt(monomer, hour);
  if (stay) return [hour, `Monomer ${monomer.id}, in hexamer ${stay.hexamer}`];
  if (pointedHour > life.end) return null;
  const step = stepAt(life, hour);
  return [hour, POSITIONS.includes(lane) ? monomerText(life, step, lane) : describe(life.states[step], DATA.variables)];
}

function showTip(pointer, content) {
  const tip = byId("tip");
  tip.hidden = !content;
  if (tip.hidden) return;
  tip.textContent = `${hourText(content[0])}\n${content[1]}`;
  const { x, y } = pointIn(tip.parentElement, pointer);
  tip.style.left = `${clamp(x + 14, 0, tip.parentElement.clientWidth - 264)}px`;
  tip.style.top = `${y - tip.offsetHeight - 8}px`;
}
