"""Which periods a pattern of sampling times can support."""

import numpy as np

from .smoothing import SAMPLES_PER_SHORTEST_PERIOD

LONGEST_SAFE_GAP = 4.0  # hours between regular samples; half the shortest period expected


def samples_per_cycle(hours: np.ndarray, period: float) -> float:
    """A sample within an eighth of a cycle of the last counts only in part, and a replicate not at all."""
    distinct = np.minimum(np.diff(hours) / (period / 8), 1).sum()
    return float(distinct * period / (hours[-1] - hours[0]))


def shortest_supported(hours: np.ndarray) -> float:
    """The period that holds 2.2 distinct samples, to within 1 %."""
    span = hours[-1] - hours[0]
    period = SAMPLES_PER_SHORTEST_PERIOD * span / (len(hours) - 1)
    while period < span and samples_per_cycle(hours, period) < 0.999 * SAMPLES_PER_SHORTEST_PERIOD:
        period *= 1.01
    return float(period)
