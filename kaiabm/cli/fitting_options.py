"""The options and the output that the commands compare, fit and score share."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..chemistry.parameters import DEFAULTS, FIXED_IN_A_RUN
from ..errors import KaiError
from ..experiments.file import DEFAULT_HOURS, Experiment, parse_setting
from ..support import files
from .data_options import add_data, read_tables
from .options import add_format, add_model, experiment_from, listed, output_folder

FORMAT_VERSION = 1
OF_AGENTS = [name for name in FIXED_IN_A_RUN if name != "initial"]


def add_comparison(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument(
        "--experiment", type=Path, metavar="FILE.toml", help="take parameters, events and rule from this file"
    )
    add_model(parser)
    parser.add_argument(
        "--micromolar",
        action="append",
        default=[],
        metavar="[NAME:]PROTEIN=VALUE",
        help="concentrations in uM of monomer, such as KaiA=1.5,KaiC=3.5; NAME is a tube, batch or file",
    )
    add_seed(parser, "a search or a simulation")
    parser.add_argument(
        "--after",
        action="append",
        default=[],
        metavar="[NAME=]H",
        help="compare an oscillation from this hour (default: 16, or from the start in a batch)",
    )
    add_format(parser)


def add_seed(parser: ArgumentParser, purpose: str) -> None:
    parser.add_argument("--seed", type=int, metavar="N", help=f"the random seed of {purpose} (default: 1)")


def checked_experiment(args: Namespace) -> Experiment:
    """The experiment, with its seed and its engine's defaults filled in."""
    experiment = experiment_from(args)
    if experiment.engine == "two-state":
        raise KaiError(f"{args.command} uses the hexamer model; remove the engine")
    unused = [name for name in ("sweep", "summary", "model") if getattr(experiment, name, None)]
    if experiment.replicates > 1:
        unused.append("replicates")
    if unused:
        warnings.warn(f"{args.command} does not use the experiment's {' or '.join(unused)}", stacklevel=1)
    of_engine = {k: v for k, v in vars(experiment.base()).items() if v != getattr(DEFAULTS, k)}
    experiment.parameters = of_engine | experiment.parameters
    args.seed = 1 if experiment.seed is None else experiment.seed
    return experiment


def typed_names(args: Namespace) -> set[str]:
    return {parse_setting(setting)[0].partition(".")[0] for setting in args.set}


def say_unused(args: Namespace, experiment: Experiment, method: str) -> None:
    """The settings that belong to a run. Any saved fit has some, so they get a line and no warning."""
    unused = ["hours"] if experiment.hours != DEFAULT_HOURS else []
    if experiment.engine in ("agents", "mean-field"):
        unused.append("engine")
    if " hexamers with seed " not in method:
        unused += [name for name in OF_AGENTS if name in experiment.parameters.keys() - typed_names(args)]
        if experiment.seed is not None and args.command != "fit":
            unused.append("seed")
    if unused:
        print(f"not used, since {args.command} has no need of them here: {', '.join(unused)}")


def comparison_inputs(args: Namespace) -> tuple[Any, Any, Experiment, Path]:
    """The tables, their setup, the experiment and the output folder."""
    experiment, out = checked_experiment(args), output_folder(args)
    after = numbers_by_name("--after", args.after)
    weights = numbers_by_name("--weight", getattr(args, "weight", []))
    micromolar = _micromolar(args.micromolar)
    tables = read_tables(args)
    from ..fitting.setup import Setup
    from ..usercode.loading import load_rule

    typed = typed_names(args)
    values = {name: value for name, value in experiment.parameters.items() if name.partition(".")[0] in typed}
    cls, events = load_rule(experiment.rule), experiment.events or None
    setup = Setup(cls, values, experiment.parameters, micromolar, after, events, weights)
    return tables, setup, experiment, out


def numbers_by_name(flag: str, options: list[str]) -> dict[str, float] | None:
    """A number without a name is for all the tubes that are not named."""
    found = {}
    for option in listed(options):
        name, _, text = option.rpartition("=")
        try:
            found[name.strip() or "*"] = float(text)
        except ValueError:
            raise KaiError(f"{flag} {option!r} must be a number, or have the form NAME=NUMBER") from None
    return found or None


def _micromolar(options: list[str]) -> dict[str, Any]:
    named: dict[str, dict[str, Any]] = {}
    for option in options:
        name, _, amounts = option.rpartition(":")
        named.setdefault(name.strip() or "*", {}).update(map(parse_setting, listed([amounts])))
    for_all = named.get("*", {})
    return for_all if set(named) <= {"*"} else {name: for_all | amounts for name, amounts in named.items()}


def comparison_record(args: Namespace, tables: Any, setup: Any, rule: str | None) -> dict[str, Any]:
    return files.stamp(args.command, FORMAT_VERSION) | {
        "data": [table.attrs["report"].splitlines() for table in tables],
        "parameters": setup.defaults,
        "micromolar": setup.micromolar,
        "events": setup.events,
        "after": setup.after,
        "rule": rule,
        "seed": args.seed,
    }


def write_comparison(result: Any, figure: Any, folder: Path, stem: str, ending: str) -> None:
    from ..plots.style import save

    files.write_csv(result.table, folder / f"{stem}-errors.csv")
    files.write_csv(result.points, folder / f"{stem}-points.csv")
    save(figure, folder / f"{stem}.{ending}")
