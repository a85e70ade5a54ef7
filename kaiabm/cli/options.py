"""Options that several commands share."""

import itertools
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from ..chemistry import parameters
from ..chemistry.events import check_events
from ..errors import KaiError
from ..experiments.file import ENGINES, Experiment, read_experiment
from ..support import checks
from ..support.files import check_free


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter or a mechanism's constant, such as kaia=1.5; repeatable",
    )
    parser.add_argument(
        "--rule",
        metavar="RULE",
        help="the mechanism: a shipped one such as Rust2007, or your own as FILE.py:CLASS",
    )


def add_experiment(parser: ArgumentParser, *, optional: bool) -> None:
    parser.add_argument(
        "experiment",
        type=Path,
        nargs="?" if optional else None,
        metavar="EXPERIMENT.toml",
        help="an experiment file with the settings; the options below overrule it",
    )
    add_model(parser)


def add_timing(parser: ArgumentParser) -> None:
    parser.add_argument("--hours", type=float, metavar="H", help="how long to run (default: 240)")
    parser.add_argument(
        "--seed", type=int, metavar="N", help="the random seed (default: a new one, which is recorded)"
    )
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        help="auto simulates, as fast as the mechanism allows; agents simulates in plain Python; the others "
        "solve a deterministic model, of which only mean-field takes a mechanism (default: auto)",
    )


def add_output(parser: ArgumentParser, name: str) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"the folder to write (default: results/{name}-1, or the next free number)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result in that folder")


def add_format(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("png", "svg", "pdf"),
        default="png",
        help="the file format of the figures (default: png)",
    )


def listed(options: Iterable[str] | None) -> list[str]:
    return [name.strip() for option in options or () for name in option.split(",") if name.strip()]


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
    # A sweep checks each point, and a rule or a model class adds parameters.
    if args.command != "sweep" and not (experiment.rule or experiment.model):
        params = parameters.make(experiment.parameters, experiment.base())
        check_events(experiment.events, params)
    return experiment


def warn_of_unused(experiment: Experiment, names: Iterable[str], why: str, who_would: str) -> None:
    """For those of an experiment's settings and parameters that a command has no use for."""
    defaults = vars(Experiment()) | vars(experiment.base())
    values = defaults | experiment.parameters | vars(experiment)
    if given := [name for name in names if values[name] != defaults[name]]:
        warnings.warn(f"{why}; only {who_would} {' and '.join(given)}", stacklevel=2)


def output_folder(args: Namespace) -> Path:
    numbered = (Path("results", f"{args.command}-{number}") for number in itertools.count(1))
    out = args.out or next(path for path in numbered if not path.exists())
    check_free(out, overwrite=args.overwrite)
    return out
