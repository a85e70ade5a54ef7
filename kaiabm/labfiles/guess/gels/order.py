"""What the order of times says: a clock that goes round, or lanes loaded in any order."""

import numpy as np


def goes_round(hours: np.ndarray) -> bool:
    """Whether the steps are about even, once each step back is taken to pass 24 h."""
    steps = np.diff(hours)
    steps = np.where(steps < 0, steps + 24, steps)[steps != 0]
    return len(steps) > 0 and steps.min() > 0 and steps.max() <= 2 * np.median(steps) <= 4 * steps.min()


def is_shuffled(hours: np.ndarray) -> bool:
    """Whether the times, each as often as the others, are a better schedule sorted than as they stand."""
    hours = hours[np.isfinite(hours)]
    distinct, counts = np.unique(hours, return_counts=True)
    steps, gaps = np.diff(hours), np.diff(distinct)
    backs = (steps < 0).sum()
    if len(distinct) < 4 or not backs or np.ptp(counts) or np.ptp(steps[steps != 0] % 24) < 0.5:
        return False
    if counts[0] > 1:  # days that were sampled alike step back once each
        return bool(backs > counts[0] + 1)
    rotated = backs == 1 and hours[-1] < hours[0] and np.ptp(hours) < 24 and goes_round(hours)
    return not rotated and bool((np.diff(gaps) > -1e-6).all())


def may_be_of_day(hours: np.ndarray) -> bool:
    """Whether bare hours mostly rise, but come below their start."""
    rises = hours[0] > np.nanmin(hours) and np.median(np.diff(hours)) > 0
    return bool(rises and np.nanmax(hours) - np.nanmin(hours) < 24 and not is_shuffled(hours))
