"""The names of a table's reactions and replicates, from whichever columns hold them."""

import re
from dataclasses import replace

import pandas as pd

from ....errors import KaiError
from ...column import Column, filled_down
from ...layout import Field
from ...wording import times
from ...wording.headings import meaning
from ...wording.words import says
from ..sheet import Sheet, settle
from .candidate import Candidate
from .shapes import is_numeric

_KINDS = "protein mutant mutation variant construct kaic allele group buffer temperature name label tube"
_NUMBER_IN_NAME = re.compile(
    r"(?i)(?:(?<![a-z])(?:[zc]?t|tp)[ =]?)?(\d+(?:\.\d+)?)(?: ?(?:hours?|hrs?|h|min|m)(?![a-z]))?"
)
_REPEATS = "gel blot trial run repeats"


def guess_labels(sheet: Sheet, block: Candidate, hours: pd.Series, conditions: pd.DataFrame) -> None:
    """Fills `block.labels` with the columns of reactions, batches and replicates."""
    labels = pd.DataFrame(index=hours.index)
    sections = pd.Series(pd.factorize(pd.Series(block.sections))[0])
    named = [c for c in block.names if meaning(c.heading).role and says(c.heading, "reaction")]
    candidates, block.names = sorted(block.names, key=lambda column: column not in named), []
    for column in candidates:
        cells = _cells(column)
        chosen = len(candidates) == 1 and "reaction" in sheet.options.columns
        by_row = cells.nunique() > max(hours.groupby(cells).nunique().max(), 1) == 1 and hours.nunique() > 1
        if by_row or (not chosen and _holds_times(column, block)):
            cells = _stems(column, block)
            if not _separates(cells, hours, _names(labels)):
                continue
        elif "reaction" in labels and not _separates(cells, hours, labels["reaction"]):
            continue
        _add(block, labels, column, cells)
    for role in ("batch", "replicate"):
        if role in block.single:
            column = block.single[role]
            if role == "replicate" and _cells(column).is_unique and hours.nunique() > 1:  # row numbers
                del block.single[role]
            else:
                _state(block, labels, role, column, _cells(column))
    _add_other_columns(sheet, block, labels, hours, conditions.ffill().assign(part=sections))


def _cells(column: Column) -> pd.Series:
    return pd.Series(filled_down(column.cells))


def _names(labels: pd.DataFrame) -> pd.Series:
    return labels.get("reaction", pd.Series("", index=labels.index))


def _state(block: Candidate, labels: pd.DataFrame, role: str, column: Column, cells: pd.Series) -> None:
    """Several columns may name the reaction together."""
    rename = {} if cells.equals(_cells(column)) else dict(zip(_cells(column), cells, strict=True))
    earlier = block.labels.get(role, []) if role == "reaction" else []
    block.labels[role] = [*earlier, replace(column, field=Field(role=role, rename=rename))]
    labels[role] = (_names(labels) + " " + cells).str.strip() if role == "reaction" else cells


def _add(block: Candidate, labels: pd.DataFrame, column: Column, cells: pd.Series, prefix: str = "") -> None:
    whole = (cells == _cells(column)).all()
    repeats = cells.str.extract(r"(?i)^(.*?)[\s_.-]*(?<![a-z])(?:rep(?:licate)?[\s_.-]*|r(?=\d))(\w)$")
    if not whole and repeats[1].notna().all() and "replicate" not in block.single:
        cells = repeats[0]
        _state(block, labels, "replicate", column, repeats[1])
    if cells.any():
        _state(block, labels, "reaction", column, prefix + cells)
    block.names.append(column)


def _holds_times(column: Column, block: Candidate) -> bool:
    found = set(map(times.within, column.cells))
    if not all(found) or len(found) < 3:
        return False
    return bool(pd.Series(block.single["hours"].cells).groupby(column.cells).nunique().max() == 1)


