"""The traces of one table, each with its own hours."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...errors import KaiError
from ...support import checks
from ..sheet import Sheet, Text
from ..wording import numbers
from .digits import decimal_marks, readings
from .elapsed import Times, in_order, read_times
from .grid import Table
from .lines import Line, counts, role


class Signal(NamedTuple):
    name: str
    title: str  # of its table
    hours: np.ndarray
    values: np.ndarray


def read_signals(sheet: Sheet, table: Table, notes: list[Text]) -> list[Signal]:
    roles = _roles(table)
    marks = decimal_marks(line for line in table.lines if roles[line] in ("time", "trace"))
    labels = [line for line in table.lines if roles[line] == "label"]
    signals, used = [], set()
    for clocks, traces in _by_times(table.lines, roles):
        values = np.array([readings(sheet, line, marks) for line in traces])
        kept = _samples(clocks[0], values)
        if not len(kept):
            continue
        found = read_times(sheet, [line.only(kept) for line in clocks], notes, marks)
        sheet.say(f"hours from {found.line.name!r}, {found.how}")
        for untimed in np.flatnonzero(np.isnan(found.hours)).tolist():
            sheet.warn(f"cell {found.line.address(untimed)} has no time, so its readings are left out")
        groups = _groups(found, [line.only(kept) for line in labels])
        hours = {name: in_order(sheet, found, samples) for name, samples in groups.items()}
        start = min(times.min() for times in hours.values()) if found.from_first else 0
        measured = [
            (line, row[kept]) for line, row in zip(traces, values, strict=True) if np.isfinite(row).any()
        ]
        for label, samples in groups.items():
            for line, row in measured:
                name = label if label and len(measured) == 1 else f"{label} {line.name}".strip()
                signals.append(Signal(name, table.title, hours[label] - start, row[samples]))
        lines = [line for line, _ in measured] + (labels if len(groups) > 1 else [])
        lines += [line for line in clocks if line.heading in found.line.heading]
        used.update(lines)
        for line in lines:
            _account(sheet, table, line, [line.positions[i] for i in kept[np.isfinite(found.hours)]])
    _name_unused(sheet, table, roles, used)
    _name_gaps(sheet, [line for line in table.lines if roles[line] == "trace"])
    return signals


def _roles(table: Table) -> dict[Line, str]:
    first = next((line for line in table.lines if any(line.cells)), None)
    roles = {line: role(line, first=line is first) for line in table.lines}
    lines = [line for line in table.lines if roles[line] in ("time", "trace")]
    if not lines:
        return roles
    if "time" not in roles.values():
        lettered = next((line for line in lines[:2] if line.heading in ("t", "h")), None)
        counter = next((line for line in roles if roles[line] == "a count"), None)
        if counter and not lettered:
            raise KaiError(
                f"{counter.name!r} numbers the readings, and nothing gives their times; "
                "add them under a heading such as 'Time (h)'"
            )
        roles[lettered or lines[0]] = "time"
    for line in lines:  # row numbers before the times
        if roles[line] == "time":
            break
        if counts(line.cells):
            roles[line] = "a count"
    return roles


def _by_times(lines: list[Line], roles: dict[Line, str]) -> list[tuple[list[Line], list[Line]]]:
    """A trace takes the times that come last before it, or else the first."""
    groups: list[tuple[list[Line], list[Line]]] = [([], [])]
    for line in lines:
        if roles[line] == "time" and all(groups[-1]):
            groups.append(([], []))
        if roles[line] in ("time", "trace"):
            groups[-1][roles[line] == "trace"].append(line)
    return [group for group in groups if all(group)]


def _samples(clock: Line, values: np.ndarray) -> np.ndarray:
    """Those with a reading. A mean or the like may end the table."""
    kept = list(np.flatnonzero(np.isfinite(values).any(axis=0)))
    while kept and (cell := clock.cells[kept[-1]]) and not any(map(str.isdigit, cell)):
        kept.pop()
    return np.array(kept, dtype=int)


def _groups(found: Times, labels: list[Line]) -> dict[str, np.ndarray]:
    """In a long table, where times repeat, the labels beside the readings tell the traces apart."""
    timed = np.flatnonzero(np.isfinite(found.hours))
    labels = [line for line in labels if len(set(line.cells)) > 1 and all(line.cells[i] for i in timed)]
    names = np.array([" ".join(line.cells[i] for line in labels) for i in timed])
    steps = np.diff(found.hours[timed])
    changes = names[1:] != names[:-1]
    wells = any(line.heading.lower().startswith(("well", "sample", "trace", "id")) for line in labels)
    apart = (steps[changes] <= 0).any() and not (found.wraps and not wells and (steps < 0).mean() < 0.1)
    if not (apart or wells) or len(set(names)) > len(names) / 2:
        return {"": timed}
    return {str(name): timed[names == name] for name in dict.fromkeys(names)}


def _account(sheet: Sheet, table: Table, line: Line, positions: list[int]) -> None:
    along = [*table.header, *positions]
    if line.across:
        sheet.account([line.index], along)
    else:
        sheet.account(along, [line.index])


def _name_unused(sheet: Sheet, table: Table, roles: dict[Line, str], used: set[Line]) -> None:
    words = {"time": "other times", "label": "text", "trace": "no reading"}
    for line in table.lines:
        if line in used:
            if roles[line] == "trace" and not line.heading:
                sheet.warn(f"{line.place} has no heading, and is named by its place")
        elif line.heading or any(line.cells):
            sheet.unused_columns.append(f"{line.name!r} ({words.get(roles[line], roles[line])})")
            _account(sheet, table, line, line.positions)
            if roles[line] == "label" and any(map(numbers.is_number, line.cells)):
                sheet.warn(f"{line.name!r} holds more text than numbers, and is left out")


def _name_gaps(sheet: Sheet, traces: list[Line]) -> None:
    """Cells such as OVER. A Tecan writes Blank for the wells that it subtracts, which is no failure."""
    gaps = [
        (line.address(number), checks.shown(cell))
        for line in traces
        for number, cell in enumerate(line.cells)
        if cell.lower() != "blank" and (numbers.parse(cell) is None or numbers.is_error(cell))
    ]
    sheet.left_out += map(" ".join, gaps)
    if gaps:
        kinds = ", ".join(cell for cell, _ in Counter(cell for _, cell in gaps).most_common(3))
        sheet.warn(
            f"cells without a reading ({kinds}) count as gaps: {len(gaps)}, and the first is {gaps[0][0]}"
        )
