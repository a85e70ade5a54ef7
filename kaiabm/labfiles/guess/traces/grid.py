"""A sheet as it is searched for tables of traces, and what each line of a table holds.

A line is a column, or a row if time runs across.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...column import Column
from ...files.cells import Rows
from ...wording import numbers, times
from ...wording.words import english, says, words
from ..sheet import Text
from ..spelling import is_counter

_TIME = (
    "time timepoint timestamp datetime date clock elapsed zt ct hours hour minutes min seconds sec days day"
)
_BESIDE_TIME = set(f"{_TIME} t h m s d ms hh mm ss in of point actual real relative avg mean".split())
_SENSOR = re.compile(r"(temperature|c?o2|humidity)\W*([cfk]|deg ?c)?\W*|t ?°.*")
_LABEL = re.compile(r"(well|sample|replicate|trace|label|name|reaction|roi|plate)\W*(id|nr|no)?\W*|id")
# What an instrument writes in place of a reading.
_NO_READING = re.compile(r"over|overflow|ovrflw|under|invalid|blank|masked|noref|sat|[<>].*\d|\?+|\*+|-?inf")


@dataclass
class Found:
    title: str
    lines: list[Column]
    header: list[int]  # the rows that name its columns, or the columns that name its rows
    end: int  # the row of the grid after its last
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

    def columns(self, headings: list[str], body: Sequence[int]) -> list[Column]:
        rows = [self.numbers[at] for at in body]
        return [Column(text, i, rows, [self.cell(at, i) for at in body]) for i, text in enumerate(headings)]


@functools.lru_cache(maxsize=2**16)
def is_entry(cell: str) -> bool:
    """Whether the cell could stand in the body of a table: a time, a number, or the mark of a missing one."""
    if not cell or re.fullmatch(r"[A-Za-z]\d+", cell):  # wells D1 and H1 are no times
        return False
    failed = _NO_READING.fullmatch(cell.lower())
    return bool(numbers.parse(cell) or times.is_time(cell) or failed or cell[0] == "=")


def rises(cells: list[str]) -> bool:
    parsed = [time.value for time in map(times.parse, cells) if time]
    steps = np.diff(parsed)
    repeats = np.unique(parsed, return_counts=True)[1]
    replicated = len(repeats) > 3 and repeats.max() <= 2 * repeats.min()  # as 0, 0, 4, 4, 8, 8
    return len(steps) > 1 and bool(((steps > 0).mean() > 0.8 or replicated) and steps.min() >= 0)


def mentions_time(heading: str) -> bool:
    text = english(heading)
    if re.fullmatch(r"t ?[(\[/_ ]\s*[a-z]+[)\]]?", text) and set(words(text)) <= _BESIDE_TIME:
        return True
    if re.search(r"[a-z] ?(/|\bper) ?(sec|min|hour|day)", text) and not says(text, "time"):  # counts/sec
        return False
    return says(text, _TIME) and not (re.search(r"\d", text) and not says(text, "time since after"))


def names_time(heading: str, *, first: bool) -> bool:
    """Whether the heading says time and nothing else. One letter does so only at the start of a table."""
    if first and re.fullmatch(r"[(\[]?[thsd][)\]]?", heading):
        return True
    return (mentions_time(heading) or (first and heading == "T")) and set(words(heading)) <= _BESIDE_TIME


def says_time(heading: str, *, first: bool) -> bool:
    return mentions_time(heading) or names_time(heading, first=first)


def has_time_form(cell: str) -> bool:
    """Whether the cell is a time, and could be nothing else: a date, 9:30 or 900s."""
    time = times.parse(cell)
    return is_entry(cell) and (time.kind != "bare" if time else times.is_date(cell))


def role(line: Column, *, first: bool) -> str:
    """One of time, trace, label, count, sensor and nothing."""
    filled = [cell for cell in line.cells if not numbers.is_blank(cell)]
    sample, text = filled[:200], english(line.heading)
    if not filled:
        return "nothing"
    if is_counter(line.heading):
        return "count"
    if _SENSOR.fullmatch(text) or all(cell.endswith("°C") for cell in sample):
        return "sensor"
    timed = line.role == "hours" or 2 * sum(map(has_time_form, sample)) > len(sample)
    if timed or names_time(line.heading, first=first):
        return "time"
    if mentions_time(line.heading) and (first or rises(sample)):
        return "time"
    if sum(map(is_entry, sample)) <= len(sample) / 2:
        return "label"
    return "label" if _LABEL.fullmatch(text) and len(set(filled)) <= len(filled) / 3 else "trace"
