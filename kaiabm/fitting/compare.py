"""The model laid over measurements."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer, check_class
from ..analysis.rhythm import rhythm
from ..chemistry.parameters import FORMS
from ..plots.measurements import model_over_data
from ..support import checks
from .baselines import cosine, flat_errors, rmse
from .predict import Request, in_closed_form, predictions, shared_phase
from .reactions import MEASURES, Reaction, batches
from .setup import Setup
from .solvers import Solver, solver_for, warn_of_agent_settings


@dataclass(frozen=True, repr=False)
class Comparison:
    """Errors are RMSE in percentage points; measurements, curves and residuals are fractions."""

    rmse: float
    table: pd.DataFrame  # a row of errors per reaction
    points: pd.DataFrame  # a row per measurement, with the model and the residuals
    curves: pd.DataFrame  # the model on a fine grid
    notes: tuple[str, ...]
    phases: dict[str, float] = field(default_factory=dict)  # at each batch's start, in turns after the peak
    changes: dict[str, list[float]] = field(default_factory=dict)  # the hours of each reaction's

    def plot(self) -> Figure:
        return model_over_data(self.points, self.curves, self.table, self.changes)

    def __repr__(self) -> str:
        shown = self.table.dropna(axis=1, how="all").to_string(
            index=False, float_format="{:.2f}".format, na_rep=""
        )
        lines = [*self.notes, shown]
        lines.append(
            "Errors are RMSE in percentage points. flat and cosine are those of curves without a mechanism."
        )
        if self.table["coupling"].notna().any():
            lines.append(
                "coupling is the mean of D - f_S * f_T in points; it is 0 if the two sites are independent."
            )
        for batch, rows in self.table.groupby("batch", sort=False) if "batch" in self.table else ():
            error = math.sqrt(np.average(rows["rmse"] ** 2, weights=rows["values"]))
            lines.append(f"batch {batch}: RMSE {error:.2f}")
        return "\n".join([*lines, f"RMSE {self.rmse:.2f}"])


def compare(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    *,
    hexamer_class: type[Hexamer] | None = None,
    events: Any = None,
    micromolar: Mapping[str, Any] | None = None,
    after: float | Mapping[str, float] | None = None,
    rng: Any = 1,
    **values: Any,
) -> Comparison:
    """Score the model against tables from `read_measurements`. See docs/fitting.md.

    A reaction without KaiB starts from its first row. One with KaiB starts at the best phase of the settled
    cycle, which the tubes of a batch share, and is compared from the hour `after` on. `micromolar`, such as
    `{"KaiA": 1.5, "KaiC": 3.5}`, is in µM of monomer. These two and `events` are for all reactions, or in a
    dict by reaction, batch or file. `rng` seeds the simulation, for a rule that has no mean field.
    """
    setup = Setup(check_class(hexamer_class), values, micromolar=micromolar, after=after, events=events)
    return compared(data, setup, checks.seed(rng))


def compared(data: Any, setup: Setup, seed: int) -> Comparison:
    reactions = setup.reactions(data)
    solver = solver_for(setup.cls, [params for r in reactions for _, params in r.spans()], seed, "compare")
    warn_of_agent_settings(solver, setup.values)
    return comparison(reactions, solver)


def comparison(
    reactions: Sequence[Reaction],
    solver: Solver,
    known_phases: Mapping[str, float] | None = None,
) -> Comparison:
    cycles = solver.cycles(reaction.params for reaction in reactions if reaction.batch is not None)
    phases = {}
    for name, batch in batches(reactions).items():
        known = (known_phases or {}).get(name)
        phases[name] = shared_phase(solver, batch, cycles[batch[0].params]) if known is None else known
    requests = []
    for reaction in reactions:
        hours = np.union1d(reaction.table["hours"], _fine_hours(reaction))
        on_cycle = () if reaction.batch is None else (cycles[reaction.params], phases[reaction.batch])
        requests.append(Request(reaction, hours, *on_cycle))

    notes, rows, points, curves, errors = [], [], [], [], []
    for request, values in zip(requests, predictions(solver, requests), strict=True):
        reaction = request.reaction
        model = _labelled(values, reaction).set_index(request.hours)
        notes.append(f"{reaction.describe()}; {_method(solver, request)}")
        if reaction.partial and not reaction.changes and _oscillates(reaction):
            warnings.warn(
                f"{reaction.name} oscillates, but was taken to have no KaiB; give its KaiB", stacklevel=3
            )
        points.append(_points(reaction, model))
        errors.append(reaction.residuals(model.loc[reaction.hours, list("TDS")].to_numpy()))
        rows.append(_row(request, points[-1], errors[-1]))
        hours = _fine_hours(reaction)
        curves.append(model.loc[hours].assign(hours=hours, reaction=reaction.name))
    all_points, all_curves = (pd.concat(parts, ignore_index=True) for parts in (points, curves))
    changes = {r.name: [change.hour for change in r.changes] for r in reactions if r.changes}
    return Comparison(
        rmse(np.concatenate(errors)),
        pd.DataFrame(rows),
        all_points,
        all_curves,
        tuple(notes),
        phases,
        changes,
    )


def _fine_hours(reaction: Reaction) -> np.ndarray:
    first = (
        reaction.hours.min() if reaction.batch == reaction.name and not reaction.changes else reaction.start
    )
    return np.linspace(first, reaction.hours.max(), 400)


def _method(solver: Solver, request: Request) -> str:
    if in_closed_form(solver, request.reaction):
        return "closed form"
    if request.cycle is None or not request.cycle.flat:
        return str(solver)
    return f"{solver}, which is flat" + (" before the first change" if request.reaction.changes else "")


def _oscillates(reaction: Reaction) -> bool:
    total = reaction.observed[:, :3].sum(axis=1)
    with warnings.catch_warnings(action="ignore"):  # sparse samples suit a partial reaction
        return rhythm(pd.DataFrame({"hours": reaction.hours, "phosphorylated": total})).sustained


def _labelled(values: np.ndarray, reaction: Reaction) -> pd.DataFrame:
    names = dict.fromkeys([*FORMS[1:], "phosphorylated", *reaction.columns])
    table = pd.DataFrame({name: values[:, :3] @ MEASURES[name] for name in names})
    table.insert(0, "U", 1 - table["phosphorylated"])
    return table


def _points(reaction: Reaction, curve: pd.DataFrame) -> pd.DataFrame:
    table = reaction.table
    model = curve.loc[table["hours"]].reset_index(drop=True)
    points = pd.DataFrame({"reaction": reaction.name, "hours": table["hours"], "scored": reaction.scored})
    for name in reaction.columns:
        points[name], points[f"model_{name}"] = table[name], model[name]
        points[f"residual_{name}"] = table[name] - model[name]
    for prefix, source in (("", table), ("model_", model)):
        t, d, s = (source[form] if form in reaction.columns else math.nan for form in "TDS")
        points[f"{prefix}coupling"] = d - (s + d) * (t + d)
    return points


def _row(request: Request, points: pd.DataFrame, errors: np.ndarray) -> dict[str, Any]:
    reaction = request.reaction
    row = {"reaction": reaction.name, "values": len(errors), "rmse": rmse(errors)}
    for name in reaction.columns:
        row[name] = rmse(points[f"residual_{name}"].to_numpy()[reaction.scored])
    cosine_errors, cosine_period = cosine(reaction)
    row |= {
        "flat": rmse(flat_errors(reaction)),
        "cosine": rmse(cosine_errors),
        "model_period": request.cycle.period if request.cycle else math.nan,
        "cosine_period": math.nan if reaction.partial else cosine_period,
        "coupling": 100 * points["coupling"].mean(),
    }
    if reaction.batch not in (None, reaction.name):
        row["batch"] = str(reaction.batch).removeprefix("batch ")
    return row
