"""Times as people type them: with units, as clock readings, or as dates."""

import functools
import re
from typing import NamedTuple

from ...errors import KaiError
from . import numbers
from .words import english, folded, says

HOURS_PER_UNIT = {
    **dict.fromkeys(("h", "hour", "hours", "std"), 1.0),
    **dict.fromkeys(("m", "min", "minute", "minutes", "'", "′"), 1 / 60),
    **dict.fromkeys(("s", "sec", "second", "seconds", "''", '"', "′′"), 1 / 3600),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3 / 3600),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
UNIT_NAMES = {1.0: "hours", 1 / 60: "minutes", 1 / 3600: "seconds", 1e-3 / 3600: "milliseconds", 24.0: "days"}
_UNIT = "|".join(sorted(HOURS_PER_UNIT, key=len, reverse=True))
_AMOUNT = re.compile(rf"(\d+(?:[.,]\d+)?) ?({_UNIT})(?![a-z])\.?,? ?(?:(?:and|und|et|y|e) )?")
_CLOCK = re.compile(
    r"(\d+)(?::([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?|h|hours|clock)?"
)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = re.compile(rf"(?:(?:day|d) ?(\d+)|({'|'.join(WEEKDAYS)})[a-z]*\.?)[ ,_-]+(?=.)")
_PREFIX = re.compile(r"(zt|ct|ll|dd|tp|t|time|hour|h)[ _=:]*(?=[-+]?\d)")
MONTHS = ["jan|ene|gen", "feb|fev", "mar|mrz", "apr|avr|abr", "may|mai|mag", "jun|juin|giu", "jul|juil|lug"]
MONTHS += ["aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic"]
MONTH = rf"(?<![a-z])({'|'.join(MONTHS)})[a-z]{{0,6}}\b\.?"
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|\d\.?[ -]?{MONTH}(?=$|[ ,-]+\d)"
    r"|^(\w+,? )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(r?uary|ch|il|e|y|ust|t|\w*ber)?\.? \d\d?\b"
    r"|^\d\d?/\d\d?( \d|$)|^\d\d?\.\d\d?\.( \d|$)|\d月\d|^20\d{6}[_ t]\d{4}(\d\d)?$"
)
# How a spreadsheet exports a duration of a day or more: as a date in January 1900.
_EPOCH = re.compile(r"(?:1900-01-(\d\d)|0?1/(\d\d?)/1900|(\d\d?)[./]0?1[./]1900|1899-12-3[01])[ t](?=\d)")
_NEXT_DAY = re.compile(r" ?\(?(\+ ?\d ?(d|days?)?|next (day|morning))\)?$")
_BEFORE_UNIT = ("t", "time", "timepoint", "elapsed", "sampling", "sample", "experiment", "incubation")
_IN_NAME = re.compile(
    r"(?i)(?<![a-z\d.])(?:[zc]t ?\d+(?:\.\d+)?|t\d\d?(?=[_. -]r(?:ep)?[a-z_]*\d)"
    r"|t?\d+(?:\.\d+)? ?(?:h|hrs?|hours?|min))(?![a-z\d])"
)


class Time(NamedTuple):
    value: float
    # "bare" and "prefixed" numbers and a two-part "colon" take their unit from elsewhere. These are in hours:
    # "hours", "h:m:s", "clock" (with AM or PM), "cycle" (ZT or CT), "dated" (with its day), "weekday".
    kind: str


def time_unit(heading: str) -> float | None:
    """Hours per unit, if the heading names one. For h:mm or mm:ss it is the unit before the colon."""
    text = re.sub(r"\[(h+)\](?=:)", r"\1", english(heading).replace("_", " "))
    if re.search(r"\b(dd?|days?) ?: ?h", text):
        raise KaiError(f"the heading {heading!r} counts days before the colon; put them in a column 'day'")
    for mark in (":", " ?[:.' ] ?| and |(?<=hh)|(?<=mm)"):
        pair = rf"\b(hh?|hours?|mm?|min|minutes)(?:{mark})(mm?|min|minutes|ss?|sec|seconds)\b"
        if colons := re.search(pair, text):
            return 1.0 if colons[1].startswith("h") else 1 / 60
    if re.search(r"[(\[] ?(x|×|\*)? ?10\S* ?[a-z]+[)\]]", text):
        raise KaiError(f"the heading {heading!r} scales its unit; give plain hours, minutes or seconds")
    text = re.sub(rf"\bday ?\d+|\d[ -]?({_UNIT})\b|\w's\b", " ", text)  # since day 1, after 30 min on ice
    if (first := re.match(r"(hours|minutes|seconds|days) [a-z]", text)) and "(" not in text:
        return HOURS_PER_UNIT[first[1]]
    for part in (*re.findall(r"[(\[](.*?)[)\]]", text), re.sub(r"[(\[].*?[)\]]", " ", text), text):
        said = re.findall(r"[^\W\d]+|^'$", part)
        units = {HOURS_PER_UNIT[word] for index, word in enumerate(said) if _is_unit_at(said, index)}
        if len(units) > 1:
            raise KaiError(f"the heading {heading!r} names more than one unit of time; keep one")
        if units:
            return units.pop()
    return None


