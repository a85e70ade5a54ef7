"""Standard errors of fitted values, from how the errors change with them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ..support.checks import Frozen
from .predict import Request, predictions
from .reactions import Reaction, batches
from .search import Search
from .solvers import MeanField

_NO_EFFECT = 1e-5  # doubling a value moves the curves by less than this: the data cannot see it


def estimates(search: Search, vector: np.ndarray) -> pd.DataFrame:
    """A row per unknown, assuming independent noise of one size on every weighted value. Facts do not count.

    A partial reaction starts from its first row, so that row's noise shifts the whole curve, and is counted.
    So is the freedom of each batch's phase.
    """
    problem = replace(search.problem, standard=None)
    problem.hours = search.problem.hours
    search, unknowns = replace(search, problem=problem), problem.unknowns
    (errors,), values = problem.errors(vector[None]), vector[: len(unknowns.each)]
    slopes = search.slopes(search.coordinates(vector), errors)
    slopes, by_phases = np.hsplit(slopes, [len(values)])
    fitted = unknowns.applied(values, problem.reactions)
    through_start = block_diag(*(_first_row_effect(problem.solver, reaction) for reaction in fitted))
    if by_phases.size:  # only what a change of phase cannot make up for tells of a value
        slopes = slopes - by_phases @ np.linalg.lstsq(by_phases, slopes, rcond=None)[0]

    left, singular, right = np.linalg.svd(slopes, full_matrices=False)
    seen = left[:, singular > _NO_EFFECT]
    unexplained = through_start - seen @ (seen.T @ through_start)
    spare = len(errors) - seen.shape[1] - len(batches(fitted)) + (unexplained**2).sum()
    response = right.T / np.maximum(singular, _NO_EFFECT) @ left.T
    spread = (response**2).sum(axis=1) + ((response @ through_start) ** 2).sum(axis=1)
    uncertainty = np.sqrt(errors @ errors / max(1.0, spare) * spread) * np.hypot(values, unknowns.small)
    uncertainty[np.linalg.norm(right[singular <= _NO_EFFECT], axis=0) > 0.01] = math.inf
    (low, high), sizes = unknowns.bounds, unknowns.sizes(values)
    return pd.DataFrame(
        {
            "name": [unknown.name for unknown in unknowns.each],
            "value": values,
            "uncertainty": uncertainty,
            "determined": uncertainty < sizes / 2,
            "at_limit": np.minimum(values - low, high - values) < 3e-3 * sizes,
        }
    )


def _first_row_effect(solver: MeanField, reaction: Reaction) -> np.ndarray:
    """How the errors move with each value of the first row, scaled by that value's share of the noise."""
    if "initial" not in reaction.conditions:
        return np.zeros((np.isfinite(reaction.observed).sum(), 1))
    nudge, requests = 0.01, []
    for form in "UTDS":
        shares = {name: (1 - nudge) * share for name, share in reaction.params.initial.items()}
        shares[form] += nudge
        nudged = replace(reaction, params=replace(reaction.params, initial=Frozen(shares)))
        requests.append(Request(nudged, reaction.hours))
    errors = np.column_stack([reaction.residuals(model) for model in predictions(solver, requests)])
    by_form = (errors[:, 1:] - errors[:, :1]) / nudge
    effect = by_form @ np.linalg.pinv(reaction.compared(np.eye(3)).T)
    return effect / math.sqrt((reaction.table["hours"] == reaction.start).sum())


def errors_run_in_streaks(points: pd.DataFrame) -> bool:
    """Whether successive residuals are alike beyond chance, as when the model misses the data's shape."""
    scored = points[points["scored"]]
    now = scored.filter(like="residual_")
    before = now.groupby(scored["reaction"]).shift()
    pairs = int((now * before).count().sum())
    correlation = (now * before).sum().sum() / max((now**2).sum().sum(), 1e-300)
    return bool(pairs and (now**2).mean().max() > 1e-8 and correlation > 2.5 / math.sqrt(pairs))
