"""The times of a table, as hours."""

import math
import re

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns import notes as noted
from ..columns.roles import Plan
from ..layout.shapes import DITTOS, filled_down
from ..sheet import Column, Sheet, Text
from ..wording import numbers, times
from ..wording.words import english, words
from .days import with_days
from .order import may_be_of_day
from .time_units import check_cells, check_hours, units_of

_START = ("start", "initial", "beginn", "debut", "inicio")
_SERIAL_DATES = (36526, 73050)  # how a spreadsheet stores the years 2000 to 2099


def read_hours(sheet: Sheet, plan: Plan, notes: list[Text]) -> pd.DataFrame:
    """`hours`, NaN where a row has none; and their `scale`, which says how they may have to be unwound:
    elapsed, colon (a clock or a duration), clock, cycle (ZT or CT), or dated."""
    column = plan.single["hours"]
    cells = _fill_merged(sheet, plan, column)
    if unit_column := plan.single.get("unit"):
        cells = [f"{c} {u}" if c else "" for c, u in zip(cells, filled_down(unit_column.cells), strict=True)]
    if any(map(times.is_date, cells)):
        return pd.DataFrame({"hours": _stamps(sheet, column, cells), "scale": "dated"})
    if (days := _serial_days(sheet, column, cells)) is not None:
        return pd.DataFrame({"hours": np.round(days * 86400) / 3600, "scale": "dated"})
    clock = times.is_clock_heading(column.heading) or sheet.options.time_unit == "clock"
    cells = _respelled(sheet, column, cells, clock=clock)
    parsed = [times.parse(cell) for cell in cells]
    for position, (cell, time) in enumerate(zip(cells, parsed, strict=True)):
        if time is None and not numbers.is_blank(cell):
            raise _no_time(sheet, column, position)
    kinds = {time.kind for time in parsed if time}
    units: list[float | None] = (
        units_of(sheet, plan, notes) if kinds & {"bare", "prefixed", "colon"} else [1.0] * len(cells)
    )
    mark = numbers.decimal_mark(
        cell for s in plan.series for c in s.columns.values() for cell in c.cells[:200]
    )
    largest = max((int(cell) for cell in cells if cell.isdecimal()), default=0)
    hours = np.array(
        [_in_hours(*row, mark, largest) for row in zip(cells, parsed, units, strict=True)], dtype=float
    )
    for position, (time, unit) in enumerate(zip(parsed, units, strict=True)):
        if time and time.kind == "colon" and unit not in (None, 1, 1 / 60):
            raise _no_time(sheet, column, position)
    if not sheet.options.time_unit:
        check_cells(sheet, column, parsed, units, hours)
    if None in units and (kinds <= {"bare", "prefixed"} or (kinds == {"colon"} and np.nanmax(hours) > 24)):
        check_hours(sheet, column, hours, notes, prefixed="prefixed" in kinds)
    stated = [unit for unit in dict.fromkeys(units) if unit]
    how = f"converted from {' and '.join(times.UNIT_NAMES[unit] for unit in stated)}"
    how = (
        how
        if set(stated) - {1}
        else "in hours"
        if stated
        else f"taken as {'h:mm' if 'colon' in kinds else 'hours'}"
    )
    how = how if kinds & {"bare", "prefixed", "colon"} else "in the units of its cells"
    sheet.say(f"hours from {column.heading!r}, {how}{'; decimal commas' if mark == ',' else ''}")
    if sixtieths := plan.single.get("sixtieths"):
        hours += [numbers.value(cell) * (times.time_unit(sixtieths.heading) or 0) for cell in sixtieths.cells]
        sheet.say(f"with {sixtieths.heading!r} added")
    if "weekday" in kinds:
        hours = (hours - hours[0] // 24 * 24) % 168
    if kinds & {"dated", "weekday"}:
        scale = "dated"
        if len(kinds) > 1:  # the day is written only where it changes
            days = pd.Series(hours // 24).where([bool(t and t.kind in ("dated", "weekday")) for t in parsed])
            hours = hours % 24 + 24 * days.ffill().fillna(days.min() - 1).to_numpy()
    elif np.nanmax(hours, initial=0) > 24 or set(stated) - {1} or sheet.options.time_unit == "h":
        scale = "elapsed"
    elif clock or "clock" in kinds:
        scale = "clock"
    elif words(column.heading) == ["hour"] and may_be_of_day(hours):
        scale = "colon"
    elif (
        "cycle" in kinds
        or times.is_cycle_heading(column.heading)
        or noted.first_saying(notes, r"\b[zc]t\b(?! ?\d)")
    ):
        scale = "cycle"
    else:
        scale = "colon" if kinds & {"colon", "h:m:s"} else "elapsed"
    return with_days(sheet, plan, hours, scale)


def _serial_days(sheet: Sheet, column: Column, cells: list[str]) -> np.ndarray | None:
    """Dates that have lost their format."""
    if sheet.options.time_unit or times.time_unit(column.heading) or not all(map(numbers.is_number, cells)):
        return None
    days = np.array([numbers.value(cell) for cell in cells])
    if not _SERIAL_DATES[0] <= days.min() <= days.max() <= min(_SERIAL_DATES[1], days.min() + 60):
        return None
    sheet.say(f"hours from {column.heading!r}, whose numbers are a spreadsheet's dates")
    return days


def _respelled(sheet: Sheet, column: Column, cells: list[str], *, clock: bool) -> list[str]:
    """Spellings that only the whole column makes plain: 9.30 or 0930 on the clock, and the dash of ZT-04."""
    cells = ["0" if english(cell) in _START and not clock else cell for cell in cells]
    filled = list(filter(None, cells))
    padded = any(re.match(r"0[1-9]", cell) for cell in filled) and not times.time_unit(column.heading)
    said = clock or re.search(r"h\.?mm|(mm|min)\.s(s|ec)", english(column.heading))
    pattern = r"\d\d?[.,]?[0-5]\d" if said else r"([01]\d|2[0-4])[.,]?[0-5]\d"
    padded = padded and not sheet.options.time_unit and not filled[0].startswith("00")  # or minutes
    if (said or padded) and all(re.fullmatch(pattern, cell) for cell in filled):
        return [re.sub(r"[.,]?(\d\d)$", r":\1", cell) for cell in cells]
    dashed = [re.fullmatch(r"([a-zA-Z]+)-([\d.]+\D*)", cell) for cell in filled]
    if len(dashed) > 1 and all(dashed):
        return [cell.replace("-", "", 1) for cell in cells]
    return cells


def _no_time(sheet: Sheet, column: Column, position: int) -> KaiError:
    if column.cells[position].startswith("="):
        return formula_error(sheet, column, position)
    return KaiError(
        f"{sheet.where(column, position)}; give the time as a number, or leave the row out with "
        f"{sheet.skipping(column.rows[position], column.index)}"
    )


def formula_error(sheet: Sheet, column: Column, position: int) -> KaiError:
    return KaiError(
        f"{sheet.where(column, position)}, a formula that was saved without its value; "
        "open the file in a spreadsheet program and save it again"
    )


def _fill_merged(sheet: Sheet, plan: Plan, column: Column) -> list[str]:
    """A time stands for the rows below it, if most times have such rows."""
    starts = [position for position, cell in enumerate(column.cells) if cell not in DITTOS]
    sizes = np.diff([*starts, len(column.cells)])
    if len(starts) < 2 or (sizes > 1).sum() < max(2, 0.6 * len(starts)):
        return column.cells
    if starts[0] and not sheet.turned and column.rows[starts[0]] == column.rows[starts[0] - 1] + 1:
        raise KaiError(
            f"row {column.rows[0] + 1} has no time, though the times below stand for several rows each; "
            "put each time in the first of its rows"
        )
    cells = filled_down(column.cells)
    for position in range(1, len(cells)):
        apart = not sheet.turned and column.rows[position] > column.rows[position - 1] + 1
        if not column.cells[position] and (apart or not cells[position - 1]):
            cells[position] = ""
    sheet.say(f"empty cells under {column.heading!r} take the time above")
    return cells


def _stamps(sheet: Sheet, column: Column, cells: list[str]) -> np.ndarray:
    date, written = "", {}
    for position, cell in enumerate(cells):
        clock = re.search(r"_\d{4}$|\d\d?[:h]\d\d.*|\d\d? ?[AaPp][Mm]", cell)
        if times.is_date(cell) and clock:
            date, written[position] = cell[: clock.start()], cell
        elif times.is_date(cell) and any(
            ":" in other for other in cells
        ):  # midnight, as some programs write it
            written[position] = cell
        elif clock and date:
            written[position] = date + cell
        elif not numbers.is_blank(cell):
            raise _no_time(sheet, column, position)
    found = times.stamps([*written.values(), *sheet.dates])
    if found is None:
        bad = next((position for position, cell in written.items() if times.stamps([cell]) is None), 0)
        raise _no_time(sheet, column, bad)
    hours = np.full(len(cells), np.nan)
    hours[list(written)] = found[: len(written)]
    sheet.say(f"hours from the dates and times under {column.heading!r}")
    return hours


def _in_hours(
    cell: str, time: times.Time | None, unit: float | None, mark: str | None, largest: int
) -> float:
    """The decimal `mark` of the other columns, or the `largest` whole time, tells 1,440 minutes from 1.44."""
    if time is None:
        return math.nan
    if time.kind not in ("bare", "prefixed", "colon"):
        return round(time.value, 12) if time.kind == "hours" else time.value
    value, grouping = time.value, numbers.thousands_mark(cell)
    if grouping and (unit or 1) < 1 and (grouping != (mark or ".") or largest >= 100):
        value = numbers.value(numbers.ungrouped(cell))
    return round(value * (unit or 1), 12)
