"""The mean field's equations and their solver, compiled together.

SciPy's solvers call back into Python for each slope and turn to dense Jacobians when rates are fast, which
makes them several times slower here. Fits solve these equations thousands of times.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..chemistry.kinetics import Kinetics, free_kaia, site_rate
from ..support.jit import compiled

# When KaiB runs out, binding can only replace what is released. The last of the pool is taken up at this
# rate per hour rather than at once, which keeps the equations continuous and has the same steady state.
LAST_KAIB_RATE = 50.0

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


@register_jitable
def _slope(y: Any, slope: Any, k: Kinetics, edges: Any, chances: Any, rates: Any) -> None:
    """Fill `slope`. Both it and `y` hold each kind's free share, then its bound one; `rates` is scratch."""
    shares, source, target, form, new_form, ways = edges
    fractions = rates[4]
    for f in range(4):
        fractions[f] = 0.0
    bound = demand = freed = 0.0
    for kind in range(len(shares)):
        for f in range(4):
            fractions[f] += shares[kind, f] * (y[2 * kind] + y[2 * kind + 1])
        bound += y[2 * kind + 1]
        demand += k.meeting_rate * chances[0, kind] * y[2 * kind]
        freed += k.release_rate * chances[1, kind] * y[2 * kind + 1]

    supply = max(0.0, freed + LAST_KAIB_RATE * (k.kaib - bound))
    met = k.meeting_rate * (supply / demand if demand > supply else 1.0)
    for kind in range(len(shares)):
        flow = met * chances[0, kind] * y[2 * kind] - k.release_rate * chances[1, kind] * y[2 * kind + 1]
        slope[2 * kind], slope[2 * kind + 1] = -flow, flow

    # A monomer changes form by chemistry, or by exchange for one drawn from the whole population.
    kaia = free_kaia(k, bound)
    for f in range(4):
        for new in range(4):
            rates[f, new] = k.exchange_rate * fractions[new]
        for site in range(2):
            rates[f, f ^ (site + 1)] += site_rate(k, f, site, kaia)
    one = np.uint64(1)  # unsigned indices spare Numba the test for negative ones
    for edge in range(len(ways)):
        rate = ways[edge] * rates[form[edge], new_form[edge]]
        old, new = np.uint64(source[edge]) << one, np.uint64(target[edge]) << one  # type: ignore[assignment]
        free_flow, bound_flow = rate * y[old], rate * y[old + one]
        slope[old] -= free_flow
        slope[old + one] -= bound_flow
        slope[new] += free_flow
        slope[new + one] += bound_flow


@compiled()
def integrate(
    states: Any, times: Any, kinetics: Any, edges: Any, chances: Any, tolerance: float, work: Any, rates: Any
) -> None:
    """Fill the rows of `states` after the first, one for each of `times` after the first.

    `work` is scratch of 9 such rows, and `rates` of 5 by 4.
    """
    k, size = Kinetics(*kinetics), states.shape[1]
    trial, estimate = work[7], work[8]
    _slope(states[0], work[0], k, edges, chances, rates)
    longest = 0.01
    for row in range(1, len(times)):
        y, left = states[row], times[row] - times[row - 1]
        for i in range(size):
            y[i] = states[row - 1, i]
        while left > 1e-12:
            step = left / np.ceil(left / longest)
            for stage in range(7):
                total = trial if stage < 6 else estimate
                for i in range(size):
                    total[i] = y[i] * (stage < 6)
                for earlier in range(stage + 1):
                    weight, slope = step * _WEIGHTS[stage, earlier], work[earlier]
                    for i in range(size):
                        total[i] += weight * slope[i]
                if stage < 6:
                    _slope(trial, work[stage + 1], k, edges, chances, rates)
            error = 1e-30
            for i in range(size):
                error += abs(estimate[i]) / tolerance
            if error <= 1:
                left -= step
                for i in range(size):
                    y[i], work[0, i] = trial[i], work[6, i]
            longest = step * (min(2.0, 0.9 * error**-0.2) if error < 1000 else 0.2)
