"""The one state of a model. Agents, monomers and pools are views of it."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..chemistry import codes, initial
from ..chemistry.kinetics import free_amount, kinetics, rate_pairs, site_rate_table, whole_molecules
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS, LOCKED, RING_FORMS
from ..chemistry.variables import (
    HEXAMER,
    KAIA,
    MONOMER,
    VariableCoding,
    Variables,
    after_resets,
    at_level,
    coding_at,
    holdings,
    pool_names,
)
from ..errors import KaiError, RuleError
from ..support import checks
from ..support.checks import Frozen
from . import arrays
from .arrays import (
    BOUND,
    COMPLEXES,
    FREE,
    HELD,
    KAIB_HELD,
    KAIB_LEAVES,
    LOGGED,
    MOST_RECORDS,
    RECORD_FIELDS,
    TICK,
    Arrays,
)
from .evaluation import Evaluation

LOG_BUDGET = 2 * 10**9  # bytes
_LETTER = LETTERS * 2  # indexed by form, locked or not


def tracked_mask(track: Any, hexamers: int) -> np.ndarray | None:
    """What `State.track` takes, from what users pass as `track=`."""
    if track is None:
        return None
    if isinstance(track, str):
        checks.choice("track", track, ["all"])
        return np.ones(hexamers, np.uint8)
    mask = np.zeros(hexamers, np.uint8)
    for id in track if isinstance(track, Iterable) else [track]:
        mask[checks.whole("an id in track", id, 1, hexamers) - 1] = 1
    return mask if mask.any() else None


class State:
    """`variables` are those of hexamers and of monomers. `reactions` are the names of the class's."""

    def __init__(
        self,
        params: Parameters,
        variables: Variables,
        reactions: Sequence[str] = (),
        *,
        forms: np.ndarray,
        slots: np.ndarray,
        bound: np.ndarray,
        changed: np.ndarray,
        settings: np.ndarray,
        monomer_settings: np.ndarray | None = None,
    ) -> None:
        self.all_variables, self.reactions, self.pools = variables, tuple(reactions), pool_names(variables)
        self.variables, self.monomer_variables = at_level(variables, HEXAMER), at_level(variables, MONOMER)
        self.arrays = a = Arrays(
            *(forms, slots, bound, changed),
            tally=np.zeros(HELD + len(self.pools), np.int64),
            tracked=np.empty(0, np.uint8),
            places=np.empty(0, np.int32),
            log=np.empty((0, RECORD_FIELDS), np.int32),
            settings=settings,
            resets=after_resets(variables, HEXAMER).astype(np.uint16),
            holds=holdings(variables, HEXAMER),
            monomer_settings=np.empty(0, np.uint8) if monomer_settings is None else monomer_settings,
            monomer_resets=after_resets(variables, MONOMER).astype(np.uint8),
            monomer_holds=holdings(variables, MONOMER),
            reacted=np.zeros(len(reactions), np.int64),
        )
        for own, holds in ((a.settings, a.holds), (a.monomer_settings, a.monomer_holds)) if variables else ():
            a.tally[HELD:] += np.bincount(own, minlength=len(holds)) @ holds
        a.tally[COMPLEXES] = np.count_nonzero(bound != FREE)
        a.tally[KAIB_HELD] += np.count_nonzero(bound == BOUND)
        self.size = len(bound)
        self.ticks = 0  # completed ones; during a tick, tally[TICK] is one more
        self.start: dict[str, np.ndarray] = {}  # the arrays that histories start from
        self.first_source: int | None = None  # in a mixture, how many hexamers came from model a
        self.monomer_views: dict[int, Any] = {}
        self.own_names: set[str] = set()  # attributes that some hexamer has set on itself
        self.set_params(params)
        self._start_afresh()

    def _start_afresh(self) -> None:
        """What a copy does not take along."""
        # Memoryviews read single elements several times faster than NumPy does.
        self.forms, self.slots, self.bound, self.changed, self.tally = (a.data for a in self.arrays[:5])
        self.settings, self.monomer_settings = self.arrays.settings.data, self.arrays.monomer_settings.data
        self.edited = True  # by Python, since a kernel last saw it
        self.evaluation: Evaluation | None = None
        self.conditions: list[tuple[int, Parameters]] = []  # from each tick on, for the explorer
        self._said: set[str] = set()
        # The scheduler keeps these current.
        self.laws: frozenset[str] = frozenset()  # those replaced, apart from the two rules
        self.only_reactions = False  # whether no other stage can do anything
        self.sites_are_coupled = False  # whether site rates depend on more than the form and free KaiA
        self.mean_held: Callable[[], float | None] = lambda: None
        self.in_tick = False  # whether Python is running one
        self.stage_held: float | None = None  # the mean of a replaced kaia_held, while Python runs a stage
        self.before_change_of: Callable[[int], None] | None = None  # is told which hexamer is about to change
        self.tick_rates: Frozen | None = None  # the site rates, while Python runs a stage
        self.fastest_called = 0.0  # the highest rate that a law has given to an agent's stage

    @classmethod
    def dealt(
        cls, params: Parameters, variables: Variables, reactions: Sequence[str], rng: np.random.Generator
    ) -> "State":
        """Free hexamers, with the initial fractions rounded to whole monomers and dealt at random."""
        size, shares = params.hexamers, initial.setting_shares(params, variables)
        sizes = {
            per: count * bool(at_level(variables, per))
            for per, count in ((HEXAMER, size), (MONOMER, 6 * size))
        }
        state = cls(
            params,
            variables,
            reactions,
            forms=initial.dealt(initial.form_shares(params), 6 * size, np.uint8, rng),
            slots=np.arange(6 * size, dtype=np.int32),
            bound=np.zeros(size, np.uint8),
            changed=np.full(size, -np.inf),
            settings=initial.dealt(shares[HEXAMER], sizes[HEXAMER], np.uint16, rng),
            monomer_settings=initial.dealt(shares[MONOMER], sizes[MONOMER], np.uint8, rng),
        )
        initial.check_held(params, variables, state.arrays.tally[HELD:] / size)  # now that they are rounded
        return state

    def __getstate__(self) -> dict[str, Any]:
        names = (
            *("params", "all_variables", "variables", "monomer_variables", "reactions", "pools"),
            *("size", "ticks", "start", "first_source", "monomer_views", "own_names"),
        )
        return {name: vars(self)[name] for name in names} | {"arrays": self.arrays._replace(log=self.records)}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self).update(kept)
        self.arrays = Arrays(*(np.require(a, requirements=["C", "W"]) for a in self.arrays))
        self.set_params(self.params)
        self._start_afresh()

    def set_params(self, params: Parameters) -> None:
        self.params, self.kinetics = params, kinetics(params)
        self.rate_pairs = rate_pairs(self.kinetics)

    def first_time(self, topic: str) -> bool:
        """For warnings that a model gives once."""
        new = topic not in self._said
        self._said.add(topic)
        return new

    def expect_tick(self) -> None:
        if not self.in_tick and self.first_time("stepped by hand"):
            warnings.warn(
                "a hexamer was stepped by hand, as by agents.shuffle_do('step'): that is an extra tick, "
                "which the clock misses. KaiModel.step steps every hexamer, so call only that",
                stacklevel=3,
            )

    def note_rates(self, rates: list[float], group: int) -> None:
        if sum(rates) > self.fastest_called:
            totals = (sum(rates[first : first + group]) for first in range(0, len(rates), group))
            self.fastest_called = max(self.fastest_called, *totals)

    def held(self, pool: int) -> float:
        """How much of a pool is held, per hexamer."""
        if pool != KAIA:
            return self.tally[HELD + pool] / self.size
        if self.evaluation and self.evaluation.law == "kaia_held":
            raise RuleError(
                self.evaluation.complaint("reads the free KaiA, which follows from this very law")
            )
        held = self.mean_held() if self.stage_held is None else self.stage_held
        return self.params.kaia_per_complex * (self.tally[COMPLEXES] / self.size) if held is None else held

    def total(self, pool: int) -> float:
        return getattr(self.params, self.pools[pool])

    def free(self, pool: int) -> float:
        return free_amount(self.total(pool), self.held(pool))

    def spare_molecules(self, pool: int) -> int:
        """How many whole molecules of a pool are free. Negative if the total fell below what is held."""
        held = self.held(KAIA) * self.size if pool == KAIA else self.tally[HELD + pool]
        return whole_molecules(self.total(pool), self.size, held)

    def hours_at(self, ticks: Any) -> Any:
        return ticks / (1 / self.params.dt)  # 3 / 10 is 0.3, where 3 * 0.1 is not

    def set_clock(self, ticks: int) -> None:
        self.ticks = self.tally[TICK] = ticks

    def site_rates(self) -> Frozen:
        table = site_rate_table(self.kinetics, self.free(KAIA)).tolist()
        return Frozen(
            {form: (serine, threonine) for form, (threonine, serine) in zip(LETTERS, table, strict=True)}
        )

    def ring(self, hexamer: int) -> str:
        forms, letter = self.forms, _LETTER
        a, b, c, d, e, f = self.slots[6 * hexamer : 6 * hexamer + 6]
        return (
            f"{letter[forms[a]]}{letter[forms[b]]}{letter[forms[c]]}"
            f"{letter[forms[d]]}{letter[forms[e]]}{letter[forms[f]]}"
        )

    composition = ring  # the same letters, for a reader to whom their order means nothing

    def beside(self, hexamer: int, monomer: Any) -> tuple[int, int]:
        """The two monomers next to this one."""
        members = self.slots[6 * hexamer : 6 * hexamer + 6].tolist()
        if getattr(monomer, "_state", None) is not self or monomer._index not in members:
            raise KaiError(f"neighbours takes one of the hexamer's own monomers, not {monomer!r}")
        position = members.index(monomer._index)
        return members[position - 1], members[(position + 1) % 6]

    def variable(self, hexamer: int, name: str) -> Any:
        return self.coding(name, HEXAMER).value_in(self.settings[hexamer])

    def monomer_variable(self, monomer: int, name: str) -> Any:
        return self.monomer_variables[name].value_in(self.monomer_settings[monomer])

    def coding(self, name: str, per: str) -> VariableCoding:
        return coding_at(self.all_variables, name, per)

    def count_types(self, hexamer: int, weights: tuple[int, ...]) -> int:
        """The sum of a weight for each type of monomer."""
        members = self.slots[6 * hexamer : 6 * hexamer + 6]
        return sum(weights[self.forms[one] & 3 | self.monomer_settings[one] << 2] for one in members)

    def code(self, hexamer: int) -> int:
        return int(arrays.state_code(self.arrays, hexamer, arrays.ring_code(self.arrays, hexamer)))

    def codes(self) -> np.ndarray:
        a = self.arrays
        core = codes.core_code(
            (a.bound != FREE).astype(np.int64), a.settings.astype(np.int64) if self.variables else 0
        )
        if self.monomer_variables:
            core |= codes.encode(4 * a.monomer_settings[a.slots].reshape(-1, 6))
        return core | self.ring_codes()

    def ring_codes(self) -> np.ndarray:
        forms = self.arrays.forms[self.arrays.slots].reshape(-1, 6) & 3
        return forms @ (4 ** np.arange(RING_FORMS.shape[1], dtype=np.int16))

    def slot_of(self, monomer: int) -> int:
        return int(self.arrays.places[monomer] if self.start else np.argmax(self.arrays.slots == monomer))

    def origin(self, hexamer: int) -> str | None:
        return None if self.first_source is None else "a" if hexamer < self.first_source else "b"

    def _before_change(self, what: str, *hexamers: int, monomer: int | None = None) -> None:
        if self.evaluation:
            self.evaluation.object_to_change(what)
        if self.start:
            self.reserve(MOST_RECORDS)
        if self.before_change_of:
            for hexamer in hexamers if monomer is None else [self.slot_of(monomer) // 6]:
                self.before_change_of(hexamer)
        self.edited = True

    def flip(self, monomer: int, site: int) -> None:
        self._before_change("a monomer", monomer=monomer)
        self.forms[monomer] ^= site
        if self.start:
            arrays.log_site_change(self.arrays, monomer, site)

    def lock(self, monomer: int, locked: bool) -> None:
        self._before_change("a monomer", monomer=monomer)
        self.forms[monomer] = self.forms[monomer] & 3 | (LOCKED if locked else 0)

    def swap(self, slot: int, other: int) -> None:
        self._before_change("the ring", slot // 6, other // 6)
        slots = self.slots
        slots[slot], slots[other] = slots[other], slots[slot]
        if self.start:
            arrays.log_swap(self.arrays, slot, other)

    def change_complex(self, hexamer: int, kind: int) -> None:
        self._before_change("what is bound", hexamer)
        arrays.change_complex(self.arrays, hexamer, kind)
        if self.all_variables and kind != KAIB_LEAVES:
            arrays.reset_variables(self.arrays, hexamer, kind)

    def set_variable(self, hexamer: int, name: str, value: Any) -> None:
        setting = self._new_setting(self.settings, hexamer, self.coding(name, HEXAMER), value)
        self._before_change(name, hexamer)
        arrays.change_setting(self.arrays, hexamer, setting)

    def set_monomer_variable(self, monomer: int, name: str, value: Any) -> None:
        setting = self._new_setting(self.monomer_settings, monomer, self.monomer_variables[name], value)
        self._before_change(name, monomer=monomer)
        arrays.change_monomer_setting(self.arrays, monomer, setting)

    def _new_setting(self, settings: Any, index: int, coding: VariableCoding, value: Any) -> int:
        if self.evaluation:
            self.evaluation.object_to_change(coding.name, tolerated_in_rules=False)
        setting = coding.changed(settings[index], coding.position(value))
        if coding.holds and (taken := value - coding.value_in(settings[index])) > 0:
            pool = self.pools.index(coding.holds)
            # Counting what kaia_held() takes needs all hexamers, which do not exist while __init__ runs.
            spare = whole_molecules(self.total(pool), self.size, self.tally[HELD + pool])
            if taken > spare:
                raise KaiError(f"{coding.name} cannot become {value}: too little {coding.holds} is free")
        return setting

    def react(self, hexamer: int, reaction: int, position: int, old: int, new: int) -> bool:
        """Apply an event of a reaction, as arrays.apply_reaction does. Returns whether it occurred."""
        self._before_change("the hexamer", hexamer)
        return arrays.apply_reaction(self.arrays, hexamer, reaction, position, old, new) >= 0

    def track(self, tracked: np.ndarray) -> None:
        """Log, from now on, the events of the hexamers marked in `tracked`."""
        a = self.arrays
        places = np.empty_like(a.slots)
        places[a.slots] = np.arange(len(places), dtype=np.int32)
        self.arrays = a._replace(tracked=tracked, places=places)
        names = (
            "forms",
            "slots",
            "bound",
            "settings",
            *(["monomer_settings"] if self.monomer_variables else []),
        )
        self.start = {name: getattr(a, name).copy() for name in names}

    @property
    def records(self) -> np.ndarray:
        return self.arrays.log[: self.tally[LOGGED]]

    def check_budget(self, records: float) -> None:
        needed = (self.tally[LOGGED] + records) * 4 * RECORD_FIELDS
        if needed > LOG_BUDGET:
            raise KaiError(
                f"the histories could take {needed / 1e9:.1f} GB, "
                f"past the budget of {LOG_BUDGET / 1e9:g} GB; "
                "track fewer hexamers, or run for fewer hours"
            )

    def reserve(self, records: int) -> None:
        """Make room in the log for this many more."""
        used, room = self.tally[LOGGED], len(self.arrays.log)
        if used + records > room:
            log = np.empty((max(used + records, room * 3 // 2, 1024), RECORD_FIELDS), np.int32)
            log[:used] = self.records
            self.arrays = self.arrays._replace(log=log)
