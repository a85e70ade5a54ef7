"""Which periods a pattern of sampling times can support."""

import numpy as np

SHORTEST_PERIOD = 4.0
SAMPLES_PER_SHORTEST_PERIOD = 2.2
LONGEST_SAFE_GAP = 4.0  # hours between regular samples; half the shortest period expected
CIRCADIAN = (16.0, 36.0)  # hours
_DISTINCT = 8  # samples are distinct if they are further apart than one part in this of a cycle


def is_even(hours: np.ndarray) -> bool:
    gaps = np.diff(hours)
    return bool(gaps.max() - gaps.min() < 1e-6)


def regular_gap(hours: np.ndarray) -> float:
    """The interval of samples that keep to a schedule, give or take jitter and missed ones; otherwise 0."""
    gaps = np.diff(hours)
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    on_time = np.abs(gaps / usual - np.maximum(1, np.rint(gaps / usual))) < 0.15
    return usual if on_time.mean() >= 0.8 else 0.0


def daily_alias(hours: np.ndarray, period: float) -> float | None:
    """A circadian period that gives the very same samples on this schedule, as 20 h does 30 h twice a day."""
    gap = regular_gap(hours)
    beats = [turns / gap + side / period for turns in range(1, 1 + round(gap / 12)) for side in (-1, 1)]
    return next((1 / beat for beat in beats if 1 / CIRCADIAN[1] <= beat <= 1 / CIRCADIAN[0]), None)


def samples_per_cycle(hours: np.ndarray, period: float) -> float:
    """A sample that follows the last closely counts only in part, and a replicate not at all."""
    distinct = np.minimum(np.diff(hours) / (period / _DISTINCT), 1).sum()
    return float(distinct * period / (hours[-1] - hours[0]))


def shortest_supported(hours: np.ndarray) -> float:
    """The period that holds 2.2 distinct samples, to within 1 %."""
    span = hours[-1] - hours[0]
    period = SAMPLES_PER_SHORTEST_PERIOD * span / (len(hours) - 1)
    while period < span and samples_per_cycle(hours, period) < 0.999 * SAMPLES_PER_SHORTEST_PERIOD:
        period *= 1.01
    return float(period)


def bin_numbers(hours: np.ndarray, width: float) -> np.ndarray:
    """The bin of each sample. A bin starts at a sample and is shorter than `width`."""
    following = np.searchsorted(hours, hours + 0.999 * width)
    starts = np.zeros(len(hours), dtype=int)
    first = following[0]
    while first < len(hours):
        starts[first] = 1
        first = max(following[first], first + 1)
    return np.cumsum(starts)


def visits(hours: np.ndarray) -> np.ndarray:
    """A number for each sample. If most come in tight groups, as from tubes in turn, a group shares one."""
    if len(hours) > 2 and not is_even(hours):
        groups = bin_numbers(hours, min(shortest_supported(hours) / _DISTINCT, SHORTEST_PERIOD / 2))
        if groups[-1] < 0.6 * len(hours):
            return groups
    return np.arange(len(hours))


def unseen_share(hours: np.ndarray, period: float) -> float:
    """The longest part of the cycle in which no sample ever falls."""
    phases = np.sort(hours / period % 1)
    return float(np.diff(phases, append=phases[0] + 1).max())
