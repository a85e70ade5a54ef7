"""A law or a reaction turned into a table of its answers.

It is evaluated on a probe, first as if it read nothing. Whatever it turns out to read becomes part of an axis
of the table, and it is evaluated again. So a law that reads little is evaluated in few states.
"""

from collections.abc import Set
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry import codes
from ..chemistry.declarations import is_vouched
from ..chemistry.parameters import Parameters
from ..chemistry.variables import VariableCoding, Variables
from ..errors import KaiError, RuleError
from ..laws import LAWS, SITES, both_ways
from ..reactions import Outcome, outcomes, takes_monomer
from ..state.evaluation import RULES
from ..usercode.purity import Doubt, Fails, Impure, Reading, TooLarge
from .axes import MAX_STATES, ORDER, POSITION, At, Reads, RingAxis, core_axis, ring_axis
from .probe import Probe

_MAX_ANSWERS = 16_000_000
_KEPT_BYTES = 50_000_000  # of tables for one law, with other values of the parameters
_KEPT_TABLES = 64
_LEAST_REPEATS = 64  # evaluations that must agree with a table, where the code itself cannot be followed
OCCUPANCIES = np.linspace(0, 1, 9)


@dataclass(frozen=True, eq=False)
class Table:
    """`values[row of the ring, row of the core, stimulated]` is the answer, a row of numbers.

    There are two for `site_rate` (threonine, serine), one for each value of each variable for `transitions`,
    and one for the other laws. A reaction has a rate for each of the outcomes that `outcome_ids` lists there.
    """

    ring_axis: RingAxis
    core_rows: np.ndarray  # [setting, bound]
    values: np.ndarray
    reads: Reads
    parameters_read: tuple[str, ...]
    surroundings_read: tuple[str, ...]  # such as the clock: the table then holds for this moment only
    reading: Reading
    outcomes: tuple[Outcome, ...] = ()
    outcome_ids: Any = None  # [row of the ring, row of the core, number]; 0 where the rates are 0

    def rows(self, states: Any, position: Any = 0) -> tuple[np.ndarray, np.ndarray]:
        """The two rows, for codes of hexamers and, if it is evaluated for each monomer, their positions."""
        return self.ring_axis.rows_of(states, position), self.core_rows.ravel()[codes.core_of(states)]

    def answers(self, states: Any, position: Any = 0) -> np.ndarray:
        """[..., stimulated, number]."""
        return self.values[self.rows(states, position)]

    def same_answers(self, other: "Table") -> bool:
        same_kind = self.reads == other.reads and self.outcomes == other.outcomes
        pairs = (self.values, other.values), (self.outcome_ids, other.outcome_ids)
        return same_kind and all(np.array_equal(*pair) for pair in pairs)

    @cached_property
    def reads_stimulated(self) -> bool:
        return not np.array_equal(self.values[:, :, 0], self.values[:, :, 1])

    @cached_property
    def ceiling(self) -> np.ndarray:
        """The highest sum of a state's rates, at each of OCCUPANCIES.

        It is convex in the occupancy, so a straight line between two of these values is an upper bound.
        """
        without_kaia, added = self.values[:, :, 0], self.values[:, :, 1] - self.values[:, :, 0]
        if self.values.size < 100_000:  # all at once is quicker, but takes nine times the memory
            rates = np.maximum(without_kaia + OCCUPANCIES[:, None, None, None] * added, 0)
            return rates.sum(axis=-1).max(axis=(1, 2))
        return np.array(
            [np.maximum(without_kaia + share * added, 0).sum(axis=-1).max() for share in OCCUPANCIES]
        )

    @property
    def reads_order(self) -> bool:
        """Whether it may depend on where in the ring the monomers are, and not only on how many there are."""
        own = 0 if self.ring_axis.per_monomer else None
        return any(
            one in (ORDER, POSITION) or (isinstance(one, At) and one.place != own) for one in self.reads
        )


@dataclass
class _Cache:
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


@lru_cache(maxsize=512)
def _holder(cls: type, law: str, variables: tuple[VariableCoding, ...]) -> list[_Cache | None]:
    return [None]


def tabulate(
    cls: type[Hexamer],
    law: str,
    params: Parameters,
    variables: Variables,
    own_names: Set[str] = frozenset(),
    *,
    model: Any = None,
    expected: Reads = frozenset(),
    if_repeatable: bool = False,
) -> Table:
    """The table of a law or reaction, reused while all that it read is unchanged; or else a Doubt.

    Given the `model`, the law may also read its clock and pools. `expected` is what it read the last time.
    `own_names` are the attributes that single hexamers have been given. With `if_repeatable`, or under
    @tabulated, code that cannot be followed gets a table too, which is never reused.
    """
    holder, reactions = _holder(cls, law, tuple(variables.values())), () if law in LAWS else (law,)  # type: ignore[arg-type]
    try:
        cache = holder[0]
        if cache is None or not cache.reading.watch.unchanged():
            cache = holder[0] = _Cache(Reading(cls, law))
        _check_not_own(cache.reading.names, own_names)
        if (table := cache.find(params)) is None:
            table = _evaluate_all(
                Probe(cls, params, variables, reactions, model), law, cache.reading, expected
            )
            if not table.surroundings_read:
                cache.keep(table, params)
        return table
    except Doubt as doubt:
        if isinstance(doubt, TooLarge) or not (if_repeatable or is_vouched(cls, law)):
            raise
    reading = Reading(cls, law, lenient=True)
    _check_not_own(reading.names | reading.texts, {"unique_id", *own_names})
    first, second = (Probe(cls, params, variables, reactions, lenient_about=own_names) for _ in range(2))
    table = _evaluate_all(first, law, reading, expected)
    _check_repeatable(second, law, table)
    # A law that counts its calls has just changed what was being watched.
    return table if reading.watch.unchanged() else replace(table, reading=Reading(cls, law, lenient=True))


