"""The layout of the state, and the operations on it that Python and the kernels share.

Monomers are numbered from 0 and keep their number for life. Slot 6·h + p is position p of hexamer h.

A log record is five int32: tick, slot << 3 | kind, and three fields that depend on the kind.
    site change     -, monomer << 3 | its new form, the site's bit
    swap            the other slot, monomer << 3 | form of the one that came, the same of the one that left
    change          the ring's code, the new setting of its variables, the old one
    monomer change  the monomer's new setting, monomer << 3 | its form, its old setting. If the two are equal,
                    the record only says what a monomer brought with it in the swap just before
    reaction        which reaction, its monomer or -1, how many of the next records are its consequences
    other kinds     the ring's code, -, -
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..chemistry import codes
from ..chemistry.rings import LOCKED, SERINE, THREONINE
from ..chemistry.variables import KAIB

FREE, BOUND, KAIB_GONE = 0, 1, 2  # KAIB_GONE still sequesters KaiA
SITE, SWAP, BIND, RELEASE, KAIB_LEAVES, CHANGE, REACTION, MONOMER_CHANGE = range(8)
TICK, COMPLEXES, LOGGED, RELEASES, SAME_TICK_RELEASES, HELD = range(6)  # the entries of `tally`
KAIB_HELD = HELD + KAIB
UNCHANGED = -1
MOST_RECORDS = 32  # that one event can add to the log
RECORD_FIELDS = 5


class Arrays(NamedTuple):
    forms: np.ndarray  # uint8 per monomer: site bits, and LOCKED
    slots: np.ndarray  # int32 per slot: the monomer in it
    bound: np.ndarray  # uint8 per hexamer: FREE, BOUND or KAIB_GONE
    changed: np.ndarray  # float64 per hexamer: the tick of its last binding or release, or -inf
    tally: np.ndarray  # int64. From HELD on: each pool's molecules in variables, and KaiB's in complexes too
    tracked: np.ndarray  # uint8 per hexamer; empty when nothing is tracked
    places: np.ndarray  # int32 per monomer: its slot; kept only when tracking
    log: np.ndarray  # int32 records, the first LOGGED of them in use
    settings: np.ndarray  # uint16 per hexamer: its variables as one number; empty if the class has none
    resets: np.ndarray  # uint16 [BIND or RELEASE, setting]: the setting after it
    holds: np.ndarray  # int64 [setting, pool]: the molecules held
    monomer_settings: np.ndarray  # uint8 per monomer; these three are as the three above
    monomer_resets: np.ndarray
    monomer_holds: np.ndarray
    reacted: np.ndarray  # int64 per reaction: how often it has happened


@register_jitable
def ring_code(a: Arrays, hexamer: int) -> Any:
    code = np.uint64(0)  # unsigned indices spare Numba the test for negative ones
    for position in range(6):
        form = a.forms[np.uint32(a.slots[np.uint64(6 * np.int64(hexamer) + position)])] & 3
        code |= np.uint64(form) << np.uint64(2 * position)
    return code


@register_jitable(forceinline=True)
def state_code(a: Arrays, hexamer: int, ring: Any) -> int:
    """The hexamer's code, given that of its ring."""
    setting = np.int64(a.settings[hexamer]) if len(a.settings) else np.int64(0)
    code = np.int64(ring) | codes.core_code(np.int64(a.bound[hexamer] != FREE), setting)
    for position in range(6 if len(a.monomer_settings) else 0):
        code |= codes.monomer_code(
            4 * np.int64(a.monomer_settings[a.slots[6 * hexamer + position]]), position
        )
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
        for end in range(2 if len(a.monomer_settings) else 0):
            monomer = left if end else came
            _log_monomer_setting(a, monomer, a.monomer_settings[monomer])


