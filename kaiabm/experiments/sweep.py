"""Batch experiments: many runs, one tidy table."""

import math
import pickle
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.rhythm import MEASURES
from ..chemistry.kinetics import COLUMNS
from ..errors import KaiError
from ..mesa_bridge.collector import Collector
from ..support import checks, files
from ..support.progress import progress_bar
from ..version import __version__
from .dispatch import check_pool, outcomes
from .file import DEFAULT_HOURS
from .journal import Journal
from .payload import make_payload, reproducibility_warnings
from .points import Plan, make_plan, seed_of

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
    """Run every point `replicates` times, and return a row per run. See docs/experiments.md.

    axes: a grid such as `{"kaia": [0.5, 1, 2]}`, or a list (or DataFrame) of parameter sets.
        Parameters, constants, single rates such as "rates.serine_on", `hexamer_class`, `model_class`,
        `engine` and `events` can each vary or be fixed.
    summary: takes a run's time series and returns more columns, as a dict.
    out: a folder where runs are stored as they finish. The same call resumes from it.
    assume_unchanged: on resuming, do not run finished runs again where code cannot be shown to be unchanged.

    A run that fails has its message in the `error` column, and a warning says so.
    """
    plan = make_plan(axes, hours, replicates, fixed)
    start_pool = check_pool(workers, executor)
    _check_code(plan, summary, model_reporters)
    payloads, fresh = _payloads(plan, summary, model_reporters, executor)
    given = None if rng is None else checks.seed(rng)
    journal = None if out is None else _journal(Path(out), plan, summary, model_reporters, keep_series, given)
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


def _journal(folder: Path, plan: Plan, summary: Any, reporters: Any, keep_series: bool, seed: Any) -> Journal:
    """Given all that must be the same for a folder to be resumed."""
    settings = {
        "replicates": plan.replicates,
        "keep_series": bool(keep_series),
        "points": list(map(plan.record, plan.points)),
    }
    code = {
        "rules": {name: cls for cls, name in plan.rule_names.items()},
        "models": {name: cls for cls, name in plan.model_names.items()},
        "summary": [summary, dict(reporters or {})],
    }
    return Journal(folder, settings, code, seed)


def _confirm(journal: Journal, plan: Plan, again: Results) -> None:
    """Where reading the code cannot show that the finished runs still hold, running them can."""
    doubt, option = journal.doubts[0], "assume_unchanged=True (--assume-unchanged)"
    warnings.warn(
        f"the finished runs in {journal.folder} are run again as a check, since a change could go unseen in "
        f"{doubt}. If nothing has changed, {option} skips that",
        stacklevel=3,
    )
    with closing(again):
        for index, outcome in again:
            if not journal.agrees(index, outcome, stochastic=plan.point(index).run.stochastic):
                result = f"fails ({outcome['error']})" if "error" in outcome else "comes out otherwise"
                raise KaiError(
                    f"{journal.folder} holds a sweep that differs: its run {index} {result} today, perhaps "
                    f"by a change in {doubt}. Name another folder, or keep the finished runs with {option}"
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
