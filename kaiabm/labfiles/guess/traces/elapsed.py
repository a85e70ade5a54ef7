"""Which line gives the times of traces, in which unit, and whether they wrap."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from ....errors import KaiError
from ...column import SAY_CLOCK, Column, option
from ...reader.hours import UNITLESS, cell_hours, day_numbers, step_back
from ...wording import numbers, times
from ...wording.words import english, says
from ..sheet import Sheet
from ..spelling import (
    TIME_UNITS,
    check_word_for_day,
    counts,
    heading_unit,
    is_clock,
    noted_unit,
    parsed_times,
    unit_name,
)

_ASK = option("time_unit", "h", "min", "s", "d")


class Times(NamedTuple):
    lines: list[Column]  # the time, and its day if another line has that
    hours: np.ndarray  # as written
    may_wrap: bool


def guess_times(sheet: Sheet, lines: list[Column], thousands: str | None) -> Times:
    """From the one line of times, or the best of several that stand side by side."""
    found, errors = [], []
    for own in _with_days(lines):
        try:
            found.append(_read(sheet, own, thousands))
        except KaiError as error:
            errors.append(error)
    distinct = [len(np.unique(one.hours)) for one in found]
    if not found or (errors and max(distinct) < max(len(set(line.cells)) for line in lines) / 2):
        raise errors[0]
    fine = [one for one, count in zip(found, distinct, strict=True) if count >= 0.9 * max(distinct)]
    best = min(fine, key=_rank)
    for other in fine:
        if np.nanmax(np.abs((np.diff(other.hours - best.hours) + 12) % 24 - 12), initial=0) > 1:
            doubt = f"{other.lines[0].name!r} and {best.lines[0].name!r} give different times"
            if _rank(other) == _rank(best):
                raise KaiError(f'{doubt}. In a layout, give one the role "hours", and the other "ignore"')
            sheet.warn(f"{doubt}; the second is used")
    for line in (line for line in lines if line not in best.lines):
        line.state(role="ignore")
    return best


def _rank(found: Times) -> tuple[bool, bool]:
    """Times since the start go before clock times, and actual before planned."""
    return found.lines[0].field.from_first, not says(found.lines[0].heading, "actual real")


def _with_days(lines: list[Column]) -> list[list[Column]]:
    """A line of dates or days, and the times of day beside it, count as one."""
    for pair in itertools.pairwise(lines):
        for days, rest in (pair, pair[::-1]):
            parsed = [time.value for time in map(times.parse, rest.cells) if time]
            if len(set(days.cells)) > len(days.cells) / 2 or not parsed or max(parsed) > 24:
                continue
            dated = times.is_date(days.cells[0]) and ":" in rest.cells[0]
            if dated or (
                english(days.heading) in ("day", "days") and times.time_unit(rest.heading) in (1, None)
            ):
                check_word_for_day(days, [rest.heading])
                return [*([line] for line in lines if line not in pair), [rest, days]]
    return [[line] for line in lines]


def _read(sheet: Sheet, lines: list[Column], thousands: str | None) -> Times:
    line, *days = lines
    line.state(thousands=thousands if any(map(numbers.may_be_thousands, line.cells)) and thousands else "")
    parsed = parsed_times(sheet, line)
    if parsed is None:
        line.state(from_first=True)
        return Times([line], cell_hours(line), may_wrap=False)
    kinds = {time.kind for time in parsed if time}
    if any(time and time.kind in UNITLESS and time.value for time in parsed):
        unit = 1.0 if days else _unit(sheet, line)
        if unit or kinds <= set(UNITLESS) or kinds == {"colon", "h:m:s"}:  # or else the reader refuses
            line.state(unit=unit_name(line, unit))
        if unit is None and "h:m:s" not in kinds:
            _check_hours(sheet, line, cell_hours(line))
        for position, cell in enumerate(line.cells if thousands is None and (unit or 1) < 1 else ()):
            if mark := numbers.may_be_thousands(cell):
                raise KaiError(
                    f"cell {line.address(position)} has {cell!r}, where {mark!r} may mark decimals or "
                    "thousands; write the times without it"
                )
    hours = cell_hours(line)
    for day in days:
        day.state(role="day")
        hours += 24 * day_numbers(day)
    clock = "clock" in kinds or is_clock(sheet, line)
    line.state(from_first=clock or bool(days or kinds & {"dated", "weekday"}))
    cyclic = clock or bool(kinds & {"colon", "h:m:s", "cycle"}) or times.is_cycle_heading(line.heading)
    return Times(lines, hours, cyclic and not days and bool(np.nanmax(hours, initial=0) <= 24))


def _unit(sheet: Sheet, line: Column) -> float | None:
    """Hours per unit, from the option, the cells, the heading or a note."""
    if settled := TIME_UNITS.get(sheet.options.time_unit or line.field.unit):
        return settled
    own = heading_unit(line.heading)
    if own is None and re.search(r"[(\[/].*[^\W\d]|\bin \w+$", english(line.heading)):
        raise KaiError(f"the unit in the heading {line.heading!r} is not known; give it with {_ASK}")
    return noted_unit(sheet, sheet.notes, line.heading, own)


def _check_hours(sheet: Sheet, line: Column, values: np.ndarray) -> None:
    """Times with no unit are hours, as in BioDare2, unless they would suit a clock's record in another."""
    distinct = np.unique(values[np.isfinite(values)])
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
            f"{line.name!r} counts 1, 2, 3 and is taken as hours; if it only numbers the samples, give the "
            "hours between them with interval= (or --interval)"
        )
    sheet.say(f"{line.name!r} names no unit, so the times are taken as hours")


def guess_order(sheet: Sheet, found: Times, samples: np.ndarray) -> None:
    """Of the `samples` of one trace. Time may run backwards only where it wraps, or throughout."""
    line, steps = found.lines[0], np.diff(found.hours[samples])
    if back := step_back(found.hours[samples]):
        nights = steps[steps < 0] + 24
        in_step = nights.min() >= 0 and nights.max() <= 1.5 * steps.max()
        if not (found.may_wrap and (in_step or sheet.options.time_unit == "clock")):
            clock = f"; if it passes midnight there, say {SAY_CLOCK}" if found.may_wrap else ""
            raise KaiError(
                f"time runs backwards in cell {line.address(samples[back])}. Correct it, sort the samples, "
                f"or give a second record a header of its own{clock}"
            )
        line.state(order="wraps at 24")
