"""Traces, from plate readers' exports and plain tables. Every cell is used, or named as left out."""

import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import KaiError
from ...support import checks
from ..cells import MAX_CELLS, Rows, address, read_cells
from ..sheet import Options, Sheet, Text
from ..values.time_units import TIME_UNITS
from .finding import choose_grid, find_tables
from .grid import Table
from .lines import is_entry
from .signals import Signal, read_signals

MAX_COLUMNS = 16_384  # a spreadsheet's own limit; time may run across
# What a Tecan writes beside a polarisation, which is worked out from them.
_BEHIND_POLARISATION = re.compile(r"(?i)parallel|perpendicular|anisotropy|total intensity")


def read_traces(
    path: str | PathLike[str],
    sheet: str | None = None,
    *,
    time_unit: str | None = None,
    skip_rows: Iterable[int] = (),
) -> pd.DataFrame:
    """`hours`, and a column for each well or label. `table.attrs["report"]` says how the file was read.

    time_unit: "h", "min", "s", "d", or "clock" for times that wrap at 24 h, if the file leaves it open.
    skip_rows: the numbers of rows to leave out, as a spreadsheet shows them.
    """
    if not isinstance(path, str | PathLike):
        raise KaiError(f"read_traces takes the path of a file, not a {type(path).__name__}")
    path = Path(path)
    unit = None if time_unit is None else checks.choice("time_unit", time_unit, TIME_UNITS)
    listed = skip_rows if isinstance(skip_rows, Iterable) else [skip_rows]
    skip = {checks.whole("a row in skip_rows", row, 1) for row in listed}
    grids, encoding = read_cells(path, MAX_COLUMNS)
    try:
        name = choose_grid(grids, encoding, sheet)
        rows = [[] if number in skip else row for number, row in enumerate(grids.get(name, []), 1)]
        ledger = Sheet(rows, Options({}, time_unit=unit))
        ledger.say(f"{encoding} text separated by {name}" if encoding else f"sheet {name!r}")
        if skip:
            checks.whole("a row in skip_rows", max(skip), 1, len(rows))
            ledger.left_out.append(f"rows {checks.shown(sorted(skip))[1:-1]}, as asked")
        table = _joined(_named(ledger, _signals(ledger, commas=bool(encoding) and name == "commas")))
    except KaiError as error:
        raise KaiError(f"in {path}: {error}") from None
    for message in ledger.warnings[:10]:
        warnings.warn(message, stacklevel=2)
    table.attrs.update(_described(ledger, table, path.name))
    return table


def _signals(sheet: Sheet, *, commas: bool) -> list[Signal]:
    tables = find_tables(sheet.rows)
    notes = _notes(sheet.rows, tables)
    polarised = any(re.search("(?i)polari[sz]", table.title) for table in tables)
    signals = []
    for table in tables:
        where, last = f"rows {table.rows.start + 1} to {table.rows.stop}", table.lines[-1]
        overhangs = commas and table.header and not last.heading and not last.across
        if overhangs and not any("." in cell for line in table.lines for cell in line.cells):
            raise KaiError("rows have more cells than the header; with decimal commas, separate by ;")
        if polarised and _BEHIND_POLARISATION.search(table.title):
            sheet.unused_columns.append(f"{table.title!r} ({where})")
            sheet.account(table.rows, range(max(len(sheet.rows[row]) for row in table.rows)))
        elif found := read_signals(sheet, table, notes):
            signals += found
            if len(tables) < 10:
                title = f"{table.title!r} in " if table.title else ""
                sheet.say(f"{title}{where}{', time running across' if last.across else ''}")
    if not signals:
        raise KaiError(
            "found no table of traces. It needs a column or row of times, under a heading such as "
            "'Time (h)', and beside it the readings of each trace"
        )
    return signals


def _notes(rows: Rows, tables: list[Table]) -> list[Text]:
    """Words round the tables, which may give the unit of time. An instrument's settings have numbers."""
    headers = {row for table in tables if not table.lines[0].across for row in table.header}
    notes = []
    for number, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        if 0 < len(cells) < 3 and number not in headers and not any(map(is_entry, cells)):
            notes.append(Text(number, row.index(cells[0]), " ".join(cells)[:500]))
    return notes


