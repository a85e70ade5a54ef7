"""What compare and fit share."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..chemistry.parameters import DEFAULTS
from ..errors import KaiError
from ..experiments.file import parse_setting
from ..support import files
from .data_options import add_data, read_tables
from .options import add_model, experiment_from, listed, output_folder

FORMAT_VERSION = 1


def add_bench(parser: ArgumentParser) -> None:
    add_data(parser)
    parser.add_argument(
        "--experiment", type=Path, metavar="FILE.toml", help="take parameters and rule from this file"
    )
    add_model(parser)
    parser.add_argument(
        "--micromolar",
        action="append",
        default=[],
        metavar="PROTEIN=VALUE",
        help="such as KaiA=1.5, in uM of monomer",
    )
    parser.add_argument(
        "--seed", type=int, default=1, metavar="N", help="of a search or a simulation (default: 1)"
    )
    parser.add_argument(
        "--after", type=float, metavar="H", help="compare an oscillation from this hour (default: 16)"
    )


def bench_inputs(args: Namespace) -> tuple[Any, Any, str | None, Path]:
    """The tables, their setup, the rule's reference and the output folder."""
    experiment, out = experiment_from(args), output_folder(args)
    if experiment.events or experiment.engine == "two-state":
        raise KaiError(
            f"{args.command} uses the hexamer model in constant conditions; remove the events and engine"
        )
    micromolar = dict(map(parse_setting, listed(args.micromolar)))
    tables = read_tables(args)
    from ..bench.reactions import Setup

    typed = {parse_setting(setting)[0].partition(".")[0] for setting in args.set}
    values = {name: value for name, value in experiment.parameters.items() if name in typed}
    of_engine = {k: v for k, v in vars(experiment.base()).items() if v != getattr(DEFAULTS, k)}
    defaults = of_engine | experiment.parameters
    return tables, Setup(values, micromolar, args.after, defaults), experiment.rule, out


def bench_record(args: Namespace, tables: Any, setup: Any, rule: str | None) -> dict[str, Any]:
    return files.stamp(args.command, FORMAT_VERSION) | {
        "data": [table.attrs["report"].splitlines() for table in tables],
        "parameters": setup.defaults,
        "micromolar": setup.micromolar,
        "rule": rule,
        "seed": args.seed,
    }


def write_comparison(result: Any, folder: Path, stem: str) -> None:
    from ..plots.style import save

    files.write_csv(result.table, folder / f"{stem}-errors.csv")
    files.write_csv(result.points, folder / f"{stem}-points.csv")
    save(result.plot(), folder / f"{stem}.png")
