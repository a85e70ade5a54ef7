"""The covariance of fitted values, from the Jacobian of the residuals at the optimum, and draws from it.

Everything here is in the search's coordinates (`Unknowns.coordinates`), with the batches' phases after the
fitted values. docs/reference/fitting.md states the method and its assumptions.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from ..errors import KaiError
from ..support.checks import Frozen
from .least_squares import Bounds, Residuals, jacobian, refined_jacobian
from .objective import Objective
from .predict import Request, predictions
from .solvers import Solver
from .tubes import MEASURES, Tube
from .workers import Workers, evaluate

_NO_EFFECT = 1e-5  # doubling a value moves the curves by less than this: the data cannot see it
_GIBBS_SWEEPS = 40
_POOLED_VALUES = 2  # the noise of tubes of one weight is estimated as if this many typical values were added


@dataclass(frozen=True)
class Uncertainty:
    objective: Objective  # without the facts, and with every batch's phase in the vector
    point: np.ndarray  # the optimum
    jacobian: np.ndarray
    factor: np.ndarray  # the covariance is factor @ factor.T, in the directions that the data can see
    unseen: np.ndarray  # per coordinate: whether it can change without any effect on the curves
    bounds: Bounds  # as declared, or narrower where the mechanism refuses values near the optimum
    notes: tuple[str, ...]

    def covariance(self) -> pd.DataFrame:
        """Of the fitted values, in their own units."""
        unknowns = self.objective.unknowns
        size = len(unknowns.each)
        factor = self.factor[:size] * (unknowns.small * np.cosh(self.point[:size]))[:, None]
        matrix, unseen = factor @ factor.T, self.unseen[:size]
        matrix[unseen] = matrix[:, unseen] = math.nan
        matrix[unseen, unseen] = math.inf
        return pd.DataFrame(matrix, unknowns.names, unknowns.names)

    def estimates(self, vector: np.ndarray) -> pd.DataFrame:
        unknowns = self.objective.unknowns
        size = len(unknowns.each)
        values, errors = vector[:size], np.sqrt(np.diag(self.covariance()))
        (low, high), sizes = unknowns.bounds, np.maximum(np.abs(values), unknowns.small)
        refused = np.not_equal(self.bounds, unknowns.coordinate_bounds(len(self.point)))[:, :size].any(axis=0)
        return pd.DataFrame(
            {
                "name": unknowns.names,
                "value": values,
                "uncertainty": errors,
                "determined": errors < sizes / 2,
                "at_limit": refused | (np.minimum(values - low, high - values) < 3e-3 * sizes),
            }
        )

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Vectors from the normal distribution, truncated at the bounds.

        Each is the end of its own Gibbs chain over the columns of `factor`. Rejection sampling would stall
        when several values lie at their limits.
        """
        low, high = self.bounds
        # The chains start just inside the bounds, because none could leave a corner.
        margin = 1e-3 * np.minimum(np.linalg.norm(self.factor, axis=1), high - low)
        points = np.tile(np.clip(self.point, low + margin, high - margin), (count, 1))
        scores = np.zeros((self.factor.shape[1], count))
        for _ in range(_GIBBS_SWEEPS):
            for score, axis in zip(scores, self.factor.T, strict=True):
                points -= np.outer(score, axis)
                moves = axis != 0
                ends = np.sort([(edge - points)[:, moves] / axis[moves] for edge in (low, high)], axis=0)
                first, last = ends[0].max(axis=1, initial=-8), ends[1].min(axis=1, initial=8)
                score[:] = ndtri(ndtr(first) + rng.random(count) * (ndtr(last) - ndtr(first)))
                points += np.outer(score, axis)
        return np.array([self.objective.unknowns.vector_at(point) for point in points])

    @cached_property
    def is_nearly_linear(self) -> bool:
        """Whether some draws move the curves about as far as the Jacobian says, and none is refused."""
        if self.objective.solver.simulates:  # noise would fail the test, and the fit has a note on that
            return True
        unknowns, draws = self.objective.unknowns, self.draws(15, np.random.default_rng(1))
        vectors = np.vstack([unknowns.vector_at(self.point), draws])
        optimum, *moved = evaluate(self.objective, "residuals", vectors)
        if any(residuals is None for residuals in moved):
            return False
        linear = np.array([self.jacobian @ (unknowns.coordinates(draw) - self.point) for draw in draws])
        actual = np.array(moved) - optimum
        return bool((actual**2).sum() < 2 * (linear**2).sum() + 1e-6 * len(draws))


def uncertainty(objective: Objective, vector: np.ndarray, workers: Workers) -> Uncertainty:
    """The sandwich covariance: the linear response of the optimum to the noise of every measured value."""
    objective, vector = objective.of_the_data_alone(vector)
    unknowns, size = objective.unknowns, len(objective.unknowns.each)
    point, bounds = unknowns.coordinates(vector), unknowns.coordinate_bounds(len(vector))
    residuals, (here,) = partial(workers.at_points, objective, "residuals"), objective.residuals(vector[None])
    matrix, jumps = _smooth_jacobian(objective, residuals, point, here, bounds)
    notes = [
        f"the curves change abruptly with {name} here, as at a threshold, so it has no standard error"
        for name, jump in zip(unknowns.names, jumps, strict=False)
        if jump
    ]

    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    seen = singular > _NO_EFFECT
    tubes = unknowns.applied(vector, objective.tubes)
    response = _response_to_noise(objective.solver, tubes, here, left[:, seen])
    axes, spreads, _ = np.linalg.svd(right[seen].T / singular[seen] @ response, full_matrices=False)
    factor = (axes * spreads)[:, : seen.sum()]

    for index, error in enumerate(np.linalg.norm(factor[:size], axis=1)):
        for side, sign in enumerate((-1, 1)):
            near = np.clip(point[index] + sign * np.clip(error, 3e-3, 0.05), *np.transpose(bounds)[index])
            if refusal := _first_refusal(objective, point, index, near):
                bounds[side][index], reason = refusal
                notes.append(
                    f"the search stopped near values that the mechanism refuses, at {unknowns.names[index]} "
                    f"= {unknowns.vector_at(bounds[side])[index]:.4g}: {reason}"
                )
    unseen = np.linalg.norm(right[~seen], axis=0) > 0.01
    return Uncertainty(objective, point, matrix, factor, unseen, bounds, tuple(notes))


