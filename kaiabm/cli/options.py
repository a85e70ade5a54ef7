"""Options that several commands share."""

import itertools
from argparse import Namespace
from pathlib import Path

from ..chemistry import parameters
from ..chemistry.events import check_events
from ..errors import KaiError
from ..experiments.file import Experiment, read_experiment
from ..support import checks
from ..support.files import check_free


def experiment_from(args: Namespace) -> Experiment:
    """The experiment file, if any, with the command line laid over it."""
    path = getattr(args, "experiment", None)
    if path and "=" in path.name and not path.exists():
        raise KaiError(f"{path} is no experiment file; put --set before each parameter")
    experiment = read_experiment(path) if path else Experiment()
    for name in ("hours", "seed", "engine", "rule"):
        if getattr(args, name, None) is not None:
            setattr(experiment, name, getattr(args, name))
    experiment.apply(args.set)
    if experiment.seed is not None:
        checks.seed(experiment.seed)
    if args.command != "sweep":  # a sweep checks each of its points
        params = parameters.make(experiment.parameters, experiment.base())
        check_events(experiment.events, params)
    return experiment


def output_folder(args: Namespace) -> Path:
    numbered = (Path("results", f"{args.command}-{number}") for number in itertools.count(1))
    out = args.out or next(path for path in numbered if not path.exists())
    check_free(out, overwrite=args.overwrite)
    return out
