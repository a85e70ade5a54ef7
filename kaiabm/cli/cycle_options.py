"""What the commands cycle, pulse and entrain share: their options, and the result folder."""

import json
import math
import tomllib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..chemistry import parameters
from ..errors import KaiError
from ..experiments.file import MAX_BYTES, STOCHASTIC, Experiment, parse_setting
from ..support import files
from ..support.text import decode, read_bytes
from .options import experiment_from, warn_of_unused

FORMAT_VERSION = 1  # of all four records
_MAX_VALUES = 10_000


def add_simulation(parser: ArgumentParser, replicates: str) -> None:
    parser.add_argument(
        "--engine",
        choices=("mean-field", *STOCHASTIC),
        help="auto simulates, as a mechanism without a mean field needs (default: mean-field)",
    )
    parser.add_argument("--replicates", type=int, metavar="N", help=f"in simulations, {replicates}")
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="the random seed of simulations (default: a new one, which is recorded)",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="the number of processes that simulate (default: one a core)"
    )


def add_changes(parser: ArgumentParser, flag: str, when: str, *, required: bool = True) -> None:
    parser.add_argument(
        flag, action="append", required=required, metavar="NAME=VALUE", help=f"a parameter {when}; repeatable"
    )


def changes_from(settings: Iterable[str] | None) -> dict[str, Any]:
    return dict(map(parse_setting, settings or ()))


def numbers_from(flag: str, text: str) -> list[float]:
    """From "22,24", from "20:30" in steps of 1, or from "20:30:0.5". Both ends are included."""
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, step = map(float, (text + ":1" * (text.count(":") == 1)).split(":"))
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        raise KaiError(
            f"{flag} {text!r} must be numbers such as 22,24 or a range such as 20:30:0.5"
        ) from None
    if not 1 + (first != last) <= count <= _MAX_VALUES:
        raise KaiError(
            f"{flag} {text} must rise from its first value in 1 to {_MAX_VALUES - 1:,} steps; "
            "write FIRST:LAST:STEP"
        )
    return [round(first + index * step, 9) for index in range(count)]


def constant_experiment(args: Namespace) -> Experiment:
    """The experiment, which may set a rule and parameters. Unless it names an engine, the mean field."""
    experiment, command = experiment_from(args), f"kaiabm {args.command}"
    if experiment.events:
        raise KaiError(
            f"{command} starts from constant conditions; remove the [[events]] from {args.experiment}"
        )
    if experiment.model:
        raise KaiError(f"{command} cannot use a model class; remove model from {args.experiment}")
    if experiment.engine not in ("mean-field", *STOCHASTIC):
        raise KaiError(
            f"{command} cannot use the {experiment.engine} engine; remove it from {args.experiment}"
        )
    if not (getattr(args, "engine", None) or (args.experiment and _names_engine(args.experiment))):
        experiment.engine = "mean-field"
    warn_of_unused(experiment, ("sweep", "summary"), "this is no sweep", "kaiabm sweep uses")
    return experiment


def _names_engine(path: Path) -> bool:
    return "engine" in tomllib.loads(decode(read_bytes(path, "experiment file", MAX_BYTES), path)[0])


def model_arguments(experiment: Experiment) -> dict[str, Any]:
    """`hexamer_class` and the checked parameters."""
    from ..usercode.loading import load_rule

    cls = load_rule(experiment.rule)
    parameters.make(experiment.parameters, parameters.for_class(cls))
    return {"hexamer_class": cls, **experiment.parameters}


def simulation_arguments(args: Namespace, experiment: Experiment, **own: int) -> dict[str, Any]:
    """The engine with its settings. `own` has the defaults of the command's counts, such as `replicates`."""
    if experiment.engine == "mean-field":
        why = "the mean field is not simulated"
        warn_of_unused(experiment, ("seed", "hexamers", "dt", "replicates"), why, "--engine auto uses")
        if given := [f"--{name}" for name in (*own, "workers") if getattr(args, name) is not None]:
            raise KaiError(f"{given[0]} is for simulations; add --engine auto, or leave it out")
        return {"engine": "mean-field"}
    if experiment.replicates != 1:
        own["replicates"] = experiment.replicates
    own |= {name: getattr(args, name) for name in own if getattr(args, name) is not None}
    return {"engine": experiment.engine, "rng": experiment.seed, "workers": args.workers, **own}


def write_result(
    args: Namespace,
    out: Path,
    rule: str | None,
    name: str,
    result: Any,
    record: dict[str, Any],
    **tables: Any,
) -> None:
    """Write NAME.csv, the figure, NAME.json and any other `tables`, and say so."""
    from ..experiments.results import code_record
    from ..plots.style import save

    model = {"rule": code_record(rule, result.hexamer_class), "parameters": result.params.as_dict()}
    record = {key: value for key, value in record.items() if key not in ("rng", "workers")}
    record = files.stamp(name, FORMAT_VERSION) | model | record | {"notes": result.notes}
    written = [f"{stem}.csv" for stem in (name, *tables)] + [f"{name}.{args.format}"]
    with files.whole_folder(out, overwrite=args.overwrite, last=[f"{name}.json"]) as folder:
        for stem, table in ({name: result.table} | tables).items():
            files.write_csv(table, folder / f"{stem}.csv")
        save(result.plot(), folder / f"{name}.{args.format}")
        # JSON has no NaN or infinity, so each becomes null.
        files.write_json(
            json.loads(json.dumps(record), parse_constant=lambda _: None), folder / f"{name}.json"
        )
    print(f"wrote {', '.join(written)} and {name}.json in {out}")
