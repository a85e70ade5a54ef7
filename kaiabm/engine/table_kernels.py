"""The stages of a tick for any tabulated mechanism, compiled.

Each hexamer's state is kept current as one number, its code (see chemistry/codes.py).
Events are drawn at the fastest rate that any state has, and thinned by that of the
state they meet. Which events happen depends on the laws' answers alone, not on how their tables are laid out.

`held` is the sum of `kaia_held` over all hexamers. It is kept current within a stage too: where the stage's
own events sequester KaiA, a value from the start of the tick would lengthen the period by over 1 %.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..chemistry import codes
from ..chemistry.kinetics import Kinetics, averaged, free_amount, occupancy, swaps_per_hexamer, tetramers
from ..chemistry.rings import LOCKED
from ..chemistry.variables import HEXAMER, MONOMER, at_level, setting_count
from ..compiler.mechanism import Mechanism
from ..laws import LAWS
from ..state.arrays import (
    BIND,
    COMPLEXES,
    FREE,
    KAIB_HELD,
    RELEASE,
    TICK,
    Arrays,
    change_complex,
    change_setting,
    log_site_change,
    log_swap,
    reset_variables,
    ring_code,
    state_code,
)
from ..support.jit import compiled
from .instructions import prefetch
from .kernels import (
    AHEAD,
    ALL_STAGES,
    BINDING,
    CHANGING,
    LARGE,
    PHOSPHORYLATE,
    RELEASING,
    SHUFFLE,
    count_forms,
    events_of,
    later,
    meetings_of,
)
from .lookup import lookup_of, ring_row
from .stream import U64, bits, fill, pick, uniform

SITE_RATE, AFFINITY, HELD, CONSENT, TO_BIND, TO_RELEASE, TRANSITIONS = range(len(LAWS))
_RING = U64(codes.RING_MASK)
_FIRST = U64(0)
_CONSENT_STREAM = 10


class Packed(NamedTuple):
    """All tables in flat arrays. A law's answers without KaiA are followed by those with it."""

    site_rows: np.ndarray  # per ring code and position: where site_rate's answers start, but for `rest`
    ring: np.ndarray  # [law, ring code]: likewise for the other laws
    rest: np.ndarray  # [law, 2 · setting + bound]: what to add
    values: np.ndarray
    targets: np.ndarray  # [setting, value of a variable]: the setting after that change
    ceilings: np.ndarray  # see Mechanism
    lowest_affinity: float
    highest_affinity: float
    own_held: bool
    own_consent: bool
    # Monomers with variables make too many rings to list. `ring` then has only the size of each law's row,
    # and this finds the row. Otherwise it is None, and Numba compiles a kernel that never looks at it.
    lookup: Any


def pack(mechanism: Mechanism) -> tuple[Any, ...]:
    tables = [mechanism.tables[law] for law in LAWS]
    starts = np.cumsum([0, *(table.values.size for table in tables)])
    by_lookup = bool(at_level(mechanism.variables, MONOMER))
    rows = [np.ones((1, 1), np.uint32) if by_lookup else table.ring_axis.by_ring for table in tables]
    rings = [row * np.uint32(table.values[0].size) for row, table in zip(rows, tables, strict=True)]
    rests = [
        start + t.core_rows.ravel() * t.values[0, 0].size for start, t in zip(starts, tables, strict=False)
    ]
    settings, codings = np.arange(setting_count(mechanism.variables)), at_level(mechanism.variables, HEXAMER)
    targets = [
        coding.changed(settings, at) for coding in codings.values() for at in range(len(coding.values))
    ]
    packed = Packed(
        rings[SITE_RATE].ravel(),
        np.array([rows[:, 0] for rows in rings], np.uint32),
        np.array(rests, np.uint32),
        np.concatenate([table.values.ravel() for table in tables]),
        np.array(targets, np.uint16).reshape(-1, len(settings)).T.copy(),
        mechanism.ceilings,
        *mechanism.affinities,
        "kaia_held" in mechanism.replaced,
        "exchange_probability" in mechanism.replaced,
        lookup_of([table.ring_axis for table in tables]) if by_lookup else None,
    )
    return tuple(packed)


