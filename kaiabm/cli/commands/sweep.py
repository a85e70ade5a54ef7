"""Run the [sweep] or [sample] of an experiment file; the same command resumes it."""

import inspect
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ...chemistry import parameters
from ...errors import KaiError, import_extra
from ...experiments.file import STOCHASTIC, Experiment, flattened, parse_setting
from ...experiments.sample import Sample
from ...support import checks, files
from ..options import add_experiment, add_format, add_timing, experiment_from


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=False)
    add_timing(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="the folder for summary.csv (a row for each run), by-point.csv and summary.png, and for "
        "sweep.json and runs.jsonl, from which the sweep resumes",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one for each core)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786"
    )
    parser.add_argument(
        "--keep-series", action="store_true", help="also store each run's time series, in DIR/series"
    )
    parser.add_argument(
        "--assume-unchanged",
        action="store_true",
        help="on resuming, keep the finished runs even if your code cannot be shown to be unchanged",
    )
    add_format(parser)


def main(args: Namespace) -> int:
    experiment = experiment_from(args)
    if experiment.sweep is None and experiment.replicates == 1:
        raise KaiError(
            f"{args.experiment} has no [sweep], [sample] or replicates; add one, or use kaiabm run"
        )
    axes: Any = {} if experiment.sweep is None else experiment.sweep
    axes = flattened(axes) if isinstance(axes, dict) else axes
    parts = [axes.ranges] if isinstance(axes, Sample) else axes if isinstance(axes, list) else [axes]
    swept = list(dict.fromkeys(name for part in parts if isinstance(part, dict) for name in part))
    fixed = _fixed(experiment, set(swept), args)
    from ... import plots
    from ...experiments.summary import as_text, by_point
    from ...experiments.sweep import sweep as run_sweep
    from ...usercode.loading import load, with_classes

    for name in experiment.parameters.keys() & inspect.signature(run_sweep).parameters.keys():
        checks.choice("parameter", name, parameters.NAMES)
    if not isinstance(axes, Sample):
        axes = list(map(with_classes, axes)) if isinstance(axes, list) else with_classes(axes)
    fixed = with_classes(fixed)
    with _dask_client(args.scheduler) if args.scheduler else nullcontext() as client:
        table = run_sweep(
            axes,
            experiment.hours,
            replicates=experiment.replicates,
            rng=experiment.seed,
            workers=args.workers,
            executor=client,
            summary=load(experiment.summary) if experiment.summary else None,
            keep_series=args.keep_series,
            out=args.out,
            assume_unchanged=args.assume_unchanged,
            **fixed,
        )
    uses_seed = isinstance(axes, Sample) or table["engine"].isin(STOCHASTIC).any()
    if experiment.seed is not None and not uses_seed:
        warnings.warn(f"the {table['engine'][0]} model draws nothing, so the seed is not used", stacklevel=1)
    columns = [{"rule": "hexamer_class", "model": "model_class"}.get(name, name) for name in swept]
    points = by_point(table, columns)
    files.write_csv(points, args.out / "by-point.csv")
    plots.style.save(plots.sweep_summary(table), args.out / f"summary.{args.format}")
    print(as_text(points, columns))
    print(f"wrote summary.csv, by-point.csv and summary.{args.format} in {args.out}")
    return 1 if (table["error"] != "").any() else 0


def _fixed(experiment: Experiment, swept: set[str], args: Namespace) -> dict[str, Any]:
    """The settings that are given, and that no axis of a grid or a sample replaces."""
    flags = {name for name in ("rule", "engine") if getattr(args, name)}
    if clash := swept & (flags | {parse_setting(setting)[0] for setting in args.set}):
        raise KaiError(f"{min(clash)} is swept in {args.experiment}, so it cannot be set here; edit the file")
    fixed = experiment.given()
    for name in sorted(fixed.keys() & swept) if not isinstance(experiment.sweep, list) else ():
        warnings.warn(f"{name} is swept in {args.experiment}, so its fixed value is not used", stacklevel=1)
        del fixed[name]
    return fixed


def _dask_client(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise KaiError(f"no Dask scheduler answers at {address}; start one with: dask scheduler") from None
