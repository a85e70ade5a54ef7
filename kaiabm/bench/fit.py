"""Fitting parameters to measurements, on the deterministic models."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.kinetics import kinetics, longest_safe_dt
from ..chemistry.rates import TRANSITIONS, site_rates
from ..engine.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..experiments.file import DEFAULT_HOURS, write_experiment
from ..support import checks, files
from .compare import Comparison, comparison
from .reactions import Reaction, Setup
from .search import DEFAULT_GENERATIONS, Problem, best_vector
from .uncertainty import errors_run_in_streaks, estimates
from .unknowns import Unknowns, check_shared, free_names, frees_rates, make_unknowns

SCHEMES = {"independent": "independent sites", "eight": "eight rates"}


@dataclass(frozen=True, repr=False)
class Fit:
    scheme: str  # "independent" or "eight"
    parameters: dict[str, Any]  # those fitted and those given, for KaiModel, mean_field or compare
    estimates: pd.DataFrame  # name, value, uncertainty (one standard error), determined, at_limit
    aic: float  # with the correction for small samples
    comparison: Comparison
    holdout: Comparison | None  # on the reactions kept out of the fit
    notes: tuple[str, ...]
    _conditions: dict[str, Any]  # what the fitted reactions have in common
    _hexamer_class: type[Hexamer]
    schemes: dict[str, "Fit"] = field(default_factory=dict)  # the fit of each scheme tried

    @property
    def rmse(self) -> float:
        """In percentage points."""
        return self.comparison.rmse

    def plot(self) -> Figure:
        return self.comparison.plot()

    def save(self, path: str | PathLike[str], *, rule: str | None = None, overwrite: bool = False) -> None:
        """Write an experiment file. Your own rule needs `rule="FILE.py:CLASS"`, relative to that file."""
        if rule is None and self._hexamer_class is not Hexamer:
            name = self._hexamer_class.__name__
            raise KaiError(
                f'an experiment file holds no code; say where {name} is with rule="my_rule.py:{name}"'
            )
        files.check_free(Path(path), overwrite=overwrite, folder=False)
        values = self._conditions | self.parameters
        params = parameters.make(values)
        if params.dt > (safe := longest_safe_dt(kinetics(params))):
            values["dt"] = params.sample_every / (5 * math.ceil(params.sample_every / safe / 5))
        span = self.comparison.curves["hours"].max() - self.comparison.curves["hours"].min()
        hours = params.sample_every * math.ceil(
            (DEFAULT_HOURS if params.kaib else span) / params.sample_every
        )
        comment = (
            f"Fitted to {', '.join(self.comparison.table['reaction'])} with {SCHEMES[self.scheme]}: "
            f"RMSE {self.rmse:.2f} percentage points, {len(self.estimates)} free parameters."
        )
        if len(loose := self.estimates["name"][~self.estimates["determined"]]):
            comment += f" Not determined by the data: {', '.join(loose)}."
        write_experiment(
            Path(path), {"hours": hours, **({"rule": rule} if rule else {}), "parameters": values}, comment
        )

    def _summary(self) -> str:
        held = f", {self.holdout.rmse:.2f} on the reactions held out" if self.holdout else ""
        lines = [
            f"{SCHEMES[self.scheme]}: RMSE {self.rmse:.2f}{held}; {len(self.estimates)} free; "
            f"AIC {self.aic:.1f}"
        ]
        for row in self.estimates.itertuples():
            flags = ["NOT DETERMINED by these data"] * (not row.determined) + ["at its limit"] * row.at_limit
            lines.append(
                f"  {row.name:22}{row.value:8.4f} ± {row.uncertainty:<9.2g}{', '.join(flags)}".rstrip()
            )
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])

    def __repr__(self) -> str:
        parts = [one._summary() for one in self.schemes.values()] or [self._summary()]
        if len(self.schemes) > 1:
            lead = max(one.aic for one in self.schemes.values()) - self.aic
            parts.append(
                f"AIC prefers {SCHEMES[self.scheme]}, by {lead:.1f}{' (too little to tell)' * (lead < 2)}"
            )
        return "\n".join(parts)


def fit(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    free: str | Iterable[str] | None = None,
    *,
    scheme: str | None = None,
    holdout: Iterable[str] = (),
    hexamer_class: type[Hexamer] | None = None,
    micromolar: Mapping[str, float] | None = None,
    after: float | None = None,
    rng: Any = 1,
    generations: int | None = None,
    progress: bool = False,
    **values: Any,
) -> Fit:
    """Fit jointly to every reaction in `data`, scored as `compare` scores them. See docs/lab-data.md.

    free: parameters, "rates", or single rates such as "serine_on" or "U->T.kaia". Others keep their values.
    scheme: "independent", "eight" or "both". With both, the one with the lower AIC is returned.
    holdout: reactions that are scored but not fitted.
    """
    return fit_setup(
        data,
        Setup(values, micromolar, after),
        free,
        scheme,
        holdout,
        check_class(hexamer_class),
        rng,
        generations,
        progress,
    )


def fit_setup(
    data: Any,
    setup: Setup,
    free: Any,
    scheme: str | None,
    holdout: Iterable[str],
    cls: type[Hexamer],
    rng: Any,
    generations: int | None,
    progress: bool,
) -> Fit:
    seed = checks.seed(rng)
    generations = (
        DEFAULT_GENERATIONS if generations is None else checks.whole("generations", generations, 1, 10_000)
    )
    used, held = _split(setup.reactions(data), holdout)
    mechanism_for_theory(cls, used[0].params, "fit")
    names = free_names(free, used)
    check_shared(names, [*used, *held])
    unknowns = {name: make_unknowns(names, name, used) for name in _schemes(scheme, names, used)}
    count = sum(int(pd.notna(reaction.observed).sum()) for reaction in used)
    phases = sum(not reaction.partial for reaction in used)
    for name, these in list(unknowns.items()):
        if count < len(these.each) + phases + 3:
            if scheme is not None or name == next(iter(unknowns)):
                raise KaiError(
                    f"{count} measured values are too few to fit {len(these.each)} numbers; free fewer"
                )
            del unknowns[name]

    given = setup.given(used)
    fits: dict[str, Fit] = {}
    earlier = None
    for name, these in unknowns.items():
        problem = Problem(used, these, cls)
        start = these.start if earlier is None else these.vector(earlier)  # eight rates go on from four
        vector = best_vector(problem, start, seed, generations, progress=progress)
        fitted = these.applied(vector, used)
        earlier, scored = fitted[0].params, comparison(fitted, cls, seed)
        shared = {
            key: value
            for key, value in used[0].conditions.items()
            if all(r.conditions.get(key) == value for r in used)
        }
        size = len(vector) + phases + 1  # the noise is estimated too
        fits[name] = Fit(
            scheme=name,
            parameters={
                key: value
                for key, value in earlier.as_dict().items()
                if key in {*given, *these.values(vector)}
            },
            estimates=estimates(problem, vector),
            aic=2 * count * math.log(max(scored.rmse, 1e-9)) + 2 * size * count / (count - size - 1),
            comparison=scored,
            holdout=comparison(these.applied(vector, held), cls, seed) if held else None,
            notes=_notes(name, these, scored, problem),
            _conditions=shared,
            _hexamer_class=cls,
        )
    return replace(min(fits.values(), key=lambda one: one.aic), schemes=fits)


def _split(reactions: list[Reaction], holdout: Iterable[str]) -> tuple[list[Reaction], list[Reaction]]:
    asked = [holdout] if isinstance(holdout, str) else holdout
    held = {checks.choice("reaction", str(name), [reaction.name for reaction in reactions]) for name in asked}
    if len(held) == len(reactions):
        raise KaiError("every reaction is held out; leave at least one to fit")
    return [r for r in reactions if r.name not in held], [r for r in reactions if r.name in held]


def _own_scheme(reactions: Sequence[Reaction]) -> str:
    return "independent" if site_rates(reactions[0].params.rates) else "eight"


def _schemes(scheme: str | None, names: Sequence[str], reactions: Sequence[Reaction]) -> list[str]:
    own = _own_scheme(reactions)
    if scheme is not None:
        checks.choice("scheme", scheme, (*SCHEMES, "both"))
        if scheme != own and not frees_rates(names):
            raise KaiError(f'the scheme "{scheme}" needs rates to fit; add "rates" to free')
        return list(SCHEMES) if scheme == "both" else [scheme]
    if any(name.partition(".")[0] in TRANSITIONS for name in names):
        return ["eight"]
    return list(SCHEMES) if "rates" in names and all(reaction.partial for reaction in reactions) else [own]


def _notes(scheme: str, unknowns: Unknowns, scored: Comparison, problem: Problem) -> tuple[str, ...]:
    notes = []
    if scheme == "independent" and _own_scheme(problem.reactions) == "eight":
        notes.append("the eight rates given were averaged in pairs to make four, fitted or not")
    if unknowns.left_out:
        why = "they start at 0" if problem.oscillates else "one level of KaiA does not determine them"
        notes.append(f"not fitted, since {why}: {', '.join(unknowns.left_out)}")
    if errors_run_in_streaks(scored.points):
        notes.append(
            "the residuals run in streaks, "
            "so the model misses the data's shape and the uncertainties are too small"
        )
    if problem.oscillates:
        notes.append("the uncertainties describe this optimum only; another seed may find another as good")
    return tuple(notes)