def _is_unit_at(said: list[str], index: int) -> bool:
    """Some words are units only where one would stand: not so in "time of day" or "on the second day"."""
    word, before = said[index], said[index - 1] if index else ""
    if word in ("day", "second"):
        return (not before and (word == "day" or len(said) == 1)) or before in _BEFORE_UNIT
    if word in ("m", "s", "d"):
        return index in (0, len(said) - 1)
    return word in HOURS_PER_UNIT


def is_clock_heading(heading: str) -> bool:
    return says(heading, "clock daytime local") or bool(re.search(r"of[ _.]?(the )?day", english(heading)))


def is_cycle_heading(heading: str) -> bool:
    return says(heading, "zt ct circadian zeitgeber subjective")


def is_elapsed_heading(heading: str) -> bool:
    return says(heading, "elapsed after since post incubation reaction chase ll dd")


@functools.lru_cache(maxsize=2**16)
def parse(cell: str) -> Time | None:
    if numbers.is_blank(cell) or len(cell) > 40:
        return None
    if (number := numbers.parse(cell)) and not number[1]:
        return Time(number[0], "bare")
    text = re.sub(r"(12(:00)? ?)?midnight", "12 am", re.sub(r"(12(:00)? ?)?noon", "12 pm", english(cell)))
    text = re.sub(r"^([\d:]+[ap])$", r"\1m", text)
    text = re.sub(r"^(\d+['′] ?[0-5]\d)$", r"\1''", text)
    text = re.sub(r"^(.+?),? \(?(day ?\d+|[zc]t$)\)?$", r"\2 \1", text.lstrip("+~"))
    if (epoch := _EPOCH.match(text)) and (rest := _clock(text[epoch.end() :])):
        return Time(24 * int(next(filter(None, epoch.groups()), 0)) + rest.value, "h:m:s")
    if (span := re.fullmatch(r"(\d+)[.:](\d\d:\d\d:\d\d(?:[.,]\d+)?)", text)) and (rest := _clock(span[2])):
        return Time(24 * int(span[1]) + rest.value, "h:m:s")  # days first, as .NET writes a duration
    if ":" in text:  # that a clock has passed midnight shows in the order of the rows
        text = re.sub(r"^([ap]m) ?(.*)", r"\2 \1", _NEXT_DAY.sub("", text))
    if day := _DAY.match(text):
        rest = parse(text[day.end() :])
        days = int(day[1]) if day[1] else WEEKDAYS.index(day[2])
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
    minutes, seconds = (float((part or "0").replace(",", ".")) for part in (clock[2], clock[3]))
    if re.search("[.,]", clock[2] or ""):  # 02:30.0 is how Excel shows minutes and seconds
        return None if clock[3] else Time(int(clock[1]) / 60 + minutes / 3600, "hours")
    hours = int(clock[1]) + minutes / 60 + seconds / 3600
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
    return 2 < len(cell) < 45 and _DATE.search(folded(cell)) is not None and not _EPOCH.match(cell.lower())


def is_time(cell: str) -> bool:
    return parse(cell) is not None or is_date(cell)


def within(name: str) -> str:
    """The time in a sample's name, such as WT_4h; or nothing."""
    if ((whole := parse(name)) and whole.kind != "bare") or (is_date(name) and ":" in name):
        return name
    found = _IN_NAME.findall(name)
    return found[0] if len(found) == 1 else ""


def weekday(cell: str) -> int | None:
    return next((n for n, day in enumerate(WEEKDAYS) if re.fullmatch(rf"{day}[a-z]*\.?", cell.lower())), None)
