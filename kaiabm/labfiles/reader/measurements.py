"""Measurements by a layout: a row for each sample, with hours, fractions, labels and conditions."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..column import Column, filled_down
from ..layout import CONDITIONS, FORMS, LABELS, MEASURED, SHARES, VALUES, Field, Layout
from . import shares
from .blocks import MISFIT, Block
from .conditions import read_conditions, temperature_in
from .hours import backwards, counted_on, read_hours, step_back
from .protocols import apply_conditions, warn_of_split_tubes
from .report import Report

_NUMBER = "number "  # keeps the names that users choose apart from the working columns
_LONGEST_PAUSE = 14  # days between two dated samples of one reaction


def read_table(blocks: list[Block], layout: Layout, report: Report) -> pd.DataFrame:
    table = apply_conditions(unwound(samples(blocks, layout, report), report), report)
    for rows in courses(table):
        if (back := step_back(rows["hours"].to_numpy())) and rows["order"].iloc[back] == "rising":
            raise backwards(rows["cell"].iloc[back])
        if rows["hours"].duplicated().any():
            report.say("rows with the same time are replicates")
    warn_of_split_tubes(table, report)
    if negative := int((table.filter(FORMS) < 0).sum().sum()):
        report.say(f"{negative} slightly negative values, kept as they are")
    if any(field.reaction for block in blocks for field in block.table.columns):
        table["reaction"] = table["reaction"].replace("", "unnamed")
    labels = [role for role in LABELS if table[role].any()]
    numbers = {name: name.removeprefix(_NUMBER) for name in table if name.startswith(_NUMBER)}
    order = ["hours", *MEASURED, *numbers, *labels, *CONDITIONS]
    if "replicate" in labels and not any(block.one("replicate") for block in blocks):
        order.append(order.pop(order.index("replicate")))
    table = table.filter(order).rename(columns=numbers)
    table.attrs["numbers"] = list(numbers.values())
    return table


def courses(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The measured rows of each reaction and replicate."""
    return [rows for _, rows in table[table["measured"]].groupby(["reaction", "replicate"], sort=False)]


def samples(blocks: list[Block], layout: Layout, report: Report) -> pd.DataFrame:
    """A row for each row of a table and each series in it, with the hours as written.

    The working columns are `table` (its number), `row`, `cell` (of the time), `measured`, the time's `order`
    and `from_first`, `dated`, and for each condition its cell as `<role> label`.
    """
    dated = [c for block in blocks for c in block.having("hours") if c.field.unit.startswith("date")]
    days = [column for block in blocks for column in block.having("day")]
    calendar = [cell for column in dated + days for cell in column.cells if cell] if blocks[1:] else []
    tables = [
        _block_samples(_widened(block, report), layout.interval, calendar, report).assign(table=number)
        for number, block in enumerate(blocks)
    ]
    table = pd.concat(tables, ignore_index=True)
    values = [name for name in table if name in MEASURED or name.startswith(_NUMBER)]
    table["measured"] = table[values].notna().any(axis=1)
    if not table["measured"].any():
        raise KaiError(f"there are no measurements below the header, in the cells {layout.tables[0].cells}")
    if layout.temperature_in_names:
        table["temperature"] = table["reaction"].map(temperature_in).astype(float)
        report.say("temperature from the names of the reactions")
    return table


def _block_samples(block: Block, interval: float, calendar: list[str], report: Report) -> pd.DataFrame:
    parts = pd.DataFrame([vars(part) for part in block.parts()], columns=["start", "reaction", "replicate"])
    common = read_conditions(block.columns, len(block.rows), report)
    for role in list(common):
        column = block.one(role)
        if column and (role != "atp_fraction" or not block.one("adp")):
            common[f"{role} label"] = [f"{column.heading}={cell}" for cell in column.texts()]
        else:
            common[f"{role} label"] = [f"ATP={100 * share:.3g}%" for share in common[role]]
    groups = parts["reaction" if block.one("frame") else "start"]
    for role in LABELS:
        common[role] = _joined(" ", common.index, [_label(column, report) for column in block.having(role)])
        groups = groups + "/" + common[role]
    if interval:
        groups = groups + common.filter(CONDITIONS).ffill().astype(str).fillna("").sum(axis=1).astype(str)
    time = block.one("hours") or block.one("frame") or replace(block.columns[0], field=Field())
    common["hours"] = read_hours(block, groups, interval, report, calendar)
    common["row"], common["cell"] = block.rows, [time.address(i) for i in common.index]
    common["order"], common["from_first"] = time.field.order, time.field.from_first
    common["dated"] = time.field.from_first and bool(time.field.unit.startswith("date") or block.one("day"))
    timed = common["hours"].notna()
    for cell, row in zip(common["cell"][~timed], common["row"][~timed], strict=True):
        place = f"cell {cell}" if time.across else f"row {row + 1}"
        report.warn(f"{place} has measurements but no time, and is left out")
        report.left_out.append(f"the row of {cell}, which has no time")
    series: dict[tuple[str, str], list[Column]] = {}
    for column in block.only(np.flatnonzero(timed).tolist()).having(*VALUES):
        series.setdefault((column.field.reaction, column.field.replicate), []).append(column)
    common, parts = (frame[timed].reset_index(drop=True) for frame in (common, parts))
    tables = []
    for (reaction, replicate), columns in series.items():
        table = pd.concat([common, _values(columns, report)], axis=1) if len(common) else common.copy()
        table["reaction"] = _joined(" ", common.index, [common["reaction"], reaction, parts["reaction"]])
        table["replicate"] = _joined(".", common.index, [parts["replicate"], common["replicate"], replicate])
        tables.append(table)
    if any(reaction for reaction, _ in series):
        report.say("reaction from the headings")
    return pd.concat(tables)


