"""Signs that a column which names a phosphoform holds something else. Each stops the guess."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import SAY_SHARES, Column, option
from ...layout import CONDITIONS, FORMS
from ...wording import numbers
from ...wording.headings import meaning
from ...wording.words import english, says, words
from ..sheet import Sheet, settle
from .candidate import Candidate, Series
from .shapes import is_all

_WHOLES = "total kaic all sum lane protein phosphorylated unphosphorylated p np u t d s st pt ps band"
_NAMES = "wt wild mutant control coomassie gel sds page blot western stain vitro vivo"
_FIX = f"if they are shares of all KaiC, say {SAY_SHARES}"


def check_sections_agree(sheet: Sheet, block: Candidate, series: Series, fractions: pd.DataFrame) -> None:
    if series.first.field.unit == "percent" and not sheet.options.units and len(set(block.sections)) > 1:
        largest = fractions.max(axis=1).groupby(pd.factorize(pd.Series(block.sections))[0]).transform("max")
        for position in np.flatnonzero(largest.between(0.002, 0.01)).tolist():
            raise KaiError(
                f"{series.first.where(position)}, in a block that may be fractions among percent; make them "
                f"alike, or say {option('units', 'percent')}"
            )


def check_units_agree(block: Candidate) -> None:
    """A column that stays below 1, beside others in percent, may be either."""
    if any(series.first.field.unit == "percent" for series in block.series):
        for series in block.series:
            if (
                series.first.field.unit == "fraction"
                and len(series.columns) == 1
                and not series.marked("share")
            ):
                raise KaiError(
                    f"{series.first.name!r} could be fractions, or percent like the others; put that in its "
                    f"heading, or say {option('units', 'percent')}"
                )


def check_background(sheet: Sheet, block: Candidate) -> None:
    for column in block.unused() if not sheet.options.units else ():
        if says(column.heading, "background blank") and any(numbers.among(column.cells)):
            raise KaiError(
                f"the intensities may still hold the background in {column.name!r}; subtract it, or if that "
                f"is done, say {option('units', 'intensity')}"
            )


def check_series(sheet: Sheet, block: Candidate) -> None:
    """Headings that may mislead: a "total" that is the loading, and a spread under an unknown word."""
    alone = [(s, role, c) for s in block.series if len(s.columns) == 1 for role, c in s.columns.items()]
    beside = {column.index + 1: (series, column) for series, _, column in alone}
    for series, role, column in (found for found in alone if found[1] not in sheet.options.columns):
        values = pd.Series(column.values())
        whole = 100 if values.max() > 2 else 1
        full = values.median() > 0.85 * whole and values.max() >= whole
        if full and "total" in meaning(column.heading).marks:
            raise KaiError(
                f"{column.name!r} may be all KaiC, not its phosphorylated share; name the share with "
                f"{settle(role, 'its heading')}"
            )
        other, left = beside.get(column.index, (series, column))
        extends = series.label != other.label and series.label.startswith(other.label)
        if extends and values.max() < 0.12 * pd.Series(left.values()).mean():
            raise KaiError(
                f"{column.name!r} may be the spread of {left.name!r}, or another reaction; name the columns "
                f"of shares with {settle(role, left.name)}"
            )


def check_spreads(sheet: Sheet, block: Candidate) -> None:
    """A "spread" as large as the shares may be a reaction, such as SD for short days."""
    used = {role: column for role, column in block.measured() if role not in sheet.options.columns}
    for column in block.unused():
        own, values = meaning(column.heading), pd.Series(column.values())
        limit = says(column.heading, "upper lower min max ci cv var variance low high")
        if own.role in used and "spread" in own.marks and not limit and (values % 1 > 0).any():
            shares = pd.Series(used[own.role].values())
            if 0.7 * shares.median() < values.median() < 1.5 * shares.median() and shares.median() > 15:
                raise KaiError(
                    f"{column.name!r} is too large for a spread; if it is another reaction, rename it, and "
                    f"if not, name the shares with {settle(own.role, used[own.role].name)}"
                )


def check_numbered(sheet: Sheet, block: Candidate) -> None:
    """Columns 1, 2, 3 are replicates, unless the text above says that they are amounts."""
    series = [s for s in block.series if s.replicate and s.marked("numbered")]
    numbered = [pair for one in series for pair in one.columns.items()]
    if not numbered or numbered[0][0] in sheet.options.columns or set(CONDITIONS) & set(block.single):
        return
    for note in sheet.notes:
        varied = meaning(note.text).role in CONDITIONS or says(note.text, "concentration um nm")
        if varied and note.row < block.header.start and not any(map(str.isdigit, note.text)):
            raise KaiError(
                f"{sheet.quote(note)}, so {numbered[0][1].name!r} may be no replicate; add the unit to each "
                f"heading, or leave the text out with {sheet.skipping(note)}"
            )


def check_are_shares(sheet: Sheet, block: Candidate, series: Series) -> None:
    """A full set of bands is checked by its sum. Less than that has only its headings and neighbours."""
    roles = set(series.columns)
    if sheet.options.units or roles >= {*FORMS} or roles >= {"U", "phosphorylated"}:
        return
    named_alike = len({other.label for other in block.series}) == 1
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
        if plain and len(roles) == 1 and (band := _other_band(block, column)):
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


def _other_band(block: Candidate, column: Column) -> Column | None:
    """A neighbour that varies as a band does, and does not fill the column up to a whole."""
    values = np.array(numbers.among(column.cells))
    for other in (*block.unused(), *filter(None, [block.single.get("kaic_micromolar")])):
        theirs = np.array(numbers.among(other.cells))
        like_band = re.search(r"kaic|band|^(un|non)(?!it|cert|named)|^[a-z]$", english(other.heading))
        if abs(other.index - column.index) != 1 or not like_band or not 3 < len(theirs) == len(values):
            continue
        varies = len(set(theirs)) > 0.6 * len(theirs) and np.ptp(np.diff(theirs)) > 0
        fills = is_all(values + theirs, 0.03)
        if varies and not fills and 0.25 * values.mean() < theirs.mean() < 10 * values.mean():
            return other
    return None
