// The page's data, and helpers for its elements. Text is only ever set as text, never parsed as HTML.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const { colours: COLOURS, labels: LABELS, dashes: DASHES } = DATA;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** The keys of a legend, from entries of [colour, label], and for a curve its dashes. */
function legendKeys(entries) {
  return entries.map(([colour, label, dashes]) => {
    const swatch = element("canvas", { className: "swatch", width: dashes ? 44 : 22, height: 22 });
    const pen = Object.assign(swatch.getContext("2d"), { strokeStyle: colour, lineWidth: dashes ? 4 : 22 });
    pen.setLineDash((dashes ?? []).map((length) => 4 * length));
    pen.moveTo(0, 11);
    pen.lineTo(swatch.width, 11);
    pen.stroke();
    return element("span", {}, swatch, label);
  });
}

function setLegend(id, entries) {
  byId(id).replaceChildren(...legendKeys(entries));
}

/** Where a pointer event happened within an element, in CSS pixels. */
function pointIn(target, event) {
  const box = target.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
