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
from ..chemistry.kinetics import Kinetics, averaged, free_amount, occupancy, whole_molecules
from ..chemistry.variables import KAIA, KAIB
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
from .lookup import MASK, ring_row
from .reaction_tables import (
    AFFINITY,
    CORES,
    FIRST_RATE,
    FIRST_SUM,
    HELD,
    POSITIONS,
    TABLE,
    WIDTH,
    ReactionTables,
)
from .stream import U64, bits, uniform

_STREAM = 12  # of a tick's key; the other stages have those below
HOURS, DRAWS, KAIA_HELD = range(3)


class Work(NamedTuple):
    """What the kernel keeps between calls, for one set of tables."""

    seen: np.ndarray  # per hexamer: the code for which `term_rates` holds, or -1
    term_rates: np.ndarray  # [hexamer, term]
    trees: np.ndarray
    levels: np.ndarray
    channel_rates: np.ndarray
    progress: (
        np.ndarray
    )  # within the tick: HOURS, DRAWS, and the molecules of KaiA held. No draws: a new tick
    proposed: np.ndarray  # per reaction: how many events, whether or not they occurred


def new_work(r: ReactionTables, hexamers: int) -> Work:
    rates = np.zeros((hexamers, len(r.terms)))
    trees, levels = sum_tree.new_trees(len(r.demands), hexamers)
    counts = np.zeros(len(r.tables) - 2, np.int64)
    return Work(np.full(hexamers, -1), rates, trees, levels, np.zeros(len(r.demands)), np.zeros(3), counts)


@register_jitable(forceinline=True)
def _cell(r: ReactionTables, table: int, code: int, position: int) -> int:
    core = np.int64(r.core_rows[U64(table), U64(core_of(code))])
    return ring_row(r.lookup, table, code, position) * r.tables[U64(table), CORES] + core


@register_jitable(forceinline=True)
def _law(r: ReactionTables, law: int, code: int) -> float:
    table = len(r.tables) + law
    return r.rates[U64(r.tables[U64(table), FIRST_RATE] + _cell(r, table, code, 0)), 0]


@register_jitable(forceinline=True)
def _refresh(r: ReactionTables, w: Work, hexamer: int, code: int, with_sums: bool) -> None:
    """Look up again those of a hexamer's rates that its change to `code` can have touched."""
    old, rates = w.seen[U64(hexamer)], w.term_rates[U64(hexamer)]
    w.seen[U64(hexamer)] = code
    for channel in range(len(r.demands)):
        total = 0.0
        for term in range(r.first_terms[channel], r.first_terms[channel + 1]):
            table, first = U64(r.terms[U64(term), TABLE]), r.terms[U64(term), FIRST_SUM]
            if (
                (old < 0)
                | ((old ^ code) & r.lookup[2][table, MASK] != 0)
                | (r.core_rows[table, U64(core_of(max(old, 0)))] != r.core_rows[table, U64(core_of(code))])
            ):
                rate = 0.0
                for position in range(r.tables[table, POSITIONS]):
                    rate += r.sums[U64(first + _cell(r, table, code, position))]
                rates[U64(term)] = rate
            total += rates[U64(term)]
        if w.trees[channel, U64(hexamer)] != total:
            w.trees[channel, U64(hexamer)] = total
            if with_sums:
                sum_tree.sum_above(w.trees, w.levels, channel, hexamer)


@register_jitable
def _begin_tick(r: ReactionTables, w: Work, states: np.ndarray) -> None:
    """Catch up with what the other stages did."""
    held, changed = 0.0, False
    for hexamer in range(len(states)):
        held += _law(r, HELD, np.int64(states[hexamer]))
        if states[hexamer] != w.seen[hexamer]:
            changed = True
            _refresh(r, w, hexamer, np.int64(states[hexamer]), False)
    if changed:
        sum_tree.sum_all(w.trees, w.levels)
    w.progress[HOURS], w.progress[KAIA_HELD] = 0.0, held


@register_jitable(forceinline=True)
def _total_rate(a: Arrays, r: ReactionTables, w: Work, kaia_held: float) -> float:
    """Fills `channel_rates`."""
    size, total = len(w.seen), 0.0
    spare_kaib = whole_molecules(r.totals[KAIB], size, a.tally[layout.HELD + KAIB])
    for channel in range(len(r.demands)):
        pool = max(r.demands[channel, 0], 0)
        held = kaia_held if pool == KAIA else a.tally[layout.HELD + pool]
        spare, free = whole_molecules(r.totals[pool], size, held), free_amount(r.totals[pool], held / size)
        factor = demand_factor(r.demands[channel], spare, free, spare_kaib, r.concentration)
        w.channel_rates[channel] = factor * sum_tree.root(w.trees, w.levels, channel)
        total += w.channel_rates[channel]
    return total


