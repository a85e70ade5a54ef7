"""The explicit solver of eight tubes' mean fields at once.

Each tube has its own clock and step, so its result does not depend on the others. The method is Bogacki and
Shampine's (1989) of third order: the fastest state limits the step long before accuracy does, and under that
limit a low order needs the fewest slopes. A step whose error is too large is taken again, shorter.
"""

from typing import Any

from numba.extending import register_jitable

from ..support.jit import compiled
from .batch_vector import LANES, larger, load, smaller, store
from .kernel import rhs

# The rows of `clock`.
CLOCK_ROWS = 9
NOW, END, LONGEST, STEP, TAKEN, ERROR, KEPT, SAMPLES, WITHIN = range(CLOCK_ROWS)
_WORK_PER_CALL = 10_000_000  # states and moves visited, between two chances for Ctrl-C to be heard


@register_jitable
def _sample(y: Any, clock: Any, weights: Any, times: Any, samples: Any, work: Any) -> None:
    """Fill the samples within the steps that are kept, from the values and slopes at the steps' two ends."""
    first, between, read, last, trial = work[0], work[1], work[2], work[3], work[4]
    while True:
        due = False
        for lane in range(LANES):
            ahead, step = times[lane, int(clock[SAMPLES, lane])] - clock[NOW, lane], clock[TAKEN, lane]
            within = clock[KEPT, lane] and ahead <= step + 1e-9
            clock[WITHIN, lane] = -1.0 if not within else max(ahead, 0.0) / step if step else 0.0
            due = due or within
        if not due:
            return
        x, length = load(clock, WITHIN), load(clock, TAKEN)
        for i in range(len(y)):
            rise = load(trial, i) - load(y, i)
            bend = (1 - x) * (length * load(first, i) - rise) - x * (length * load(last, i) - rise)
            store(between, i, load(y, i) + x * rise + x * (1 - x) * bend)
        for readout in range(samples.shape[2]):
            total = 0.0 * x
            for i in range(len(y)):
                total += load(weights, readout * len(y) + i) * load(between, i)
            store(read, 0, total)
            for lane in range(LANES):
                if clock[WITHIN, lane] >= 0:
                    samples[lane, int(clock[SAMPLES, lane]), readout] = read[0, lane]
        for lane in range(LANES):
            clock[SAMPLES, lane] += clock[WITHIN, lane] >= 0


@compiled()
def advance(
    y: Any, clock: Any, system: Any, weights: Any, times: Any, samples: Any, tolerance: float, work: Any
) -> bool:
    """Move each lane of `y` toward its END, filling `samples` at its `times`. Returns whether all are there.

    A lane's times end with infinity. `work` is five arrays like `y`.
    """
    wiring, coefficients, scratch = system
    first, second, third, last, trial = work[0], work[1], work[2], work[3], work[4]
    rhs(y, first, wiring, coefficients, scratch)
    for _ in range(1 + _WORK_PER_CALL // (len(wiring[0]) + len(y))):
        step = smaller(load(clock, STEP), load(clock, END) - load(clock, NOW))
        store(clock, TAKEN, step)
        for i in range(len(y)):
            store(trial, i, load(y, i) + 0.5 * step * load(first, i))
        rhs(trial, second, wiring, coefficients, scratch)
        for i in range(len(y)):
            store(trial, i, load(y, i) + 0.75 * step * load(second, i))
        rhs(trial, third, wiring, coefficients, scratch)
        for i in range(len(y)):
            mean = 2 / 9 * load(first, i) + 1 / 3 * load(second, i) + 4 / 9 * load(third, i)
            store(trial, i, load(y, i) + step * mean)
        rhs(trial, last, wiring, coefficients, scratch)
        error = 0.0 * step + 1e-300
        for state in range(len(coefficients[1])):
            gap = 1 / 12 * load(second, state) + 1 / 9 * load(third, state) - 5 / 72 * load(first, state)
            gap = gap - 1 / 8 * load(last, state)
            error += larger(gap, 0.0 - gap)
        store(clock, ERROR, error * step / tolerance)
        for lane in range(LANES):
            clock[KEPT, lane] = clock[ERROR, lane] <= 1
        _sample(y, clock, weights, times, samples, work)

        arrived = True
        for lane in range(LANES):
            excess = clock[ERROR, lane]
            clock[NOW, lane] = min(
                clock[NOW, lane] + clock[KEPT, lane] * clock[TAKEN, lane], clock[END, lane]
            )
            factor = min(2.0, 0.8 * excess ** (-1 / 3)) if excess < 64 else 0.2
            clock[STEP, lane] = min(clock[TAKEN, lane] * factor, clock[LONGEST, lane])
            arrived = arrived and clock[END, lane] - clock[NOW, lane] < 1e-12
        keep = load(clock, KEPT)
        for i in range(len(y)):
            store(y, i, keep * load(trial, i) + (1.0 - keep) * load(y, i))
            store(first, i, keep * load(last, i) + (1.0 - keep) * load(first, i))
        if arrived:
            return True
    return False
