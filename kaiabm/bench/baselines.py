"""How well curves without any mechanism fit a reaction: the scale for a model's error."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from .reactions import Reaction

PERIODS = np.geomspace(8, 60, 400)


def flat_errors(reaction: Reaction) -> np.ndarray:
    """Residuals about each column's mean."""
    known = np.isfinite(reaction.observed)
    means = np.nansum(reaction.observed, axis=0) / np.maximum(known.sum(axis=0), 1)
    return (reaction.observed - means)[known]


def cosine(reaction: Reaction, periods: np.ndarray = PERIODS) -> tuple[np.ndarray, float]:
    """Residuals about one cosine per column, and the period that those share."""

    def errors(period: float) -> np.ndarray:
        angle = 2 * math.pi * reaction.hours / period
        basis, parts = np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)]), []
        for column in reaction.observed.T:
            known = np.isfinite(column)
            parts.append(
                column[known] - basis[known] @ np.linalg.lstsq(basis[known], column[known], rcond=None)[0]
            )
        return np.concatenate(parts)

    def cost(period: float) -> float:
        return float((errors(period) ** 2).sum())

    # Shorter periods than twice the sampling interval would be aliases.
    gaps = np.diff(np.unique(reaction.hours))
    periods = periods[min(2 * np.median(gaps) if len(gaps) else 0, periods[-2]) <= periods]
    best = int(np.argmin([cost(period) for period in periods]))
    bounds = periods[max(best - 1, 0)], periods[min(best + 1, len(periods) - 1)]
    period = float(minimize_scalar(cost, bounds=bounds, method="bounded").x)
    return errors(period), period


def rmse(errors: np.ndarray) -> float:
    """In percentage points."""
    known = errors[np.isfinite(errors)]
    return 100 * math.sqrt(np.mean(known**2)) if known.size else math.nan
