"""The unit of the measured columns, and whether S and T are forms or the occupancies of sites."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import SAY_SHARES, Column, option
from ...layout import FORMS, SHARE_UNITS
from ...reader.report import Report
from ...reader.shares import MARGIN, fractions, is_complete, plain_numbers
from ...wording import numbers
from ...wording.headings import OF_INTENSITIES, OF_SITES, meaning
from ...wording.words import says
from ..sheet import Sheet, settle
from .candidate import Series
from .shapes import is_all

_RESCALED = re.compile(
    r"(normalized|relative|scaled) (to|by|auf|a|au|al) (?!(the )?(total|sum|lane|loading))"
    r"|fold change|\blog ?(2|10)"
)


def guess_shares(sheet: Sheet, series: Series) -> pd.DataFrame:
    """States the role and unit of each column, and returns the fractions that follow."""
    loading = series.columns.pop("loading", None)
    values = pd.DataFrame({role: plain_numbers(column, Report()) for role, column in series.columns.items()})
    signed = pd.DataFrame({role: ["%" in cell for cell in c.cells] for role, c in series.columns.items()})
    complete = is_complete(set(values))
    unit = sheet.options.units
    if unit is None and not complete:
        _refuse_rescaled(sheet, series, values)
    if unit is None and not signed.any(axis=None):
        raw = _bands_are_raw(sheet, series, values) if complete else _is_raw(sheet, series, values, loading)
        unit = "intensity" if raw else None
    if unit == "intensity":
        series.columns |= {"loading": loading} if loading and not complete else {}
        _state_thousands(list(series.columns.values()))
        said = series.marked("raw") or sheet.note(OF_INTENSITIES) or sheet.options.units
        if not said and values.max(axis=None) < 200:
            sheet.warn(f"{_listed(series)} do not add up to 100, and are taken as intensities")
    unit = unit or _percent_or_fraction(sheet, series, values, signed)
    for column in series.columns.values():
        column.state(unit=unit, reaction=series.label, replicate=series.replicate)
    shares = fractions(series.columns, Report())
    if _are_sites(sheet, series, shares):
        names = {"S": "serine", "T": "threonine"}
        series.columns = {names.get(role, role): column for role, column in series.columns.items()}
    for role, column in series.columns.items():
        column.state(role=role)
    return shares


def _listed(series: Series) -> str:
    return ", ".join(repr(column.name) for column in series.columns.values())


def _refuse_rescaled(sheet: Sheet, series: Series, values: pd.DataFrame) -> None:
    note = sheet.note(_RESCALED)
    relative = any(says(column.heading, "relative rel") for column in series.columns.values())
    to_total = all(says(column.heading, "total") for column in series.columns.values())
    pinned = values.isin([1, 100]).any(axis=None)
    said = note and (pinned or not series.marked("share"))
    if said or (series.marked("rescaled") and not to_total) or (relative and pinned):
        source = sheet.quote(note) if note else f"the heading is {_listed(series)}"
        raise KaiError(
            f"{source}, so the values may be no shares of all KaiC; if they are, say so with {SAY_SHARES}"
        )


def _bands_are_raw(sheet: Sheet, series: Series, values: pd.DataFrame) -> bool:
    """For a full set of bands: whether their sums are neither 1 nor 100, and nothing says they should be."""
    sums = values.dropna().sum(axis=1)
    if sums.empty or series.marked("share") or sheet.note(OF_SITES):
        return False
    off = min((np.abs(sums / whole - 1) for whole in (1, 100)), key=np.median)
    if series.marked("raw") or sheet.note(OF_INTENSITIES):
        return bool(off.quantile(0.75) > 0.02)
    largest = values.max()
    mixed = largest.min() <= 1 + MARGIN and largest.max() > 10
    percent = sheet.note(r"(?<!\d)(?<!\d )%|percent|fraction")
    steady = len(sums) > 2 and sums.std() < 0.02 * sums.mean()  # a band is missing
    may_be_shares = largest.max() <= 110 and (mixed or percent or steady or series.marked("residue"))
    return bool(off.median() > MARGIN and not may_be_shares)


def _is_raw(sheet: Sheet, series: Series, values: pd.DataFrame, loading: Column | None) -> bool:
    """For some of the bands, with or without their total."""
    if series.marked("share"):
        return False
    said = series.marked("raw") or bool(sheet.note(OF_INTENSITIES))
    if loading is None:
        if said and (series.marked("raw") or not sheet.note("%|percent|fraction")):
            raise KaiError(
                f"{_listed(series)} may be intensities, which need all bands, or their total, named with "
                f"{settle('loading', 'its heading')}. If they are shares, say {SAY_SHARES}"
            )
        return False
    total = pd.Series(loading.values())
    parts = values.sum(axis=1)
    if (parts > (1 + MARGIN) * total).mean() > 0.2 or is_all(total.dropna(), 0.02):
        return False  # no total of these
    if is_all((parts + total).dropna(), 0.05):
        return False  # the phosphorylated total, beside U
    phosphorylated = values.filter(["T", "D", "S"]).sum(axis=1)
    if "D" in values and np.allclose(phosphorylated, total, rtol=0.05, equal_nan=True):
        return False
    if total.median() > 20 * parts.max() and not series.marked("raw") and values.max(axis=None) <= 110:
        return False
    if said or values.max(axis=None) > 110:
        return True
    if "share" in meaning(loading.heading).marks:
        return False
    raise KaiError(
        f"{_listed(series)} may be shares already, or parts of the total in {loading.name!r}; say which with "
        f"{option('units', *SHARE_UNITS)}"
    )


def _state_thousands(columns: list[Column]) -> None:
    """Of intensities such as 12,218 beside 980."""
    filled = [cell for column in columns for cell in column.cells if numbers.is_number(cell)]
    marks = [numbers.thousands_mark(cell) for cell in filled if not cell.isdecimal()]
    if marks and all(marks) and any(int(cell) >= 100 for cell in filled if cell.isdecimal()):
        for column in columns:
            column.state(thousands=marks[0])


def _percent_or_fraction(sheet: Sheet, series: Series, values: pd.DataFrame, signed: pd.DataFrame) -> str:
    bare = np.abs(values.mask(signed).to_numpy())
    bare = bare[np.isfinite(bare)]
    whole = values.notna().all(axis=1)
    if not bare.any():
        return "percent"
    if is_complete(set(values)) and whole.any():
        sums = {
            "percent": values.sum(axis=1) / 100,
            "fraction": values.mask(signed, values / 100).sum(axis=1),
        }
        return min(sums, key=lambda unit: np.abs(np.log(np.abs(sums[unit][whole]) + 1e-9)).sum())
    if np.quantile(bare, 0.75) > 1 + MARGIN:
        return "percent"
    headings = " ".join(column.heading for column in series.columns.values())
    said = "%" in headings or says(headings, "percent") or signed.any(axis=None)
    said = said or (not says(headings, "fraction") and bool(sheet.note(r"in (%|percent)")))
    if said and sheet.hides_formats and 0.2 < bare.max() <= 1:
        sheet.say("this type of file stores percentages as fractions")
        return "fraction"
    if said != (bare.max() > 1 + MARGIN):
        raise KaiError(
            f"the values, up to {bare.max():g}, could be percent or fractions; say which with {SAY_SHARES}"
        )
    return "percent" if said else "fraction"


def _are_sites(sheet: Sheet, series: Series, table: pd.DataFrame) -> bool:
    """A site's occupancy counts D too, so both sites pass the total; the forms S and T stay below it."""
    if not {"S", "T"} & set(table) or {"S", "T"} & set(sheet.options.columns):
        return False
    note = sheet.note(OF_SITES)
    said = note or series.marked("site")
    form, site = ("S", "serine") if "S" in table else ("T", "threonine")
    first = series.columns[form]
    fix = f'say which with {settle(site, first.name)}, or with "S" or "T"'
    if "D" in table:
        covers = (table.filter(["S", "T"]).min(axis=1) >= table["D"] - 0.02).all()
        if said and covers and not ({*FORMS} <= set(table) and abs(table.sum(axis=1).median() - 1) < 0.03):
            raise KaiError(f"{first.name!r} may be a site's occupancy, or a form; {fix}")
        return False
    total = table["phosphorylated"] if "phosphorylated" in table else 1 - table["U"] if "U" in table else None
    if total is not None and {"S", "T"} <= set(table):
        excess = (table["S"] + table["T"] - total).mean()
        if excess < -0.02 or (excess < 0.02 and not said):
            return False
        if not said and not series.marked("residue"):
            raise KaiError(
                f"{_listed(series)} leave less than nothing for D. For the occupancy of a site, {fix}"
            )
    elif not said and total is not None and not series.marked("residue"):
        return False
    elif not said and {"S", "T"} <= set(table) and table.sum(axis=1).max() <= 1:
        sheet.warn(f"{_listed(series)} are taken as the occupancies of the sites, which count D too")
    if note:
        sheet.say(f"{sheet.quote(note)}, so the sites count D too")
    return True
