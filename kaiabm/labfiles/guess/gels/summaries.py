"""Rows that sum up others, known by their name or by their numbers."""

import functools
import re

import numpy as np

from ...wording import numbers
from ...wording.words import says, words
from ..sheet import Sheet

_SPREADS = "sd se sem std error"
_STATISTICS = f"{_SPREADS} mean sum total totals median max min range count cv variance"
_SUMMARIES = (
    f"{_STATISTICS} amplitude amplitud period periode periodo phase acrophase mesor peak trough slope "
    "intercept rmse auc ladder marker blank background"
)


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
