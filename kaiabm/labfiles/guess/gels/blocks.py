"""The tables of a sheet, and which of their rows are data, titles or summaries."""

import functools
import itertools
import re

import numpy as np

from ....errors import KaiError
from ...column import Column
from ...layout import CONDITIONS, LABELS
from ...wording import numbers, times
from ...wording.headings import is_measured, is_unit, meaning
from ...wording.words import says, words
from ..sheet import Sheet, Text
from .candidate import Candidate, Section
from .header import Header, header_at

HEADER_WITHIN = 200  # rows from the top
_SPREADS = "sd se sem std error"
_STATISTICS = f"{_SPREADS} mean sum total totals median max min range count cv variance"
_SUMMARIES = (
    f"{_STATISTICS} amplitude amplitud period periode periodo phase acrophase mesor peak trough slope "
    "intercept rmse auc ladder marker blank background"
)


def find_blocks(sheet: Sheet) -> list[Candidate]:
    """Tables side by side are taken one after the other. Those with the same headings become one block."""
    alike: dict[tuple[tuple[int, str], ...], list[Header]] = {}
    for header in [header for strip in _strips(sheet) for header in _scan(sheet, strip)]:
        if rows := [row for section in header.sections for row in section.rows]:
            alike.setdefault(tuple(header.headings.items()), []).append(header)
            sheet.account(header.rows, [c for c in header.headings if any(sheet.cell(r, c) for r in rows)])
            sheet.account(header.rows[1:], header.headings)
    return [_block(sheet, headers) for headers in alike.values()]


def _block(sheet: Sheet, headers: list[Header]) -> Candidate:
    first = headers[0]
    sections = {row: section for header in headers for section in header.sections for row in section.rows}
    rows = list(sections)
    cells = {at: [sheet.cell(row, at) for row in rows] for at in first.headings}
    columns = [Column(first.headings[at], at, rows, cells[at], sheet.turned, first.own[at]) for at in cells]
    return Candidate(first.rows, columns, list(sections.values()), first.times)


def _strips(sheet: Sheet) -> list[range]:
    """The columns of each table that has times of its own. Empty if there is no header."""
    width = max(map(len, sheet.rows), default=0)
    for row in range(min(len(sheet.rows), HEADER_WITHIN)):
        if header := header_at(sheet, row, range(width), row):
            break
    else:
        return []
    first, own = header.times[0], header.own
    kind = meaning(own[first]).role
    starts = [first]
    for column in (column for column in header.times[1:] if meaning(own[column]).role == kind):
        between = [header.headings[c] for c in range(starts[-1] + 1, column) if c not in header.times]
        beyond = [header.headings[c] for c in range(column + 1, width) if c not in header.times]
        twins = own[column] == own[first] and any(between) and any(beyond)
        if twins or (any(map(is_measured, between)) and any(map(is_measured, beyond))):
            starts.append(column)
    others = [heading for column, heading in header.headings.items() if is_measured(heading)]
    same_times = all(len({sheet.cell(r, c) for c in starts}) == 1 for r in range(row, len(sheet.rows)))
    if len(starts) == 1 or (same_times and len(set(others)) == len(others) > 0):
        return [range(width)]
    edges = [0]
    for start in starts[1:]:  # a table begins with its labels, or with its title if the sheet is turned
        while own[start - 1] in map(own.get, range(first)) or _is_title_column(sheet, row, start - 1):
            if not own[start - 1] or start - 1 <= edges[-1]:
                break
            start -= 1
        edges.append(start)
    return [range(left, right) for left, right in itertools.pairwise([*edges, width])]


def _is_title_column(sheet: Sheet, row: int, column: int) -> bool:
    return sheet.turned and not any(sheet.cell(below, column) for below in range(row + 1, len(sheet.rows)))


def _scan(sheet: Sheet, strip: range) -> list[Header]:
    headers: list[Header] = []
    lines: list[Text] = []  # the last run of text since the last row of data
    row = floor = last = 0
    while row < len(sheet.rows):
        cells = sheet.rows[row][strip.start : strip.stop]
        header = headers[-1] if headers else None
        if not any(cells):
            pass
        elif header and _is_data(sheet, row, header, follows=last == row - 1):
            if lines and not header.sections[-1].rows:
                header.sections[-1].lines = lines
            elif lines:
                header.sections.append(Section(lines, headed=False))
            header.sections[-1].rows.append(row)
            lines, floor, last = [], row + 1, row
        elif (not header or sum(map(bool, cells)) > 1 or _heads_more(sheet, row, header)) and (
            new := header_at(sheet, row, strip, floor)
            or (header and _header_again(sheet, row, header, lines))
        ):
            above = [line for line in lines if line.row < new.rows[0] or line.column in new.times]
            titles = [c for c in strip if c < new.times[0] and new.own[c] and _is_title_column(sheet, row, c)]
            new.sections.append(Section(above + [Text(row, c, new.own[c]) for c in titles], headed=True))
            headers.append(new)
            lines, floor, row = [], new.rows.stop, new.rows.stop - 1
        elif row not in sheet.summaries:
            text = ", ".join(filter(None, cells))
            if re.search(r"\w|[+-]$", text) and not re.fullmatch(r"[-=:, ]{3,}|sep=.?", text):
                column = strip.start + next(index for index, cell in enumerate(cells) if cell)
                lines = [*(lines if lines and lines[-1].row == row - 1 else []), Text(row, column, text)]
        row += 1
    return headers


