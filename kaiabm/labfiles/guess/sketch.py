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
from .traces.lines import is_entry, says_time
from .writing import table_of

_USUAL_UNITS = dict.fromkeys(SHARES, "percent?") | dict.fromkeys((*CONDITIONS, "adp"), "µM?")
_USUAL_UNITS |= {"atp_fraction": "percent?", "temperature": "C?"}


def sketch(book: Book, options: Options, kind: str, *, both_ways: bool) -> tuple[str, Layout]:
    """For the first block of numbers in the sheet that has the most."""
    name = max(
        book.grids, key=lambda name: sum(sum(map(is_entry, row[:50])) for row in book.grids[name][:300])
    )
    name = options.sheet if options.sheet in book.grids else name
    sheet = book.rows(str(name), options.skip)
    counted = [sum(map(is_entry, row)) for row in sheet]
    top = next((row for row, count in enumerate(counted) if count and 2 * count >= max(counted)), 0)
    if not any(counted):
        return str(name), Layout(kind, tables=[Table("?", columns=[Field("A", "?")])])
    lead = next(i for i, cell in enumerate(sheet[top]) if is_entry(cell))
    # Numbers under a heading of time are a header or a row of times; other numbers have their header above.
    timed_row = next(
        (
            r
            for r in range(top, min(top + 3, len(sheet)))
            if any(says_time(c, first=True) for c in sheet[r][:lead])
        ),
        None,
    )
    width = max(map(len, sheet[top : top + 50]))
    bottom = next((row for row in range(top + 1, len(sheet)) if sheet[row] and not counted[row]), len(sheet))
    tables = []
    if both_ways or timed_row is None or is_entry("".join(sheet[min(timed_row + 1, len(sheet) - 1)][:1])):
        first = min(top + (both_ways or timed_row is not None), bottom - 1)
        header = [row for row in range(first) if sheet[row]][-1:]
        tables.append(_table(sheet, kind, header, range(first, bottom), range(width), across=False))
    if both_ways or not tables:
        tables.append(
            _table(sheet, kind, [max(lead - 1, 0)], range(lead, width), range(top, bottom), across=True)
        )
    for table in tables if both_ways else ():
        table.time_runs += "?"
    return str(name), Layout(kind, tables=tables)


def _table(sheet: Rows, kind: str, header: list[int], rows: range, span: range, *, across: bool) -> Table:
    view = View(sheet, Table("A1:A1", "across" if across else "down"), (1, 1))
    view.header = header
    columns = [
        Column(view.heading(at), at, list(rows), [view.cell(r, at) for r in rows], across) for at in span
    ]
    columns = [column for column in columns if column.heading or any(column.cells)]
    timed = [column for column in columns if says_time(column.heading, first=column is columns[0])]
    timed = timed or [column for column in columns if is_counter(column.heading)][:1] or columns[:1]
    for column in columns:
        role = meaning(column.heading).role
        if column in timed and role != "day" and not is_counter(column.heading):
            column.state(role="hours?" if timed[1:] or role != "hours" else "hours", unit=_time_unit(column))
        elif column in timed or is_counter(column.heading):
            column.state(role="day?" if role == "day" else "frame?" if column in timed else "ignore")
        elif kind == "traces":
            column.state(role="trace" if any(map(is_entry, column.cells)) else "label?")
        else:
            column.state(role=f"{role}?" if role in ROLES[kind] else "?", unit=_USUAL_UNITS.get(role, ""))
    table = table_of(sheet, header, [row for row in rows if any(view.cell(row, at) for at in span)], columns)
    top, left, _, right = table.bounds()
    table.set_bounds(top, left, None, right)
    return table


def _time_unit(column: Column) -> str:
    if any(map(times.is_date, column.cells[:3])):
        return "date?"
    with suppress(KaiError):
        return f"{unit_name(column, times.time_unit(column.heading))}?"
    return "?"
