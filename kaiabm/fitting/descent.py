"""Least squares within bounds, for errors that are cheapest to work out many at a time.

A rhythm's valley is narrow and bent: most changes shift the period, and must be made up for by others. There
SciPy's least_squares shrinks its steps until it stops, a few percent from its start. So this is Levenberg and
Marquardt's method with two additions: several dampings are tried at once, and each trial is then moved back
toward the valley's floor by the same slopes.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

Errors = Callable[[np.ndarray], list[np.ndarray | None]]  # of many points; None for one that is not allowed
Bounds = tuple[np.ndarray, np.ndarray]
_DAMPINGS = 6.0 ** np.arange(-2, 2)  # times the last that worked


def slopes(
    errors: Errors, point: np.ndarray, here: np.ndarray, bounds: Bounds, steps: np.ndarray
) -> np.ndarray:
    """By differences. A step that is not allowed is taken the other way."""
    low, high = bounds
    steps = np.sign(steps) * np.minimum(np.abs(steps), (high - low) / 4)
    steps = np.where((point + steps < low) | (point + steps > high), -steps, steps)
    columns = np.zeros((len(point), len(here)))
    for index, moved in enumerate(errors(point + np.diag(steps))):
        if moved is None:
            steps[index] *= -1
            (moved,) = errors(np.clip(point + np.diag(steps)[[index]], low, high))
        if moved is not None:
            columns[index] = (moved - here) / steps[index]
    return columns.T


def descend(
    errors: Errors, point: np.ndarray, bounds: Bounds, step: float, tolerance: float
) -> Iterator[tuple[np.ndarray, float]]:
    """The best point and its sum of squares after each round, until two in a row gain little of it.

    `step` is the usual one for the slopes. It is shorter where they are steep, and changes sides each round.
    """
    (here,) = errors(point[None])
    steps, damping, idle = np.full(len(point), step), 0.03, 0
    while here is not None and idle < 2:
        jacobian, before = slopes(errors, point, here, bounds, steps), _cost(here)
        steepness = np.linalg.norm(jacobian, axis=0) + 1e-9
        steps = -np.sign(steps) * step * np.clip(3 / steepness, 0.1, 3)
        for dampings in (damping * _DAMPINGS, damping * _DAMPINGS * 6**4):
            trials = _trials(errors, jacobian, point, here, bounds, dampings * steepness.max() ** 2)
            index, moved, found = min(trials, key=lambda trial: _cost(trial[2]))
            if _cost(found) < before:
                point, here, damping = moved, found, float(np.clip(dampings[index], 1e-12, 1))
                break
        else:
            damping = 0.03
        idle = idle + 1 if before - _cost(here) < tolerance * before + 1e-20 else 0
        yield point, _cost(here)


def _cost(errors: np.ndarray | None) -> float:
    return np.inf if errors is None else float(errors @ errors)


def _trials(
    errors: Errors, jacobian: np.ndarray, point: np.ndarray, here: Any, bounds: Bounds, dampings: np.ndarray
) -> list[tuple[int, np.ndarray, Any]]:
    """A step for each damping, and a second from there; each with the damping's index, and its errors."""
    trials, latest = [], [(index, point, here) for index in range(len(dampings))]
    for _ in range(2):
        moved = {
            index: _stepped(jacobian, found, start, bounds, dampings[index])
            for index, start, found in latest
            if found is not None
        }
        latest = list(zip(moved, moved.values(), errors(np.array([*moved.values()])), strict=True))
        trials += latest
    return trials


def _stepped(
    jacobian: np.ndarray, errors: np.ndarray, point: np.ndarray, bounds: Bounds, damping: float
) -> np.ndarray:
    """No coordinate moves by more than 1."""
    matrix = np.vstack([jacobian, np.sqrt(damping) * np.eye(len(point))])
    room = bounds[0] - point - 1e-12, bounds[1] - point + 1e-12
    shift = lsq_linear(matrix, -np.append(errors, 0 * point), room, method="bvls").x
    return np.clip(point + shift / max(1.0, np.abs(shift).max()), *bounds)
