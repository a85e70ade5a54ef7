"""Numbers as people type them, and the units they are in."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..errors import KaiError
from .headers import HOURS_PER_UNIT, words

MARGIN = 0.1  # how far background subtraction may carry a band outside 0 to 1, or a row's sum from 1
_BLANKS = {
    "",
    "-",
    "--",
    "–",
    "—",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "nd",
    "n.d.",
    "null",
    "none",
    "?",
    ".",
}
_NUMBER = re.compile(r"'?([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*(%|[a-zμ]*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([., ])\d{3}([.,]\d+)?")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def parse(cell: str) -> tuple[float, str] | None:
    """The number and the unit after it; NaN if the cell is blank; None if it is no number."""
    if is_blank(cell):
        return math.nan, ""
    match = _NUMBER.fullmatch(cell.lower().replace("−", "-"))
    if match is None or not math.isfinite(value := float(match[1].replace(",", "."))):
        return None
    return value, match[2]


def is_number(cell: str) -> bool:
    return not is_blank(cell) and parse(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells use, if they use just one."""
    text = "".join(cells)
    return None if ("," in text) == ("." in text) else "," if "," in text else "."


def time_unit(heading: str) -> str | None:
    units = [word for word in words(heading) if word in HOURS_PER_UNIT]
    if len({HOURS_PER_UNIT[unit] for unit in units}) > 1:
        raise KaiError(f"the heading {heading!r} names more than one unit of time; keep one")
    return units[0] if units else None


def hours(cell: str, unit: str, mark: str | None) -> float | None:
    """`mark` is the decimal mark of the other columns, which tells 1,440 minutes from 1.44."""
    if clock := _CLOCK.fullmatch(cell):
        return (
            None
            if HOURS_PER_UNIT[unit] != 1
            else int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        )
    if (grouped := _THOUSANDS.fullmatch(cell)) and HOURS_PER_UNIT[unit] < 1 and grouped[1] != (mark or "."):
        cell = cell.replace(grouped[1], "", 1)
    if (parsed := parse(cell)) is None or (parsed[1] or unit) not in HOURS_PER_UNIT:
        return None
    return round(parsed[0] * HOURS_PER_UNIT[parsed[1] or unit], 12)


def as_fractions(
    values: np.ndarray, signed: np.ndarray, headings: Sequence[str], units: str | None, *, complete: bool
) -> tuple[np.ndarray, str]:
    """The values as fractions, and the unit found. `signed` marks cells with a % sign.

    If the columns are `complete`, all four forms, their sum settles the unit.
    """
    option = 'units="percent" or units="fraction" (or --units)'
    scaled = {"percent": values / 100, "fraction": np.where(signed, values / 100, values)}
    bare = np.abs(values[~signed & np.isfinite(values)])
    whole_rows = np.isfinite(values).all(axis=1) & complete
    if units is None and not bare.any():
        units = "percent"
    elif units is None and whole_rows.any():
        units = min(
            scaled, key=lambda unit: np.abs(np.log(np.abs(scaled[unit][whole_rows].sum(axis=1)) + 1e-9)).sum()
        )
    elif units is None and np.quantile(bare, 0.75) > 1 + MARGIN:
        units = "percent"
    elif units is None:
        said = any("%" in heading or {"percent", "pct"} & set(words(heading)) for heading in headings)
        if (said or signed.any()) != (bare.max() > 1 + MARGIN):
            raise KaiError(
                f"the values, up to {bare.max():g}, could be percent or fractions; say which with {option}"
            )
        units = "percent" if bare.max() > 1 + MARGIN else "fraction"
    if whole_rows.any() and abs(np.median(scaled[units][whole_rows].sum(axis=1)) - 1) > MARGIN:
        usual = np.median(values[whole_rows].sum(axis=1))
        raise KaiError(
            f"U, T, D and S add up to about {usual:.4g}, not {100 if units == 'percent' else 1}; "
            "give them all in percent, or all as fractions, of their sum"
        )
    return scaled[units], units
