"""The reaction stage, compiled: Gillespie's direct method over the whole population.

reactions.react is the same method in plain Python. Here each channel (see reaction_tables.py) has a sum tree
over the hexamers, so a change in a pool changes one factor and touches no hexamer. All that is kept between
events follows from the hexamers' states alone, so a run is the same however it is split, saved or tracked.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..chemistry.codes import core_of
from ..chemistry.kinetics import free_amount, saturation, whole_molecules
from ..chemistry.variables import KAIA, KAIB
from ..compiler.mechanism import Mechanism
from ..reactions import Effects, after, demand_factor
from ..state import arrays as layout
from ..state.arrays import (
    LOGGED,
    MOST_RECORDS,
    TICK,
    UNCHANGED,
    Arrays,
    apply_reaction,
    ring_code,
    state_code,
)
from ..support.jit import compiled
from . import sum_tree
from .instructions import prefetch
from .lookup import ring_row
from .reaction_tables import (
    AFFINITY,
    ALWAYS,
    CORES,
    FIRST_CELL,
    FIRST_EVENT,
    HELD,
    POSITIONS,
    WIDTH,
    WITH_KAIA,
    ReactionTables,
)
from .stream import U64, bits, uniform

_STREAM = 12  # of a tick's key; the other stages have those below
DRAWS, KAIA_HELD = range(2)


class Work(NamedTuple):
    """The conditions, and what the kernel keeps between calls under them."""

    totals: np.ndarray  # of each pool, per hexamer
    concentration: float
    half_saturation: float
    lowest_affinity: float
    highest_affinity: float
    dt: float
    parts: float  # of a molecule. The KaiA held is summed in whole ones, so that no rounding builds up
    seen: np.ndarray  # per hexamer: the code for which the trees hold its rates, or -1
    trees: np.ndarray
    levels: np.ndarray
    channel_rates: np.ndarray
    counters: np.ndarray  # the DRAWS of random numbers in this tick, which is new if none; and KAIA_HELD
    hours: np.ndarray  # one number: how far the tick has come
    proposed: np.ndarray  # per reaction: how many events, whether or not they occurred


def new_work(mechanism: Mechanism, r: ReactionTables, proposed: np.ndarray) -> Work:
    params = mechanism.params
    most_held = params.hexamers * (1 + mechanism.tables["kaia_held"].values.max())
    return Work(
        np.array(list(mechanism.pools.values()), float),
        *(params.concentration, params.kaia_half_saturation, *mechanism.affinities, params.dt),
        2.0 ** (62 - math.frexp(most_held)[1]),
        np.full(params.hexamers, -1),
        *sum_tree.new_trees(len(r.channels), params.hexamers),
        *(np.zeros(len(r.channels)), np.zeros(2, np.int64), np.zeros(1), proposed),
    )


@register_jitable(forceinline=True)
def _cell(r: ReactionTables, term: int, code: int, position: int) -> int:
    core = np.int64(r.core_rows[U64(term), U64(core_of(code))])
    return ring_row(r.lookup, term, code, position) * r.terms[U64(term), CORES] + core


@register_jitable(forceinline=True)
def _sum(r: ReactionTables, term: int, cell: int) -> float:
    return r.sums[U64(r.terms[U64(term), FIRST_CELL] + cell)]


@register_jitable(forceinline=True)
def _law(r: ReactionTables, law: int, code: int) -> float:
    return _sum(r, len(r.terms) + law, _cell(r, len(r.terms) + law, code, 0))


@register_jitable(forceinline=True)
def _refresh(r: ReactionTables, w: Work, hexamer: int, code: int, with_sums: bool) -> None:
    """Bring a hexamer's leaves, and the KaiA held, up to date with its new code."""
    old, w.seen[U64(hexamer)] = w.seen[U64(hexamer)], code
    before, held = _law(r, HELD, old) if old >= 0 else 0.0, _law(r, HELD, code)
    w.counters[KAIA_HELD] += np.int64(held * w.parts) - np.int64(before * w.parts)
    for channel in range(len(r.channels)):
        total = 0.0
        for term in range(r.first_terms[channel], r.first_terms[channel + 1]):
            if r.terms[U64(term), POSITIONS] == 1:
                total += _sum(r, term, _cell(r, term, code, 0))
            else:
                for position in range(6):
                    total += _sum(r, term, _cell(r, term, code, position))
        if w.trees[channel, U64(hexamer)] != total:
            w.trees[channel, U64(hexamer)] = total
            if with_sums:
                sum_tree.sum_above(w.trees, w.levels, channel, hexamer)


@register_jitable
def _catch_up(r: ReactionTables, w: Work, states: np.ndarray) -> None:
    """With what the other stages did."""
    changed, mask = False, r.mask | -1 << 63  # the sign tells a hexamer that was never seen
    for hexamer in range(len(states)):
        code = np.int64(states[hexamer])
        if (code ^ w.seen[hexamer]) & mask:
            changed = True
            _refresh(r, w, hexamer, code, False)
    if changed:
        sum_tree.sum_all(w.trees, w.levels)


@register_jitable(forceinline=True)
def _share_of_time(w: Work, part: int, free_kaia: float, affinity: float) -> float:
    """For which KaiA is on a hexamer, if `part` is WITH_KAIA, or else off it."""
    occupancy = saturation(affinity * free_kaia, w.half_saturation)
    return occupancy if part == WITH_KAIA else 1 - occupancy


