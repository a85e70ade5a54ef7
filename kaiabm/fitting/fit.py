"""Fitting parameters to measurements, on the deterministic models."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import loky
import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.rates import TRANSITIONS, site_rates
from ..errors import KaiError
from ..support import checks
from ..support.progress import progress_bar
from ..usercode.fingerprint import fingerprint
from .compare import comparison
from .fit_checkpoint import FitCheckpoint
from .fitted import SCHEMES, Fit
from .problem import Problem
from .reactions import Reaction, batches
from .score import OF_A_TUBE, marked, scored
from .search import DEFAULT_GENERATIONS, DEFAULT_STARTS, Search
from .setup import Setup
from .solvers import MeanField, warn_of_agent_settings
from .uncertainty import errors_run_in_streaks, estimates
from .unknowns import check_shared, free_names, frees_rates, make_unknowns
from .workers import Workers


@dataclass(frozen=True)
class Options:
    """The arguments of `fit` that are about the search."""

    free: Any = None
    scheme: str | None = None
    holdout: Iterable[str] = ()
    facts: bool = False
    rng: Any = 1
    generations: int | None = None
    starts: int | None = None
    workers: int | None = None
    resume: str | PathLike[str] | None = None
    progress: bool = False


def fit(
    data: pd.DataFrame | Sequence[pd.DataFrame],
    free: str | Iterable[str] | None = None,
    *,
    scheme: str | None = None,
    holdout: Iterable[str] = (),
    hexamer_class: type[Hexamer] | None = None,
    events: Any = None,
    facts: bool = False,
    micromolar: Mapping[str, Any] | None = None,
    after: float | Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    rng: Any = 1,
    generations: int | None = None,
    starts: int | None = None,
    workers: int | None = None,
    resume: str | PathLike[str] | None = None,
    progress: bool = False,
    **values: Any,
) -> Fit:
    """Fit jointly to every reaction in `data`, scored as `compare` scores them. See docs/fitting.md.

    free: parameters, constants, "constants", "rates", or single rates such as "serine_on" or "U->T.kaia".
    scheme: "independent", "eight" or "both". With both, the one with the lower AIC is returned.
    holdout: reactions, batches or files that are scored but not fitted.
    facts: aim at the published facts of `score` too.
    weights: factors on the errors, by reaction, batch or file.
    generations, starts: how many times eight starts are drawn, and how many of the best are followed.
    resume: a folder where the search keeps its progress, and where the same call finds it again.
    """
    setup = Setup(check_class(hexamer_class), values, {}, micromolar, after, events, weights)
    options = Options(free, scheme, holdout, facts, rng, generations, starts, workers, resume, progress)
    with fitting(data, setup, options) as found:
        return found


@contextmanager
def fitting(data: Any, setup: Setup, options: Options) -> Iterator[Fit]:
    """The record of the search's progress is kept until the block has finished with the result."""
    seed = checks.seed(options.rng)
    generations = _count("generations", options.generations, DEFAULT_GENERATIONS, 10_000)
    starts = _count("starts", options.starts, DEFAULT_STARTS, 1000)
    cores = _count("workers", options.workers, min(loky.cpu_count(), 8), 512)
    used, held = _split(setup.reactions(data), options.holdout)
    problems = problems_for(used, held, setup, options)
    folder = None if options.resume is None else Path(options.resume)
    notebook = FitCheckpoint(folder, (_plan(problems), seed, generations, starts))
    if notebook.steps and options.progress:
        print(f"resuming the unfinished fit in {options.resume}", file=sys.stderr)
    fits: dict[str, Fit] = {}
    with Workers(cores) as workers, progress_bar(unit="step", disable=not options.progress) as bar:
        try:
            for scheme, problem in problems.items():
                start = problem.unknowns.start
                for earlier in fits.values():  # eight rates go on from four
                    start = problem.unknowns.vector(earlier._reactions[0].params)
                problem.limit_speed(start)
                search = Search(problem, workers, notebook, bar, scheme)
                vector = search.best(start, seed, generations, starts)
                fits[scheme] = _result(search, vector, held, setup, setup.given(data, used), options)
        finally:
            notebook.write()
    yield replace(min(fits.values(), key=lambda one: one.aic), schemes=fits)
    notebook.discard()


def _count(name: str, value: int | None, default: int, highest: int) -> int:
    return default if value is None else checks.whole(name, value, 1, highest)


def _split(reactions: list[Reaction], holdout: Iterable[str]) -> tuple[list[Reaction], list[Reaction]]:
    names = [reaction.name for reaction in reactions]
    labels = dict.fromkeys([*names, *(label for reaction in reactions for label in reaction.labels)])
    held = set()
    for asked in [holdout] if isinstance(holdout, str) else holdout:
        label = checks.choice("reaction", str(asked), labels)
        held |= {label} if label in names else {r.name for r in reactions if label in r.labels}
    if len(held) == len(reactions):
        raise KaiError("every reaction is held out; leave at least one to fit")
    return [r for r in reactions if r.name not in held], [r for r in reactions if r.name in held]


