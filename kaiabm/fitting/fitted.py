"""The result of a fit: what it shows, and the experiment files that it writes."""

import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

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
from ..support import checks, files
from .compare import Comparison
from .reactions import Reaction
from .setup import Setup
from .solvers import MeanField

SCHEMES = {"independent": "independent sites", "eight": "eight rates"}
AIMED_AT_FACTS = "The published facts were fitted too."


@dataclass(frozen=True, repr=False)
class Fit:
    scheme: str  # "independent" or "eight"
    parameters: dict[str, Any]  # those fitted and those given, for KaiModel, mean_field, compare or score
    estimates: pd.DataFrame  # name, value, uncertainty (one standard error), determined, at_limit
    aic: float  # with the correction for small samples
    comparison: Comparison
    holdout: Comparison | None  # on the reactions kept out of the fit
    notes: tuple[str, ...]
    facts: pd.DataFrame | None  # as `score` gives them, if they were aimed at
    _label: str
    _setup: Setup
    _reactions: list[Reaction]  # with the fitted values; those held out come last
    schemes: dict[str, "Fit"] = field(default_factory=dict)  # the fit of each scheme tried

    @property
    def rmse(self) -> float:
        """In percentage points."""
        return self.comparison.rmse

    def plot(self) -> Figure:
        return self.comparison.plot()

    def save(
        self,
        path: str | PathLike[str],
        *,
        rule: str | None = None,
        reaction: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write an experiment file. Your own rule needs `rule="FILE.py:CLASS"`, relative to that file.

        It holds what the fitted reactions have in common. Given a `reaction`, it runs that one's curve.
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
        used = self._reactions[: len(self.comparison.table)]
        shared = {
            name: value
            for name, value in used[0].conditions.items()
            if all(reaction.conditions.get(name) == value for reaction in used)
        }
        values = shared | self.parameters
        params = parameters.make(values, parameters.for_class(self._setup.cls))
        if params.dt > (safe := mechanism_for_theory(self._setup.cls, params, "fit").longest_safe_dt):
            values["dt"] = params.sample_every / (5 * math.ceil(params.sample_every / safe / 5))
        span = max(reaction.hours.max() - reaction.start for reaction in used)
        content = {
            "hours": _whole_samples(DEFAULT_HOURS if params.kaib else span, params),
            "parameters": values,
        }
        events = self._setup.events_for_all()
        if events:
            content["events"] = [event.as_dict() for event in check_events(events, None)]
        remarks = []
        if "initial" in shared and (starts := sorted({reaction.start for reaction in used})) != [0]:
            hours = " or ".join(f"{start:g} h" for start in starts)
            remarks.append(f"The initial state was measured at {hours}, which is hour 0 of this run.")
        if len(used) > 1 or used[0].batch is not None or used[0].changes:
            remarks.append(
                "A reaction's own conditions, changes and phase are in the file saved for that reaction."
            )
        return content, " ".join(remarks)

    def _run_of(self, name: str) -> tuple[dict[str, Any], str]:
        by_name = {reaction.name: reaction for reaction in self._reactions}
        reaction = by_name[checks.choice("reaction", name, by_name)]
        lead = 0.0
        if reaction.batch is not None:
            phases = self.comparison.phases | (self.holdout.phases if self.holdout else {})
            (cycle,) = MeanField(self._setup.cls, [], "fit").cycles([reaction.params]).values()
            lead = cycle.end_hour + cycle.hours_until(phases[reaction.batch])
        offset, params = round(lead - reaction.start, 3), reaction.params
        usual = parameters.for_class(self._setup.cls).as_dict()
        values = {key: value for key, value in params.as_dict().items() if value != usual[key]}
        content = {
            "engine": "mean-field",
            "hours": _whole_samples(reaction.hours.max() + offset, params),
            "parameters": values,
        }
        if reaction.changes:
            content["events"] = [
                {"at": max(0.0, round(hour + offset, 9)), "set": changed}
                for hour, changed in reaction.changes
            ]
        start = round(reaction.start + offset, 3)
        return (
            content,
            f"This is the curve of {name}, whose hour {reaction.start:g} is hour {start:.10g} of this run.",
        )

    def _summary(self) -> str:
        held = f", {self.holdout.rmse:.2f} on the reactions held out" if self.holdout else ""
        lines = [f"{self._label}: RMSE {self.rmse:.2f}{held}; {len(self.estimates)} free; AIC {self.aic:.1f}"]
        width = max(22, *(len(name) + 1 for name in self.estimates["name"]))
        for row in self.estimates.itertuples():
            flags = [] if row.determined else ["NOT DETERMINED by these data"]
            if row.at_limit:
                flags.append("at its limit")
            line = f"  {row.name:{width}}{row.value:8.4f} ± {row.uncertainty:<9.2g}{', '.join(flags)}"
            lines.append(line.rstrip())
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def __repr__(self) -> str:
        parts = [one._summary() for one in self.schemes.values()] or [self._summary()]
        if len(self.schemes) > 1:
            lead = max(one.aic for one in self.schemes.values()) - self.aic
            doubt = " (too little to tell)" if lead < 2 else ""
            parts.append(f"AIC prefers {SCHEMES[self.scheme]}, by {lead:.1f}{doubt}")
        return "\n".join(parts)


def _whole_samples(hours: float, params: Parameters) -> float:
    return params.sample_every * math.ceil(hours / params.sample_every)