def _named(sheet: Sheet, signals: list[Signal]) -> dict[str, Signal]:
    """A record that goes on under a second header is one trace. Other traces of one name are told apart."""
    whole: list[Signal] = []
    latest: dict[tuple[str, str], int] = {}
    for signal in signals:
        place = latest.get((signal.title, signal.name))
        if place is not None and signal.hours.min() > (earlier := whole[place]).hours.max():
            hours, values = np.append(earlier.hours, signal.hours), np.append(earlier.values, signal.values)
            whole[place] = signal._replace(hours=hours, values=values)
            sheet.say("tables whose times follow each other are joined")
        else:
            latest[signal.title, signal.name] = len(whole)
            whole.append(signal)
    shared = len({signal.name for signal in whole}) < len(latest)
    names = [f"{signal.title} {signal.name}".strip() if shared else signal.name for signal in whole]
    taken, seen = set(names), Counter(["hours"])
    named = {}
    for name, signal in zip(names, whole, strict=True):
        unique = name
        while unique in named or (unique != name and unique in taken) or unique == "hours":
            seen[name] = max(seen[name], 1) + 1
            unique = f"{name} ({seen[name]})"
            sheet.say("traces of one name are numbered")
        named[unique] = signal
    return named


def _joined(signals: dict[str, Signal]) -> pd.DataFrame:
    """A row for each time at which any trace was read, and another for each replicate."""
    indexes: dict[bytes, pd.MultiIndex] = {}
    for signal in signals.values():
        if signal.hours.tobytes() not in indexes:
            hours = pd.Series(signal.hours)
            indexes[signal.hours.tobytes()] = pd.MultiIndex.from_arrays(
                [hours, hours.groupby(hours).cumcount()]
            )
    first, *others = indexes.values()
    every = first.append(others).unique().sort_values()
    if len(every) * len(signals) > 4 * MAX_CELLS:
        raise KaiError(
            f"{len(signals)} traces at {len(every):,} different times are past the limit of "
            f"{4 * MAX_CELLS:,} cells; round the times, or split the file"
        )
    places = {key: every.get_indexer(index) for key, index in indexes.items()}
    values = np.full((len(every), 1 + len(signals)), np.nan)
    values[:, 0] = every.get_level_values(0)
    for column, signal in enumerate(signals.values(), 1):
        values[places[signal.hours.tobytes()], column] = signal.values
    return pd.DataFrame(values, columns=["hours", *signals])


def _described(sheet: Sheet, table: pd.DataFrame, source: str) -> dict[str, str]:
    """The table's attrs. Whatever cell no step has accounted for is named here."""
    cells = []
    for numeric, run in itertools.groupby(sheet.leftovers(), lambda row: all(is_entry(c.text) for c in row)):
        rows = list(run)
        if numeric and len(rows) > 3:
            cells.append(f"rows {rows[0][0].row + 1} to {rows[-1][0].row + 1} (no times with readings)")
        else:
            cells += [
                f"{address(row[0].row, row[0].column)} {checks.shown(', '.join(cell.text for cell in row))}"
                for row in rows
            ]
    left_out = [*dict.fromkeys(sheet.unused_columns), *sheet.left_out, *cells]
    count, hours = table.shape[1] - 1, table["hours"]
    extent = (
        f"{count} trace{'s' * (count > 1)}, {len(table)} times from {hours.min():.4g} to {hours.max():.4g} h"
    )
    shown = ", ".join(left_out[:7]) + (f" and {len(left_out) - 7} more" if len(left_out) > 7 else "")
    lines = [*sheet.report, extent, f"left out: {shown or 'nothing'}"]
    return {
        "source": source,
        "report": "\n".join([f"{source}:", *(f"  {line}" for line in lines)]),
        "left_out": "\n".join(left_out),
    }
