"""The explicit solver of one tube's mean field.

SciPy's solvers call back into Python for each right-hand side, which makes them several times slower here.
"""

from typing import Any

import numpy as np

from ..support.jit import compiled
from .kernel import rhs

# Dormand and Prince (1980): the weights of the earlier slopes in each stage, and last in the error estimate.
_WEIGHTS = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
_WORK_PER_CALL = 20_000_000  # states and moves visited, between two chances for Ctrl-C to be heard


@compiled(fastmath={"reassoc", "contract", "nsz"})
def dormand_prince(
    y: Any, clock: Any, times: Any, samples: Any, tolerance: float, system: Any, work: Any
) -> int:
    """Advance `y`, and copy it to a row of `samples` at each of `times`. Returns how many it has reached.

    `clock` holds the hour and the length of the next step, and is kept current. `work` is nine rows like `y`.
    """
    wiring, coefficients, scratch = system
    size, states, trial, estimate = len(y), len(coefficients[1]), work[7], work[8]
    rhs(y, work[0], wiring, coefficients, scratch)
    steps_left = 1 + _WORK_PER_CALL // (6 * (len(wiring[0]) + 10 * size))
    for row in range(len(times)):
        while times[row] - clock[0] > 1e-12 * max(1.0, clock[0]):
            if not steps_left:
                return row
            steps_left -= 1
            left = times[row] - clock[0]
            step = left / np.ceil(left / clock[1])
            for stage in range(7):
                total = trial if stage < 6 else estimate
                for i in range(size):
                    total[i] = y[i] * (stage < 6)
                for earlier in range(stage + 1):
                    weight, slope = step * _WEIGHTS[stage, earlier], work[earlier]
                    for i in range(size):
                        total[i] += weight * slope[i]
                if stage < 6:
                    rhs(trial, work[stage + 1], wiring, coefficients, scratch)
            error = 1e-30
            for i in range(states):
                error += abs(estimate[i]) / tolerance
            if error <= 1:
                clock[0] += step
                for i in range(size):
                    y[i], work[0, i] = trial[i], work[6, i]
            clock[1] = step * (min(2.0, 0.9 * error**-0.2) if error < 1000 else 0.2)
        for i in range(size):
            samples[row, i] = y[i]
    return len(times)
