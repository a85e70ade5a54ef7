"""How a column of times is spelled, by its cells, its heading and the notes. For gels and traces alike."""

import re
from collections.abc import Iterable

import numpy as np

from ...errors import KaiError
from ..column import SAY_UNIT, Column
from ..layout import HOURS_PER
from ..reader.hours import no_time
from ..wording import numbers, times
from ..wording.words import english, folded, says
from .sheet import Sheet, Text

TIME_UNITS = HOURS_PER | {"clock": 1.0}  # what time_unit= takes
_SERIAL_DATES = (36526, 73050)  # how a spreadsheet stores the years 2000 to 2099
_ALSO_ENGLISH = {"tag": "German", "dag": "Dutch", "dia": "Spanish", "gun": "Turkish"}  # words for "day"
_LONG_UNITS = "hours|minutes|seconds|days|mm:ss|min:sec?|h+:mm"
_UNITS = rf"{_LONG_UNITS}|hour|h|min|sec|s|std"
_TIME_UNIT = re.compile(
    rf"\b(?:time|timepoint|unit|t|x axis)\b[^\d;]{{0,30}}?"
    rf"(?:\bin|は|\bare|\bis|\bas|[=:(\[/,]) ?\(? ?({_UNITS})\b"
    rf"|\b(?:in|time|against|versus|vs) ({_LONG_UNITS}|min|sec)\b"
    rf"|[(\[] ?({_LONG_UNITS}|min|h|(?<=time .)d) ?[)\]]"
    rf"|^\W*({_LONG_UNITS}|min)(?:\W*$| after| since| post)"
)
_LOOSE_UNIT = re.compile(r"(?<![\d.,])(?<![\d.,][ -])\b(minutes|seconds|days|min(?![ ,/&]+(and )?max)|sec)\b")


def parsed_times(sheet: Sheet, column: Column) -> list[times.Time | None] | None:
    """Gives the column the role `hours`. Returns None for dates, whose unit is then settled."""
    column.refuse_formulas()
    column.state(role="hours")
    cells = column.texts()
    filled = list(filter(None, cells))
    if any(map(times.is_date, filled)) or _are_date_numbers(sheet, column, cells):
        column.state(unit="date number" if numbers.is_number(filled[0]) else "date")
        return None
    dashed = [re.fullmatch(r"([a-zA-Z]+)-([\d.]+\D*)", cell) for cell in filled]
    if _is_dotted(sheet, column, filled):
        column.state(unit="h.mm")
    elif len(dashed) > 1 and all(dashed):  # ZT-04 is not negative
        column.state(rename=column.field.rename | {cell: cell.replace("-", "", 1) for cell in filled})
    cells = column.texts()
    parsed = list(map(times.parse, cells))
    for position in (i for i, time in enumerate(parsed) if not time and not numbers.is_blank(cells[i])):
        raise no_time(column, position)
    if not sheet.options.time_unit and _starts_in_minutes([time for time in parsed if time]):
        column.state(unit="min")
    return parsed


def unit_name(column: Column, hours_per_unit: float | None) -> str:
    """As a layout spells it."""
    name = next(name for name, hours in HOURS_PER.items() if hours == (hours_per_unit or 1))
    return {"h": "h.mm", "min": "min.ss"}.get(name, name) if "." in column.field.unit else name


def is_clock(sheet: Sheet, column: Column) -> bool:
    return times.is_clock_heading(column.heading) or sheet.options.time_unit == "clock"


def heading_unit(heading: str) -> float | None:
    """Hours per unit. The clock, ZT and CT are in hours."""
    of_day = times.is_clock_heading(heading) or times.is_cycle_heading(heading)
    return times.time_unit(heading) or (1.0 if of_day else None)


def stated_time_unit(text: str) -> float | None:
    """Hours per unit, if the text says what the times are in."""
    found = _TIME_UNIT.search(english(text).replace("_", " "))
    of_times = found and re.match(r"time(point)? (in|are|is)\b", found[0]) and not says(text, "exposure half")
    if not found or (says(text, "exposure half period rate") and not of_times):
        return None
    return times.time_unit(next(filter(None, found.groups())))


