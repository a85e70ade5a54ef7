"""Times as people type them: with units, as clock readings, or as dates."""

import datetime
import functools
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import KaiError
from . import numbers
from .words import english, says

HOURS_PER_UNIT = {
    **dict.fromkeys(("h", "hour", "hours", "std"), 1.0),
    **dict.fromkeys(("m", "min", "minute", "minutes", "'", "′"), 1 / 60),
    **dict.fromkeys(("s", "sec", "second", "seconds", "''", '"', "′′"), 1 / 3600),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
UNIT_NAMES = {1.0: "hours", 1 / 60: "minutes", 1 / 3600: "seconds", 24.0: "days"}
_UNIT = "|".join(sorted(HOURS_PER_UNIT, key=len, reverse=True))
_AMOUNT = re.compile(rf"(\d+(?:[.,]\d+)?) ?({_UNIT})(?![a-z])\.?,? ?")
_CLOCK = re.compile(r"(\d+)(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?|h|hours|clock)?")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = re.compile(rf"(?:(?:day|d) ?(\d+)|({'|'.join(_WEEKDAYS)})[a-z]*\.?)[ ,_-]+(?=.)")
_PREFIX = re.compile(r"(zt|ct|ll|dd|tp|t|time|hour|h)[ _=:]*(?=-?\d)")
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d[ -][a-z]{3,9}[ ,-]+\d|^[a-z]{3,9} \d+,? \d{4}|^\d+/\d+ "
)
_IN_NAME = re.compile(
    r"(?i)(?<![a-z\d.])(?:[zc]t ?\d+(?:\.\d+)?|t?\d+(?:\.\d+)? ?(?:h|hrs?|hours?|min))(?![a-z\d])"
)


class Time(NamedTuple):
    value: float
    # "bare" and "prefixed" numbers and a two-part "colon" take their unit from elsewhere. These are in hours:
    # "hours", "h:m:s", "clock" (with AM or PM), "cycle" (ZT or CT), "dated" (with its day).
    kind: str


def time_unit(heading: str) -> float | None:
    """Hours per unit, if the heading names one. For h:mm or mm:ss it is the unit before the colon."""
    text = english(heading).replace("_", " ")
    if colons := re.search(
        r"\b(hh?|hours?|mm?|min|minutes) ?[:.] ?(mm?|min|minutes|ss?|sec|seconds)\b", text
    ):
        return 1.0 if colons[1].startswith("h") else 1 / 60
    if re.search(r"[(\[] ?(x|×|\*)? ?10\S* ?[a-z]+[)\]]", text):
        raise KaiError(f"the heading {heading!r} scales its unit; give plain hours, minutes or seconds")
    # Not units: "time of day", "since day 1", "after 30 min on ice".
    text = re.sub(rf"\b(of|per|since|after|from|on) (the )?day\b|\bday ?\d+|\d ?({_UNIT})\b|'s\b", " ", text)
    for part in (" ".join(re.findall(r"[(\[](.*?)[)\]]", text)), text):
        units = {HOURS_PER_UNIT[word] for word in re.findall(r"[^\W\d]+|^'$", part) if word in HOURS_PER_UNIT}
        if len(units) > 1:
            raise KaiError(f"the heading {heading!r} names more than one unit of time; keep one")
        if units:
            return units.pop()
    return None


def is_clock_heading(heading: str) -> bool:
    return says(heading, "clock daytime") or bool(re.search(r"of[ _.]?(the )?day", english(heading)))


def is_cycle_heading(heading: str) -> bool:
    return says(heading, "zt ct circadian zeitgeber")


@functools.lru_cache(maxsize=2**16)
def parse(cell: str) -> Time | None:
    if numbers.is_blank(cell) or len(cell) > 40:
        return None
    if (number := numbers.parse(cell)) and not number[1]:
        return Time(number[0], "bare")
    text = english(cell).replace("noon", "12 pm").replace("midnight", "12 am").lstrip("+~")
    if day := _DAY.match(text):
        rest = parse(text[day.end() :])
        days = int(day[1]) if day[1] else _WEEKDAYS.index(day[2])
        return rest and Time(24 * days + rest.value, "dated" if day[1] else "weekday")
    if prefix := _PREFIX.match(text):
        rest = parse(text[prefix.end() :])
        if rest and prefix[1] in ("zt", "ct"):
            return Time(rest.value, "cycle")
        if rest and rest.kind == "bare":
            return Time(rest.value, "prefixed" if prefix[1].startswith("t") else "hours")
        return rest
    if text.startswith("-") and (rest := parse(text[1:])):
        return Time(-rest.value, rest.kind)
    return _clock(re.sub(r"^(\d\d?)\.(\d\d ?(?:[ap]m|clock))$", r"\1:\2", text)) or _duration(text)


def _clock(text: str) -> Time | None:
    clock = _CLOCK.fullmatch(re.sub(r"^(\d+) ?h ?(\d\d)$", r"\1:\2:00", text))
    if not clock or not (clock[2] or clock[4] or text.endswith("clock")):
        return None
    hours = int(clock[1]) + int(clock[2] or 0) / 60 + float((clock[3] or "0").replace(",", ".")) / 3600
    if clock[4]:
        return Time(hours % 12 + (12 if clock[4] == "p" else 0), "clock") if hours < 13 else None
    if text.endswith("clock"):
        return Time(hours, "clock")
    return Time(hours, "h:m:s" if clock[3] or text[-1].isalpha() else "colon")


def _duration(text: str) -> Time | None:
    """Such as 1 h 30 min, or 1 day, 4:00:00."""
    hours, end, last = 0.0, 0, 1e9
    while (amount := _AMOUNT.match(text, end)) and HOURS_PER_UNIT[amount[2]] < last:
        last, end = HOURS_PER_UNIT[amount[2]], amount.end()
        digits = numbers.ungrouped(amount[1]) if last < 1 else amount[1]
        hours += float(digits.replace(",", ".")) * last
    if last == 24 and (rest := _clock(text[end:])):
        return Time(hours + rest.value, "hours")
    return Time(hours, "hours") if end and end == len(text) else None


def is_date(cell: str) -> bool:
    return len(cell) < 45 and _DATE.search(cell.lower()) is not None


def is_time(cell: str) -> bool:
    return parse(cell) is not None or is_date(cell)


def within(name: str) -> str:
    """The time in a sample's name, such as WT_4h; or nothing."""
    if (whole := parse(name)) and whole.kind != "bare":
        return name
    found = _IN_NAME.findall(name)
    return found[0] if len(found) == 1 else ""


def stamps(cells: Sequence[str]) -> list[float] | None:
    """Dates as hours from the first day's midnight. Day and month are read in the order that puts the dates
    closest together: the other order turns a day into a month."""
    from dateutil import parser

    readings = []
    for day_first in (False, True):
        moments = {}
        try:
            for cell in set(cells):
                text = re.sub(r"(?i)\s*uhr$", "", cell)
                swap = day_first and not re.match(r"\d{4}", text)
                with warnings.catch_warnings(action="ignore"):  # about names of time zones
                    moments[cell] = parser.parse(text, default=datetime.datetime(2000, 1, 1), dayfirst=swap)
            start = min(moments.values()).replace(hour=0, minute=0, second=0, microsecond=0)
        except (ValueError, OverflowError, TypeError):
            continue
        readings.append([(moments[cell] - start).total_seconds() / 3600 for cell in cells])
    return min(readings, key=max, default=None)
