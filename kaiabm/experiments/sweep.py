"""Batch experiments: many runs, one tidy table."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..chemistry.kinetics import COLUMNS
from ..errors import KaiError
from ..mesa_bridge.collector import Collector
from ..support import checks, files
from ..support.progress import progress_bar
from ..usercode.fingerprint import fingerprint
from ..version import __version__
from .dispatch import check_pool, outcomes
from .file import DEFAULT_HOURS
from .journal import Journal
from .points import Plan, make_plan, seed_of
from .rules import MEASURES
from .worker import UserCode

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
    progress: bool = True,
    **fixed: Any,
) -> pd.DataFrame:
    """Run every point `replicates` times, and return a row per run. See docs/experiments.md.

    axes: a grid such as `{"kaia": [0.5, 1, 2]}`, or a list (or DataFrame) of parameter sets.
        Besides parameters, `hexamer_class`, `engine` and `events` can vary or be fixed.
    summary: takes a run's time series and returns more columns, as a dict.
    out: a folder where runs are stored as they finish. The same call resumes from it.

    A run that fails has its message in the `error` column, and a warning says so.
    """
    plan = make_plan(axes, hours, replicates, fixed)
    start_pool = check_pool(workers, executor)
    _check_code(plan, summary, model_reporters)
    code = {cls: UserCode(cls, summary, model_reporters) for cls in plan.class_names}
    packed = {cls: bundle.pack() for cls, bundle in code.items()}
    given = None if rng is None else checks.seed(rng)
    journal = None if out is None else Journal(Path(out), _identity(plan, code, keep_series), given)
    master, done = (journal.seed, journal.done) if journal else (checks.seed(given), {})

    def arguments(index: int) -> tuple[Any, ...]:
        run, cls = plan.point(index)
        return __version__, packed[cls], run, seed_of(master, index), keep_series

    if missing := [index for index in range(len(plan)) if index not in done]:
        with (
            progress_bar(total=len(plan), initial=len(done), unit="run", disable=not progress) as bar,
            closing(outcomes(start_pool(len(missing)), missing, arguments)) as arriving,  # type: ignore[type-var]
        ):
            for index, outcome in arriving:
                if journal:
                    journal.add(index, outcome)
                done[index] = outcome
                bar.update()

    table = _table(plan, master, done)
    if keep_series and journal:
        table["series"] = [
            journal.series_path(i).relative_to(journal.folder).as_posix() for i in table["run"]
        ]
        table["series"] = table["series"].where(table["error"] == "")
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
    if deterministic := [run.engine for run, _ in plan.points if not run.stochastic]:
        if model_reporters:
            raise KaiError(
                f"the {deterministic[0]} engine has no model for model_reporters to read; leave them out"
            )
        if plan.replicates > 1:
            warnings.warn(
                f"the {deterministic[0]} engine is deterministic, so its replicates are equal", stacklevel=3
            )


def _identity(plan: Plan, code: Mapping[type, UserCode], keep_series: bool) -> dict[str, Any]:
    """What must be the same for a folder to be resumed."""
    any_code = next(iter(code.values()))
    return {
        "replicates": plan.replicates,
        "keep_series": bool(keep_series),
        "rules": {name: fingerprint(cls) for cls, name in plan.class_names.items()},
        "summary": fingerprint([any_code.summary, dict(any_code.model_reporters or {})]),
        "points": [run.as_dict() | {"hexamer_class": plan.class_names[cls]} for run, cls in plan.points],
    }


def _table(plan: Plan, master: int, done: Mapping[int, Mapping[str, Any]]) -> pd.DataFrame:
    indices = range(len(plan))
    settings = pd.DataFrame(plan.settings(index) for index in indices[:: plan.replicates])
    table = settings.loc[settings.index.repeat(plan.replicates)].reset_index(drop=True)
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