@register_jitable(forceinline=True)
def _choose(
    r: ReactionTables, w: Work, channel: int, hexamer: int, share: float
) -> tuple[int, int, int, float]:
    """A reaction of this hexamer, a position, a row of `rates`, and a uniform draw below that row's bound."""
    draw, code = share * w.trees[channel, U64(hexamer)], w.seen[U64(hexamer)]
    for term in range(r.first_terms[channel], r.first_terms[channel + 1]):
        if draw >= w.term_rates[U64(hexamer), U64(term)]:
            draw -= w.term_rates[U64(hexamer), U64(term)]
            continue
        table = r.terms[U64(term), TABLE]
        positions, width = r.tables[U64(table), POSITIONS], r.tables[U64(table), WIDTH]
        for position in range(positions):
            cell = _cell(r, table, code, position)
            if draw >= r.sums[U64(r.terms[U64(term), FIRST_SUM] + cell)]:
                draw -= r.sums[U64(r.terms[U64(term), FIRST_SUM] + cell)]
                continue
            first = r.tables[U64(table), FIRST_RATE] + cell * width
            for row in range(first, first + width):
                if r.channel_of[r.outcomes[U64(row)]] == channel:
                    if draw < r.rates[U64(row), 0]:
                        return table, position if positions > 1 else UNCHANGED, row, draw
                    draw -= r.rates[U64(row), 0]
    return -1, 0, 0, 0.0  # by rounding


@compiled()
def react(
    arrays: Any,
    kinetics: Any,
    packed: Any,
    effects: Any,
    work: Any,
    states: np.ndarray,
    stale: bool,
    keys: np.ndarray,
    tick: int,
    steps: int,
) -> bool:
    """Go on with the reactions of the tick after `tick`, whose key is `keys[0]`. Returns whether it is over.

    It stops early after so many `steps`, or if the log is full. `states` holds the hexamers' codes, unless it
    is `stale`. The first five arguments are named tuples given as plain ones, which Numba takes in faster.
    """
    a, k, r, e, w = (
        Arrays(*arrays),
        Kinetics(*kinetics),
        ReactionTables(*packed),
        Effects(*effects),
        Work(*work),
    )
    a.tally[TICK], key = tick + 1, bits(keys[0], _STREAM)
    for hexamer in range(len(states) if stale else 0):
        states[hexamer] = state_code(a, hexamer, ring_code(a, hexamer))
    if not w.progress[DRAWS]:
        _begin_tick(r, w, states)
    hours, draws, held = w.progress[HOURS], int(w.progress[DRAWS]), w.progress[KAIA_HELD]
    for _ in range(steps):
        if len(a.tracked) and a.tally[LOGGED] + MOST_RECORDS > len(a.log):
            break
        total = _total_rate(a, r, w, held)
        hours = hours - math.log(1 - uniform(bits(key, draws))) / total if total > 0 else math.inf
        if hours >= k.dt:
            w.progress[DRAWS], w.progress[KAIA_HELD] = 0, held
            return True
        draws += 4
        draw, channel = uniform(bits(key, draws - 3)) * total, 0
        while draw >= w.channel_rates[channel] and channel + 1 < len(r.demands):
            draw, channel = draw - w.channel_rates[channel], channel + 1
        draw = uniform(bits(key, draws - 2)) * sum_tree.root(w.trees, w.levels, channel)
        hexamer = sum_tree.find(w.trees, w.levels, channel, draw)
        if hexamer < 0 or w.channel_rates[channel] == 0:
            continue
        prefetch(a.slots, U64(6 * hexamer))
        prefetch(a.settings, U64(hexamer))
        reaction, position, row, draw = _choose(r, w, channel, hexamer, uniform(bits(key, draws - 1)))
        if reaction < 0:
            continue
        w.proposed[U64(reaction)] += 1
        old, without_kaia, with_kaia = w.seen[U64(hexamer)], r.rates[U64(row), 1], r.rates[U64(row), 2]
        if without_kaia != with_kaia:
            share = occupancy(k, free_amount(k.kaia, held / len(states)), _law(r, AFFINITY, old))
            if draw >= averaged(without_kaia, with_kaia, share):
                continue
        new = after(e, np.int64(r.outcomes[U64(row)]), old, position)
        new = apply_reaction(a, hexamer, reaction, position, old, new)
        if new >= 0:
            states[U64(hexamer)] = new
            held += _law(r, HELD, new) - _law(r, HELD, old)
            _refresh(r, w, hexamer, new, True)
    w.progress[HOURS], w.progress[DRAWS], w.progress[KAIA_HELD] = hours, draws, held
    return False
