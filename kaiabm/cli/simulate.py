"""kaiabm run, inspect, sweep and export."""

import io
import warnings
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..chemistry import parameters
from ..errors import KaiError, import_extra
from ..experiments.file import parse_setting
from ..support import checks, files
from .options import experiment_from, output_folder


def run(args: Namespace) -> None:
    experiment, out = experiment_from(args), output_folder(args)
    parameters.sample_count(experiment.hours, parameters.make(experiment.parameters, experiment.base()))
    from ..analysis.rhythm import rhythm
    from ..experiments.results import write_result
    from ..experiments.runs import checked_run
    from ..usercode.fingerprint import fingerprint
    from ..usercode.loading import load_rule

    if experiment.sweep is not None or experiment.replicates > 1:
        warnings.warn("this is one run; kaiabm sweep runs the file's [sweep] and replicates", stacklevel=1)
    cls, seed = load_rule(experiment.rule), checks.seed(experiment.seed)
    job = checked_run(experiment.engine, experiment.hours, experiment.parameters, experiment.events, cls)
    if late := [event.at for event in job.events if event.at >= job.hours]:
        warnings.warn(
            f"the run ends at {job.hours:g} h, before the event at {late[0]:g} h has any effect", stacklevel=1
        )
    provenance: dict[str, Any] = {"seed": seed if job.stochastic else None, "rule": None}
    if experiment.rule:
        file, _, name = experiment.rule.rpartition(":")
        provenance["rule"] = {"file": Path(file).as_posix(), "class": name, "fingerprint": fingerprint(cls)}
    if job.stochastic:
        model = job.model(cls, seed)
        print(f"{job.params.hexamers:,} hexamers for {job.hours:g} h, seed {seed}")
        for stage, (path, why) in model.paths().items():
            if path != "compiled" and (experiment.rule or path != "table"):
                print(f"  {stage}: {path} ({why})", flush=True)
        model.run(job.hours, progress=True)
        series = model.timeseries()
        provenance["paths"] = {stage: path._asdict() for stage, path in model.paths().items()}
    else:
        print(f"{job.engine} model for {job.hours:g} h")
        series = job.series(cls, seed)
    found = rhythm(series)
    write_result(out, job, series, found, provenance, overwrite=args.overwrite)
    print(found if found.sustained else f"{found}\nperiod none, amplitude {found.amplitude:.3f}")
    if found.sustained and any(event.every or 0 < event.at < job.hours for event in job.events):
        print("These are averages across the events; rhythm(series, after=...) measures what follows them")
    print(f"wrote timeseries.csv, run.json and overview.png in {out}")


def inspect(args: Namespace) -> None:
    from .. import plots
    from ..experiments.results import replay

    model = replay(args.folder, args.hexamer, args.rule)
    history = model.hexamer(args.hexamer).history()
    start, end = args.between or (0, None)
    picture = io.BytesIO()
    plots.hexamer_life(model, args.hexamer, start=start, end=end).savefig(picture, format="png")
    stem = f"hexamer-{args.hexamer}"
    outputs = {
        f"{stem}.csv": history.to_csv(index=False, lineterminator="\n").encode(),
        f"{stem}{f'-{start:g}-{end:g}h' if args.between else ''}.png": picture.getvalue(),
    }
    folder = args.out or args.folder
    for name, content in outputs.items():
        same = (folder / name).is_file() and (folder / name).read_bytes() == content
        files.check_free(folder / name, overwrite=args.overwrite or same, folder=False)
    for name, content in outputs.items():
        with files.whole_file(folder / name) as scratch:
            scratch.write_bytes(content)
    print(history.astype(object).where(history.notna(), "").to_string(index=False, max_rows=30))
    counts = ", ".join(f"{count} {event}" for event, count in history["event"][1:].value_counts().items())
    print(f"The replay matches the stored run. Events: {counts or 'none'}")
    print(f"wrote {' and '.join(outputs)} in {folder}")


def sweep(args: Namespace) -> int:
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
    from .. import plots
    from ..experiments.sweep import sweep as run_sweep
    from ..usercode.loading import load, load_rule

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


def export(args: Namespace) -> None:
    experiment = experiment_from(args)
    files.check_free(args.sbml, overwrite=args.overwrite, folder=False)
    if experiment.engine == "two-state":
        raise KaiError(
            "SBML export writes the hexamer model; remove the two-state engine from the experiment"
        )
    if experiment.events:
        raise KaiError(
            "SBML export takes constant conditions; remove the [[events]], or export each stage apart"
        )
    from ..theory.sbml import to_sbml
    from ..usercode.loading import load_rule

    text = to_sbml(parameters.make(experiment.parameters, experiment.base()), load_rule(experiment.rule))
    with files.whole_file(args.sbml) as scratch:
        scratch.write_text(text, encoding="utf-8")
    print(f"wrote {args.sbml}")