def _values(columns: list[Column], report: Report) -> pd.DataFrame:
    table = pd.DataFrame()
    if bands := {column.role: column for column in columns if column.role in SHARES}:
        table = shares.fractions(bands, report)
        shares.check_shares(bands, table, report)
        table = shares.completed(table, report)
    for column in (column for column in columns if column.role == "number"):
        table[_NUMBER + column.field.name] = shares.scaled(column, report)
        report.say(f"{column.field.name} from {column.name!r}, as {column.field.unit or 'written'}")
    return table


def _joined(mark: str, index: pd.Index, names: list[pd.Series | str]) -> pd.Series:
    joined = pd.Series("", index, dtype=str)
    for name in names:
        joined = (joined + mark + name).str.strip(mark)
    return joined


def _label(column: Column, report: Report) -> pd.Series:
    """A label stands for the empty cells below it."""
    cells, rename = filled_down(column.cells), column.field.rename
    for position in (i for i, cell in enumerate(cells) if rename and cell and cell not in rename):
        raise KaiError(f"{MISFIT}: {column.where(position)}, which its rename does not list")
    report.say(f"{column.role} from {column.name!r}{', with shortened names' if rename else ''}")
    return pd.Series([rename.get(cell, cell) for cell in cells], dtype=str)


def _widened(block: Block, report: Report) -> Block:
    """A table with a row for each form, as one with a row for each lane."""
    forms = block.one("form")
    if forms is None:
        return block
    keys = [column for column in block.columns if column.role not in (*VALUES, "form", "ignore")]
    found = lanes(forms, keys, [part.start for part in block.parts()])
    report.say(f"a row for each form, named under {forms.name!r}")
    values = [of_form(column, column.field.form, found) for column in block.having(*VALUES)]
    for name in sorted(set(forms.cells) - {"", *(column.field.form for column in values)}):
        report.left_out.append(f"the rows of {name!r}")
    firsts = [min(lane.values()) for lane in found]
    keys = [replace(column, cells=filled_down(column.cells)).only(firsts) for column in keys]
    return Block(block.table, [block.rows[i] for i in firsts], keys + values)


def lanes(forms: Column, keys: list[Column], parts: Iterable[object]) -> list[dict[str, int]]:
    """The position of each form, for each lane. Rows are of one lane if all their keys agree."""
    found: dict[object, dict[str, int]] = {}
    seen: Counter[object] = Counter()
    rows = zip(filled_down(forms.cells), parts, *(filled_down(column.cells) for column in keys), strict=True)
    for position, row in enumerate(rows):
        found.setdefault((row[1:], seen[row]), {})[row[0]] = position
        seen[row] += 1
    return list(found.values())


def of_form(column: Column, form: str, found: list[dict[str, int]]) -> Column:
    own = column.only([lane.get(form, min(lane.values())) for lane in found])
    own.cells = [cell if form in lane else "" for cell, lane in zip(own.cells, found, strict=True)]
    return own


def runs(table: pd.DataFrame) -> pd.Series:
    """Counts how often the hours have started anew under other conditions, which is no new day."""
    hours, groups = table["hours"], [table["reaction"], table["replicate"]]
    changed = ~table.filter(["reaction", "replicate", *CONDITIONS]).ffill().duplicated()
    anew = (hours <= hours.groupby(groups).transform("first")) & (hours < hours.groupby(groups).shift())
    return (changed & anew).groupby(groups).cumsum()


def unwound(table: pd.DataFrame, report: Report) -> pd.DataFrame:
    """With clock times counted on past midnight, and hour 0 moved to the first sample where that is asked."""
    if not (table["from_first"] | table["order"].str.startswith("wraps")).any():
        return table
    hours, run, from_first = table["hours"].copy(), runs(table), table["from_first"]
    for _, rows in table.groupby(["reaction", "replicate", run]):
        hours[rows.index] = counted_on(rows["hours"].to_numpy(), rows["order"].iloc[0], report)
        pauses = rows["hours"][rows["dated"]].sort_values().diff()
        for index in pauses.index[pauses > 24 * _LONGEST_PAUSE]:
            raise KaiError(
                f"the date in cell {rows['cell'][index]} is more than {_LONGEST_PAUSE} days after the one "
                "before; correct it, or name the reactions in a column"
            )
    for _, rows in table[from_first].groupby(["reaction", run[from_first]]):
        spans = hours[rows.index].groupby(rows["replicate"]).agg(["min", "max"])
        together = spans["min"].max() < spans["max"].min()  # or the replicates ran on different days
        hours[rows.index] -= spans["min"].min() if together else rows["replicate"].map(spans["min"])
        report.say("hour 0 is each reaction's first sample")
    return table.assign(hours=hours.round(10))
