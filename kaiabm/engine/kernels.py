"""The stages of a tick for the paper's model, with any rules to bind and release, compiled.

Every stage is a Poisson process with one rate for all monomers or hexamers. So a kernel draws how many
events the population has in the tick, and then to whom each happens. Site changes have a rate per form;
they are drawn at the fastest and thinned. The law is that of the agent methods, repeats within a
tick included.

A large population does not fit the processor's cache. The draws are known ahead, so its loops ask for the
memory of an event AHEAD events early. Each also logs, which keeps the loops for small runs free of branches.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..chemistry.kinetics import Kinetics, free_kaia, site_rate, swaps_per_hexamer, tetramers
from ..state.arrays import (
    BIND,
    COMPLEXES,
    FREE,
    KAIB_HELD,
    RELEASE,
    TICK,
    Arrays,
    change_complex,
    log_site_change,
    log_swap,
    ring_code,
)
from ..support.jit import compiled
from .instructions import prefetch
from .stream import U64, bits, fill, pick, poisson, uniform

PHOSPHORYLATE, SHUFFLE, BINDING, RELEASING, CHANGING = range(5)
ALL_STAGES = 0b11111
LARGE = 20_000  # hexamers
AHEAD = 24


@register_jitable
def events_of(tick_key: Any, stage: int, mean: float) -> tuple[int, Any]:
    """How many events a stage has in this tick, and the key of their stream."""
    return poisson(bits(tick_key, 2 * stage), mean), bits(tick_key, 2 * stage + 1)


@register_jitable
def meetings_of(k: Kinetics, tick_key: Any, stage: int, hexamers: int) -> tuple[int, Any]:
    return events_of(
        tick_key, stage, (k.meeting_rate if stage == BINDING else k.release_rate) * k.dt * hexamers
    )


@register_jitable
def later(randoms: np.ndarray, index: int, ahead: int) -> Any:
    return randoms[U64(min(index + ahead, len(randoms) - 1))]


@register_jitable
def _phosphorylate(a: Arrays, k: Kinetics, tick_key: Any, limits: np.ndarray, buffer: np.ndarray) -> None:
    kaia = free_kaia(k, a.tally[COMPLEXES] / len(a.bound))
    fastest = 0.0
    for form in range(4):
        fastest = max(fastest, site_rate(k, form, 0, kaia) + site_rate(k, form, 1, kaia))
    if fastest == 0:
        return
    # 62 random bits below limits[form] flip threonine; else, below limits[8 + form], serine.
    # Locked forms are 4 to 7, whose limits stay 0.
    for form in range(4):
        threonine, serine = site_rate(k, form, 0, kaia), site_rate(k, form, 1, kaia)
        limits[form] = int(threonine / fastest * 2.0**62)
        limits[8 + form] = int((threonine + serine) / fastest * 2.0**62)
    forms = a.forms
    count, key = events_of(tick_key, PHOSPHORYLATE, fastest * k.dt * len(forms))
    for first in range(0, count, len(buffer)):
        randoms = buffer[: fill(buffer, key, first, count)]
        if len(a.tracked) or len(a.bound) > LARGE:
            for index in range(len(randoms)):
                prefetch(forms, pick(later(randoms, index, 2 * AHEAD), len(forms))[0])
                monomer, site = _change_site(forms, limits, randoms[index])
                if len(a.tracked) and site:
                    log_site_change(a, monomer, site)
        else:
            for index in range(len(randoms)):
                _change_site(forms, limits, randoms[index])


@register_jitable
def _change_site(forms: np.ndarray, limits: np.ndarray, random: Any) -> tuple[Any, int]:
    monomer, rest = pick(random, len(forms))
    form, draw = forms[monomer], rest >> U64(2)
    site = 2 * (draw < limits[U64(8) + form]) - (draw < limits[form])
    forms[monomer] = form ^ site
    return np.int64(monomer), site


@register_jitable
def _shuffle(a: Arrays, k: Kinetics, tick_key: Any, buffer: np.ndarray) -> None:
    slots, hexamers = a.slots, len(a.bound)
    if hexamers < 2:
        return
    count, key = events_of(tick_key, SHUFFLE, swaps_per_hexamer(k) * k.dt * hexamers)
    for first in range(0, count, len(buffer)):
        randoms = buffer[: fill(buffer, key, first, count)]
        if len(a.tracked) or hexamers > LARGE:
            for index in range(len(randoms)):
                for slot in _slots_to_swap(hexamers, later(randoms, index, AHEAD)):
                    prefetch(slots, slot)
                one, other = _swap(slots, hexamers, randoms[index])
                if len(a.tracked):
                    log_swap(a, one, other)
        else:
            for index in range(len(randoms)):
                _swap(slots, hexamers, randoms[index])


@register_jitable
def _slots_to_swap(hexamers: int, random: Any) -> tuple[Any, Any]:
    hexamer, rest = pick(random, hexamers)
    position, rest = pick(rest, 6)
    other, _ = pick(rest, 6 * hexamers - 6)
    other += U64(6) * U64(other >= U64(6) * hexamer)  # skip the first hexamer's own slots
    return U64(6) * hexamer + position, other


@register_jitable
def _swap(slots: np.ndarray, hexamers: int, random: Any) -> tuple[Any, Any]:
    slot, other = _slots_to_swap(hexamers, random)
    slots[slot], slots[other] = slots[other], slots[slot]
    return np.int64(slot), np.int64(other)


@register_jitable
def _meet(a: Arrays, k: Kinetics, tick_key: Any, stage: int, tables: np.ndarray, buffer: np.ndarray) -> None:
    hexamers, binding, table = len(a.bound), stage == BINDING, tables[stage - BINDING]
    supply = tetramers(k, hexamers)
    count, key = meetings_of(k, tick_key, stage, hexamers)
    for first in range(0, count, len(buffer)):
        randoms = buffer[: _sift(a, buffer[: fill(buffer, key, first, count)], binding)]
        for index in range(len(randoms)):
            if hexamers > LARGE:
                _prefetch_rings(a, later(randoms, index, AHEAD), later(randoms, index, AHEAD // 3))
            hexamer, rest = pick(randoms[index], hexamers)
            if uniform(rest) < table[ring_code(a, hexamer)] and (a.bound[hexamer] == FREE) == binding:
                if binding and a.tally[KAIB_HELD] >= supply:
                    return
                change_complex(a, np.int64(hexamer), BIND if binding else RELEASE)


@register_jitable
def _sift(a: Arrays, randoms: np.ndarray, binding: bool) -> int:
    """Move the meetings of free hexamers (if `binding`, else of bound ones) to the front, and count them."""
    kept = 0
    for index in range(len(randoms)):
        random = randoms[U64(kept)] = randoms[index]
        kept += (a.bound[pick(random, len(a.bound))[0]] == FREE) == binding
    return kept


@register_jitable
def _prefetch_rings(a: Arrays, far: Any, near: Any) -> None:
    """The slots of one meeting's hexamer, and the forms of an earlier one's, whose slots have arrived."""
    first = U64(6) * pick(far, len(a.bound))[0]
    prefetch(a.slots, first)
    prefetch(a.slots, first + U64(5))
    hexamer = pick(near, len(a.bound))[0]
    prefetch(a.changed, hexamer)
    for position in range(6):
        prefetch(a.forms, U64(a.slots[U64(6) * hexamer + U64(position)]))


def new_scratch() -> np.ndarray:
    return np.zeros(16 + 4096, np.uint64)


@compiled()
def advance(
    arrays: Any,
    kinetics: Any,
    tables: np.ndarray,
    keys: np.ndarray,
    stages: int,
    tick: int,
    scratch: np.ndarray,
) -> tuple[int, int, int]:
    """Run the `stages` (a bit each) of one tick per key, from `tick` on. Returns the counts of T, S and D.

    The first two arguments are Arrays and Kinetics as plain tuples, which Numba takes in much faster.
    `tables` holds the binding and the release probability of each ring; `scratch` is from new_scratch.
    """
    a, k = Arrays(*arrays), Kinetics(*kinetics)
    limits, buffer = scratch[:16], scratch[16:]
    for key in keys:
        tick += 1
        a.tally[TICK] = tick
        if stages >> PHOSPHORYLATE & 1:
            _phosphorylate(a, k, key, limits, buffer)
        if stages >> SHUFFLE & 1:
            _shuffle(a, k, key, buffer)
        for stage in range(BINDING, RELEASING + 1):
            if stages >> stage & 1:
                _meet(a, k, key, stage, tables, buffer)
    return count_forms(a.forms) if stages == ALL_STAGES else (0, 0, 0)


@compiled()
def count_forms(forms: np.ndarray) -> tuple[int, int, int]:
    """The counts of T, S and D."""
    threonines = serines = both = np.int32(0)  # 32-bit sums vectorise twice as wide
    for index in range(len(forms)):
        threonine, serine = np.int32(forms[index] & 1), np.int32(forms[index] >> 1 & 1)
        threonines, serines = np.int32(threonines + threonine), np.int32(serines + serine)
        both = np.int32(both + (threonine & serine))
    return threonines - both, serines - both, both  # type: ignore[return-value]


@compiled(allocates=True)
def list_meetings(
    kinetics: Any, keys: np.ndarray, stage: int, hexamers: int
) -> tuple[np.ndarray, np.ndarray]:
    """The hexamers and uniform draws that `advance` would use, for a rule that Python must call."""
    count, key = meetings_of(Kinetics(*kinetics), keys[0], stage, hexamers)
    chosen, draws = np.empty(count, np.int64), np.empty(count)
    for event in range(count):
        hexamer, rest = pick(bits(key, event), hexamers)
        chosen[event], draws[event] = hexamer, uniform(rest)
    return chosen, draws
