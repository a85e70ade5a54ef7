"""Which way of splitting a text, or which sheet, holds the traces, and where its tables are."""

from typing import Any

from ...errors import KaiError
from ...support import checks
from ..cells import Rows
from . import across, down
from .grid import Grid, Table
from .lines import is_entry


def choose_grid(grids: dict[str, Rows], encoding: str | None, wanted: Any) -> str:
    if encoding:
        if wanted is not None:
            raise KaiError(f"a text file has no sheets, so leave out sheet={wanted!r}")
        return max(grids, key=lambda name: _fitness(name, grids[name]), default="")
    if wanted is not None:
        return checks.choice("sheet", str(wanted), grids)
    usable = [name for name, rows in grids.items() if find_tables(rows)]
    if len(usable) > 1:
        listed = ", ".join(map(repr, usable))
        raise KaiError(f"the sheets {listed} each hold readings; choose with sheet= (or --sheet)")
    return usable[0] if usable else ""


def _fitness(separator: str, rows: Rows) -> float:
    """The right way to split leaves the fewest cells that are neither times nor numbers."""
    filled = [[cell for cell in row[:30] if cell] for row in rows[:300]]
    entries = [(sum(map(is_entry, row)), len(row)) for row in filled]
    handicap = 0.6 if "spaces" in separator else 0.99 if separator == "commas" else 1
    return handicap * sum(found / cells for found, cells in entries if found > 1)


def find_tables(rows: Rows) -> list[Table]:
    """Tables with no sign of time count only in a sheet that has no others."""
    grid, tables = Grid(rows), []
    for at in range(len(grid.rows)):
        for way in (across, down):
            if at >= grid.floor and way.starts(grid, at):
                tables.append(way.table(grid, at))
    return [table for table in tables if table.timed] or tables
