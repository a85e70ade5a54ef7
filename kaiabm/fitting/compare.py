"""`compare`: the model's curves and errors for measured tubes."""

import html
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
from .baselines import cosine, flat_residuals, rmse
from .predict import Request, in_closed_form, predictions, shared_phase
from .setup import Setup
from .solvers import Solver, solver_for, warn_of_agent_settings
from .tubes import MEASURES, Tube, batches, conditions_of

_TABLE_FORMAT: dict[str, Any] = {"index": False, "float_format": "{:.2f}".format, "na_rep": ""}


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of `compare`. Print it for a summary.

    Attributes
    ----------
    rmse : float
        The root mean square error over all scored values, in percentage points.
    table : DataFrame
        A row for each tube, named in `reaction`: its RMSE, overall and by column, and for scale that of
        `flat` lines and of a `cosine`; the periods of the model and of that cosine, in hours; and `coupling`.
    points : DataFrame
        A row for each measurement, with the model's value and the residual, as fractions.
    curves : DataFrame
        The model on a fine grid of hours, as fractions.
    notes : tuple of str
        For each tube, its conditions and how the model was solved.
    phases : dict
        For each batch, its phase at its start, as a share of a cycle after the peak of phosphorylation.
    changes : dict
        For each tube, the hours at which its conditions change.

    Examples
    --------
    >>> from kaiabm import compare, partial_reaction
    >>> found = compare(partial_reaction(12), kaib=0)
    >>> list(found.table["reaction"])
    ['data']
    """

    rmse: float
    table: pd.DataFrame
    points: pd.DataFrame
    curves: pd.DataFrame
    notes: tuple[str, ...]
    phases: dict[str, float] = field(default_factory=dict)
    changes: dict[str, list[float]] = field(default_factory=dict)

    def plot(self) -> Figure:
        """Draw the model's curves over the data, a panel for each of the first 30 tubes, and the residuals.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return model_over_data(self.points, self.curves, self.table, self.changes)

    def _footnotes(self) -> list[str]:
        lines = [
            "Errors are RMSE in percentage points. flat and cosine are those of curves without a mechanism."
        ]
        if self.table["coupling"].notna().any():
            lines.append(
                "coupling is the mean of D - f_S * f_T in points; it is 0 if the two sites are independent."
            )
        for batch, rows in self.table.groupby("batch", sort=False) if "batch" in self.table else ():
            error = math.sqrt(np.average(rows["rmse"] ** 2, weights=rows["values"]))
            lines.append(f"batch {batch}: RMSE {error:.2f}")
        return lines

    def __repr__(self) -> str:
        shown = self.table.dropna(axis=1, how="all").to_string(**_TABLE_FORMAT)
        return "\n".join([*self.notes, shown, *self._footnotes(), f"RMSE {self.rmse:.2f}"])

    def _repr_html_(self) -> str:
        table = self.table.dropna(axis=1, how="all")
        return as_html(f"RMSE {self.rmse:.2f}", table, [*self._footnotes(), *self.notes])


def as_html(heading: str, table: pd.DataFrame, notes: Sequence[str]) -> str:
    """A result for a notebook, with users' text escaped."""
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    return f"<p><b>{html.escape(heading)}</b></p>{table.to_html(border=0, **_TABLE_FORMAT)}<ul>{items}</ul>"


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
    """Compare a mechanism with measurements, without fitting any of its values.

    A tube without KaiB starts from its first complete row, from hour 0 on. A tube with KaiB starts on the
    settled cycle, at the phase that suits it best; the tubes of a batch share that phase. The mean field is
    used, or a simulation if the mechanism has none.

    Parameters
    ----------
    data : DataFrame or list of DataFrame
        Tables from `read_measurements`. Every column that a time series also has is compared, such as `T` or
        `kaiabc`; of a whole time series, only the phosphoforms are. Any other column that is named like a
        parameter sets it, from its row's hour on.
    hexamer_class : subclass of Hexamer, optional
        The mechanism. By default, the paper's.
    events : list of dict, optional
        Changes of conditions, such as ``[{"at": 6, "set": {"kaia": 0}}]``, at the data's hours.
    micromolar : dict, optional
        Concentrations in µM of monomer, such as ``{"KaiA": 1.5, "KaiC": 3.5}``. Any other protein is absent.
    after : float, optional
        The hour from which an oscillation is scored: by default 16, or the first change of conditions if that
        is earlier, or the first row in a batch.
    rng : int
        The seed, for a mechanism that is simulated.
    **values
        Parameters and constants. They overrule the conditions in the data.

    Returns
    -------
    Comparison

    Notes
    -----
    `events`, `micromolar` and `after` hold for all tubes, or are each a dict by tube, batch or file.

    Examples
    --------
    >>> from kaiabm import compare, partial_reaction
    >>> gel = partial_reaction(12, kaia=0.4)  # stands for a table from read_measurements
    >>> round(compare(gel, kaia=0.4, kaib=0).rmse, 2)
    0.0
    """
    setup = Setup(check_class(hexamer_class), values, micromolar=micromolar, after=after, events=events)
    return compared(data, setup, checks.seed(rng))


