"""A layout to start from when the guess is refused. What is not known ends in a question mark."""

from contextlib import suppress

from ...errors import KaiError
from ..column import Column
from ..files.cells import Book, Rows
from ..layout import CONDITIONS, ROLES, SHARES, Field, Layout, Table
from ..reader.blocks import View
from ..wording import times
from ..wording.headings import meaning
from .sheet import Options
from .spelling import is_counter, unit_name
from .traces.grid import is_entry, says_time
from .writing import table_of

_USUAL_UNITS = dict.fromkeys(SHARES, "percent?") | dict.fromkeys((*CONDITIONS, "adp"), "µM?")
_USUAL_UNITS |= {"atp_fraction": "percent?", "temperature": "C?"}


def sketch(book: Book, options: Options, kind: str, *, both_ways: bool) -> tuple[str, Layout]:
    """For the first block of numbers, in the sheet that has the most."""
    entries = {
        name: [sum(map(is_entry, row[:99])) for row in rows[:999]] for name, rows in book.grids.items()
    }
    name = options.sheet if options.sheet in entries else max(entries, key=lambda name: sum(entries[name]))
    sheet, counted = book.rows(name, options.skip), entries[name]
    top = next((row for row, count in enumerate(counted) if 2 * count >= max(counted) > 0 and sheet[row]), -1)
    if top < 0:
        return name, Layout(kind, tables=[Table("?", columns=[Field("A", "?")])])
    bottom = next((row for row in range(top, len(counted)) if sheet[row] and not counted[row]), len(counted))
    lead, width = list(map(is_entry, sheet[top])).index(True), max(map(len, sheet[top:bottom]))
    # Numbers beside a heading of time are the times, or else they head the columns above the times.
    timed = [row for row in sheet[top : top + 3] if any(says_time(cell, first=True) for cell in row[:lead])]
    numbered = bool(timed) and top + 1 < bottom and is_entry("".join(sheet[top + 1][:1]))
    tables = []
    if both_ways or numbered or not timed:
        first = top + (both_ways or numbered)
        header = [row for row in range(first) if sheet[row]][-1:]
        tables.append(_table(sheet, kind, "down", header, range(first, bottom), range(width)))
    if both_ways or not tables:
        tables.append(
            _table(sheet, kind, "across", [max(lead - 1, 0)], range(lead, width), range(top, bottom))
        )
    for table in tables if both_ways else ():
        table.time_runs += "?"
    return name, Layout(kind, tables=tables)


def _table(sheet: Rows, kind: str, way: str, header: list[int], rows: range, span: range) -> Table:
    view = View(sheet, Table("A1:A1", way), (1, 1))
    view.header = header
    columns = [c for c in (view.column(at, list(rows)) for at in span) if c.heading or any(c.cells)]
    timed = [column for column in columns if says_time(column.heading, first=column is columns[0])]
    timed = [column for column in timed if meaning(column.heading).role != "day"] or timed
    timed = timed or [column for column in columns if is_counter(column.heading)][:1] or columns[:1]
    for column in columns:
        role = meaning(column.heading).role
        if is_counter(column.heading):
            column.state(role="frame?" if column in timed else "ignore")
        elif column in timed and role != "day":
            column.state(role="hours?" if timed[1:] or role != "hours" else "hours", unit=_time_unit(column))
        elif kind == "traces" and role != "day":
            column.state(role="trace" if any(map(is_entry, column.cells)) else "label?")
        else:
            column.state(role=f"{role}?" if role in ROLES[kind] else "?", unit=_USUAL_UNITS.get(role, ""))
    table = table_of(sheet, header, list(rows or [rows.start]), columns)
    top, left, _, right = table.bounds()
    table.set_bounds(top, left, None, right)
    return table


def _time_unit(column: Column) -> str:
    with suppress(KaiError):
        dated = any(map(times.is_date, column.cells[:3]))
        return f"{'date' if dated else unit_name(column, times.time_unit(column.heading))}?"
    return "?"
