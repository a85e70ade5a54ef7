"""The few libSBML calls that a network needs."""

import html
import re
from typing import Any

from ..errors import import_extra

RATIO, COUNT, RATE = "dimensionless", "item", "per_hour"
_WORDS_OF_FORMULAS = re.compile("time|pi|exponentiale|avogadro|true|false|inf|infinity|nan|notanumber", re.I)


class Document:
    """A parameter is added when a formula first asks for it, so the file offers none that does nothing."""

    def __init__(self, name: str, note: str | None) -> None:
        self._sbml = import_extra("libsbml", "sbml")
        self._document = self._sbml.SBMLDocument(3, 2)
        self._model = model = self._document.createModel()
        self._parameters: dict[tuple[str, str | float], str] = {}
        self._ids = {"kaiabc", "tube"}
        _set(model, Id="kaiabc", Name=name, TimeUnits="hour", SubstanceUnits="item", ExtentUnits="item")
        if note:
            model.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{html.escape(_printable(note))}</p>')
        for id, exponent in (("hour", 1), (RATE, -1)):
            unit = _set(model.createUnitDefinition(), Id=id).createUnit()
            _set(unit, Kind=self._sbml.UNIT_KIND_SECOND, Exponent=exponent, Scale=0, Multiplier=3600)
        _set(model.createCompartment(), Id="tube", Size=1, Constant=True, SpatialDimensions=3, Units="litre")

    def _math(self, formula: str) -> Any:
        """A number without units is a ratio."""
        pending = [tree := self._sbml.parseL3Formula(formula)]
        for node in pending:
            if node.isNumber() and not node.isSetUnits():
                node.setUnits(RATIO)
            pending += map(node.getChild, range(node.getNumChildren()))
        return tree

    def _new_id(self, text: str) -> str:
        """A valid id that is not yet in use, as like the text as can be."""
        id = re.sub(r"[^A-Za-z0-9]", "_", text)
        while id in self._ids or _WORDS_OF_FORMULAS.fullmatch(id):
            id += "_"
        self._ids.add(id)
        return id

    def species(self, text: str, name: str, amount: float, formula: str) -> str:
        """Returns the id, as the next two do. `formula` gives the starting `amount` from the parameters."""
        id = self._new_id(text)
        species = _set(self._model.createSpecies(), Id=id, Name=_printable(name), Compartment="tube")
        _set(
            species, InitialAmount=amount, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False
        )
        if amount:
            _set(self._model.createInitialAssignment(), Symbol=id, Math=self._math(formula))
        return id

    def constant(self, text: str, value: float, units: str = RATIO) -> str:
        if (key := (text, value)) not in self._parameters:
            self._parameters[key] = id = self._new_id(text)
            _set(self._model.createParameter(), Id=id, Value=float(value), Units=units, Constant=True)
        return self._parameters[key]

    def rule(self, text: str, formula: str, units: str = RATIO) -> str:
        if (key := (text, formula)) not in self._parameters:
            self._parameters[key] = id = self._new_id(text)
            _set(self._model.createParameter(), Id=id, Units=units, Constant=False)
            _set(self._model.createAssignmentRule(), Variable=id, Math=self._math(formula))
        return self._parameters[key]

    def reaction(self, text: str, name: str, reactant: str, products: list[str], rate: str) -> None:
        reaction = _set(self._model.createReaction(), Id=self._new_id(text), Name=name, Reversible=False)
        _set(reaction.createReactant(), Species=reactant, Stoichiometry=1, Constant=True)
        for product in products:
            _set(reaction.createProduct(), Species=product, Stoichiometry=1, Constant=True)
        reaction.createKineticLaw().setMath(self._math(f"{rate} * {reactant}"))

    def text(self) -> str:
        return self._sbml.writeSBMLToString(self._document)


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
