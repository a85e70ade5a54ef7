"""The stages of a tick over the whole population, compiled.

Every stage is a Poisson process with one rate for all monomers or hexamers. So a kernel draws how many
events the population has in the tick, and then to whom each happens. Site changes have a rate per form;
they are drawn at the fastest and thinned. The law is that of the agent methods, repeats within a tick included.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..arrays import (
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
from ..jit import compiled
from ..kinetics import Kinetics, free_kaia, site_rate, swaps_per_hexamer, tetramers
from .stream import U64, bits, pick, poisson, uniform

PHOSPHORYLATE, SHUFFLE, BINDING, RELEASING = range(4)
ALL_STAGES = 0b1111


@register_jitable
def _events(tick_key: Any, stage: int, mean: float) -> tuple[int, Any]:
    """How many events a stage has in this tick, and the key of their stream."""
    return poisson(bits(tick_key, 2 * stage), mean), bits(tick_key, 2 * stage + 1)


@register_jitable
def _meetings(k: Kinetics, tick_key: Any, stage: int, hexamers: int) -> tuple[int, Any]:
    return _events(tick_key, stage, (k.meeting_rate if stage == BINDING else k.release_rate) * k.dt * hexamers)


@register_jitable
def _phosphorylate(a: Arrays, k: Kinetics, tick_key: Any, limits: np.ndarray) -> None:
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
    forms, tracking = a.forms, len(a.tracked) > 0
    count, key = _events(tick_key, PHOSPHORYLATE, fastest * k.dt * len(forms))
    for event in range(count):
        monomer, rest = pick(bits(key, event), len(forms))
        form, draw = forms[monomer], np.int64(rest >> U64(2))
        site = 2 * (draw < limits[8 + form]) - (draw < limits[form])
        forms[monomer] = form ^ site
        if tracking and site:
            log_site_change(a, np.int64(monomer), site)  # type: ignore[arg-type]


@register_jitable
def _shuffle(a: Arrays, k: Kinetics, tick_key: Any) -> None:
    slots, hexamers, tracking = a.slots, len(a.bound), len(a.tracked) > 0
    if hexamers < 2:
        return
    count, key = _events(tick_key, SHUFFLE, swaps_per_hexamer(k) * k.dt * hexamers)
    for event in range(count):
        slot, rest = pick(bits(key, event), len(slots))
        other, _ = pick(rest, len(slots) - 6)
        other += U64(6) * U64(other >= slot - slot % U64(6))  # skip the first hexamer's own slots
        slots[slot], slots[other] = slots[other], slots[slot]
        if tracking:
            log_swap(a, np.int64(slot), np.int64(other))  # type: ignore[arg-type]


@register_jitable
def _meet(a: Arrays, k: Kinetics, tick_key: Any, stage: int, tables: np.ndarray) -> None:
    hexamers, binding = len(a.bound), stage == BINDING
    supply = tetramers(k, hexamers)
    count, key = _meetings(k, tick_key, stage, hexamers)
    for event in range(count):
        chosen, rest = pick(bits(key, event), hexamers)
        hexamer: Any = np.int64(chosen)
        if (a.bound[chosen] == FREE) == binding and uniform(rest) < tables[stage - BINDING, ring_code(a, hexamer)]:
            if binding and a.tally[KAIB_HELD] >= supply:
                return
            change_complex(a, hexamer, BIND if binding else RELEASE)


@compiled()
def advance(
    arrays: Any, kinetics: Any, tables: np.ndarray, keys: np.ndarray, stages: int, tick: int, limits: np.ndarray
) -> tuple[int, int, int]:
    """Run the `stages` (a bit each) of one tick per key, from `tick` on. Returns the counts of T, S and D.

    The first two arguments are Arrays and Kinetics as plain tuples, which Numba takes in much faster.
    `tables` holds the binding and the release probability of each ring; `limits` is scratch, 16 zeros.
    """
    a, k = Arrays(*arrays), Kinetics(*kinetics)
    for key in keys:
        tick += 1
        a.tally[TICK] = tick
        if stages >> PHOSPHORYLATE & 1:
            _phosphorylate(a, k, key, limits)
        if stages >> SHUFFLE & 1:
            _shuffle(a, k, key)
        for stage in range(BINDING, RELEASING + 1):
            if stages >> stage & 1:
                _meet(a, k, key, stage, tables)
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
def list_meetings(kinetics: Any, keys: np.ndarray, stage: int, hexamers: int) -> tuple[np.ndarray, np.ndarray]:
    """The hexamers and uniform draws that `advance` would use, for a rule that Python must call."""
    count, key = _meetings(Kinetics(*kinetics), keys[0], stage, hexamers)
    chosen, draws = np.empty(count, np.int64), np.empty(count)
    for event in range(count):
        hexamer, rest = pick(bits(key, event), hexamers)
        chosen[event], draws[event] = hexamer, uniform(rest)
    return chosen, draws
