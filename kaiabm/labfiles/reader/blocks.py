"""Cutting the tables of a layout out of a sheet, and checking that the layout fits the file."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ...errors import KaiError
from ...support import checks
from ..column import Column
from ..files.cells import Rows
from ..layout import VALUES, Layout, Part, Table, address, position
from ..wording import numbers, times
from .report import Report

MISFIT = "the layout does not fit"


@dataclass
class Block:
    """A table of the layout, with its cells."""

    table: Table
    rows: list[int]
    columns: list[Column]

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def one(self, role: str) -> Column | None:
        return next(iter(self.having(role)), None)

    def only(self, kept: list[int]) -> "Block":
        return Block(self.table, [self.rows[i] for i in kept], [column.only(kept) for column in self.columns])

    def parts(self) -> list[Part]:
        """The part of each row."""
        parts = {-1: Part()} | {self.table.rows_in(part.start)[0]: part for part in self.table.parts}
        starts = sorted(parts)
        return [parts[starts[bisect.bisect(starts, row) - 1]] for row in self.rows]


class View:
    """The sheet as one table of a layout sees it: time runs down, and open ranges have found their ends."""

    def __init__(self, sheet: Rows, table: Table, size: tuple[int, int]) -> None:
        self.sheet, self.table, self.size, self.across = sheet, table, size, table.across
        self.length, breadth = size[::-1] if self.across else size
        self.header, self.skip = table.rows_in(table.header), set(table.rows_in(table.skip, self.length))
        self.top, self.left, bottom, right = table.bounds()
        if right is None:
            right = max(table.columns_in(field.at)[-1] for field in table.columns)
            while any(self.cell(row, right + 1) for row in (*self.header, self.top, self.top + 1)):
                right += 1
        self.right = min(right, max(breadth - 1, self.left))
        self.fields = [(at, field) for field in table.columns for at in table.columns_in(field.at, right + 1)]
        self._values = [at for at, field in self.fields if field.role in VALUES]
        self._time = next(((at, field) for at, field in self.fields if field.role == "hours"), None)
        self.bottom = self._last_sample() if bottom is None else bottom

    def cell(self, row: int, column: int) -> str:
        row, column = (column, row) if self.across else (row, column)
        return self.sheet[row][column] if row < len(self.sheet) and column < len(self.sheet[row]) else ""

    def address(self, row: int, column: int) -> str:
        return address(row, column, across=self.across)

    def heading(self, column: int) -> str:
        return " ".join(" ".join(self.cell(row, column) for row in self.header).split())

    def column(self, at: int, rows: list[int]) -> Column:
        return Column(self.heading(at), at, rows, [self.cell(row, at) for row in rows], self.across)

    def filled_rows(self, start: int, stop: int) -> Iterator[int]:
        for row in range(start, min(stop, self.length)):
            if row not in self.skip and any(self.cell(row, at) for at in range(self.left, self.right + 1)):
                yield row

    def _has_time(self, row: int) -> bool:
        if self._time is None:  # a word among numbers, such as Mean, ends the table
            here, above = (numbers.parse(self.cell(r, self.left)) for r in (row, self.top))
            return self._has_values(row) and bool(here or not above)
        cell, field = self.cell(row, self._time[0]), self._time[1]
        if not cell and (field.fill or self.table.plate):
            return self._has_values(row)
        return times.is_time(field.rename.get(cell, cell)) or bool(field.in_name and times.within(cell))

    def _has_values(self, row: int) -> bool:
        return any(numbers.is_number(self.cell(row, at)) for at in self._values)

    def is_sample(self, row: int) -> bool:
        return self._has_time(row) and self._has_values(row)

    def _last_sample(self) -> int:
        """An open range ends before the first row that has no time, such as a mean or another header."""
        rows = itertools.takewhile(self._has_time, self.filled_rows(self.top, self.length))
        return max(rows, default=self.top)

    def stray_samples(self, kind: str) -> list[int]:
        """Rows outside the range that look like its own. Below traces, other channels may follow."""
        above = self.filled_rows(self.header[-1] + 1 if self.header else max(self.top - 1, 0), self.top)
        below = list(self.filled_rows(self.bottom + 1, self.length))
        if kind == "traces":
            first = next(filter(self.is_sample, below), self.bottom)
            last, then = (times.parse(self.cell(r, (self._time or [0])[0])) for r in (self.bottom, first))
            below = below[:2] + [first] * bool(last and then and then.value > last.value)
        return [row for row in (*above, *below) if self.is_sample(row)]


def views_of(sheet: Rows, layout: Layout) -> list[View]:
    size = len(sheet), max(map(len, sheet), default=0)
    return [View(sheet, table, size) for table in layout.tables]


def unclaimed(views: list[View], kind: str) -> Iterator[tuple[View, list[int], list[int]]]:
    """For each table, the samples that no table reads: those outside its range, and those that it skips."""
    claimed: dict[tuple[bool, int], set[int]] = defaultdict(set)
    for view in views:
        claimed[view.across, view.left].update(view.header, view.filled_rows(view.top, view.bottom + 1))
    for view in views:
        taken = claimed[view.across, view.left]
        skipped = [row for row in sorted(view.skip - taken) if view.is_sample(row)]
        yield view, [row for row in view.stray_samples(kind) if row not in taken], skipped


def check_fit(views: list[View], layout: Layout, report: Report) -> None:
    """For a layout that the user states, which may have been made for another file."""
    for place, text in layout.expect.items():
        found = views[0].cell(*position(place, across=views[0].across))
        if _plain(found) != _plain(text):
            raise KaiError(f"{MISFIT}: cell {place} has {checks.shown(found)}, and not {checks.shown(text)}")
    for view in views:
        for at, field in view.fields:
            if field.heading and _plain(field.heading) != _plain(view.heading(at)):
                raise KaiError(
                    f"{MISFIT}: cell {view.address(max(view.header, default=0), at)} has the heading "
                    f"{checks.shown(view.heading(at))}, and not {checks.shown(field.heading)}"
                )
            if field.role != "ignore" and not view.left <= at <= view.right:
                raise KaiError(f"{MISFIT}: cell {view.address(view.top, at)} is outside the table")
        if not view.top <= view.bottom < view.length:
            end = view.address(max(view.top, view.bottom), view.left)
            raise KaiError(f"{MISFIT}: the data end before cell {end}")
    starts = {(view.across, view.left) for view in views}
    for view, outside, skipped in unclaimed(views, layout.kind):
        for row in outside:
            raise KaiError(
                f"{MISFIT}: the table in {view.table.cells} was read to cell "
                f"{view.address(view.bottom, view.left)}, but there are data at cell "
                f"{view.address(row, view.left)} too. Correct what lies between, extend the cells, or add "
                "the rows to skip"
            )
        for row in skipped[:1]:
            report.warn(f"the layout skips the data at cell {view.address(row, view.left)}")
        beyond = view.right + 1
        more = view.heading(beyond) and numbers.is_number(view.cell(view.top, beyond))
        if more and (view.across, beyond) not in starts:
            report.warn(f"the layout leaves out the data at cell {view.address(view.top, beyond)}")


def _plain(text: str) -> str:
    return "".join(text.casefold().split())


def cut(view: View, report: Report) -> Block:
    """The table's columns. One that the layout does not list is ignored."""
    table, rows = view.table, list(view.filled_rows(view.top, view.bottom + 1))
    columns, used = [], set()
    for at, field in view.fields:
        column = view.column(at, rows)
        column.heading = column.heading if field.role == "number" else field.name or column.heading
        column.field = field
        for unit_at in table.columns_in(field.unit_at):
            column.units = view.column(unit_at, rows)
            used.add(unit_at)
        columns.append(column)
    used |= {column.index for column in columns if column.role not in ("ignore", "lane")}
    listed = {column.index: column for column in columns}
    span = range(view.left, view.right + 1)
    for column in (listed.get(at) or view.column(at, rows) for at in span if at not in used):
        if column.heading or any(column.cells):
            report.unused_columns.append(column.name)
    first = [view.cell(view.header[-1], at) for at in span] if view.header else None
    repeated = [row for row in view.skip if [view.cell(row, at) for at in span] == first]
    report.account([*view.header, *repeated, *rows], span, across=view.across)
    return Block(table, rows, columns)
