"""The event log, cut down to what one page can hold. static/histories.js reads the result.

An event is stored once, as little more than its place: the browser replays the log to learn the rest.
A reach is the last tick that the page holds of each hexamer, or -1 for one that is left out.
"""

import base64
import bisect
import math
import zlib
from typing import Any

import numpy as np

from ..chemistry.rings import SERINE
from ..state.arrays import BIND, CHANGE, FREE, KAIB_LEAVES, RELEASE, SITE, SWAP
from ..state.state import State

BUDGET: float = 10_000_000  # bytes, which base64 makes 13.3 MB
KINDS = ("threonine", "serine", "swap", "swap_out", "bind", "release", "kaib_leaves", "change")
_KIND_OF = {
    SITE: "threonine",
    SWAP: "swap",
    BIND: "bind",
    RELEASE: "release",
    KAIB_LEAVES: "kaib_leaves",
    CHANGE: "change",
}
_SHORTEST_VISIT = 6  # hours; less of a hexamer than this is not worth its place


class Window:
    """The events from one tick to another, and the state before the first."""

    def __init__(self, state: State, first: int, last: int) -> None:
        self.state, self.first, self.last = state, first, last
        log = state.records
        start, end = np.searchsorted(log[:, 0], [first, last + 1])
        self._earlier = log[:start]
        self.ticks, tagged, other, self.came, self.left = log[start:end].T
        self.slots, self.kinds = tagged >> 3, tagged & 7
        self.others = np.where(self.kinds == SWAP, other, self.slots)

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

    def _sides(self, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each event, whether the page holds its hexamer, and whether it holds the partner in a swap."""
        return self.ticks <= reach[self.slots // 6], self.ticks <= reach[self.others // 6]

    def _bytes(self, reach: np.ndarray) -> float:
        """A little more than `packed` takes, before base64."""
        here, there = self._sides(reach)
        events, hexamers = int(np.count_nonzero(here | there)), np.count_nonzero(reach >= 0)
        slot_bits, monomer_bits = math.log2(6 * hexamers + 1) + 1, math.log2(24 * len(reach)) + 1
        bits = events * (slot_bits + 2) + 16 * min(events, self.last - self.first)
        bits += np.count_nonzero(here & there & (self.kinds == SWAP)) * slot_bits
        bits += np.count_nonzero(here != there) * 2 * monomer_bits
        bits += np.count_nonzero(here & (self.kinds == CHANGE)) * 16
        return (bits + hexamers * 8 * monomer_bits) / 8

    def packed(self, reach: np.ndarray) -> dict[str, Any]:
        held = reach >= 0
        row_of = np.cumsum(held) - 1  # the page numbers its own hexamers

        def on_page(slots: np.ndarray) -> np.ndarray:
            return 6 * row_of[slots // 6] + slots % 6

        here, there = self._sides(reach)
        kept, leaving = here | there, here != there  # leaving: a swap with a hexamer that is left out
        kinds = np.array([KINDS.index(_KIND_OF[kind]) for kind in range(len(_KIND_OF))])[self.kinds]
        kinds[(self.kinds == SITE) & (self.left == SERINE)] = KINDS.index("serine")
        kinds[leaving] = KINDS.index("swap_out")
        monomers, bound, settings = self._state_before()
        columns = {
            "ids": np.flatnonzero(held) + 1,
            "reach": reach[held],
            "firstMonomers": monomers.reshape(-1, 6)[held].ravel(),
            "firstBound": bound[held],
            "firstSettings": settings[held],
            "tickSteps": np.diff(self.ticks[kept], prepend=0),
            "kinds": kinds[kept],
            "slots": on_page(np.where(here, self.slots, self.others)[kept]),
            "partners": on_page(self.others[kept & (kinds == KINDS.index("swap"))]),
            "strangers": np.where(here, self.others, self.slots)[leaving] // 6 + 1,
            "arrivals": _without_lock(np.where(here, self.came, self.left)[leaving]),
            "settings": self.came[kept & (self.kinds == CHANGE)],
        }
        return {name: _column(values) for name, values in columns.items()}

    def _state_before(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The monomer and form in each slot, and each hexamer's binding and variables."""
        start, log = self.state.start, self._earlier
        slots, kinds = log[:, 1] >> 3, log[:, 1] & 7
        monomers = start["slots"] << 3 | start["forms"][start["slots"]]
        swaps = kinds == SWAP
        moves = swaps | (kinds == SITE)
        places = np.column_stack([slots, np.where(swaps, log[:, 2], slots)])
        arrivals = np.column_stack([log[:, 3], np.where(swaps, log[:, 4], log[:, 3])])
        _set_latest(monomers, places[moves].ravel(), arrivals[moves].ravel())
        bound, turns = start["bound"] != FREE, (kinds == BIND) | (kinds == RELEASE)
        _set_latest(bound, slots[turns] // 6, kinds[turns] == BIND)
        settings, changes = np.zeros(len(bound), np.uint16), kinds == CHANGE
        if self.state.variables:
            settings[:] = start["settings"]
        _set_latest(settings, slots[changes] // 6, log[changes, 3])
        return _without_lock(monomers), bound, settings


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
