"""The layout of a file of traces, step by step."""

import numpy as np

from ....errors import KaiError
from ...column import Column
from ...files.cells import Book, Rows
from ...layout import Layout, Table
from ...wording import numbers, times
from ..sheet import NoTableError, Options, Sheet, Text
from ..spelling import (
    counts,
)
from ..writing import table_of
from .digits import thousands_mark
from .elapsed import guess_order, guess_times
from .finding import choose_grid, find_tables
from .grid import Found
from .lines import is_entry, role


def guess_traces(book: Book, options: Options) -> tuple[str, Layout, Sheet]:
    """The name of the sheet or separator, the layout, and the reasons and warnings."""
    name = choose_grid(book, options)
    sheet = Sheet(book.rows(name, options.skip), options)
    tables, layout = find_tables(sheet), Layout("traces")
    notes = _notes(sheet.rows, tables)
    for found in tables:
        last = found.lines[-1]
        overhangs = (
            book.encoding and name == "commas" and found.header and not last.heading and not last.across
        )
        if overhangs and not any("." in cell for line in found.lines for cell in line.cells):
            raise KaiError("rows have more cells than the header; with decimal commas, separate by ;")
        roles = _roles(sheet, found)
        thousands = thousands_mark(line for line in found.lines if roles[line] in ("time", "trace"))
        groups = _by_times(found.lines, roles, timeless=bool(options.interval))
        for clocks, traces in groups:
            others = [line for line in found.lines if roles[line] not in ("time", "trace")]
            others = [line for line in others if len(groups) == 1 or roles[line] == "label"]
            layout.tables += _table(sheet, found, clocks, traces, others, roles, notes, thousands)
    if not layout.tables:
        raise NoTableError(
            "found no table of traces. It needs a column or row of times, under a heading such as "
            "'Time (h)', and beside it the readings of each trace"
        )
    return name, layout, sheet


def _notes(rows: Rows, tables: list[Found]) -> list[Text]:
    """Words round the tables, which may give the unit of time. An instrument's settings have numbers."""
    headers = {row for table in tables if not table.lines[0].across for row in table.header}
    notes = []
    for number, row in enumerate(rows):
        cells = [cell for cell in row if cell]
        if 0 < len(cells) < 3 and number not in headers and not any(map(is_entry, cells)):
            notes.append(Text(number, row.index(cells[0]), " ".join(cells)[:500]))
    return notes


def _roles(sheet: Sheet, found: Found) -> dict[Column, str]:
    first = next((line for line in found.lines if any(line.cells)), None)
    roles = {line: role(line, first=line is first) for line in found.lines}
    lines = [line for line in found.lines if roles[line] in ("time", "trace")]
    counter = next((line for line in roles if roles[line] == "count"), None)
    if not lines:
        return roles
    if sheet.options.interval:
        for line in (line for line in lines if roles[line] == "time" or (line is first and _is_even(line))):
            if times.time_unit(line.heading) or not counts(line.cells):
                raise KaiError(f"{line.name!r} gives the times, so leave out the interval")
            roles[line], counter = "count", counter or line
        if counter:
            counter.state(role="frame")
        return roles
    if "time" not in roles.values():
        lettered = next((line for line in lines[:2] if line.heading in ("t", "h")), None)
        if counter and not lettered:
            raise KaiError(
                f"{counter.name!r} numbers the readings, and nothing gives their times; give the hours "
                "between them with interval= (or --interval)"
            )
        if (
            not lettered
            and len(lines) > 2
            and _is_even(lines[0])
            and _is_even(lines[1])
            and not _is_even(lines[2])
        ):
            raise KaiError(
                f"{lines[0].name!r} and {lines[1].name!r} could each be the time. In a layout, give one the "
                'role "hours", and the other "ignore"'
            )
        roles[lettered or lines[0]] = "time"
    for line in lines:  # row numbers before the times
        if roles[line] == "time":
            break
        if counts(line.cells):
            roles[line] = "count"
    return roles


def _is_even(line: Column) -> bool:
    """Whether the numbers rise in steps as even as those of a schedule."""
    steps = np.diff(numbers.among(line.cells))
    return len(steps) > 3 and bool(0 < steps.max() < 1.1 * steps.min())