@register_jitable(forceinline=True)
def _entry_by(lookup: Any, m: Packed, law: int, number: Any, position: Any) -> Any:
    if lookup is not None:
        row = ring_row(lookup, law, np.int64(number), np.int64(position))
        return U64(row) * U64(m.ring[law, 0]) + U64(m.rest[law, codes.core_of(np.int64(number))])
    ring = (
        m.site_rows[U64(6) * (number & _RING) + position] if law == SITE_RATE else m.ring[law, number & _RING]
    )
    return U64(ring) + U64(m.rest[law, number >> U64(codes.BOUND_AT)])


@register_jitable(forceinline=True)
def _entry(m: Packed, law: int, number: Any, position: Any) -> Any:
    return _entry_by(m.lookup, m, law, number, position)


@register_jitable
def _occupancy(m: Packed, k: Kinetics, kaia: float, number: Any) -> float:
    if m.lowest_affinity == m.highest_affinity:
        return occupancy(k, kaia, m.lowest_affinity)
    return occupancy(k, kaia, m.values[_entry(m, AFFINITY, number, _FIRST)])


@register_jitable
def _answer(m: Packed, k: Kinetics, kaia: float, law: int, number: Any) -> float:
    entry = _entry(m, law, number, _FIRST)
    return averaged(m.values[entry], m.values[entry + U64(1)], _occupancy(m, k, kaia, number))


@register_jitable
def _fastest(m: Packed, k: Kinetics, least_kaia: float, most_kaia: float, row: int) -> float:
    fastest, last = 0.0, m.ceilings.shape[1] - 1
    for share in (occupancy(k, least_kaia, m.lowest_affinity), occupancy(k, most_kaia, m.highest_affinity)):
        place = share * last
        below = min(int(place), last - 1)
        fastest = max(fastest, averaged(m.ceilings[row, below], m.ceilings[row, below + 1], place - below))
    return fastest


@register_jitable
def _held(m: Packed, number: Any) -> float:
    return m.values[_entry(m, HELD, U64(number), _FIRST)]


@register_jitable
def _all_held(a: Arrays, k: Kinetics, m: Packed, numbers: np.ndarray) -> float:
    if not m.own_held:
        return k.kaia_per_complex * a.tally[COMPLEXES]
    total = 0.0
    for hexamer in range(len(numbers)):
        total += _held(m, numbers[hexamer])
    return total


@register_jitable
def _free(k: Kinetics, numbers: np.ndarray, held: float) -> float:
    return free_amount(k.kaia, held / len(numbers))


@register_jitable(forceinline=True)
def _renumber(a: Arrays, numbers: np.ndarray, hexamer: Any, ring: Any) -> None:
    numbers[hexamer] = state_code(a, np.int64(hexamer), ring)


