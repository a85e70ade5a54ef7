"""A mechanism's network as SBML Level 3.

SBML needs formulas, so those of equations.py are restated here. Tests compare the two in a simulator.
"""

import itertools
import re
from collections import Counter

import numpy as np

from ..agents import Hexamer
from ..chemistry import codes
from ..chemistry.declarations import constants_of
from ..chemistry.kinetics import tetramers
from ..chemistry.parameters import FORMS, Parameters
from ..chemistry.rings import LETTERS
from ..chemistry.variables import HEXAMER, KAIA, KAIB, MONOMER, at_level
from ..compiler.mechanism import mechanism_for_theory
from ..version import __version__
from .moves import Moves, processes
from .network import TooManyStates, network
from .sbml_document import COUNT, RATE, RATIO, Document
from .symmetry import COMPOSITIONS

MAX_REACTIONS = 200_000


def to_sbml(params: Parameters, cls: type[Hexamer]) -> str:
    """Species count hexamers. Exchange draws a new monomer from the population, as in the mean field."""
    writer = _Writer(params, cls)
    writer.add_species()
    writer.add_columns()
    for moves in writer.net.moves:
        writer.add_moves(moves)
    writer.add_swaps()
    return writer.document.text()


class _Writer:
    def __init__(self, params: Parameters, cls: type[Hexamer]) -> None:
        self.params = params
        self.mechanism = mechanism = mechanism_for_theory(cls, params, "SBML export")
        self.net = net = network([mechanism])
        if (count := len(net.wiring.moves) + net.wiring.filled.size * (len(net.types) - 1)) > MAX_REACTIONS:
            raise TooManyStates(
                f"{cls.__name__} has {count:,} possible reactions, past the limit of {MAX_REACTIONS:,} for "
                "SBML export; give its variables fewer values"
            )
        self.types, self.held = codes.types_of(net.states), mechanism.held(net.states)
        self.weights, self.affinity = (
            mechanism.weights(net.states),
            net.answers(mechanism, "kaia_affinity")[:, 0],
        )
        self.ids, self.names = zip(*map(self._labels, range(net.size)), strict=True)
        # What a law has read is part of its numbers. A parameter of that name would change only the rest.
        stated = {"site_rate", "kaia_held"} - set(mechanism.replaced)
        tables = [table for law, table in mechanism.tables.items() if law not in stated]
        tables += mechanism.reactions.values()
        self.fixed = {name for table in tables for name in table.parameters_read}
        noted = self.fixed | (constants_of(cls).keys() - mechanism.readouts.pools[2:])
        values = [f"{name} = {getattr(params, name)}" for name in sorted(noted)]
        self.fixed |= {"kaib", "concentration"}  # these are part of meeting_rate
        self.document = Document(
            f"KaiABC clock ({cls.__name__}), from kaiabm {__version__}",
            f"Made with {', '.join(values)}. For other values, export again." if values else None,
        )
        self.hexamers = self._parameter("hexamers", COUNT)
        self._activities: dict[float, str] = {}
        self._free: list[str] = []  # the id of each pool's free amount
        self._counters: dict[str, str] = {}  # the species that counts each reaction's events

    def _labels(self, state: int) -> tuple[str, str]:
        """A species' id and its name."""
        types, variables = self.types[state].tolist(), self.mechanism.variables
        ring, side = "".join(LETTERS[one & 3] for one in types), "bound" if self.net.bound[state] else "free"
        if self.net.detail == COMPOSITIONS:
            id = "".join(f"{form}{ring.count(form)}" for form in FORMS)
            id += "".join(f"_{count}{_type_id(one)}" for one, count in Counter(types).items() if one > 3)
            counts = sorted(Counter(types).items(), key=lambda item: FORMS.index(LETTERS[item[0] & 3]))
            kind = ", ".join(f"{count} {self._type_name(one)}" for one, count in counts)
        else:
            id, kind = "".join(map(_type_id, types)), "".join(map(self._type_name, types))
        id, name = f"{id}_{side}", f"KaiC hexamer ({kind}), {side}"
        for coding in at_level(variables, HEXAMER).values():
            position = coding.of(codes.setting_of(self.net.states[state]))
            plain = all(re.fullmatch("[A-Za-z0-9]+", str(value)) for value in coding.values)
            id += f"_{coding.values[position] if plain else position}"
            name += f", {coding.name} {coding.values[position]}"
        return id, name

    def _type_name(self, monomer: int) -> str:
        codings = at_level(self.mechanism.variables, MONOMER).values()
        return LETTERS[monomer & 3] + "".join(f"[{one.name} {one.value_in(monomer >> 2)}]" for one in codings)

    def _parameter(self, name: str, units: str = RATIO) -> str:
        value = float(getattr(self.params, name))
        return f"({value!r} {units})" if name in self.fixed else self.document.constant(name, value, units)

    def _total(self, weights: np.ndarray) -> str:
        pairs = zip(weights.tolist(), self.ids, strict=True)
        return _sum([id if weight == 1 else f"{weight!r} * {id}" for weight, id in pairs if weight], COUNT)

    def _activity(self, state: int) -> str:
        """KaiA's occupancy of a hexamer."""
        affinity = float(self.affinity[state])
        if affinity not in self._activities:
            id = "kaia_activity" if affinity == 1 else f"kaia_activity_{len(self._activities) + 1}"
            drawn = "kaia_free" if affinity == 1 else f"{affinity!r} * kaia_free"
            formula = f"{drawn} / ({drawn} + {self._parameter('kaia_half_saturation')})"
            self._activities[affinity] = self.document.rule(id, formula)
        return self._activities[affinity]

    def _averaged(self, pair: np.ndarray, state: int, units: str = RATIO) -> str:
        """A law's two answers as one formula, which is empty if both are 0."""
        without_kaia, with_kaia = pair.tolist()
        if without_kaia == with_kaia or not self.affinity[state]:
            return f"{without_kaia!r} {units}" if without_kaia else ""
        line = f"({without_kaia!r} {units} + {with_kaia - without_kaia!r} {units} * {self._activity(state)})"
        return _at_least_zero(line, units) if with_kaia < 0 else line

    def add_species(self) -> None:
        size = self.params.hexamers
        expected = self.net.dealt(self.mechanism) * size
        counts = np.floor(expected + 1e-9)  # whole hexamers, the rest going to the largest remainders
        counts[np.argsort(counts - expected)[: size - int(counts.sum())]] += 1
        for id, name, count in zip(self.ids, self.names, counts.tolist(), strict=True):
            self.document.species(id, name, count, f"{count!r} * {self.hexamers} / {size}")

    def add_columns(self) -> None:
        document, mechanism, per_hexamer = self.document, self.mechanism, f"/ {self.hexamers}"
        for form in FORMS:
            monomers = np.rint(6 * self.net.form_shares[LETTERS.index(form)])
            document.rule(form, f"{self._total(monomers)} / (6 * {self.hexamers})")
        document.rule("phosphorylated", "1 - U")
        document.rule("complexes", self._total(self.net.bound), COUNT)
        document.rule("kaic_free", f"1 - complexes {per_hexamer}")
        for index, pool in enumerate(mechanism.pools):
            held = self._total(self.held[index])
            if index == KAIA and "kaia_held" not in mechanism.replaced:
                held = f"{self._parameter('kaia_per_complex')} * complexes"
            formula = _at_least_zero(f"{self._parameter(pool)} - {held} {per_hexamer}")
            self._free.append(document.rule(f"{pool}_free", formula))
        columns = mechanism.readouts.variable_columns
        for column, weights in zip(columns, self.weights[len(self.weights) - len(columns) :], strict=True):
            document.rule(column, f"{self._total(weights)} {per_hexamer}")
        for name in mechanism.reactions:
            self._counters[name] = document.species(f"{name}_count", f"Events of {name}", 0, "")
            document.rule(f"{name}_events", f"{self._counters[name]} {per_hexamer}")

    def add_moves(self, moves: Moves) -> None:
        law, factors = moves.process.name, self._factors(moves)
        pairs = moves.answers(processes(self.mechanism)[moves.process]).T
        for source, target, ways, pair in zip(moves.source, moves.target, moves.ways, pairs, strict=True):
            name = moves.kind
            if law == "site_rate":
                change = self.net.form_shares[:, target] - self.net.form_shares[:, source]
                old, new = change.argmin(), change.argmax()
                name = f"{LETTERS[old]}_to_{LETTERS[new]}"
            if law == "site_rate" and law not in self.mechanism.replaced:
                rate = self._site_rate(name, old, new, source)
            else:
                rate = self._averaged(pair, source, RATIO if moves.kind in ("bind", "release") else RATE)
            if rate:
                self._reaction(
                    name, moves.kind, source, target, [str(ways) if ways > 1 else "", rate, *factors]
                )

    def _factors(self, moves: Moves) -> list[str]:
        """What multiplies the table's answer for each of these moves."""
        k, size, factors = self.mechanism.kinetics, self.params.hexamers, []
        if moves.kind == "bind":
            factors.append(self.document.constant("meeting_rate", k.meeting_rate, RATE))
        elif moves.kind == "release":
            factors.append(self._parameter("release_rate", RATE))
        if moves.pool >= 0:
            factors += [self._free[moves.pool], self._parameter("concentration")]
        if moves.binds and tetramers(k, size) < size * self.held[KAIB].max():
            # This factor is 1 while a whole tetramer is left, and falls to 0 over the last.
            total = self.document.rule("tetramers", f"{tetramers(k, size)} * {self.hexamers} / {size}", COUNT)
            left = _at_least_zero(f"({total} - {self._total(self.held[KAIB])}) / 1 {COUNT}")
            left = self.document.rule("kaib_left", left)
            factors.append(f"piecewise(1, {left} > 1, {left})")
        return factors

    def _site_rate(self, name: str, old: int, new: int, state: int) -> str:
        """The paper's law, with its constants as parameters."""
        k, site = self.mechanism.kinetics, (old ^ new) - 1
        basal = self.document.constant(f"k0_{name}", k.basal[old, site], RATE)
        boost = self.document.constant(f"kA_{name}", k.boost[old, site], RATE)
        activity = self._activity(state)
        id = f"k_{name}{activity.removeprefix('kaia_activity')}"
        return self.document.rule(id, _at_least_zero(f"{basal} + {boost} * {activity}", RATE), RATE)

    def add_swaps(self) -> None:
        types, (*_, filled, ways) = self.net.types.tolist(), self.net.wiring
        pairs = self.net.answers(self.mechanism, "exchange_probability")
        consent = [self._averaged(pair, state) for state, pair in enumerate(pairs)] if types else []
        offered = []
        for one in types:
            shares = zip((self.types == one).mean(axis=1).tolist(), consent, self.ids, strict=True)
            terms = [f"{share!r} * {willing} * {id}" for share, willing, id in shares if share and willing]
            offered.append(
                self.document.rule(f"offered_{_type_id(one)}", f"{_sum(terms, COUNT)} / {self.hexamers}")
            )
        for old, new in itertools.permutations(range(len(types)), 2):
            name = f"swap_{_type_id(types[old])}_for_{_type_id(types[new])}"
            for source, target, count in zip(filled[old], filled[new], ways[old].tolist(), strict=True):
                if consent[source]:
                    factors = [
                        repr(count),
                        consent[source],
                        self._parameter("exchange_rate", RATE),
                        offered[new],
                    ]
                    self._reaction(name, "swap", source, target, factors)

    def _reaction(self, label: str, kind: str, source: int, target: int, factors: list[str]) -> None:
        products = [self.ids[target], *filter(None, [self._counters.get(kind)])]
        rate = " * ".join(filter(None, factors))
        self.document.reaction(f"{label}_in_{self.ids[source]}", kind, self.ids[source], products, rate)


def _type_id(monomer: int) -> str:
    """A monomer's form, and the number of its variables' setting unless that is the first."""
    return f"{LETTERS[monomer & 3]}{monomer >> 2 or ''}"


def _sum(terms: list[str], units: str) -> str:
    return "(" + (" + ".join(terms) or f"0 {units}") + ")"


def _at_least_zero(formula: str, units: str = RATIO) -> str:
    return f"piecewise({formula}, {formula} > 0 {units}, 0 {units})"
