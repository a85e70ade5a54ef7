"""What the titles and repeated headers between the rows divide: reactions, replicates or days."""

import re

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns import notes as noted
from ..layout.summaries import names_statistic
from ..sheet import Part, Sheet, Text, option
from ..wording import numbers
from ..wording.headings import MEASURED, meaning
from ..wording.words import english

_PIECE = re.compile(
    r"\W*(?:(?:gel|blot|membrane|plate|part|page|teil) ?#?\w{1,2}"
    r"|(?:first|second|third|next|new|\d\w\w) (?:gel|blot|half|part)"
    r"|continued|cont|fortsetzung|suite|next (?:day|morning)|overnight)\W*(?:\(.*\))?"
)
_MOST_COMPARED = 50
_DAY = re.compile(r"\W*(?:day ?(\d+)|(\d+)\.? ?day)\W*")


def apply_titles(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """`table` has the `part` of each row."""
    table = _without_spreads(sheet, _without_copies(sheet, table))
    parts: list[Part] = list(dict.fromkeys(table["part"]))
    if len(parts) < 2:
        return table
    numbers = table["part"].map({part: number for number, part in enumerate(parts)})
    lines = _distinctive(parts)
    titles = [" ".join(line.text.strip("#:=* ") for line in found) for found in lines]
    spans = table["hours"].groupby(numbers).agg(["min", "max"])
    keys = table[["reaction", "replicate", "hours"]].assign(number=numbers).drop_duplicates()
    repeats = keys.duplicated(["reaction", "replicate", "hours"]).any()
    days = [_DAY.fullmatch(english(title)) for title in titles]
    if all(days[1:]):
        table = _as_days(sheet, table, numbers, [int(day[1] or day[2]) if day else 1 for day in days], spans)
    elif all(_is_replicate(title) for title in titles[1:]) and (repeats or "replicate" in english(titles[1])):
        names = [meaning(title).replicate if _is_replicate(title) else "" for title in titles]
        given = numbers.map(dict(enumerate(name or str(n) for n, name in enumerate(names, 1))))
        table = table.assign(replicate=(given + "." + table["replicate"]).str.strip("."))
        sheet.say("the titles name replicates")
    else:
        names = _reaction_names(sheet, table, parts, titles, lines, numbers, spans, repeats)
        if len(set(names)) == 1:
            return table
        table = _as_reactions(sheet, table, numbers, names)
    for line in (line for found in lines for line in found):
        width = 1 if sheet.turned else line.text.count(", ") + 1
        sheet.account([line.row], range(line.column, line.column + width))
    return table


def temperatures_in_names(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    degrees = {name: noted.temperature(name) for name in table["reaction"].unique()}
    named = all(re.search(r"°|deg|\d\d ?C\b", name) for name in degrees)  # not a well, such as 4C
    if "temperature" in table or None in degrees.values() or not named:
        return table
    sheet.say("temperature from the names of the reactions")
    return table.assign(temperature=table["reaction"].map(degrees))


def _without_copies(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Leaves out a part that only repeats a later one, as intensities do above their percent."""
    later: list[np.ndarray] = []
    for part, rows in reversed(list(table.groupby("part", sort=False))[:_MOST_COMPARED]):
        values = rows.filter(["hours", *MEASURED]).to_numpy()
        same = (
            v.shape == values.shape and np.allclose(v, values, atol=0.0051, equal_nan=True) for v in later
        )
        raw = part.lines and noted.of_intensities(part.lines)
        if len(values) > 2 and raw and any(same):
            sheet.left_out.append(f"rows {part.rows[0] + 1} to {part.rows[-1] + 1}, which later rows repeat")
            table = table[table["part"] != part]
        later.append(values)
    return table


def _without_spreads(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Leaves out a part titled as a spread, whose values are as small as one. SD may be a short day."""
    for part, rows in list(table.groupby("part", sort=False))[1:_MOST_COMPARED]:
        title = part.lines[-1].text if part.lines else ""
        if (
            names_statistic(title)
            and "spread" in meaning(title).marks
            and rows["phosphorylated"].mean() < 0.1
        ):
            sheet.left_out.append(f"rows {part.rows[0] + 1} to {part.rows[-1] + 1}, under {title!r}")
            table = table[table["part"] != part]
    return table


def _distinctive(parts: list[Part]) -> list[list[Text]]:
    """Of the text above the first part, only as many lines as the others have are its title."""
    depth = max(len(part.lines) for part in parts[1:])
    lines = [parts[0].lines[-depth:] if depth else [], *(part.lines for part in parts[1:])]
    shared = set.intersection(*({line.text for line in found} for found in lines))
    return [[line for line in found if line.text not in shared] for found in lines]


def _is_replicate(title: str) -> bool:
    own = meaning(title)
    return (
        bool(own.replicate)
        and "numbered" not in own.marks
        and own.label.lower() in ("", "biological", "technical")
    )


def _as_days(
    sheet: Sheet, table: pd.DataFrame, numbers: pd.Series, days: list[int], spans: pd.DataFrame
) -> pd.DataFrame:
    if (spans["min"] >= spans["max"].shift())[1:].all() and (table["scale"] == "elapsed").all():
        return table  # the hours run on by themselves
    if (spans["max"] - spans["min"] >= 24).any():
        return _as_reactions(sheet, table, numbers, [f"day {day}" for day in days])
    sheet.say("the titles count days, which are added to the hours")
    hours = table["hours"] + 24 * (numbers.map(dict(enumerate(days))) - min(days))
    return table.assign(
        hours=hours, scale=table["scale"].replace({"clock": "dated", "colon": "dated", "cycle": "elapsed"})
    )


def _reaction_names(
    sheet: Sheet,
    table: pd.DataFrame,
    parts: list[Part],
    titles: list[str],
    lines: list[list[Text]],
    numbers: pd.Series,
    spans: pd.DataFrame,
    repeats: bool,
) -> list[str]:
    """A title begins a reaction, unless it is only a remark between rows whose hours run on."""
    labelled = table.groupby(numbers)["reaction"].agg(frozenset)
    if not repeats and all(labelled) and table.groupby("reaction")["part"].nunique().max() == 1:
        return [""]  # a column tells them apart already
    all_titled = all(titles) and all(part.headed == parts[1].headed for part in parts[1:])
    all_titled = all_titled and (parts[1].headed or parts[0].lines[-1].row > min(table["top"]))
    names = [titles[0] or "block 1"]
    for number in range(1, len(parts)):
        title, rows = titles[number], table[numbers == number]
        before = table[numbers == number - 1]
        runs_on = spans["min"][number] >= spans["max"][number - 1]
        wraps = not all_titled and _may_wrap(sheet, before, rows, titled=bool(title))
        runs_on = runs_on or wraps
        if not title:
            names.append(
                f"block {number + 1}" if repeats and parts[number].headed and not wraps else names[-1]
            )
        elif _PIECE.fullmatch(english(title)) and (runs_on or not repeats):
            names.append(names[-1])
        elif runs_on and not all_titled and not parts[number].headed and _is_header(sheet, lines[number][-1]):
            raise KaiError(
                f"{sheet.quote(lines[number][-1])}, which may head another table; leave that out with "
                f"{sheet.skipping(*lines[number][-1][:2])} and its rows, or the text alone if it is a remark"
            )
        elif runs_on and (noted.tells_of_change(title) or (not all_titled and _names_condition(title))):
            note = lines[number][0]
            raise KaiError(
                f"{sheet.quote(note)} while the hours run on; give a change of condition in a column, or "
                f"leave the remark out with {sheet.skipping(note.row, note.column)}"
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
            f"{option('time_unit', 'clock')}, and if another reaction, give each block a title"
        )
    return False


def _names_condition(title: str) -> bool:
    return bool(re.search(r"kai ?[ab]|a[td]p|°|mutant|wild|\bwt\b|\b[a-z]\d{2,3}[a-z]\b", english(title)))


def _as_reactions(sheet: Sheet, table: pd.DataFrame, numbers: pd.Series, names: list[str]) -> pd.DataFrame:
    repeats = [re.fullmatch(r"(?i)(.+?)[\s,(_-]+rep(?:licate|eat)?\.? ?(\w)\)?", name) for name in names]
    if all(repeats) and not table["replicate"].any():
        table = table.assign(replicate=numbers.map({n: found[2] for n, found in enumerate(repeats) if found}))
        names = [found[1] for found in repeats if found]
    given = numbers.map(dict(enumerate(names)))
    sheet.say("reaction from the blocks and their titles")
    return table.assign(reaction=(table["reaction"] + " " + given).str.strip())
