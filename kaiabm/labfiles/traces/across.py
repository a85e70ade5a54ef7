"""Tables with a row for each trace, under a row of times."""

import re

from ...errors import KaiError
from ..wording import times
from ..wording.words import english
from .grid import Grid, Table
from .lines import Line, counts, has_time_form, is_counter, is_entry, rises, says_time

_WELL_BY_WELL = "cycles / well"  # heads each well's own table, if a Tecan reads several spots in a well


def starts(grid: Grid, at: int) -> bool:
    """Whether the row holds the times of the rows below it."""
    lead = _lead(grid, at)
    cells, heading = list(filter(None, grid.row(at)[lead:])), grid.label(at, lead)
    if not lead or len(cells) < 3 or is_counter(heading) or not any(map(is_entry, grid.row(at + 1)[lead:])):
        return False
    if sum(map(times.is_time, cells)) < 0.8 * len(cells):
        return False
    below = [grid.label(row, lead) for row in range(at + 1, min(at + 13, len(grid.rows)))]
    if times.is_time(below[0]) and is_entry(below[0]):  # the times run down, and the traces are numbered
        if len(cells) >= 10 and rises(cells) and not counts(cells) and below[0] == "1" and counts(below):
            raise KaiError(
                f"row {grid.numbers[at] + 1} and the column below {heading!r} could each hold the times; "
                "give the traces names that are not numbers"
            )
        return False
    if says_time(heading, first=True):
        return True
    if heading.endswith(":") or says_time(below[0], first=False) or below[:3] == ["A", "B", "C"]:
        return False  # a description of the traces, or a map of the plate
    corner = re.search(r"\b(id|label|name|well|sample|trace)s?\b|^$", english(heading))
    topmost = len(cells) > 5 and 2 * len(grid.filled(at - 1)) < len(cells)
    return bool(corner or topmost) and (has_time_form(cells[-1]) or rises(cells))


def _lead(grid: Grid, at: int) -> int:
    """How many columns name the rows. One with a reading under a missing or mistyped time does not."""
    lead = grid.lead(at)
    while lead > 1 and is_entry(grid.cell(at + 1, lead - 1)) and re.search(r"^$|\d", grid.cell(at, lead - 1)):
        lead -= 1
    return lead


def table(grid: Grid, at: int) -> Table:
    lead, members = _lead(grid, at), [at]
    for below in range(at + 1, len(grid.rows)):
        label, entries = grid.label(below, lead), sum(map(is_entry, grid.row(below)[lead:]))
        adjoining = members[-1] == below - 1 and grid.adjoins(below)
        if english(label) == _WELL_BY_WELL or (entries > 2 and _heads_another(grid, at, below, adjoining)):
            break
        if entries > 2 or (adjoining and entries and not label.endswith(":")):
            members.append(below)
    positions = list(range(lead, max(len(grid.row(member)) for member in members)))
    lines = [
        Line(
            grid.label(row, lead), grid.numbers[row], True, positions, [grid.cell(row, i) for i in positions]
        )
        for row in members
    ]
    title = grid.title(at)
    if english(grid.cell(at - 2, 0)) == _WELL_BY_WELL:
        lines[1:] = [line for line in lines if english(line.heading) == "mean"]
        lines[-1].heading, title = grid.cell(at - 1, 0), _measurement(grid, at)
    lines[0].is_time = True
    timed = says_time(lines[0].heading, first=True) or has_time_form(lines[0].cells[0])
    return Table(title, lines, list(range(lead)), grid.take(at, members[-1] + 1), timed)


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
