"""What the titles and repeated headers between the rows divide: reactions, replicates or days."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import SAY_CLOCK
from ...layout import MEASURED, Part
from ...wording import numbers
from ...wording.headings import OF_INTENSITIES, meaning
from ...wording.words import english, says
from ..sheet import Sheet, Text
from .blocks import names_statistic
from .candidate import Section

_PIECE = re.compile(
    r"\W*(?:(?:gel|blot|membrane|plate|part|page|teil) ?#?\w{1,2}"
    r"|(?:first|second|third|next|new|\d\w\w) (?:gel|blot|half|part)"
    r"|continued|cont|fortsetzung|suite|next (?:day|morning)|overnight)\W*(?:\(.*\))?"
)
_CHANGE = "added add addition removed shifted shift switched moved transferred pulse diluted spiked zugabe"
_MOST_COMPARED = 50
_DAY = re.compile(r"\W*(?:day ?(\d+)|(\d+)\.? ?day)\W*")


def guess_titles(sheet: Sheet, table: pd.DataFrame) -> None:
    """States the `part` of each section. `table` has the `section` and the `scale` of each sample."""
    table = _without_spreads(sheet, _without_copies(sheet, table))
    sections: list[Section] = list(dict.fromkeys(table["section"]))
    if len(sections) < 2:
        return
    table = table.assign(number=pd.factorize(table["section"])[0])
    lines = _distinctive(sections)
    titles = list(map(_title, lines))
    keys = table[["reaction", "replicate", "hours", "number"]].drop_duplicates()
    repeats = keys.duplicated(["reaction", "replicate", "hours"]).any()
    days = [_DAY.fullmatch(english(title)) for title in titles]
    parts = [section.part for section in sections]
    if all(days[1:]):
        _as_days(table, parts, [int(day[1] or day[2]) if day else 1 for day in days])
    elif all(_is_replicate(title) for title in titles[1:]) and (repeats or "replicate" in english(titles[1])):
        for number, (part, title) in enumerate(zip(parts, titles, strict=True), 1):
            part.replicate = meaning(title).replicate if _is_replicate(title) else str(number)
        sheet.say("the titles name replicates")
    else:
        names = _reaction_names(sheet, table, sections, lines, repeats)
        if len(set(names)) == 1:
            return
        _as_reactions(table, parts, names)
        sheet.say("reaction from the blocks and their titles")
    for line in (line for found in lines for line in found):
        sheet.rely_on(line)


def _without_copies(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Leaves out a section that only repeats a later one, as intensities do above their percent."""
    later: list[np.ndarray] = []
    for section, rows in reversed(list(table.groupby("section", sort=False))[:_MOST_COMPARED]):
        values = rows.filter(["hours", *MEASURED]).to_numpy()
        same = (
            v.shape == values.shape and np.allclose(v, values, atol=0.0051, equal_nan=True) for v in later
        )
        raw = any(OF_INTENSITIES.search(english(line.text)) for line in section.lines)
        if len(values) > 2 and raw and any(same):
            sheet.say(f"later rows repeat rows {section.rows[0] + 1} to {section.rows[-1] + 1}")
            section.skipped = True
            table = table[table["section"] != section]
        later.append(values)
    return table


