"""The result of a fit: what it shows, and the experiment files that it writes."""

import math
import warnings
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import mechanisms
from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.events import check_events
from ..chemistry.parameters import Parameters
from ..compiler.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..experiments.file import DEFAULT_HOURS, write_experiment
from ..plots.measurements import model_over_data
from ..support import checks, files
from .compare import Comparison, as_html, labelled
from .setup import Setup
from .solvers import Simulation
from .tubes import Tube
from .uncertainty import Uncertainty
from .workers import evaluate

SCHEMES = {"independent": "independent sites", "eight": "eight rates"}
AIMED_AT_FACTS = "The published facts were fitted too."


_DRAWS_IN_A_BAND = 80
_POOR_APPROXIMATION = (
    "the covariance describes this fit poorly: the mechanism refuses some draws, or they miss the data by "
    "much more than it says. Fit fewer values, or narrow their bounds"
)


@dataclass(frozen=True, repr=False)
class Fit:
    """The result of `fit`. Print it for a summary.

    Attributes
    ----------
    scheme : str
        The scheme of site rates, "independent" or "eight".
    parameters : dict
        The values fitted and those given. `KaiModel`, `mean_field`, `sweep`, `compare` and `score` take them.
    estimates : DataFrame
        A row for each fitted value: `name`, `value`, `uncertainty` (one standard error), `determined`
        (whether that is under half the value) and `at_limit` (whether it is at a bound, or near values that
        the mechanism refuses).
    aic : float
        Akaike's information criterion, with the correction for small samples.
    comparison : Comparison
        The fitted model against the tubes that were fitted.
    holdout : Comparison or None
        The same for the tubes that were held out.
    notes : tuple of str
        Reasons to doubt the result.
    facts : DataFrame or None
        The table of `score`, if the published facts were fitted too.
    schemes : dict
        The fit of each scheme that was tried.

    Examples
    --------
    >>> from kaiabm import fit, partial_reaction
    >>> best = fit(partial_reaction(12, kaia=0.4), "kaia", kaib=0, starts=1)
    >>> round(best.parameters["kaia"], 2)
    0.4
    """

    scheme: str
    parameters: dict[str, Any]
    estimates: pd.DataFrame
    aic: float
    comparison: Comparison
    holdout: Comparison | None
    notes: tuple[str, ...]
    facts: pd.DataFrame | None
    _label: str
    _setup: Setup
    _uncertainty: Uncertainty
    _tubes: list[Tube]  # with the fitted values; those held out come last
    schemes: dict[str, "Fit"] = field(default_factory=dict)

    @property
    def rmse(self) -> float:
        """The root mean square error on the fitted tubes, unweighted, in percentage points."""
        return self.comparison.rmse

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the fitted values, labelled by their names and in their own units.

        Its diagonal is the square of the estimates' `uncertainty`. A value that the data cannot see at all
        has an infinite variance, and NaN for its covariances.
        """
        return self._uncertainty.covariance()

    def draws(self, n: int, rng: Any = 1) -> pd.DataFrame:
        """Draw sets of values that suit the data, to carry the fit's uncertainty into a prediction.

        The draws are normal, with the fit's correlations, on a scale that is logarithmic except near zero.
        They stay within every bound. You get a warning where this approximation is poor.

        Parameters
        ----------
        n : int
            The number of draws, at most 100,000.
        rng : int or numpy.random.Generator
            The seed.

        Returns
        -------
        DataFrame
            A row for each draw and a column for each fitted value. `sweep` takes it as its points; give that
            the fit's `parameters` too, for the values that were not fitted.

        Examples
        --------
        >>> from kaiabm import fit, partial_reaction
        >>> best = fit(partial_reaction(12).round(2), "serine_on", kaib=0, starts=1)
        >>> best.draws(200).shape
        (200, 1)
        """
        count, names = checks.whole("n", n, 1, 100_000), self.estimates["name"]
        vectors = self._uncertainty.draws(count, np.random.default_rng(checks.seed(rng)))
        if len(unseen := names[np.isinf(self.estimates["uncertainty"])]):
            warnings.warn(
                f"the data cannot tell {', '.join(unseen)}, so the draws leave out that uncertainty; "
                "a prediction that depends on it is less certain than they show",
                stacklevel=2,
            )
        if not self._uncertainty.is_nearly_linear:
            warnings.warn(_POOR_APPROXIMATION, stacklevel=2)
        return pd.DataFrame(vectors[:, : len(names)], columns=list(names))

    def plot(self) -> Figure:
        """Draw the fitted curves over the data, each with its 95 % confidence band, and the residuals.

        A fit by simulation has no bands, and nor has one whose draws are a poor approximation.

        Returns
        -------
        matplotlib.figure.Figure
        """
        spread, drawn = self._uncertainty, self.comparison
        if spread.objective.solver.simulates:
            return drawn.plot()
        if not spread.is_nearly_linear:
            title = "No confidence band, since the covariance describes this fit poorly"
            return model_over_data(drawn.points, drawn.curves, drawn.table, drawn.changes, title=title)
        vectors, tubes = spread.draws(_DRAWS_IN_A_BAND, np.random.default_rng(1)), spread.objective.tubes
        curves = np.array([one for one in evaluate(spread.objective, "curves", vectors) if one is not None])
        bands = {tube.name: labelled(curves[:, index], tube) for index, tube in enumerate(tubes)}
        return model_over_data(drawn.points, drawn.curves, drawn.table, drawn.changes, bands)

    def save(
        self,
        path: str | PathLike[str],
        *,
        rule: str | None = None,
        reaction: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write an experiment file with the fitted values, and the conditions that all fitted tubes share.

        Parameters
        ----------
        path : str or path
            The file to write, such as "fitted.toml".
        rule : str, optional
            Where a mechanism of your own is, as "FILE.py:CLASS", relative to that file.
        reaction : str, optional
            The name of a tube. The file then runs that tube's curve, with its conditions, changes and phase.
        overwrite : bool
            Whether to replace an existing file.
        """
        name = self._setup.cls.__name__
        if rule is None and self._setup.cls is not Hexamer:
            if getattr(mechanisms, name, None) is not self._setup.cls:
                raise KaiError(
                    f'an experiment file holds no code; say where {name} is with rule="my_rule.py:{name}"'
                )
            rule = name
        files.check_free(Path(path), overwrite=overwrite, folder=False)
        comment = (
            f"Fitted to {', '.join(self.comparison.table['reaction'])} with {self._label}: "
            f"RMSE {self.rmse:.2f} percentage points, {len(self.estimates)} free parameters."
        )
        if self.facts is not None:
            comment += f" {AIMED_AT_FACTS}"
        if len(loose := self.estimates["name"][~self.estimates["determined"]]):
            comment += f" Not determined by the data: {', '.join(loose)}."
        content, remark = self._in_common() if reaction is None else self._run_of(reaction)
        write_experiment(Path(path), ({"rule": rule} if rule else {}) | content, f"{comment} {remark}")

    def _in_common(self) -> tuple[dict[str, Any], str]:
        used = self._tubes[: len(self.comparison.table)]
        shared = {
            name: value
            for name, value in used[0].conditions.items()
            if all(tube.conditions.get(name) == value for tube in used)
        }
        values = shared | self.parameters
        params = parameters.make(values, parameters.for_class(self._setup.cls))
        simulated = self._uncertainty.objective.solver.simulates
        safe = (
            params.dt if simulated else mechanism_for_theory(self._setup.cls, params, "fit").longest_safe_dt
        )
        if params.dt > safe:
            values["dt"] = params.sample_every / (5 * math.ceil(params.sample_every / safe / 5))
        span = max(tube.hours.max() - tube.start for tube in used)
        content = {
            "hours": _whole_samples(DEFAULT_HOURS if params.kaib else span, params),
            "parameters": values,
        }
        events = self._setup.events_for_all()
        if events:
            content["events"] = [event.as_dict() for event in check_events(events, None)]
        remarks = []
        if "initial" in shared and (starts := sorted({tube.start for tube in used})) != [0]:
            hours = " or ".join(f"{start:g} h" for start in starts)
            remarks.append(f"The initial state was measured at {hours}, which is hour 0 of this run.")
        if len(used) > 1 or used[0].batch is not None or used[0].changes:
            remarks.append("A tube's own conditions, changes and phase are in the file saved for that tube.")
        return content, " ".join(remarks)

    def _run_of(self, name: str) -> tuple[dict[str, Any], str]:
        by_name = {tube.name: tube for tube in self._tubes}
        tube = by_name[checks.choice("tube", name, by_name)]
        lead, solver = 0.0, self._uncertainty.objective.solver
        if tube.batch is not None:
            phases = self.comparison.phases | (self.holdout.phases if self.holdout else {})
            (cycle,) = solver.cycles([tube.params]).values()
            lead = cycle.end_hour + cycle.hours_until(phases[tube.batch])
        offset, params = round(lead - tube.start, 3), tube.params
        usual = parameters.for_class(self._setup.cls).as_dict()
        values = {key: value for key, value in params.as_dict().items() if value != usual[key]}
        content = {
            **({"seed": solver.seed} if isinstance(solver, Simulation) else {"engine": "mean-field"}),
            "hours": _whole_samples(tube.hours.max() + offset, params),
            "parameters": values,
        }
        if tube.changes:
            content["events"] = [
                {"at": max(0.0, round(hour + offset, 9)), "set": changed} for hour, changed in tube.changes
            ]
        start = round(tube.start + offset, 3)
        return (
            content,
            f"This is the curve of {name}, whose hour {tube.start:g} is hour {start:.10g} of this run.",
        )

    def _heading(self) -> str:
        held = f", {self.holdout.rmse:.2f} on the tubes held out" if self.holdout else ""
        return f"{self._label}: RMSE {self.rmse:.2f}{held}; {len(self.estimates)} free; AIC {self.aic:.1f}"

    def _rows(self) -> list[tuple[str, str, str, str]]:
        """Each estimate as text: its name, value, standard error and flags."""
        rows = []
        for row in self.estimates.itertuples():
            flags = ["NOT DETERMINED by these data"] * (not row.determined) + ["at its limit"] * row.at_limit
            rows.append(
                (row.name, _digits(row.value, row.uncertainty), f"{row.uncertainty:.2g}", ", ".join(flags))
            )
        return rows

    def _preference(self) -> list[str]:
        if len(self.schemes) < 2:
            return []
        lead = max(one.aic for one in self.schemes.values()) - self.aic
        return [f"AIC prefers {SCHEMES[self.scheme]}, by {lead:.1f}" + " (too little to tell)" * (lead < 2)]

    def __repr__(self) -> str:
        lines = []
        for one in self.schemes.values() or [self]:
            width = max(22, *(len(name) + 1 for name in one.estimates["name"]))
            lines.append(one._heading())
            lines += [
                f"  {n:{width}}{value:>9} ± {error:9}{flags}".rstrip()
                for n, value, error, flags in one._rows()
            ]
            lines += [f"  {note}" for note in one.notes]
        return "\n".join([*lines, *self._preference()])

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self._rows(), columns=["name", "value", "standard error", ""])
        return as_html(self._heading(), table, [*self.notes, *self._preference()])


def _digits(value: float, error: float) -> str:
    """At least four significant digits, and as many as the standard error warrants, up to seven."""
    warranted = math.ceil(math.log10(abs(value) / error)) + 1 if value and 0 < error < math.inf else 0
    return f"{value:#.{min(max(4, warranted), 7)}g}"


def _whole_samples(hours: float, params: Parameters) -> float:
    return params.sample_every * math.ceil(hours / params.sample_every)
