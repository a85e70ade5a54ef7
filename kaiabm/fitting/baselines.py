"""How well curves without any mechanism fit a tube: the scale for a model's error."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from .tubes import Tube

PERIODS = np.geomspace(8, 60, 400)
_VALUES_AT_ONCE = 1_000_000


def flat_residuals(tube: Tube) -> np.ndarray:
    """Residuals about each column's mean."""
    known = np.isfinite(tube.observed)
    means = np.nansum(tube.observed, axis=0) / np.maximum(known.sum(axis=0), 1)
    return (tube.observed - means)[known]


def cosine(tube: Tube, periods: np.ndarray = PERIODS) -> tuple[np.ndarray, float]:
    """Residuals about one cosine per column, and the period that those share."""

    def residuals(periods: np.ndarray) -> np.ndarray:
        angles, parts = 2 * math.pi * tube.hours / periods[:, None], []
        basis = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=-1)
        for column in tube.observed.T:
            known = np.isfinite(column)
            weights = np.linalg.pinv(basis[:, known], 1e-10) @ column[known, None]
            parts.append(column[known] - (basis[:, known] @ weights)[..., 0])
        return np.hstack(parts)

    def costs(periods: np.ndarray) -> np.ndarray:
        pieces = np.array_split(periods, 1 + len(periods) * len(tube.hours) // _VALUES_AT_ONCE)
        return np.concatenate([(residuals(piece) ** 2).sum(axis=1) for piece in pieces])

    # Shorter periods than twice the sampling interval would be aliases.
    gaps = np.diff(np.unique(tube.hours))
    periods = periods[min(2 * np.median(gaps) if len(gaps) else 0, periods[-2]) <= periods]
    best = int(np.argmin(costs(periods)))
    bounds = periods[max(best - 1, 0)], periods[min(best + 1, len(periods) - 1)]
    period = minimize_scalar(lambda one: costs(np.array([one]))[0], bounds=bounds, method="bounded").x
    return residuals(np.array([period]))[0], float(period)


def rmse(residuals: np.ndarray) -> float:
    """In percentage points."""
    known = residuals[np.isfinite(residuals)]
    return 100 * math.sqrt(np.mean(known**2)) if known.size else math.nan
