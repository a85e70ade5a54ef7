"""Making a measured trace ready for a fit: outliers, the size of its noise, and bins."""

import numpy as np
from scipy.ndimage import median_filter

from .smoothing import fourth_differences

OUTLIER = 5.0  # robust standard deviations
_WINDOW = 7  # samples in the running median
_PARTS = 5  # of a record, in each of which the noise is measured


def robust_deviation(errors: np.ndarray) -> float:
    """The standard deviation of normal errors, from a quantile that rounded readings seldom leave at zero."""
    return float(np.quantile(np.abs(errors), 0.75) / 1.15)


def spikes(values: np.ndarray) -> np.ndarray:
    """Which samples lie far from the running median (a Hampel filter)."""
    errors = values - median_filter(values, _WINDOW, mode="mirror")
    # On a slope the median is the sample itself, so the steps between samples set the scale.
    steps = np.abs(np.diff(values))
    usual = robust_deviation(steps) / np.sqrt(2)
    nearby = median_filter(np.append(steps, steps[-1]), 3 * _WINDOW, mode="mirror")
    rounding = np.diff(np.unique(values)).min(initial=np.ptp(values))
    return np.abs(errors) > OUTLIER * np.maximum(nearby, max(usual, rounding / 2))


def jump(values: np.ndarray) -> np.ndarray:
    """1 after a step in the level that is like no other, as when a plate is put back, and otherwise 0."""
    steps = np.abs(np.diff(values))
    second, largest = np.argsort(steps)[-2:]
    alone = steps[largest] > max(1.8 * steps[second], OUTLIER * robust_deviation(steps))
    return (np.arange(len(values)) > largest) * float(alone)


def grows_in_proportion(hours: np.ndarray, values: np.ndarray) -> bool:
    """Whether the level rises severalfold and the swings with it, as the light of a growing culture does.

    The second is judged as by Box and Cox, between a cubic in the values and one in their logarithms.
    """
    logs = np.log(values)
    line, trend = (np.polynomial.Polynomial.fit(hours, y, 3)(hours) for y in (values, logs))
    early = np.median(values[: len(values) // 4 + 1])
    steadier = (logs - trend).std() * np.exp(logs.mean()) < (values - line).std()
    return bool(steadier and np.exp(trend.max()) > 2 * early and trend.max() - trend[0] > np.log(4))


def noise_profile(hours: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The relative size of the noise at each sample: 1 throughout, unless it clearly changes."""
    parts = min(_PARTS, (len(hours) - 4) // 12)
    if parts < 2:
        return np.ones(len(hours))
    roughness = np.abs(fourth_differences(hours, values))
    sizes = np.array([part.mean() for part in np.array_split(roughness, parts)])
    if sizes.max() <= 3 * sizes.min():
        return np.ones(len(hours))
    middles = [part.mean() for part in np.array_split(hours[2:-2], parts)]
    logs = np.log(np.maximum(sizes / sizes.max(), 0.03))
    trend = np.polynomial.Polynomial.fit(middles, logs, min(2, parts - 1))(hours)
    return np.exp(trend - trend.mean())
