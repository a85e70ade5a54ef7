"""Measured phosphoforms, from files as labs save them. Every cell is used, or named as left out."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import KaiError
from ..support import checks
from . import report, sense
from .cells import Rows, read_cells
from .columns import notes as noted
from .columns.roles import Plan, assign
from .courses import timeline
from .courses.labels import read_labels
from .courses.protocols import apply_conditions, warn_of_split_tubes
from .courses.titles import apply_titles, temperatures_in_names
from .layout.locate import locate
from .sheet import Block, Options, Sheet, Text, settle
from .values.conditions import read_conditions
from .values.hours import read_hours
from .values.other_measures import check_are_shares
from .values.shares import UNITS, completed, read_shares
from .values.time_units import TIME_UNITS
from .wording import times
from .wording.headings import CONDITIONS, LABELS, MEASURED, ROLES
from .workbooks import hides_formats


def read_measurements(
    path: str | PathLike[str],
    reaction: str | Iterable[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    *,
    units: str | None = None,
    time_unit: str | None = None,
    skip_rows: Iterable[int] = (),
) -> pd.DataFrame:
    """A spreadsheet or text file as `hours` and fractions. `table.attrs["report"]` says how it was read.

    reaction: a name, several, or "all", if the file holds more than one.
    columns: our names mapped to the file's, such as `{"hours": "Actual Time"}`. None leaves a column out.
    units: "percent", "fraction" or "intensity", if the values leave it open.
    time_unit: "h", "min", "s", "d", or "clock" for times that wrap at 24 h, if the file leaves it open.
    skip_rows: the numbers of rows to leave out, as a spreadsheet shows them.
    """
    path = Path(path)
    options = Options(
        _chosen(columns),
        None if units is None else checks.choice("units", units, UNITS),
        None if time_unit is None else checks.choice("time_unit", time_unit, TIME_UNITS),
    )
    listed = skip_rows if isinstance(skip_rows, Iterable) else [skip_rows]
    skip = {checks.whole("a row in skip_rows", row, 1) for row in listed}
    grids, encoding = read_cells(path)
    try:
        name, ledger, blocks = locate(grids, encoding, sheet, skip, options)
        if skip:
            checks.whole("a row in skip_rows", max(skip), 1, len(grids[name]))
            ledger.left_out.append(f"rows {checks.shown(sorted(skip))[1:-1]}, as asked")
        ledger.hides_formats = hides_formats(path)
        table = _understand(ledger, blocks, [] if encoding else _from_other_sheets(grids, name))
        table = choose_reactions(table, reaction, ledger.report)
    except KaiError as error:
        raise KaiError(f"in {path}: {error}") from None
    for message in ledger.warnings:
        warnings.warn(message, stacklevel=2)
    table.attrs.update(report.describe(ledger, table, path.name))
    return table


def _chosen(columns: Any) -> dict[str, list[str]]:
    if not isinstance(columns, Mapping | None):
        raise KaiError(
            f'columns must be a dict such as {{"hours": "Actual Time"}}, not {checks.shown(columns)}'
        )
    chosen = {}
    for ours, theirs in (columns or {}).items():
        names = theirs if isinstance(theirs, list | tuple) else [] if theirs is None else [theirs]
        chosen[checks.choice("name in columns", ours, ROLES)] = list(map(str, names))
    return chosen


def _from_other_sheets(grids: dict[str, Rows], name: str) -> list[Text]:
    """A sheet of notes may give the unit of time."""
    found = []
    for other, rows in grids.items():
        for number, row in enumerate(rows[:100] if other != name else []):
            text = ", ".join(filter(None, row))
            if len(row) <= 2 and " in " in text and noted.stated_time_unit(text):
                found.append(Text(number, 0, text, other))
    return found


def _understand(sheet: Sheet, blocks: list[Block], far_notes: list[Text]) -> pd.DataFrame:
    plans = [assign(sheet, block) for block in blocks]
    for plan in plans if len(plans) > 1 else ():
        sheet.dates += filter(times.is_date, plan.single["hours"].cells)
        sheet.days += filter(None, plan.single["day"].cells if "day" in plan.single else ())
    notes = noted.gather(sheet, plans) + far_notes
    table = pd.concat([_values(sheet, plan, notes) for plan in plans], ignore_index=True)
    if table["label"].nunique() > 1:
        table["reaction"] = (table["reaction"] + " " + table["label"]).str.strip()
        sheet.say("reaction from the headings")
    table = apply_titles(sheet, table)
    table = temperatures_in_names(sheet, table)
    table = timeline.unwind(sheet, table)
    table = apply_conditions(sheet, table)
    if not table.filter(MEASURED).notna().any(axis=None):
        raise KaiError("there are no measurements below the header")
    timeline.check_order(sheet, table)
    warn_of_split_tubes(sheet, table)
    noted.warn_of_unused(sheet, notes, plans)
    report.account_for_columns(sheet, plans)
    if table["reaction"].any():
        table["reaction"] = table["reaction"].mask(
            (table["reaction"] == "") & (table["label"].nunique() > 1), "unnamed"
        )
    labels = [role for role in LABELS if role in table and table[role].any()]
    order = ["hours", *MEASURED, *labels, *CONDITIONS]
    if "replicate" in labels and not any("replicate" in plan.single for plan in plans):
        order.append(order.pop(order.index("replicate")))
    return table.filter(order)


def _values(sheet: Sheet, plan: Plan, notes: list[Text]) -> pd.DataFrame:
    """A row for each row of the block and each series in it."""
    time = plan.single["hours"]
    common = read_hours(sheet, plan, notes)
    conditions = read_conditions(sheet, plan, notes)
    labels = read_labels(sheet, plan, common["hours"], conditions)
    common = pd.concat([common, conditions], axis=1).assign(**{"reaction": "", "replicate": "", **labels})
    common["part"], common["top"] = plan.block.parts, plan.block.top
    common["since start"] = times.is_elapsed_heading(time.heading)
    common["cell"] = [sheet.address(row, time.index) for row in time.rows]
    for role in conditions:
        column = plan.single[role]
        common[f"{role} label"] = [f"{column.heading}={cell}" for cell in column.cells]
        if role == "atp_fraction" and "adp" in plan.single:
            common[f"{role} label"] = [f"ATP={100 * share:.3g}%" for share in conditions[role]]
    timed = common["hours"].notna()
    tables, units = [], []
    for series in plan.series:
        for column in series.columns.values():
            column.cells = [
                cell if has_time else "" for cell, has_time in zip(column.cells, timed, strict=True)
            ]
        check_are_shares(sheet, plan, series)
        fractions, unit = read_shares(sheet, series, notes)
        if unit == "intensity":
            sense.check_background(sheet, plan)
        sense.check_shares(sheet, series, fractions, unit, plan.block.parts)
        units.append((series, unit))
        replicate = (common["replicate"] + "." + series.replicate).str.strip(".")
        table = pd.concat([common, completed(sheet, fractions)], axis=1)
        tables.append(table.assign(label=series.label, replicate=replicate)[timed])
    sense.check_units_agree(sheet, units)
    sense.check_series(sheet, plan)
    sense.check_spreads(sheet, plan)
    sense.check_numbered(sheet, plan, notes)
    for position in common.index[~timed]:
        line = f"cell {common['cell'][position]}" if sheet.turned else f"row {time.rows[position] + 1}"
        sheet.warn(f"{line} has measurements but no time, and is left out")
    for column in plan.used():
        sheet.account(
            (row for row, has_time in zip(column.rows, timed, strict=True) if has_time), [column.index]
        )
    return pd.concat(tables)


def choose_reactions(table: pd.DataFrame, reaction: Any, lines: list[str]) -> pd.DataFrame:
    """The rows asked for, by reaction and then by time."""
    names = list(table["reaction"].unique()) if "reaction" in table else []
    if reaction is None and len(names) > 1:
        listed = ", ".join(names[:40]) + (", …" if len(names) > 40 else "")
        sources = [line.split(" from ", 1)[1] for line in lines if line.startswith("reaction from '")]
        why = f"{sources[0].partition(', without')[0]} tells the rows apart, and " if sources else ""
        raise KaiError(
            f"{why}there are {len(names)} reactions ({listed}); choose with reaction= (or --reaction), "
            'or take "all"'
        )
    asked = list(reaction) if isinstance(reaction, Iterable) and not isinstance(reaction, str) else [reaction]
    if reaction is not None and (asked != ["all"] or "all" in names):
        if not names:
            raise KaiError(
                f"no column names reactions; leave out {checks.shown(reaction)}, "
                f"or use {settle('reaction', 'its heading')}"
            )
        names = list(dict.fromkeys(checks.choice("reaction", str(name), names) for name in asked))
        if not names:
            raise KaiError("the list of reactions is empty; name at least one")
    table = table.sort_values("hours", kind="stable")
    if names:
        places = table["reaction"].map({name: place for place, name in enumerate(names)}).dropna()
        table = table.loc[places.sort_values(kind="stable").index]
    return table.reset_index(drop=True)