def _is_data(sheet: Sheet, row: int, header: Header, *, follows: bool) -> bool:
    """Rows with a summary's name are noted on the way. A row with numbers and a strange time is data, so
    that reading its time will stop at it."""
    cells = {column: sheet.cell(row, column) for column in header.headings}
    left, above = min(cells), header.sections[-1].rows
    time, first = cells[header.times[0]], cells[left]
    commented = first.startswith("#") and not numbers.is_error(first)
    if commented and (left in header.times or not _marks_lanes(sheet, header, left)):
        if any(map(numbers.is_number, cells.values())):
            sheet.summaries.add(row)
        return False
    in_names = sheet.unnamed_time and any(times.within(cells[c]) for c in header.times)
    values = [c for c, cell in cells.items() if c not in header.times and _is_value(cell)]
    if in_names or any(times.is_time(cells[c]) for c in header.times):
        if _sums_up(sheet, row, header, cells, above):
            sheet.summaries.add(row)
            return False
        if sum(map(bool, cells.values())) == 1 and _is_title(sheet, row, header):
            return False
        is_title = not values and times.is_date(time) and ":" not in time
        return not is_title or meaning(header.own[header.times[0]]).role == "day"
    if not any(header.headings[column] for column in values):
        return False
    labels = [cell for column, cell in cells.items() if cell and column < values[0]]
    ends = bool(labels) and not _data_below(sheet, row, header)
    if (any(map(is_summary, labels)) and not _is_long(header, labels)) or (
        ends and is_statistic_of(sheet, row, values, above, named=False)
    ):
        sheet.summaries.add(row)
        return False
    if numbers.is_blank(time):
        return True
    if "hours" in meaning(time).roles or any(
        meaning(label).role in (*CONDITIONS, *LABELS) or label == "pH" for label in labels
    ):
        return False  # a header with numbers in it, or a title such as "Temperature, 30"
    return follows or (not above and len(values) > 1) or _data_below(sheet, row, header)


def _heads_more(sheet: Sheet, row: int, header: Header) -> bool:
    """Whether a row with one cell may be part of a header, rather than a remark on the time."""
    cell = sheet.cell(row, header.times[0])
    return len(words(cell)) < 3 or not _data_below(sheet, row, header)


def _marks_lanes(sheet: Sheet, header: Header, column: int) -> bool:
    """A # before every sample is no mark of a comment."""
    rows = range(header.rows.stop, header.rows.stop + 30)
    cells = [sheet.cell(row, column) for row in rows if times.is_time(sheet.cell(row, header.times[0]))]
    marked = [cell.startswith("#") for cell in cells if cell and not names_statistic(cell)]
    return sum(marked) > 0.8 * len(marked)


def _is_value(cell: str) -> bool:
    number = numbers.parse(cell) if numbers.is_number(cell) else None
    return cell.startswith("=") or (number is not None and number[1] in ("", "%"))


def _is_title(sheet: Sheet, row: int, header: Header) -> bool:
    """Whether a number that stands alone in its row is a title, such as 30 for the temperature."""
    here, below = (times.parse(sheet.cell(r, header.times[0])) for r in (row, row + 1))
    titled = not header.sections[0].rows or any(times.is_time(line.text) for line in header.sections[0].lines)
    return bool(titled and here and below and below.value < here.value and below.kind == "bare")


def _sums_up(sheet: Sheet, row: int, header: Header, cells: dict[int, str], above: list[int]) -> bool:
    """For a row with a time: whether it is a mean or the like all the same."""
    if any(sums_up_replicates(sheet, header.rows.stop, row, column) for column in cells):
        return True
    for column in (c for c in cells if c <= header.times[-1] and names_statistic(cells[c])):
        below = (sheet.cell(r, column) for r in range(row, row + 12))
        names = list(itertools.takewhile(names_statistic, below))
        last = len(set(names)) == len(names) and not _data_below(sheet, row + len(names) - 1, header)
        if last and len(above) > 1 and all(sheet.cell(r, column) != cells[column] for r in above[-60:]):
            return True
    if _data_below(sheet, row + 5, header) and _data_below(sheet, row, header):
        return False
    named = any(names_statistic(cell) for cell in cells.values() if cell)
    time = [c for c in header.times[:1] if numbers.is_number(cells[c])]
    measured = [c for c, cell in cells.items() if is_measured(header.headings[c]) and numbers.is_number(cell)]
    if not (time and measured and above) or (not named and _data_below(sheet, row, header)):
        return False
    runs_on = numbers.value(cells[time[0]]) > numbers.value(sheet.cell(above[-1], time[0]))
    return not runs_on and is_statistic_of(sheet, row, time + measured, above, named=named)


