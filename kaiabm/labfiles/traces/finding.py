"""Where the tables of traces are in a sheet, and which way time runs in each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import KaiError
from ..cells import Rows
from ..wording import numbers, times
from ..wording.words import english
from .lines import Line, counts, is_counter, is_entry, mentions_time, names_time, rises

_HEADER_ROWS = 5
_WELL_BY_WELL = "cycles / well"  # heads each well's own table, if a Tecan reads several spots in a well


@dataclass
class Table:
    title: str
    lines: list[Line]
    header: list[int]  # the rows that name its columns, or the columns that name its rows
    top: int
    end: int
    named: bool  # whether its times are marked as such, by a heading or by their form


def best_split(splits: dict[str, Rows]) -> str:
    """The way of splitting a text that leaves the fewest cells that are neither times nor numbers."""

    def score(name: str) -> float:
        rows = [[cell for cell in row[:30] if cell] for row in splits[name][:300]]
        entries = [(sum(map(is_entry, row)), len(row)) for row in rows]
        handicap = 0.8 if "spaces" in name else 0.99 if name == "commas" else 1
        return handicap * sum(found / cells for found, cells in entries if found > 1)

    return max(splits, key=score)


def find_tables(rows: Rows) -> list[Table]:
    """Tables with no word of time count only in a sheet that has no others."""
    tables = list(_Scan(rows).tables())
    return [table for table in tables if table.named] or tables


class _Scan:
    """Over the rows that are not empty. `at` and `floor` count those, not the sheet's rows."""

    def __init__(self, rows: Rows) -> None:
        self.numbers = [number for number, row in enumerate(rows) if row]
        self.rows = [rows[number] for number in self.numbers]

    def tables(self) -> Iterator[Table]:
        at = floor = 0
        while at < len(self.rows):
            if self._heads_across(at):
                table, floor = self._across(at, floor)
            elif self._starts_down(at):
                table, floor = self._down(at, floor)
            else:
                at += 1
                continue
            yield table
            at = floor

    def _cell(self, at: int, column: int) -> str:
        return self.rows[at][column] if at < len(self.rows) and column < len(self.rows[at]) else ""

    def _title(self, at: int, floor: int) -> str:
        """A single cell just above the header."""
        for above in reversed(range(max(floor, at - 2), at)):
            cells = [cell for cell in self.rows[above] if cell]
            if len(cells) == 1 and not is_entry(cells[0]):
                return cells[0]
            if not is_counter(cells[0]):
                break
        return ""

    def _lead(self, at: int) -> int:
        """How many cells stand before a row's first entry."""
        row = self.rows[at]
        return next((column for column, cell in enumerate(row) if is_entry(cell)), len(row))

    def _heads_across(self, at: int) -> bool:
        """Whether the row holds the times of the rows below it."""
        row, lead = self.rows[at], self._lead(at)
        cells, heading = [cell for cell in row[lead:] if cell], " ".join(filter(None, row[:lead]))
        if not lead or len(cells) < 2 or at + 1 == len(self.rows) or is_counter(heading):
            return False
        if sum(map(times.is_time, cells)) < 0.8 * len(cells):
            return False
        below = [" ".join(filter(None, other[:lead])) for other in self.rows[at + 1 : at + 13]]
        named = mentions_time(heading) or names_time(heading, first=True)
        if any(map(is_entry, self.rows[at + 1][:lead])) and is_entry(below[0].split(" ")[0] or "?"):
            if len(cells) >= 10 and rises(cells) and not counts(cells) and below[0] == "1" and counts(below):
                raise KaiError(
                    f"row {self.numbers[at] + 1} and the column below {heading!r} could each hold the times; "
                    "give the traces names that are not numbers"
                )
            return False
        if not any(map(is_entry, self.rows[at + 1][lead:])) or len(self.rows[at + 1]) <= lead + 1:
            return False
        if named:
            return len(cells) > 2 or not heading.endswith(":")
        plate_map = below[:3] == ["A", "B", "C"] and counts(cells)
        corner = re.match(r"(id|label|name|well|sample|trace)s?\b|$", english(heading))
        clocks = not numbers.is_number(cells[-1]) or bool(re.search("[hms]$", cells[-1]))
        described = heading.endswith(":") or any(mentions_time(text) for text in below[:1])
        return (
            bool(corner) and len(cells) > 2 and (clocks or rises(cells)) and not plate_map and not described
        )

    def _across(self, at: int, floor: int) -> tuple[Table, int]:
        lead, members = self._lead(at), [at]
        for below in range(at + 1, len(self.rows)):
            row = self.rows[below]
            text = " ".join(filter(None, row[:lead]))
            entries = sum(map(is_entry, row[lead : lead + 500]))
            adjoining = self.numbers[below] == self.numbers[members[-1]] + 1
            again = row[:lead] == self.rows[at][:lead] and (text or row == self.rows[at])
            if again or english(text) == _WELL_BY_WELL or (is_counter(text) and not adjoining):
                break
            if not adjoining and mentions_time(text) and entries > 2:
                break
            if entries > 2 or (adjoining and entries and not text.endswith(":")):
                members.append(below)
        positions = list(range(lead, max(len(self.rows[member]) for member in members)))
        lines = []
        for member in members:
            heading = " ".join(filter(None, self.rows[member][:lead]))
            cells = [self._cell(member, column) for column in positions]
            lines.append(Line(heading, self.numbers[member], True, positions, cells))
        title = self._title(at, floor)
        if at > 1 and english(self.rows[at - 2][0]) == _WELL_BY_WELL:
            lines = [lines[0], *(line for line in lines if english(line.heading) == "mean")]
            for line in lines[1:]:
                line.heading, title = self.rows[at - 1][0], self._title_of_wells(at - 2)
        named = mentions_time(lines[0].heading) or names_time(lines[0].heading, first=True)
        lines[0].heading = lines[0].heading if named else "time"
        top, end = self.numbers[at], self.numbers[members[-1]] + 1
        return Table(title, lines, list(range(lead)), top, end, named), members[-1] + 1

    def _title_of_wells(self, at: int) -> str:
        """The last single cell above, or the last start of a measurement, tells one label from the next."""
        for above in reversed(range(at)):
            row = self.rows[above]
            if len(row) == 1 and english(row[0]) != _WELL_BY_WELL and not is_entry(row[0]):
                return row[0]
            if english(row[0]).startswith("start time"):
                return f"from row {self.numbers[above] + 1}"
        return ""

    def _starts_down(self, at: int) -> bool:
        """Whether this row and the next have a time in one column, and an entry in another."""
        row, following = self.rows[at], range(at + 1, min(at + 3, len(self.rows)))
        shared = [c for c, cell in enumerate(row) if is_entry(cell) and is_entry(self._cell(at + 1, c))]
        if not any(times.is_time(row[c]) and all(self._cell(i, c) for i in following[:1]) for c in shared):
            return False
        if any(cell.endswith(":") for cell in row[: shared[0]]):
            return False
        first = next(column for column, cell in enumerate(row) if cell)
        heads = any(  # a header whose traces are numbered
            not is_entry(self._cell(at, column)) and all(is_entry(self._cell(i, column)) for i in following)
            for column in range(first + 1)
        )
        return not heads and (len(shared) > 1 or (shared == [first] and self._headed(at, first)))

    def _headed(self, at: int, column: int) -> bool:
        """Whether the heading above says time, so that the table starts even if its first values are missing."""
        return at > 0 and len(self.rows[at - 1]) > 1 and names_time(self._cell(at - 1, column), first=True)

    def _header(self, at: int, floor: int) -> list[int]:
        """The last wide row above the body, with the rows that adjoin it and also speak of time."""
        width = sum(map(bool, self.rows[at]))
        above = list(range(max(floor, at - _HEADER_ROWS), at))
        wide = [i for i in above if 2 * sum(map(bool, self.rows[i])) >= width + (width < 3 and i < at - 1)]
        if labels := [i for i in wide if english(self.rows[i][0]) == "label:"]:  # as BioDare2 exports
            return list(range(labels[-1], at))
        if not wide:
            return above[-1:] if above and self._says_time(above[-1]) else []
        first = wide[-1]
        while first - 1 in wide and self.numbers[first] == self.numbers[first - 1] + 1:
            only_units = len(set(self.rows[first][1:])) < 2
            if not self._says_time(first - 1) or (self._says_time(first) and not only_units):
                break
            first -= 1
        return [i for i in range(first, at) if i <= wide[-1] or len(self.rows[i][0]) < 12]

    def _says_time(self, at: int) -> bool:
        cells = [cell for cell in self.rows[at] if cell and not cell.endswith(":")]
        return any(mentions_time(cell) or names_time(cell, first=not i) for i, cell in enumerate(cells))

    def _down(self, at: int, floor: int) -> tuple[Table, int]:
        header = self._header(at, floor)
        corner = self.rows[header[-1]][:1] if header else None
        end = at + 1
        while end < len(self.rows) and not self._heads_another(end, corner):
            end += 1
        columns = [column for column, cell in enumerate(self.rows[at]) if is_entry(cell)]
        while end > at + 1 and not (
            self._in_body(end - 1, columns) or self._in_body(end - 2, columns, end - 1)
        ):
            end -= 1
        body = range(at, end)
        positions = self.numbers[at:end]
        width = max(len(self.rows[i]) for i in (*header, *body))
        names = [self.rows[i] for i in header]
        if len(names) == 1 and len(names[0]) == width - 1 and counts([self.rows[i][0] for i in body]):
            if rises([self._cell(i, 1) for i in body]):  # R gives its row numbers no heading
                names = [["index", *names[0]]]
        lines = [
            Line(_heading(names, column), column, False, positions, [self._cell(i, column) for i in body])
            for column in range(width)
        ]
        top = header[0] if header else at
        named = any(map(self._says_time, header)) or not all(map(_is_plain, self.rows[at][:2]))
        numbered = [self.numbers[i] for i in header]
        return Table(
            self._title(top, floor), lines, numbered, self.numbers[top], positions[-1] + 1, named
        ), end

    def _in_body(self, at: int, columns: list[int], then: int | None = None) -> bool:
        """With `then`, whether that row follows directly and has entries, though its time may be missing."""
        if then is not None:
            adjoining = self.numbers[then] == self.numbers[at] + 1
            return (
                adjoining
                and any(map(is_entry, self.rows[then][columns[0] + 1 :]))
                and self._in_body(at, columns)
            )
        return is_entry(self._cell(at, columns[0])) and any(map(is_entry, self.rows[at][columns[0] + 1 :]))

    def _heads_another(self, at: int, corner: list[str] | None) -> bool:
        row = self.rows[at]
        if is_entry(row[0]) or sum(map(bool, row)) < 2:
            return False
        if self._says_time(at) and at + 1 < len(self.rows) and self._starts_down(at + 1):
            return True
        return (bool(row[0]) and row[:1] == corner) or (self._says_time(at) and self._heads_across(at))


def _is_plain(cell: str) -> bool:
    time = times.parse(cell)
    return not times.is_date(cell) and (time is None or time.kind == "bare")


def _heading(header: Rows, column: int) -> str:
    """A row that says the same of every trace, such as their unit, is no part of their names."""
    cells = []
    for number, row in enumerate(header):
        alike = number > 0 and column > 0 and len(row) > 2 and len(set(row[1:])) == 1
        if column < len(row) and row[column] and not alike:
            cells.append(row[column])
    return " ".join(cells)
