"""The event log, cut down to what one page can hold. static/histories.js reads the result.

An event is stored once, as little more than its place: the browser replays the log to learn the rest. A
record that only completes an event, such as the consequence of a reaction, is an amendment. It follows that
event, and needs only its position in the same ring.

The `reach` of a hexamer is the last tick that the page holds of it, or -1 if it is left out.
"""

import base64
import bisect
import math
import zlib
from typing import Any

import numpy as np

from ..chemistry.rings import SERINE
from ..chemistry.variables import MONOMER, setting_count
from ..state.arrays import BIND, CHANGE, FREE, MONOMER_CHANGE, REACTION, RELEASE, SITE, SWAP
from ..state.state import State

BUDGET: float = 10_000_000  # bytes, which base64 makes 13.3 MB
# The log's own kinds come first, by their numbers. swap_out is a swap with a hexamer that is left out.
KINDS = (
    *("threonine", "swap", "bind", "release", "kaib_leaves", "change", "reaction", "monomer_change"),
    *("serine", "swap_out"),
)
_AMENDS = 16  # added to the kind
_SHORTEST_VISIT = 6  # hours; less of a hexamer than this is not worth its place


class Window:
    """The events from one tick to another, and the state before the first."""

    def __init__(self, state: State, first: int, last: int) -> None:
        self.state, self.first, self.last = state, first, last
        log = state.records
        start, end = np.searchsorted(log[:, 0], [first, last + 1])
        self._earlier = log[:start]
        # The last three are the fields that depend on the kind of record: see state/arrays.py.
        self.ticks, tagged, self.subject, self.came, self.left = log[start:end].T
        self.slots, self.kinds = tagged >> 3, (tagged & 7).astype(np.uint8)
        self.others = np.where(self.kinds == SWAP, self.subject, self.slots)
        self.hexamers, self.other_hexamers = self.slots // 6, self.others // 6
        records = np.arange(len(tagged), dtype=np.int32)
        is_reaction = self.kinds == REACTION
        reactions_end = np.maximum.accumulate(np.where(is_reaction, records + self.left, -1))
        self.consequences = ~is_reaction & (records <= reactions_end)
        self.brought = (self.kinds == MONOMER_CHANGE) & (self.subject == self.left)  # by a swap

    def reach(self, favoured: np.ndarray) -> np.ndarray:
        """The most that fits: first the favoured hexamers one by one, then ever more hours of the rest."""
        tracked, span = self.state.arrays.tracked > 0, self.last - self.first + 1

        def at(level: int) -> np.ndarray:
            whole, ticks = divmod(level, span)
            reach = np.full(len(tracked), -1, np.int32)
            if whole < len(favoured):
                if whole == 0:
                    reach[favoured[0]] = self.first + ticks - 1
            elif whole > len(favoured):
                reach[tracked] = self.last
            elif self.state.hours_at(ticks) >= _SHORTEST_VISIT:
                reach[tracked] = self.first + ticks - 1
            reach[favoured[:whole]] = self.last
            return reach

        everything = (len(favoured) + 1) * span
        if self._bytes(at(everything)) <= BUDGET:
            return at(everything)
        levels = range(1, everything)
        return at(max(1, bisect.bisect(levels, BUDGET, key=lambda level: self._bytes(at(level)))))

    def _kept(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each record: is it kept, is its own hexamer held, and is it a swap with one that is not."""
        here, there = self.ticks <= reach[self.hexamers], self.ticks <= reach[self.other_hexamers]
        kept, leaving = here | there, here != there
        # The page needs telling what a monomer brought only if it came from outside. A swap has up to two.
        brought = np.flatnonzero(self.brought)
        kept[brought] &= leaving[brought - 1 - self.brought[brought - 1]]
        return kept, here, leaving

    def _bytes(self, reach: np.ndarray) -> float:
        """A little more than `packed` takes, before base64."""
        state, (kept, _, leaving) = self.state, self._kept(reach)
        counts, hexamers = np.bincount(self.kinds[kept], minlength=8), np.count_nonzero(reach >= 0)
        amendments, swaps_out = map(np.count_nonzero, (kept & (self.consequences | self.brought), leaving))
        events = counts.sum() - amendments

        def bits_for(options: Any) -> float:
            return math.log2(options + 1) + 1

        slot_bits, monomer_bits = bits_for(6 * hexamers), bits_for(24 * len(reach))
        setting_bits = bits_for(setting_count(state.variables))
        monomer_setting_bits = bits_for(setting_count(state.monomer_variables, MONOMER))
        bits = events * (slot_bits + 2) + amendments * 5 + 16 * min(events, self.last - self.first)
        bits += (counts[SWAP] - swaps_out) * slot_bits + swaps_out * 2 * monomer_bits
        bits += counts[CHANGE] * setting_bits + counts[MONOMER_CHANGE] * monomer_setting_bits
        bits += counts[REACTION] * bits_for(len(state.reactions))
        return float(bits + hexamers * (8 * monomer_bits + 6 * monomer_setting_bits)) / 8

    def packed(self, reach: np.ndarray) -> dict[str, Any]:
        held = reach >= 0
        row_of = np.cumsum(held) - 1  # the page numbers its own hexamers

        def on_page(slots: np.ndarray) -> np.ndarray:
            return 6 * row_of[slots // 6] + slots % 6

        (kept, here, leaving), amends = self._kept(reach), self.consequences | self.brought
        kinds, reactions = self.kinds.copy(), kept & (self.kinds == REACTION)
        kinds[(self.kinds == SITE) & (self.left == SERINE)] = KINDS.index("serine")
        kinds[leaving] = KINDS.index("swap_out")
        monomers, monomer_settings, bound, settings = self._state_before()
        columns = {
            "ids": np.flatnonzero(held) + 1,
            "reach": reach[held],
            "firstMonomers": monomers.reshape(-1, 6)[held].ravel(),
            "firstMonomerSettings": monomer_settings.reshape(-1, 6)[held].ravel(),
            "firstBound": bound[held],
            "firstSettings": settings[held],
            "kinds": (kinds + np.uint8(_AMENDS) * amends)[kept],
            "tickSteps": np.diff(self.ticks[kept & ~amends], prepend=0),
            "slots": on_page(np.where(here, self.slots, self.others)[kept & ~amends]),
            "positions": self.slots[kept & amends] % 6,
            "partners": on_page(self.others[kept & (kinds == SWAP)]),
            "strangers": np.where(here, self.others, self.slots)[leaving] // 6 + 1,
            "arrivals": _without_lock(np.where(here, self.came, self.left)[leaving]),
            "settings": self.came[kept & (kinds == CHANGE)],
            "monomerSettings": self.subject[kept & (kinds == MONOMER_CHANGE)],
            "reactions": self.subject[reactions] << 1 | (self.came[reactions] >= 0),  # and if of a monomer
        }
        return {name: _column(values) for name, values in columns.items()}

    def _state_before(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each slot's monomer, form and variables, and each hexamer's binding and variables."""
        start, log = self.state.start, self._earlier
        slots, kinds = log[:, 1] >> 3, log[:, 1] & 7
        monomers = start["slots"] << 3 | start["forms"][start["slots"]]
        swaps = kinds == SWAP
        moves = swaps | (kinds == SITE)
        places = np.column_stack([slots, np.where(swaps, log[:, 2], slots)])
        arrivals = np.column_stack([log[:, 3], np.where(swaps, log[:, 4], log[:, 3])])
        _set_latest(monomers, places[moves].ravel(), arrivals[moves].ravel())
        monomer_settings, changes = np.zeros(len(monomers), np.uint16), kinds == MONOMER_CHANGE
        if self.state.monomer_variables:
            monomer_settings[:] = start["monomer_settings"][start["slots"]]
        _set_latest(monomer_settings, slots[changes], log[changes, 2])
        bound, turns = start["bound"] != FREE, (kinds == BIND) | (kinds == RELEASE)
        _set_latest(bound, slots[turns] // 6, kinds[turns] == BIND)
        settings, changes = np.zeros(len(bound), np.uint16), kinds == CHANGE
        if self.state.variables:
            settings[:] = start["settings"]
        _set_latest(settings, slots[changes] // 6, log[changes, 3])
        return _without_lock(monomers), monomer_settings, bound, settings


def _set_latest(array: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    """As `array[places] = values`, where NumPy does not promise that the last of several wins."""
    latest = np.full(len(array), -1)
    np.maximum.at(latest, places, np.arange(len(places)))
    array[latest >= 0] = values[latest[latest >= 0]]


def _without_lock(tagged: np.ndarray) -> np.ndarray:
    """monomer << 2 | form, from the log's monomer << 3 | form."""
    return tagged >> 3 << 2 | tagged & 3


def _column(values: np.ndarray) -> list[str]:
    """Whole numbers as planes of bytes, the lowest first. Each deflates well on its own."""
    planes = []
    for shift in range(0, max(1, int(values.max(initial=0)).bit_length()), 8):
        deflater = zlib.compressobj(strategy=zlib.Z_RLE)
        plane = (values >> shift).astype(np.uint8).tobytes()
        planes.append(base64.b64encode(deflater.compress(plane) + deflater.flush()).decode())
    return planes