def compared(data: Any, setup: Setup, seed: int) -> Comparison:
    tubes = setup.tubes(data)
    solver = solver_for(setup.cls, conditions_of(tubes), seed, "compare", tubes[0].outputs)
    warn_of_agent_settings(solver, setup.values)
    return comparison(tubes, solver)


def comparison(
    tubes: Sequence[Tube],
    solver: Solver,
    known_phases: Mapping[str, float] | None = None,
) -> Comparison:
    cycles = solver.cycles(tube.params for tube in tubes if tube.batch is not None)
    phases = {}
    for name, batch in batches(tubes).items():
        known = (known_phases or {}).get(name)
        phases[name] = shared_phase(solver, batch, cycles[batch[0].params]) if known is None else known
    requests = []
    for tube in tubes:
        hours = np.union1d(tube.table["hours"], tube.curve_hours)
        on_cycle = () if tube.batch is None else (cycles[tube.params], phases[tube.batch])
        requests.append(Request(tube, hours, *on_cycle))

    notes, rows, points, curves, residuals = [], [], [], [], []
    for request, values in zip(requests, predictions(solver, requests), strict=True):
        tube = request.tube
        model = pd.DataFrame(labelled(values, tube), index=request.hours)
        notes.append(f"{tube.describe()}; {_method(solver, request)}")
        if tube.partial and not tube.changes and _oscillates(tube):
            warnings.warn(
                f"{tube.name} oscillates, but was taken to have no KaiB; give its KaiB", stacklevel=3
            )
        points.append(_points(tube, model))
        residuals.append(tube.residuals(values[np.searchsorted(request.hours, tube.hours)]))
        rows.append(_row(request, points[-1], residuals[-1]))
        curves.append(model.loc[tube.curve_hours].assign(hours=tube.curve_hours, reaction=tube.name))
    all_points, all_curves = (pd.concat(parts, ignore_index=True) for parts in (points, curves))
    changes = {tube.name: [change.hour for change in tube.changes] for tube in tubes if tube.changes}
    return Comparison(
        rmse(np.concatenate(residuals)),
        pd.DataFrame(rows),
        all_points,
        all_curves,
        tuple(notes),
        phases,
        changes,
    )


def _method(solver: Solver, request: Request) -> str:
    if in_closed_form(solver, request.tube):
        return "closed form"
    if request.cycle is None or not request.cycle.flat:
        return str(solver)
    return f"{solver}, which is flat" + (" before the first change" if request.tube.changes else "")


def _oscillates(tube: Tube) -> bool:
    total = tube.observed[:, [name in MEASURES for name in tube.columns]][:, :3].sum(axis=1)
    with warnings.catch_warnings(action="ignore"):  # sparse samples suit a partial reaction
        return rhythm(pd.DataFrame({"hours": tube.hours, "phosphorylated": total})).sustained


def labelled(values: np.ndarray, tube: Tube) -> dict[str, np.ndarray]:
    """The phosphoforms and the tube's measured columns, from the solver's outputs along the last axis."""
    forms = {name: values[..., :3] @ MEASURES[name] for name in (*FORMS[1:], "phosphorylated")}
    measured = dict(zip(tube.columns, np.moveaxis(tube.compared(values), -1, 0), strict=True))
    return {"U": 1 - forms["phosphorylated"]} | forms | measured


def _points(tube: Tube, curve: pd.DataFrame) -> pd.DataFrame:
    table = tube.table
    model = curve.loc[table["hours"]].reset_index(drop=True)
    points = pd.DataFrame({"reaction": tube.name, "hours": table["hours"], "scored": tube.scored})
    for name in tube.columns:
        points[name], points[f"model_{name}"] = table[name], model[name]
        points[f"residual_{name}"] = table[name] - model[name]
    for prefix, source in (("", table), ("model_", model)):
        t, d, s = (source[form] if form in tube.columns else math.nan for form in "TDS")
        points[f"{prefix}coupling"] = d - (s + d) * (t + d)
    return points


def _row(request: Request, points: pd.DataFrame, residuals: np.ndarray) -> dict[str, Any]:
    tube = request.tube
    row = {"reaction": tube.name, "values": len(residuals), "rmse": rmse(residuals)}
    for name in tube.columns:
        row[name] = rmse(points[f"residual_{name}"].to_numpy()[tube.scored])
    cosine_residuals, cosine_period = cosine(tube)
    row |= {
        "flat": rmse(flat_residuals(tube)),
        "cosine": rmse(cosine_residuals),
        "model_period": request.cycle.period if request.cycle else math.nan,
        "cosine_period": math.nan if tube.partial else cosine_period,
        "coupling": 100 * points["coupling"].mean(),
    }
    if tube.batch not in (None, tube.name):
        row["batch"] = str(tube.batch).removeprefix("batch ")
    return row
