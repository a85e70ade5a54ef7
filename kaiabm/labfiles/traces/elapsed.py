"""The times of traces, as hours."""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import KaiError
from ...support import checks
from ..columns import notes as noted
from ..sheet import Sheet, Text, option
from ..values.time_units import TIME_UNITS
from ..wording import numbers, times
from ..wording.words import english, says
from .digits import in_doubt, plain
from .lines import Line, counts

_ASK = option("time_unit", "h", "min", "s", "d")


class Times(NamedTuple):
    line: Line
    hours: np.ndarray  # NaN where a cell is blank
    how: str
    wraps: bool = False  # whether they may start anew at 24 h
    from_first: bool = False  # whether they tell the time of day, so that the first sample is hour 0


def read_times(sheet: Sheet, lines: list[Line], notes: list[Text], marks: set[str]) -> Times:
    """From the one line of times, or the best of several that stand side by side."""
    found, errors = [], []
    for line in _joined(lines):
        try:
            found.append(_read(sheet, line, notes, marks))
        except KaiError as error:
            errors.append(error)
    distinct = [len(np.unique(one.hours)) for one in found]
    if not found or (errors and max(distinct) < max(len(set(line.cells)) for line in lines) / 2):
        raise errors[0]
    # Of times as fine as each other, those since the start go before clock times, actual before planned.
    fine = [one for one, count in zip(found, distinct, strict=True) if count >= 0.9 * max(distinct)]
    best = min(fine, key=lambda one: (one.from_first, not says(one.line.heading, "actual real")))
    for other in fine:
        apart = np.nanmax(np.abs((np.diff(other.hours - best.hours) + 12) % 24 - 12), initial=0)
        if apart > 1:
            sheet.warn(f"{other.line.name!r} and {best.line.name!r} give different times; the second is used")
    return best


def _joined(lines: list[Line]) -> list[Line]:
    """A line of dates or days, and the times of day beside it, count as one."""
    for days, rest in itertools.pairwise(lines):
        parsed = [time.value for time in map(times.parse, rest.cells) if time]
        if len(set(days.cells)) > len(days.cells) / 2 or not parsed or max(parsed) > 24:
            continue
        dated = times.is_date(days.cells[0]) and ":" in rest.cells[0]
        if dated or (english(days.heading) in ("day", "days") and times.time_unit(rest.heading) in (1, None)):
            cells, day = [], ""
            for written, cell in zip(days.cells, rest.cells, strict=True):
                day = written.removesuffix(" 00:00:00") or day
                cells.append(f"{'' if dated or not day.isdecimal() else 'day '}{day} {cell}" if cell else "")
            both = replace(rest, heading=f"{days.heading} and {rest.heading}", cells=cells)
            return [*(line for line in lines if line not in (days, rest)), both]
    return lines


def _read(sheet: Sheet, line: Line, notes: list[Text], marks: set[str]) -> Times:
    written = [number for number, cell in enumerate(line.cells) if not numbers.is_blank(cell)]
    hours = np.full(len(line.cells), np.nan)
    dated = any(times.is_date(line.cells[number]) for number in written[:3])
    for number in written:
        if not (times.is_date if dated else times.parse)(line.cells[number]):
            raise _no_time(line, number)
    if dated:
        stamps = times.stamps([line.cells[number] for number in written])
        if stamps is None:
            raise _no_time(line, next((i for i in written if not times.stamps([line.cells[i]])), written[0]))
        hours[written] = stamps
        return Times(line, hours, "counted from the first sample", from_first=True)

    cells = plain(line, marks)
    parsed = [time for number in written if (time := times.parse(cells[number]))]
    kinds = {time.kind for time in parsed}
    unitless = np.array([time.kind in ("bare", "prefixed", "colon") for time in parsed], dtype=bool)
    values = np.array([time.value for time in parsed])
    unit, how = 1.0, "in the units of its cells"
    if values[unitless].any():
        stated = _unit(sheet, line, notes)
        if (stated is None and not unitless.all()) or ("colon" in kinds and stated not in (None, 1, 1 / 60)):
            bare = written[int(np.flatnonzero(unitless & (values != 0))[0])]
            raise KaiError(
                f"cell {line.address(bare)} has {checks.shown(line.cells[bare])}, whose unit is open; "
                "write all the times in one way"
            )
        if stated is None:
            _check_hours(sheet, line, values)
        unit = stated or 1.0
        for mark in ",." if unit < 1 else "":
            if (odd := in_doubt(line, marks, mark)) is not None:
                raise KaiError(
                    f"cell {line.address(odd)} has {line.cells[odd]!r}, where {mark!r} may mark decimals or "
                    "thousands; write the times without it"
                )
        how = "taken as hours" if stated is None else f"in {times.UNIT_NAMES.get(unit, 'milliseconds')}"
    hours[written] = np.where(unitless, values * unit, values)
    clock = "clock" in kinds or times.is_clock_heading(line.heading) or sheet.options.time_unit == "clock"
    cyclic = clock or bool(kinds & {"colon", "h:m:s", "cycle"}) or times.is_cycle_heading(line.heading)
    if "weekday" in kinds:
        raise KaiError(f"{line.name!r} gives days of the week; give dates, or hours since the start")
    from_first = clock or "dated" in kinds
    return Times(line, hours.round(10), how, cyclic and np.nanmax(hours) <= 24, from_first)


