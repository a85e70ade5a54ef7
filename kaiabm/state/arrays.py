"""The layout of the state, and the operations on it that Python and the kernels share.

Monomers are numbered from 0 and keep their number for life. Slot 6·h + p is position p of hexamer h.

A log record is five int32: tick, slot << 3 | kind, and three fields that depend on the kind.
    site change   -, monomer << 3 | its new form, the site's bit
    swap          the other slot, monomer << 3 | form of the one that came, the same of the one that left
    change        the ring's code, the new setting of its variables, the old one
    other kinds   the ring's code, -, -
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

FREE, BOUND, KAIB_GONE = 0, 1, 2  # KAIB_GONE still sequesters KaiA
SITE, SWAP, BIND, RELEASE, KAIB_LEAVES, CHANGE = range(6)
TALLIES = TICK, COMPLEXES, KAIB_HELD, LOGGED, RELEASES, SAME_TICK_RELEASES = range(6)
RECORD_FIELDS = 5


class Arrays(NamedTuple):
    forms: np.ndarray  # uint8 per monomer: site bits, and LOCKED
    slots: np.ndarray  # int32 per slot: the monomer in it
    bound: np.ndarray  # uint8 per hexamer: FREE, BOUND or KAIB_GONE
    changed: np.ndarray  # float64 per hexamer: the tick of its last binding or release, or -inf
    tally: np.ndarray  # int64 for each of TALLIES; TICK stamps events
    tracked: np.ndarray  # uint8 per hexamer; empty when nothing is tracked
    places: np.ndarray  # int32 per monomer: its slot; kept only when tracking
    log: np.ndarray  # int32 records, the first LOGGED of them in use
    settings: np.ndarray  # uint16 per hexamer: its variables as one number; empty if the class has none
    resets: np.ndarray  # uint16 [BIND or RELEASE, setting]: the setting after it


@register_jitable
def ring_code(a: Arrays, hexamer: int) -> Any:
    code = np.uint64(0)  # unsigned indices spare Numba the test for negative ones
    for position in range(6):
        form = a.forms[np.uint32(a.slots[np.uint64(6 * np.int64(hexamer) + position)])] & 3
        code |= np.uint64(form) << np.uint64(2 * position)
    return code


@register_jitable
def _record(a: Arrays, kind: int, slot: int, first: int, second: int, third: int) -> None:
    row = a.tally[LOGGED]
    if row >= len(a.log):
        raise MemoryError("the event log overflowed")
    a.log[row, 0] = a.tally[TICK]
    a.log[row, 1] = slot << 3 | kind
    a.log[row, 2] = first
    a.log[row, 3] = second
    a.log[row, 4] = third
    a.tally[LOGGED] = row + 1


@register_jitable
def _tagged(a: Arrays, monomer: int) -> int:
    return monomer << 3 | np.int32(a.forms[monomer])  # type: ignore[return-value]


@register_jitable
def log_site_change(a: Arrays, monomer: int, site: int) -> None:
    slot = a.places[monomer]
    if a.tracked[slot // 6]:
        _record(a, SITE, slot, 0, _tagged(a, monomer), site)


@register_jitable
def log_swap(a: Arrays, slot: int, other: int) -> None:
    came, left = a.slots[slot], a.slots[other]
    a.places[came], a.places[left] = slot, other
    if a.tracked[slot // 6] or a.tracked[other // 6]:
        _record(a, SWAP, slot, other, _tagged(a, came), _tagged(a, left))


@register_jitable
def change_setting(a: Arrays, hexamer: int, setting: int) -> None:
    old = a.settings[hexamer]
    a.settings[hexamer] = setting
    if setting != old and len(a.tracked) and a.tracked[hexamer]:
        _record(a, CHANGE, 6 * hexamer, ring_code(a, hexamer), setting, old)


@register_jitable
def change_complex(a: Arrays, hexamer: int, kind: int) -> None:
    """Apply BIND to a free hexamer, RELEASE to a bound one, or KAIB_LEAVES to one that holds KaiB."""
    if kind == BIND:
        a.tally[KAIB_HELD] += 1
    elif a.bound[hexamer] == BOUND:
        a.tally[KAIB_HELD] -= 1
    if kind == KAIB_LEAVES:
        a.bound[hexamer] = KAIB_GONE
    else:
        a.bound[hexamer] = BOUND if kind == BIND else FREE
        a.tally[COMPLEXES] += 1 if kind == BIND else -1
        if kind == RELEASE:
            a.tally[RELEASES] += 1
            a.tally[SAME_TICK_RELEASES] += a.changed[hexamer] == a.tally[TICK]
        a.changed[hexamer] = a.tally[TICK]
    if len(a.tracked) and a.tracked[hexamer]:
        _record(a, kind, 6 * hexamer, ring_code(a, hexamer), 0, 0)
    if len(a.settings) and kind != KAIB_LEAVES:
        change_setting(a, hexamer, a.resets[kind - BIND, a.settings[hexamer]])
