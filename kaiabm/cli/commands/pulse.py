"""Measure the phase shift that a pulse causes at each phase of the cycle: a phase response curve."""

from argparse import ArgumentParser, Namespace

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
    parser.epilog = "Writes pulse.csv, pulse.png and pulse.json. A positive shift is an advance."
    add_experiment(parser, optional=True)
    add_changes(parser, "--pulse", "during the pulse, such as atp_fraction=0.4")
    length = parser.add_mutually_exclusive_group(required=True)
    length.add_argument("--hours", dest="length", type=float, metavar="H", help="the length of the pulse")
    length.add_argument("--permanent", action="store_true", help="make the change a step that lasts")
    parser.add_argument(
        "--at",
        metavar="HOURS",
        help="when pulses begin, after the peak of phosphorylation, such as 0,6,12 or 0:24:2 "
        "(default: 24 phases round the cycle, or 12 in simulations)",
    )
    add_simulation(parser, "the pairs of runs at each phase (default: 8)")
    parser.add_argument(
        "--cycles",
        type=int,
        metavar="N",
        help="in simulations, the cycles to run before and after a pulse (default: 4)",
    )
    add_output(parser, "pulse")
    add_format(parser)


def main(args: Namespace) -> None:
    experiment, out = constant_experiment(args), output_folder(args)
    at = None if args.at is None else numbers_from("--at", args.at)
    settings = {"pulse": changes_from(args.pulse), "hours": args.length, "at": at}
    settings |= simulation_arguments(args, experiment, replicates=8, cycles=4)
    from ...cycles.phase_response import phase_response

    curve = phase_response(**settings, **model_arguments(experiment))
    print(curve._text())
    record = settings | {"seed": curve.seed, "period": curve.period}
    write_result(args, out, experiment.rule, "pulse", curve, record)
