"""Simulate the clock, and write timeseries.csv, run.json and overview.png."""

import math
import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from ...chemistry import parameters
from ...support import checks
from ..options import (
    add_experiment,
    add_format,
    add_output,
    add_timing,
    experiment_from,
    output_folder,
    warn_of_unused,
)


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=True)
    add_timing(parser)
    add_output(parser, "run")
    add_format(parser)


def main(args: Namespace) -> None:
    experiment, out = experiment_from(args), output_folder(args)
    if not (experiment.rule or experiment.model):
        parameters.sample_count(experiment.hours, parameters.make(experiment.parameters, experiment.base()))
    from ...analysis.rhythm import rhythm
    from ...experiments.results import code_record, outcome, write_result
    from ...experiments.setups import checked_setup
    from ...usercode.loading import with_classes

    warn_of_unused(
        experiment, ("sweep", "replicates", "summary"), "this is one run", "kaiabm sweep uses the file's"
    )
    setup, seed = (
        checked_setup(experiment.hours, with_classes(experiment.given())),
        checks.seed(experiment.seed),
    )
    job, cls, model_class, given = setup
    if late := [event.at for event in job.events if event.at >= job.hours]:
        warnings.warn(
            f"the run ends at {job.hours:g} h, before the event at {late[0]:g} h has any effect", stacklevel=1
        )
    provenance: dict[str, Any] = {
        "seed": seed if job.stochastic else None,
        "rule": code_record(experiment.rule, cls),
        "model": (record := code_record(experiment.model, model_class)) and record | {"given": given},
    }
    if job.stochastic:
        model, (job, *_) = setup.start(seed)
        print(f"{job.params.hexamers:,} hexamers for {job.hours:g} h, seed {seed}")
        for stage, (path, why) in model.paths().items():
            if path != "compiled" and (experiment.rule or path != "table"):
                print(f"  {stage}: {path} ({why})", flush=True)
        model.run(job.hours, progress=True)
        series = model.timeseries()
        provenance["paths"] = {stage: path._asdict() for stage, path in model.paths().items()}
    else:
        why = f"the {job.engine} model has no single hexamers and no ticks"
        warn_of_unused(experiment, ("seed", "hexamers", "dt"), why, "--engine auto uses")
        print(f"{job.engine} model for {job.hours:g} h")
        series = job.series(cls, seed)
    found = rhythm(series)
    write_result(out, job, series, found, provenance, overwrite=args.overwrite, ending=args.format)
    print(outcome(job, series, found))
    if not (found.sustained or math.isnan(found.amplitude)):
        print(f"period none, amplitude {found.amplitude:.3f}")
    if any(event.every or 0 < event.at < job.hours for event in job.events):
        print("That spans the events. In Python, rhythm(series, after=HOUR) measures what follows them")
    print(f"wrote timeseries.csv, run.json and overview.{args.format} in {out}")
