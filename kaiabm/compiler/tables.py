"""A law turned into a table of its answers.

The law is asked on a probe, first as if it read nothing. Whatever it turns out to read becomes an axis of the
table, and it is asked again. So a law that reads little is asked few questions.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import VariableCoding, setting_count
from ..chemistry.parameters import Parameters
from ..chemistry.rings import COMPOSITION_OF, RING_FORMS, RINGS
from ..errors import KaiError, RuleError
from ..laws import SITES, both_ways
from ..state.question import RULES
from ..usercode.purity import Doubt, Reading
from .probe import BOUND, COMPOSITION, ORDER, Probe

MAX_STATES = 1_000_000  # that one law may tell apart
_MAX_ANSWERS = 16_000_000
_KEPT_BYTES = 50_000_000  # of tables for one law, with other values of the parameters
_KEPT_TABLES = 64
OCCUPANCIES = np.linspace(0, 1, 9)

Reads = frozenset[str | int]


@dataclass(frozen=True, eq=False)
class Table:
    """`values[ring_rows[ring, position], rest_rows[setting, bound], stimulated]` is the law's answer.

    The answer is a row of numbers: two for `site_rate` (threonine, serine), one for each value of each
    variable for `transitions`, and one for the others, which also have only one position.
    """

    ring_rows: np.ndarray
    rest_rows: np.ndarray
    values: np.ndarray
    reads: Reads
    parameters_read: tuple[str, ...]
    surroundings_read: tuple[str, ...]  # such as the clock: the table then holds for this moment only
    reading: Reading

    def at(self, ring: Any, bound: Any = 0, setting: Any = 0, position: Any = 0) -> np.ndarray:
        """The answers, [..., stimulated, number], for arrays of ring codes and the rest."""
        return self.values[self.ring_rows[ring, position], self.rest_rows[setting, bound]]

    def same_answers(self, other: "Table") -> bool:
        return self.reads == other.reads and np.array_equal(self.values, other.values)

    @cached_property
    def reads_stimulated(self) -> bool:
        return not np.array_equal(self.values[:, :, 0], self.values[:, :, 1])

    @cached_property
    def ceiling(self) -> list[float]:
        """The highest sum of a state's rates, at each of OCCUPANCIES.

        It is convex in the occupancy, so a straight line between two of these values is an upper bound.
        """
        without_kaia, added = self.values[:, :, 0], self.values[:, :, 1] - self.values[:, :, 0]
        return [np.maximum(without_kaia + share * added, 0).sum(axis=-1).max() for share in OCCUPANCIES]

    @property
    def reads_order(self) -> bool:
        return any(read == ORDER or isinstance(read, int) for read in self.reads)


@dataclass
class _Shelf:
    """The tables of one law, by the names and then the values of the parameters that it read."""

    reading: Reading
    tables: dict[tuple[str, ...], dict[tuple[Any, ...], Table]] = field(default_factory=dict)

    def find(self, params: Parameters) -> Table | None:
        for names, by_values in list(self.tables.items()):
            if table := by_values.get(tuple(vars(params).get(name) for name in names)):
                return table
        return None

    def keep(self, table: Table, params: Parameters) -> None:
        by_values = self.tables.setdefault(table.parameters_read, {})
        if len(by_values) >= min(_KEPT_TABLES, _KEPT_BYTES / (table.values.nbytes + 1)):
            by_values.clear()
        by_values[tuple(getattr(params, name) for name in table.parameters_read)] = table


@lru_cache(maxsize=256)
def _holder(cls: type, law: str, variables: tuple[VariableCoding, ...]) -> list[_Shelf | None]:
    return [None]


def tabulate(
    cls: type[Hexamer],
    law: str,
    params: Parameters,
    variables: Mapping[str, VariableCoding],
    own_names: Set[str] = frozenset(),
    *,
    model: Any = None,
    expected: Reads = frozenset(),
) -> Table:
    """The law's table, reused while everything it read is unchanged. Raises Doubt if it has none.

    Given the `model`, the law may also read its clock and pools. `expected` is what it read the last time.
    """
    holder = _holder(cls, law, tuple(variables.values()))  # type: ignore[arg-type]
    shelf = holder[0]
    if shelf is None or not shelf.reading.watch.unchanged():
        shelf = holder[0] = _Shelf(Reading(cls, law))
    if shadowed := shelf.reading.names & own_names:
        raise Doubt(f"reads self.{min(shadowed)}, which hexamers set for themselves")
    if (table := shelf.find(params)) is None:
        table = _ask_all(Probe(cls, params, variables, model), law, shelf.reading, expected)
        if not table.surroundings_read:
            shelf.keep(table, params)
    return table


def _ask_all(probe: Probe, law: str, reading: Reading, reads: Reads) -> Table:
    if law == "site_rate":
        width = len(SITES)
    else:
        width = sum(len(digit.values) for digit in probe.variables.values()) if law == "transitions" else 1
    while True:
        ring_rows, rings = _ring_axis(reads - {BOUND, *probe.variables}, law == "site_rate")
        rest_rows, rests = _rest_axis(reads, tuple(probe.variables.values()), law)
        count = len(rings) * len(rests)
        if count > min(MAX_STATES, _MAX_ANSWERS / (2 * width or 1)):
            raise Doubt(f"tells {count:,} states apart, which is past the limit for a table")
        answers = []
        for probe.letters, probe.position in rings:
            for probe.setting, probe.is_bound in rests:
                answers.append(_answer(probe, law))
                reading.after_answer()
            if not probe.reads <= reads:
                break
        if not reading.watch.unchanged():
            raise Doubt("changes a value that it reads")
        if probe.reads <= reads:
            values = np.array(answers, float).reshape(len(rings), len(rests), 2, width)
            noted = tuple(sorted(probe.parameters_read)), tuple(probe.surroundings_read)
            return Table(ring_rows, rest_rows, values, reads, *noted, reading)
        reads = reads | probe.reads


def _answer(probe: Probe, law: str) -> Any:
    try:
        if law != "site_rate":
            return both_ways(probe.hexamer, law)
        threonine, serine = (both_ways(probe.hexamer, law, probe.monomer, site) for site in SITES)
        return threonine[0], serine[0], threonine[1], serine[1]
    except RuleError as error:
        if isinstance(cause := error.__cause__, AttributeError) and not isinstance(cause, KaiError):
            raise Doubt(f"reads {cause.name}") from None
        if law in RULES:  # the run may never meet this ring; if it does, the call will report it
            raise Doubt(f"fails on some ring ({error})") from None
        raise


@cache
def _ring_axis(reads: Reads, per_monomer: bool) -> tuple[np.ndarray, list[tuple[str, int]]]:
    """The row of each ring and position, and for each row a ring and position to ask about."""
    positions = np.arange(6 if per_monomer else 1)
    if ORDER in reads:
        keys = np.arange(len(RINGS))[:, None] * 6 + positions
    else:
        keys = np.zeros((len(RINGS), len(positions)), int)
        if COMPOSITION in reads:
            keys += COMPOSITION_OF[:, None]
        for places in range(6):
            if places in reads or (per_monomer and places == 0):
                keys = 4 * keys + RING_FORMS[:, (positions + places) % 6]
    _, firsts, rows = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    examples = [divmod(first, len(positions)) for first in firsts.tolist()]
    return rows.reshape(keys.shape).astype(np.uint16), [(RINGS[code], at) for code, at in examples]


@lru_cache(maxsize=256)
def _rest_axis(reads: Reads, variables: tuple[VariableCoding, ...], law: str) -> tuple[np.ndarray, list[Any]]:
    """The row of each setting, free and bound, and for each row a case to ask about."""
    settings = np.arange(setting_count({digit.name: digit for digit in variables}))
    examples = np.zeros_like(settings)
    for digit in variables:
        if digit.name in reads:
            examples = digit.changed(examples, digit.of(settings))
    # Only a free hexamer is asked about binding, and only a bound one about release.
    sides = [law == "release_probability"] * 2 if law in RULES or BOUND not in reads else [False, True]
    cases, rows = np.unique((2 * examples[:, None] + sides).ravel(), return_inverse=True)
    return rows.reshape(-1, 2), [(case // 2, bool(case % 2)) for case in cases.tolist()]