def noted_unit(sheet: Sheet, notes: list[Text], heading: str, own: float | None) -> float | None:
    """The unit of times whose heading gives the unit `own`, or none."""
    unit, source = own, f"the heading is {heading!r}"
    for note in notes:
        stated = stated_time_unit(note.text)
        if stated and unit and stated != unit:
            raise KaiError(f"{sheet.quote(note)}, but {source}; say which unit holds with {SAY_UNIT}")
        if stated and not unit:
            unit, source = stated, sheet.quote(note)
            sheet.rely_on(note, f"so the times are {times.UNIT_NAMES[stated]}")
    for note in notes if unit is None else ():
        if _LOOSE_UNIT.search(english(note.text)):
            raise KaiError(f"{sheet.quote(note)}, and {heading!r} names no unit; give it with {SAY_UNIT}")
    return unit


def counts(cells: list[str]) -> bool:
    """Whether the cells run 1, 2, 3 or 0, 1, 2."""
    first = 0 if cells[:1] == ["0"] else 1
    return len(cells) > 1 and all(cell == str(number) for number, cell in enumerate(cells, first))


def is_counter(heading: str) -> bool:
    named = r"(cycles?|zyklus|frames?|image|read|reading|scan|slice|measurement)\W*(nr|no|non|number)?\W*"
    return re.fullmatch(rf"{named}|n[ro]\.?|#|index|unnamed: 0", english(heading)) is not None


def check_word_for_day(day: Column, headings: Iterable[str]) -> None:
    """Among English headings, Tag may be German for a day, or English for a label."""
    said = re.findall("[a-z]{3,}", folded(" ".join(set(headings) - {day.heading})))
    foreign = any(english(word)[0] != word[0] for word in said)
    plain = not {"time", "hour", "hours", "phosphorylated", "clock", "sample", "well"}.isdisjoint(said)
    language = _ALSO_ENGLISH.get(next(iter(re.findall("[a-z]+", day.heading.lower())), ""))
    if language and plain and not foreign:
        raise KaiError(
            f"{day.name!r} may be {language} for the day, or a label like the English headings beside it. "
            f'In a layout, give {day.place} the role "day", or else "reaction" (for traces, "label")'
        )


def _are_date_numbers(sheet: Sheet, column: Column, cells: list[str]) -> bool:
    """Dates that have lost their format."""
    if sheet.options.time_unit or times.time_unit(column.heading) or not all(map(numbers.is_number, cells)):
        return False
    days = list(map(numbers.value, cells))
    return _SERIAL_DATES[0] <= min(days) <= max(days) <= min(_SERIAL_DATES[1], min(days) + 60)


def _is_dotted(sheet: Sheet, column: Column, filled: list[str]) -> bool:
    """Whether 9.30 or 0930 stand for 9:30. Times that begin at 00 may be minutes."""
    if is_clock(sheet, column) or re.search(r"h\.?mm|(mm|min)\.s(s|ec)", english(column.heading)):
        return all(re.fullmatch(r"\d\d?[.,]?[0-5]\d", cell) for cell in filled)
    padded = any(re.match(r"0[1-9]", cell) for cell in filled) and not filled[0].startswith("00")
    unitless = not (sheet.options.time_unit or times.time_unit(column.heading))
    return padded and unitless and all(re.fullmatch(r"([01]\d|2[0-4])[.,]?[0-5]\d", cell) for cell in filled)


def _starts_in_minutes(parsed: list[times.Time]) -> bool:
    """Instruments write 30:00 and then 1:00:00. Spreadsheets write 20:00 and then 24:00:00."""
    short = np.array([time.value for time in parsed if time.kind == "colon"])
    long = [time.value for time in parsed if time.kind == "h:m:s"]
    if not (len(short) and long and parsed[0].kind == "colon" and 1 <= long[0] < min(short.max(), 2)):
        return False
    return bool(short.max() < 60 and min(long) >= 1)
