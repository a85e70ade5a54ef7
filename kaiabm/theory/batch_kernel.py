"""The mean field's equations and their solver, for eight tubes at once.

Each tube has its own clock and step, so its result does not depend on the others. The method is Bogacki and
Shampine's (1989) of third order: the fastest state limits the step long before accuracy does, and under that
limit a low order needs the fewest slopes. A step whose error is too large is taken again, shorter.
"""

from typing import Any

from numba.extending import register_jitable

from ..support.jit import compiled
from .batch_vector import LANES, every_lane, larger, load, smaller, store
from .ring_equations import LAST_KAIB_RATE

READOUTS = 5  # the shares of the four forms, and of bound hexamers
# The rows of `clock`.
CLOCK_ROWS = 7
NOW, END, LONGEST, STEP, TAKEN, ERROR, SAMPLES = range(CLOCK_ROWS)
# The rows of `pools`.
KAIA, HALF_SATURATION, KAIB, EXCHANGE_RATE = range(4)
SWAP_WIDTH = 4
NO_FORM = 4  # pads a row of `swaps`
_STEPS_PER_CALL = 2_000_000  # times one state; then Python gets a turn, and hears Ctrl-C


@register_jitable
def _rate(table: Any, row: Any, occupied: Any) -> Any:
    """A rate has two rows: its value without KaiA, and what KaiA adds."""
    return load(table, 2 * row) + occupied * load(table, 2 * row + 1)


@register_jitable
def _slope(y: Any, slope: Any, wiring: Any, tables: Any, scratch: Any) -> None:
    """The loops are long and flat, since short loops within loops take twice the time."""
    readouts, partner, changes, swaps, swap_ways = wiring
    pools, affinity, held, willing, kaib_rate, change_rate = tables
    occupancy, trading, kaib_flow, offered = scratch
    taken = zero = every_lane(0.0)
    for state in range(len(y)):
        taken += load(held, state) * load(y, state)
    free_kaia, half = larger(load(pools, KAIA) - taken, zero), load(pools, HALF_SATURATION)

    bound = demand = freed = zero
    for state in range(len(y)):
        here, grip = load(y, state), load(affinity, state) * free_kaia
        occupied = grip / (grip + half)
        flow = here * _rate(kaib_rate, state, occupied)
        store(occupancy, state, occupied)
        store(trading, state, here * _rate(willing, state, occupied))
        store(kaib_flow, state, flow)
        bound += here * readouts[state, 4]
        freed += flow * readouts[state, 4]
        demand += flow * (1 - readouts[state, 4])
    supply = larger(freed + LAST_KAIB_RATE * (load(pools, KAIB) - bound), zero)
    met = smaller(supply / larger(demand, 1e-300), 1.0)

    # A swap brings in a monomer of each form as often as the population offers one.
    _read(trading, readouts, offered)
    swapping = zero
    for form in range(4):
        store(offered, form, load(offered, form) * load(pools, EXCHANGE_RATE))
        swapping += 6.0 * load(offered, form)
    for state in range(len(y)):
        flow = load(kaib_flow, state) * (met + (1.0 - met) * readouts[state, 4])
        store(kaib_flow, state, flow)
        store(slope, state, zero - flow - load(trading, state) * swapping)
    for state in range(len(y)):
        store(slope, partner[state], load(slope, partner[state]) + load(kaib_flow, state))
    for row in range(len(swaps)):
        arriving = zero
        for k in range(SWAP_WIDTH):
            arriving += load(trading, swaps[row, k]) * swap_ways[row, k]
        for k in range(SWAP_WIDTH):
            target, form = swaps[row, SWAP_WIDTH + 2 * k], swaps[row, SWAP_WIDTH + 2 * k + 1]
            if form == NO_FORM:
                break
            store(slope, target, load(slope, target) + arriving * load(offered, form))
    for edge in range(len(changes)):
        source, target = changes[edge, 0], changes[edge, 1]
        flow = load(y, source) * larger(_rate(change_rate, edge, load(occupancy, source)), zero)
        store(slope, source, load(slope, source) - flow)
        store(slope, target, load(slope, target) + flow)


