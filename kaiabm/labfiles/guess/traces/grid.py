"""A sheet's rows as they are searched for tables, and a table that was found."""

from dataclasses import dataclass

from ...column import Column
from ...files.cells import Rows
from ..sheet import Text
from ..spelling import is_counter
from .lines import is_entry


@dataclass
class Found:
    title: str
    lines: list[Column]
    header: list[int]  # the rows that name its columns, or the columns that name its rows
    rows: range  # of the sheet
    timed: bool  # whether its times are marked as such, by a heading or by their form
    plate: bool = False


class Grid:
    """The rows that are not empty. `at` counts those, and `numbers` gives their places in the sheet."""

    def __init__(self, rows: Rows, *, timeless: bool) -> None:
        self.timeless = timeless  # whether the user has given an interval in place of times
        self.numbers = [number for number, row in enumerate(rows) if row]
        self.rows = [rows[number] for number in self.numbers]
        self.floor = 0  # the first row that no table has taken
        self.titles: list[Text] = []

    def row(self, at: int) -> list[str]:
        return self.rows[at] if 0 <= at < len(self.rows) else []

    def cell(self, at: int, column: int) -> str:
        return row[column] if column < len(row := self.row(at)) else ""

    def filled(self, at: int) -> list[str]:
        return [cell for cell in self.row(at) if cell]

    def lead(self, at: int) -> int:
        """How many cells stand before the row's first entry."""
        row = self.row(at)
        return next((column for column, cell in enumerate(row) if is_entry(cell)), len(row))

    def label(self, at: int, lead: int) -> str:
        return " ".join(filter(None, self.row(at)[:lead]))

    def adjoins(self, at: int) -> bool:
        """Whether no empty row lies above this one."""
        return 0 < at < len(self.rows) and self.numbers[at] == self.numbers[at - 1] + 1

    def title(self, at: int) -> str:
        """A single cell just above a header, or above its row of cycle numbers."""
        at -= 2 if is_counter(self.cell(at - 1, 0)) else 1
        cells = self.filled(at)
        return self.name(at) if at >= self.floor and len(cells) == 1 and not is_entry(cells[0]) else ""

    def name(self, at: int) -> str:
        """The row's first text, which is noted as one that names traces."""
        text = self.filled(at)[0]
        self.titles.append(Text(self.numbers[at], self.rows[at].index(text), text))
        return text

    def take(self, top: int, end: int) -> range:
        self.floor = end
        return range(self.numbers[top], self.numbers[end - 1] + 1)