def _check_not_own(names: Set[str], own_names: Set[str]) -> None:
    if shadowed := names & own_names:
        raise Impure(f"reads self.{min(shadowed)}, which each hexamer has for itself")


def _evaluate_all(probe: Probe, law: str, reading: Reading, reads: Reads) -> Table:
    per_monomer = law == "site_rate" or (law not in LAWS and takes_monomer(type(probe.hexamer), law))
    if per_monomer and not probe.monomer_variables:
        reads |= {At(0)}
    width = len(SITES) if law == "site_rate" else 1
    if law == "transitions":
        width = sum(len(coding.values) for coding in probe.variables.values())
    while True:
        rings = ring_axis(reads, tuple(probe.all_variables.values()), per_monomer)
        core_rows, cores = core_axis(reads, tuple(probe.variables.values()), law)
        count = len(rings.examples) * len(cores)
        if count > min(MAX_STATES, _MAX_ANSWERS / (2 * width or 1)):
            raise TooLarge(f"tells {count:,} states apart, which is past the limit for a table")
        answers = []
        for probe.letters, probe.monomer_settings, probe.position in rings.examples:
            for probe.setting, probe.is_bound in cores:
                answers.append(_answer(probe, law, per_monomer))
                reading.after_answer()
            if not probe.reads <= reads:
                break
        reading.after_all_answers()
        if probe.reads <= reads:
            break
        reads = reads | probe.reads
    noted = reads, tuple(sorted(probe.parameters_read)), tuple(probe.surroundings_read), reading
    shape = len(rings.examples), len(cores)
    if law in LAWS:
        return Table(rings, core_rows, np.array(answers, float).reshape(*shape, 2, width), *noted)
    listed, ids, rates = _as_arrays(answers)
    return Table(rings, core_rows, rates.reshape(*shape, 2, -1), *noted, listed, ids.reshape(*shape, -1))


def _as_arrays(answers: list[dict[Outcome, Any]]) -> tuple[tuple[Outcome, ...], np.ndarray, np.ndarray]:
    """A reaction's outcomes; those of each state, [state, number]; and rates, [state, stimulated, number]."""
    width = max(1, *map(len, answers))
    if 2 * width * len(answers) > _MAX_ANSWERS:
        raise TooLarge(
            f"has {width:,} outcomes in {len(answers):,} states, which is past the limit for a table"
        )
    listed: dict[Outcome, int] = {}
    ids, rates = np.zeros((len(answers), width), np.int32), np.zeros((len(answers), width, 2))
    for row, answer in enumerate(answers):
        for number, (outcome, pair) in enumerate(answer.items()):
            ids[row, number], rates[row, number] = listed.setdefault(outcome, len(listed)), pair
    return tuple(listed), ids, np.ascontiguousarray(rates.swapaxes(1, 2))


def _answer(probe: Probe, law: str, per_monomer: bool) -> Any:
    try:
        if law == "site_rate":
            threonine, serine = (both_ways(probe.hexamer, law, probe.monomer, site) for site in SITES)
            answer: Any = threonine[0], serine[0], threonine[1], serine[1]
        elif law in LAWS:
            answer = both_ways(probe.hexamer, law)
        else:
            answer = outcomes(probe.hexamer, law, *([probe.monomer] if per_monomer else []))
    except RuleError as error:
        if isinstance(cause := error.__cause__, AttributeError) and not isinstance(cause, KaiError):
            own = cause.obj is probe.hexamer
            raise Impure.reading(f"self.{cause.name}" if own else cause.name) from None
        if law in RULES:  # the run may never meet this ring; if it does, the call will report it
            raise Fails(f"fails on some ring ({error})") from None
        raise
    if probe.refused:
        raise Impure.reading(probe.refused[0])
    return answer


def _check_repeatable(probe: Probe, law: str, table: Table) -> None:
    """Evaluate it again in another order, each time on a new hexamer, which no cache can know."""
    cores = core_axis(table.reads, tuple(probe.variables.values()), law)[1]
    count = len(table.values) * len(cores)
    for case in np.resize(np.random.default_rng(0).permutation(count), max(count, _LEAST_REPEATS)).tolist():
        rows = divmod(case, len(cores))
        probe.letters, probe.monomer_settings, probe.position = table.ring_axis.examples[rows[0]]
        probe.setting, probe.is_bound = cores[rows[1]]
        probe.renew_hexamer()
        again, first = _answer(probe, law, table.ring_axis.per_monomer), table.values[rows]
        if law not in LAWS:
            known = [table.outcomes[one] for one in table.outcome_ids[rows][first.any(axis=0)]]
            again, first = list(again.values()) if list(again) == known else np.nan, first.T[: len(known)]
        if not (abs(np.ravel(again) - first.ravel()) <= 1e-12 * abs(first.ravel())).all() or (
            np.size(again) != first.size
        ):
            raise Impure(
                f"gives another answer when evaluated again for the ring {probe.letters}, so it draws random "
                "numbers or remembers its calls"
            )
