"""The few libSBML calls that a network needs."""

import html
import re
from typing import Any

from ..errors import import_extra

RATIO, COUNT, RATE = "dimensionless", "item", "per_hour"


class Document:
    """A parameter is added when a formula first asks for it, so the file offers none that does nothing."""

    def __init__(self, name: str, note: str | None) -> None:
        self._sbml = import_extra("libsbml", "sbml")
        self._document = self._sbml.SBMLDocument(3, 2)
        self._model = model = self._document.createModel()
        self._parameters: set[str] = set()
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

    def new_id(self, text: str) -> str:
        """A valid id that is not yet in use, as like the text as can be."""
        id = re.sub(r"[^A-Za-z0-9]", "_", text)
        while self._model.getElementBySId(id):
            id += "_"
        return id

    def species(self, id: str, name: str, amount: float, formula: str) -> None:
        """`formula` gives the starting `amount` from the parameters."""
        species = _set(self._model.createSpecies(), Id=id, Name=_printable(name), Compartment="tube")
        _set(
            species, InitialAmount=amount, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False
        )
        if amount:
            _set(self._model.createInitialAssignment(), Symbol=id, Math=self._math(formula))

    def constant(self, id: str, value: float, units: str = RATIO) -> str:
        if id not in self._parameters:
            self._parameters.add(id)
            _set(self._model.createParameter(), Id=id, Value=float(value), Units=units, Constant=True)
        return id

    def rule(self, id: str, formula: str, units: str = RATIO) -> str:
        if id not in self._parameters:
            self._parameters.add(id)
            _set(self._model.createParameter(), Id=id, Units=units, Constant=False)
            _set(self._model.createAssignmentRule(), Variable=id, Math=self._math(formula))
        return id

    def reaction(self, id: str, reactant: str, product: str, rate: str) -> None:
        reaction = _set(self._model.createReaction(), Id=id, Name=id.replace("_", " "), Reversible=False)
        _set(reaction.createReactant(), Species=reactant, Stoichiometry=1, Constant=True)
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
