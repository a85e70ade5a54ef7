"""The sheets of xlsx, xls and ods files, a row at a time, so that a limit can stop the reading."""

import datetime
import io
import itertools
import re
import struct
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..errors import KaiError
from .formulas import AS_PERCENT

MAX_UNPACKED_BYTES = 5 * 10**7
MAX_CELLS = 5 * 10**6  # as many as the largest text file can hold
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)

Merged = list[tuple[int, int, int]]  # column, first row, last row; whole once the rows have been read
Sheets = Iterator[tuple[str, Iterable[list[str]], Merged]]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def hides_formats(path: Path) -> bool:
    """From an xls file, 42 % comes as 0.42."""
    with path.open("rb") as file:
        return file.read(len(_OLD_EXCEL)) == _OLD_EXCEL


@contextmanager
def opened(raw: bytes, path: Path, rows: int, columns: int) -> Iterator[Sheets]:
    """A cell that an ods file repeats is repeated at most `rows` times down and `columns` times across."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            if raw.startswith(_OLD_EXCEL):
                _check_extent(raw, path)
                yield _xls(raw)
                return
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
                raise KaiError(
                    f"{path} unpacks to {size / 1e6:.0f} MB, past the limit of {MAX_UNPACKED_BYTES / 1e6:g} "
                    "MB; copy the measurements to a workbook of their own"
                )
            yield _ods(archive, rows, columns) if "content.xml" in archive.namelist() else _xlsx(raw, archive)
    except (KaiError, KeyboardInterrupt, ImportError):
        raise
    except BaseException as error:  # the libraries raise many kinds, and calamine's panic is no Exception
        raise KaiError(
            f"{path} is damaged, has a password, or is no xlsx, xls or ods workbook ({str(error)[:80]}); "
            "save it again as plain xlsx or as CSV"
        ) from None


def _text(value: Any) -> str:
    """A value as a CSV would give it."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.date) and value.year <= 1900:  # a time past 24 h, in a format of the clock
        moment = datetime.datetime.fromisoformat(value.isoformat())
        value = moment - datetime.datetime(1899, 12, 31 if moment < datetime.datetime(1900, 3, 1) else 30)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, datetime.datetime):
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if type(value) in (int, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _xlsx(raw: bytes, archive: zipfile.ZipFile) -> Sheets:
    """By openpyxl, since calamine tells neither a percent format nor an error nor a missing value."""
    import openpyxl
    from openpyxl.utils import range_boundaries

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    for sheet in book.worksheets:
        xml, formulas, merged = archive.read(sheet._worksheet_path), None, []
        if re.search(rb"(</(\w+:)?f>|<f [^>]*/>)\s*(<v ?/>|<v></v>|</(\w+:)?c>)", xml):
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[sheet.title]
        for cells in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
            left, top, _, bottom = range_boundaries(cells.decode())
            merged.append((left - 1, top - 1, bottom - 1))
        yield sheet.title, _xlsx_rows(sheet, formulas, book.epoch), merged


def _xlsx_rows(sheet: Any, formulas: Any, epoch: datetime.datetime) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    if formulas:
        formulas.reset_dimensions()
    typed_rows = formulas.iter_rows(values_only=True) if formulas else ()
    for row, typed_row in itertools.zip_longest(sheet.iter_rows(), typed_rows, fillvalue=()):
        texts = [_xlsx_text(cell, epoch) for cell in row]
        for index, typed in enumerate(typed_row):
            if typed is not None and not texts[index] and row[index].data_type == "n":
                texts[index] = _formula(typed, row[index].number_format)
        yield texts


def _codes(number_format: str | None) -> str:
    return re.sub(r'"[^"]*"|\\.|\[[^hms]\w*\]|General', "", number_format or "")


def _formula(typed: Any, number_format: str | None) -> str:
    if not isinstance(typed, str) or re.search("[hsdy]", _codes(number_format)):
        return "=…"
    return f"=({typed[1:]}){AS_PERCENT}" if "%" in _codes(number_format) else typed


def _xlsx_text(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if type(value) in (int, float) and "%" in _codes(cell.number_format):
        return f"{100 * value:.15g}%"
    if isinstance(value, datetime.datetime) and value.year == epoch.year == 1904:
        return _text(value - epoch)
    return _text(value)


def _check_extent(raw: bytes, path: Path) -> None:
    """By the sheets' DIMENSIONS records, since calamine fills each sheet's whole rectangle as it opens."""
    records = re.findall(rb"(?s)\x00\x02\x0e\x00(..\x00\x00..[\x00\x01]\x00.\x00.[\x00\x01])\x00\x00", raw)
    extents = (struct.unpack("<IIHH", record) for record in records)
    if sum(bottom * right for _, bottom, _, right in extents) > MAX_CELLS:
        raise KaiError(f"{path} spans more than the limit of {MAX_CELLS:,} cells; keep only those you need")


def _xls(raw: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        first_column = sheet.start[1] if sheet.start else 0  # its rows begin at the first filled column
        rows = (
            [""] * first_column + list(map(_text, row)) for row in (sheet.iter_rows() if sheet.start else ())
        )
        ranges = getattr(sheet, "merged_cell_ranges", None) or ()
        yield name, rows, [(left, top, bottom) for (top, left), (bottom, _) in ranges]


def _ods(archive: zipfile.ZipFile, rows: int, columns: int) -> Sheets:
    """Not by calamine, which loses percent formats and writes out every repeat before a limit can act."""
    for table in ElementTree.fromstring(archive.read("content.xml")).iter(f"{_TABLE}table"):
        merged: Merged = []
        yield table.get(f"{_TABLE}name", ""), _ods_rows(table, merged, rows, columns), merged


def _ods_rows(table: ElementTree.Element, merged: Merged, rows: int, columns: int) -> Iterator[list[str]]:
    number = 0
    for row in table.iter(f"{_TABLE}table-row"):
        texts: list[str] = []
        for cell in row:
            if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                merged.append((len(texts), number, number + span - 1))
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            texts += [_ods_text(cell)] * max(1, min(repeats, columns - len(texts)))
        while texts and not texts[-1]:
            texts.pop()
        repeats = max(1, min(int(row.get(f"{_TABLE}number-rows-repeated", 1)), rows - number))
        number += repeats
        yield from itertools.repeat(texts, repeats)


def _ods_text(cell: ElementTree.Element) -> str:
    for space in itertools.chain(cell.iter(f"{_TEXT}s"), cell.iter(f"{_TEXT}line-break")):
        space.text = " "
    shown = "\n".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    duration = re.fullmatch(
        r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", cell.get(f"{_OFFICE}time-value", "")
    )
    if shown.startswith(("#", "Err:")):
        return shown
    if duration:
        days, hours, minutes, seconds = (float(part or 0) for part in duration.groups()[1:])
        return duration[1] + _text(datetime.timedelta(days, seconds, minutes=minutes, hours=hours))
    if date := cell.get(f"{_OFFICE}date-value"):
        return _text(datetime.datetime.fromisoformat(date))
    if value is not None:
        return f"{100 * float(value):.15g}%" if kind == "percentage" else _text(float(value))
    if kind is None and not shown and cell.find(f"{_TEXT}p") is None:
        return re.sub("^[a-z]+:", "", cell.get(f"{_TABLE}formula", ""))
    return shown or cell.get(f"{_OFFICE}string-value", "")
