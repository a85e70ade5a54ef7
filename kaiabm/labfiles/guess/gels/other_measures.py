"""Columns that name a form, but may hold something other than its share of all KaiC."""

import re

import numpy as np

from ....errors import KaiError
from ...column import Column, option
from ...layout import (
    FORMS,
)
from ...wording import numbers
from ...wording.headings import meaning
from ...wording.words import english, says, words
from ..sheet import Sheet, settle
from .grouping import Series
from .roles import Plan

_WHOLES = "total kaic all sum lane protein phosphorylated unphosphorylated p np u t d s st pt ps band"
_NAMES = "wt wild mutant control coomassie gel sds page blot western stain vitro vivo"
_FIX = f"if they are shares of all KaiC, say {option('units', 'percent', 'fraction')}"


def check_are_shares(sheet: Sheet, plan: Plan, series: Series) -> None:
    """A full set of bands is checked by its sum. Less than that has only its headings and neighbours."""
    roles = set(series.columns)
    if sheet.options.units or roles >= {*FORMS} or roles >= {"U", "phosphorylated"}:
        return
    named_alike = len({other.label for other in plan.series}) == 1
    for role, column in series.columns.items():
        if role == "loading":
            continue
        values, own = numbers.among(column.cells), meaning(column.heading)
        if len(values) > 3 and set(values) == {0, 1}:
            raise KaiError(f"{column.name!r} holds only 0 and 1; {_FIX}")
        plain = "share" not in own.marks and not any("%" in cell for cell in column.cells)
        unread = own.label and named_alike and role not in sheet.options.columns
        if unread and (
            _has_other_whole(column.heading) or values[:1] == [100] or (plain and _has_unit(column))
        ):
            raise KaiError(
                f"in the heading {column.name!r}, {own.label!r} may give the values another unit; {_FIX}"
            )
        if plain and len(roles) == 1 and (band := _other_band(plan, column)):
            raise KaiError(
                f"{column.name!r} and {band.name!r} may be the intensities of bands; name the second with "
                f'{settle("U", band.name)}, or with "loading" in place of "U"; {_FIX}'
            )


def _has_other_whole(heading: str) -> bool:
    """Such as percent of the wild type, or a ratio to a loading control."""
    whole = re.search(
        r"(?:(?:%|percent|fraction) of|/|\bvs\b|\bper\b|\bover\b)\W*(?:the )?(\w+)", english(heading)
    )
    return whole is not None and not says(whole[1], _WHOLES) and bool(words(whole[1]))


def _has_unit(column: Column) -> bool:
    """Whether unknown words stand in brackets, where a unit would."""
    label = set(words(meaning(column.heading).label))
    return any(
        label & set(words(inner))
        and not says(inner, _NAMES)
        and not re.match(r"[+-]|[A-Z]?\d|[Kk]ai|\w+ \w+ ", inner)
        for inner in re.findall(r"[(\[](.*?)[)\]]", column.heading)
    )


def _other_band(plan: Plan, column: Column) -> Column | None:
    """A neighbour that varies as a band does, and does not fill the column up to a whole."""
    values = np.array(numbers.among(column.cells))
    for other in (*plan.unused(), *filter(None, [plan.single.get("kaic_micromolar")])):
        theirs = np.array(numbers.among(other.cells))
        like_band = re.search(r"kaic|band|^(un|non)(?!it|cert|named)|^[a-z]$", english(other.heading))
        if abs(other.index - column.index) != 1 or not like_band or not 3 < len(theirs) == len(values):
            continue
        varies = len(set(theirs)) > 0.6 * len(theirs) and np.ptp(np.diff(theirs)) > 0
        fills = any(np.allclose(values + theirs, whole, rtol=0.03) for whole in (1, 100))
        if varies and not fills and 0.25 * values.mean() < theirs.mean() < 10 * values.mean():
            return other
    return None
