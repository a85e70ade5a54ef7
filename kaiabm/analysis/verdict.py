"""Telling a sustained rhythm from a damped one, and from ringing.

Ringing is the irregular swinging that noise keeps up in a finite population whose mean field is at rest.
The thresholds were set on simulations whose answer is known from the mean field.
runs/verification/verify_rhythm.py measures the error rates on other seeds.
"""

import math

import numpy as np
from scipy.special import stdtr

from .cycles import Cycles
from .smoothing import fourth_differences, strongest_period

SMALLEST_NOISY_SWING = 0.08  # gel noise alone can make regular-looking swings below this
UNDECIDED = "too short"  # the verdict wherever the record cannot settle the question

# Ratios of the mean swing to the noise. Ringing is mostly below the first, and hardly ever above the last.
_WEAK, _MODERATE, _STRONG = 5.0, 6.5, 11.0
_FEW = 6  # swings, of which a cycle has two
_LARGEST_RINGING = 0.4  # the mean swing of a fraction, in simulations of 100 hexamers or more
_ADVICE = "use a longer record, or measure after any change of conditions"


def noise_per_cycle(hours: np.ndarray, values: np.ndarray, period: float) -> float:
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
    """A verdict and its reason, or None if the rhythm is sustained. `noise` is the noise per cycle."""
    # The range within each cycle-long window sees a decay that has sunk below the crossings' threshold.
    windows = np.array_split(curve, max(2, int((grid[-1] - grid[0]) / cycles.period)))
    ranges, swings = np.maximum([window.max() - window.min() for window in windows], 1e-12), cycles.swings
    noise_margin = 8 * (noise if noise < math.inf else np.std(values - np.interp(hours, grid, curve)))
    signal_to_noise = swings.mean() / max(noise, 1e-12)
    if _decays(ranges, noise_margin) or _decays(swings, noise_margin):
        fall = ranges[0] - ranges[-1]
        far_enough = fall > ranges[0] / 2 or (len(swings) >= _FEW and fall > 2 * noise_margin)
        steady = far_enough and _falls_throughout(ranges if len(ranges) > 3 else swings, noise_margin)
        if steady or signal_to_noise < _MODERATE or _has_died_down(ranges, noise_margin):
            return "damped", f"the swings shrink from {ranges[0]:.3g} to {ranges[-1]:.3g}"
        return UNDECIDED, f"the swings have shrunk, but may yet recover or level off; {_ADVICE}"

    size, timing = max(_variation(swings), _variation(ranges) / 1.2), _variation(cycles.lengths)
    most_size, most_timing = _allowed_variation(swings, signal_to_noise)
    if size > most_size and timing < 0.05 and _decays(ranges[::-1], noise_margin):
        return UNDECIDED, f"the swings still grow, from {ranges[0]:.3g} to {ranges[-1]:.3g}; run for longer"
    if size > most_size or timing > most_timing:
        varying = f"the swings vary by {size:.0%} in size and {timing:.0%} in length"
        could_be_a_clock = len(swings) < _FEW or swings.mean() > _LARGEST_RINGING
        if signal_to_noise >= (_WEAK if could_be_a_clock else _STRONG):
            return UNDECIDED, f"{varying}; {_ADVICE}"
        return "noise", f"{varying}, as noise alone could"
    if swings.mean() < SMALLEST_NOISY_SWING and max(size, timing) > 0.02:
        return "noise", f"uneven swings of only {swings.mean():.3f}"
    if signal_to_noise < _MODERATE and (len(hours) < 8 or strongest_period(hours, values).p_value > 0.01):
        return "noise", "the cycles do not stand out from the scatter"
    return None


def _allowed_variation(swings: np.ndarray, signal_to_noise: float) -> tuple[float, float]:
    """The largest coefficients of variation of a sustained rhythm, in the size and the length of cycles.

    Noise passes for a rhythm more easily if the swings are few or small, so those must be more regular.
    """
    few = len(swings) < _FEW
    if signal_to_noise >= _STRONG:
        recovered = signal_to_noise >= 2 * _STRONG and len(swings) > 3 and _variation(swings[-3:]) < 0.08
        return (0.15, 0.2) if few and not recovered else (0.33, 0.25)
    if signal_to_noise == 0:  # the samples are too sparse to show their noise
        return 0.25, 0.15
    if signal_to_noise >= _MODERATE:
        return (0.12, 0.15) if few else (0.2, 0.2)
    if signal_to_noise >= _WEAK and len(swings) >= 2 * _FEW:
        return 0.25, 0.11
    return 0.13, 0.08


def _variation(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / values.mean())


def _trend(logs: np.ndarray) -> tuple[float, float]:
    """The slope of a line through the values, and its standard error."""
    order = np.arange(len(logs)) - (len(logs) - 1) / 2
    slope = order @ logs / (order @ order)
    scatter = logs - logs.mean() - slope * order
    return slope, max(1e-12, math.sqrt(scatter @ scatter / max(1, len(logs) - 2) / (order @ order)))


def _decays(sizes: np.ndarray, noise_margin: float) -> bool:
    """A fall to half; or a steady one, larger than `noise_margin`, that has not levelled off."""
    logs = np.log(sizes)
    slope, error = _trend(logs)
    fall = -slope * (len(sizes) - 1)
    if len(sizes) < 3 or fall <= 0.02:
        return bool(fall > math.log(2))
    p_value = stdtr(len(sizes) - 2, slope / error)
    goes_on = len(sizes) < 6 or _trend(logs[len(logs) // 2 :])[0] < slope / 2
    certain = p_value < 0.002 and (fall > 0.4 or sizes[0] - sizes[-1] > noise_margin)
    return bool((fall > math.log(2) and p_value < 0.1) or (certain and goes_on))


def _falls_throughout(sizes: np.ndarray, noise_margin: float) -> bool:
    """Whether both halves fall about as fast as the whole. A pulse makes a fall in one half only."""
    logs, half = np.log(sizes), max(2, (len(sizes) + 1) // 2)
    first, second, whole = (_trend(part)[0] for part in (logs[:half], logs[-half:], logs))
    began_early = len(sizes) > 2 and sizes[0] - sizes[half - 1] > noise_margin
    return began_early and max(first, second) < min(0, whole / 2)


def _has_died_down(ranges: np.ndarray, noise_margin: float) -> bool:
    """Whether the last two cycles are small beside the largest, and show no recovery."""
    before, last = ranges[-2:]
    small = max(before, last) < ranges.max() / (2 if last < noise_margin else 4)
    return bool(small and last < max(before, noise_margin, ranges.max() / 100))
