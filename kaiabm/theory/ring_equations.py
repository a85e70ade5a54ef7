"""The mean field's equations and their solver, compiled together.

SciPy's solvers call back into Python for each slope and turn to dense Jacobians when rates are fast, which
makes them several times slower here. Fits solve these equations thousands of times.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from ..chemistry.kinetics import Kinetics, averaged, occupancy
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


_WORK_PER_CALL = 20_000_000  # moves of states, between two chances for Ctrl-C to be heard


@register_jitable
def _slope(y: Any, slope: Any, k: Kinetics, net: Any, laws: Any, scratch: Any) -> None:
    """Fill `slope`, the change in each state's share `y`. network.Laws has the equations."""
    bound, shares, target, new_form, ways = net
    rates, affinity, held, consent = laws
    on, willing, flow, offered = scratch[0], scratch[1], scratch[2], scratch[3]
    size, complex_move = len(y), len(new_form)
    sequestered = 0.0
    for state in range(size):
        sequestered += held[state] * y[state]
    kaia = max(0.0, k.kaia - sequestered)
    for state in range(size):
        on[state] = occupancy(k, kaia, affinity[state])
        willing[state] = y[state] * averaged(consent[0, state], consent[1, state], on[state])
        slope[state] = 0.0
    for form in range(4):
        total = 0.0
        for state in range(size):
            total += willing[state] * shares[form, state]
        offered[form] = k.exchange_rate * total

    for move in range(len(target)):
        without_kaia, with_kaia, ends = rates[0, move], rates[1, move], target[move]
        for state in range(size):
            flow[state] = y[state] * averaged(without_kaia[state], with_kaia[state], on[state])
        if move < complex_move:  # a monomer also changes by exchange for one of another hexamer
            arriving, count = offered[new_form[move]], ways[move]
            for state in range(size):
                flow[state] += count[state] * willing[state] * arriving
        elif move == complex_move:
            _ration_kaib(y, flow, k, bound)
        for state in range(size):
            slope[state] -= flow[state]
        for state in range(size):
            slope[ends[state]] += flow[state]


@register_jitable
def _ration_kaib(y: Any, flow: Any, k: Kinetics, bound: Any) -> None:
    complexes = demand = freed = 0.0
    for state in range(len(y)):
        complexes += bound[state] * y[state]
        freed += bound[state] * flow[state]
        demand += (1 - bound[state]) * flow[state]
    supply = max(0.0, freed + LAST_KAIB_RATE * (k.kaib - complexes))
    if demand > supply:
        for state in range(len(y)):
            if not bound[state]:
                flow[state] *= supply / demand


def new_work(size: int) -> np.ndarray:
    return np.empty((13, size))


@compiled(fastmath={"reassoc", "contract", "nsz"})
def integrate(
    y: Any,
    clock: Any,
    times: Any,
    samples: Any,
    kinetics: Any,
    net: Any,
    laws: Any,
    tolerance: float,
    work: Any,
) -> int:
    """Advance `y`, and copy it to a row of `samples` at each of `times`. Returns how many it has reached.

    `clock` holds the hour and the length of the next step, and is kept current. `work` is from new_work.
    """
    k, size = Kinetics(*kinetics), len(y)
    trial, estimate, scratch = work[7], work[8], work[9:]
    _slope(y, work[0], k, net, laws, scratch)
    steps_left = 1 + _WORK_PER_CALL // (6 * net[2].size)
    for row in range(len(times)):
        while times[row] - clock[0] > 1e-10:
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
                    _slope(trial, work[stage + 1], k, net, laws, scratch)
            error = 1e-30
            for i in range(size):
                error += abs(estimate[i]) / tolerance
            if error <= 1:
                clock[0] += step
                for i in range(size):
                    y[i], work[0, i] = trial[i], work[6, i]
            clock[1] = step * (min(2.0, 0.9 * error**-0.2) if error < 1000 else 0.2)
        for i in range(size):
            samples[row, i] = y[i]
    return len(times)
