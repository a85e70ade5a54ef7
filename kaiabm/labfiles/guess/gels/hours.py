"""The unit of a table's times, and whether they may be read from a clock."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import DITTOS, Column
from ...reader.hours import UNITLESS, cell_hours, no_time
from ...wording import numbers, times
from ...wording.words import english, words
from .. import notes as noted
from ..sheet import Sheet, Text
from ..spelling import is_clock, parsed_times, unit_name
from .days import with_days
from .order import may_be_of_day
from .roles import Plan
from .time_units import check_cells, check_hours, units_of

_START = ("start", "initial", "beginn", "debut", "inicio")


def guess_hours(sheet: Sheet, plan: Plan, notes: list[Text]) -> pd.Series:
    """States the columns of time, and returns the hours as written.

    It also sets `plan.scale`: elapsed, colon (a clock or a duration), clock, cycle (ZT or CT), or dated.
    """
    column = plan.single["hours"]
    if sheet.options.interval:
        return pd.Series(list(map(numbers.value, column.cells)))
    column.units = plan.single.get("unit")
    starts = {cell: "0" for cell in column.cells if english(cell) in _START and not is_clock(sheet, column)}
    column.state(fill=_is_merged(column), rename=starts)
    parsed = parsed_times(sheet, column)
    if parsed is None:
        _check_times_of_day(column)
        plan.scale = "dated"
        plan.single.pop("day", None)
        return pd.Series(cell_hours(column))
    kinds = {time.kind for time in parsed if time}
    units: list[float | None] = [1.0] * len(parsed)
    if kinds & set(UNITLESS):
        units = units_of(sheet, plan, notes)
        column.state(unit=unit_name(column, units[0]), thousands=_thousands(plan, column, units))
    for section, unit in zip(plan.block.sections, units, strict=True):
        section.part.unit = unit_name(column, unit) if (unit or 1) != (units[0] or 1) else ""
    hours = cell_hours(column, [section.part.unit or column.field.unit for section in plan.block.sections])
    if not sheet.options.time_unit:
        check_cells(column, parsed, units, hours)
    if None in units:
        sheet.say(
            f"{column.name!r} names no unit, so it is taken as {'h:mm' if 'colon' in kinds else 'hours'}"
        )
        if kinds <= {"bare", "prefixed"} or (kinds == {"colon"} and np.nanmax(hours) > 24):
            check_hours(sheet, column, hours, notes, prefixed="prefixed" in kinds)
    if added := plan.single.get("sixtieths"):
        added.state(role="added time", unit=unit_name(added, times.time_unit(added.heading)))
        hours += cell_hours(added)
    plan.scale = _scale(sheet, column, kinds, hours, notes, converted=bool(set(units) - {None, 1}))
    return pd.Series(with_days(sheet, plan, hours))


def _scale(
    sheet: Sheet, column: Column, kinds: set[str], hours: np.ndarray, notes: list[Text], *, converted: bool
) -> str:
    if kinds & {"dated", "weekday"}:
        return "dated"
    if np.nanmax(hours, initial=0) > 24 or converted or sheet.options.time_unit == "h":
        return "elapsed"
    if is_clock(sheet, column) or "clock" in kinds:
        return "clock"
    if words(column.heading) == ["hour"] and may_be_of_day(hours):
        return "colon"
    said = times.is_cycle_heading(column.heading) or noted.first_saying(notes, r"\b[zc]t\b(?! ?\d)")
    return "cycle" if "cycle" in kinds or said else "colon" if kinds & {"colon", "h:m:s"} else "elapsed"


def _is_merged(column: Column) -> bool:
    """A time stands for the rows below it, if most times have such rows."""
    starts = [position for position, cell in enumerate(column.cells) if cell not in DITTOS]
    sizes = np.diff([*starts, len(column.cells)])
    if len(starts) < 2 or (sizes > 1).sum() < max(2, 0.6 * len(starts)):
        return False
    if starts[0] and not column.across and column.rows[starts[0]] == column.rows[starts[0] - 1] + 1:
        raise KaiError(
            f"row {column.rows[0] + 1} has no time, though the times below stand for several rows each; "
            "put each time in the first of its rows"
        )
    return True


def _check_times_of_day(column: Column) -> None:
    """Dates alone are more likely those of the gels than of the samples."""
    if column.field.unit == "date" and not re.search(
        r"\d[:h]\d\d|_\d{4}\b|(?i:\d ?[ap]m)", " ".join(column.texts())
    ):
        raise no_time(column, 0)


def _thousands(plan: Plan, column: Column, units: list[float | None]) -> str:
    """The decimal mark of the other columns, or a whole time past 100, tells 1,440 minutes from 1.44."""
    cells = (cell for series in plan.series for c in series.columns.values() for cell in c.cells[:200])
    decimals = numbers.decimal_mark(cells) or "."
    large = any(cell.isdecimal() and int(cell) >= 100 for cell in column.cells)
    marks = (
        numbers.thousands_mark(c) for c, unit in zip(column.texts(), units, strict=True) if (unit or 1) < 1
    )
    return next((mark for mark in marks if mark and (mark != decimals or large)), "")
