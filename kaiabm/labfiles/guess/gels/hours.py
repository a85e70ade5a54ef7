"""The unit of a table's times, whether they are read from a clock, and the days that go with them."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import DITTOS, SAY_UNIT, Column, filled_down
from ...reader.hours import UNITLESS, cell_hours, day_numbers, no_time
from ...wording import numbers, times
from ...wording.words import english, says, words
from ..sheet import Sheet, settle
from ..spelling import (
    TIME_UNITS,
    check_word_for_day,
    heading_unit,
    is_clock,
    noted_unit,
    parsed_times,
    stated_time_unit,
    unit_name,
)
from .candidate import Candidate
from .timeline import may_be_of_day

_START = ("start", "initial", "beginn", "debut", "inicio")
_NO_UNITS = (
    "time timepoint point date t actual nominal real elapsed approx planned exact corrected total zt ct ll "
    "dd clock local utc incubation reaction sample sampling collection tube of in course stamp axis "
    "value label plot bin taken hour true target start end mid mean new raw abs absolute rel relative lab "
    "exp experiment run x "
    "kaic kaia kaib wt interval series adj decimal post after since"
)
_OTHER_SPAN = re.compile(
    r"\b(weeks|(one|a|1) week|daily|first (half )?hour|half an hour)\b"
    r"|\btime ?[(\[](?!h|[zc]t)[a-z']{1,3}[)\]]"
    r"|\b(first|over|for the|within) \d+ ?(min|sec)|\d[ -]?(min|sec)\w* (kinetics|time|course|series|assay)"
)
_SHORT_TIME = re.compile(
    r"(every )?(\d+)[ -]?(?:min|minutes?|s|sec|seconds?)\b(?! (?:pre|on ice|boil|expos))"
)


def guess_hours(sheet: Sheet, block: Candidate) -> pd.Series:
    """States the columns of time, and returns the hours as written.

    It also sets `block.scale`: elapsed, colon (a clock or a duration), clock, cycle (ZT or CT), or dated.
    """
    column = block.single["hours"]
    if sheet.options.interval:
        return pd.Series(column.values())
    column.units = block.single.get("unit")
    starts = {cell: "0" for cell in column.cells if english(cell) in _START and not is_clock(sheet, column)}
    column.state(fill=_is_merged(column), rename=starts)
    parsed = parsed_times(sheet, column)
    if parsed is None:
        _check_times_of_day(column)
        block.scale = "dated"
        block.single.pop("day", None)
        return pd.Series(cell_hours(column))
    kinds = {time.kind for time in parsed if time}
    units: list[float | None] = [1.0] * len(parsed)
    if kinds & set(UNITLESS):
        units = units_of(sheet, block)
        column.state(unit=unit_name(column, units[0]), thousands=_thousands(block, column, units))
    for section, unit in zip(block.sections, units, strict=True):
        section.part.unit = unit_name(column, unit) if (unit or 1) != (units[0] or 1) else ""
    hours = cell_hours(column, [section.part.unit or column.field.unit for section in block.sections])
    if not sheet.options.time_unit:
        check_cells(column, parsed, units, hours)
    if None in units:
        sheet.say(
            f"{column.name!r} names no unit, so it is taken as {'h:mm' if 'colon' in kinds else 'hours'}"
        )
        if kinds <= {"bare", "prefixed"} or (kinds == {"colon"} and np.nanmax(hours) > 24):
            check_hours(sheet, column, hours, prefixed="prefixed" in kinds)
    if added := block.single.get("sixtieths"):
        added.state(role="added time", unit=unit_name(added, times.time_unit(added.heading)))
        hours += cell_hours(added)
    block.scale = _scale(sheet, column, kinds, hours, converted=bool(set(units) - {None, 1}))
    return pd.Series(with_days(sheet, block, hours))


def _scale(sheet: Sheet, column: Column, kinds: set[str], hours: np.ndarray, *, converted: bool) -> str:
    if kinds & {"dated", "weekday"}:
        return "dated"
    if np.nanmax(hours, initial=0) > 24 or converted or sheet.options.time_unit == "h":
        return "elapsed"
    if is_clock(sheet, column) or "clock" in kinds:
        return "clock"
    if words(column.heading) == ["hour"] and may_be_of_day(hours):
        return "colon"
    said = times.is_cycle_heading(column.heading) or sheet.note(r"\b[zc]t\b(?! ?\d)")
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
    clock = re.search(r"\d[:h]\d\d|_\d{4}\b|(?i:\d ?[ap]m)", " ".join(column.texts()))
    if column.field.unit == "date" and not clock:
        raise no_time(column, 0)


def _thousands(block: Candidate, column: Column, units: list[float | None]) -> str:
    """The decimal mark of the other columns, or a whole time past 100, tells 1,440 minutes from 1.44."""
    cells = (cell for series in block.series for c in series.columns.values() for cell in c.cells[:200])
    decimals = numbers.decimal_mark(cells) or "."
    large = any(cell.isdecimal() and int(cell) >= 100 for cell in column.cells)
    marks = (
        numbers.thousands_mark(c) for c, unit in zip(column.texts(), units, strict=True) if (unit or 1) < 1
    )
    return next((mark for mark in marks if mark and (mark != decimals or large)), "")


def units_of(sheet: Sheet, block: Candidate) -> list[float | None]:
    """For each row: from the option, the heading, the title of its section, or any other note."""
    heading = block.single["hours"].heading
    if settled := TIME_UNITS.get(sheet.options.time_unit or block.single["hours"].field.unit):
        return [settled] * len(block.sections)
    own = heading_unit(heading)
    last = re.search(r"[(\[/]\s*([^\s)\]]+)\s*[)\]]?$", heading) or re.search(r" in (\w+)$", english(heading))
    last = last or re.search(
        r"\b(?:time|timepoint|point|t)[ ,_.]+(?!\w+(?:ed|ing)$)([^\W\d]+)$", english(heading)
    )
    if own is None and last and not says(last[1], _NO_UNITS) and not last[1].isdigit():
        doubt = f"the unit in the heading {heading!r} is not known; give it with {SAY_UNIT}"
        if not _runs_as_hours(block.single["hours"]):
            raise KaiError(doubt)
        sheet.warn(doubt)
    sections = list(dict.fromkeys(block.sections))
    later = {line.text for section in sections[1:] for line in section.lines}
    unit = noted_unit(sheet, [note for note in sheet.notes if note.text not in later], heading, own)
    units = {}
    for section in sections:
        states = any(stated_time_unit(line.text) for line in section.lines)
        units[section] = unit = noted_unit(sheet, section.lines, heading, own if states else unit)
    return [units[section] for section in block.sections]


def _runs_as_hours(column: Column) -> bool:
    """In even parts of a day, for most of a day or longer."""
    distinct = np.unique(numbers.among(column.cells))
    steps = set(np.diff(distinct))
    return len(steps) == 1 and steps <= {1, 2, 3, 4, 6, 8, 12} and distinct[-1] >= 18


def check_cells(
    column: Column, parsed: list[times.Time | None], units: list[float | None], hours: np.ndarray
) -> None:
    """Bare numbers among times that have units, and minutes and seconds that a spreadsheet has mistaken."""
    with_minutes = any(
        time and time.kind == "hours" and says(cell, "min minutes m s sec d day days")
        for cell, time in zip(column.cells, parsed, strict=True)
    )
    colons = ":" in column.heading and times.time_unit(column.heading)
    for position, (time, unit) in enumerate(zip(parsed, units, strict=True)):
        bare = time.value if time and time.kind == "bare" else 0
        if bare and ((unit is None and with_minutes) or (colons and bare % 1)):
            raise KaiError(f"{column.where(position)}, whose unit is open; give it with {SAY_UNIT}")
    whole_minutes = np.allclose(hours * 60, np.round(hours * 60), equal_nan=True)
    with_seconds = {time.kind for time in parsed if time} == {"h:m:s"}
    mistaken = times.time_unit(column.heading) == 1 / 60 and with_seconds and whole_minutes
    if mistaken and (colons or np.nanmax(hours) > 24) and np.nanmax(hours) >= 2:
        raise KaiError(
            f"{column.where(int(np.nanargmax(hours)))}: the spreadsheet took minutes and seconds for "
            'hours and minutes. Type them as 0:02:30, or keep them as hours with time_unit="h" (or '
            "--time-unit)"
        )


def check_hours(sheet: Sheet, column: Column, hours: np.ndarray, *, prefixed: bool) -> None:
    """Numbers without any unit are hours, unless they run as minutes or lanes do and words may say so."""
    heading, distinct = column.heading, np.unique(hours[np.isfinite(hours)])
    if len(distinct) < 3:
        return
    steps, last = np.diff(distinct), distinct[-1]
    if (steps == 1).all() and distinct[0] <= 1 and (prefixed or says(heading, "timepoint point")):
        doubt = f"{heading!r} counts 1, 2, 3, which may number the samples; if they are hours, say {SAY_UNIT}"
        if prefixed or "#" in heading or says(heading, "number nr non"):
            raise KaiError(doubt)
        sheet.warn(doubt)
    halves = distinct * 48
    if last < 5 and np.allclose(halves, halves.round(), atol=0.01) and (distinct * 1000 % 1 > 1e-6).any():
        sheet.warn(f"{heading!r} names no unit, and may hold parts of a day; give it with {SAY_UNIT}")
    in_fives = last >= 20 and (distinct[-3:] % 5 == 0).all()
    widening = in_fives and steps[-1] >= 10 and steps[-1] > steps[0]
    like_minutes = widening or (in_fives and last >= 60 and steps[-1] >= 15)
    for note in (note for note in sheet.notes if note.row not in column.rows or note.sheet):
        amounts = _SHORT_TIME.findall(english(note.text))
        spans = any((steps == float(n)).all() if every else float(n) == last >= 10 for every, n in amounts)
        spans = spans or bool(_OTHER_SPAN.search(english(note.text)))
        unread = any(not word.isascii() for word in words(note.text))
        if spans or (in_fives and unread) or (like_minutes and last >= 60):
            raise KaiError(f"{sheet.quote(note)}, and {heading!r} names no unit; give it with {SAY_UNIT}")
    doubt = f"{heading!r} names no unit, and runs to {last:g} as minutes would; give it with {SAY_UNIT}"
    strange = set(words(heading)) - set(_NO_UNITS.split())
    if (in_fives and len(strange) == 1) or (like_minutes and last > 240):
        raise KaiError(doubt)
    if (like_minutes and last >= 45) or (last > 500 and last / len(distinct) >= 15):
        sheet.warn(doubt)


def with_days(sheet: Sheet, block: Candidate, hours: np.ndarray) -> np.ndarray:
    """Gives such a column the role `day`, and adds it to the hours."""
    column, chosen = block.single.pop("day", None), "day" in sheet.options.columns
    if column is None and block.scale not in ("elapsed", "dated") and not chosen:
        column = next((other for other in block.unused() if _holds_days(other, hours)), None)
    if column is None or block.scale == "dated" or np.nanmax(hours, initial=0) > 24:
        return hours
    if (column.values() % 1 > 0).any():  # the same times, in days
        return hours
    if not chosen and len(set(column.cells)) > 1:
        check_word_for_day(column, [other.heading for other in block.columns])
    days = pd.Series(day_numbers(column, sheet.calendar))
    if days.nunique() == 1:
        return hours
    days, dated = days[: len(hours)], times.is_date(column.cells[0])
    if block.scale == "elapsed" and not chosen:
        names = pd.Series(filled_down(block.names[0].cells)) if block.names else pd.Series("", days.index)
        if not _are_hours_of_the_day(block, column, pd.Series(hours), days, names, dated=dated):
            return hours
    column.state(role="day")
    block.single["day"], block.scale = column, "dated" if block.scale in ("clock", "colon") else "elapsed"
    return hours + 24 * days.to_numpy()


def _holds_days(column: Column, hours: np.ndarray) -> bool:
    """Under any heading, if the column moves on wherever the clock steps back."""
    cells = filled_down(column.cells)
    if says(column.heading, "gel blot scan scanned imaged analysis analyzed analysed quantified prep"):
        return False
    counted = says(column.heading, "day days") and all(map(str.isdecimal, cells))
    named = all(
        times.is_date(cell) or times.weekday(cell) is not None or re.fullmatch(r"day ?\d+", english(cell))
        for cell in set(cells)
    )
    return (counted or named) and all(cells[i] != cells[i + 1] for i in np.flatnonzero(np.diff(hours) < 0))


def _are_hours_of_the_day(
    block: Candidate, column: Column, hours: pd.Series, days: pd.Series, names: pd.Series, *, dated: bool
) -> bool:
    """Rather than hours since the start, beside the day that they fell on, or the day of each experiment."""
    if days.groupby(names).nunique().max() == 1:
        return False
    own = days - days.groupby(names).transform("min")
    starts = 24 * own - hours  # the earliest hour of the first day at which the reaction may have begun
    if (starts.groupby(names).agg(np.ptp) < 24).all():
        return False
    spans = hours.groupby(days).agg(["min", "max"])
    consecutive = bool((np.diff(spans.index) == 1).all())
    heading = block.single["hours"].heading
    of_day = words(heading) in (["hour"], ["h"]) or says(column.heading, "cycle after since")
    of_day = of_day or says(heading, "day")
    whole_days = (spans["max"] - spans["min"] >= 24).any()
    if dated and not (consecutive and of_day):
        if not consecutive and "replicate" not in block.single and hours.duplicated().any():
            block.single["replicate"] = column
        return False
    if whole_days or (not of_day and spans["max"].max() <= 8):
        raise KaiError(
            f"{column.name!r} may count the days of one reaction, or name repeats of it; say which with "
            f'{settle("day", column.name)}, or with "replicate" in place of "day"'
        )
    return True
