// The live page's sliders. The server says which there are, and has the last word on their values.

const SAME_DRAG_MILLISECONDS = 1000; // between presses of an arrow key

class Sliders {
  constructor(descriptions) {
    this.moved = {}; // since the server was last told
    this.sameDrag = false; // whether `moved` continues what it was told then
    this.last = { name: null, held: false, time: 0 };
    this.parts = new Map();
    byId("sliders").replaceChildren(...Object.entries(descriptions).map(([name, about]) => this.make(name, about)));
  }

  make(name, about) {
    const { label, low, high, step, own, unit, doc } = about;
    const [id, isRange] = [`slider-${name}`, step !== undefined];
    const input = element("input", isRange ? { type: "range", min: low, max: high, step } : { type: "checkbox" });
    Object.assign(input, { id, name, hidden: typeof about.default === "string" });
    input.oninput = () => this.move(name, isRange ? input.valueAsNumber : input.checked, true);
    input.onchange = () => Object.assign(this.last, { held: false });
    input.setAttribute("aria-describedby", `about-${name}`);

    const output = element("output", { ariaLive: "off" });
    const undo = element("button", { title: `Back to ${about.default}`, ariaLabel: `Put ${label} back` }, "↺");
    undo.onclick = () => {
      input.focus();
      this.move(name, about.default, false);
    };
    const idle = element("b", { hidden: true }, "No effect in this mechanism, as set. ");
    const value = element("span", { className: "value" }, undo, output, unit ? ` ${unit}` : "");
    const box = element("div", { className: own ? "slider own" : "slider", title: name });
    box.append(element("label", { htmlFor: id }, label), value, input);
    box.append(element("small", { id: `about-${name}` }, idle, doc ?? ""));
    this.parts.set(name, { box, input, output, undo, idle, about });
    return box;
  }

  move(name, value, held) {
    const { last } = this;
    const time = performance.now();
    if (!this.waiting) this.sameDrag = name === last.name && (last.held || time - last.time < SAME_DRAG_MILLISECONDS);
    this.last = { name, held, time };
    this.moved = { ...this.moved, [name]: value };
    this.showValue(name, value);
  }

  get waiting() {
    return Object.keys(this.moved).length > 0;
  }

  takeMoved() {
    const { moved } = this;
    this.moved = {};
    return moved;
  }

  /** Notes values in `kept`, for the next run. One that is back at its default is no longer the user's choice. */
  keep(values, kept) {
    for (const [name, value] of Object.entries(values)) {
      if (value === this.parts.get(name).about.default) delete kept[name];
      else kept[name] = value;
    }
  }

  showValue(name, value) {
    const { input, output, undo, about } = this.parts.get(name);
    if (typeof value === "boolean") input.checked = value;
    else input.value = value;
    output.textContent = typeof value === "number" ? Number(value.toPrecision(4)) : value;
    input.ariaValueText = `${output.textContent} ${about.unit ?? ""}`;
    undo.hidden = value === about.default;
  }

  show({ values, idle, idleComplete }) {
    for (const [name, value] of Object.entries(values)) {
      if (!Object.hasOwn(this.moved, name)) this.showValue(name, value); // or else the hand is already further on
    }
    for (const [name, parts] of this.parts) {
      parts.idle.toggleAttribute("hidden", !parts.box.classList.toggle("idle", idle.includes(name)));
    }
    byId("unsure").toggleAttribute("hidden", idleComplete);
  }
}

function fillMenu(id, values, chosen) {
  byId(id).replaceChildren(...values.map((value) => new Option(value, value, false, value === chosen)));
}