@register_jitable
def _phosphorylate(a: Arrays, k: Kinetics, m: Packed, numbers: Any, tick_key: Any, buffer: Any) -> None:
    held = _all_held(a, k, m, numbers)
    kaia = _free(k, numbers, held)
    fastest = _fastest(m, k, 0.0, k.kaia, 0) if m.own_held else _fastest(m, k, kaia, kaia, 0)
    count, key = events_of(tick_key, PHOSPHORYLATE, fastest * k.dt * len(a.slots))
    if m.own_held:  # KaiA is brought up to date between batches, so that an event need not wait for the last
        buffer = buffer[: 1 + len(numbers) // 64]
    for first in range(0, count, len(buffer)):
        randoms = buffer[: fill(buffer, key, first, count)]
        if m.own_held or len(a.tracked) or len(numbers) > LARGE:  # keeps the other loop free of branches
            for index in range(len(randoms)):
                if len(numbers) > LARGE:
                    _prefetch_monomers(
                        a, numbers, later(randoms, index, AHEAD), later(randoms, index, AHEAD // 2)
                    )
                hexamer, _ = pick(randoms[index], len(numbers))
                before = _held(m, numbers[hexamer])
                monomer, site = _change_site(a, k, m, numbers, kaia, fastest, randoms[index])
                held += _held(m, numbers[hexamer]) - before
                if len(a.tracked) and site:
                    log_site_change(a, monomer, site)
            kaia = _free(k, numbers, held)
        else:
            for index in range(len(randoms)):
                _change_site(a, k, m, numbers, kaia, fastest, randoms[index])


@register_jitable
def _prefetch_monomers(a: Arrays, numbers: Any, far: Any, near: Any) -> None:
    """The slot of one event's monomer, and the form of an earlier one's, whose slot has arrived."""
    prefetch(numbers, pick(far, len(numbers))[0])
    prefetch(a.slots, pick(far, len(a.slots))[0])
    prefetch(a.forms, U64(a.slots[pick(near, len(a.slots))[0]]))


@register_jitable(forceinline=True)
def _change_site(
    a: Arrays, k: Kinetics, m: Packed, numbers: Any, kaia: float, fastest: float, random: Any
) -> tuple[Any, Any]:
    hexamer, rest = pick(random, len(numbers))
    position, rest = pick(rest, 6)
    number, monomer = U64(numbers[hexamer]), np.uint32(a.slots[U64(6) * hexamer + position])
    entry = _entry(m, SITE_RATE, number, position)
    share, draw, form = _occupancy(m, k, kaia, number), uniform(rest) * fastest, a.forms[monomer]
    threonine = averaged(m.values[entry], m.values[entry + U64(2)], share)
    serine = averaged(m.values[entry + U64(1)], m.values[entry + U64(3)], share)
    # Arithmetic in place of branches, which the processor could not predict: 1 is threonine, 2 serine.
    site = U64((2 * (draw < threonine + serine) - (draw < threonine)) * (form < LOCKED))
    a.forms[monomer] = form ^ site
    numbers[hexamer] = number ^ site << U64(2) * position
    return np.int64(monomer), np.int64(site)


@register_jitable
def _partners(hexamers: int, random: Any) -> tuple[Any, Any]:
    """Two hexamers, each with a position."""
    one, rest = pick(random, hexamers)
    position, rest = pick(rest, 6)
    other, rest = pick(rest, hexamers - 1)
    other_position, _ = pick(rest, 6)
    return (one, position), (other + U64(other >= one), other_position)


@register_jitable
def _shuffle(a: Arrays, k: Kinetics, m: Packed, numbers: Any, tick_key: Any, buffer: Any) -> None:
    hexamers, slots = len(numbers), a.slots
    if hexamers < 2:
        return
    count, key = events_of(tick_key, SHUFFLE, swaps_per_hexamer(k) * k.dt * hexamers)
    kaia = _free(k, numbers, _all_held(a, k, m, numbers)) if m.own_consent else 0.0
    consent_key = bits(tick_key, _CONSENT_STREAM)
    for first in range(0, count, len(buffer)):
        randoms = buffer[: fill(buffer, key, first, count)]
        for index in range(len(randoms)):
            if hexamers > LARGE:
                for hexamer, position in _partners(hexamers, later(randoms, index, AHEAD)):
                    prefetch(numbers, hexamer)
                    prefetch(slots, U64(6) * hexamer + position)
            (one, position), (other, other_position) = _partners(hexamers, randoms[index])
            number, other_number = U64(numbers[one]), U64(numbers[other])
            happens = U64(1)
            if m.own_consent:
                consent = _answer(m, k, kaia, CONSENT, number) * _answer(m, k, kaia, CONSENT, other_number)
                happens = U64(uniform(bits(consent_key, first + index)) < consent)
            # A swap that is refused exchanges no bits, which is quicker than a branch.
            shift, other_shift = U64(2) * position, U64(2) * other_position
            bits_apart = ((number >> shift ^ other_number >> other_shift) & U64(3)) * happens
            numbers[one], numbers[other] = (
                number ^ bits_apart << shift,
                other_number ^ bits_apart << other_shift,
            )
            slot, other_slot = U64(6) * one + position, U64(6) * other + other_position
            ids_apart = (slots[slot] ^ slots[other_slot]) * np.int32(happens)
            slots[slot], slots[other_slot] = slots[slot] ^ ids_apart, slots[other_slot] ^ ids_apart
            _carry_variables(m.lookup, a, numbers, one, other)
            if len(a.tracked) and happens:
                log_swap(a, np.int64(slot), np.int64(other_slot))


@register_jitable(forceinline=True)
def _carry_variables(lookup: Any, a: Arrays, numbers: Any, one: Any, other: Any) -> None:
    if lookup is not None:
        for hexamer in (one, other):
            _renumber(a, numbers, hexamer, U64(numbers[hexamer]) & _RING)


@register_jitable
def _meet(a: Arrays, k: Kinetics, m: Packed, numbers: Any, held: float, tick_key: Any, stage: int) -> float:
    binding, supply = stage == BINDING, tetramers(k, len(numbers))
    law, kaia = TO_BIND if binding else TO_RELEASE, _free(k, numbers, held)
    count, key = meetings_of(k, tick_key, stage, len(numbers))
    for event in range(count):
        hexamer, rest = pick(bits(key, event), len(numbers))
        number = U64(numbers[hexamer])
        if uniform(rest) < _answer(m, k, kaia, law, number) * ((a.bound[hexamer] == FREE) == binding):
            if binding and a.tally[KAIB_HELD] >= supply:
                break
            change_complex(a, np.int64(hexamer), BIND if binding else RELEASE)
            reset_variables(a, np.int64(hexamer), BIND if binding else RELEASE)
            _renumber(a, numbers, hexamer, number & _RING)
            held += _held(m, numbers[hexamer]) - _held(m, number)
            kaia = _free(k, numbers, held)
    return held


@register_jitable
def _change_variables(a: Arrays, k: Kinetics, m: Packed, numbers: Any, held: float, tick_key: Any) -> None:
    fastest, changes = _fastest(m, k, 0.0, k.kaia, 1), U64(m.targets.shape[1])
    count, key = events_of(tick_key, CHANGING, fastest * k.dt * len(numbers))
    for event in range(count):
        hexamer, rest = pick(bits(key, event), len(numbers))
        number = U64(numbers[hexamer])
        entry, share = (
            _entry(m, TRANSITIONS, number, _FIRST),
            _occupancy(m, k, _free(k, numbers, held), number),
        )
        draw = uniform(rest) * fastest
        for change in range(changes):
            draw -= averaged(m.values[entry + U64(change)], m.values[entry + changes + U64(change)], share)
            if draw < 0:
                change_setting(a, np.int64(hexamer), m.targets[codes.setting_of(np.int64(number)), change])
                _renumber(a, numbers, hexamer, number & _RING)
                held += _held(m, numbers[hexamer]) - _held(m, number)
                break


@compiled()
def advance(
    arrays: Any,
    kinetics: Any,
    packed: Any,
    numbers: np.ndarray,
    stale: bool,
    keys: np.ndarray,
    stages: int,
    tick: int,
    buffer: np.ndarray,
) -> tuple[int, int, int, float]:
    """As kernels.advance, and the mean of `kaia_held` follows the counts.

    `numbers` holds the hexamers' states, unless it is `stale`.
    """
    a, k, m = Arrays(*arrays), Kinetics(*kinetics), Packed(*packed)
    if stale:
        for hexamer in range(len(numbers)):
            _renumber(a, numbers, hexamer, ring_code(a, hexamer))
    for key in keys:
        tick += 1
        a.tally[TICK] = tick
        if stages >> PHOSPHORYLATE & 1:
            _phosphorylate(a, k, m, numbers, key, buffer)
        if stages >> SHUFFLE & 1:
            _shuffle(a, k, m, numbers, key, buffer)
        held = _all_held(a, k, m, numbers) if stages >> BINDING else 0.0
        for stage in range(BINDING, RELEASING + 1):
            if stages >> stage & 1:
                held = _meet(a, k, m, numbers, held, key, stage)
        if stages >> CHANGING & 1:
            _change_variables(a, k, m, numbers, held, key)
    if stages != ALL_STAGES:
        return 0, 0, 0, 0.0
    t, s, d = count_forms(a.forms)
    return t, s, d, _all_held(a, k, m, numbers) / len(numbers)
