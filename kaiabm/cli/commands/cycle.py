"""Find the mean field's limit cycle and its timing noise, or scan a parameter for where the rhythm ends."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ...errors import KaiError
from ...experiments.file import Experiment
from ..cycle_options import constant_experiment, model_arguments, write_result
from ..options import add_experiment, add_format, add_output, output_folder, warn_of_unused


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Writes cycle.csv, cycle.png and cycle.json; with --scan, bifurcation.csv, .png and .json."
    )
    add_experiment(parser, optional=True)
    task = parser.add_mutually_exclusive_group()
    task.add_argument(
        "--sensitivities",
        action="store_true",
        help="also write sensitivities.csv: d ln / d ln of period and amplitude, for each parameter",
    )
    task.add_argument(
        "--scan", metavar="NAME=LOW:HIGH", help="find where the rhythm begins and ends, as in kaia=0.3:3"
    )
    parser.add_argument(
        "--points", type=int, metavar="N", help="the number of values that a scan starts with (default: 25)"
    )
    add_output(parser, "cycle")
    add_format(parser)


def main(args: Namespace) -> int:
    experiment, out = constant_experiment(args), output_folder(args)
    unused = ("seed", "replicates", "dt")
    warn_of_unused(experiment, unused, "the mean field is not simulated", "a simulation uses")
    if args.scan is not None:
        return _scan(args, experiment, out)
    if args.points is not None:
        raise KaiError("--points belongs to a scan; add --scan NAME=LOW:HIGH, or leave it out")
    from ...cycles.limit_cycle import limit_cycle

    cycle, tables = limit_cycle(**model_arguments(experiment)), {}
    measures = ("converged", "oscillates", "period", "peak", "trough", "multiplier", "relaxation_hours")
    record: dict[str, Any] = {name: getattr(cycle, name) for name in measures}
    print(cycle._text(), flush=True)
    if cycle.oscillates:
        record["jitter"] = cycle.jitter(hexamers := cycle.params.hexamers)
        record |= {"fluxes": cycle.fluxes.to_dict(), "noise_sources": cycle.noise_sources.to_dict()}
        print(
            f"jitter {record['jitter']:.2f} h: the phase error that one cycle adds with {hexamers:,} hexamers"
        )
        events = cycle.fluxes.map("{:.2f}".format).to_frame("per hexamer and cycle")
        events["share of phase noise"] = cycle.noise_sources.map("{:.0%}".format)
        print(events[cycle.fluxes > 0].reset_index().to_string(index=False), flush=True)
    if args.sensitivities and cycle.oscillates:
        tables["sensitivities"] = table = cycle.sensitivities().reset_index()
        print("sensitivities, as d ln / d ln:", table.to_string(index=False, float_format="%.3f"), sep="\n")
    elif args.sensitivities:
        print("without a cycle there are no sensitivities")
    write_result(args, out, experiment.rule, "cycle", cycle, record, **tables)
    return 0 if cycle.converged else 1


def _scan(args: Namespace, experiment: Experiment, out: Path) -> int:
    name, _, span = (part.strip() for part in args.scan.partition("="))
    try:
        low, high = map(float, span.split(":"))
    except ValueError:
        raise KaiError(f"--scan {args.scan!r} must have the form NAME=LOW:HIGH, such as kaia=0.3:3") from None
    if name not in (setting.partition("=")[0].strip() for setting in args.set):
        experiment.parameters.pop(name, None)  # the scan takes the place of the file's value
    from ...cycles.bifurcation import bifurcation

    scan: dict[str, Any] = {"name": name, "low": low, "high": high}
    scan["points"] = 25 if args.points is None else args.points
    found = bifurcation(**scan, **model_arguments(experiment))
    print(found._text())
    write_result(args, out, experiment.rule, "bifurcation", found, scan | {"boundaries": found.boundaries})
    return 0
