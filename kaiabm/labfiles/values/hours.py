"""The times of a table, as hours."""

import math
import re

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns import notes as noted
from ..columns.roles import Plan
from ..layout.shapes import filled_down
from ..sheet import Column, Sheet, Text, option, rule_out, settle
from ..wording import numbers, times
from ..wording.words import english, says, words

TIME_UNITS = {"h": 1.0, "min": 1 / 60, "s": 1 / 3600, "d": 24.0, "clock": 1.0}
_NO_UNITS = "actual nominal real elapsed approx planned exact corrected total zt ct ll dd clock local utc"


def read_hours(sheet: Sheet, plan: Plan, notes: list[Text]) -> pd.DataFrame:
    """`hours`, NaN where a row has none; and their `scale`, which says how they may have to be unwound:
    elapsed, colon (a clock or a duration), clock, cycle (ZT or CT), or dated."""
    column = plan.single["hours"]
    cells = _fill_merged(sheet, plan, column)
    if unit_column := plan.single.get("unit"):
        cells = [f"{c} {u}" if c else "" for c, u in zip(cells, filled_down(unit_column.cells), strict=True)]
    if any(map(times.is_date, cells)):
        return pd.DataFrame({"hours": _stamps(sheet, column, cells), "scale": "dated"})
    clock = times.is_clock_heading(column.heading) or sheet.options.time_unit == "clock"
    if clock or re.search(r"h\.mm", english(column.heading)):
        if all(re.fullmatch(r"(\d\d?[.,][0-5]\d)?|\d{3,4}", cell) for cell in cells):  # 9.30 or 0930
            cells = [re.sub(r"[.,]?(\d\d)$", r":\1", cell) for cell in cells]
    parsed = [times.parse(cell) for cell in cells]
    for position, (cell, time) in enumerate(zip(cells, parsed, strict=True)):
        if time is None and not numbers.is_blank(cell):
            raise _no_time(sheet, column, position)
    kinds = {time.kind for time in parsed if time}
    units = (
        _units(sheet, plan, notes, parsed) if kinds & {"bare", "prefixed", "colon"} else [1.0] * len(cells)
    )
    mark = numbers.decimal_mark(
        cell for s in plan.series for c in s.columns.values() for cell in c.cells[:200]
    )
    largest = max((int(cell) for cell in cells if cell.isdecimal()), default=0)
    hours = np.array(
        [_in_hours(*row, mark, largest) for row in zip(cells, parsed, units, strict=True)], dtype=float
    )
    _check_units(sheet, column, parsed, units, hours)
    stated = [unit for unit in dict.fromkeys(units) if unit]
    how = f"converted from {' and '.join(times.UNIT_NAMES[unit] for unit in stated)}"
    how = how if set(stated) - {1} else "in hours" if stated else "taken as hours"
    how = how if kinds & {"bare", "prefixed", "colon"} else "in the units of its cells"
    sheet.say(f"hours from {column.heading!r}, {how}{'; decimal commas' if mark == ',' else ''}")
    if minutes := plan.single.get("minutes"):
        hours += [numbers.value(cell) / 60 for cell in minutes.cells]
        sheet.say(f"with the minutes from {minutes.heading!r}")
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
    elif (
        "cycle" in kinds
        or times.is_cycle_heading(column.heading)
        or noted.first_saying(notes, r"\b[zc]t\b(?! ?\d)")
    ):
        scale = "cycle"
    else:
        scale = "colon" if kinds & {"colon", "h:m:s"} else "elapsed"
    return _with_days(sheet, plan, hours, scale)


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
    starts = [position for position, cell in enumerate(column.cells) if cell not in ("", '"')]
    sizes = np.diff([*starts, len(column.cells)])
    if len(starts) < 2 or (sizes > 1).sum() < max(2, 0.6 * len(starts)):
        return column.cells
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
        clock = re.search(r"\d\d?:\d\d.*|\d\d? ?[AaPp][Mm]", cell)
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
    found = times.stamps(list(written.values()))
    if found is None:
        bad = next((position for position, cell in written.items() if times.stamps([cell]) is None), 0)
        raise _no_time(sheet, column, bad)
    hours = np.full(len(cells), np.nan)
    hours[list(written)] = found
    sheet.say(f"hours from the dates and times under {column.heading!r}")
    return hours


def _units(
    sheet: Sheet, plan: Plan, notes: list[Text], parsed: list[times.Time | None]
) -> list[float | None]:
    """For each row: from the option, the heading, the title of its part, or any other note."""
    heading = plan.single["hours"].heading
    if sheet.options.time_unit:
        return [TIME_UNITS[sheet.options.time_unit]] * len(parsed)
    own = times.time_unit(heading)
    if own is None and (times.is_clock_heading(heading) or times.is_cycle_heading(heading)):
        own = 1.0
    bracket = re.search(r"[(\[/]\s*([^\s)\]]+)\s*[)\]]?$", heading) or re.search(
        r" in (\w+)$", english(heading)
    )
    if (
        own is None
        and bracket
        and not says(bracket[1], f"{_NO_UNITS} time date")
        and not bracket[1].isdigit()
    ):
        raise KaiError(
            f"the unit in the heading {heading!r} is not known; give it with {option('time_unit', 'h', 'min')}"
        )
    parts = list(dict.fromkeys(plan.block.parts))
    later = {line.text for part in parts[1:] for line in part.lines}
    unit = noted.time_unit(sheet, [note for note in notes if note.text not in later], heading, own)
    units = {}
    for part in parts:
        states = any(noted.stated_time_unit(line.text) for line in part.lines)
        units[part] = unit = noted.time_unit(sheet, part.lines, heading, own if states else unit)
    return [units[part] for part in plan.block.parts]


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


