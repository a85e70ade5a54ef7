"""Writing down what was guessed as a layout, in the form that best fits later files of the same kind."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

from ..column import Column
from ..files.cells import Rows
from ..layout import Field, Layout, Table
from ..reader.blocks import View, unclaimed, views_of


def table_of(sheet: Rows, header: Sequence[int], rows: list[int], columns: list[Column]) -> Table:
    """The table that reads just these rows, by the field that each column has been given."""
    used = {c.index for c in columns if c.role not in ("ignore", "lane")}
    used |= {c.units.index for c in columns if c.units and c.role != "ignore"}
    columns = [
        c
        for c in columns
        if c.role not in ("ignore", "lane") or (c.index not in used and (c.heading or any(c.cells)))
    ]
    table = Table(time_runs="across" if columns[0].across else "down")
    table.header = table.spell_rows(header)
    span = [*used, *(column.index for column in columns)]
    table.set_bounds(rows[0], min(span), rows[-1], max(span))
    view = View(sheet, table, (max(rows[-1], *span) + 1,) * 2)
    table.skip = table.spell_rows(set(view.filled_rows(rows[0], rows[-1])) - set(rows))
    first_reaction = min((c.index for c in columns if c.role == "reaction"), default=0)
    columns.sort(key=lambda column: first_reaction if column.role == "reaction" else column.index)
    fields = {(c.index, c.role, c.field.form * (c.role != "ignore")): _field(view, c) for c in columns}
    # Traces that take their names from the header are one entry, which fits a file with other names too.
    for (_, plain), run in itertools.groupby(
        enumerate(fields.items()),
        lambda item: (
            item[1][0][0] - item[0],
            not item[1][1].heading and not item[1][1].name and item[1][1].role == "trace",
        ),
    ):
        members = [member for _, member in run]
        if plain:
            table.columns.append(replace(members[0][1], at=table.spell_columns(key[0] for key, _ in members)))
        else:
            table.columns += [field for _, field in members]
    return table


def _field(view: View, column: Column) -> Field:
    field = column.field if column.role != "ignore" else Field()
    heading = view.heading(column.index)
    name = field.name or (column.heading if column.heading != heading else "")
    return replace(
        field,
        at=view.table.spell_columns([column.index]),
        heading=heading if name or column.role != "trace" else "",
        name=name,
        unit_at=view.table.spell_columns(
            [column.units.index] if column.units and column.role != "ignore" else []
        ),
    )


def loosen(sheet: Rows, layout: Layout) -> None:
    """Leave open each end of a range that the reader finds by itself, and list the skipped samples."""
    views = views_of(sheet, layout)
    for view, outside, _ in list(unclaimed(views, layout.kind)):
        table = view.table
        table.skip = table.spell_rows([*view.skip, *outside])
        table.set_bounds(view.top, view.left, None, None)
        opened = View(sheet, table, view.size)
        same_rows = opened.bottom >= view.bottom and not any(
            map(opened.is_sample, opened.filled_rows(view.bottom + 1, opened.bottom + 1))
        )
        last = table.columns[-1]
        same_columns = (
            opened.right == view.right == table.columns_in(last.at)[-1]
            and last.role == "trace"
            and not (last.heading or last.name)
            and len(views) == 1
        )
        table.set_bounds(
            view.top, view.left, None if same_rows else view.bottom, None if same_columns else view.right
        )
        if same_columns:
            last.at = last.at.partition(":")[0] + ":"
