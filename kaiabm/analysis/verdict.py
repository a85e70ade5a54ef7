"""Telling a sustained rhythm from a damped one, and from ringing on noise.

The thresholds were set on simulations whose answer is known from the mean field.
runs/verification/verify_rhythm.py measures the error rates on other seeds.
"""

import math

import numpy as np
from scipy.special import stdtr

from .cycles import Cycles
from .smoothing import fourth_differences, strongest_period

SMALLEST_NOISY_SWING = 0.08  # gel noise alone can make regular-looking swings below this


def wander(hours: np.ndarray, values: np.ndarray, period: float) -> float:
    """How far the sample-to-sample noise would carry the record in one period, as a random walk.

    Ringing stays within a few times this whatever the hexamer count; a real rhythm stands clear of it.
    Infinite if the samples are too sparse to show their noise.
    """
    per_cycle = period * (len(hours) - 1) / (hours[-1] - hours[0])
    if per_cycle < 16 or len(hours) < 16:
        return math.inf
    # A fourth difference removes the smooth signal. On a random walk it has 20 times the variance of a step.
    return float(np.median(np.abs(fourth_differences(hours, values))) / 0.6745 * math.sqrt(per_cycle / 20))


def why_not_sustained(
    cycles: Cycles, grid: np.ndarray, curve: np.ndarray, hours: np.ndarray, values: np.ndarray, noise: float
) -> tuple[str, str] | None:
    """A verdict and its reason, or None if the rhythm is sustained."""
    # The range within each cycle-long window sees a decay that has sunk below the crossings' threshold.
    windows = np.array_split(curve, max(2, int((grid[-1] - grid[0]) / cycles.period)))
    ranges, swings = np.maximum([window.max() - window.min() for window in windows], 1e-12), cycles.swings
    doubt = 8 * (noise if noise < math.inf else np.std(values - np.interp(hours, grid, curve)))
    if _decays(ranges, doubt) or _decays(swings, doubt):
        return "damped", f"the swings shrink from {ranges[0]:.3g} to {ranges[-1]:.3g}"

    size, timing = max(_variation(swings), _variation(ranges) / 1.2), _variation(cycles.lengths)
    clearance, long = swings.mean() / max(noise, 1e-12), len(swings) >= 6
    if clearance >= 11:
        allowed = (0.33, 0.25) if long else (0.15, 0.2)
    elif noise == math.inf:
        allowed = 0.25, 0.15
    elif clearance >= 6.5:
        allowed = (0.2, 0.2) if long else (0.12, 0.15)
    else:
        allowed = 0.13, 0.08
    if size > allowed[0] and timing < 0.05 and _decays(ranges[::-1], doubt):
        return "too short", f"the swings still grow, from {ranges[0]:.3g} to {ranges[-1]:.3g}; run for longer"
    if size > allowed[0] or timing > allowed[1]:
        return (
            "noise",
            f"the swings vary by {size:.0%} in size and {timing:.0%} in length, as noise alone could",
        )
    if swings.mean() < SMALLEST_NOISY_SWING and max(size, timing) > 0.02:
        return "noise", f"uneven swings of only {swings.mean():.3f}"
    if clearance < 6.5 and (len(hours) < 8 or strongest_period(hours, values).chance > 0.01):
        return "noise", "the cycles do not stand out from the scatter"
    return None


def _variation(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / values.mean())


def _trend(logs: np.ndarray) -> tuple[float, float]:
    """The slope of a line through the values, and its standard error."""
    order = np.arange(len(logs)) - (len(logs) - 1) / 2
    slope = order @ logs / (order @ order)
    scatter = logs - logs.mean() - slope * order
    return slope, max(1e-12, math.sqrt(scatter @ scatter / max(1, len(logs) - 2) / (order @ order)))


def _decays(sizes: np.ndarray, doubt: float) -> bool:
    """A fall to half; or a steady one, larger than `doubt`, that has not levelled off."""
    logs = np.log(sizes)
    slope, error = _trend(logs)
    fall = -slope * (len(sizes) - 1)
    if len(sizes) < 3 or fall <= 0.02:
        return bool(fall > math.log(2))
    chance = stdtr(len(sizes) - 2, slope / error)
    goes_on = len(sizes) < 6 or _trend(logs[len(logs) // 2 :])[0] < slope / 2
    certain = chance < 0.002 and (fall > 0.4 or sizes[0] - sizes[-1] > doubt)
    return bool((fall > math.log(2) and chance < 0.1) or (certain and goes_on))
