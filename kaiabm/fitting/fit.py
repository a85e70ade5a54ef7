"""`fit`: from data and options to an objective, through the search, to the result."""

import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import attrgetter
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
from .checkpoint import FitCheckpoint
from .compare import comparison
from .fitted import SCHEMES, Fit
from .objective import Objective
from .score import OF_A_TUBE, marked, scored, true_or_false
from .search import DEFAULT_GENERATIONS, DEFAULT_STARTS, Search
from .setup import Setup
from .solvers import limit_speed, solver_for, warn_of_agent_settings
from .tubes import Tube, batches, conditions_of
from .uncertainty import residuals_run_in_streaks, uncertainty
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
    """Find the values of a mechanism that best suit measurements, with their uncertainties.

    All tubes are fitted together by least squares, each compared as in `compare`. The fit uses the mean
    field. A mechanism with too many states for that is simulated, which is slow, and warned of.

    Parameters
    ----------
    data : DataFrame or list of DataFrame
        Tables from `read_measurements`.
    free : str or list of str, optional
        What to fit: parameters, constants, "constants" for all of the class's, "rates" for all site rates, a
        rate such as "serine_on", or one term such as "U->T.kaia". By default, a mechanism's own constants; or
        else the rates, and for an oscillation also `kaia_per_complex` and `bind_rate`.
    scheme : {"independent", "eight", "both"}, optional
        Whether the two sites have independent rates, or each of the eight steps has its own. With "both", the
        default for partial reactions, the one with the lower AIC is returned.
    holdout : list of str
        Tubes, batches or files that are compared but not fitted. A tube keeps the phase of its batch.
    hexamer_class : subclass of Hexamer, optional
        The mechanism. By default, the paper's.
    events, micromolar, after
        As in `compare`.
    facts : bool
        Whether to fit the published facts of `score` too. Its predictions are never fitted.
    weights : dict, optional
        Factors on the residuals, by tube, batch or file.
    rng : int
        The seed of the random starts, and of any simulations.
    generations : int, optional
        For an oscillation, how many times eight random starts are drawn. The default is 60.
    starts : int, optional
        How many starts are followed: 6 by default, or 1 in a fit by simulation. With 1, the search only
        descends from the given values.
    workers : int, optional
        The number of processes: by default one for each core, up to 8. The result does not depend on it.
    resume : str or path, optional
        A folder in which the search records its progress. After an interruption, the same call goes on.
    progress : bool
        Whether to show a progress bar.
    **values
        Parameters and constants. A fitted one starts from its value here.

    Returns
    -------
    Fit
        The values, their `covariance` and `draws`, and the comparison with the data.

    Examples
    --------
    >>> from kaiabm import fit, partial_reaction
    >>> gel = partial_reaction(12, atp_fraction=0.6)  # stands for a table from read_measurements
    >>> best = fit(gel, free="atp_fraction", kaib=0, starts=1)
    >>> round(best.parameters["atp_fraction"], 2)
    0.6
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
    cores = _count("workers", options.workers, min(loky.cpu_count(), 8), 512)
    used, held = _split(setup.tubes(data), options.holdout)
    objectives = objectives_for(used, held, setup, options, seed)
    solver = next(iter(objectives.values())).solver
    starts = _count("starts", options.starts, 1 if solver.simulates else DEFAULT_STARTS, 1000)
    if solver.simulates:
        warnings.warn(f"the fit simulates every trial, which is slow: {solver}", stacklevel=4)
    folder = None if options.resume is None else Path(options.resume)
    checkpoint = FitCheckpoint(folder, (_plan(objectives), seed, generations, starts))
    if checkpoint.steps and options.progress:
        print(f"resuming the unfinished fit in {options.resume}", file=sys.stderr)
    fits: dict[str, Fit] = {}
    with Workers(cores) as workers, progress_bar(unit="step", disable=not options.progress) as bar:
        try:
            for scheme, objective in objectives.items():
                start = objective.unknowns.start
                for earlier in fits.values():  # eight rates go on from four
                    start = objective.unknowns.vector(earlier._tubes[0].params)
                limit_speed(solver, objective.conditions(start))
                search = Search(objective, workers, checkpoint, bar, scheme)
                vector = search.best(start, seed, generations, starts)
                fits[scheme] = _result(search, vector, held, setup, setup.given(data, used), options)
        finally:
            checkpoint.write()
    yield replace(min(fits.values(), key=lambda one: one.aic), schemes=fits)
    checkpoint.discard()


def _count(name: str, value: int | None, default: int, highest: int) -> int:
    return default if value is None else checks.whole(name, value, 1, highest)


def _split(tubes: list[Tube], holdout: Iterable[str]) -> tuple[list[Tube], list[Tube]]:
    names = [tube.name for tube in tubes]
    labels = dict.fromkeys([*names, *(label for tube in tubes for label in tube.labels)])
    held = set()
    for asked in [holdout] if isinstance(holdout, str) else holdout:
        label = checks.choice("tube", str(asked), labels)
        held |= {label} if label in names else {tube.name for tube in tubes if label in tube.labels}
    if len(held) == len(tubes):
        raise KaiError("every tube is held out; leave at least one to fit")
    return [tube for tube in tubes if tube.name not in held], [tube for tube in tubes if tube.name in held]


def objectives_for(
    used: list[Tube], held: list[Tube], setup: Setup, options: Options, seed: int = 1
) -> dict[str, Objective]:
    """One for each scheme of rates that is to be tried."""
    true_or_false("facts", options.facts)
    solver = solver_for(setup.cls, conditions_of([*used, *held]), seed, "fit", used[0].outputs)
    warn_of_agent_settings(solver, setup.values)
    oscillates = options.facts or not all(tube.partial for tube in used)
    names = free_names(options.free, setup.cls, used[0].params, oscillates)
    check_shared(names, [*used, *held])
    standard = None
    if options.facts:  # the conditions that were given describe the data, not the facts
        usual = vars(parameters.for_class(setup.cls))
        standard = replace(setup.params({}), **{name: usual[name] for name in OF_A_TUBE if name in usual})
    objectives = {}
    for scheme in _schemes(options.scheme, names, used, oscillates):
        objective = Objective.of(
            used, make_unknowns(names, scheme, used, setup.cls, oscillates), solver, standard
        )
        size = len(objective.unknowns.each)
        if objective.count >= size + len(batches(used)) + 3:
            objectives[scheme] = objective
        elif options.scheme is not None or not objectives:
            raise KaiError(f"{objective.count} measured values are too few to fit {size} numbers; free fewer")
    return objectives


def _plan(objectives: Mapping[str, Objective]) -> list[Any]:
    """All that the result of a search depends on, but for its options."""
    first = next(iter(objectives.values()))
    settings = attrgetter("params", "changes", "batch", "start", "weight", "columns")
    tubes = [(settings(tube), tube.hours.tolist(), tube.observed.tolist()) for tube in first.tubes]
    return [fingerprint(first.solver.cls), first.standard, [o.unknowns for o in objectives.values()], tubes]


def _own_scheme(tubes: Sequence[Tube]) -> str:
    return "independent" if site_rates(tubes[0].params.rates) else "eight"


def _schemes(scheme: str | None, names: Sequence[str], used: Sequence[Tube], oscillates: bool) -> list[str]:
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
    search: Search, vector: np.ndarray, held: list[Tube], setup: Setup, given: set[str], options: Options
) -> Fit:
    objective, cls = search.objective, setup.cls
    unknowns = objective.unknowns
    found = unknowns.values(vector)
    used = unknowns.applied(vector, objective.tubes)
    held = unknowns.applied(vector, held)
    spread, solver = uncertainty(objective, vector, search.workers), objective.solver
    notes = [*spread.notes]
    if solver.highest_rate(objective.conditions(vector)) > solver.speed_limit / 2:
        notes.append(
            "the search may have stopped at its limit on the fastest rate; fit again from these values"
        )
    limit_speed(solver, conditions_of([*used, *held]))
    compared = comparison(used, solver)
    values = {name: value for name, value in used[0].params.as_dict().items() if name in {*given, *found}}
    facts = None
    if objective.standard is not None:
        values |= {name: marked(value) for name, value in found.items()}
        facts = scored(cls, replace(objective.standard, **found), checks.seed(options.rng), fitted=True)
    count, size = objective.count, len(unknowns.each) + len(batches(used)) + 1  # the noise is estimated too
    return Fit(
        scheme=search.name,
        parameters=values,
        estimates=spread.estimates(vector),
        aic=2 * count * math.log(max(compared.rmse, 1e-9)) + 2 * size * count / (count - size - 1),
        comparison=compared,
        holdout=comparison(held, solver, compared.phases) if held else None,
        notes=(*notes, *_notes(search, compared.points, facts, options)),
        facts=facts,
        _label=SCHEMES[search.name] if "rates" in found or cls is Hexamer else cls.__name__,
        _setup=setup,
        _uncertainty=spread,
        _tubes=[*used, *held],
    )


def _notes(
    search: Search, points: pd.DataFrame, facts: pd.DataFrame | None, options: Options
) -> Iterator[str]:
    objective = search.objective
    if search.name == "independent" and _own_scheme(objective.tubes) == "eight":
        yield "the eight rates given were averaged in pairs to make four, fitted or not"
    if left_out := objective.unknowns.left_out:
        why = "they start at 0" if objective.oscillates else "one level of KaiA does not determine them"
        yield f"not fitted, since {why}: {', '.join(left_out)}"
    if residuals_run_in_streaks(points):
        yield (
            "the residuals run in streaks, "
            "so the model misses the data's shape and the uncertainties are too small"
        )
    if objective.solver.simulates:
        yield f"fitted by simulating {objective.solver}"
        yield "the simulation's noise makes the values and uncertainties rough; repeat with another seed"
    if objective.oscillates:
        yield "the uncertainties describe this optimum only; another seed may find another as good"
    elif options.generations is not None:
        yield "generations is not used, since no tube oscillates"
    if facts is not None:
        failing = "".join(f"; not: {fact}" for fact in facts["fact"][~facts["holds"]])
        yield f"{facts['holds'].sum()} of {len(facts)} published facts hold{failing}"
        yield "the facts were fitted, so they are no evidence, and the uncertainties leave them out"
