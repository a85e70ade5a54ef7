"""The ledger of a reading: which cells were used, what was understood, and what is left over."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..support import checks
from .cells import Rows, address


class Text(NamedTuple):
    """Words in or round the table, and the place of their first cell."""

    row: int
    column: int
    text: str
    sheet: str = ""  # if it is another one


@dataclass(eq=False)
class Column:
    heading: str
    index: int
    rows: list[int]
    cells: list[str]
    own: str = ""  # the heading without what the rows above and below it add

    @property
    def name(self) -> str:
        return self.heading or f"#{self.index + 1}"


@dataclass(eq=False)
class Part:
    """Rows that no title and no header interrupts."""

    lines: list[Text]  # the text just above them
    headed: bool  # whether they have a header of their own
    rows: list[int] = field(default_factory=list)


@dataclass
class Block:
    """The rows under one header, or under copies of it."""

    top: int
    columns: list[Column]
    parts: list[Part]  # of each row
    times: list[int]  # the indices of the columns of times

    @property
    def time(self) -> int:
        return self.times[0]


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, list[str]]  # an empty list rules a role out
    units: str | None = None
    time_unit: str | None = None


def settle(role: str, example: str) -> str:
    return f'columns={{"{role}": "{example}"}} (or --column {role}="{example}")'


def rule_out(role: str) -> str:
    return f'columns={{"{role}": None}} (or --column {role}=)'


def option(name: str, *values: str) -> str:
    return " or ".join(f'{name}="{value}"' for value in values) + f" (or --{name.replace('_', '-')})"


class Sheet:
    """`turned` sheets are transposed, so that time runs down them; their cells keep their addresses."""

    def __init__(self, rows: Rows, options: Options, *, turned: bool = False) -> None:
        self.rows, self.options, self.turned = rows, options, turned
        self.hides_formats = False  # in xls, 42 % comes as 0.42
        self.report: list[str] = []
        self.warnings: list[str] = []
        self.left_out: list[str] = []
        self.unused_columns: list[str] = []
        self.summaries: set[int] = set()  # rows such as a mean, whose words are no note
        self.dates: list[str] = []  # of the times of every block, which share an origin and an order
        self.days: list[str] = []  # likewise
        self._accounted: dict[int, set[int]] = defaultdict(set)

    def cell(self, row: int, column: int) -> str:
        inside = 0 <= row < len(self.rows) and column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def address(self, row: int, column: int) -> str:
        return address(column, row) if self.turned else address(row, column)

    def quote(self, note: Text) -> str:
        if note.sheet:
            return f"row {note.row + 1} of sheet {note.sheet!r} says {checks.shown(note.text)}"
        return f"cell {self.address(note.row, note.column)} says {checks.shown(note.text)}"

    def where(self, column: Column, position: int) -> str:
        row, cell = column.rows[position], checks.shown(column.cells[position])
        if self.turned:
            return f"cell {self.address(row, column.index)} has {cell} beside {column.name!r}"
        return f"row {row + 1} has {cell} under {column.name!r} (cell {self.address(row, column.index)})"

    def skipping(self, row: int, column: int) -> str:
        number = (column if self.turned else row) + 1
        return f"skip_rows=[{number}] (or --skip-rows {number})"

    def say(self, line: str) -> None:
        if line not in self.report:
            self.report.append(line)

    def warn(self, line: str) -> None:
        if line not in self.warnings:
            self.warnings.append(line)

    def account(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        rows = list(rows)
        for column in columns:
            self._accounted[column].update(rows)

    def forget(self, rows: Iterable[int]) -> None:
        rows = set(rows)
        for accounted in self._accounted.values():
            accounted -= rows

    def leftovers(self) -> Iterator[list[Text]]:
        """The cells that nothing has accounted for, a row at a time."""
        for row, cells in enumerate(self.rows):
            found = [
                Text(row, i, cell) for i, cell in enumerate(cells) if cell and row not in self._accounted[i]
            ]
            if found:
                yield found
