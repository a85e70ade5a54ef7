"""A layout: where the tables of a file are, and what each column holds.

The classes have the same keys as layout.toml, which docs/reference/lab-data.md describes. Throughout this
package, a "row" is one sample and a "column" is one quantity; where time runs across, the two are swapped
on the sheet. Positions count from 0 in code, and are spelled as in a spreadsheet in a layout.
"""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..errors import KaiError

FORMS = ("U", "T", "D", "S")
MEASURED = (*FORMS, "phosphorylated", "serine", "threonine")
SHARES = (*MEASURED, "loading")
PROTEINS = ("kaia_micromolar", "kaib_micromolar", "kaic_micromolar")
CONDITIONS = (*PROTEINS, "atp_fraction", "temperature")
LABELS = ("reaction", "batch", "replicate")
VALUES = (*SHARES, "number", "trace")  # the roles of what was measured

HOURS_PER = {"h": 1.0, "min": 1 / 60, "s": 1 / 3600, "ms": 1e-3 / 3600, "d": 24.0}
DATES = {"date": (False, True), "date, day first": (True,), "date, month first": (False,)}  # day first?
MICROMOLAR_PER = {"pM": 1e-6, "nM": 1e-3, "µM": 1.0, "uM": 1.0, "mM": 1e3, "M": 1e6}
MONOMERS_PER = {"dimer": 2, "tetramer": 4, "hexamer": 6}
SHARE_UNITS = ("percent", "fraction", "intensity")
ORDERS = ("rising", "any", "wraps at 24", "wraps at 12")

_OLIGOMERS = [f"{unit} {oligomer}" for unit in MICROMOLAR_PER for oligomer in MONOMERS_PER]
_COMMON: dict[str, tuple[str, ...]] = {
    "hours": (*HOURS_PER, "h.mm", "min.ss", *DATES, "date number", ""),
    "added time": tuple(HOURS_PER),
    **dict.fromkeys(("day", "frame", "ignore"), ("",)),
}
# For each kind of file, the roles that a column may have, and the units that each role allows.
ROLES = {
    "measurements": _COMMON
    | dict.fromkeys(SHARES, SHARE_UNITS)
    | dict.fromkeys((*LABELS, "form", "lane"), ("",))
    | dict.fromkeys(PROTEINS, (*MICROMOLAR_PER, *_OLIGOMERS))
    | {
        "atp_fraction": ("percent", "fraction", "ratio", *MICROMOLAR_PER),
        "adp": ("percent", "fraction", *MICROMOLAR_PER),
        "temperature": ("C", "F", "K"),
        "number": ("", "percent"),
    },
    "traces": _COMMON | {"trace": ("",), "label": ("",)},
}


@dataclass
class Field:
    """What one column holds, or each of a run of columns."""

    at: str = ""
    role: str = "ignore"
    unit: str = ""
    heading: str = ""  # what its header cells must say
    name: str = ""  # in place of the heading
    reaction: str = ""  # of a measured column
    replicate: str = ""  # likewise
    form: str = ""  # take only the rows that have this in the column of forms
    unit_at: str = ""  # a column that gives the unit of each cell
    thousands: str = ""  # the mark that groups digits
    fill: bool = False  # an empty time is the time above
    in_name: bool = False  # the time is part of a name, such as WT_4h
    order: str = "rising"  # of the times
    from_first: bool = False  # hour 0 is the first sample
    rename: dict[str, str] = field(default_factory=dict)  # cells, and what to read in their place


@dataclass
class Part:
    """What holds for the rows from `start` to the next part, as a title between the rows would say."""

    start: str = ""
    reaction: str = ""
    replicate: str = ""
    day: int = 0  # days to add to the times
    unit: str = ""  # of the times


