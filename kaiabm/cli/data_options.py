"""The options that say how to read a data file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..errors import KaiError
from .options import listed


def add_data(parser: ArgumentParser) -> None:
    parser.add_argument("data", type=Path, nargs="+", metavar="DATA", help="CSV, TSV or xlsx files")
    parser.add_argument(
        "--reaction", action="append", metavar="NAME[,NAME]", help="which reactions of a file, or all"
    )
    parser.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="OURS=THEIRS",
        help='such as hours="Actual Time"; repeatable',
    )
    parser.add_argument("--units", choices=("percent", "fraction"), help="if the values leave it open")


def read_tables(args: Namespace) -> list[Any]:
    columns = {}
    for option in args.column:
        ours, equals, theirs = option.partition("=")
        if not equals:
            raise KaiError(f'--column {option!r} must have the form OURS=THEIRS, such as hours="Actual Time"')
        columns[ours.strip()] = theirs.strip() or None
    from ..labfiles.read import read_measurements

    tables = []
    for path in args.data:
        tables.append(
            read_measurements(path, listed(args.reaction) or None, args.sheet, columns, units=args.units)
        )
        print(tables[-1].attrs["report"], flush=True)
    return tables
