"""Batch experiments: many runs, one tidy table."""

import math
import pickle
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.rhythm import MEASURES
from ..chemistry.readouts import COLUMNS
from ..errors import KaiError
from ..mesa_bridge.collector import Collector
from ..support import checks, files
from ..support.progress import progress_bar
from ..version import __version__
from .dispatch import check_pool, outcomes
from .file import DEFAULT_HOURS
from .journal import Journal, read_plan
from .payload import make_payload, reproducibility_warnings
from .points import Plan, check_size, make_plan, seed_of
from .sample import Sample

Results = Generator[tuple[int, dict[str, Any]], None, None]

_FAILED = dict.fromkeys(MEASURES, math.nan) | {"sustained": None, "verdict": "failed"}


def sweep(
    axes: Any,
    hours: float = DEFAULT_HOURS,
    *,
    replicates: int = 1,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    summary: Callable[[pd.DataFrame], Mapping[str, Any]] | None = None,
    model_reporters: Mapping[str, Any] | None = None,
    keep_series: bool = False,
    out: str | PathLike[str] | None = None,
    assume_unchanged: bool = False,
    progress: bool = True,
    **fixed: Any,
) -> pd.DataFrame:
    """Run the model at many points, in parallel, and return a table with a row for each run.

    Every point is checked before the first run starts. A run that fails does not stop the others: its
    message goes in the ``error`` column, and a warning says so.

    Parameters
    ----------
    axes : dict, list of dict, or DataFrame
        A dict is a grid: ``{"kaia": [0.5, 1], "kaib": [1, 2]}`` has four points. A list has a dict for each
        point, and a DataFrame a row. Parameters, a rule's constants, single rates ("rates.serine_on") or
        their terms ("serine_on.kaia"), initial shares ("initial.T"), `hexamer_class`, `model_class`,
        `engine` and `events` can each vary.
    hours : float
        The length of each run.
    replicates : int
        The number of runs at each point, each with its own seed. A sweep has at most 1,000,000 runs.
    rng : int, optional
        The seed from which the seed of each run follows. By default one is drawn.
    workers : int, optional
        The number of local processes. By default there is one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run, in place of `workers`. The results are the same on any executor.
    summary : callable, optional
        Takes the time series of a run, and returns a dict of numbers or text, which become more columns.
    model_reporters : dict, optional
        More columns for each time series, as for `KaiModel`.
    keep_series : bool
        Whether to add the column ``series``. It holds each run's time series or, with `out`, the name of
        its CSV file in that folder. `plots.ensemble` draws either.
    out : path, optional
        A folder in which runs are stored as they finish, and at the end ``summary.csv``. The same call
        resumes from it. A folder that holds a different sweep is refused.
    assume_unchanged : bool
        On resuming, finished runs are run again as a check if your code cannot be shown to be unchanged,
        as when it reads a file. True skips that check.
    progress : bool
        Whether to show a progress bar.
    **fixed
        Settings for all runs: anything that could be an axis, such as ``engine="mean-field"``. A point
        overrules them. A constant goes only to the rules that declare it. A `model_class` is given `rng` and
        only the settings that you name, so its own defaults hold; its own arguments can be axes too.

    Returns
    -------
    DataFrame
        A row for each run: ``run``, the axes, the other settings, ``replicate``, ``seed``; then ``period``
        (hours), ``amplitude``, ``sustained``, ``verdict``, ``spread``, ``peak`` and ``trough`` as `rhythm`
        gives them for the whole run; then the columns of `summary`, and ``error``.

    Examples
    --------
    >>> from kaiabm import sweep
    >>> table = sweep({"kaia": [0.2, 1.03]}, engine="mean-field", workers=1, progress=False)
    >>> table[["kaia", "sustained", "period"]].round(1)
       kaia  sustained  period
    0   0.2      False     NaN
    1   1.0       True    25.6
    """
    given, sample = None if rng is None else checks.seed(rng), None
    if isinstance(axes, Sample):
        check_size(axes.points, replicates)
        given, sample = _drawn(axes, given, out)
        axes = sample["drawn"]
    plan = make_plan(axes, hours, replicates, fixed)
    start_pool = check_pool(workers, executor)
    _check_code(plan, summary, model_reporters)
    payloads, fresh = _payloads(plan, summary, model_reporters, executor)
    journal = None
    if out is not None:
        settings = {"keep_series": bool(keep_series), "sample": sample}
        journal = _journal(Path(out), plan, settings, [summary, dict(model_reporters or {})], given)
    master, done = (journal.seed, journal.done) if journal else (checks.seed(given), {})

    def arguments(index: int) -> tuple[Any, ...]:
        run, rule, model_class, given = plan.point(index)
        point = pickle.dumps((run, given))
        return __version__, payloads[rule, model_class], point, seed_of(master, index), keep_series

    def results(indices: list[int], already: int) -> Results:
        total = already + len(indices)
        with (
            progress_bar(total=total, initial=already, unit="run", disable=not progress) as bar,
            closing(outcomes(start_pool(len(indices), fresh), indices, arguments)) as arriving,
        ):
            for result in arriving:
                yield result
                bar.update()

    if journal and journal.doubts and done and not assume_unchanged:
        _confirm(journal, plan, results(sorted(done), 0))
    if missing := [index for index in range(len(plan)) if index not in done]:
        with closing(results(missing, len(done))) as arriving:
            for index, outcome in arriving:
                if journal:
                    journal.add(index, outcome)
                done[index] = outcome

    table = _table(plan, master, done)
    if keep_series and journal:
        table["series"] = [
            journal.series_path(i).relative_to(journal.folder).as_posix() for i in table["run"]
        ]
        table["series"] = table["series"].where(table["error"] == "")
        table.attrs["folder"] = str(journal.folder.absolute())  # where plots.ensemble finds those files
    elif keep_series:
        table["series"] = pd.Series(
            {index: outcome.get("series") for index, outcome in done.items()}, dtype=object
        )
    if journal:
        journal.check_folder()
        files.write_csv(table, journal.folder / "summary.csv")
    _report(plan, table, done)
    return table


