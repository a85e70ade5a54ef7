"""The one state of a reaction. Agents, monomers and pools are views of it."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..chemistry.declarations import VariableCoding, after_resets
from ..chemistry.kinetics import free_kaia, kinetics, rate_pairs, site_rate_table
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS, LOCKED, RING_FORMS
from ..errors import KaiError, RuleError
from ..support import checks
from ..support.checks import Frozen
from . import arrays
from .arrays import BOUND, COMPLEXES, FREE, KAIB_HELD, LOGGED, RECORD_FIELDS, TICK, Arrays
from .question import Question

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
    def __init__(
        self,
        params: Parameters,
        variables: Mapping[str, VariableCoding],
        *,
        forms: np.ndarray,
        slots: np.ndarray,
        bound: np.ndarray,
        changed: np.ndarray,
        settings: np.ndarray,
    ) -> None:
        tally = np.zeros(len(arrays.TALLIES), np.int64)
        tally[COMPLEXES], tally[KAIB_HELD] = np.count_nonzero(bound != FREE), np.count_nonzero(bound == BOUND)
        untracked = np.empty(0, np.uint8), np.empty(0, np.int32), np.empty((0, RECORD_FIELDS), np.int32)
        resets = np.array(after_resets(variables), np.uint16)
        self.arrays = Arrays(forms, slots, bound, changed, tally, *untracked, settings, resets)
        self.variables = variables
        self.size = len(bound)
        self.ticks = 0  # completed ones; during a tick, tally[TICK] is one more
        self.start: dict[str, np.ndarray] = {}  # forms, slots, bound and settings when tracking began
        self.first_source: int | None = None  # in a mixture, how many hexamers came from reaction a
        self.monomer_views: dict[int, Any] = {}
        self.own_names: set[str] = set()  # attributes that some hexamer has set on itself
        self.set_params(params)
        self._start_afresh()

    def _start_afresh(self) -> None:
        """What a copy does not take along."""
        # Memoryviews read single elements several times faster than NumPy does.
        self.forms, self.slots, self.bound, self.changed, self.tally = (a.data for a in self.arrays[:5])
        self.settings = self.arrays.settings.data
        self.edited = True  # by Python, since a kernel last saw it
        self.question: Question | None = None
        self._said: set[str] = set()
        # The scheduler keeps these current.
        self.laws: frozenset[str] = frozenset()  # those replaced, apart from the two rules
        self.sites_are_coupled = False  # whether site rates depend on more than the form and free KaiA
        self.mean_held: Callable[[], float | None] = lambda: None
        self.in_tick = False  # whether Python is running one
        self.stage_held: float | None = None  # the mean of a replaced kaia_held, while Python runs a stage
        self.tick_rates: Frozen | None = None
        self.fastest_called = 0.0  # the highest rate that a law has given to an agent's stage

    @classmethod
    def dealt(
        cls, params: Parameters, variables: Mapping[str, VariableCoding], rng: np.random.Generator
    ) -> "State":
        """Free hexamers, with the initial fractions rounded to whole monomers and dealt at random."""
        size = params.hexamers
        shares = np.cumsum([params.initial[form] for form in LETTERS])
        counts = np.diff(np.rint(6 * size * shares / shares[-1]).astype(int), prepend=0)
        forms = np.repeat(np.arange(4, dtype=np.uint8), counts)
        if np.count_nonzero(counts) > 1:
            rng.shuffle(forms)
        return cls(
            params,
            variables,
            forms=forms,
            slots=np.arange(6 * size, dtype=np.int32),
            bound=np.zeros(size, np.uint8),
            changed=np.full(size, -np.inf),
            settings=np.zeros(size if variables else 0, np.uint16),
        )

    def __getstate__(self) -> dict[str, Any]:
        names = "params", "variables", "size", "ticks", "start", "first_source", "monomer_views", "own_names"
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

    def free_kaia(self) -> float:
        if self.question and self.question.law == "kaia_held":
            raise RuleError(self.question.complaint("reads the free KaiA, which follows from this very law"))
        held = self.mean_held() if self.stage_held is None else self.stage_held
        if held is None:
            return free_kaia(self.kinetics, self.tally[COMPLEXES] / self.size)
        return max(0.0, self.params.kaia - held)

    def hours_at(self, ticks: Any) -> Any:
        return ticks / (1 / self.params.dt)  # 3 / 10 is 0.3, where 3 * 0.1 is not

    def set_clock(self, ticks: int) -> None:
        self.ticks = self.tally[TICK] = ticks

    def site_rates(self) -> Frozen:
        table = site_rate_table(self.kinetics, self.free_kaia()).tolist()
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
        digit = self._digit(name)
        return digit.values[digit.of(self.settings[hexamer])]

    def _digit(self, name: str) -> VariableCoding:
        if name not in self.variables:
            raise KaiError(
                f"{name} was no Variable of the hexamer class when the model was made; make a new one"
            )
        return self.variables[name]

    def ring_codes(self) -> np.ndarray:
        forms = self.arrays.forms[self.arrays.slots].reshape(-1, 6) & 3
        return forms @ (4 ** np.arange(RING_FORMS.shape[1], dtype=np.int16))

    def slot_of(self, monomer: int) -> int:
        return int(self.arrays.places[monomer] if self.start else np.argmax(self.arrays.slots == monomer))

    def origin(self, hexamer: int) -> str | None:
        return None if self.first_source is None else "a" if hexamer < self.first_source else "b"

    def _before_change(self, what: str) -> None:
        if self.question:
            self.question.object_to_change(what)
        if self.start:
            self.reserve(2)
        self.edited = True

    def flip(self, monomer: int, site: int) -> None:
        self._before_change("a monomer")
        self.forms[monomer] ^= site
        if self.start:
            arrays.log_site_change(self.arrays, monomer, site)

    def lock(self, monomer: int, locked: bool) -> None:
        self._before_change("a monomer")
        self.forms[monomer] = self.forms[monomer] & 3 | (LOCKED if locked else 0)

    def swap(self, slot: int, other: int) -> None:
        self._before_change("the ring")
        slots = self.slots
        slots[slot], slots[other] = slots[other], slots[slot]
        if self.start:
            arrays.log_swap(self.arrays, slot, other)

    def change_complex(self, hexamer: int, kind: int) -> None:
        self._before_change("what is bound")
        arrays.change_complex(self.arrays, hexamer, kind)

    def set_variable(self, hexamer: int, name: str, value: Any) -> None:
        if self.question:
            self.question.object_to_change(name, tolerated_in_rules=False)
        digit = self._digit(name)
        setting = digit.changed(self.settings[hexamer], digit.position(value))
        self._before_change(name)
        arrays.change_setting(self.arrays, hexamer, setting)

    def track(self, tracked: np.ndarray) -> None:
        """Log, from now on, the events of the hexamers marked in `tracked`."""
        a = self.arrays
        places = np.empty_like(a.slots)
        places[a.slots] = np.arange(len(places), dtype=np.int32)
        self.arrays = a._replace(tracked=tracked, places=places)
        self.start = {name: getattr(a, name).copy() for name in ("forms", "slots", "bound", "settings")}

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
