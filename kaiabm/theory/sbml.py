"""A mechanism's network as SBML Level 3.

SBML needs formulas, so those of network.Laws are restated here. Tests compare the two in a simulator.
"""

import re
from dataclasses import replace

import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import constants_of, share_columns
from ..chemistry.kinetics import tetramers
from ..chemistry.parameters import FORMS, Parameters
from ..chemistry.rings import COMPOSITIONS, LETTERS, RING_FORMS, RINGS
from ..compiler.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..version import __version__
from .network import network
from .sbml_document import COUNT, RATE, RATIO, Document

MAX_MOVES = 500_000


def to_sbml(params: Parameters, cls: type[Hexamer]) -> str:
    """Species count hexamers. Exchange draws a new monomer from the population, as in the mean field."""
    writer = _Writer(params, cls)
    writer.add_species()
    writer.add_monomer_changes()
    writer.add_binding()
    writer.add_transitions()
    writer.add_variables_shares()
    return writer.document.text()


class _Writer:
    def __init__(self, params: Parameters, cls: type[Hexamer]) -> None:
        self.params = params
        self.mechanism = mechanism = mechanism_for_theory(cls, params, "SBML export")
        self.net = net = network([mechanism])
        if net.target.size > MAX_MOVES:
            raise KaiError(
                f"{cls.__name__} has {net.target.size:,} possible reactions, past the limit of {MAX_MOVES:,} "
                "for SBML export; give its variables fewer values"
            )
        # With these rates at 1, the laws hold the bare chances to bind and to release.
        bare = mechanism.kinetics._replace(meeting_rate=1.0, release_rate=1.0)
        self.laws = net.laws(replace(mechanism, kinetics=bare))
        self.ordered = net.kind_of.max() >= len(COMPOSITIONS)
        self.ids, self.names = zip(*map(self._labels, range(len(net.ring))), strict=True)
        # What a law has read is part of its numbers. A parameter of that name would change only the rest.
        stated = {"site_rate", "kaia_held"} - set(mechanism.replaced)
        tables = (table for law, table in mechanism.tables.items() if law not in stated)
        self.fixed = {name for table in tables for name in table.parameters_read}
        values = [f"{name} = {getattr(params, name)}" for name in sorted({*self.fixed, *constants_of(cls)})]
        self.document = Document(
            f"KaiABC clock ({cls.__name__}), from kaiabm {__version__}",
            f"Made with {', '.join(values)}. For other values, export again." if values else None,
        )
        self.hexamers = self._parameter("hexamers", COUNT)
        self._activities: dict[float, str] = {}

    def _labels(self, state: int) -> tuple[str, str]:
        """A species' id and its name."""
        ring, side = RINGS[self.net.ring[state]], "bound" if self.net.bound[state] else "free"
        id = ring if self.ordered else "".join(f"{form}{ring.count(form)}" for form in FORMS)
        kind = ring if self.ordered else ", ".join(f"{ring.count(f)} {f}" for f in FORMS if f in ring)
        id, name = f"{id}_{side}", f"KaiC hexamer ({kind}), {side}"
        for digit in self.mechanism.variables.values():
            position = digit.of(self.net.setting[state])
            plain = all(re.fullmatch("[A-Za-z0-9]+", str(value)) for value in digit.values)
            id += f"_{digit.values[position] if plain else position}"
            name += f", {digit.name} {digit.values[position]}"
        return id, name

    def _parameter(self, name: str, units: str = RATIO) -> str:
        value = float(getattr(self.params, name))
        return f"({value!r} {units})" if name in self.fixed else self.document.constant(name, value, units)

    def _total(self, weights: np.ndarray) -> str:
        pairs = zip(weights.tolist(), self.ids, strict=True)
        return _sum([id if weight == 1 else f"{weight!r} * {id}" for weight, id in pairs if weight], COUNT)

    def _activity(self, state: int) -> str:
        """KaiA's occupancy of a hexamer."""
        affinity = float(self.laws.affinity[state])
        if affinity not in self._activities:
            id = "kaia_activity" if affinity == 1 else f"kaia_activity_{len(self._activities) + 1}"
            drawn = "kaia_free" if affinity == 1 else f"{affinity!r} * kaia_free"
            formula = f"{drawn} / ({drawn} + {self._parameter('kaia_half_saturation')})"
            self._activities[affinity] = self.document.rule(id, formula)
        return self._activities[affinity]

    def _averaged(self, pair: np.ndarray, state: int, units: str = RATIO) -> str:
        """A law's two answers as one formula, which is empty if both are 0."""
        without_kaia, with_kaia = pair.tolist()
        if without_kaia == with_kaia or not self.laws.affinity[state]:
            return f"{without_kaia!r} {units}" if without_kaia else ""
        line = f"({without_kaia!r} {units} + {with_kaia - without_kaia!r} {units} * {self._activity(state)})"
        return _at_least_zero(line, units) if with_kaia < 0 else line

    def add_species(self) -> None:
        document, net, size = self.document, self.net, self.params.hexamers
        expected = net.dealt(self.params) * size
        counts = np.floor(expected + 1e-9)  # whole hexamers, the rest going to the largest remainders
        counts[np.argsort(counts - expected)[: size - int(counts.sum())]] += 1
        for id, name, count in zip(self.ids, self.names, counts.tolist(), strict=True):
            document.species(id, name, count, f"{count!r} * {self.hexamers} / {size}")
        for form in FORMS:
            monomers = np.rint(6 * net.shares[LETTERS.index(form)])
            document.rule(form, f"{self._total(monomers)} / (6 * {self.hexamers})")
        document.rule("phosphorylated", "1 - U")
        document.rule("complexes", self._total(net.bound), COUNT)
        document.rule("kaic_free", f"1 - complexes / {self.hexamers}")
        if "kaia_held" in self.mechanism.replaced:
            held = self._total(self.laws.held)
        else:
            held = f"{self._parameter('kaia_per_complex')} * complexes"
        document.rule("kaia_free", _at_least_zero(f"{self._parameter('kaia')} - {held} / {self.hexamers}"))

    def _site_change(self, move: int, state: int, form: int, new: int) -> str:
        if "site_rate" in self.mechanism.replaced:
            return self._averaged(self.laws.rates[:, move, state], state, RATE)
        if form ^ new == 3:
            return ""
        k, name, site = self.mechanism.kinetics, f"{LETTERS[form]}_to_{LETTERS[new]}", (form ^ new) - 1
        basal = self.document.constant(f"k0_{name}", k.basal[form, site], RATE)
        boost = self.document.constant(f"kA_{name}", k.boost[form, site], RATE)
        activity = self._activity(state)
        id = f"k_{name}{activity.removeprefix('kaia_activity')}"
        rate = self.document.rule(id, _at_least_zero(f"{basal} + {boost} * {activity}", RATE), RATE)
        return f"{self.net.ways[move, state]:g} * {rate}"

    def _exchange(self) -> tuple[list[str], list[str]]:
        """For each state its consent, and for each form the share of monomers on offer."""
        if "exchange_probability" not in self.mechanism.replaced:
            return ["1"] * len(self.ids), list(LETTERS)
        consent = [self._averaged(pair, state) for state, pair in enumerate(self.laws.consent.T)]
        offered = []
        for form, shares in zip(LETTERS, self.net.shares.tolist(), strict=True):
            terms = [
                f"{share!r} * {willing} * {id}"
                for share, willing, id in zip(shares, consent, self.ids, strict=True)
                if share and willing
            ]
            offered.append(self.document.rule(f"offered_{form}", f"{_sum(terms, COUNT)} / {self.hexamers}"))
        return consent, offered

    def add_monomer_changes(self) -> None:
        net = self.net
        consent, offered = self._exchange() if self.params.exchange_rate else ([""] * len(self.ids), [])
        for state, move in zip(*np.nonzero(net.ways.T), strict=True):
            position = net.position[move, state]
            form, new = RING_FORMS[net.ring[state], position], net.new_form[move]
            terms = [self._site_change(move, state, form, new)]
            if consent[state]:
                rate = self._parameter("exchange_rate", RATE)
                terms.append(f"{net.ways[move, state]:g} * {consent[state]} * {rate} * {offered[new]}")
            place = f"_at_{position}" if self.ordered else ""
            self._reaction(f"{LETTERS[form]}_to_{LETTERS[new]}{place}_in", move, state, terms)

    def add_binding(self) -> None:
        k, size, move = self.mechanism.kinetics, self.params.hexamers, self.net.complex_move
        for state, bound in enumerate(self.net.bound):
            if not (chance := self._averaged(self.laws.rates[:, move, state], state)):
                continue
            if bound:
                rate = self._parameter("release_rate", RATE)
            else:
                rate = self.document.constant("meeting_rate", k.meeting_rate, RATE)
                if tetramers(k, size) < size:
                    # This factor is 1 while a whole tetramer is left, and falls to 0 over the last.
                    self.document.rule("tetramers", f"{tetramers(k, size)} * {self.hexamers} / {size}", COUNT)
                    self.document.rule("kaib_left", _at_least_zero(f"(tetramers - complexes) / 1 {COUNT}"))
                    rate += " * piecewise(1, kaib_left > 1, kaib_left)"
            self._reaction("release" if bound else "bind", move, state, [f"{chance} * {rate}"])

    def add_transitions(self) -> None:
        first = self.net.complex_move + 1
        for change, state in zip(*np.nonzero(self.laws.rates[:, first:].any(axis=0)), strict=True):
            rate = self._averaged(self.laws.rates[:, first + change, state], state, RATE)
            self._reaction(f"change_{change + 1}_in", first + change, state, [rate])

    def add_variables_shares(self) -> None:
        for column, members in zip(share_columns(self.mechanism.variables), self.net.values, strict=True):
            self.document.rule(self.document.new_id(column), f"{self._total(members)} / {self.hexamers}")

    def _reaction(self, kind: str, move: int, state: int, terms: list[str]) -> None:
        if any(terms):
            reactant, product = self.ids[state], self.ids[self.net.target[move, state]]
            self.document.reaction(f"{kind}_{reactant}", reactant, product, _sum(terms, RATE))


def _sum(terms: list[str], units: str) -> str:
    return "(" + (" + ".join(filter(None, terms)) or f"0 {units}") + ")"


def _at_least_zero(formula: str, units: str = RATIO) -> str:
    return f"piecewise({formula}, {formula} > 0 {units}, 0 {units})"
