"""The event log replayed into arrays: a row for each event of each hexamer, with its state after the event.

The log (see arrays.py) holds only what changed. Histories, dwell times and their plots all start from here.
"""

from typing import NamedTuple

import numpy as np

from ..chemistry.rings import RING_FORMS
from ..support.jit import compiled
from .arrays import BIND, CHANGE, FREE, KAIB_LEAVES, MONOMER_CHANGE, REACTION, RELEASE, SITE, SWAP
from .state import State

EVENTS = ("start", "phosphorylate", "dephosphorylate", "swap", "bind", "release", "kaib_leaves", "change")
START, _PHOSPHORYLATE, _DEPHOSPHORYLATE, _SWAP, _BIND, _RELEASE, _KAIB_LEAVES, _CHANGE = range(len(EVENTS))
_FIRST_REACTION = len(EVENTS)

_FIELDS = [
    ("tick", np.int32),
    ("monomer", np.int32),  # this and the next two are ids, counted from 1, or 0 for none
    ("monomer_out", np.int32),
    ("partner", np.int32),
    ("event", np.uint16),  # its place in `event_names`
    ("ring", np.uint16),  # the ring's code
    ("setting", np.uint16),  # of the hexamer's variables
    ("bound", np.bool_),
    ("position", np.uint8),  # of `monomer`
    ("sites", np.uint8),  # the bits of the sites that changed
]
ROW = np.dtype((np.record, np.dtype(_FIELDS, align=True)))  # np.record has attributes without Numba too


class Replay(NamedTuple):
    """The rows of some hexamers, one hexamer after the other, each in the order of its events."""

    hexamers: np.ndarray  # their indices
    counts: np.ndarray  # how many rows each has
    rows: np.ndarray  # of dtype ROW
    monomer_settings: np.ndarray  # [row, position]; it has no rows if the monomers have no variables
    causes: np.ndarray  # [event, event]: whether the first was seen to include the second

    @property
    def ids(self) -> np.ndarray:
        """The hexamer's id for each row."""
        return np.repeat(self.hexamers + 1, self.counts)


def event_names(state: State) -> tuple[str, ...]:
    """The built-in events, and then the mechanism's reactions."""
    return (*EVENTS, *state.reactions)


def replay(state: State, hexamers: np.ndarray, listed: np.ndarray | None = None) -> Replay:
    """The rows of these tracked hexamers. `listed` says for each event name whether it gets rows."""
    kinds = len(event_names(state))
    listed = np.ones(kinds, bool) if listed is None else listed
    wanted, causes = np.zeros(state.size, bool), np.zeros((kinds, len(EVENTS)), bool)
    wanted[hexamers] = True

    def fill(next_row: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
        now, members = _first_rows(state)
        rows, settings = np.empty(size, ROW), np.empty((size if len(members) else 0, 6), np.uint16)
        if listed[START]:
            for target, source in ((rows, now), (settings, members)):
                if len(target):
                    target[next_row[hexamers]] = source[hexamers]
            next_row[hexamers] += 1
        _replay(state.records, wanted, listed, now, members, next_row, rows, settings, causes)
        return rows, settings

    counts = np.zeros(state.size, np.int64)
    fill(counts, 0)  # the first pass only counts
    return Replay(hexamers, counts[hexamers], *fill(np.cumsum(counts) - counts, counts.sum()), causes)


def _first_rows(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Each hexamer's row, and the settings of its monomers, when tracking began."""
    start, rows = state.start, np.zeros(state.size, ROW)
    members = start["slots"].reshape(-1, 6)
    rows["ring"] = (start["forms"][members] & 3) @ 4 ** np.arange(RING_FORMS.shape[1])
    rows["bound"] = start["bound"] != FREE
    if state.variables:
        rows["setting"] = start["settings"]
    if state.monomer_variables:
        return rows, start["monomer_settings"][members].astype(np.uint16)
    return rows, np.empty((0, 6), np.uint16)


@compiled()
def _replay(
    log: np.ndarray,
    wanted: np.ndarray,
    listed: np.ndarray,
    now: np.ndarray,
    members: np.ndarray,
    next_row: np.ndarray,
    rows: np.ndarray,
    settings: np.ndarray,
    causes: np.ndarray,
) -> None:
    """Apply each record to its hexamer's row in `now` and `members`, and copy those to `rows` and `settings`.

    A record that only completes an event, such as the consequence of a reaction, amends that event's row.
    """
    consequences = 0
    for record in range(len(log)):
        kind, first, second, third = log[record, 1] & 7, log[record, 2], log[record, 3], log[record, 4]
        amends = consequences > 0 or (kind == MONOMER_CHANGE and first == third)
        consequences = third if kind == REACTION else max(0, consequences - 1)
        slot = log[record, 1] >> 3
        for side in range(2 if kind == SWAP else 1):
            if side:
                slot, first, second, third = first, slot, third, second
            hexamer = np.uint32(slot) // np.uint32(6)  # unsigned division is several times as fast
            if not wanted[hexamer]:
                continue
            row, position, event = now[hexamer], slot % 6, _event(kind, first, second, third)
            if not amends:
                row.tick, row.event, row.position = log[record, 0], event, position
                row.monomer = row.monomer_out = row.partner = row.sites = 0
                if kind == REACTION:
                    row.monomer = second + 1
                elif kind in (SITE, SWAP, MONOMER_CHANGE):
                    row.monomer = (second >> 3) + 1
                next_row[hexamer] += listed[event]
            elif row.event >= _FIRST_REACTION:
                causes[row.event, event] = True

            if kind in (SITE, SWAP):
                row.ring = row.ring & ~(3 << 2 * position) | (second & 3) << 2 * position
            if kind == SITE:
                row.sites |= third
            elif kind == SWAP:
                row.monomer_out, row.partner = (third >> 3) + 1, first // 6 + 1
            elif kind in (BIND, RELEASE):
                row.bound = kind == BIND
            elif kind == CHANGE:
                row.setting = second
            elif kind == MONOMER_CHANGE:
                members[hexamer, position] = first

            if len(rows) and listed[row.event]:
                rows[next_row[hexamer] - 1] = row
                for place in range(6 if len(settings) else 0):
                    settings[next_row[hexamer] - 1, place] = members[hexamer, place]


@compiled()
def _event(kind: int, first: int, second: int, third: int) -> int:
    """The place among `event_names` of a log record."""
    if kind == SITE:
        return _PHOSPHORYLATE if second & third else _DEPHOSPHORYLATE
    if kind == REACTION:
        return _FIRST_REACTION + first
    if kind == SWAP:
        return _SWAP
    if kind == BIND:
        return _BIND
    if kind == RELEASE:
        return _RELEASE
    return _KAIB_LEAVES if kind == KAIB_LEAVES else _CHANGE