@register_jitable
def _read(y: Any, readouts: Any, into: Any) -> None:
    t = d = s = u = bound = every_lane(0.0)
    for state in range(len(y)):
        here = load(y, state)
        t += here * readouts[state, 0]
        d += here * readouts[state, 1]
        s += here * readouts[state, 2]
        u += here * readouts[state, 3]
        bound += here * readouts[state, 4]
    for row, value in enumerate((t, d, s, u, bound)):
        store(into, row, value)


@register_jitable
def _sample(lane: int, clock: Any, seen: Any, times: Any, samples: Any) -> None:
    """Fill the samples that lie within the step just taken, from the values and slopes at its two ends."""
    start, step, row = clock[NOW, lane], clock[TAKEN, lane], int(clock[SAMPLES, lane])
    while times[lane, row] <= start + step + 1e-9:
        x = (times[lane, row] - start) / step if step else 0.0
        for k in range(READOUTS):
            rise = seen[2, k, lane] - seen[0, k, lane]
            bend = (1 - x) * (step * seen[1, k, lane] - rise) - x * (step * seen[3, k, lane] - rise)
            samples[lane, row, k] = seen[0, k, lane] + x * rise + x * (1 - x) * bend
        row += 1
    clock[SAMPLES, lane] = row


@compiled()
def advance(
    y: Any, clock: Any, wiring: Any, tables: Any, times: Any, samples: Any, tolerance: float, work: Any
) -> bool:
    """Move each lane of `y` toward its END, filling `samples` at its `times`. Returns whether all are there.

    A lane's times end with infinity. `work` is scratch: eight arrays like `y`, and one [5, READOUTS, LANES].
    """
    first, second, third, last, trial, occupancy, trading, kaib_flow, seen = work
    readouts, scratch = wiring[0], (occupancy, trading, kaib_flow, seen[4])
    _slope(y, first, wiring, tables, scratch)
    _read(y, readouts, seen[0])
    _read(first, readouts, seen[1])
    for _ in range(1 + _STEPS_PER_CALL // len(y)):
        step = smaller(load(clock, STEP), load(clock, END) - load(clock, NOW))
        store(clock, TAKEN, step)
        for state in range(len(y)):
            store(trial, state, load(y, state) + 0.5 * step * load(first, state))
        _slope(trial, second, wiring, tables, scratch)
        for state in range(len(y)):
            store(trial, state, load(y, state) + 0.75 * step * load(second, state))
        _slope(trial, third, wiring, tables, scratch)
        for state in range(len(y)):
            mean = 2 / 9 * load(first, state) + 1 / 3 * load(second, state) + 4 / 9 * load(third, state)
            store(trial, state, load(y, state) + step * mean)
        _slope(trial, last, wiring, tables, scratch)
        error = every_lane(1e-300)
        for state in range(len(y)):
            gap = 1 / 12 * load(second, state) + 1 / 9 * load(third, state) - 5 / 72 * load(first, state)
            gap = gap - 1 / 8 * load(last, state)
            error += larger(gap, 0.0 - gap)
        store(clock, ERROR, error * step / tolerance)
        _read(trial, readouts, seen[2])
        _read(last, readouts, seen[3])

        arrived = True
        for lane in range(LANES):
            excess = clock[ERROR, lane]
            good = excess <= 1
            if good:
                _sample(lane, clock, seen, times, samples)
                clock[NOW, lane] = min(clock[NOW, lane] + clock[TAKEN, lane], clock[END, lane])
                for k in range(READOUTS):
                    seen[0, k, lane], seen[1, k, lane] = seen[2, k, lane], seen[3, k, lane]
            factor = min(2.0, 0.8 * excess ** (-1 / 3)) if excess < 64 else 0.2
            clock[STEP, lane] = min(clock[TAKEN, lane] * factor, clock[LONGEST, lane])
            clock[ERROR, lane] = good
            arrived = arrived and clock[END, lane] - clock[NOW, lane] < 1e-12
        keep = load(clock, ERROR)  # 1 in the lanes whose step is kept, and 0 in the others
        for state in range(len(y)):
            store(y, state, keep * load(trial, state) + (1.0 - keep) * load(y, state))
            store(first, state, keep * load(last, state) + (1.0 - keep) * load(first, state))
        if arrived:
            return True
    return False
