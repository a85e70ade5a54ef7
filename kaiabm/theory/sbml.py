"""The composition-level reaction network as SBML Level 3."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry import rings
from ..chemistry.kinetics import kinetics, tetramers
from ..chemistry.parameters import FORMS, Parameters
from ..chemistry.rings import COMPOSITIONS, EXAMPLE_RING, LETTERS
from ..engine.tables import tables_for_theory
from ..errors import KaiError, import_extra
from ..version import __version__
from .network import network

SIDES = ("free", "bound")
RATIO, COUNT, RATE = "dimensionless", "item", "per_hour"


def to_sbml(params: Parameters, cls: type[Hexamer]) -> str:
    """Species count hexamers. Exchange draws a new monomer from the population, as in the mean field."""
    tables = tables_for_theory(cls, params, "SBML export")
    if not all(map(rings.is_order_free, tables)):
        raise KaiError(f"{cls.__name__} depends on the order of the ring, which compositions cannot express")
    document = _Document(f"KaiABC clock ({cls.__name__}), from kaiabm {__version__}")
    _add_species(document, params)
    _add_monomer_changes(document, params)
    _add_binding(document, params, tables[:, EXAMPLE_RING])
    return document.text()


def _species(kind: int, side: str) -> str:
    return "".join(f"{form}{COMPOSITIONS[kind, LETTERS.index(form)]}" for form in FORMS) + f"_{side}"


def _total(weights: Iterable[float], sides: Sequence[str] = SIDES) -> str:
    terms = [(w, _species(kind, side)) for kind, w in enumerate(weights) if w for side in sides]
    return "(" + (" + ".join(name if w == 1 else f"{float(w)!r} * {name}" for w, name in terms) or "0") + ")"


def _add_species(document: "_Document", params: Parameters) -> None:
    expected = network(ordered=False).dealt(params) * params.hexamers
    counts = np.floor(expected + 1e-9)  # whole hexamers, the rest going to the largest remainders
    counts[np.argsort(counts - expected)[: params.hexamers - int(counts.sum())]] += 1
    for kind, count in enumerate(counts):
        ring = ", ".join(f"{n} {form}" for form in FORMS if (n := COMPOSITIONS[kind, LETTERS.index(form)]))
        for side in SIDES:
            document.species(_species(kind, side), f"KaiC hexamer ({ring}), {side}", count * (side == "free"))
    document.constant("hexamers", params.hexamers, COUNT)
    for form in FORMS:
        document.rule(form, f"{_total(COMPOSITIONS[:, LETTERS.index(form)])} / (6 * hexamers)")
    document.rule("phosphorylated", "1 - U")
    document.rule("complexes", _total(np.ones(len(COMPOSITIONS)), ["bound"]), COUNT)
    document.rule("kaic_free", "1 - complexes / hexamers")


def _add_monomer_changes(document: "_Document", params: Parameters) -> None:
    """The formulas here restate kinetics.py for SBML. A test holds the two together through a simulator."""
    k, net = kinetics(params), network(ordered=False)
    for name in ("kaia", "kaia_per_complex", "kaia_half_saturation"):
        document.constant(name, getattr(params, name))
    document.constant("exchange_rate", k.exchange_rate, RATE)
    document.rule("kaia_free", _at_least_zero("kaia - kaia_per_complex * complexes / hexamers"))
    document.rule("kaia_activity", "kaia_free / (kaia_free + kaia_half_saturation)")
    rates = {}
    for form, new in np.ndindex(4, 4):
        name, terms = f"{LETTERS[form]}_to_{LETTERS[new]}", []
        if form ^ new in (1, 2):
            document.constant(f"k0_{name}", k.basal[form, (form ^ new) - 1], RATE)
            document.constant(f"kA_{name}", k.boost[form, (form ^ new) - 1], RATE)
            document.rule(f"k_{name}", _at_least_zero(f"k0_{name} + kA_{name} * kaia_activity", RATE), RATE)
            terms.append(f"k_{name}")
        if form != new and k.exchange_rate:
            terms.append(f"exchange_rate * {LETTERS[new]}")
        rates[form, new] = name, " + ".join(terms)
    for source, target, form, new, ways in zip(*net[3:], strict=True):
        name, rate = rates[form, new]
        for side in SIDES if rate else ():
            reactant = _species(source, side)
            document.reaction(
                f"{name}_in_{reactant}", reactant, _species(target, side), f"{ways:g} * ({rate})"
            )


def _add_binding(document: "_Document", params: Parameters, chances: np.ndarray) -> None:
    k = kinetics(params)
    document.constant("meeting_rate", k.meeting_rate, RATE)
    document.constant("release_rate", k.release_rate, RATE)
    meeting = "meeting_rate"
    if tetramers(k, params.hexamers) < params.hexamers:
        # KaiB can run out. This factor is 1 while a whole tetramer is left, and falls to 0 over the last.
        document.constant("tetramers", tetramers(k, params.hexamers), COUNT)
        document.rule("kaib_left", _at_least_zero(f"(tetramers - complexes) / 1 {COUNT}"))
        meeting += " * piecewise(1, kaib_left > 1, kaib_left)"
    for kind, (binding, release) in enumerate(chances.T.tolist()):
        free, bound = (_species(kind, side) for side in SIDES)
        if binding:
            document.reaction(f"bind_{free}", free, bound, f"{binding!r} * {meeting}")
        if release:
            document.reaction(f"release_{bound}", bound, free, f"{release!r} * release_rate")


def _at_least_zero(formula: str, units: str = RATIO) -> str:
    return f"piecewise({formula}, {formula} > 0 {units}, 0 {units})"


class _Document:
    """The few libSBML calls that the network needs."""

    def __init__(self, name: str) -> None:
        self._sbml = import_extra("libsbml", "sbml")
        self._document = self._sbml.SBMLDocument(3, 2)
        self._model = model = self._document.createModel()
        self._set(model, Id="kaiabc", Name=name, TimeUnits="hour", SubstanceUnits="item", ExtentUnits="item")
        for id, exponent in (("hour", 1), (RATE, -1)):
            unit = self._set(model.createUnitDefinition(), Id=id).createUnit()
            self._set(unit, Kind=self._sbml.UNIT_KIND_SECOND, Exponent=exponent, Scale=0, Multiplier=3600)
        self._set(
            model.createCompartment(), Id="tube", Size=1, Constant=True, SpatialDimensions=3, Units="litre"
        )

    @staticmethod
    def _set(element: Any, **attributes: Any) -> Any:
        for name, value in attributes.items():
            getattr(element, f"set{name}")(value)
        return element

    def _math(self, formula: str) -> Any:
        """A number without units is a ratio."""
        pending = [tree := self._sbml.parseL3Formula(formula)]
        for node in pending:
            if node.isNumber() and not node.isSetUnits():
                node.setUnits(RATIO)
            pending += map(node.getChild, range(node.getNumChildren()))
        return tree

    def species(self, id: str, name: str, amount: float) -> None:
        species = self._set(self._model.createSpecies(), Id=id, Name=name, Compartment="tube")
        self._set(
            species,
            InitialAmount=float(amount),
            HasOnlySubstanceUnits=True,
            BoundaryCondition=False,
            Constant=False,
        )

    def constant(self, id: str, value: float, units: str = RATIO) -> None:
        self._set(self._model.createParameter(), Id=id, Value=float(value), Units=units, Constant=True)

    def rule(self, id: str, formula: str, units: str = RATIO) -> None:
        self._set(self._model.createParameter(), Id=id, Units=units, Constant=False)
        self._set(self._model.createAssignmentRule(), Variable=id, Math=self._math(formula))

    def reaction(self, id: str, reactant: str, product: str, rate: str) -> None:
        reaction = self._set(self._model.createReaction(), Id=id, Name=id.replace("_", " "), Reversible=False)
        self._set(reaction.createReactant(), Species=reactant, Stoichiometry=1, Constant=True)
        self._set(reaction.createProduct(), Species=product, Stoichiometry=1, Constant=True)
        reaction.createKineticLaw().setMath(self._math(f"{rate} * {reactant}"))

    def text(self) -> str:
        return self._sbml.writeSBMLToString(self._document)
