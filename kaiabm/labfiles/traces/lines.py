"""A line of a table of traces, which may be a column or a row, and what its heading makes it."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..cells import address
from ..wording import numbers, times
from ..wording.words import english, says, words

_TIME = (
    "time timepoint timestamp datetime date clock elapsed zt ct hours hour minutes min seconds sec days day"
)
_BESIDE_TIME = set(f"{_TIME} t h m s d ms hh mm ss in of point actual real relative avg mean".split())
_COUNTER = re.compile(
    r"(cycles?|zyklus|frame|image|read|reading|scan|slice|measurement)\W*(nr|no|number)?\W*"
    r"|n[ro]\.?|#|index|unnamed: 0"
)
_SENSOR = re.compile(r"(temperature|c?o2|humidity)\W*([cfk]|deg ?c)?\W*|t ?°.*")
_LABEL = re.compile(r"(well|sample|replicate|trace|label|name|reaction|roi|plate)\W*(id|nr|no)?\W*|id")
_NO_READING = re.compile(r"over|overflow|ovrflw|under|invalid|blank|masked|noref|sat|[<>].*\d|\?+|\*+|-?inf")


@dataclass(eq=False)
class Line:
    heading: str
    index: int  # of the column, or of the row if time runs `across`
    across: bool
    positions: list[int]  # of its cells, along the line
    cells: list[str]
    is_time: bool = False  # if its place in the table says so

    @property
    def name(self) -> str:
        return self.heading or self.place

    @property
    def place(self) -> str:
        return f"row {self.index + 1}" if self.across else f"column {address(0, self.index)[:-1]}"

    def address(self, number: int) -> str:
        position = self.positions[number]
        return address(self.index, position) if self.across else address(position, self.index)

    def only(self, kept: Iterable[int]) -> "Line":
        kept = list(kept)
        return replace(self, positions=[self.positions[i] for i in kept], cells=[self.cells[i] for i in kept])


def is_failed(cell: str) -> bool:
    """What an instrument writes in place of a reading."""
    return _NO_READING.fullmatch(cell.lower()) is not None


@functools.lru_cache(maxsize=2**16)
def is_entry(cell: str) -> bool:
    """Whether the cell could stand in the body of a table: a time, a number, or the mark of a missing one."""
    if not cell or re.fullmatch(r"[A-Za-z]\d+", cell):  # wells D1 and H1 are no times
        return False
    return numbers.parse(cell) is not None or times.is_time(cell) or is_failed(cell) or cell[0] == "="


def counts(cells: list[str]) -> bool:
    """Whether the cells run 1, 2, 3 or 0, 1, 2."""
    first = 0 if cells[:1] == ["0"] else 1
    return len(cells) > 1 and all(cell == str(number) for number, cell in enumerate(cells, first))


def rises(cells: list[str]) -> bool:
    parsed = [time.value for time in map(times.parse, cells) if time]
    steps = np.diff(parsed)
    return len(steps) > 1 and bool((steps > 0).mean() > 0.8 and steps.min() >= 0)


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


def is_counter(heading: str) -> bool:
    return _COUNTER.fullmatch(english(heading)) is not None


def role(line: Line, *, first: bool) -> str:
    """One of time, trace and label; or what else the line holds, in words for the list of things left out."""
    filled = [cell for cell in line.cells if not numbers.is_blank(cell)]
    sample, text = filled[:200], english(line.heading)
    if not filled:
        return "nothing"
    if is_counter(line.heading):
        return "a count"
    if _SENSOR.fullmatch(text) or all(cell.endswith("°C") for cell in sample):
        return "a sensor"
    if (
        line.is_time
        or names_time(line.heading, first=first)
        or 2 * sum(map(has_time_form, sample)) > len(sample)
    ):
        return "time"
    if mentions_time(line.heading) and (first or rises(sample)):
        return "time"
    if sum(map(is_entry, sample)) <= len(sample) / 2:
        return "label"
    return "label" if _LABEL.fullmatch(text) and len(set(filled)) <= len(filled) / 3 else "trace"
