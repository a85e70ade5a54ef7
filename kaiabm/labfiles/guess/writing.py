"""Writing down what was guessed as a layout, in the form that best fits later files of the same kind."""

from collections.abc import Sequence
from dataclasses import replace

from ..column import Column
from ..files.cells import Rows
from ..layout import Field, Layout, Table
from ..reader.blocks import View, unclaimed, views_of


def table_of(sheet: Rows, header: Sequence[int], rows: list[int], columns: list[Column]) -> Table:
    """The table that reads just these rows, by the field that each column has been given."""
    read = [column for column in columns if column.role not in ("ignore", "lane")]
    used = {column.index for column in read} | {column.units.index for column in read if column.units}
    unread = {c.index: c for c in columns if c.index not in used and (c.heading or any(c.cells))}
    table, span = Table(time_runs="across" if columns[0].across else "down"), [*used, *unread]
    table.header = table.spell_rows(header)
    table.set_bounds(rows[0], min(span), rows[-1], max(span))
    view = View(sheet, table, (max(rows[-1], *span) + 1,) * 2)
    table.skip = table.spell_rows(set(view.filled_rows(rows[0], rows[-1])) - set(rows))
    names = min((c.index for c in read if c.role == "reaction"), default=0)  # these keep their order
    for column in sorted([*read, *unread.values()], key=lambda c: names if c.role == "reaction" else c.index):
        field, last = _field(view, column), table.columns[-1] if table.columns else Field()
        follows = last.at.rpartition(":")[2] == table.spell_columns([max(column.index - 1, 0)])
        if follows and _is_plain_trace(field) and _is_plain_trace(last):
            last.at = f"{last.at.partition(':')[0]}:{field.at}"
        else:
            table.columns.append(field)
    return table


def _is_plain_trace(field: Field) -> bool:
    """Traces that take their names from the header are one entry, which fits a file with other names too."""
    return field.role == "trace" and not field.name


def _field(view: View, column: Column) -> Field:
    field = replace(column.field) if column.role != "ignore" else Field()
    field.at, heading = view.table.spell_columns([column.index]), view.heading(column.index)
    field.name = field.name or (column.heading if column.heading != heading else "")
    field.heading = "" if _is_plain_trace(field) else heading
    if column.units and column.role != "ignore":
        field.unit_at = view.table.spell_columns([column.units.index])
    return field


def loosen(sheet: Rows, layout: Layout) -> None:
    """Leave open each end of a range that the reader finds by itself, and list the skipped samples."""
    views = views_of(sheet, layout)
    for view, outside, _ in list(unclaimed(views, layout.kind)):
        table, last = view.table, view.table.columns[-1]
        table.skip = table.spell_rows([*view.skip, *outside])
        table.set_bounds(view.top, view.left, None, None)
        closed, may_widen = last.at, len(views) == 1 and _is_plain_trace(last)
        last.at = f"{closed.partition(':')[0]}:" if may_widen else closed
        opened = View(sheet, table, view.size)
        gained = opened.filled_rows(view.bottom + 1, opened.bottom + 1)
        bottom = view.bottom if opened.bottom < view.bottom or any(map(opened.is_sample, gained)) else None
        widens = may_widen and opened.right == table.columns_in(closed)[-1]
        table.set_bounds(view.top, view.left, bottom, None if widens else view.right)
        last.at = last.at if widens else closed
