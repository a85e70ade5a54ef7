"""The layout of a file of measured phosphoforms, step by step."""

import re
from dataclasses import replace

import pandas as pd

from ...files.cells import Book, Rows
from ...layout import Layout, Part, Table
from ...reader import measurements as reader
from ...reader.blocks import cut, views_of
from ...reader.conditions import temperature_in
from ...reader.report import Report
from ...wording import numbers, times
from ...wording.headings import meaning
from ...wording.words import english, says
from ..sheet import Options, Sheet, Text
from ..spelling import stated_time_unit
from ..writing import table_of
from . import doubts
from .candidate import Candidate
from .conditions import guess_conditions
from .hours import guess_hours
from .labels import guess_labels
from .locate import locate
from .roles import assign
from .shares import guess_shares
from .timeline import guess_order
from .titles import guess_titles, tells_of_change

_AMOUNT = re.compile(
    r"kai ?[abc]\W{0,4}\d[\d.,]* ?[un]m|\d ?[un]m (of )?kai ?[abc]|\d ?% ?atp|atp\W{0,4}\d+ ?%"
)
_GIVE_AMOUNTS = (
    "give them in columns such as 'KaiA (µM)' and 'ATP (%)', or with micromolar= (or --micromolar)"
)
_NO_SAMPLE = "exclude excluded discard ignore omit outlier phosphatase ladder"


def guess_measurements(book: Book, options: Options) -> tuple[str, Layout, Sheet]:
    """The name of the sheet or separator, the layout, and the reasons and warnings."""
    name, sheet, blocks = locate(book, options)
    for block in blocks:
        assign(sheet, block)
    days = [block.single["day"] for block in blocks if "day" in block.single]
    sheet.calendar = [cell for column in days for cell in column.cells if cell] if blocks[1:] else []
    sheet.notes = _notes(sheet, blocks) + ([] if book.encoding else _from_other_sheets(book, name))
    for block in blocks:
        _guess_columns(sheet, block)
    if len({series.label for block in blocks for series in block.series}) == 1:  # it tells no reactions apart
        for column in (column for block in blocks for column in block.columns):
            column.state(reaction="")

    # What titles and steps back in time mean shows only in the samples, so a draft of the layout is applied.
    rows = book.rows(name, options.skip)
    table = _samples(sheet, rows, blocks)
    if table["section"].nunique() > 1:
        guess_titles(sheet, table)
        blocks = [block for block in blocks if not all(section.skipped for section in block.sections)]
        if any(section.part.day for block in blocks for section in block.sections):
            for block in blocks:
                block.scale = "elapsed" if block.scale in ("elapsed", "cycle") else "dated"
        table = _samples(sheet, rows, blocks)
    in_names = "temperature" not in table and None not in map(temperature_in, table["reaction"].unique())
    guess_order(sheet, blocks, table)
    _warn_of_unused(sheet, blocks)
    tables = [_table(rows, block) for block in blocks]
    return name, Layout("measurements", temperature_in_names=in_names, tables=tables), sheet


def _guess_columns(sheet: Sheet, block: Candidate) -> None:
    hours = guess_hours(sheet, block)
    guess_labels(sheet, block, hours, guess_conditions(sheet, block))
    for _, column in block.measured():
        column.cells = list(pd.Series(column.cells).where(hours.notna(), ""))
    for series in block.series:
        doubts.check_are_shares(sheet, block, series)
        doubts.check_sections_agree(sheet, block, series, guess_shares(sheet, series))
    if any(column.field.unit == "intensity" for column in block.columns):
        doubts.check_background(sheet, block)
    doubts.check_units_agree(block)
    doubts.check_series(sheet, block)
    doubts.check_spreads(sheet, block)
    doubts.check_numbered(sheet, block)


def _samples(sheet: Sheet, rows: Rows, blocks: list[Candidate]) -> pd.DataFrame:
    """As the reader finds them by what is known so far, and with what the guess knows of each."""
    tables = [_table(rows, block, draft=True) for block in blocks]
    layout, unread = Layout("measurements", interval=sheet.options.interval, tables=tables), Report()
    table = reader.samples([cut(view, unread) for view in views_of(rows, layout)], layout, unread)
    sections = {(n, row): s for n, block in enumerate(blocks) for s in set(block.sections) for row in s.rows}
    table["section"] = [sections[place] for place in zip(table["table"], table["row"], strict=True)]
    known = pd.DataFrame(
        [(b.scale, b.header.start, times.is_elapsed_heading(b.single["hours"].heading)) for b in blocks],
        columns=["scale", "top", "since start"],
    )
    return table.join(known, on="table")


def _table(rows: Rows, block: Candidate, *, draft: bool = False) -> Table:
    """A draft has a part for every section, since each may turn out to be a reaction."""
    sections = [section for section in dict.fromkeys(block.sections) if not section.skipped]
    columns = [*block.columns, *filter(None, [block.forms])]
    for labels in block.labels.values():  # in the order in which they are joined
        columns += labels
    table = table_of(rows, block.header, [row for section in sections for row in section.rows], columns)
    last = Part()
    for section in sections:
        if draft or section.part != last:
            table.parts.append(replace(section.part, start=table.spell_rows(section.rows[:1])))
        last = section.part
    return table


def _from_other_sheets(book: Book, name: str) -> list[Text]:
    """A sheet of notes may give the unit of time."""
    found = []
    for other, rows in book.grids.items():
        for number, row in enumerate(rows[:100] if other != name else []):
            text = ", ".join(filter(None, row))
            if len(row) <= 2 and " in " in text and stated_time_unit(text):
                found.append(Text(number, 0, text, other))
    return found


def _notes(sheet: Sheet, blocks: list[Candidate]) -> list[Text]:
    """The words that no column claims: titles, footnotes, and remarks beside the rows."""
    data = {row for block in blocks for row in block.columns[0].rows}
    columns = [column for block in blocks for column in block.columns]
    named = {column.index for column in columns if column.heading and meaning(column.heading).role != "notes"}
    notes: dict[str, Text] = {}
    for cells in sheet.texts():
        if cells[0].row in data:
            found = [cell for cell in cells if cell.column not in named and not numbers.is_number(cell.text)]
        elif cells[0].row in sheet.summaries:
            continue
        else:
            found = cells if sheet.turned else [cells[0]._replace(text=", ".join(c.text for c in cells))]
        for note in found:
            notes.setdefault(note.text, note._replace(text=note.text[:500]))
    return list(notes.values())


def _warn_of_unused(sheet: Sheet, blocks: list[Candidate]) -> None:
    """Of what matters to the model, but has no place in the table."""
    data = {row for block in blocks for row in block.single["hours"].rows}
    has_amounts = any(role.endswith("micromolar") for block in blocks for role in block.single)
    for _, column in (pair for block in blocks for pair in block.measured()):
        if _AMOUNT.search(english(column.heading)) and not has_amounts:
            sheet.warn(f"the headings give amounts, which are not used; {_GIVE_AMOUNTS}")
    for note in sheet.notes:
        remark = note.row in data
        if _AMOUNT.search(english(note.text)) and not has_amounts:
            sheet.warn(f"{sheet.quote(note)}, but amounts in text are not used; {_GIVE_AMOUNTS}")
        elif remark and tells_of_change(note.text):
            sheet.warn(f"{sheet.quote(note)}, which is not used; give a change of condition in a column")
        elif remark and says(note.text, _NO_SAMPLE):
            sheet.warn(f"{sheet.quote(note)}, but its row is read; {sheet.skipping(note)} leaves it out")
