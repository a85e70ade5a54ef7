"""The period of a deterministic run, from the times at which it rises through its mid-level.

The result is a smooth function of the samples, which the fitter needs. `attractors.settle` starts its search
from the same crossings. Noisy records need `rhythm` instead.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

_SHARES_OF_A_CYCLE = np.arange(128) / 128


class LastCycle(NamedTuple):
    start: float  # the hour at which the last whole cycle rose through the mid-level
    period: float
    growth: float  # the logarithm of its amplitude over that of the cycle before


def late_range(signal: np.ndarray) -> float:
    """Highest less lowest value in the second half of the samples."""
    return float(np.ptp(signal[len(signal) // 2 :]))


def rises(signal: np.ndarray) -> np.ndarray:
    """The index of the last sample before each rise through the mid-level of the second half."""
    middle = _mid_level(signal)
    return np.flatnonzero((signal[:-1] < middle) & (signal[1:] >= middle))


def last_cycle(times: np.ndarray, signal: np.ndarray, least_range: float) -> LastCycle | None:
    """The last whole cycle of evenly spaced samples, or None if they are flat or hold fewer than two."""
    before = rises(signal)[-3:]
    if late_range(signal) < least_range or len(before) < 3:
        return None
    recent, middle = slice(max(0, before[0] - 3), before[2] + 5), _mid_level(signal)
    spline = CubicSpline(times[recent], signal[recent])
    slopes = (signal[before + 1] - signal[before]) / (times[1] - times[0])
    crossings = times[before] + (middle - signal[before]) / slopes
    crossings += (middle - spline(crossings)) / slopes
    earlier, last = spline(crossings[:2, None] + _SHARES_OF_A_CYCLE * np.diff(crossings)[:, None]).std(axis=1)
    return LastCycle(float(crossings[1]), float(crossings[2] - crossings[1]), math.log(last / earlier))


def _mid_level(signal: np.ndarray) -> float:
    late = signal[len(signal) // 2 :]
    return float(late.max() + late.min()) / 2
