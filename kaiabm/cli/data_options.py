"""The options that say how to read a data file."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..support import checks
from .options import listed

_LAST_ROW = 100_001


def add_data(parser: ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, nargs="+", metavar="DATA", help="CSV, text, xlsx, xls or ods files"
    )
    parser.add_argument(
        "--reaction", action="append", metavar="NAME[,NAME]", help="which tubes of a file to read, or all"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADING",
        help='what a column holds, such as hours="Actual Time". Another name, such as kaia_free, '
        "reads the column as plain numbers. Repeatable",
    )
    parser.add_argument(
        "--units",
        choices=("percent", "fraction", "intensity"),
        help="the unit of the phosphoforms, if the file leaves it open",
    )
    add_sheet_options(parser)


def add_sheet_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--layout",
        type=Path,
        action="append",
        metavar="FILE",
        help="read by this layout.toml, as kaiabm read writes it, and do not guess the layout. "
        "Give it once for all files, or once for each",
    )
    parser.add_argument(
        "--interval", type=float, metavar="H", help="hours between rows, if the file has no times"
    )
    parser.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    parser.add_argument(
        "--time-unit",
        choices=("h", "min", "s", "ms", "d", "clock"),
        help="the unit of the times, if the file leaves it open; clock times start anew at 24 h",
    )
    parser.add_argument(
        "--skip-rows",
        action="append",
        metavar="N[,N-M]",
        help="rows to leave out, numbered as in a spreadsheet",
    )


def read_quietly(args: Namespace, reaction: str | None = None) -> list[Any]:
    """`reaction` holds if the command line names none."""
    columns, options, stated = _columns(args.column), sheet_options(args), layouts(args, len(args.data))
    from ..labfiles.several import read_several

    asked = listed(args.reaction) or reaction
    return read_several(args.data, asked, columns=columns, layouts=stated, units=args.units, **options)


def sheet_options(args: Namespace) -> dict[str, Any]:
    """The arguments that both readers take, except the layout."""
    if args.interval is not None:
        checks.number("--interval", args.interval, 1e-9, 10**6)
    given = {name: getattr(args, name) for name in ("sheet", "time_unit", "interval")}
    return given | {"skip_rows": _skipped_rows(args)}


def layouts(args: Namespace, files: int) -> list[Path | None]:
    """One for each data file."""
    given: list[Path | None] = args.layout or [None]
    if len(given) not in (1, files):
        raise KaiError(f"--layout is given {len(given)} times; give it once, or once for each data file")
    return given * (files // len(given))


def read_tables(args: Namespace) -> list[Any]:
    """Prints a line for each, of how it was read."""
    tables = read_quietly(args)
    print(*(table.attrs["summary"] for table in tables), sep="\n", flush=True)
    return tables


def _columns(options: list[str]) -> dict[str, list[str]]:
    """A name that is given twice stands for both columns."""
    columns: dict[str, list[str]] = {}
    for option in options:
        ours, equals, theirs = map(str.strip, option.partition("="))
        if not equals:
            raise KaiError(
                f'--column {option!r} must have the form ROLE=HEADING, such as hours="Actual Time"'
            )
        columns.setdefault(ours, []).extend([theirs] if theirs else [])
    return columns


def _skipped_rows(args: Namespace) -> list[int]:
    rows: list[int] = []
    for option in listed(args.skip_rows):
        if not (span := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", option)):
            raise KaiError(f"--skip-rows {option!r} must be a row's number, or a range such as 12-15")
        first = checks.whole("a row in --skip-rows", int(span[1]), 1, _LAST_ROW)
        rows += range(
            first, checks.whole("the end of --skip-rows", int(span[2] or first), first, _LAST_ROW) + 1
        )
    return rows
