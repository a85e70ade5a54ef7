"""Opening a file as rows of text, whatever its type, within the limits on size."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

from ...errors import KaiError
from ...support import checks
from ...support.text import decode, read_bytes
from . import formulas, splitting, workbooks
from .workbooks import MAX_CELLS

MAX_BYTES = 10**7
MAX_ROWS = 100_000
MAX_COLUMNS = {"measurements": 500, "traces": 16_384}  # the second is a spreadsheet's own limit
_MAX_LETTERS = workbooks.MAX_UNPACKED_BYTES  # a workbook may repeat one long text in every cell

Rows = list[list[str]]


@dataclass
class Book:
    """A workbook's sheets by name, or a text split in each likely way by the name of the separator."""

    grids: dict[str, Rows]
    encoding: str | None  # None for a workbook
    hides_formats: bool = False  # in xls, 42 % comes as 0.42
    warning: str = ""

    def sheet(self, wanted: object) -> str:
        if self.encoding:
            raise KaiError(f"a text file has no sheets, so leave out sheet={wanted!r}")
        return checks.choice("sheet", str(wanted), self.grids)

    def rows(self, name: str, skip: Collection[int]) -> Rows:
        return [[] if number in skip else row for number, row in enumerate(self.grids[name])]


def open_book(path: Path, max_columns: int) -> Book:
    """Read a file of any type.

    Rows keep their places, and lose their empty cells at the right. A workbook's cells are written as a CSV
    would have them: 12.5%, 30:00:00 for a time or duration, 2025-03-11 09:00:00, #DIV/0!, and =B2/C2 for a
    formula that was saved without its value and cannot be calculated.
    """
    raw = read_bytes(path, "data file", MAX_BYTES)
    if workbooks.is_workbook(raw):
        sheets = _sheets(raw, path, max_columns)
        xls = workbooks.is_xls(raw)
        return Book(sheets, None, hides_formats=xls, warning=workbooks.hidden_units(raw) if xls else "")
    text, encoding = decode(raw, path)
    if not encoding.startswith("utf"):
        text, encoding = splitting.in_code_page(raw, text, encoding)
    if text.count("\n") > MAX_ROWS + 1:
        raise _too_large(path, f"{MAX_ROWS:,} rows")
    splits: dict[str, Rows] = {}
    for name, rows in splitting.splits(text).items():
        try:
            splits[name] = _tidy(rows, path, max_columns, MAX_CELLS)
        except csv.Error:
            continue
        except KaiError:  # a long note has many words, and need not be split at them
            if name in splitting.SEPARATORS.values() or not splits:
                raise
    return Book(splits, encoding)


def _sheets(raw: bytes, path: Path, max_columns: int) -> dict[str, Rows]:
    sheets, room = {}, MAX_CELLS
    with workbooks.opened(raw, path, MAX_ROWS + 2, max_columns + 1) as book:
        for name, rows, merged in book:
            sheets[name] = tidy = _tidy(rows, path, max_columns, room)
            room -= sum(map(len, tidy))
            formulas.calculate(tidy)
            for column, first, last in merged:  # a cell merged downwards stands in each of its rows
                if first < len(tidy) and column < len(tidy[first]):
                    for row in tidy[first + 1 : last + 1]:
                        if column < len(row) and not row[column]:
                            row[column] = tidy[first][column]
    return sheets


def _too_large(path: Path, limit: str) -> KaiError:
    return KaiError(f"{path} has more than the limit of {limit}; keep only those you need")


def _tidy(rows: Iterable[Iterable[str]], path: Path, max_columns: int, room: int) -> Rows:
    tidy: Rows = []
    letters = 0
    for row in map(list, rows):
        if (letters := letters + len(row) + sum(map(len, row))) > _MAX_LETTERS:
            raise _too_large(path, f"{_MAX_LETTERS / 1e6:g} MB of text")
        cells = [cell.strip() if cell.isascii() else _plain(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and len(tidy) > MAX_ROWS:
            raise _too_large(path, f"{MAX_ROWS:,} rows")
        if len(cells) > max_columns:
            raise _too_large(path, f"{max_columns:,} columns")
        if (room := room - len(cells)) < 0:
            raise _too_large(path, f"{MAX_CELLS:,} cells")
        tidy.append(cells)
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def _plain(cell: str) -> str:
    cell = re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹])", "^", cell)  # or a footnote's mark would become one more digit
    cell = re.sub(r"(\d{0,3}) ?([¼½¾])", lambda m: f"{int(m[1] or 0) + unicodedata.numeric(m[2]):g}", cell)
    cell = cell.replace("º", "°").replace("˚", "°").replace("−", "-")
    return re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).strip()