def _is_long(header: Header, labels: list[str]) -> bool:
    return labels == ["Total"] and not any(map(is_measured, header.headings.values()))


def _data_below(sheet: Sheet, row: int, header: Header) -> bool:
    return times.is_time(sheet.cell(row + 1, header.times[0]))


def _header_again(sheet: Sheet, row: int, last: Header, lines: list[Text]) -> Header | None:
    """A later header that names no time, or a later row of units. Text in place of the time is a title."""
    cells = {column: sheet.cell(row, column) for column in last.headings}
    time = last.times[0]
    others = [cell for column, cell in cells.items() if cell and column != time]
    if not _data_below(sheet, row, last) or row in sheet.summaries:
        return None
    if all(map(is_unit, [cells[time], *others])) and words(cells[time]):
        headings = {c: f"{last.own[c]} ({cell})" if cell else last.headings[c] for c, cell in cells.items()}
        if len(last.rows) == 1 and times.time_unit(last.own[time]):
            headings[time] = f"time ({cells[time]})"
        return Header(range(row, row + 1), headings, last.own, last.times)
    named = sum(map(is_measured, others))
    measured = [column for column, heading in last.headings.items() if is_measured(heading)]
    if not named or named < min(2, len(measured)):
        over = {cells[column] for column in measured}
        if len(over) > 1 and not any(numbers.parse(cell) or times.is_time(cells[time]) for cell in over):
            text = Text(row, measured[0], cells[measured[0]])
            raise KaiError(
                f"{sheet.quote(text)}, in what may be a second header; "
                f"head its columns like the first, or leave it out with {sheet.skipping(text)}"
            )
        return None
    if any(cell and not last.headings[column] for column, cell in cells.items() if column != time):
        raise KaiError(
            f"row {row + 1} is a second header, with other columns; give it a heading for the time"
        )
    if cells[time]:
        lines.append(Text(row, time, cells[time]))
    headings = {c: last.headings[c] if c in last.times or not cell else cell for c, cell in cells.items()}
    return Header(range(row, row + 1), headings, headings, last.times)


def is_summary(cell: str) -> bool:
    """By its name. In "5 min" the word is a unit."""
    text = re.sub(r"\d ?min", "", _without_stops(cell))
    return says(text, _SUMMARIES) or re.fullmatch(r"(?i)(n|r\^?2)\W*", cell) is not None


def _without_stops(cell: str) -> str:
    return re.sub(r"\.(?=\w\b)", "", cell)  # S.D.


def is_statistic_of(sheet: Sheet, row: int, columns: list[int], above: list[int], *, named: bool) -> bool:
    """Whether the row's numbers are one statistic of the rows above. Only a `named` one may be an extreme."""
    if len(above) < 3 or not columns:
        return False
    table = np.ma.masked_invalid([[numbers.value(sheet.cell(r, c)) for c in columns] for r in above])
    cells = [sheet.cell(row, column) for column in columns]
    found = [table.mean(0), table.std(0), table.std(0, ddof=1), table.sum(0)]
    found.append(found[2] / np.ma.sqrt(table.count(0)))
    found += [table.min(0), table.max(0), np.ma.median(table, 0)] if named else []
    given, within = list(map(numbers.value, cells)), [0.51 * numbers.precision(cell) for cell in cells]
    return any((np.abs(statistic.filled(np.nan) - given) <= within).all() for statistic in found)


def names_statistic(cell: str) -> bool:
    return not re.search(r"\d", cell) and says(_without_stops(cell), _STATISTICS)


@functools.lru_cache(maxsize=4096)
def _statistic(cell: str) -> str:
    said = set(words(_without_stops(cell))) if cell[:1].isalpha() and not re.search(r"\d", cell) else set()
    if not said or not said <= {"mean", "dev", *_SPREADS.split()}:
        return ""
    return "mean" if "mean" in said else "spread"


def sums_up_replicates(sheet: Sheet, top: int, row: int, column: int) -> bool:
    """A mean among replicates, or a spread beside a mean. SD by itself may be a short day."""
    own = _statistic(sheet.cell(row, column))
    if not own:
        return False
    near = [sheet.cell(r, column) for r in range(max(row - 60, top), row + 60)]
    kinds = [_statistic(cell) for cell in near if cell]
    return kinds.count("mean") > 1 if own == "spread" else "" in kinds