def _check_code(plan: Plan, summary: Any, model_reporters: Any) -> None:
    if summary is not None and not callable(summary):
        raise KaiError(f"summary must be a function of the time series, not {checks.shown(summary)}")
    Collector(COLUMNS, model_reporters, None)
    if deterministic := [point.run.engine for point in plan.points if not point.run.stochastic]:
        if model_reporters:
            raise KaiError(
                f"the {deterministic[0]} engine has no model for model_reporters to read; leave them out"
            )
        if plan.replicates > 1:
            warnings.warn(
                f"the {deterministic[0]} engine is deterministic, so its replicates are equal", stacklevel=3
            )


def _payloads(plan: Plan, summary: Any, reporters: Any, executor: Any) -> tuple[dict[Any, bytes], bool]:
    """One for each pair of rule and model class, and whether workers might hold stale imports for any."""
    payloads, notes, fresh = {}, list[str](), False
    for classes in dict.fromkeys((point.rule, point.model_class) for point in plan.points):
        payload, survey = make_payload(
            (*classes, summary, reporters and dict(reporters)), local=executor is None
        )
        payload.share_summary(summary, (*classes, reporters and dict(reporters)))
        payloads[classes] = pickle.dumps(payload)
        notes += reproducibility_warnings(
            survey, whole_environment=isinstance(executor, ThreadPoolExecutor | None)
        )
        fresh |= bool(survey.lookups)
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=3)
    return payloads, fresh


def _drawn(design: Sample, seed: int | None, out: Any) -> tuple[int, dict[str, Any]]:
    """The master seed, and the sample with its points.

    A resumed sweep takes the points that it stored, since another version of SciPy may draw others.
    """
    record = (read_plan(Path(out)) if out else None) or {}
    with suppress(LookupError, TypeError, KaiError):  # there is no such sweep, or the journal will refuse it
        seed = checks.whole("seed", record["seed"]) if seed is None else seed
        stored = record["plan"]["sample"]
        if stored["design"] == asdict(design):
            return seed, {"design": stored["design"], "drawn": stored["drawn"]}
    seed = checks.seed(seed)
    return seed, {"design": asdict(design), "drawn": design.draw(seed)}


def _journal(folder: Path, plan: Plan, settings: dict[str, Any], summary: Any, seed: int | None) -> Journal:
    """Given all that must be the same for a folder to be resumed."""
    code = {
        "rules": {name: cls for cls, name in plan.rule_names.items()},
        "models": {name: cls for cls, name in plan.model_names.items()},
        "summary": summary,
    }
    points = list(map(plan.record, plan.points))
    return Journal(folder, {"replicates": plan.replicates, **settings, "points": points}, code, seed)


def _confirm(journal: Journal, plan: Plan, again: Results) -> None:
    """Where reading the code cannot show that the finished runs still hold, running them can."""
    doubt, option = journal.doubts[0], "assume_unchanged=True (--assume-unchanged)"
    warnings.warn(
        f"the finished runs in {journal.folder} are run again as a check, since {doubt}. "
        f"If nothing has changed, {option} skips that",
        stacklevel=3,
    )
    with closing(again):
        for index, outcome in again:
            if not journal.agrees(index, outcome, stochastic=plan.point(index).run.stochastic):
                result = f"fails ({outcome['error']})" if "error" in outcome else "comes out otherwise"
                raise KaiError(
                    f"{journal.folder} holds a sweep that differs: its run {index} {result} today, perhaps "
                    f"because {doubt}. Name another folder, or keep the finished runs with {option}"
                )


def _table(plan: Plan, master: int, done: Mapping[int, Mapping[str, Any]]) -> pd.DataFrame:
    indices = range(len(plan))
    points = [plan.settings(index) for index in indices[:: plan.replicates]]
    table = pd.DataFrame(points[i // plan.replicates] | done[i].get("settings", {}) for i in indices)
    table.insert(0, "run", indices)
    table["replicate"] = table["run"] % plan.replicates
    table["seed"] = [seed_of(master, index) for index in indices]
    table = pd.concat([table, pd.DataFrame(done[index].get("values", _FAILED) for index in indices)], axis=1)
    table["error"] = [done[index].get("error", "") for index in indices]
    return table.astype({"sustained": "boolean"}) if (table["error"] != "").any() else table


def _report(plan: Plan, table: pd.DataFrame, done: Mapping[int, Mapping[str, Any]]) -> None:
    for note in sorted({note for outcome in done.values() for note in outcome.get("warnings", ())})[:10]:
        warnings.warn(note, stacklevel=3)
    if len(failed := table[table["error"] != ""]):
        lines = [
            f"  run {r.run} ({plan.describe(r.run)}, seed {r.seed}): {r.error}"
            for r in failed[:10].itertuples()
        ]
        heading = f"{len(failed)} of {len(table)} runs failed; the error column has them all:"
        warnings.warn("\n".join([heading, *lines]), stacklevel=3)