def problems_for(
    used: list[Reaction], held: list[Reaction], setup: Setup, options: Options
) -> dict[str, Problem]:
    """One for each scheme of rates that is to be tried."""
    if not isinstance(options.facts, bool | np.bool_):
        raise KaiError(f"facts must be True or False, not {checks.shown(options.facts)}")
    solver = MeanField(setup.cls, {params for r in used for _, params in r.spans()}, "fit")
    warn_of_agent_settings(solver, setup.values)
    oscillates = options.facts or not all(reaction.partial for reaction in used)
    names = free_names(options.free, setup.cls, used[0].params, oscillates)
    check_shared(names, [*used, *held])
    standard = None
    if options.facts:  # the conditions that were given describe the data, not the reaction of the facts
        usual = vars(parameters.for_class(setup.cls))
        standard = replace(setup.params({}), **{name: usual[name] for name in OF_A_TUBE if name in usual})
    problems = {}
    for scheme in _schemes(options.scheme, names, used, oscillates):
        problem = Problem(used, make_unknowns(names, scheme, used, setup.cls, oscillates), solver, standard)
        size = len(problem.unknowns.each)
        if problem.count >= size + len(batches(used)) + 3:
            problems[scheme] = problem
        elif options.scheme is not None or not problems:
            raise KaiError(f"{problem.count} measured values are too few to fit {size} numbers; free fewer")
    return problems


def _plan(problems: Mapping[str, Problem]) -> list[Any]:
    """All that the result of a search depends on, but for its options."""
    first = next(iter(problems.values()))
    tubes = [
        (r.params, r.changes, r.batch, r.start, r.weight, r.columns, r.hours.tolist(), r.observed.tolist())
        for r in first.reactions
    ]
    return [fingerprint(first.solver.cls), first.standard, [one.unknowns for one in problems.values()], tubes]


def _own_scheme(reactions: Sequence[Reaction]) -> str:
    return "independent" if site_rates(reactions[0].params.rates) else "eight"


def _schemes(
    scheme: str | None, names: Sequence[str], used: Sequence[Reaction], oscillates: bool
) -> list[str]:
    own = _own_scheme(used)
    if scheme is not None:
        checks.choice("scheme", scheme, (*SCHEMES, "both"))
        if scheme != own and not frees_rates(names):
            raise KaiError(f'the scheme "{scheme}" needs rates to fit; add "rates" to free')
        return list(SCHEMES) if scheme == "both" else [scheme]
    if any(name.partition(".")[0] in TRANSITIONS for name in names):
        return ["eight"]
    return list(SCHEMES) if "rates" in names and not oscillates else [own]


def _result(
    search: Search, vector: np.ndarray, held: list[Reaction], setup: Setup, given: set[str], options: Options
) -> Fit:
    problem, cls = search.problem, setup.cls
    unknowns = problem.unknowns
    found = unknowns.values(vector[: len(unknowns.each)])
    used = unknowns.applied(vector[: len(unknowns.each)], problem.reactions)
    held = unknowns.applied(vector[: len(unknowns.each)], held)
    solver = MeanField(cls, {params for r in (*used, *held) for _, params in r.spans()}, "fit")
    compared = comparison(used, solver)
    values = {name: value for name, value in used[0].params.as_dict().items() if name in {*given, *found}}
    facts = None
    if problem.standard is not None:
        values |= {name: marked(value) for name, value in found.items()}
        facts = scored(cls, replace(problem.standard, **found), 1, fitted=True)
    count, size = problem.count, len(unknowns.each) + len(batches(used)) + 1  # the noise is estimated too
    return Fit(
        scheme=search.name,
        parameters=values,
        estimates=estimates(search, vector),
        aic=2 * count * math.log(max(compared.rmse, 1e-9)) + 2 * size * count / (count - size - 1),
        comparison=compared,
        holdout=comparison(held, solver, compared.phases) if held else None,
        notes=tuple(_notes(search, vector, compared.points, facts, options)),
        facts=facts,
        _label=SCHEMES[search.name] if "rates" in found or cls is Hexamer else cls.__name__,
        _setup=setup,
        _reactions=[*used, *held],
    )


def _notes(
    search: Search, vector: np.ndarray, points: pd.DataFrame, facts: pd.DataFrame | None, options: Options
) -> Iterator[str]:
    problem = search.problem
    if search.name == "independent" and _own_scheme(problem.reactions) == "eight":
        yield "the eight rates given were averaged in pairs to make four, fitted or not"
    if left_out := problem.unknowns.left_out:
        why = "they start at 0" if problem.oscillates else "one level of KaiA does not determine them"
        yield f"not fitted, since {why}: {', '.join(left_out)}"
    if errors_run_in_streaks(points):
        yield (
            "the residuals run in streaks, "
            "so the model misses the data's shape and the uncertainties are too small"
        )
    if problem.speed(vector) > problem.solver.speed_limit / 2:
        yield "the search may have stopped at its limit on the fastest rate; fit again from these values"
    if problem.oscillates:
        yield "the uncertainties describe this optimum only; another seed may find another as good"
    elif options.generations is not None:
        yield "generations is not used, since no reaction oscillates"
    if facts is not None:
        failing = "".join(f"; not: {fact}" for fact in facts["fact"][~facts["holds"]])
        yield f"{facts['holds'].sum()} of {len(facts)} published facts hold{failing}"
        yield "the facts were fitted, so they are no evidence, and the uncertainties leave them out"
