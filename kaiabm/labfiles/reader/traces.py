"""Traces by a layout: a column of hours, and one for each well or label."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import KaiError
from ...support import checks
from ..column import Column
from ..files.cells import MAX_CELLS
from ..layout import Layout, spelled
from ..wording import numbers, times
from .blocks import Block
from .hours import backwards, counted_on, read_hours, step_back
from .report import Report


class Trace(NamedTuple):
    name: str
    title: str  # of its table
    hours: np.ndarray
    values: np.ndarray


def read_table(blocks: list[Block], layout: Layout, report: Report) -> pd.DataFrame:
    traces = [trace for block in blocks for trace in _traces(block, layout.interval, report)]
    if not traces:
        raise KaiError(f"there are no readings in the cells {layout.tables[0].cells}")
    _name_gaps([column for block in blocks for column in block.having("trace")], report)
    return _joined(_named(traces, report))


def _traces(block: Block, interval: float, report: Report) -> list[Trace]:
    labels = _labels(block)
    time = block.one("hours")
    if time and block.table.plate:
        time.cells = list(pd.Series(time.cells).replace("", None).ffill().fillna(""))
    values = np.array([_readings(column, report) for column in block.having("trace")])
    # Cycles that an instrument did not finish have no readings, and often a wrong time.
    strange = [bool(cell) and not times.is_time(cell) for cell in time.texts()] if time else True
    kept = np.flatnonzero(np.isfinite(values).any(axis=0) | strange).tolist()
    block, values, labels = block.only(kept), values[:, kept], labels[kept].reset_index(drop=True)
    hours = read_hours(block, labels, interval, report).round(10)
    time = block.one("hours") or block.one("frame") or block.columns[0]
    for position in np.flatnonzero(np.isnan(hours)).tolist():
        report.warn(f"cell {time.address(position)} has no time, so its readings are left out")
    timed = labels[np.isfinite(hours)]
    groups = {str(label): rows.index.to_numpy() for label, rows in timed.groupby(timed, sort=False)}
    for rows in groups.values():
        hours[rows] = _in_order(time, rows, hours[rows], report)
    if time.field.from_first and groups:
        hours -= np.nanmin(hours)
        report.say("hour 0 is the first sample")
    measured = []
    for column, row in zip(block.having("trace"), values, strict=True):
        if not np.isfinite(row).any():
            report.unused_columns += [column.name] if column.heading or any(column.cells) else []
            continue
        measured.append((column.heading or column.place, row))
        if not column.heading:
            report.warn(f"{column.place} has no heading, and is named by its place")
    traces = []
    for label, rows in groups.items():
        for name, row in measured:
            if block.table.plate:
                name = label + name
            elif label:
                name = label if len(measured) == 1 else f"{label} {name}"
            if np.isfinite(row[rows]).any() or not block.table.plate:
                traces.append(Trace(name, block.table.title, hours[rows], row[rows]))
    return traces


def _labels(block: Block) -> pd.Series:
    """What tells each row's traces from the others': the labels beside it, or its row of the plate."""
    if block.table.plate and (time := block.one("hours")):
        rows = pd.Series(block.rows)
        below = rows - rows.where(list(map(bool, time.cells))).ffill().fillna(rows)
        return below.map(lambda count: spelled([int(count)], letters=True))
    columns = [column.texts() for column in block.having("label")]
    return pd.Series([" ".join(cells[i] for cells in columns) for i in range(len(block.rows))], dtype=object)


def _in_order(time: Column, rows: np.ndarray, hours: np.ndarray, report: Report) -> np.ndarray:
    hours = counted_on(hours, time.field.order, report)
    if time.field.order != "any" and (back := step_back(hours)):
        raise backwards(time.address(rows[back]))
    if (same := pd.Series(hours).duplicated()).any():
        report.warn(
            f"{time.name!r} repeats a time, first in cell {time.address(rows[same.argmax()])}; the readings "
            "count as replicates of one trace"
        )
    return hours


def _readings(column: Column, report: Report) -> np.ndarray:
    """NaN where a cell holds no number."""
    column.refuse_formulas()
    if not column.field.thousands and any(numbers.may_be_thousands(cell) == "," for cell in column.cells):
        report.warn("readings such as 1,234 are read as 1.234; if the comma marks thousands, take it out")
    parsed = list(map(numbers.parse, column.texts()))
    units = {i: found[1] for i, found in enumerate(parsed) if found and abs(found[0]) > 0}
    usual = next(iter(units.values()), "")
    for position in (position for position, unit in units.items() if unit != usual):
        raise KaiError(
            f"cell {column.address(position)} has {checks.shown(column.cells[position])}, in another unit "
            f"than the cells before it in {column.name!r}; give them all as plain numbers"
        )
    return np.array([found[0] if found else np.nan for found in parsed], dtype=float)


def _name_gaps(columns: list[Column], report: Report) -> None:
    """Cells such as OVER. A Tecan writes Blank for the wells that it subtracts, which is no failure."""
    gaps = [
        (column.address(position), checks.shown(cell))
        for column in columns
        for position, cell in enumerate(column.cells)
        if cell.lower() != "blank" and (numbers.parse(cell) is None or numbers.is_error(cell))
    ]
    report.left_out += map(" ".join, gaps)
    if gaps:
        kinds = ", ".join(cell for cell, _ in Counter(cell for _, cell in gaps).most_common(3))
        report.warn(
            f"cells without a reading ({kinds}) count as gaps: {len(gaps)}, and the first is {gaps[0][0]}"
        )


def _named(traces: list[Trace], report: Report) -> dict[str, Trace]:
    """A record that goes on under a second header is one trace. Other traces of one name are told apart."""
    whole: list[Trace] = []
    latest: dict[tuple[str, str], int] = {}
    for trace in traces:
        place = latest.get((trace.title, trace.name))
        if place is not None and trace.hours.min() > (earlier := whole[place]).hours.max():
            hours, values = np.append(earlier.hours, trace.hours), np.append(earlier.values, trace.values)
            whole[place] = trace._replace(hours=hours, values=values)
            report.say("tables whose times follow each other are joined")
        else:
            latest[trace.title, trace.name] = len(whole)
            whole.append(trace)
    shared = len({trace.name for trace in whole}) < len(latest)
    names = [f"{trace.title} {trace.name}".strip() if shared else trace.name for trace in whole]
    taken, seen = set(names), Counter(["hours"])
    named = {}
    for name, trace in zip(names, whole, strict=True):
        unique = name
        while unique in named or (unique != name and unique in taken) or unique == "hours":
            seen[name] = max(seen[name], 1) + 1
            unique = f"{name} ({seen[name]})"
            report.say("traces of one name are numbered")
        named[unique] = trace
    return named


def _joined(traces: dict[str, Trace]) -> pd.DataFrame:
    """A row for each time at which any trace was read, and another for each replicate."""
    schedules = {trace.hours.tobytes(): pd.Series(trace.hours) for trace in traces.values()}
    rows = {key: pd.MultiIndex.from_arrays([h, h.groupby(h).cumcount()]) for key, h in schedules.items()}
    first, *others = rows.values()
    every = first.append(others).unique().sort_values()
    if len(every) * len(traces) > 4 * MAX_CELLS:
        raise KaiError(
            f"{len(traces)} traces at {len(every):,} different times are past the limit of "
            f"{4 * MAX_CELLS:,} cells; round the times, or split the file"
        )
    columns = {name: pd.Series(trace.values, rows[trace.hours.tobytes()]) for name, trace in traces.items()}
    return pd.DataFrame({"hours": every.get_level_values(0), **columns}, every).reset_index(drop=True)
