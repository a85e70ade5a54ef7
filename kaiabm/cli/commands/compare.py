"""Compare a mechanism with measurements.

Writes compare.png, compare-errors.csv (a row for each tube), compare-points.csv (a row for each measurement)
and compare.json.
"""

from argparse import ArgumentParser, Namespace

from ...support import files
from ..fitting_options import (
    add_comparison,
    comparison_inputs,
    comparison_record,
    say_unused,
    write_comparison,
)
from ..options import add_output


def add_arguments(parser: ArgumentParser) -> None:
    add_comparison(parser)
    add_output(parser, "compare")


def main(args: Namespace) -> None:
    tables, setup, experiment, out = comparison_inputs(args)
    from ...fitting.compare import compared

    result = compared(tables, setup, args.seed)
    say_unused(args, experiment, " ".join(result.notes))
    with files.whole_folder(out, overwrite=args.overwrite, last=["compare.json"]) as folder:
        write_comparison(result, result.plot(), folder, "compare", args.format)
        record = comparison_record(args, tables, setup, experiment.rule) | {
            "reactions": result.notes,
            "rmse": result.rmse,
        }
        files.write_json(record | {"phases": result.phases}, folder / "compare.json")
    print(result)
    print(f"wrote compare.{args.format}, compare-errors.csv, compare-points.csv and compare.json in {out}")