@register_jitable(forceinline=True)
def _most_time(w: Work, part: int, free_kaia: float) -> float:
    """The highest `_share_of_time` of any hexamer. Events are proposed at that, and then thinned."""
    return _share_of_time(w, part, free_kaia, w.highest_affinity if part == WITH_KAIA else w.lowest_affinity)


@register_jitable(forceinline=True)
def _total_rate(tally: Any, r: ReactionTables, w: Work, kaia_held: float, free_kaia: float) -> float:
    """Fills `channel_rates`."""
    size, total = len(w.seen), 0.0
    spare_kaib = whole_molecules(w.totals[KAIB], size, tally[layout.HELD + KAIB])
    for channel in range(len(r.channels)):
        pool, part = max(r.channels[channel, 0], 0), r.channels[channel, 3]
        held = kaia_held if pool == KAIA else tally[layout.HELD + pool]
        free = free_kaia if pool == KAIA else free_amount(w.totals[pool], held / size)
        spare = whole_molecules(w.totals[pool], size, held)
        factor = demand_factor(r.channels[channel], spare, free, spare_kaib, w.concentration)
        if part != ALWAYS:
            factor *= _most_time(w, part, free_kaia)
        w.channel_rates[channel] = factor * sum_tree.root(w.trees, w.levels, channel)
        total += w.channel_rates[channel]
    return total


@register_jitable(forceinline=True)
def _choose(r: ReactionTables, channel: int, code: int, draw: float) -> tuple[int, int]:
    """The event in which a `draw` below a hexamer's leaf falls, or -1 by rounding; and its position."""
    for term in range(r.first_terms[channel], r.first_terms[channel + 1]):
        positions, width = r.terms[U64(term), POSITIONS], r.terms[U64(term), WIDTH]
        for position in range(positions):
            cell = _cell(r, term, code, position)
            if draw < _sum(r, term, cell):
                event = first = r.terms[U64(term), FIRST_EVENT] + cell * width
                for earlier in range(first, first + width - 1):
                    draw -= r.rates[U64(earlier)]
                    event += draw >= 0
                return event if r.rates[U64(event)] else -1, position if positions > 1 else UNCHANGED
            draw -= _sum(r, term, cell)
    return -1, 0


@compiled()
def react(
    arrays: Any,
    packed: Any,
    effects: Any,
    work: Any,
    states: Any,
    stale: bool,
    keys: Any,
    tick: int,
    steps: int,
) -> bool:
    """Go on with the reactions of the tick after `tick`, whose key is `keys[0]`. Returns whether it is over.

    It stops early after so many `steps`, or if the log is full. `states` holds the hexamers' codes, unless it
    is `stale`. The first four arguments are named tuples given as plain ones, which Numba takes in faster.
    """
    a, r, e, w = Arrays(*arrays), ReactionTables(*packed), Effects(*effects), Work(*work)
    a.tally[TICK], key = tick + 1, bits(keys[0], _STREAM)
    for hexamer in range(len(states) if stale else 0):
        states[hexamer] = state_code(a, hexamer, ring_code(a, hexamer))
    if not w.counters[DRAWS]:
        _catch_up(r, w, states)
        w.hours[0] = 0.0
    hours, draws, part_size = w.hours[0], w.counters[DRAWS], 1 / w.parts
    for _ in range(steps):
        if len(a.tracked) and a.tally[LOGGED] + MOST_RECORDS > len(a.log):
            break
        kaia_held = w.counters[KAIA_HELD] * part_size
        free_kaia = free_amount(w.totals[KAIA], kaia_held / len(states))
        total = _total_rate(a.tally, r, w, kaia_held, free_kaia)
        hours = hours - math.log(1 - uniform(bits(key, draws))) / total if total > 0 else math.inf
        if hours >= w.dt:
            w.counters[DRAWS] = 0
            return True
        draws += 5
        draw, channel = uniform(bits(key, draws - 4)) * total, 0
        for earlier in range(len(r.channels) - 1):
            draw -= w.channel_rates[earlier]
            channel += draw >= 0
        draw = uniform(bits(key, draws - 3)) * sum_tree.root(w.trees, w.levels, channel)
        hexamer = sum_tree.find(w.trees, w.levels, channel, draw)
        if hexamer < 0 or w.channel_rates[U64(channel)] == 0:
            continue
        prefetch(a.slots, U64(6 * hexamer))
        prefetch(a.settings, U64(hexamer))
        for other in range(len(r.channels)):
            prefetch(w.trees[other], U64(hexamer))
        old, draw = np.int64(states[U64(hexamer)]), uniform(bits(key, draws - 2))
        event, position = _choose(r, channel, old, draw * w.trees[U64(channel), U64(hexamer)])
        if event < 0:
            continue
        reaction, part = r.events[U64(event), 0], r.channels[U64(channel), 3]
        w.proposed[U64(reaction)] += 1
        if part != ALWAYS and w.lowest_affinity != w.highest_affinity:
            share = _share_of_time(w, part, free_kaia, _law(r, AFFINITY, old))
            if uniform(bits(key, draws - 1)) * _most_time(w, part, free_kaia) >= share:
                continue
        new = after(e, np.int64(r.events[U64(event), 1]), old, position)
        new = apply_reaction(a, hexamer, reaction, position, old, new)
        if new >= 0:
            states[U64(hexamer)] = new
            _refresh(r, w, hexamer, new, True)
    w.hours[0], w.counters[DRAWS] = hours, draws
    return False
