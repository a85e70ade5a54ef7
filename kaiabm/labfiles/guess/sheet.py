"""What the guess works on: a sheet, the user's options, and the tables found so far."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import KaiError
from ...support import checks
from ..column import Column, skipping
from ..files.cells import Rows
from ..layout import MEASURED, ROLES, Part, address
from ..reader.report import Report


class NoTableError(KaiError):
    """The file has no table of the kind that was asked for."""


class WhichWayError(KaiError):
    """Time may run down or across."""


@dataclass(frozen=True)
class Options:
    """What the user has settled without stating a whole layout."""

    sheet: str | None = None
    columns: Mapping[str, list[str]] = field(default_factory=dict)  # an empty list rules a role out
    units: str | None = None
    time_unit: str | None = None
    skip: frozenset[int] = frozenset()
    interval: float = 0.0

    @property
    def numbers(self) -> list[str]:
        """The names in `columns` that are no roles."""
        return [name for name in self.columns if name not in ROLES["measurements"]]

    @property
    def measured(self) -> list[str]:
        return [*MEASURED, *self.numbers]


class Text(NamedTuple):
    """Words in or round the table, and the place of their first cell."""

    row: int
    column: int
    text: str
    sheet: str = ""  # if it is another one


@dataclass(eq=False)
class Section:
    """Rows that no title and no header interrupts."""

    lines: list[Text]  # the text just above them
    headed: bool  # whether they have a header of their own
    rows: list[int] = field(default_factory=list)
    part: Part = field(default_factory=Part)  # what the layout will say of them
    skipped: bool = False


@dataclass
class Candidate:
    """A table that was found: the rows under one header, or under copies of it."""

    header: range
    columns: list[Column]
    sections: list[Section]  # of each row
    times: list[int]  # the indices of the columns of times
    forms: Column | None = None  # if there is a row for each form

    @property
    def time(self) -> int:
        return self.times[0]

    def option_names(self, columns: list[Column]) -> list[str]:
        """What `columns=` may call them."""
        headings = [column.heading for column in self.columns]
        return [f"#{c.index + 1}" if headings.count(c.heading) > 1 else c.name for c in columns]


def settle(role: str, example: str) -> str:
    return f'columns={{"{role}": "{example}"}} (or --column {role}="{example}")'


def listed(headings: list[str]) -> str:
    return ", ".join(map(repr, filter(None, headings[:30])))


class Sheet(Report):
    """Its lines are the reasons for the guess. A `turned` sheet is transposed, so that time runs down it."""

    def __init__(self, rows: Rows, options: Options, *, turned: bool = False) -> None:
        super().__init__()
        self.rows, self.options, self.turned = rows, options, turned
        self.hides_formats = False
        self.summaries: set[int] = set()  # rows such as a mean, whose words are no note
        self.calendar: list[str] = []  # the days of every table, which share a first day
        self.expect: dict[str, str] = {}

    def cell(self, row: int, column: int) -> str:
        inside = 0 <= row < len(self.rows) and column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def quote(self, note: Text) -> str:
        if note.sheet:
            return f"row {note.row + 1} of sheet {note.sheet!r} says {checks.shown(note.text)}"
        return f"cell {address(note.row, note.column, across=self.turned)} says {checks.shown(note.text)}"

    def rely_on(self, note: Text, conclusion: str = "") -> None:
        """Have the layout expect this text, so that it does not fit a file that says something else."""
        if conclusion:
            self.say(f"{self.quote(note)}, {conclusion}")
        for column, cell in enumerate([] if note.sheet else self.rows[note.row]):
            if cell and column >= note.column and cell in note.text:
                self.expect[address(note.row, column, across=self.turned)] = cell

    def skipping(self, row: int, column: int) -> str:
        return skipping(column if self.turned else row)

    def texts(self) -> Iterator[list[Text]]:
        """The cells that are no heading, a row at a time."""
        for row, cells in self.leftovers(self.rows):
            yield [Text(row, column, cell) for column, cell in cells.items()]