@register_jitable
def _log_monomer_setting(a: Arrays, monomer: int, old: int) -> None:
    slot = a.places[monomer]
    if a.tracked[slot // 6]:
        _record(a, MONOMER_CHANGE, slot, a.monomer_settings[monomer], _tagged(a, monomer), old)


@register_jitable(forceinline=True)
def change_setting(a: Arrays, hexamer: int, setting: int) -> None:
    old = a.settings[hexamer]
    if setting == old:
        return
    a.settings[hexamer] = setting
    for pool in range(a.holds.shape[1]):
        a.tally[HELD + pool] += a.holds[setting, pool] - a.holds[old, pool]
    if len(a.tracked) and a.tracked[hexamer]:
        _record(a, CHANGE, 6 * hexamer, ring_code(a, hexamer), setting, old)


@register_jitable(forceinline=True)
def change_monomer_setting(a: Arrays, monomer: int, setting: int) -> None:
    old = a.monomer_settings[monomer]
    if setting == old:
        return
    a.monomer_settings[monomer] = setting
    for pool in range(a.holds.shape[1]):
        a.tally[HELD + pool] += a.monomer_holds[setting, pool] - a.monomer_holds[old, pool]
    if len(a.tracked):
        _log_monomer_setting(a, monomer, old)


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


@register_jitable(forceinline=True)
def reset_variables(a: Arrays, hexamer: int, kind: int) -> None:
    """What follows BIND or RELEASE, for variables with `reset_on`."""
    if len(a.settings):
        change_setting(a, hexamer, a.resets[kind - BIND, a.settings[hexamer]])
    for position in range(6 if len(a.monomer_settings) else 0):
        monomer = a.slots[6 * hexamer + position]
        change_monomer_setting(a, monomer, a.monomer_resets[kind - BIND, a.monomer_settings[monomer]])


@register_jitable(forceinline=True)
def apply_reaction(a: Arrays, hexamer: int, reaction: int, position: int, old: int, new: int) -> int:
    """Take a hexamer from one code to another, as one event, of the monomer at `position` or UNCHANGED.

    Returns its code afterwards, which is not `new` if a monomer is locked; or -1 if the event cannot occur.
    """
    first = 6 * hexamer
    if (
        position != UNCHANGED
        and (old ^ new) >> 2 * position & 3
        and a.forms[a.slots[first + position]] >= LOCKED
    ):
        return -1
    a.reacted[reaction] += 1
    row, logged = a.tally[LOGGED], len(a.tracked) > 0 and a.tracked[hexamer] > 0
    if logged and position == UNCHANGED:
        _record(a, REACTION, first, reaction, -1, 0)
    elif logged:
        _record(a, REACTION, first + position, reaction, a.slots[first + position], 0)
    if codes.core_of(old ^ new) << codes.BOUND_AT != old ^ new:  # some monomer changes
        for at in (
            range(6) if position == UNCHANGED or codes.bound_of(old ^ new) else range(position, position + 1)
        ):
            monomer, after = a.slots[first + at], codes.type_at(new, at)
            sites = (np.int64(a.forms[monomer]) ^ after) & 3
            if a.forms[monomer] >= LOCKED:
                new ^= sites << 2 * at
            elif not logged:
                a.forms[monomer] ^= sites
            else:
                for site in (THREONINE, SERINE):
                    if sites & site:
                        a.forms[monomer] ^= site
                        log_site_change(a, monomer, site)
            if len(a.monomer_settings):
                change_monomer_setting(a, monomer, after >> 2)
    if codes.bound_of(old ^ new):
        missed = a.tally[SAME_TICK_RELEASES]  # reactions are exact, so they miss no complex
        change_complex(a, hexamer, BIND if codes.bound_of(new) else RELEASE)
        a.tally[SAME_TICK_RELEASES] = missed
    if codes.setting_of(old ^ new):
        change_setting(a, hexamer, codes.setting_of(new))
    if logged:
        a.log[row, 4] = a.tally[LOGGED] - row - 1
    return new
