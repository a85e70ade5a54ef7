"""Which way of splitting a text, or which sheet, holds the traces, and where its tables are."""

import re

from ....errors import KaiError
from ...files.cells import Book, Rows
from ..sheet import Options, Sheet, listed
from . import across, down, plate
from .grid import Found, Grid, is_entry

# Beside a polarisation, a Tecan writes the intensities that it was calculated from.
_RAW_CHANNEL = re.compile("(?i)parallel|perpendicular|anisotropy|total intensity")


def choose_grid(book: Book, options: Options) -> str:
    if options.sheet is not None:
        return book.sheet(options.sheet)
    if book.encoding:
        return max(book.grids, key=lambda name: _fitness(name, book.grids[name]))
    usable = [name for name, rows in book.grids.items() if find_tables(Sheet(rows, options))]
    if len(usable) > 1:
        raise KaiError(f"the sheets {listed(usable)} each hold readings; choose with sheet= (or --sheet)")
    return (usable or list(book.grids))[0]


def _fitness(separator: str, rows: Rows) -> float:
    """The right way to split leaves the fewest cells that are neither times nor numbers."""
    filled = [[cell for cell in row[:30] if cell] for row in rows[:300]]
    entries = [(sum(map(is_entry, row)), len(row)) for row in filled]
    handicap = 0.6 if "spaces" in separator else 0.99 if separator == "commas" else 1
    return handicap * sum(found / cells for found, cells in entries if found > 1)


def find_tables(sheet: Sheet) -> list[Found]:
    """Tables with no sign of time count only in a sheet that has no others."""
    grid, tables = Grid(sheet.rows, timeless=bool(sheet.options.interval)), []
    for at in range(len(grid.rows)):
        for way in (plate, across, down):
            if at >= grid.floor and way.starts(grid, at):
                tables.append(way.table(grid, at))
                grid.floor = tables[-1].end
    tables = [table for table in tables if table.timed] or tables
    if grid.timeless:  # an instrument's settings are then told from readings only by being fewer
        longest = max((len(table.lines[0].cells) for table in tables), default=0)
        tables = [table for table in tables if len(table.lines[0].cells) == longest]
    if any(re.search("(?i)polari[sz]", table.title) for table in tables):
        tables = [table for table in tables if not _RAW_CHANNEL.search(table.title)]
    for title in grid.titles if len(tables) > 1 else ():
        sheet.rely_on(title)
    return tables
