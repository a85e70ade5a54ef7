"""Least squares within bounds, for residuals that are cheapest to evaluate at many points at once.

For a rhythm the sum of squares has a narrow, curved valley: most changes shift the period, and must be offset
by others. There SciPy's least_squares shrinks its steps until it stops, a few percent from its start. So this
is the Levenberg-Marquardt method with two additions: several dampings are tried at once, and each trial takes
a second step with the same Jacobian, which brings it back toward the valley's floor.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

Residuals = Callable[
    [np.ndarray], list[np.ndarray | None]
]  # of many points; None for one that is not allowed
Bounds = tuple[np.ndarray, np.ndarray]
_DAMPINGS = 6.0 ** np.arange(-2, 2)  # times the last that worked
_RESIDUAL_CHANGE = 0.02  # the norm that a step of `refined_jacobian` aims at: the noise of one value of a gel
_LONGEST_STEP = 0.05


def jacobian(
    residuals: Residuals, point: np.ndarray, here: np.ndarray, bounds: Bounds, steps: np.ndarray
) -> np.ndarray:
    """By one-sided differences. A step that is not allowed is taken the other way."""
    low, high = bounds
    steps = np.sign(steps) * np.minimum(np.abs(steps), (high - low) / 4)
    steps = np.where((point + steps < low) | (point + steps > high), -steps, steps)
    columns = np.zeros((len(point), len(here)))
    for index, moved in enumerate(residuals(point + np.diag(steps))):
        if moved is None:
            steps[index] *= -1
            (moved,) = residuals(np.clip(point + np.diag(steps)[[index]], low, high))
        if moved is not None:
            columns[index] = (moved - here) / steps[index]
    return columns.T


def refined_jacobian(
    residuals: Residuals, point: np.ndarray, rough: np.ndarray, bounds: Bounds
) -> np.ndarray:
    """By central differences along the principal axes of a rough Jacobian, with a long step on a flat axis.

    Along the valley the slope is a small difference between large columns. Short steps in one coordinate at a
    time lose it in the solver's noise, and the valley then seems steeper than it is. Coordinates at a bound
    or without effect keep their columns.
    """
    room = np.minimum(point - bounds[0], bounds[1] - point)
    inner = (room > 3e-3) & rough.any(axis=0)
    if not inner.any():
        return rough
    _, singular, axes = np.linalg.svd(rough[:, inner], full_matrices=False)
    lengths = np.minimum(_RESIDUAL_CHANGE / (singular + 1e-300), _LONGEST_STEP)
    lengths /= np.maximum(1, (lengths[:, None] * np.abs(axes) / room[inner]).max(axis=1))
    steps = np.zeros((len(axes), len(point)))
    steps[:, inner] = lengths[:, None] * axes
    found, along = residuals(np.vstack([point + steps, point - steps])), rough[:, inner] @ axes.T
    for index, (ahead, behind) in enumerate(zip(found, found[len(steps) :], strict=False)):
        if ahead is not None and behind is not None and singular[index] > 1e-5:
            along[:, index] = (ahead - behind) / (2 * lengths[index])
    refined = rough.copy()
    refined[:, inner] = along @ axes
    return refined


def descend(
    residuals: Residuals, point: np.ndarray, bounds: Bounds, step: float, tolerance: float
) -> Iterator[tuple[np.ndarray, float]]:
    """The best point and its sum of squares after each round, until two in a row gain little of it.

    `step` is the usual one for the Jacobian. It is shorter where that is steep, and changes sides each round.
    """
    (here,) = residuals(point[None])
    steps, damping, idle = np.full(len(point), step), 0.03, 0
    while here is not None and idle < 2:
        matrix, before = jacobian(residuals, point, here, bounds, steps), _cost(here)
        steepness = np.linalg.norm(matrix, axis=0) + 1e-9
        steps = -np.sign(steps) * step * np.clip(3 / steepness, 0.1, 3)
        for dampings in (damping * _DAMPINGS, damping * _DAMPINGS * 6**4):
            trials = _trials(residuals, matrix, point, here, bounds, dampings * steepness.max() ** 2)
            index, moved, found = min(trials, key=lambda trial: _cost(trial[2]))
            if _cost(found) < before:
                point, here, damping = moved, found, float(np.clip(dampings[index], 1e-12, 1))
                break
        else:
            damping = 0.03
        idle = idle + 1 if before - _cost(here) < tolerance * before + 1e-20 else 0
        yield point, _cost(here)


def _cost(residuals: np.ndarray | None) -> float:
    return np.inf if residuals is None else float(residuals @ residuals)


def _trials(
    residuals: Residuals,
    matrix: np.ndarray,
    point: np.ndarray,
    here: Any,
    bounds: Bounds,
    dampings: np.ndarray,
) -> list[tuple[int, np.ndarray, Any]]:
    """A step for each damping, and a second from there; each with the damping's index, and its residuals."""
    trials, latest = [], [(index, point, here) for index in range(len(dampings))]
    for _ in range(2):
        moved = {
            index: _stepped(matrix, found, start, bounds, dampings[index])
            for index, start, found in latest
            if found is not None
        }
        latest = list(zip(moved, moved.values(), residuals(np.array([*moved.values()])), strict=True))
        trials += latest
    return trials


def _stepped(
    matrix: np.ndarray, residuals: np.ndarray, point: np.ndarray, bounds: Bounds, damping: float
) -> np.ndarray:
    """No coordinate moves by more than 1."""
    damped = np.vstack([matrix, np.sqrt(damping) * np.eye(len(point))])
    room = bounds[0] - point - 1e-12, bounds[1] - point + 1e-12
    shift = lsq_linear(damped, -np.append(residuals, 0 * point), room, method="bvls").x
    return np.clip(point + shift / max(1.0, np.abs(shift).max()), *bounds)