def _by_times(
    lines: list[Column], roles: dict[Column, str], *, timeless: bool
) -> list[tuple[list[Column], list[Column]]]:
    """A trace takes the times that come last before it, or else the first."""
    groups: list[tuple[list[Column], list[Column]]] = [([], [])]
    for line in lines:
        if roles[line] == "time" and all(groups[-1]):
            groups.append(([], []))
        if roles[line] in ("time", "trace"):
            groups[-1][roles[line] == "trace"].append(line)
    return [(clocks, traces) for clocks, traces in groups if traces and (clocks or timeless)]


def _table(
    sheet: Sheet,
    found: Found,
    clocks: list[Column],
    traces: list[Column],
    others: list[Column],
    roles: dict[Column, str],
    notes: list[Text],
    thousands: str | None,
) -> list[Table]:
    """The table of these traces, or none if they have no reading."""
    first = (clocks or traces)[0]
    kept = [
        i
        for i in range(len(first.rows))
        if any(numbers.is_number(line.cells[i]) or line.cells[i].startswith("=") for line in traces)
    ]
    while clocks and kept and (cell := first.cells[kept[-1]]) and not any(map(str.isdigit, cell)):
        kept.pop()  # a mean or the like
    if not kept:
        return []
    if found.plate:
        kept = list(range(len(first.rows)))
    grouped = thousands and any(
        numbers.may_be_thousands(cell) in (",", thousands) for line in traces for cell in line.cells
    )
    for line in traces:
        line.state(role="trace", thousands=thousands if grouped else "")
    for line in others:
        if roles[line] == "label" and any(map(numbers.is_number, line.cells)):
            sheet.warn(f"{line.name!r} holds more text than numbers, and is left out")
        if (
            roles[line] == "nothing" and line.heading and line.index > first.index
        ):  # a well that may be used next time
            line.state(role="trace", thousands=traces[0].field.thousands)
    labels = [line for line in others if roles[line] == "label"]
    if clocks:
        clocks = [line.only(kept) for line in clocks]
        time = guess_times(sheet, clocks, notes, thousands)
        for line in (line for line in clocks if line not in time.lines):
            line.state(role="ignore")
        for samples in _courses(time.hours, labels, kept, may_wrap=time.may_wrap):
            guess_order(sheet, time, samples)
    elif frames := next((line for line in others if line.role == "frame"), None):
        _courses(np.array([numbers.value(frames.cells[i]) for i in kept]), labels, kept, may_wrap=False)
    else:
        _courses(np.arange(len(kept)), labels, kept, may_wrap=False)
    # A row that has a time and no readings stays in the table, since a later file may have them there.
    rows = [first.rows[i] for i in range(kept[0], kept[-1] + 1) if times.is_time(first.cells[i])]
    table = table_of(
        sheet.rows, found.header, sorted({*rows, *(first.rows[i] for i in kept)}), [*clocks, *traces, *others]
    )
    table.title, table.plate = found.title, found.plate
    return [table]


def _courses(hours: np.ndarray, labels: list[Column], kept: list[int], *, may_wrap: bool) -> list[np.ndarray]:
    """The samples of each trace. Where times repeat, the labels beside the readings tell the traces apart."""
    timed = np.flatnonzero(np.isfinite(hours))
    cells = {line: [line.cells[kept[i]] for i in timed] for line in labels}
    labels = [line for line in labels if len(set(cells[line])) > 1 and all(cells[line])]
    names = np.array([" ".join(cells[line][i] for line in labels) for i in range(len(timed))])
    steps = np.diff(hours[timed])
    wells = any(line.heading.lower().startswith(("well", "sample", "trace", "id")) for line in labels)
    apart = (steps[names[1:] != names[:-1]] <= 0).any() and not (
        may_wrap and not wells and (steps < 0).mean() < 0.1
    )
    if not (apart or wells) or len(set(names)) > len(names) / 2:
        return [timed]
    for line in labels:
        line.state(role="label")
    return [timed[names == name] for name in dict.fromkeys(names)]
