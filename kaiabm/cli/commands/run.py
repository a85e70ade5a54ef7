"""Simulate the clock; write timeseries.csv, run.json and overview.png."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...chemistry import parameters
from ...support import checks
from ..options import add_experiment, add_output, add_timing, experiment_from, output_folder


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=True)
    add_timing(parser)
    add_output(parser, "run")


def main(args: Namespace) -> None:
    experiment, out = experiment_from(args), output_folder(args)
    if not experiment.rule:
        parameters.sample_count(experiment.hours, parameters.make(experiment.parameters, experiment.base()))
    from ...analysis.rhythm import rhythm
    from ...experiments.results import write_result
    from ...experiments.runs import checked_run
    from ...usercode.fingerprint import fingerprint
    from ...usercode.loading import load_rule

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