def _stems(column: Column, block: Candidate) -> pd.Series:
    """Names such as WT_4h or WT-2, without the time or the number that makes each its own."""
    names = filled_down(column.cells)
    spans = []
    for name, cell in zip(names, filled_down(block.single["hours"].cells), strict=True):
        time = times.parse(cell)
        found = _NUMBER_IN_NAME.finditer(name)
        spans.append([match.span() for match in found if time and float(match[1]) == time.value])
    if timed := all(map(times.within, names)):
        stems = [name.replace(times.within(name), " ", 1) for name in names]
    elif all(spans):
        stems = [
            name[: span[-1][0]] + " " + name[span[-1][1] :] for name, span in zip(names, spans, strict=True)
        ]
    else:
        stems = [re.sub(r"\d+$|^\d+(?=[\s_.-].*\D$)", "", name) for name in names]
        if len(set(stems)) == len(stems):  # WT_a, WT_b
            stems = [re.sub(r"[\s_.-]+[^\s_.-]+$", "", name) for name in names]
    if len(set(stems)) > len(stems) / 2:
        stems = _without_counters(stems if timed or any(spans) else names, stems)
    return pd.Series(
        [re.sub(r"[\s_,.-]* [\s_,.]*", " ", stem).lstrip(" _#").rstrip(" _.-,#") for stem in stems]
    )


def _without_counters(names: list[str], otherwise: list[str]) -> list[str]:
    """Drops the numbers that differ in most names, such as a lane's."""
    pieces = [re.split(r"(?<![A-Za-z\d.])(\d+)(?![A-Za-z\d])", name) for name in names]
    if len(set(map(len, pieces))) > 1:
        return otherwise
    steady = [len(set(column)) <= len(names) / 2 for column in zip(*pieces, strict=True)]
    kept = ["".join(p if steady[i] or i % 2 == 0 else " " for i, p in enumerate(one)) for one in pieces]
    return kept if len(set(kept)) < len(set(otherwise)) else otherwise


def _separates(cells: pd.Series, hours: pd.Series, within: pd.Series) -> bool:
    """Whether the cells cut some group of rows into time courses over the same hours, or days apart."""
    spans = hours.groupby([within, cells]).agg(["min", "max"]).sort_values("min")
    courses = spans[spans["max"] > spans["min"]]
    if len(courses) < 0.6 * len(spans):
        return False
    gaps = courses["min"] - courses["max"].groupby(level=0).shift()
    return bool(((gaps < 0) | (gaps > max(72, (courses["max"] - courses["min"]).max()))).any())


def _disorder(hours: pd.Series, keys: pd.DataFrame) -> int:
    """How often time repeats or runs back within the groups."""
    groups = keys.groupby(list(keys), dropna=False).ngroup()
    steps = hours.groupby(groups).diff()
    steps = -steps if steps.median() < 0 else steps  # the newest row may come first
    repeated = pd.DataFrame({"group": groups, "hours": hours}).duplicated() & hours.notna()
    return int(((steps < 0) | repeated).sum())


def _is_orderly(cells: pd.Series, hours: pd.Series) -> bool:
    """Whether labels come in runs, or each at every time; remarks and initials do neither."""
    runs = (cells != cells.shift()).sum() <= len(cells) / 3
    return bool(runs or (cells.groupby(hours).nunique() == cells.nunique()).all())


def _add_other_columns(
    sheet: Sheet, block: Candidate, labels: pd.DataFrame, hours: pd.Series, known: pd.DataFrame
) -> None:
    """A column that tells time courses apart keeps them apart, whatever its heading."""
    if sheet.options.columns.get("reaction") == []:
        return
    for column in [*block.unused(), *filter(None, [block.single.get("batch")])]:
        own = meaning(column.heading)
        keys = pd.concat([labels.drop(columns="batch", errors="ignore"), known], axis=1)
        kind = says(column.heading, _KINDS)
        disorder = _disorder(hours, keys)
        remarks = own.role == "notes" and not all(column.cells)
        if remarks or own.role == "hours" or "spread" in own.marks or not (kind or disorder):
            continue
        cells = _cells(column)
        if cells.nunique() > len(cells) / 2 and not is_numeric(column):
            cells = _stems(column, block)
        if not _separates(cells, hours, keys.groupby(list(keys), dropna=False).ngroup()):
            continue
        left = _disorder(hours, keys.assign(other=cells))
        if not kind and (left >= disorder or (left and not _is_orderly(cells, hours))):
            continue
        if says(column.heading, _REPEATS) or own.role in ("day", "lane"):
            if own.role == "day" and "replicate" not in labels:
                raise KaiError(
                    f"times repeat, and {column.name!r} tells the rows apart; say what it is with "
                    f'{settle("reaction", column.name)}, or with "replicate" or "day" in place of "reaction"'
                )
            if "replicate" not in labels and own.role != "lane":
                block.single["replicate"] = column
                _state(block, labels, "replicate", column, cells)
                continue
        _add(block, labels, column, cells, f"{column.name}=" if is_numeric(column) else "")
