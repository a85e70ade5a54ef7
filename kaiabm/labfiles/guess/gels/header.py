"""Where a header stands, and its headings when it takes several rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from ....errors import KaiError
from ...layout import CONDITIONS, LABELS, MEASURED
from ...wording import numbers, times
from ...wording.headings import is_measured, is_unit, meaning
from ...wording.words import says
from ..sheet import Sheet
from .candidate import Section

_DEPTH = 3  # rows that a header may take above, and below, the one that names the time
_UNNAMED = re.compile(r"^(Unnamed: \d+(_level_\d)?|\.\.\.\d+)$")  # as pandas and R fill gaps


@dataclass
class Header:
    rows: range
    headings: dict[int, str]  # by column
    own: dict[int, str]  # those in the main row
    times: list[int]
    sections: list[Section] = field(default_factory=list)  # below it


def header_at(sheet: Sheet, row: int, strip: range, floor: int) -> Header | None:
    """The header whose main row this is. It takes no row above `floor`."""
    own = {column: _UNNAMED.sub("", sheet.cell(row, column)) for column in strip}
    if sheet.unnamed_time:
        anchors = _times_in_names(sheet, row, own)
    else:
        anchors = [column for column, cell in own.items() if names_time(sheet, cell, column)]
        likeliest = min(anchors, key=lambda c: own[c] == "T", default=0)
        if anchors and strip.start == 0 and has_row_names(sheet, row, likeliest):
            sheet.rows[row] = ["", *sheet.rows[row]]
            sheet.say("the header is one cell short, so the first column holds row names")
            return header_at(sheet, row, strip, floor)
        anchors = [c for c in anchors if _times_below(sheet, row, c) and not _is_threonine(sheet, own, c)]
    if not anchors or any(times.is_time(own[column]) for column in anchors):
        return None
    if any(own[column].lower() != "t" for column in anchors) or "t" in own.values():
        anchors = [c for c in anchors if own[c] != "T" or names_chosen(sheet, "hours", "T", c)] or anchors
    headings, top, end = dict(own), row, row + 1
    after_gap = [sheet.cell(end + 1, column) for column in strip]
    if not any(sheet.cell(end, c) for c in strip) and any(after_gap) and all(map(is_unit, after_gap)):
        end += 1
    while end <= row + _DEPTH and _is_lower_row(sheet, end, strip, anchors[0]):
        _add_lower(headings, {column: sheet.cell(end, column) for column in strip})
        end += 1
    while top > max(floor, row - _DEPTH) and _add_upper(sheet, top - 1, headings, anchors):
        top -= 1
    return Header(range(top, end), headings, own, anchors) if any(map(headings.get, strip)) else None


def _is_threonine(sheet: Sheet, own: dict[int, str], column: int) -> bool:
    """Whether a lone T is a form: it is the only one that could be, beside D or S."""
    if own[column].lower() != "t" or names_chosen(sheet, "hours", own[column], column):
        return False
    roles = [meaning(cell).role for cell in own.values()]
    only = own[column] == "T" or roles.count("T") == 1 or "hours" in roles
    return only and ("D" in roles or "S" in roles) and column != min(own)


def names_chosen(sheet: Sheet, role: str, cell: str, column: int) -> bool:
    names = [name.strip().lower() for name in sheet.options.columns.get(role, ())]
    return bool(cell) and (cell.lower() in names or f"#{column + 1}" in names)


def names_value(sheet: Sheet, cell: str, column: int) -> bool:
    """Whether the user has named this as a measured column."""
    return any(names_chosen(sheet, role, cell, column) for role in sheet.options.measured)


def names_time(sheet: Sheet, cell: str, column: int) -> bool:
    if names_chosen(sheet, "hours", cell, column):
        return not times.is_time(cell)
    if cell and any(name.startswith(f"{cell} (") for name in sheet.options.columns.get("hours", ())):
        return True  # the name includes the row of units
    return bool({"hours", "day"} & set(meaning(cell).roles)) and not times.is_time(cell)


def _times_below(sheet: Sheet, row: int, column: int) -> bool:
    for below in range(row + 1, row + 12):
        cell = sheet.cell(below, column)
        if times.is_time(cell) or cell.startswith("="):
            return True
        repeats = cell == sheet.cell(row, column) and below == row + 1  # merged downwards
        heads_more = names_time(sheet, cell, column) and not is_unit(cell) and not repeats
        if heads_more and len(sheet.rows[below]) > 1:
            return False
    return False


def _times_in_names(sheet: Sheet, row: int, own: dict[int, str]) -> list[int]:
    """Where no heading names the time: a column of cells such as 4 h or WT_4h, or rising under a unit."""
    if not any(own.values()):
        return []
    for column in own:
        cells = [sheet.cell(below, column) for below in range(row + 1, row + 4)]
        if all(map(times.within, cells)) and not times.within(own[column]):
            return [column]
        if re.search(
            r"(?i)[(\[](h|hrs?|hours|min|minutes|s|sec)[)\]]|^(h|hrs?|min) (after|since|post)", own[column]
        ):
            first, second, third = map(numbers.value, cells)
            if first < second < third and not is_measured(own[column]):
                own[column] = f"time {own[column]}"
                return [column]
    return []


def _is_lower_row(sheet: Sheet, row: int, strip: range, time: int) -> bool:
    """A row of units, or of headings such as Mean and SD, or 1, 2, 3."""
    first = sheet.cell(row, time)
    others = [cell for column in strip if column != time and (cell := sheet.cell(row, column))]
    if times.is_time(first) or not re.search(r"[\w%]", first + "".join(others)):
        return False
    if all(map(is_unit, others)) and (is_unit(first) or any("%" in cell for cell in others)):
        return True
    if first and not is_unit(first) and first != sheet.cell(row - 1, time):
        return False
    if any(numbers.is_number(cell) and not meaning(cell).label for cell in others):
        return len(others) > 1 and others[:2] == ["1", "2"] and all(map(str.isdigit, others))
    bare = [cell for cell in others if (number := numbers.parse(cell)) and number[1] in ("", "%")]
    return len(others) > 1 and not bare


def _joined(upper: str, lower: str) -> str:
    if not upper or not lower or upper == lower:
        return upper or lower
    bracket = is_unit(lower) and lower[0] not in "([" and lower not in ("D", "S")
    bracket = bracket or (meaning(upper).role == "hours" and lower[0] not in "([")
    return f"{upper} ({lower})" if bracket else f"{upper} {lower}"


def _add_lower(headings: dict[int, str], lower: dict[int, str]) -> None:
    above = ""
    for column, cell in lower.items():
        above = headings[column] or (above if cell and meaning(above).role != "hours" else "")
        if meaning(cell).role in (*CONDITIONS, "notes") and not is_unit(cell) and not headings[column]:
            above = ""
        headings[column] = _joined(above, cell)


def _add_upper(sheet: Sheet, row: int, headings: dict[int, str], anchors: list[int]) -> bool:
    """Takes in the row above, if the headings need it: they repeat, or they name nothing measured."""
    open_ = [c for c, text in headings.items() if text and meaning(text).role in ("", "loading", *MEASURED)]
    open_ = [column for column in open_ if column not in anchors]
    measured = [headings[column] for column in open_ if is_measured(headings[column])]
    upper = {column: sheet.cell(row, column) for column in headings}
    filled = [column for column, cell in upper.items() if cell]
    if not open_ or not filled or (filled[-1] <= anchors[0] < open_[0]):
        return False
    if len(set(measured)) == len(measured) > 0:
        over_each = all(upper[column] for column in open_ if is_measured(headings[column]))
        if are_units := over_each and all(is_unit(upper[c]) for c in filled):
            headings |= {column: _joined(headings[column], upper[column]) for column in filled}
        return are_units
    name = upper[anchors[0]] if meaning(upper[anchors[0]]).role in (*LABELS, *CONDITIONS) else ""
    upper |= _over_groups(upper, {column: headings[column] for column in open_})
    above = ""
    for column, heading in headings.items():
        above = upper[column] or above
        if column in open_ and above != name:
            label = f"{name} {above}" if name and (numbers.is_number(above) or len(above) < 2) else above
            headings[column] = _joined(label, heading)
        elif meaning(heading).role in CONDITIONS and says(above, "nm um mm") and not re.search(r"\d", above):
            headings[column] = f"{heading} {above}"
        elif column in anchors and upper[column] and is_unit(upper[column]):
            headings[column] = _joined(heading, upper[column])
        elif column in anchors and meaning(upper[column]).role == "hours":
            headings[column], above = _joined(upper[column], heading), ""
        elif not heading:
            headings[column] = upper[column]
    return True


def _over_groups(upper: dict[int, str], headings: dict[int, str]) -> dict[int, str]:
    """Where headings repeat in groups with a title each, a title stands for its group wherever it is put."""
    groups: list[dict[str, int]] = []
    for column, heading in headings.items():
        if not groups or heading in groups[-1]:
            groups.append({})
        groups[-1][heading] = column
    titles = [[upper[column] for column in group.values() if upper[column]] for group in groups]
    if len(groups) < 2 or any(len(found) != 1 for found in titles):
        return {}
    return {at: title for group, [title] in zip(groups, titles, strict=True) for at in group.values()}


def has_row_names(sheet: Sheet, row: int, time: int) -> bool:
    """Whether rows that are one cell longer than the header have it at the left, rather than the right."""
    width = len(sheet.rows[row])
    body = [cells for cells in sheet.rows[row + 1 : row + 200] if len(cells) > 1]
    longer = [cells for cells in body if len(cells) == width + 1]
    if sheet.turned or not sheet.rows[row][0] or len(longer) < max(2, 0.6 * len(body)):
        return False
    names, shifted = [cells[0] for cells in longer], [cells[time + 1] for cells in longer]
    if len(set(names)) < len(names) or not all(map(times.is_time, shifted)):
        return False
    if not any(times.is_time(cells[time]) for cells in longer):
        return True
    if not all(numbers.value(name) >= 1 and numbers.value(name) % 1 == 0 for name in names):
        return False
    if not any(map(numbers.is_number, shifted)):
        return True
    hours, last = np.array([[numbers.value(cells[i]) for i in (time + 1, -1)] for cells in longer]).T
    before_last = np.array([numbers.value(cells[-2]) for cells in longer])
    counts = np.median(np.diff(sorted(map(numbers.value, names)))) == 1
    rising = (np.diff(hours) >= 0).mean() >= 0.7
    if (np.abs(last - before_last) < (8 if last.max() > 1.1 else 0.08)).all() and not (hours == 0).any():
        return False  # replicates under a merged heading
    round_ = (hours % 0.5 == 0).all() and any(numbers.value(c) % 1 > 0 for cells in longer for c in cells)
    if ((hours == 0).any() and (rising or counts)) or (round_ and rising):
        return True
    if counts or rising:
        raise KaiError(
            f"the header in row {row + 1} is one cell shorter than the rows, whose first cells may be row "
            "names; give every column a heading"
        )
    return False
