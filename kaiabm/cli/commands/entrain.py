"""Find the cycles of day and night to which the clock locks, and when after dawn it then peaks."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..cycle_options import (
    add_changes,
    add_simulation,
    changes_from,
    constant_experiment,
    model_arguments,
    numbers_from,
    simulation_arguments,
    write_result,
)
from ..options import add_experiment, add_format, add_output, output_folder


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Writes entrain.csv, entrain.png and entrain.json."
    add_experiment(parser, optional=True)
    add_changes(parser, "--night", "at night, such as atp_fraction=0.8")
    add_changes(parser, "--day", "by day only", required=False)
    parser.add_argument(
        "--periods",
        default="24",
        metavar="HOURS",
        help="the hours from dawn to dawn, such as 22,24 or 20:30 or 20:30:0.5 (default: 24)",
    )
    parser.add_argument(
        "--day-share",
        default="0.5",
        metavar="SHARES",
        help="the share of each period that is day, such as 0.3,0.7 or 0.2:0.8:0.1 (default: 0.5)",
    )
    add_simulation(parser, "the runs for each period and day share (default: 4)")
    parser.add_argument(
        "--days", type=int, metavar="N", help="in simulations, the days in a run (default: 40)"
    )
    add_output(parser, "entrain")
    add_format(parser)


def main(args: Namespace) -> None:
    experiment, out = constant_experiment(args), output_folder(args)
    settings: dict[str, Any] = {
        "night": changes_from(args.night),
        "day": changes_from(args.day),
        "periods": numbers_from("--periods", args.periods),
        "day_share": numbers_from("--day-share", args.day_share),
        **simulation_arguments(args, experiment, replicates=4, days=40),
    }
    from ...cycles.entrainment import entrainment

    found = entrainment(**settings, **model_arguments(experiment))
    print(found._text())
    record = settings | {"seed": found.seed, "free_period": found.free_period}
    write_result(args, out, experiment.rule, "entrain", found, record)