def _check_units(
    sheet: Sheet,
    column: Column,
    parsed: list[times.Time | None],
    units: list[float | None],
    hours: np.ndarray,
) -> None:
    if sheet.options.time_unit:
        return
    fix = option("time_unit", "h", "min")
    kinds = {time.kind for time in parsed if time}
    with_minutes = any(
        t and t.kind == "hours" and says(c, "min minutes m s sec d day days")
        for c, t in zip(column.cells, parsed, strict=True)
    )
    colons = ":" in column.heading and times.time_unit(column.heading)
    for position, (time, unit) in enumerate(zip(parsed, units, strict=True)):
        if (
            time
            and time.value
            and time.kind == "bare"
            and ((unit is None and with_minutes) or (colons and time.value % 1))
        ):
            raise KaiError(f"{sheet.where(column, position)}, whose unit is open; give it with {fix}")
        if time and time.kind == "colon" and unit not in (None, 1, 1 / 60):
            raise _no_time(sheet, column, position)
    if (
        colons == 1 / 60
        and kinds == {"h:m:s"}
        and np.nanmax(hours) >= 2
        and np.allclose(hours * 60, np.round(hours * 60), equal_nan=True)
    ):
        raise KaiError(
            f"{sheet.where(column, int(np.nanargmax(hours)))}: the spreadsheet took minutes and seconds for hours "
            'and minutes. Type them as 0:02:30, or keep them as hours with time_unit="h" (or --time-unit)'
        )
    if None not in units or not kinds <= {"bare", "prefixed"}:
        return
    distinct = np.unique(hours[np.isfinite(hours)])
    steps = np.diff(distinct)
    if len(distinct) > 2 and (steps == 1).all() and distinct[0] <= 1:
        if "prefixed" in kinds or says(column.heading, "timepoint point"):
            doubt = f"{column.heading!r} counts 1, 2, 3, which may number the samples; if they are hours, say {fix}"
            if "prefixed" in kinds:
                raise KaiError(doubt)
            sheet.warn(doubt)
    if len(distinct) > 2 and distinct[-1] >= 60:
        round_end = (distinct[-3:] % 5 == 0).all() and steps[-1] >= 10
        doubt = f"{column.heading!r} names no unit, and runs to {distinct[-1]:g} as minutes would; give it with {fix}"
        if (round_end and distinct[-1] >= 90) or (distinct[-1] > 500 and distinct[-1] / len(distinct) >= 15):
            raise KaiError(doubt)
        if round_end:
            sheet.warn(doubt)


def _with_days(sheet: Sheet, plan: Plan, hours: np.ndarray, scale: str) -> pd.DataFrame:
    """Adds the days of a column of days or dates, if the hours start anew with them."""
    table = pd.DataFrame({"hours": hours, "scale": scale})
    column = plan.single.pop("day", None)
    if column is None or scale == "dated" or np.nanmax(hours, initial=0) > 24:
        return table
    cells = filled_down(column.cells)
    dated = all(map(times.is_date, cells))
    counts = [re.fullmatch(r"(?:day|d)? ?(\d+)(?: day)?", english(cell)) for cell in cells]
    found = times.stamps(cells) if dated else [24.0 * int(n[1]) for n in counts if n]
    if found is None or len(found) < len(cells):
        raise KaiError(
            f"{column.name!r} holds no days or dates; correct it, or leave it out with {rule_out('day')}"
        )
    days = pd.Series(found) // 24 - min(found) // 24
    spans = table["hours"].groupby(days).agg(["min", "max"])
    if len(spans) == 1 or (
        scale == "elapsed" and (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all()
    ):
        return table
    if scale == "elapsed" and "day" not in sheet.options.columns:
        if dated or (plan.names and days.groupby(filled_down(plan.names[0].cells)).nunique().max() == 1):
            return table  # the day of each experiment
        if (spans["max"] - spans["min"] >= 24).any() or (
            words(plan.single["hours"].heading) not in (["hour"], ["h"]) and spans["max"].max() <= 8
        ):
            raise KaiError(
                f"{column.name!r} may count the days of one reaction, or name repeats of it; say which with "
                f'{settle("day", column.name)}, or with "replicate" in place of "day"'
            )
    plan.single["day"] = column
    sheet.say(f"with the days from {column.name!r}")
    return table.assign(hours=hours + 24 * days, scale="dated" if scale in ("clock", "colon") else "elapsed")