@dataclass
class Table:
    cells: str = ""  # the data, without the header: A2:F20, or open-ended as A2:F or A2:
    time_runs: str = "down"
    header: str = ""
    skip: str = ""
    title: str = ""  # put before the names of traces that several tables have
    plate: bool = False  # each time heads a grid, whose rows are the plate's A, B, C
    columns: list[Field] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)

    @property
    def across(self) -> bool:
        return self.time_runs == "across"

    def rows_in(self, text: str, end: int = 0) -> list[int]:
        return positions(text, letters=self.across, end=end)

    def columns_in(self, text: str, end: int = 0) -> list[int]:
        return positions(text, letters=not self.across, end=end)

    def spell_rows(self, rows: Iterable[int]) -> str:
        return spelled(rows, letters=self.across)

    def spell_columns(self, columns: Iterable[int]) -> str:
        return spelled(columns, letters=not self.across)

    def bounds(self) -> tuple[int, int, int | None, int | None]:
        """The first row and column, and the last of each, or None where the range is open."""
        found = re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{0,3})([1-9]\d{0,6})?", self.cells.upper())
        if not found:
            raise KaiError(
                f'cells = {self.cells!r} must be a range such as "A2:F20", or "A2:F" without an end'
            )
        left, top, right, bottom = (_index(part) if part else None for part in found.groups())
        if self.across:
            left, top, right, bottom = top, left, bottom, right
        return top or 0, left or 0, bottom, right

    def set_bounds(self, top: int, left: int, bottom: int | None, right: int | None) -> None:
        ends = [self.spell_columns([] if right is None else [right])]
        ends.insert(not self.across, self.spell_rows([] if bottom is None else [bottom]))
        self.cells = f"{address(top, left, across=self.across)}:{''.join(ends)}"


@dataclass
class Layout:
    kind: str = ""  # measurements or traces
    sheet: str = ""  # of a workbook
    separator: str = ""  # of a text file
    interval: float = 0.0  # hours between rows, for tables without times
    skip_rows: str = ""  # rows of the sheet that count as empty
    temperature_in_names: bool = False  # of the reactions, as in "25 °C"
    expect: dict[str, str] = field(default_factory=dict)  # cells outside the header, and what they must say
    tables: list[Table] = field(default_factory=list)


def address(row: int, column: int, *, across: bool = False) -> str:
    row, column = (column, row) if across else (row, column)
    return f"{_letters(column)}{row + 1}"


def position(cell: str, *, across: bool = False) -> tuple[int, int]:
    """The reverse of `address`."""
    if not (found := re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,6})", cell.upper())):
        raise KaiError(f'{cell!r} must be the address of a cell, such as "B2"')
    row, column = _index(found[2]), _index(found[1])
    return (column, row) if across else (row, column)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _index(name: str) -> int:
    if name.isdecimal():
        return int(name) - 1
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(name[::-1])) - 1


def positions(text: str, *, letters: bool, end: int = 0) -> list[int]:
    """From a list such as "3, 7:9" or "B, D:". A range without an end stops before `end`."""
    found: dict[int, None] = {}
    one = "[A-Z]{1,3}" if letters else r"[1-9]\d{0,5}"
    for item in filter(None, text.upper().replace(" ", "").split(",")):
        span = re.fullmatch(rf"({one})(?:([:-])({one})?)?", item)
        if not span or (span[3] and _index(span[3]) < _index(span[1])):
            example = 'letters, such as "B" or "D:F"' if letters else 'numbers, such as "3" or "7:9"'
            raise KaiError(f"{text!r} must be {example}")
        first = _index(span[1])
        last = _index(span[3]) if span[3] else max(first, end - 1) if span[2] else first
        found |= dict.fromkeys(range(first, last + 1))
    return list(found)


def spelled(places: Iterable[int], *, letters: bool) -> str:
    """The reverse of `positions`."""
    spans = []
    for _, run in itertools.groupby(enumerate(sorted(set(places))), lambda pair: pair[1] - pair[0]):
        names = [_letters(place) if letters else str(place + 1) for _, place in run]
        spans.append(f"{names[0]}:{names[-1]}" if names[1:] else names[0])
    return ", ".join(spans)
