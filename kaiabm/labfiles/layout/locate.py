"""Which sheet, or which way of splitting a text, holds the measurements, and which way up."""

import itertools
from collections.abc import Collection
from typing import Any

from ...errors import KaiError
from ...support import checks
from ..cells import MAX_COLUMNS, Rows
from ..sheet import Block, Options, Sheet, settle
from ..wording import numbers
from ..wording.headings import is_measured, meaning
from .blocks import HEADER_WITHIN, find_blocks
from .shapes import measured_columns, reshape, split_off_times

Found = tuple[Sheet, list[Block]]


def locate(
    grids: dict[str, Rows], encoding: str | None, wanted: Any, skip: Collection[int], options: Options
) -> tuple[str, Sheet, list[Block]]:
    if wanted is not None:
        if encoding:
            raise KaiError(f"a text file has no sheets, so leave out sheet={wanted!r}")
        name = checks.choice("sheet", str(wanted), grids)
        grids = {name: grids[name]}
    found: dict[str, Found] = {}
    errors: dict[str, KaiError] = {}
    for name, rows in grids.items():
        try:
            if tables := _tables([[] if n in skip else row for n, row in enumerate(rows, 1)], options):
                found[name] = tables
        except KaiError as error:
            errors[name] = error
    scores = {name: _score(*tables) for name, tables in found.items()}
    usable = [name for name in grids if name in errors or scores.get(name, (0,))[0]]
    if not encoding and len(usable) > 1:
        listed = ", ".join(map(repr, usable))
        raise KaiError(f"the sheets {listed} each hold measurements; choose with sheet= (or --sheet)")
    if errors and (usable[0] in errors):
        raise errors[usable[0]]
    if not found:
        raise _no_header(grids)
    name = max(scores, key=scores.__getitem__)
    sheet, blocks = found[name]
    if name == "commas":
        _check_decimal_commas(sheet, blocks)
    # A table above the measurements, such as a schedule, is only text. One below them may be more of them.
    first = next((block for block in blocks if measured_columns(sheet, block)), blocks[0])
    blocks = blocks[blocks.index(first) :]
    kind = f"{encoding} text separated by {name}" if encoding else f"sheet {name!r}"
    others = "; the other sheets hold no measurements" if not encoding and len(grids) > 1 else ""
    where = (
        f"headings in column {first.top + 1}, time running across"
        if sheet.turned
        else f"header in row {first.top + 1}"
    )
    sheet.report.insert(0, f"{kind}, {where}{others}")
    return name, sheet, blocks


def _tables(rows: Rows, options: Options) -> Found | None:
    """The first reading that finds measurements; failing that, the first that finds times."""
    fallback = None
    for unnamed_time, turned in itertools.product((False, True), repeat=2):
        if turned and len(rows) > MAX_COLUMNS:
            continue
        grid = (
            [list(column) for column in itertools.zip_longest(*rows, fillvalue="")] if turned else list(rows)
        )
        sheet = Sheet(grid, options, turned=turned)
        blocks = find_blocks(sheet, unnamed_time=unnamed_time)
        blocks = [reshape(sheet, split_off_times(block) if unnamed_time else block) for block in blocks]
        if _score(sheet, blocks)[0]:
            return sheet, blocks
        if blocks and not fallback:
            fallback = sheet, blocks
    return fallback


def _score(sheet: Sheet, blocks: list[Block]) -> tuple[int, int]:
    """How many measured columns have numbers, and how many headings there are."""
    columns = [column for block in blocks for column in measured_columns(sheet, block)]
    filled = sum(any(numbers.is_number(cell) or cell.startswith("=") for cell in c.cells) for c in columns)
    return filled, -sum(not meaning(c.heading).roles for block in blocks for c in block.columns if c.heading)


def _check_decimal_commas(sheet: Sheet, blocks: list[Block]) -> None:
    for block in blocks if not sheet.turned else ():
        width = 1 + max(column.index for column in block.columns if column.heading)
        for row in block.columns[0].rows:
            cells = sheet.rows[row]
            if any(map(numbers.is_number, cells[width:])) and not any("." in c or "," in c for c in cells):
                raise KaiError(
                    f"row {row + 1} has more numbers than the header has names; with decimal commas, separate by ;"
                )


def _no_header(grids: dict[str, Rows]) -> KaiError:
    rows = [row for grid in grids.values() for row in grid[:HEADER_WITHIN] if len(row) > 1]
    header = max(rows, key=lambda row: sum(map(is_measured, row)), default=[])
    if not any(map(is_measured, header)):
        return KaiError(
            "found no header row with a time and phosphoforms, such as: hours,U,T,D,S. "
            f"Add one, or name yours with {settle('hours', 'its heading')}"
        )
    if time := next((cell for cell in header if meaning(cell).role == "hours"), None):
        return KaiError(
            f"there are no measurements below the header; under {time!r}, give each time as a number"
        )
    headings = ", ".join(map(repr, filter(None, header[:30])))
    return KaiError(f"no time column among {headings}; name it with {settle('hours', 'its heading')}")
