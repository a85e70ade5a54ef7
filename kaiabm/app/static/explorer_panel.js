// The panel beside the charts, which says what is chosen.

/** Text in an element that is hidden while it has none. No line breaks within a command's option. */
function setNote(id, text) {
  const parts = text.split(/(--\w+)/).map((part, index) => (index % 2 ? element("code", {}, part) : part));
  if (byId(id).textContent !== text) byId(id).replaceChildren(...parts);
  byId(id).hidden = !text;
}

/** The table of the six monomers: a button to follow each, and a row for each of their variables. */
function buildMonomers() {
  const row = (name, cell) => element("tr", {}, element("th", { scope: "row" }, name), ...POSITIONS.map(cell));
  const ids = row("monomer", () => element("td", {}, element("button", {})));
  const values = DATA.monomerVariables.map(({ name }) => row(name, () => element("td", {})));
  byId("monomers").append(row("pos.", (position) => element("th", { scope: "col" }, position)), Object.assign(ids, { id: "monomer-ids" }), ...values);
}

function showMonomers(life, step) {
  const [, ids, ...rows] = byId("monomers").children;
  life.monomers[step].forEach((id, position) => {
    const title = `Follow monomer ${id}`;
    Object.assign(ids.cells[position + 1].firstChild, { textContent: id, title, ariaLabel: title });
    DATA.monomerVariables.forEach((variable, index) => {
      rows[index].cells[position + 1].textContent = monomerValue(life, step, position, variable);
    });
  });
}

function showChoice({ life, hour, event, step }, warning) {
  byId("hexamer").value = life.id;
  byId("hour").value = Number(hour.toFixed(6));
  setText("chosen", `Hexamer ${life.id} at ${hourText(hour)}`);
  const parts = describe(life.states[step], DATA.variables).split(/(?<=,) /); // so that a line breaks only between them
  byId("state").replaceChildren(...parts.flatMap((part) => [" ", element("span", {}, part)]).slice(1));
  setNote("moment", momentText(life, event));
  setNote("warning", warning);
  setNote("ends-early", life.end < DATA.end ? `This list ends early, at ${hourText(life.end)}. ${remedyText(life.id, "the rest")}` : "");
  const [varying, all] = conditionsText(hour);
  setNote("conditions", varying);
  setText("parameters", all);
  showMonomers(life, step);
}

/** The followed monomer's stay in the chosen hexamer, with the buttons that lead to its other stays. */
function showStay(monomer, stay) {
  byId("following").hidden = !stay;
  if (!stay) return;
  setText("followed", `Following monomer ${monomer.id}`);
  setText("stay", stayText(stay));
  const buttons = [["previous", stay.from, `← From ${stay.from}`, "No earlier swap"], ["next", stay.to, `On to ${stay.to} →`, "No later swap"]];
  for (const [id, hexamer, text, otherwise] of buttons) {
    setText(id, hexamer ? text : otherwise);
    byId(id).setAttribute("aria-disabled", !hexamer); // a hidden or disabled button would drop the keyboard's focus
  }
}
