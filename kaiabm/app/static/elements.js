// The page's data, and helpers for its elements. Text is only ever set as text, never parsed as HTML.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const { colours: COLOURS, labels: LABELS } = DATA;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Fills a legend with entries of [colour, label, "line" or nothing]. */
function setLegend(id, entries) {
  const items = entries.map(([colour, label, shape = ""]) => {
    const swatch = element("i", { className: `swatch ${shape}` });
    swatch.style.background = colour;
    return element("span", {}, swatch, label);
  });
  byId(id).replaceChildren(...items);
}

/** Where a pointer event happened within an element, in CSS pixels. */
function pointIn(target, event) {
  const box = target.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
