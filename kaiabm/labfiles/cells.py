"""A CSV, TSV or xlsx file as rows of text."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..support.text import decode, read_bytes

MAX_BYTES = 10**7
MAX_UNPACKED_BYTES = 5 * 10**7
MAX_ROWS = 100_000
MAX_COLUMNS = 500
_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}

Rows = list[list[str]]


def read_cells(path: Path) -> tuple[dict[str, Rows], str | None]:
    """A workbook's sheets by name and None; or a text split at each likely separator, and its encoding."""
    raw = read_bytes(path, "data file", MAX_BYTES)
    if raw.startswith(b"PK\x03\x04"):
        return _sheets(raw, path), None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise KaiError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or as CSV")
    text, encoding = decode(raw, path)
    if text.count("\n") > MAX_ROWS:
        raise _too_long(path)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's hint
    marks = [declared[1]] if declared else [mark for mark in _SEPARATORS if mark in text]
    splits = {}
    for mark in marks:
        try:
            rows = _tidy(csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), path)
        except csv.Error:
            continue
        splits[_SEPARATORS.get(mark, repr(mark))] = rows
    return splits, encoding


def _too_long(path: Path) -> KaiError:
    return KaiError(f"{path} has more than the limit of {MAX_ROWS:,} rows; keep only the reactions you need")


def _tidy(rows: Iterable[Iterable[str]], path: Path) -> Rows:
    tidy: Rows = []
    for row in rows:
        cells = [cell.strip() if cell.isascii() else _plain(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        tidy.append(cells)
        if len(tidy) > MAX_ROWS + 1:
            raise _too_long(path)
    return tidy


def _plain(cell: str) -> str:
    return re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).strip()


def _sheets(raw: bytes, path: Path) -> dict[str, Rows]:
    import openpyxl

    try:
        if (
            size := sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        ) > MAX_UNPACKED_BYTES:
            raise KaiError(
                f"{path} unpacks to {size / 1e6:.0f} MB, past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB; "
                "copy the measurements to a workbook of their own"
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return {sheet.title: _tidy(_sheet_rows(sheet, path), path) for sheet in book.worksheets}
    except KaiError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise KaiError(
            f"{path} is damaged or is not an xlsx workbook ({error}); save it again as xlsx"
        ) from None


def _sheet_rows(sheet: Any, path: Path) -> Iterable[list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for row in sheet.iter_rows():
        if any(cell.value is not None for cell in row[MAX_COLUMNS:]):
            raise KaiError(
                f"{path} has more than the limit of {MAX_COLUMNS} columns; keep only those you need"
            )
        yield [_text(cell) for cell in row[:MAX_COLUMNS]]


def _text(cell: Any) -> str:
    """What the cell means, in the form a CSV would give it."""
    value = cell.value
    if isinstance(value, datetime.time):
        value = datetime.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600!r} h"
    if type(value) in (int, float):
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{100 * value:.15g}%"
        return f"{value:.15g}"
    return "" if value is None else str(value)
