"""Lay the model over measured phosphoforms."""

from argparse import ArgumentParser, Namespace

from ...support import files
from ..fitting_options import add_bench, bench_inputs, bench_record, say_unused, write_comparison
from ..options import add_output


def add_arguments(parser: ArgumentParser) -> None:
    add_bench(parser)
    add_output(parser, "compare")


def main(args: Namespace) -> None:
    tables, setup, experiment, out = bench_inputs(args)
    from ...fitting.compare import compared

    result = compared(tables, setup, args.seed)
    say_unused(args, experiment, " ".join(result.notes))
    with files.whole_folder(out, overwrite=args.overwrite, last=["compare.json"]) as folder:
        write_comparison(result, folder, "compare", args.format)
        record = bench_record(args, tables, setup, experiment.rule) | {
            "reactions": result.notes,
            "rmse": result.rmse,
        }
        files.write_json(record | {"phases": result.phases}, folder / "compare.json")
    print(result)
    print(f"wrote compare.{args.format}, compare-errors.csv, compare-points.csv and compare.json in {out}")
