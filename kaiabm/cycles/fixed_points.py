"""Fixed points of a map and their stability, from evaluations of the map alone.

The maps here advance the mean field by a cycle, a day or some hours. Each has only a few slow modes, so a few
evaluations replace the hundreds of cycles that waiting would take near a bifurcation.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgWarning
from scipy.optimize import NoConvergence, anderson

Map = Callable[[np.ndarray], np.ndarray]

_MOST_DIRECTIONS = 40


def length(vector: np.ndarray) -> float:
    """The distance used for states: the sum over all shares."""
    return float(np.abs(vector).sum())


def plausible(state: np.ndarray) -> bool:
    """Whether a trial state is near enough to the shares of a population to be integrated."""
    return bool(state[~(state >= 0)].sum() > -0.2)


def fixed_point(step: Map, guess: np.ndarray, tolerance: float, limit: int = 25) -> np.ndarray | None:
    """A point that `step` leaves in place, stable or not, by Anderson acceleration.

    None if `limit` evaluations find none, or if `step` returns NaN.
    """

    def residual(point: np.ndarray) -> np.ndarray:
        if not np.isfinite(change := step(point) - point).all():
            raise NoConvergence
        return change

    # A small residual is not enough where the approach is slow, so the last move must be small too.
    stop = {"f_tol": tolerance, "x_tol": 30 * tolerance, "tol_norm": length, "maxiter": limit}
    with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
        try:
            return anderson(residual, guess, alpha=1, w0=1e-4, M=8, line_search=None, **stop)
        except (NoConvergence, ValueError, OverflowError):  # the last two if its next move is zero or huge
            return None


def leading_multiplier(step: Map, point: np.ndarray, direction: np.ndarray, nudge: float) -> complex:
    """The largest eigenvalue of the derivative of `step` at `point`, by Arnoldi's method on differences.

    `direction` is a difference between two states of one run. Starting from it, and stopping as soon as the
    eigenvalue is known, leaves out the eigenvalues 1 of whatever the mechanism conserves. SciPy's `eigs`
    has no such early stop, and every step costs a whole integration.
    """
    image, basis = step(point), [direction / np.linalg.norm(direction)]
    projected = np.zeros((_MOST_DIRECTIONS + 1, _MOST_DIRECTIONS))
    for count in range(1, _MOST_DIRECTIONS + 1):
        scale = nudge / length(basis[-1])
        new = (step(point + scale * basis[-1]) - image) / scale
        new -= new.sum() * point
        for row, earlier in enumerate(basis):
            projected[row, count - 1] = earlier @ new
            new -= projected[row, count - 1] * earlier
        projected[count, count - 1] = left = np.linalg.norm(new)
        values, vectors = np.linalg.eig(projected[:count, :count])
        largest = np.argmax(np.abs(values))
        size = abs(values[largest])
        if left * abs(vectors[-1, largest]) < 1e-6 + 2e-4 * min(size, abs(1 - size)):
            break
        basis.append(new / left)
    return complex(values[largest])
