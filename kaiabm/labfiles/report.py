"""What a reading says of itself."""

from typing import Any

import pandas as pd

from ..support import checks
from .columns.roles import Plan
from .sheet import Sheet
from .wording.headings import FORMS, MEASURED

_SHOWN = 12  # things left out that the report names; attrs["left_out"] has all


def account_for_columns(sheet: Sheet, plans: list[Plan]) -> None:
    unused = [column for plan in plans for column in plan.unused()]
    for block in (plan.block for plan in plans):
        empty = [
            c for c in block.columns if c.heading == sheet.cell(block.top, c.index) != "" and not any(c.cells)
        ]
        sheet.account([block.top], [column.index for column in empty])
        unused += empty
    for column in unused:
        sheet.account(column.rows, [column.index])
    if unused:
        sheet.say(f"not used: {', '.join(dict.fromkeys(repr(column.name) for column in unused))}")
        sheet.unused_columns += dict.fromkeys(f"column {column.name!r}" for column in unused)


def describe(sheet: Sheet, table: pd.DataFrame, source: str) -> dict[str, Any]:
    """The table's attrs. Whatever cell no step has accounted for is named here."""
    cells = [
        f"{sheet.address(row[0].row, row[0].column)} {checks.shown(', '.join(cell.text for cell in row))}"
        for row in sheet.leftovers()
    ]
    cells += dict.fromkeys(sheet.left_out)
    lines = [*sheet.report, *(f"left out: {cell}" for cell in cells[:_SHOWN])]
    if len(cells) > _SHOWN:
        lines.append(f"left out: {len(cells) - _SHOWN} more, which `kaiabm read` lists")
    lines.append(extent(table))
    if negative := int((table.filter(FORMS) < 0).sum().sum()):
        lines.append(f"{negative} slightly negative values, kept as they are")
    left_out = [*sheet.unused_columns, *cells]
    return {
        "source": source,
        "summary": _summary(source, lines, table, left_out),
        "report": "\n".join([f"{source}:", *(f"  {line}" for line in lines)]),
        "left_out": "\n".join(left_out),
    }


def extent(table: pd.DataFrame) -> str:
    names = table["reaction"].unique() if "reaction" in table else []
    which = f" of {names[0]}" if len(names) == 1 else f" of {len(names)} reactions" if len(names) else ""
    return f"{len(table)} rows{which}, from {table['hours'].min():.4g} to {table['hours'].max():.4g} h"


def _summary(source: str, lines: list[str], table: pd.DataFrame, left_out: list[str]) -> str:
    """The reading in one line."""
    time = next(line for line in lines if line.startswith("hours from"))
    measures = [line for line in lines if line.partition(" from ")[0] in MEASURED]
    alike = f" (and {len(measures) - 1} more such)" if len(measures) > 1 else ""
    shown = ", ".join(left_out[:3]) + (f" and {len(left_out) - 3} more" if len(left_out) > 3 else "")
    return f"{source}: {extent(table)}; {time}; {measures[0]}{alike}; left out: {shown or 'nothing'}"
