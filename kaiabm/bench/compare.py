"""The model laid over measurements."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer, check_class
from ..analysis.rhythm import rhythm
from ..chemistry.parameters import FORMS
from ..engine.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..plots.measurements import model_over_data
from ..support import checks
from . import predict
from .baselines import cosine, flat_errors, rmse
from .reactions import Reaction, Setup


@dataclass(frozen=True, repr=False)
class Comparison:
    """Errors are RMSE in percentage points; measurements, curves and residuals are fractions."""

    rmse: float
    table: pd.DataFrame  # a row of errors per reaction
    points: pd.DataFrame  # a row per measurement, with the model and the residuals
    curves: pd.DataFrame  # the model on a fine grid
    notes: tuple[str, ...]

    def plot(self) -> Figure:
        return model_over_data(self.points, self.curves, self.table)

    def __repr__(self) -> str:
        shown = self.table.dropna(axis=1, how="all").to_string(
            index=False, float_format="{:.2f}".format, na_rep=""
        )
        legend = (
            "Errors are RMSE in percentage points. flat and cosine are those of curves without a mechanism.\n"
            "coupling is the mean of D - f_S * f_T in points, which is 0 if the two sites are independent."
        )
        return "\n".join([*self.notes, shown, legend, f"RMSE {self.rmse:.2f}"])


def compare(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    hexamer_class: type[Hexamer] | None = None,
    micromolar: Mapping[str, float] | None = None,
    after: float | None = None,
    rng: Any = 1,
    **values: Any,
) -> Comparison:
    """Score the model against tables from `read_measurements`. See docs/lab-data.md.

    A reaction without KaiB starts from its first row. One with KaiB is compared from `after` (16) hours on,
    at the best phase of the settled cycle. `micromolar`, such as `{"KaiA": 1.5, "KaiC": 3.5}`, is in µM of
    monomer. `rng` seeds the simulation that stands in when the rule has no mean field.
    """
    return comparison(
        Setup(values, micromolar, after).reactions(data), check_class(hexamer_class), checks.seed(rng)
    )


def comparison(reactions: Sequence[Reaction], cls: type[Hexamer], seed: int) -> Comparison:
    notes, rows, points, curves, errors = [], [], [], [], []
    for reaction in reactions:
        curve, period, method = _curve(reaction, cls, seed)
        notes.append(f"{reaction.describe()}; {method}")
        if reaction.partial and _oscillates(reaction):
            warnings.warn(
                f"{reaction.name} oscillates, but was taken to have no KaiB; give its KaiB", stacklevel=3
            )
        points.append(_points(reaction, curve))
        errors.append(predict.residuals(curve, reaction))
        cosine_errors, cosine_period = cosine(reaction)
        rows.append(
            {"reaction": reaction.name, "values": len(errors[-1]), "rmse": rmse(errors[-1])}
            | {
                name: rmse(points[-1][f"residual_{name}"].to_numpy()[reaction.scored])
                for name in reaction.columns
            }
            | {"flat": rmse(flat_errors(reaction)), "cosine": rmse(cosine_errors), "model_period": period}
            | {"cosine_period": math.nan if reaction.partial else cosine_period}
            | {"coupling": 100 * points[-1]["coupling"].mean()}
        )
        hours = np.linspace(
            reaction.start if reaction.partial else reaction.hours.min(), reaction.hours.max(), 400
        )
        curves.append(_labelled(curve(hours)).assign(hours=hours, reaction=reaction.name))
    all_points, all_curves = (pd.concat(parts, ignore_index=True) for parts in (points, curves))
    return Comparison(rmse(np.concatenate(errors)), pd.DataFrame(rows), all_points, all_curves, tuple(notes))


def _oscillates(reaction: Reaction) -> bool:
    total = pd.DataFrame({"hours": reaction.hours, "phosphorylated": reaction.observed.sum(axis=1)})
    with warnings.catch_warnings(action="ignore"):  # sparse samples suit a partial reaction
        return rhythm(total).sustained


def _curve(reaction: Reaction, cls: type[Hexamer], seed: int) -> tuple[predict.Curve, float, str]:
    model: predict.Curve | predict.Cycle
    try:
        mechanism_for_theory(cls, reaction.params, "compare")
    except KaiError:
        model = predict.simulated(reaction, cls, seed)
        method = (
            f"{reaction.params.hexamers:,} hexamers with seed {seed}, since {cls.__name__} has no mean field"
        )
    else:
        if reaction.partial:
            return predict.partial_curve(reaction.params, reaction.start), math.nan, "closed form"
        model, hours = predict.settled_cycle(reaction.params, cls)
        method = "mean field" + (", which is flat" if math.isnan(model.period) else "")
        if model.drift >= predict.STEADY:
            warnings.warn(
                f"the model has not settled on one cycle in {hours:g} h; its last is compared", stacklevel=4
            )
    if isinstance(model, predict.Cycle):
        return model.aligned(reaction), model.period, method
    return model, math.nan, method


def _labelled(forms: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(forms, columns=FORMS).assign(phosphorylated=1 - forms[:, 0])


def _points(reaction: Reaction, curve: predict.Curve) -> pd.DataFrame:
    table, model = reaction.table, _labelled(curve(reaction.table["hours"].to_numpy(float)))
    points = pd.DataFrame({"reaction": reaction.name, "hours": table["hours"], "scored": reaction.scored})
    for name in reaction.columns:
        points[name], points[f"model_{name}"] = table[name], model[name]
        points[f"residual_{name}"] = table[name] - model[name]
    for prefix, source in (("", table), ("model_", model)):
        t, d, s = (source[form] if form in reaction.columns else math.nan for form in "TDS")
        points[f"{prefix}coupling"] = d - (s + d) * (t + d)
    return points
