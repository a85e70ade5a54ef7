"""Standard errors of fitted values, from how the errors change with them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..support.checks import Frozen
from . import predict
from .reactions import Reaction
from .search import Problem, jacobian

_NO_EFFECT = 1e-5  # doubling a value moves the curves by less than this: the data cannot see it


def estimates(problem: Problem, vector: np.ndarray) -> pd.DataFrame:
    """A row per unknown, assuming independent noise of one size on every value.

    A partial reaction starts from its first row, so that row's noise shifts the whole curve, and is counted.
    An oscillation's phase is chosen anew in each evaluation, so its freedom is counted too.
    """
    unknowns, errors = problem.unknowns, problem.errors(vector)
    sizes = unknowns.sizes(vector)
    slopes = jacobian(problem.errors, vector, unknowns, 1e-3 if problem.oscillates else 1e-7) * sizes
    left, singular, right = np.linalg.svd(slopes, full_matrices=False)
    through_start = block_diag(*map(_first_row_effect, unknowns.applied(vector, problem.reactions)))
    seen = left[:, singular > _NO_EFFECT]
    unexplained = through_start - seen @ (seen.T @ through_start)
    phases = sum(not reaction.partial for reaction in problem.reactions)
    variance = errors @ errors / max(1.0, len(errors) - seen.shape[1] - phases + (unexplained**2).sum())
    response = right.T / np.maximum(singular, _NO_EFFECT) @ left.T
    spread = (response**2).sum(axis=1) + ((response @ through_start) ** 2).sum(axis=1)
    uncertainty = np.sqrt(variance * spread) * sizes
    uncertainty[np.linalg.norm(right[singular <= _NO_EFFECT], axis=0) > 0.01] = math.inf
    low, high = unknowns.bounds
    return pd.DataFrame(
        {
            "name": [unknown.name for unknown in unknowns.each],
            "value": vector,
            "uncertainty": uncertainty,
            "determined": uncertainty < sizes / 2,
            "at_limit": np.minimum(vector - low, high - vector) < 1e-3 * sizes,
        }
    )


def _first_row_effect(reaction: Reaction) -> np.ndarray:
    """How the errors move with each value of the first row, scaled by that value's share of the noise."""
    if "initial" not in reaction.conditions:
        return np.zeros((np.isfinite(reaction.observed).sum(), 1))

    def errors_from(form: str) -> np.ndarray:
        pure = Frozen(dict.fromkeys(reaction.params.initial, 0.0) | {form: 1.0})
        return predict.residuals(
            predict.partial_curve(replace(reaction.params, initial=pure), reaction.start), reaction
        )

    effect = np.column_stack(
        [errors_from(form) - errors_from("U") for form in "TDS"]
    )  # the model is linear in them
    if len(reaction.columns) == 1:
        effect = effect.mean(axis=1, keepdims=True)
    return effect / math.sqrt((reaction.table["hours"] == reaction.start).sum())


def errors_run_in_streaks(points: pd.DataFrame) -> bool:
    """Whether successive residuals are alike beyond chance, as when the model misses the data's shape."""
    scored = points[points["scored"]]
    now = scored.filter(like="residual_")
    before = now.groupby(scored["reaction"]).shift()
    pairs = int((now * before).count().sum())
    correlation = (now * before).sum().sum() / max((now**2).sum().sum(), 1e-300)
    return bool(pairs and (now**2).mean().max() > 1e-8 and correlation > 2.5 / math.sqrt(pairs))
