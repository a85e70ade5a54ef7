"""Whether unevenly spaced samples single out a period, or would look the same at another."""

import numpy as np

from .sample_times import CIRCADIAN, SHORTEST_PERIOD, unseen_share
from .smoothing import lomb_scargle

_SAME = 0.07  # periods that differ by less than this share agree
_DISTINCT = 0.2  # and those that differ by more are on another peak of the periodogram
_MISFIT = 0.02  # of the variance, which no cosine is expected to explain
_OVERTONES = 0.2  # of the variance, which the harmonics of a slower rhythm may hold
_MOST_COUNTED = 40  # samples; beyond these it is the waveform and not noise that a cosine misses
_RULED_OUT = 3.0  # in log likelihood


def other_period(hours: np.ndarray, values: np.ndarray, period: float) -> tuple[float, bool]:
    """The longest other period that suits the samples as well, or 0; and whether it suits them better."""
    periods, left = lomb_scargle(hours, values, SHORTEST_PERIOD)
    worse = min(len(hours), _MOST_COUNTED) / 2 * np.log(left + _MISFIT)
    apart = np.abs(periods / period - 1)
    own = worse[apart <= max(_SAME / 2, apart.min())].min()
    better = (apart > _SAME) & (worse < own - _RULED_OUT)
    if better.any():
        return float(periods[worse.argmin()]), True
    # Daytime samples of a daily rhythm also fit a wave of 12 or 8 h, which is wrong only at night.
    for multiple in period * np.arange(2, 7):
        if CIRCADIAN[0] < multiple < CIRCADIAN[1] and unseen_share(hours, multiple) > 0.42:
            return float(multiple), False
    peaks = np.r_[False, (worse[1:-1] < worse[:-2]) & (worse[1:-1] <= worse[2:]), False]
    lopsided = (periods > 1.5 * period) & (left < left.min() + _OVERTONES)
    rivals = peaks & (apart > _DISTINCT) & ((worse < own + _RULED_OUT) | lopsided)
    return float(periods[rivals].max(initial=0)), False
