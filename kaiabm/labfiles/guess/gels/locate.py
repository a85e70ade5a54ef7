"""Which sheet, or which way of splitting a text, holds the measurements, and which way up."""

import itertools

from ....errors import KaiError
from ...files.cells import MAX_COLUMNS, Book, Rows
from ...layout import MEASURED
from ...wording import numbers, times
from ...wording.headings import is_measured, meaning
from ..sheet import NoTableError, Options, Sheet, listed, settle
from .blocks import HEADER_WITHIN, find_blocks, is_summary
from .candidate import Candidate
from .header import names_value
from .roles import no_time_column
from .shapes import measured_columns, reshape, split_off_times

Found = tuple[Sheet, list[Candidate]]


def locate(book: Book, options: Options) -> tuple[str, Sheet, list[Candidate]]:
    encoding = book.encoding
    names = book.grids if options.sheet is None else [book.sheet(options.sheet)]
    grids = {name: book.rows(name, options.skip) for name in names}
    found: dict[str, Found] = {}
    errors: dict[str, KaiError] = {}
    for name, rows in grids.items():
        try:
            if tables := _tables(rows, options):
                found[name] = tables
        except KaiError as error:
            errors[name] = error
    if encoding and errors:  # only the split that gives the most numbers has a say
        likeliest = max(grids, key=lambda n: sum(numbers.is_number(c) for row in grids[n][:500] for c in row))
        if likeliest in errors:
            raise errors[likeliest]
        errors = {}
    scores = {name: _score(*tables) for name, tables in found.items()}
    usable = [name for name in grids if name in errors or scores.get(name, (0,))[0]]
    if not encoding and len(usable) > 1:
        raise KaiError(f"the sheets {listed(usable)} each hold measurements; choose with sheet= (or --sheet)")
    if usable and usable[0] in errors:
        raise errors[usable[0]]
    if encoding and not usable:  # a split at spaces finds a header in any line that speaks of time
        found = {name: tables for name, tables in found.items() if len(grids) == 1 or name != "spaces"}
    if not found:
        raise _no_header(grids)
    name = max(found, key=scores.__getitem__)
    sheet, blocks = found[name]
    # A table above the measurements, such as a schedule, is only text. One below them may be more of them.
    first = next((block for block in blocks if measured_columns(sheet, block)), blocks[0])
    for row in range(first.header.start):
        sheet.used[row].clear()
    blocks = blocks[blocks.index(first) :]
    for block in blocks[1:]:
        if not measured_columns(sheet, block) and any(is_summary(column.heading) for column in block.columns):
            sheet.used[block.header.start].clear()
            blocks.remove(block)
    if encoding and name == "commas":
        _check_decimal_commas(sheet, blocks)
    if encoding and name.endswith("spaces"):
        _check_spaces(sheet, blocks)
    sheet.hides_formats = book.hides_formats
    return name, sheet, blocks


def _tables(rows: Rows, options: Options) -> Found | None:
    """The first reading that finds measurements; failing that, the first that finds times."""
    fallback, doubt = None, None
    for unnamed_time, turned in itertools.product((False, True), repeat=2):
        if turned and len(rows) > MAX_COLUMNS["measurements"]:
            continue
        sheet = Sheet(_turned(rows) if turned else list(rows), options, turned=turned)
        sheet.unnamed_time = unnamed_time
        if options.interval:
            _number_rows(sheet)
        blocks = find_blocks(sheet)
        try:
            blocks = [reshape(sheet, split_off_times(block) if unnamed_time else block) for block in blocks]
        except KaiError as error:
            doubt = doubt or error
            continue
        if _score(sheet, blocks)[0]:
            return sheet, blocks
        if blocks and not fallback:
            fallback = sheet, blocks
    if doubt:
        raise doubt
    return fallback


