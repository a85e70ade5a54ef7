"""The layout of a file of traces, step by step."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ....errors import KaiError
from ...column import Column
from ...files.cells import Book, Rows
from ...layout import Layout, Table
from ...wording import numbers, times
from ..sheet import NoTableError, Options, Sheet, Text
from ..spelling import counts
from ..writing import table_of
from .elapsed import guess_order, guess_times
from .finding import choose_grid, find_tables
from .grid import Found, is_entry, role

_OTHER = {",": ".", ".": ","}
_DECIMAL = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?%?$")


def guess_traces(book: Book, options: Options) -> tuple[str, Layout, Sheet]:
    """The name of the sheet or separator, the layout, and the reasons and warnings."""
    name = choose_grid(book, options)
    sheet = Sheet(book.rows(name, options.skip), options)
    tables, layout = find_tables(sheet), Layout("traces")
    sheet.notes = _notes(sheet.rows, tables)
    for found in tables:
        last = found.lines[-1]
        overhangs = book.encoding and name == "commas" and found.header and not (last.heading or last.across)
        if overhangs and not any("." in cell for line in found.lines for cell in line.cells):
            raise KaiError("rows have more cells than the header; with decimal commas, separate by ;")
        layout.tables += _tables(sheet, found)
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
        if not lettered and list(map(_is_even, lines[:3])) == [True, True, False]:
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


def _by_times(roles: dict[Column, str]) -> list[tuple[list[Column], list[Column]]]:
    """A trace takes the times that come last before it, or else the first."""
    groups: list[tuple[list[Column], list[Column]]] = [([], [])]
    for line in roles:
        if roles[line] == "time" and all(groups[-1]):
            groups.append(([], []))
        if roles[line] in ("time", "trace"):
            groups[-1][roles[line] == "trace"].append(line)
    return [(clocks, traces) for clocks, traces in groups if traces]


def _tables(sheet: Sheet, found: Found) -> Iterator[Table]:
    """One for each line of times that has readings."""
    roles = _roles(sheet, found)
    thousands = _thousands_mark(line for line in roles if roles[line] in ("time", "trace"))
    groups, labels = _by_times(roles), [line for line in roles if roles[line] == "label"]
    others = labels if groups[1:] else [line for line in roles if roles[line] not in ("time", "trace")]
    for line in (line for line in labels if any(map(numbers.is_number, line.cells))):
        sheet.warn(f"{line.name!r} holds more text than numbers, and is left out")
    for clocks, traces in groups:
        first = next((line for line in roles if line.role == "frame"), (clocks or traces)[0])
        if not (kept := _samples(first, traces)):
            continue
        kept = list(range(len(first.rows))) if found.plate else kept
        doubtful = {numbers.may_be_thousands(cell) for line in traces for cell in line.cells} - {None}
        empty = [line for line in others if roles[line] == "nothing" and line.index > first.index]
        for line in traces + [line for line in empty if line.heading]:  # a later file may use those wells
            line.state(role="trace", thousands=thousands if thousands and doubtful & {",", thousands} else "")
        if clocks := [line.only(kept) for line in clocks]:
            time = guess_times(sheet, clocks, thousands)
            for samples in _courses(time.hours, labels, kept, may_wrap=time.may_wrap):
                guess_order(sheet, time, samples)
        else:
            frames = [numbers.value(first.cells[i]) if first.role == "frame" else i for i in kept]
            _courses(np.array(frames), labels, kept, may_wrap=False)
        # A row with a time and no readings is not skipped, since a later file may have them there.
        timed = [i for i in range(kept[0], kept[-1]) if times.is_time(first.cells[i]) or not clocks]
        rows = [first.rows[i] for i in sorted({*kept, *timed})]
        table = table_of(sheet.rows, found.header, rows, [*clocks, *traces, *others])
        yield replace(table, title=found.title, plate=found.plate)


def _samples(time: Column, traces: list[Column]) -> list[int]:
    """The positions that have a reading or a formula. A mean or the like may end the table."""
    rows = enumerate(zip(*(line.cells for line in traces), strict=True))
    kept = [i for i, cells in rows if any(numbers.is_number(cell) or cell[:1] == "=" for cell in cells)]
    while kept and (cell := time.cells[kept[-1]]) and not any(map(str.isdigit, cell)):
        kept.pop()
    return kept


def _courses(hours: np.ndarray, labels: list[Column], kept: list[int], *, may_wrap: bool) -> list[np.ndarray]:
    """The samples of each trace. Where times repeat, the labels beside the readings tell the traces apart."""
    timed = np.flatnonzero(np.isfinite(hours))
    cells = {line: [line.cells[kept[i]] for i in timed] for line in labels}
    labels = [line for line in labels if len(set(cells[line])) > 1 and all(cells[line])]
    names = np.array([" ".join(cells[line][i] for line in labels) for i in range(len(timed))])
    steps = np.diff(hours[timed])
    wells = any(line.heading.lower().startswith(("well", "sample", "trace", "id")) for line in labels)
    midnights = may_wrap and not wells and (steps < 0).mean() < 0.1
    apart = (steps[names[1:] != names[:-1]] <= 0).any() and not midnights
    if not (apart or wells) or len(set(names)) > len(names) / 2:
        return [timed]
    for line in labels:
        line.state(role="label")
    return [timed[names == name] for name in dict.fromkeys(names)]


def _thousands_mark(lines: Iterable[Column]) -> str | None:
    """The mark that no cell uses for decimals. Empty if both are so used, and None if in doubt."""
    clear, implied = set(), set()
    for line in lines:
        cells = line.cells[:300]
        hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in cells)
        for cell in cells:
            if either := numbers.may_be_thousands(cell):
                if hundreds and len(cell) == 5:  # 1,002 beside 998
                    implied.add(_OTHER[either])
            elif (found := _DECIMAL.search(cell)) and numbers.is_number(cell):
                clear.add(found[1] if cell.count(found[1]) == 1 else _OTHER[found[1]])
    marks = clear or implied
    return None if not marks else _OTHER[marks.pop()] if len(marks) == 1 else ""
