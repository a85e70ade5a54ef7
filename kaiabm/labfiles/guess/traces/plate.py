"""Tables with a grid of the plate for each time, as SoftMax Pro exports a kinetic run."""

import itertools

from ..spelling import counts
from .grid import Found, Grid, has_time_form, is_entry, says_time


def starts(grid: Grid, at: int) -> bool:
    """Whether this row numbers the plate's columns, above times that each head several rows."""
    numbered = list(itertools.dropwhile(lambda cell: cell != "1", grid.row(at)[1:]))
    timed = has_time_form(grid.cell(at + 1, 0)) or (
        says_time(grid.cell(at, 0), first=True) and is_entry(grid.cell(at + 1, 0))
    )
    if not (timed and counts(numbered[:3])):
        return False
    heads = [row for row in _body(grid, at) if grid.cell(row, 0)]
    sizes = {grid.numbers[below] - grid.numbers[row] for row, below in itertools.pairwise(heads)}
    return len(sizes) == 1 and len(_body(grid, at)) >= 2 * len(heads) - 1


def _body(grid: Grid, at: int) -> list[int]:
    rows = range(at + 1, len(grid.rows))
    return list(itertools.takewhile(lambda row: is_entry(grid.filled(row)[0]), rows))


def table(grid: Grid, at: int) -> Found:
    body = _body(grid, at)
    lines = grid.columns(grid.row(at), body)
    lines[0].state(role="hours")
    return Found(grid.title(at), lines, [grid.numbers[at]], body[-1] + 1, timed=True, plate=True)
