"""The unit of times that are bare numbers, and when it is in doubt."""

import re

import numpy as np

from ....errors import KaiError
from ...column import Column, option
from ...wording import numbers, times
from ...wording.words import english, says, words
from .. import notes as noted
from ..sheet import Sheet, Text
from ..spelling import TIME_UNITS, heading_unit
from .roles import Plan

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
_FIX = option("time_unit", "h", "min")


def units_of(sheet: Sheet, plan: Plan, notes: list[Text]) -> list[float | None]:
    """For each row: from the option, the heading, the title of its section, or any other note."""
    heading = plan.single["hours"].heading
    if settled := TIME_UNITS.get(sheet.options.time_unit or plan.single["hours"].field.unit):
        return [settled] * len(plan.block.sections)
    own = heading_unit(heading)
    last = re.search(r"[(\[/]\s*([^\s)\]]+)\s*[)\]]?$", heading) or re.search(r" in (\w+)$", english(heading))
    last = last or re.search(
        r"\b(?:time|timepoint|point|t)[ ,_.]+(?!\w+(?:ed|ing)$)([^\W\d]+)$", english(heading)
    )
    if own is None and last and not says(last[1], _NO_UNITS) and not last[1].isdigit():
        doubt = f"the unit in the heading {heading!r} is not known; give it with {_FIX}"
        if not _runs_as_hours(plan.single["hours"]):
            raise KaiError(doubt)
        sheet.warn(doubt)
    sections = list(dict.fromkeys(plan.block.sections))
    later = {line.text for section in sections[1:] for line in section.lines}
    unit = noted.time_unit(sheet, [note for note in notes if note.text not in later], heading, own)
    units = {}
    for section in sections:
        states = any(noted.stated_time_unit(line.text) for line in section.lines)
        units[section] = unit = noted.time_unit(sheet, section.lines, heading, own if states else unit)
    return [units[section] for section in plan.block.sections]


def _runs_as_hours(column: Column) -> bool:
    """In even sections of a day, for most of a day or longer."""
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
            raise KaiError(f"{column.where(position)}, whose unit is open; give it with {_FIX}")
    whole_minutes = np.allclose(hours * 60, np.round(hours * 60), equal_nan=True)
    mistaken = (
        times.time_unit(column.heading) == 1 / 60
        and {time.kind for time in parsed if time} == {"h:m:s"}
        and whole_minutes
    )
    if mistaken and (colons or np.nanmax(hours) > 24) and np.nanmax(hours) >= 2:
        raise KaiError(
            f"{column.where(int(np.nanargmax(hours)))}: the spreadsheet took minutes and seconds for "
            'hours and minutes. Type them as 0:02:30, or keep them as hours with time_unit="h" (or '
            "--time-unit)"
        )


def check_hours(
    sheet: Sheet, column: Column, hours: np.ndarray, notes: list[Text], *, prefixed: bool
) -> None:
    """Numbers without any unit are hours, unless they run as minutes or lanes do and words may say so."""
    distinct = np.unique(hours[np.isfinite(hours)])
    if len(distinct) < 3:
        return
    steps, last = np.diff(distinct), distinct[-1]
    if (steps == 1).all() and distinct[0] <= 1 and (prefixed or says(column.heading, "timepoint point")):
        doubt = (
            f"{column.heading!r} counts 1, 2, 3, which may number the samples; if they are hours, say {_FIX}"
        )
        if prefixed or "#" in column.heading or says(column.heading, "number nr non"):
            raise KaiError(doubt)
        sheet.warn(doubt)
    halves = distinct * 48
    if last < 5 and np.allclose(halves, halves.round(), atol=0.01) and (distinct * 1000 % 1 > 1e-6).any():
        sheet.warn(f"{column.heading!r} names no unit, and may hold sections of a day; give it with {_FIX}")
    in_fives = last >= 20 and (distinct[-3:] % 5 == 0).all()
    widening = in_fives and steps[-1] >= 10 and steps[-1] > steps[0]
    like_minutes = widening or (in_fives and last >= 60 and steps[-1] >= 15)
    for note in (note for note in notes if note.row not in column.rows or note.sheet):
        amounts = _SHORT_TIME.findall(english(note.text))
        spans = any((steps == float(n)).all() if every else float(n) == last >= 10 for every, n in amounts)
        spans = spans or bool(_OTHER_SPAN.search(english(note.text)))
        unread = any(not word.isascii() for word in words(note.text))
        if spans or (in_fives and unread) or (like_minutes and last >= 60):
            raise KaiError(f"{sheet.quote(note)}, and {column.heading!r} names no unit; give it with {_FIX}")
    doubt = f"{column.heading!r} names no unit, and runs to {last:g} as minutes would; give it with {_FIX}"
    strange = set(words(column.heading)) - set(_NO_UNITS.split())
    if (in_fives and len(strange) == 1) or (like_minutes and last > 240):
        raise KaiError(doubt)
    if (like_minutes and last >= 45) or (last > 500 and last / len(distinct) >= 15):
        sheet.warn(doubt)