def _no_time(line: Line, number: int) -> KaiError:
    fix = (
        ""
        if line.across
        else f", or leave the row out with skip_rows=[{line.positions[number] + 1}] (or --skip-rows)"
    )
    return KaiError(
        f"cell {line.address(number)} has {checks.shown(line.cells[number])} among the times; correct it{fix}"
    )


def _unit(sheet: Sheet, line: Line, notes: list[Text]) -> float | None:
    """Hours per unit, from the option, the heading or a note."""
    heading = line.heading
    if sheet.options.time_unit:
        return TIME_UNITS[sheet.options.time_unit]
    if says(heading, "ms msec milliseconds"):
        return 1e-3 / 3600
    own = times.time_unit(heading)
    if own is None and (times.is_clock_heading(heading) or times.is_cycle_heading(heading)):
        own = 1.0
    if own is None and re.search(r"[(\[/].*[^\W\d]|\bin \w+$", english(heading)):
        raise KaiError(f"the unit in the heading {heading!r} is not known; give it with {_ASK}")
    return noted.time_unit(sheet, notes, heading, own)


def _check_hours(sheet: Sheet, line: Line, values: np.ndarray) -> None:
    """Times with no unit are hours, as in BioDare2, unless they would suit a clock's record in another."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return
    span, step = np.ptp(distinct), float(np.median(np.diff(distinct)))
    clock = ":" in line.cells[1] and span <= 24
    smaller = span > 500 or (step >= 5 and step not in (6, 8))
    larger = not clock and ((step < 0.05 and span < 60) or (step <= 0.2 and span < 20))
    if smaller or larger:
        raise KaiError(
            f"{line.name!r} names no unit of time, and its steps of {step:.3g} up to {distinct[-1]:.6g} "
            f"could be {'minutes or seconds' if smaller else 'days'}; give the unit with {_ASK}"
        )
    if counts(line.cells) and not says(line.heading, "time"):
        sheet.warn(
            f"{line.name!r} counts 1, 2, 3 and is taken as hours; if it only numbers the samples, replace it "
            "with their times"
        )


def in_order(sheet: Sheet, found: Times, samples: np.ndarray) -> np.ndarray:
    """The hours of the `samples` of one trace. Time may not run backwards, unless it does so throughout."""
    hours, line = found.hours[samples], found.line
    steps = np.diff(hours)
    back = steps < 0
    if back.any() and (steps > 0).any():
        in_step = (steps[back] + 24 <= 1.5 * steps.max()) & (steps[back] + 24 >= 0)
        if not (found.wraps and (in_step.all() or sheet.options.time_unit == "clock")):
            clock = (
                f"; if it passes midnight there, say {option('time_unit', 'clock')}" if found.wraps else ""
            )
            raise KaiError(
                f"time runs backwards in cell {line.address(samples[back.argmax() + 1])}. Correct it, "
                f"sort the samples, or give a second record a header of its own{clock}"
            )
        sheet.say("times that pass 24 h or midnight are counted on")
        hours = hours + 24 * np.append(0, np.cumsum(back))
    if (same := np.diff(hours) == 0).any():
        sheet.warn(
            f"{line.name!r} repeats a time, first in cell {line.address(samples[same.argmax() + 1])}; "
            "the readings count as replicates of one trace"
        )
    return hours
