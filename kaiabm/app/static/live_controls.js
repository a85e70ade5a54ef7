// The live page's sliders. The server says which there are, and has the last word on their values.

class Sliders {
  constructor(descriptions) {
    this.moved = {}; // since the server was last told
    this.byHand = {}; // since the mechanism was chosen
    this.parts = new Map();
    byId("sliders").replaceChildren(...Object.entries(descriptions).map(([name, about]) => this.make(name, about)));
  }

  make(name, { label, low, high, step, own, replaced }) {
    const isRange = step !== undefined;
    const input = element("input", isRange ? { type: "range", min: low, max: high, step } : { type: "checkbox" });
    const output = element("output", {});
    input.name = name;
    input.oninput = () => {
      const value = isRange ? input.valueAsNumber : input.checked;
      this.moved = { ...this.moved, [name]: value };
      this.byHand = { ...this.byHand, [name]: value };
      output.textContent = value;
    };
    this.parts.set(name, { input, output });
    const slider = element("label", { className: own ? "slider own" : "slider", title: name });
    slider.append(element("span", {}, label), output, input);
    if (replaced) slider.append(element("small", {}, "This mechanism's own law may ignore it."));
    return slider;
  }

  takeMoved() {
    const { moved } = this;
    this.moved = {};
    return moved;
  }

  show(values) {
    for (const [name, value] of Object.entries(values)) {
      if (Object.hasOwn(this.moved, name)) continue; // the hand is already further on
      const { input, output } = this.parts.get(name);
      if (typeof value === "string") input.hidden = true;
      else if (typeof value === "boolean") input.checked = value;
      else input.value = value;
      output.textContent = typeof value === "number" ? Number(value.toPrecision(4)) : value;
    }
  }
}

function fillMenu(id, values, chosen) {
  byId(id).replaceChildren(...values.map((value) => new Option(value, value, false, value === chosen)));
}
