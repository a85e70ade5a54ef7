"""Dates, with their times of day and their time zones, as hours."""

import datetime
import re
from collections.abc import Sequence

from ...errors import KaiError
from .times import MONTH, MONTHS, WEEKDAYS
from .words import folded

# Hours east of Greenwich. dateutil knows only the zone of the machine, and reverses the sign of GMT+1.
_ZONES = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_ZONES |= {"MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONES |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE = re.compile(  # after the time of day: a name, an offset, or both
    r"(:\d\d(?:[.,]\d+)?(?: ?[AP]\.? ?M\b\.?)?+) ?\(?"
    rf"(?!(?i:{'|'.join([*MONTHS, *WEEKDAYS])}))"
    r"((?:[A-Z]{3,5}|UT|Z)\b)? ?(?:([+-])(\d\d?):?(\d\d)?\b)?\)?(?: \([A-Z ]+\))?"
)


def as_hours(cells: Sequence[str], day_first: Sequence[bool] = (False, True)) -> list[float] | None:
    """Hours from the first day's midnight, or None if a cell is no date.

    Of two orders of day and month, the one that puts the dates closest together holds: the other turns a
    day into a month.
    """
    from dateutil import parser

    texts = {cell: _without_zone(_for_dateutil(cell)) for cell in set(cells)}
    zones = {zone for _, zone in texts.values()}
    for cell in (cell for cell in cells if len(zones) > 1 and isinstance(texts[cell][1], str)):
        raise KaiError(f"the time zones differ, and that of {cell!r} is not known; write each as in UTC+1")
    leaps = any(re.search(r"(?i)29\W+(0?2\b|feb)|(\b0?2|feb\w*)\W+29", cell) for cell in texts)
    year = datetime.datetime(2000 if leaps else 2001, 1, 1)  # of dates without one
    readings = []
    for swap in day_first:
        moments = {}
        try:
            for cell, (text, zone) in texts.items():
                moment = parser.parse(
                    text, default=year, dayfirst=swap and not re.match(r"\d{4}", text), ignoretz=True
                )
                moments[cell] = moment - datetime.timedelta(hours=float(zone) if len(zones) > 1 else 0)
            start = min(moments.values()).replace(hour=0, minute=0, second=0, microsecond=0)
        except (ValueError, OverflowError, TypeError):
            continue
        readings.append([(moments[cell] - start).total_seconds() / 3600 for cell in cells])
    return min(readings, key=max, default=None)


def _without_zone(text: str) -> tuple[str, float | str]:
    """The text, and the hours east of Greenwich; or the zone's name, if it is unknown or empty."""
    for found in _ZONE.finditer(text):
        clock, name, sign, hours, minutes = found.groups()
        if name or sign:
            east = (
                float(f"{sign}1") * (int(hours) + int(minutes or 0) / 60) if sign else _ZONES.get(name, name)
            )
            return text.replace(found[0], f"{clock} "), east
    return text, ""


def _for_dateutil(cell: str) -> str:
    text = re.sub(r"(\d)h(\d\d)$", r"\1:\2", re.sub(r"\s*uhr$", "", folded(cell)))
    text = re.sub(r"^(\d\d?)\.(\d\d?)\.(?!\d)", r"\1.\2.2001", re.sub("[年月]", "-", text).replace("日", " "))
    text = text.replace("_", " ")
    if month := re.search(MONTH, text):
        name = next(names[:3] for names in MONTHS if month[1] in names.split("|"))
        text = text.replace(month[0], name)
    return text.upper()
