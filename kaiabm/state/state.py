"""The one state of a reaction. Agents, monomers and pools are views of it."""

from typing import Any

import numpy as np

from ..chemistry.kinetics import free_kaia, kinetics, site_rate_table
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS, RING_FORMS
from ..errors import KaiError
from . import arrays
from .arrays import BOUND, COMPLEXES, FREE, KAIB_HELD, LOGGED, RECORD_FIELDS, TICK, Arrays

LOG_BUDGET = 2 * 10**9  # bytes
_LETTER = LETTERS * 2  # indexed by form, locked or not


class State:
    def __init__(
        self, params: Parameters, forms: np.ndarray, slots: np.ndarray, bound: np.ndarray, changed: np.ndarray
    ) -> None:
        tally = np.zeros(len(arrays.TALLIES), np.int64)
        tally[COMPLEXES], tally[KAIB_HELD] = np.count_nonzero(bound != FREE), np.count_nonzero(bound == BOUND)
        untracked = np.empty(0, np.uint8), np.empty(0, np.int32), np.empty((0, RECORD_FIELDS), np.int32)
        self.arrays = Arrays(forms, slots, bound, changed, tally, *untracked)
        self.size = len(bound)
        self.ticks = 0  # completed ones; during a tick, tally[TICK] is one more
        self.start: dict[str, np.ndarray] = {}  # forms, slots and bound when tracking began
        self.first_source: int | None = None  # in a mixture, how many hexamers came from reaction a
        self.monomer_views: dict[int, Any] = {}
        self.own_names: set[str] = set()  # attributes that some hexamer has set on itself
        self.tick_rates: dict[str, tuple[float, float]] | None = None
        self.set_params(params)
        self._make_views()

    @classmethod
    def dealt(cls, params: Parameters, rng: np.random.Generator) -> "State":
        """Free hexamers, with the initial fractions rounded to whole monomers and dealt at random."""
        size = params.hexamers
        shares = np.cumsum([params.initial[form] for form in LETTERS])
        counts = np.diff(np.rint(6 * size * shares / shares[-1]).astype(int), prepend=0)
        forms = np.repeat(np.arange(4, dtype=np.uint8), counts)
        if np.count_nonzero(counts) > 1:
            rng.shuffle(forms)
        slots = np.arange(6 * size, dtype=np.int32)
        return cls(params, forms, slots, np.zeros(size, np.uint8), np.full(size, -np.inf))

    def _make_views(self) -> None:
        """Memoryviews read single elements several times faster than NumPy does."""
        self.forms, self.slots, self.bound, self.changed, self.tally = (a.data for a in self.arrays[:5])

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if not isinstance(value, memoryview)}
        return kept | {"arrays": self.arrays._replace(log=self.records)}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self).update(kept)
        self.arrays = Arrays(*(np.require(a, requirements=["C", "W"]) for a in self.arrays))
        self._make_views()

    def set_params(self, params: Parameters) -> None:
        self.params, self.kinetics = params, kinetics(params)

    def hours_at(self, ticks: Any) -> Any:
        return ticks / (1 / self.params.dt)  # 3 / 10 is 0.3, where 3 * 0.1 is not

    def set_clock(self, ticks: int) -> None:
        self.ticks = self.tally[TICK] = ticks

    def site_rates(self) -> dict[str, tuple[float, float]]:
        table = site_rate_table(self.kinetics, free_kaia(self.kinetics, self.tally[COMPLEXES] / self.size))
        return {
            form: (serine, threonine)
            for form, (threonine, serine) in zip(LETTERS, table.tolist(), strict=True)
        }

    def ring(self, hexamer: int) -> str:
        forms, letter = self.forms, _LETTER
        a, b, c, d, e, f = self.slots[6 * hexamer : 6 * hexamer + 6]
        return (
            f"{letter[forms[a]]}{letter[forms[b]]}{letter[forms[c]]}"
            f"{letter[forms[d]]}{letter[forms[e]]}{letter[forms[f]]}"
        )

    def ring_codes(self) -> np.ndarray:
        forms = self.arrays.forms[self.arrays.slots].reshape(-1, 6) & 3
        return forms @ (4 ** np.arange(RING_FORMS.shape[1], dtype=np.int16))

    def slot_of(self, monomer: int) -> int:
        return int(self.arrays.places[monomer] if self.start else np.argmax(self.arrays.slots == monomer))

    def origin(self, hexamer: int) -> str | None:
        return None if self.first_source is None else "a" if hexamer < self.first_source else "b"

    def flip(self, monomer: int, site: int) -> None:
        self.forms[monomer] ^= site
        if self.start:
            self.reserve(1)
            arrays.log_site_change(self.arrays, monomer, site)

    def swap(self, slot: int, other: int) -> None:
        slots = self.slots
        slots[slot], slots[other] = slots[other], slots[slot]
        if self.start:
            self.reserve(1)
            arrays.log_swap(self.arrays, slot, other)

    def change_complex(self, hexamer: int, kind: int) -> None:
        if self.start:
            self.reserve(1)
        arrays.change_complex(self.arrays, hexamer, kind)

    def track(self, tracked: np.ndarray) -> None:
        """Log, from now on, the events of the hexamers marked in `tracked`."""
        a = self.arrays
        places = np.empty_like(a.slots)
        places[a.slots] = np.arange(len(places), dtype=np.int32)
        self.arrays = a._replace(tracked=tracked, places=places)
        self.start = {"forms": a.forms.copy(), "slots": a.slots.copy(), "bound": a.bound.copy()}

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
