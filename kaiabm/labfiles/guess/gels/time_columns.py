"""Which of the columns that speak of it is the time, and which complete it."""

import math

from ....errors import KaiError
from ...column import Column
from ...wording import numbers, times
from ...wording.words import says, words
from ..sheet import Candidate, Sheet, listed, settle
from ..spelling import counts, is_counter


def choose_time(sheet: Sheet, block: Candidate, found: dict[str, list[Column]]) -> dict[str, Column]:
    """`hours`; and `day`, `sixtieths` and `unit`, if other columns hold those."""
    if sheet.options.interval:
        return {"hours": _frames(block, found)}
    days = [column for column in found.get("day", []) if _mostly_times(column) or _names_day(column.cells[0])]
    candidates = found.get("hours", [])
    candidates = [column for column in candidates if _mostly_times(column)] or candidates
    if not candidates and days and "hours" not in sheet.options.columns:
        candidates, days = days[:1], []
    if not candidates:
        raise no_time_column([column.heading for column in block.columns])
    if not days and not {"T", "S"} & set(found):  # d beside h
        days = [column for column in found.get("D", []) if column.heading == "d"]
    chosen = {"day": days[0]} if days else {}
    best = min(map(_rank, candidates))
    first, *rivals = [column for column in candidates if _rank(column) == best]
    rivals = [column for column in rivals if not _same_times(first, column)]
    if len(rivals) == 1 and _are_its_sixtieths(rivals[0], first):
        chosen["sixtieths"] = rivals.pop()
    if rivals:
        names = block.option_names([first, *rivals])
        raise KaiError(
            f"{' and '.join(map(repr, names))} could each be the time; choose with "
            f"{settle('hours', names[-1])}"
        )
    for column in block.columns:
        units = set(column.cells) - {""}
        beside = column.index == first.index + 1 or column in found.get("unit", [])
        known = all(times.parse(f"1 {unit}") and unit.isalpha() for unit in units)
        if beside and units and known and not units & {"S", "D"}:
            chosen["unit"] = column
    return {"hours": first, **chosen}


def no_time_column(headings: list[str]) -> KaiError:
    return KaiError(
        f"no time column among {listed(headings)}; name it with {settle('hours', 'its heading')}, or give "
        "the hours between rows with interval= (or --interval)"
    )


def _frames(block: Candidate, found: dict[str, list[Column]]) -> Column:
    """The column that counts the samples, or else the one that `locate` has added."""
    for column in block.columns[:-1]:
        if column in found.get("hours", []) and (times.time_unit(column.heading) or not counts(column.cells)):
            raise KaiError(f"{column.name!r} gives the times, so leave out the interval")
        if column in found.get("hours", []) or (
            is_counter(column.heading) and says(column.heading, "frame frames cycle image")
        ):
            column.state(role="frame")
            block.columns.pop()
            return column
    return block.columns.pop()


def _names_day(cell: str) -> bool:
    return says(cell, "day d j cycle") or times.weekday(cell) is not None


def _mostly_times(column: Column) -> bool:
    filled = list(filter(None, column.cells[:500]))
    return sum(map(times.is_time, filled)) > len(filled) / 2


def _rank(column: Column) -> int:
    """Time that has passed goes before ZT, that before the clock, and that before a count of samples."""
    heading, first = column.heading, next(filter(None, column.cells), "")
    time = times.parse(first)
    if says(heading, "exposure retention migration acquisition scan") or len(set(column.cells)) == 1 < len(
        column.cells
    ):
        return 4
    if (says(heading, "timepoint point") and not times.time_unit(heading) and time) and time.kind != "hours":
        return 3
    if times.is_clock_heading(heading) or time is None or time.kind == "clock":
        return 2
    if time.kind in ("colon", "h:m:s") and time.value > 0:
        return 2
    return 1 if times.is_cycle_heading(heading) else 0


def _hours(column: Column) -> list[float]:
    unit = times.time_unit(column.heading) or 1
    parsed = [times.parse(cell) or times.Time(math.nan, "") for cell in column.cells]
    return [time.value * unit if time.kind == "bare" else time.value for time in parsed]


def _same_times(first: Column, second: Column) -> bool:
    if first.cells == second.cells and len(first.cells) > 1:
        return True
    if times.time_unit(first.heading) == times.time_unit(second.heading):
        return False
    return all(abs(a - b) < 0.051 for a, b in zip(_hours(first), _hours(second), strict=True))


def _are_its_sixtieths(second: Column, first: Column) -> bool:
    """Minutes beside whole hours, or seconds beside whole minutes."""
    units = [times.time_unit(column.heading) for column in (first, second)]
    alone = all(len(words(column.heading)) == 1 for column in (first, second))
    whole = all(cell.isdecimal() for cell in first.cells)
    small = all(numbers.value(cell) < 60 for cell in second.cells)
    return alone and units in ([1, 1 / 60], [1 / 60, 1 / 3600]) and whole and small