def _without_spreads(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Leaves out a section titled as a spread, whose values are as small as one. SD may be a short day."""
    for section, rows in list(table.groupby("section", sort=False))[1:_MOST_COMPARED]:
        title = section.lines[-1].text if section.lines else ""
        small = rows.filter(["phosphorylated"]).mean().max() < 0.1
        if names_statistic(title) and "spread" in meaning(title).marks and small:
            sheet.say(f"the rows under {title!r} are taken as a spread")
            section.skipped = True
            table = table[table["section"] != section]
    return table


def _distinctive(sections: list[Section]) -> list[list[Text]]:
    """Of the text above the first section, only as many lines as the others have are its title."""
    depth = max(len(section.lines) for section in sections[1:])
    lines = [sections[0].lines[-depth:] if depth else [], *(section.lines for section in sections[1:])]
    shared = set.intersection(*({line.text for line in found} for found in lines))
    return [[line for line in found if line.text not in shared] for found in lines]


def _title(lines: list[Text]) -> str:
    return " ".join(line.text.strip("#:=* ") for line in lines)


def _is_replicate(title: str) -> bool:
    own = meaning(title)
    plain = "numbered" not in own.marks and own.label.lower() in ("", "biological", "technical")
    return plain and bool(own.replicate)


def _as_days(table: pd.DataFrame, parts: list[Part], days: list[int]) -> None:
    spans = table.groupby("number")["hours"].agg(["min", "max"])
    if (spans["min"] >= spans["max"].shift())[1:].all() and (table["scale"] == "elapsed").all():
        return  # the hours run on by themselves
    if (spans["max"] - spans["min"] >= 24).any():
        _as_reactions(table, parts, [f"day {day}" for day in days])
        return
    for part, day in zip(parts, days, strict=True):
        part.day = day - min(days)


def _reaction_names(
    sheet: Sheet, table: pd.DataFrame, sections: list[Section], lines: list[list[Text]], repeats: bool
) -> list[str]:
    """A title begins a reaction, unless it is only a remark between rows whose hours run on."""
    if not repeats and table.groupby("reaction")["section"].nunique().max() == 1:
        return [""]  # a column tells them apart already
    titles = list(map(_title, lines))
    all_titled = all(titles) and all(section.headed == sections[1].headed for section in sections[1:])
    all_titled = all_titled and (sections[1].headed or sections[0].lines[-1].row > min(table["top"]))
    names = [titles[0] or "block 1"]
    for number in range(1, len(sections)):
        title = titles[number]
        before, rows = (table[table["number"] == n] for n in (number - 1, number))
        wraps = not all_titled and _may_wrap(sheet, before, rows, titled=bool(title))
        runs_on = wraps or rows["hours"].min() >= before["hours"].max()
        if not title:
            names.append(
                f"block {number + 1}" if repeats and sections[number].headed and not wraps else names[-1]
            )
        elif _PIECE.fullmatch(english(title)) and (runs_on or not repeats):
            names.append(names[-1])
        elif runs_on and not (all_titled or sections[number].headed) and _is_header(sheet, lines[number][-1]):
            raise KaiError(
                f"{sheet.quote(lines[number][-1])}, which may head another table; leave that out with "
                f"{sheet.skipping(lines[number][-1])} and its rows, or the text alone if it is a remark"
            )
        elif runs_on and (tells_of_change(title) or (not all_titled and _names_condition(title))):
            note = lines[number][0]
            raise KaiError(
                f"{sheet.quote(note)} while the hours run on; give a change of condition in a column, or "
                f"leave the remark out with {sheet.skipping(note)}"
            )
        else:
            names.append(title if all_titled or not runs_on else names[-1])
    return names


def _is_header(sheet: Sheet, line: Text) -> bool:
    """Words in several cells, after an empty row or another line of text."""
    apart = not any(map(numbers.is_number, sheet.rows[line.row - 1]))
    return apart and sum(map(bool, sheet.rows[line.row])) > 1


def _may_wrap(sheet: Sheet, before: pd.DataFrame, rows: pd.DataFrame, *, titled: bool) -> bool:
    """Whether times on a clock go on from those before, past midnight."""
    if rows["scale"].isin(["elapsed", "dated"]).any():
        return False
    first, hours = rows["hours"].iloc[0], before["hours"].to_numpy()
    if first != hours[0] or (sheet.options.time_unit == "clock" and not titled):
        return True
    if not titled and len(hours) > 1 and (first - hours[-1]) % 24 <= (np.diff(hours) % 24).max():
        raise KaiError(
            f"the times start anew in cell {rows['cell'].iloc[0]}; if that is the next day, say "
            f"{SAY_CLOCK}, and if another reaction, give each block a title"
        )
    return False


def tells_of_change(text: str) -> bool:
    """Whether a remark says that something was done to the tube."""
    subject = re.search(r"kai ?[abc]|a[td]p|°c|buffer|temperature|dark|light", english(text))
    return bool(subject) and says(text, _CHANGE)


def _names_condition(title: str) -> bool:
    return bool(re.search(r"kai ?[ab]|a[td]p|°|mutant|wild|\bwt\b|\b[a-z]\d{2,3}[a-z]\b", english(title)))


def _as_reactions(table: pd.DataFrame, parts: list[Part], names: list[str]) -> None:
    repeats = [re.fullmatch(r"(?i)(.+?)[\s,(_-]+rep(?:licate|eat)?\.? ?(\w)\)?", name) for name in names]
    split = all(repeats) and not table["replicate"].any()
    for part, name, found in zip(parts, names, repeats, strict=True):
        part.reaction, part.replicate = found.groups() if found and split else (name, "")
