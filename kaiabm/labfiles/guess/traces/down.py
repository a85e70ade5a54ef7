"""Tables with a column for each trace, beside a column of times."""

from ...files.cells import Rows
from ...wording import times
from ...wording.words import english
from ..spelling import counts, is_counter
from . import across
from .grid import Found, Grid, has_time_form, is_entry, rises, says_time

_HEADER_ROWS = 5


def starts(grid: Grid, at: int) -> bool:
    """Whether this row and the next have a time in one column, and an entry in another."""
    row = grid.row(at)
    shared = [i for i, cell in enumerate(row) if is_entry(cell) and is_entry(grid.cell(at + 1, i))]
    if len(shared) < 2 - grid.timeless or not any(times.is_time(row[i]) for i in shared):
        return False
    if any(cell.endswith(":") for cell in row[: shared[0]]) or across.starts(grid, at + 1):
        return False
    return grid.lead(at + 1) >= grid.lead(at)  # or this row is a header that numbers the traces


def table(grid: Grid, at: int) -> Found:
    lead = grid.lead(at)
    while at > grid.floor and is_entry(grid.cell(at - 1, lead)):  # the first readings may be missing
        at -= 1
    header = _header(grid, at)
    for row in header[1:]:  # readings beside a time such as "start" are no names
        if 2 * sum(map(is_entry, grid.row(row))) >= len(grid.filled(row)):
            header, at = header[: header.index(row)], row
            break
    body = range(at, _end(grid, at, lead, grid.cell(header[-1], 0) if header else ""))
    names = [grid.row(row) for row in header]
    width = max(len(grid.row(row)) for row in (*header, *body))
    if len(names) == 1 and len(names[0]) == width - 1 and grid.cell(at, width - 1):
        first, second = ([grid.cell(row, column) for row in body] for column in (0, 1))
        if counts(first) and rises(second):
            names = [["index", *names[0]]]  # R gives its row numbers no heading
    lines = grid.columns([_heading(names, column) for column in range(width)], body)
    timed = any(_says_time(grid, row) for row in header) or has_time_form(grid.cell(at, lead))
    title = grid.title(header[0] if header else at)
    return Found(title, lines, [grid.numbers[row] for row in header], body.stop, timed)


def _says_time(grid: Grid, at: int) -> bool:
    only_words = len(grid.filled(at)) > 1 and not any(map(is_entry, grid.row(at)))
    if grid.timeless and (only_words or any(map(is_counter, grid.filled(at)))):  # as good as a time
        return True
    return any(says_time(cell, first=not i) for i, cell in enumerate(grid.filled(at)) if cell[-1] != ":")


def _header(grid: Grid, at: int) -> list[int]:
    """The last wide row above the body. If that gives only units or groups, also the row of names above."""
    width = max(len(grid.filled(row)) for row in (at, at + 1))
    above = range(max(grid.floor, at - _HEADER_ROWS), at)
    wide = [
        row for row in above if 2 * len(grid.filled(row)) >= width and len(grid.row(row)) > 1 - grid.timeless
    ]
    if labels := [row for row in wide if english(grid.cell(row, 0)) == "label:"]:  # as BioDare2 exports
        wide = labels
    first = wide[-1] if wide else at - 1
    while first - 1 in wide and grid.adjoins(first):
        row, upper = grid.row(first), _says_time(grid, first - 1)
        only_units = len(set(row[1:])) == 1 and (len(row) > 2 or upper)
        if not (only_units or (upper and not _says_time(grid, first))):
            break
        first -= 1
    brief = [row for row in above if _says_time(grid, row) and len(" ".join(grid.row(row))) < 16]
    return [row for row in above if row >= first and row in wide + brief]


def _end(grid: Grid, at: int, lead: int, corner: str) -> int:
    """After the last row of readings that comes before another header."""
    end = at + 1
    for row in range(at + 1, len(grid.rows)):
        if not is_entry(grid.cell(row, lead)) and len(grid.filled(row)) > 1:
            heads = _says_time(grid, row) and any(starts(grid, row + below) for below in (1, 2))
            if heads or across.starts(grid, row) or (corner and grid.cell(row, 0) == corner):
                break
        timed = is_entry(grid.cell(row, lead)) or (row == end and grid.adjoins(row))
        if timed and any(map(is_entry, grid.row(row)[lead + 1 - grid.timeless :])):
            end = row + 1
    return end


def _heading(header: Rows, column: int) -> str:
    """A row that says the same of every trace, such as their unit, is no part of their names."""
    cells = []
    for number, row in enumerate(header):
        alike = number > 0 and column > 0 and len(row) > 2 and len(set(row[1:])) == 1
        if column < len(row) and row[column] and not alike:
            cells.append(row[column])
    return " ".join(cells)
