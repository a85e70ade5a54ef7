"""What the guess works on: a sheet with its notes, and the user's options."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import KaiError
from ...support import checks
from ..column import skipping
from ..files.cells import Rows
from ..layout import MEASURED, ROLES, address
from ..reader.report import Report
from ..wording.words import english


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
        self.unnamed_time = False  # whether to look for times that no heading names
        self.notes: list[Text] = []  # the words that no column claims
        self.summaries: set[int] = set()  # rows such as a mean, whose words are no note
        self.calendar: list[str] = []  # the days of every table, which share a first day
        self.expect: dict[str, str] = {}

    def cell(self, row: int, column: int) -> str:
        inside = 0 <= row < len(self.rows) and column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def note(self, pattern: str | re.Pattern[str]) -> Text | None:
        """The first note that says this, in English."""
        return next((note for note in self.notes if re.search(pattern, english(note.text))), None)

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

    def skipping(self, note: Text) -> str:
        return skipping(note.column if self.turned else note.row)

    def texts(self) -> Iterator[list[Text]]:
        """The cells that are no heading, a row at a time."""
        for row, cells in self.leftovers(self.rows):
            yield [Text(row, column, cell) for column, cell in cells.items()]
