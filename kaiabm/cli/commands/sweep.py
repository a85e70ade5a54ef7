"""Run a batch experiment; the same command resumes it."""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ...chemistry import parameters
from ...errors import KaiError, import_extra
from ...experiments.file import parse_setting
from ...support import checks
from ..options import add_experiment, add_timing, experiment_from


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=False)
    add_timing(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for summary.csv and summary.png"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786"
    )
    parser.add_argument("--keep-series", action="store_true", help="also store each run's time series")


def main(args: Namespace) -> int:
    experiment = experiment_from(args)
    axes: Any = {} if experiment.sweep is None else experiment.sweep
    if experiment.sweep is None and experiment.replicates == 1:
        raise KaiError(f"{args.experiment} has neither a [sweep] nor replicates; add one, or use kaiabm run")
    swept = {
        name
        for part in (axes if isinstance(axes, list) else [axes])
        if isinstance(part, dict)
        for name in part
    }
    asked = {parse_setting(setting)[0].partition(".")[0] for setting in args.set}
    if clash := swept & (asked | {name for name in ("rule", "engine") if getattr(args, name)}):
        raise KaiError(f"{min(clash)} is swept in {args.experiment}, so it cannot be set here; edit the file")
    from ... import plots
    from ...experiments.sweep import sweep as run_sweep
    from ...usercode.loading import load, load_rule

    def with_classes(part: Any) -> Any:
        if not isinstance(part, dict) or "rule" not in part:
            return part
        rules = part.pop("rule")
        return part | {
            "hexamer_class": list(map(load_rule, rules)) if isinstance(rules, list) else load_rule(rules)
        }

    for name in experiment.parameters:
        checks.choice("parameter", name, parameters.NAMES)
    fixed: dict[str, Any] = {
        **experiment.parameters,
        "engine": experiment.engine,
        "events": experiment.events,
    }
    fixed["hexamer_class"] = load_rule(experiment.rule)
    axes = list(map(with_classes, axes)) if isinstance(axes, list) else with_classes(axes)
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
            **{name: value for name, value in fixed.items() if not (isinstance(axes, dict) and name in axes)},
        )
    plots.style.save(plots.sweep_summary(table), args.out / "summary.png")
    failed = int((table["error"] != "").sum())
    print(f"{len(table):,} runs: {table['sustained'].sum():,} with a sustained rhythm, {failed:,} failed")
    print(f"wrote summary.csv and summary.png in {args.out}")
    return 1 if failed else 0


def _dask_client(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise KaiError(f"no Dask scheduler answers at {address}; start one with: dask scheduler") from None