def _smooth_jacobian(
    objective: Objective, residuals: Residuals, point: np.ndarray, here: np.ndarray, bounds: Bounds
) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian, with a column of zeros for each coordinate in which the residuals jump; and those.

    A jump shows as a slope that depends on the side or on the length of the step.
    """
    steps = np.full(len(point), objective.step)
    ahead, behind = (jacobian(residuals, point, here, bounds, one) for one in (steps, -2 * steps))
    lesser, greater = np.sort(np.linalg.norm([ahead, behind], axis=1), axis=0)
    jumps = (lesser < 0.6 * greater) & (greater * steps > objective.solver_noise)
    matrix = np.where(jumps, 0, (2 * ahead + behind) / 3)
    for _ in range(0 if objective.exact or objective.solver.simulates else 2):
        matrix = refined_jacobian(residuals, point, matrix, bounds)
    return matrix, jumps


def _response_to_noise(
    solver: Solver, tubes: list[Tube], residuals: np.ndarray, seen: np.ndarray
) -> np.ndarray:
    """How the residuals move within the orthonormal columns of `seen`, per standard deviation of each value.

    A weight may express emphasis or precision, so the tubes of each weight have a noise level of their own.
    So has each column that is no phosphoform. The first row of a partial reaction is not scored, but its
    noise moves the whole curve.
    """
    effects = [tube.weight * _first_row_effect(solver, tube) for tube in tubes]
    first_rows = block_diag(*effects)
    kinds = [
        (tube.weight, "" if tube.columns[column] in MEASURES else tube.columns[column])
        for tube in tubes
        for column in np.nonzero(np.isfinite(tube.observed))[1]
    ]
    weights = np.array([weight for weight, _ in kinds])
    direct, through_start = seen.T * weights, seen.T @ first_rows
    # The mean square that noise of size 1 leaves in each residual, after the fit has absorbed what it can.
    expected = weights**2 * (1 - 2 * (seen**2).sum(axis=1)) + (seen @ (direct @ direct.T) * seen).sum(axis=1)
    expected += ((first_rows - seen @ through_start) ** 2).sum(axis=1)
    pooled = residuals @ residuals / expected.sum()
    noise = {}
    for kind in set(kinds):
        rows, added = [one == kind for one in kinds], _POOLED_VALUES * kind[0] ** 2
        noise[kind] = math.sqrt(
            ((residuals[rows] ** 2).sum() + added * pooled) / (expected[rows].sum() + added)
        )
    of_first_rows = [noise.get((tube.weight, ""), math.sqrt(pooled)) for tube in tubes]
    through_start *= np.repeat(of_first_rows, [effect.shape[1] for effect in effects])
    return np.hstack([direct * [noise[kind] for kind in kinds], through_start])


def _first_row_effect(solver: Solver, tube: Tube) -> np.ndarray:
    """How the residuals move with each value of the first row, scaled by that value's share of the noise."""
    if "initial" not in tube.conditions:
        return np.zeros((np.isfinite(tube.observed).sum(), 1))
    nudge, requests = 0.2 if solver.simulates else 0.01, []
    for form in "UTDS":
        shares = {**tube.params.initial, **{name: (1 - nudge) * tube.params.initial[name] for name in "UTDS"}}
        shares[form] += nudge
        requests.append(
            Request(replace(tube, params=replace(tube.params, initial=Frozen(shares))), tube.hours)
        )
    residuals = np.column_stack([tube.residuals(model) for model in predictions(solver, requests)])
    by_form = (residuals[:, 1:] - residuals[:, :1]) / nudge
    effect = by_form @ np.linalg.pinv(tube.weights_on_outputs[:, :3])
    return effect / math.sqrt((tube.table["hours"] == tube.start).sum())


def _first_refusal(
    objective: Objective, point: np.ndarray, index: int, far: float
) -> tuple[float, str] | None:
    """If one coordinate may not be `far`: the last value before that which is allowed, and the reason."""
    allowed, reason, trial = point[index], None, point.copy()
    trial[index] = far
    for _ in range(12):
        try:
            objective.solver.highest_rate(objective.conditions(objective.unknowns.vector_at(trial)))
        except KaiError as error:
            reason, far = str(error), trial[index]
        else:
            if reason is None:
                return None
            allowed = trial[index]
        trial[index] = (allowed + far) / 2
    return allowed, str(reason)


def residuals_run_in_streaks(points: pd.DataFrame) -> bool:
    """Whether successive residuals are alike beyond chance, as when the model misses the data's shape."""
    scored = points[points["scored"]]
    now = scored.filter(like="residual_")
    before = now.groupby(scored["reaction"]).shift()
    pairs = int((now * before).count().sum())
    correlation = (now * before).sum().sum() / max((now**2).sum().sum(), 1e-300)
    return bool(pairs and (now**2).mean().max() > 1e-8 and correlation > 2.5 / math.sqrt(pairs))
