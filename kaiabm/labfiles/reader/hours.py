"""The times of a table as hours, for gels and traces alike."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import KaiError
from ...support import checks
from ..column import Column, filled_down
from ..layout import DATES, HOURS_PER
from ..wording import dates, numbers, times
from ..wording.words import english
from .blocks import Block
from .report import Report

UNITLESS = ("bare", "prefixed", "colon")
_PLAIN_UNIT = {"h.mm": "h", "min.ss": "min", "date number": "d"}


def read_hours(
    block: Block, groups: pd.Series, interval: float, report: Report, calendar: Sequence[str] = ()
) -> np.ndarray:
    """The hours as written, NaN where a row has none.

    `groups` labels each row's time course. `calendar` has the dates and days of other tables that share
    their first day with this one.
    """
    time = block.one("hours")
    if time is None:
        return _counted(block, groups, interval, report)
    if interval:
        raise KaiError(
            f"{time.name!r} gives the times, so leave out the interval, or state a layout without them"
        )
    parts = block.parts()
    units = [part.unit or time.field.unit for part in parts]
    hours = cell_hours(time, units, calendar) + [24 * part.day for part in parts]
    mark = numbers.decimal_mark(cell for column in block.columns[:30] for cell in column.texts()[:50])
    commas = "; decimal commas" if mark == "," else ""
    report.say(f"hours from {time.name!r}, {' and '.join(dict.fromkeys(map(_how, units)))}{commas}")
    for added in block.having("added time"):
        hours += cell_hours(added)
        report.say(f"with {added.name!r} added")
    if day := block.one("day"):
        hours += 24 * day_numbers(day, calendar)[: len(hours)]
        report.say(f"with the days from {day.name!r}")
    if time.field.fill:
        report.say(f"empty cells under {time.name!r} take the time above")
    return hours


def _how(unit: str) -> str:
    if unit in HOURS_PER:
        return "in hours" if unit == "h" else f"converted from {times.UNIT_NAMES[HOURS_PER[unit]]}"
    return "read as dates" if "date" in unit else f"read as {unit}" if unit else "in the units of its cells"


def cell_hours(column: Column, units: Sequence[str] = (), calendar: Sequence[str] = ()) -> np.ndarray:
    """Of one column. A cell that names its unit keeps it; the others take the column's, or their row's."""
    column.refuse_formulas()
    cells, unit = column.texts(), column.field.unit
    if unit in DATES:
        return _dated(column, cells, calendar)
    hours, days = np.full((2, len(cells)), np.nan)
    weekdays = False
    for position, (cell, name) in enumerate(zip(cells, units or [unit] * len(cells), strict=True)):
        if numbers.is_blank(cell):
            continue
        time, name = times.parse(cell), _PLAIN_UNIT.get(name, name)
        if time is None or (time.kind == "colon" and time.value and name not in ("h", "min", "")):
            raise no_time(column, position)
        if time.kind in UNITLESS and time.value and not name:
            raise KaiError(f"{column.where(position)}, whose unit is open; write all the times in one way")
        hours[position] = round(time.value * (HOURS_PER[name or "h"] if time.kind in UNITLESS else 1), 12)
        if time.kind in ("dated", "weekday"):
            days[position], weekdays = time.value // 24, weekdays or time.kind == "weekday"
    if unit == "date number":
        return np.round(hours * 3600) / 3600
    if np.isnan(days).all():
        return hours
    days = days if not weekdays else (days - days[np.isfinite(days)][0]) % 7
    return hours % 24 + 24 * pd.Series(days).ffill().fillna(np.nanmin(days) - 1).to_numpy()  # as last written


def no_time(column: Column, position: int) -> KaiError:
    fix = "" if column.across else f", or leave the row out with {column.skipping(position)}"
    return KaiError(
        f"cell {column.address(position)} has {checks.shown(column.cells[position])} among the times; give "
        f"the time as a number{fix}"
    )


def _dated(column: Column, cells: list[str], calendar: Sequence[str]) -> np.ndarray:
    """A time of day without a date has the date above it."""
    date, written = "", {}
    for position, cell in enumerate(cells):
        clock = re.search(r"_\d{4}$|\d\d?[:h]\d\d.*|\d\d? ?[AaPp][Mm]", cell)
        if times.is_date(cell):
            date, written[position] = cell[: clock.start()] if clock else f"{cell} ", cell
        elif clock and date:
            written[position] = date + cell
        elif not numbers.is_blank(cell):
            raise no_time(column, position)
    orders = DATES[column.field.unit]
    found = dates.as_hours([*written.values(), *filter(times.is_date, calendar)], orders)
    if found is None:
        unread = (position for position, cell in written.items() if not dates.as_hours([cell], orders))
        raise no_time(column, next(unread, 0))
    hours = np.full(len(cells), np.nan)
    hours[list(written)] = found[: len(written)]
    return hours


def day_numbers(column: Column, calendar: Sequence[str] = ()) -> np.ndarray:
    """The days of the column and then of the calendar, counted from the first."""
    cells = [*filled_down(column.cells), *calendar]
    if all(map(times.is_date, cells)) and (hours := dates.as_hours(cells)):
        return np.array(hours) // 24
    if None not in (weekdays := list(map(times.weekday, cells))):
        return (np.array(weekdays) - weekdays[-len(calendar) if calendar else 0]) % 7
    counts = [re.fullmatch(r"[a-z]{0,5} ?(\d+)(?:st|nd|rd|th|\.)?(?: day)?", english(c)) for c in cells]
    if not all(counts):
        position = min(counts.index(None), len(column.cells) - 1)
        raise KaiError(
            f"{column.where(position)}, which is no day or date like the others; correct it, or leave the "
            'column out with columns={"day": None} (or --column day=)'
        )
    days = np.array([int(count[1]) for count in counts if count])
    return days - days.min()


def _counted(block: Block, groups: pd.Series, interval: float, report: Report) -> np.ndarray:
    """The smallest step between frames, or else between rows, is one interval. A gap stays a gap."""
    if not interval:
        raise KaiError("nothing gives the times; give the hours between rows with interval= (or --interval)")
    frames = block.one("frame")
    counts = pd.Series(list(map(numbers.value, frames.texts())) if frames else block.rows, dtype=float)
    for position in counts.index[counts.isna()]:
        raise no_time(frames or block.columns[0], position)
    steps = counts.sort_values().groupby(groups).diff().sort_index()
    step = steps[steps > 0].min() if (steps > 0).any() else 1
    if not frames and (steps > step).any():
        report.warn(f"the gap before cell {block.columns[0].address((steps > step).argmax())} counts as time")
    report.say(f"hours from {repr(frames.name) if frames else 'the order of the rows'}, {interval:g} h apart")
    return ((counts - counts.groupby(groups).transform("min")) / step * interval).to_numpy()


def counted_on(hours: np.ndarray, order: str, report: Report) -> np.ndarray:
    """On a clock, each step back begins a new day. Times that only fall a little are listed last first."""
    steps = np.diff(hours)
    last_first = len(steps) > 1 and not (steps > 0).any() and steps.min() > -12
    if not order.startswith("wraps") or not (steps < 0).any() or last_first:
        return hours
    report.say(f"times that pass {order[-2:]} h or midnight are counted on")
    return hours + int(order[-2:]) * np.append(0, np.cumsum(steps < 0))


def step_back(hours: np.ndarray) -> int:
    """The first position at which time runs backwards, unless it does so throughout; or else 0."""
    steps = np.diff(hours)
    return int((steps < 0).argmax()) + 1 if (steps < 0).any() and (steps > 0).any() else 0


def backwards(cell: str) -> KaiError:
    return KaiError(
        f"time runs backwards in cell {cell}. Correct it, or give the times in the layout "
        'order = "wraps at 24" if they pass midnight there, or order = "any" if the rows are not sorted'
    )
