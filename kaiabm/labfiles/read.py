"""Measured phosphoforms, from files as labs save them."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry.parameters import FORMS
from ..errors import KaiError
from ..support import checks
from . import values
from .cells import Rows, read_cells
from .grouping import choose_reactions, condition_columns, name_reactions
from .headers import CONDITIONS, HOURS_PER_UNIT, ROLES, Layout, header_score, read_header, settle, words

_HEADER_WITHIN = 200  # rows from the top
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "sd", "stdev", "sem", "max", "min"}
_UNIT_WORDS = {*HOURS_PER_UNIT, "percent", "fraction", "um", "μm"}


def read_measurements(
    path: str | PathLike[str],
    reaction: str | Iterable[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    *,
    units: str | None = None,
) -> pd.DataFrame:
    """A CSV, TSV or xlsx file as `hours` and fractions. `table.attrs["report"]` says how it was read.

    reaction: a name, several, or "all", if the file holds more than one.
    columns: our names mapped to the file's, such as `{"hours": "Actual Time"}`. None leaves a column out.
    units: "percent" or "fraction", if the values leave it open.
    """
    path = Path(path)
    if not isinstance(columns, Mapping | None):
        raise KaiError(
            f'columns must be a dict such as {{"hours": "Actual Time"}}, not {checks.shown(columns)}'
        )
    chosen = {
        checks.choice("name in columns", ours, ROLES): theirs for ours, theirs in (columns or {}).items()
    }
    if units is not None:
        checks.choice("units", units, ("percent", "fraction"))
    grids, encoding = read_cells(path)
    report: list[str] = []
    try:
        rows, top = _locate(grids, encoding, sheet, chosen, report)
        layout = read_header(_with_units(rows, top), chosen)
        table = choose_reactions(_table(rows, top, layout, units, report), reaction, report)
    except KaiError as error:
        raise KaiError(f"in {path}: {error}") from None
    if negative := int((table.filter(FORMS) < 0).sum().sum()):
        report.append(f"{negative} slightly negative values, kept as they are")
    table.attrs.update(
        source=path.name, report="\n".join([f"{path.name}:", *(f"  {line}" for line in report)])
    )
    return table


def _locate(
    grids: dict[str, Rows],
    encoding: str | None,
    sheet: Any,
    chosen: Mapping[str, str | None],
    report: list[str],
) -> tuple[Rows, int]:
    """The rows of the right sheet or separator, and which of them is the header."""
    if sheet is not None:
        if encoding:
            raise KaiError(f"a text file has no sheets, so leave out sheet={sheet!r}")
        name = checks.choice("sheet", str(sheet), grids)
        grids = {name: grids[name]}
    scores = {
        name: [header_score(row, chosen) for row in rows[:_HEADER_WITHIN]] for name, rows in grids.items()
    }
    usable = sorted((name for name in grids if any(scores[name])), key=lambda name: -max(scores[name]))
    if not encoding and len(usable) > 1:
        listed = ", ".join(repr(name) for name in grids if name in usable)
        raise KaiError(f"the sheets {listed} each hold measurements; choose with sheet= (or --sheet)")
    if not usable:
        widest = max((row for rows in grids.values() for row in rows[:20]), key=len, default=[])
        if len(widest) > 1 and not any(map(values.is_number, widest)):
            read_header(widest, chosen)  # says what it lacks
        raise KaiError(
            "found no header row with a time and phosphoforms, such as: hours,U,T,D,S. "
            f"Add one, or name yours with {settle('hours', 'its heading')}"
        )
    name = usable[0]
    top = scores[name].index(max(scores[name]))
    kind = f"{encoding} text separated by {name}" if encoding else f"sheet {name!r}"
    others = "; the other sheets hold no measurements" if not encoding and len(grids) > 1 else ""
    report.append(f"{kind}, header in row {top + 1}{others}")
    return grids[name], top


def _is_unit_row(row: list[str]) -> bool:
    return bool(row) and all(
        set(words(cell)) <= _UNIT_WORDS and not any(map(str.isdigit, cell)) for cell in row
    )


def _with_units(rows: Rows, top: int) -> list[str]:
    """The header, taking in a row of units below it."""
    header, below = list(rows[top]), rows[top + 1] if top + 1 < len(rows) else []
    for index, unit in enumerate(below[: len(header)] if _is_unit_row(below) else ()):
        header[index] += f" ({unit})" if unit else ""
    return header


def _body(rows: Rows, top: int, layout: Layout, report: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    """The cells of the rows with measurements, indexed by row number; and how many headers precede each."""
    width, time = len(layout.header), layout.single["hours"]
    measured = [index for part in layout.replicates.values() for index in part.values()]
    kept, blocks, skipped, block = {}, [], [], 1
    for number, row in enumerate(rows[top + 1 :], top + 2):
        cells = row + [""] * (width - len(row))
        labelled = bool(row) and (
            row[0].startswith("#") or {cells[0].lower(), cells[time].lower()} & _SUMMARIES
        )
        filled = [cells[index] for index in measured if not values.is_blank(cells[index])]
        if not filled and values.is_number(cells[time]):  # it may change the buffer
            filled = [cells[i] for role, i in layout.single.items() if role in CONDITIONS and cells[i]]
        if row == rows[top]:
            block += 1
        elif labelled or not filled or not any(map(values.is_number, [cells[time], *filled])):
            skipped += [number] if row else []
        elif len(row) > width and any(map(values.is_number, row[width:])) and _may_be_split(row):
            raise KaiError(
                f"row {number} has more numbers than the header has names; with decimal commas, separate by ;"
            )
        elif values.is_blank(cells[time]):
            warnings.warn(f"row {number} has measurements but no time, and is left out", stacklevel=4)
        else:
            kept[number] = cells[:width]
            blocks.append(block)
    if not kept:
        raise KaiError("there are no measurements below the header")
    if skipped:
        report.append(f"left out rows without measurements: {checks.shown(skipped)[1:-1]}")
    return pd.DataFrame(list(kept.values()), index=list(kept)), pd.Series(blocks, index=list(kept))


def _may_be_split(row: list[str]) -> bool:
    return not any(mark in cell for cell in row for mark in ".,")


def _table(rows: Rows, top: int, layout: Layout, units: str | None, report: list[str]) -> pd.DataFrame:
    cells, blocks = _body(rows, top, layout, report)
    header = layout.header
    hours = _hours(cells, layout, report)
    conditions = condition_columns(cells, layout, report)
    labels = name_reactions(cells, layout, hours, conditions, blocks, report)
    parts = []
    for replicate, part in layout.replicates.items():
        fractions, unit = _fractions(cells, part, header, units)
        report.append(
            f"{', '.join(f'{role} from {header[index]!r}' for role, index in part.items())}, as {unit}"
        )
        table = pd.concat([hours, _completed(fractions, report), labels, conditions], axis=1)
        parts.append(table.assign(replicate=replicate) if replicate else table)
    if unused := [repr(name) for index, name in enumerate(header) if name and index not in layout.used()]:
        report.append(f"not used: {', '.join(unused[:20])}")
    names = labels.get("reaction", pd.Series("", index=cells.index))
    changes = conditions.fillna(-1).groupby(names).diff().fillna(0).any(axis=1)
    in_protocol = changes.groupby(names).transform("any") | ("batch" in labels)
    table = pd.concat(parts)
    measured = table.filter([*FORMS, "phosphorylated"]).notna().any(axis=1)
    return table[measured.to_numpy() | in_protocol[table.index].to_numpy()]


def _hours(cells: pd.DataFrame, layout: Layout, report: list[str]) -> pd.Series:
    column = layout.single["hours"]
    heading, unit = layout.header[column], values.time_unit(layout.header[column])
    mark = values.decimal_mark(
        cells[[i for part in layout.replicates.values() for i in part.values()]].to_numpy().flat
    )
    hours = [values.hours(cell, unit or "h", mark) for cell in cells[column]]
    if None in hours:
        row = cells.index[hours.index(None)]
        raise KaiError(
            f"row {row} has {checks.shown(cells[column][row])} under {heading!r}; give the time as a number"
        )
    said = (
        f"converted from {unit}"
        if HOURS_PER_UNIT[unit or "h"] != 1
        else "in hours"
        if unit
        else "taken as hours"
    )
    report.append(f"hours from {heading!r}, {said}{'; decimal commas' if mark == ',' else ''}")
    series = pd.Series(hours, index=cells.index, name="hours", dtype=float)
    if unit is None and series.max() > 500 and series.max() / series.nunique() >= 15:
        warnings.warn(
            f"{heading!r} runs to {series.max():g} hours; if those are minutes, head it 'time (min)'",
            stacklevel=4,
        )
    return series


def _fractions(
    cells: pd.DataFrame, part: Mapping[str, int], header: list[str], units: str | None
) -> tuple[pd.DataFrame, str]:
    indices = list(part.values())
    numbers, signed = np.empty((len(cells), len(part))), np.zeros((len(cells), len(part)), bool)

    def where(row: Any, column: Any) -> str:
        cell = checks.shown(cells.iat[row, indices[column]])
        return f"row {cells.index[row]} has {cell} under {header[indices[column]]!r}"

    for (row, column), cell in np.ndenumerate(cells[indices].to_numpy()):
        if (parsed := values.parse(cell)) is None or parsed[1] not in ("", "%"):
            raise KaiError(f"{where(row, column)}; give a number, or leave the cell empty")
        numbers[row, column], signed[row, column] = parsed[0], parsed[1] == "%"
    complete = set(part) == set(FORMS)
    fractions, unit = values.as_fractions(
        numbers, signed, [header[i] for i in indices], units, complete=complete
    )
    if len(outside := np.argwhere(np.abs(fractions - 0.5) > 0.5 + values.MARGIN)):
        raise KaiError(
            f"{where(*outside[0])}, far outside 0 to {100 if unit == 'percent' else 1}; "
            "correct or empty the cell"
        )
    excess = fractions[:, [role in FORMS for role in part]].sum(axis=1) - 1
    if len(odd := cells.index[(np.abs(excess) if complete else excess) > values.MARGIN]):
        warnings.warn(
            f"the phosphoforms do not add up to 100 % in row {checks.shown(list(odd))[1:-1]}", stacklevel=4
        )
    return pd.DataFrame(fractions, index=cells.index, columns=list(part)), unit


def _completed(given: pd.DataFrame, report: list[str]) -> pd.DataFrame:
    """With the columns that follow from those given, in the order of a time series."""
    table = given.copy()
    if "U" not in table and "phosphorylated" in table:
        table["U"] = 1 - table["phosphorylated"]
    if len(lacking := [form for form in FORMS if form not in table]) == 1:
        table[lacking[0]] = 1 - table.filter(FORMS).sum(axis=1, skipna=False)
        report.append(f"{lacking[0]} is what the other three leave")
    if len(lacking) <= 1:
        table["U"] = table["U"].fillna(1 - table["T"] - table["D"] - table["S"])
        table["serine"], table["threonine"] = table["S"] + table["D"], table["T"] + table["D"]
    table["phosphorylated"] = table.get("phosphorylated", 1 - table["U"])
    return table.filter([*FORMS, "phosphorylated", "serine", "threonine"])
