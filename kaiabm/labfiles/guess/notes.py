"""Text in and round the table: what it says of units, and when it must stop the reading."""

import re

from ...errors import KaiError
from ..column import option
from ..wording import times
from ..wording.headings import OF_SITES
from ..wording.words import english, says
from .sheet import Sheet, Text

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
_CHANGE = "added add addition removed shifted shift switched moved transferred pulse diluted spiked zugabe"
_RESCALED = re.compile(
    r"(normalized|relative|scaled) (to|by|auf|a|au|al) (?!(the )?(total|sum|lane|loading))"
    r"|fold change|\blog ?(2|10)"
)


def stated_time_unit(text: str) -> float | None:
    """Hours per unit, if the text says what the times are in."""
    found = _TIME_UNIT.search(english(text).replace("_", " "))
    of_times = found and re.match(r"time(point)? (in|are|is)\b", found[0]) and not says(text, "exposure half")
    if not found or (says(text, "exposure half period rate") and not of_times):
        return None
    return times.time_unit(next(filter(None, found.groups())))


def time_unit(sheet: Sheet, notes: list[Text], heading: str, own: float | None) -> float | None:
    """The unit of times whose heading gives the unit `own`, or none."""
    unit, source = own, f"the heading is {heading!r}"
    for note in notes:
        stated = stated_time_unit(note.text)
        if stated and unit and stated != unit:
            raise KaiError(
                f"{sheet.quote(note)}, but {source}; say which unit holds with "
                f"{option('time_unit', 'h', 'min')}"
            )
        if stated and not unit:
            unit, source = stated, sheet.quote(note)
            sheet.rely_on(note, f"so the times are {times.UNIT_NAMES[stated]}")
    for note in notes if unit is None else ():
        if _LOOSE_UNIT.search(english(note.text)):
            raise KaiError(
                f"{sheet.quote(note)}, and {heading!r} names no unit; give it with "
                f"{option('time_unit', 'h', 'min')}"
            )
    return unit


def first_saying(notes: list[Text], pattern: str | re.Pattern[str]) -> Text | None:
    return next((note for note in notes if re.search(pattern, english(note.text))), None)


def of_intensities(notes: list[Text]) -> Text | None:
    """Not a note that only says what the shares were made from."""
    said = r"\b(intensity|gr[ae]y values?|area|counts|volumes?|raw(?! data)|integrated density)\b"
    return first_saying(notes, rf"\b(arbitrary|a\.u|au)\b|^(?:(?!\b(?:from|by|using|via)\b).)*{said}")


def of_sites(notes: list[Text]) -> Text | None:
    return first_saying(notes, OF_SITES)


def of_rescaling(notes: list[Text]) -> Text | None:
    return first_saying(notes, _RESCALED)


def concentration_unit(notes: list[Text], subject: str) -> tuple[str, Text] | None:
    """From a note such as "proteins in nM". `subject` is a pattern for what the note must speak of."""
    for note in notes:
        text = re.sub(r"\b([num])mol ?/ ?l\b", r"\1m", english(note.text))
        unit = re.search(r"(?<![\d.,])(?<![\d.,] )\b([num]m|(?:nano|micro|milli)molar|[mu]g/ml)\b(?!:)", text)
        if unit:
            clause = re.split("[;.]", text[: unit.start()])[-1] + re.split("[;.,]", text[unit.end() :])[0]
            general = not re.search(r"kai|protein|a[td]p|nu[ck]leotid", clause)
            if general or re.search(subject, clause):
                return unit[1], note
            rest = note._replace(text=text[unit.end() :])
            if found := concentration_unit([rest], subject):
                return found[0], note
    return None


def tells_of_change(text: str) -> bool:
    """Whether a remark says that something was done to the tube."""
    subject = re.search(r"kai ?[abc]|a[td]p|°c|buffer|temperature|dark|light", english(text))
    return bool(subject) and says(text, _CHANGE)