def _number_rows(sheet: Sheet) -> None:
    """Tables are found by their times, so a sheet without any gets a last column that stands in for them."""
    width = max(map(len, sheet.rows), default=0)
    for number, row in enumerate(sheet.rows):
        named = [cell for i, cell in enumerate(row) if names_value(sheet, cell, i)]
        is_header = any(not numbers.parse(cell) for cell in [*named, *filter(is_measured, row)])
        added = str(number) if any(map(numbers.is_number, row)) else "hours" if is_header else ""
        sheet.rows[number] = [*row, *[""] * (width - len(row)), added] if added else row


def _turned(rows: Rows) -> Rows:
    """A heading that stands above the row of times moves in front of it."""
    columns = [list(column) for column in itertools.zip_longest(*rows, fillvalue="")]
    for row, (cells, below) in enumerate(itertools.pairwise(rows)):
        filled = [cell for cell in cells[1:] if cell]
        start = next((index for index, cell in enumerate(below) if times.is_time(cell)), 0)
        alone = len(filled) == 1 and meaning(filled[0]).role == "hours"
        above = alone and 0 < start <= cells.index(filled[0]) and len(below) > start + 2
        if above and meaning(below[start - 1]).role not in ("hours", *MEASURED):
            columns[start - 1][row + 1], columns[cells.index(filled[0])][row] = filled[0], ""
    return columns


def _score(sheet: Sheet, blocks: list[Candidate]) -> tuple[int, int]:
    """How many measured columns have numbers, and how many headings there are."""
    columns = [column for block in blocks for column in measured_columns(sheet, block)]
    filled = sum(any(numbers.is_number(cell) or cell.startswith("=") for cell in c.cells) for c in columns)
    return filled, -sum(not meaning(c.heading).roles for block in blocks for c in block.columns if c.heading)


def _check_decimal_commas(sheet: Sheet, blocks: list[Candidate]) -> None:
    for block in blocks if not sheet.turned else ():
        width = 1 + max(column.index for column in block.columns if column.heading)
        for row in block.columns[0].rows:
            cells = sheet.rows[row]
            if any(map(numbers.is_number, cells[width:])) and not any("." in c or "," in c for c in cells):
                raise KaiError(
                    f"row {row + 1} has more numbers than the header has names; with decimal commas, "
                    f"separate by ;"
                )


def _check_spaces(sheet: Sheet, blocks: list[Candidate]) -> None:
    """Spaces cannot mark an empty cell, nor tell one heading from the next."""
    for block in blocks:
        for row in range(len(sheet.rows[0])) if sheet.turned else block.columns[0].rows:
            if sheet.turned:
                cells = [sheet.cell(r, row) for r in block.columns[0].rows]
                short = any(map(numbers.is_number, cells)) and not all(cells)
            else:
                headed = [column for column in block.columns if column.heading]
                last = [column for column in headed if meaning(column.heading).role != "notes"][-1]
                extra = last is headed[-1] and any(map(numbers.is_number, sheet.rows[row][last.index + 1 :]))
                short = extra or 1 < len(sheet.rows[row]) <= last.index
            if short:
                raise KaiError(
                    f"row {row + 1} has fewer or more cells than the header, and spaces do not tell which is "
                    "missing; write NA for an empty cell and no space within a heading, or separate by commas"
                )


def _no_header(grids: dict[str, Rows]) -> KaiError:
    rows = [row for grid in grids.values() for row in grid[:HEADER_WITHIN] if len(row) > 1]
    header = max(rows, key=lambda row: sum(map(is_measured, row)), default=[])
    if not any(map(is_measured, header)):
        return NoTableError(
            "found no header row with a time and phosphoforms, such as: hours,U,T,D,S. "
            f"Add one, or name yours with {settle('hours', 'its heading')}"
        )
    if time := next((cell for cell in header if meaning(cell).role == "hours"), None):
        return KaiError(
            f"there are no measurements below the header; under {time!r}, give each time as a number"
        )
    return no_time_column(header)
