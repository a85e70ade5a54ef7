"""Tables with a row for each trace, under a row of times."""

import itertools
import re

import numpy as np

from ...column import Column
from ...layout import address
from ...wording import numbers, times
from ...wording.words import english
from ..sheet import WhichWayError
from ..spelling import counts, is_counter
from .grid import Found, Grid, has_time_form, is_entry, rises, says_time

_WELL_BY_WELL = "cycles / well"  # heads each well's own table, if a Tecan reads several spots in a well


def starts(grid: Grid, at: int) -> bool:
    """Whether the row holds the times of the rows below it."""
    if _has_times_in_names(grid, at):
        return True
    lead = _lead(grid, at)
    cells, heading = list(filter(None, grid.row(at)[lead:])), grid.label(at, lead)
    counter = is_counter(heading) and not grid.timeless
    if not lead or len(cells) < 3 or counter or not any(map(is_entry, grid.row(at + 1)[lead:])):
        return False
    if sum(map(times.is_time, cells)) < 0.8 * len(cells):
        return False
    below = [grid.label(row, lead) for row in range(at + 1, min(at + 13, len(grid.rows)))]
    headed = [i for i in range(lead) if says_time(grid.cell(at, i), first=not i)]
    headed += [i for i in range(lead) if is_counter(grid.cell(at, i))]
    headed += [grid.lead(at + 1)] * is_entry(below[0])
    axis = next((i for i in headed if is_entry(grid.cell(at + 1, i))), None)
    if axis is not None and times.is_time(grid.cell(at + 1, axis)):
        return _only_row_has_times(grid, at, axis, cells)
    if says_time(heading, first=True) or is_counter(heading):
        return True
    if heading.endswith(":") or says_time(below[0], first=False) or below[:3] == ["A", "B", "C"]:
        return False  # a description of the traces, or a map of the plate
    corner = re.search(r"\b(id|label|name|well|sample|trace)s?\b|^$", english(heading))
    topmost = len(cells) > 5 and 2 * len(grid.filled(at - 1)) < len(cells)
    return bool(corner or topmost) and (has_time_form(cells[-1]) or rises(cells))


def _only_row_has_times(grid: Grid, at: int, axis: int, row: list[str]) -> bool:
    """For a table with numbers along both edges: one has the times, and the other names the traces."""
    column = list(itertools.takewhile(is_entry, (grid.cell(r, axis) for r in range(at + 1, len(grid.rows)))))
    row_numbered, column_numbered = (counts(cells) and cells[0] == "1" for cells in (row, column))
    if not rises(row) or len(row) <= min(9, max(3, len(column))) or has_time_form(column[-1]):
        return False
    if has_time_form(row[-1]) and column_numbered:
        return True
    if not column_numbered and (len(column) >= 3 * len(row) or (row_numbered and len(column) > 4)):
        return False
    last = len(grid.row(at))
    body = [[grid.cell(at + 1 + r, i) for i in range(last - len(row), last)] for r in range(len(column))]
    readings = np.nan_to_num([list(map(numbers.value, cells)) for cells in body])
    if len(column) > len(row) and _is_smooth(readings) and not _is_smooth(readings.T):
        return False
    raise WhichWayError(
        f"row {grid.numbers[at] + 1} and the column below cell {address(grid.numbers[at], axis)} could "
        'each hold the times. In a layout, state time_runs = "across" for the row, or "down"'
    )


def _is_smooth(readings: np.ndarray) -> bool:
    """Whether neighbours down each column are clearly more alike than unrelated readings would be."""
    return bool((np.diff(readings, axis=0) ** 2).mean() < 1.2 * readings.var(axis=0).mean())


def _has_times_in_names(grid: Grid, at: int) -> bool:
    """Headings such as T0_Rep1 or ZT4.2, above rows that have names and no times."""
    names, below = grid.row(at)[1:], grid.row(at + 1)
    if not below or is_entry(below[0]) or not any(map(is_entry, below)) or all(map(times.is_time, names)):
        return False
    return all(map(times.within, names)) and len(set(map(times.within, names))) > 3


def _lead(grid: Grid, at: int) -> int:
    """How many columns name the rows. One with a reading under a missing or mistyped time does not."""
    lead = 1 if _has_times_in_names(grid, at) else grid.lead(at)
    while lead > 1 and is_entry(grid.cell(at + 1, lead - 1)) and re.search(r"^$|\d", grid.cell(at, lead - 1)):
        lead -= 1
    return lead


def table(grid: Grid, at: int) -> Found:
    lead, members = _lead(grid, at), [at]
    for below in range(at + 1, len(grid.rows)):
        label, entries = grid.label(below, lead), sum(map(is_entry, grid.row(below)[lead:]))
        adjoining = members[-1] == below - 1 and grid.adjoins(below)
        if english(label) == _WELL_BY_WELL or (entries > 2 and _heads_another(grid, at, below, adjoining)):
            break
        if entries > 2 or (adjoining and entries and not label.endswith(":")):
            members.append(below)
    positions = list(range(lead, max(len(grid.row(member)) for member in members)))
    cells = {row: [grid.cell(row, i) for i in positions] for row in members}
    lines = [Column(grid.label(row, lead), grid.numbers[row], positions, cells[row], True) for row in members]
    title = grid.title(at)
    if english(grid.cell(at - 2, 0)) == _WELL_BY_WELL:
        lines[1:] = [line for line in lines if english(line.heading) == "mean"]
        lines[-1].heading, title = grid.name(at - 1), _measurement(grid, at)
    lines[0].state(role="hours", in_name=_has_times_in_names(grid, at))
    timed = says_time(lines[0].heading, first=True) or has_time_form(lines[0].texts()[0])
    return Found(title, lines, list(range(lead)), members[-1] + 1, timed)


def _heads_another(grid: Grid, at: int, below: int, adjoining: bool) -> bool:
    lead = _lead(grid, at)
    label = grid.label(below, lead)
    if label == grid.label(at, lead):
        return bool(label) or rises(grid.row(below)[lead:])
    return (is_counter(label) or says_time(label, first=False)) and not adjoining


def _measurement(grid: Grid, at: int) -> str:
    """The name above a well's table that tells one label from the next, or else where that label starts."""
    for above in reversed(range(at)):
        row = grid.row(above)
        if len(row) == 1 and english(row[0]) != _WELL_BY_WELL and not is_entry(row[0]):
            return row[0]
        if english(row[0]).startswith("start time"):
            return f"row {grid.numbers[above] + 1}:"
    return ""
