"""The sheets of xlsx, xls and ods files, a row at a time, so that a limit can stop the reading."""

import datetime
import functools
import io
import itertools
import re
import struct
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...errors import KaiError
from .formulas import SHOWN_WITH, with_unit

MAX_UNPACKED_BYTES = 5 * 10**7
MAX_CELLS = 5 * 10**6  # as many as the largest text file can hold
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EPOCH, _MAC_EPOCH = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)
_NO_UNIT = re.compile(r"(?i)a\.? ?u\.?|r[lf]u|counts|cp[sm]|px|pixels")  # arbitrary units say nothing

Merged = list[tuple[int, int, int]]  # column, first row, last row; whole once the rows have been read
Sheets = Iterator[tuple[str, Iterable[list[str]], Merged]]


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def is_xls(raw: bytes) -> bool:
    return raw.startswith(_OLD_EXCEL)


def hidden_units(raw: bytes) -> str:
    """A warning if an xls file has a number format with a unit. calamine does not say which cells do."""
    for record in re.finditer(rb"(?s)\x1e\x04.\x00..(.)\x00([\x00\x01])", raw):
        wide, text = record[2][0], raw[record.end() : record.end() + 510]
        code = text[: record[1][0] << wide].decode("utf-16-le" if wide else "latin-1", "replace")
        if re.fullmatch(r"(?i) (min\w*|s|sec\w*|d|days?|[pnm]m)", _shown_unit(code)):
            return f"the number format {code} holds a unit, which is not read from xls; save the file as xlsx"
    return ""


@contextmanager
def opened(raw: bytes, path: Path, rows: int, columns: int) -> Iterator[Sheets]:
    """A cell that an ods file repeats is repeated at most `rows` times down and `columns` times across."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            if is_xls(raw):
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
    if isinstance(value, datetime.date) and value.year <= 1904:  # a time past 24 h, in a format of the clock
        moment = datetime.datetime.fromisoformat(value.isoformat())
        before_leap = moment < datetime.datetime(1900, 3, 1)  # Excel counts a 29 February 1900
        value = moment - (_MAC_EPOCH if value.year == 1904 else _EPOCH + datetime.timedelta(before_leap))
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
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    reader = ExcelReader(io.BytesIO(raw), read_only=True, data_only=True)
    reader.read()
    sources = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    # From the XML, since openpyxl takes this to be true where the file leaves it out.
    recalculate = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(reader.parser.workbook_part_name))
    for sheet in reader.wb.worksheets:
        xml, formulas, merged = archive.read(sources[sheet.title]), None, []
        saved = re.findall(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*(?:<(?:\w+:)?v>([^<]*))?", xml)
        # A script saves no value, or saves 0 and asks for a calculation on opening.
        stale = {None, 0} if recalculate or set(saved) == {b"0"} else {None}
        if b"" in saved or (0 in stale and b"0" in saved):
            formulas = load_workbook(io.BytesIO(raw), read_only=True)[sheet.title]
        for cells in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
            left, top, _, bottom = range_boundaries(cells.decode())
            merged.append((left - 1, top - 1, bottom - 1))
        yield sheet.title, _xlsx_rows(sheet, formulas, stale), merged


def _xlsx_rows(sheet: Any, formulas: Any, stale: Collection[object]) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    if formulas:
        formulas.reset_dimensions()
    typed_rows = formulas.iter_rows(values_only=True) if formulas else ()
    for row, typed_row in itertools.zip_longest(sheet.iter_rows(), typed_rows, fillvalue=()):
        texts = list(map(_xlsx_text, row))
        for index, typed in enumerate(typed_row):
            if typed != row[index].value and row[index].value in stale and row[index].data_type == "n":
                texts[index] = _formula(typed, row[index].number_format)
        yield texts


def _codes(number_format: str | None) -> str:
    return re.sub(r'"[^"]*"|\\.|\[[^hms]\w*\]|General', "", number_format or "")


def _formula(typed: Any, number_format: str | None) -> str:
    if not isinstance(typed, str) or re.search("[hsdy]", _codes(number_format)):
        return "=…"
    return f"{typed}{SHOWN_WITH}{_shown_unit(number_format)}"


@functools.lru_cache(maxsize=256)
def _shown_unit(number_format: str | None) -> str:
    """What a format such as 0.0% or 0 "min" shows after the number."""
    positive = (number_format or "").split(";")[0]
    if "%" in _codes(positive):
        return "%"
    after = re.search(r'(?:[0#?]|General)((?:"[^"]*"|\\.|[ °µμ])+)$', positive)
    return _unit(re.sub(r'["\\]', "", after[1])) if after else ""


def _unit(text: str) -> str:
    unit = text.strip()
    is_unit = re.fullmatch(r"%|['′]|°|°? ?[^\W\d][\w/.]*", unit) and not _NO_UNIT.fullmatch(unit)
    return f" {unit}" if is_unit else ""


def _xlsx_text(cell: Any) -> str:
    is_number = type(cell.value) in (int, float)
    return with_unit(cell.value, _shown_unit(cell.number_format)) if is_number else _text(cell.value)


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
        moment = datetime.datetime.fromisoformat(date)
        return _text(moment - _EPOCH if moment.year <= 1900 else moment)  # a duration, shown as a date
    if value is not None:
        unit = _unit(re.sub(r".*\d", "", shown)) if kind == "float" else ""
        return with_unit(float(value), "%" if kind == "percentage" else unit)
    if kind is None and not shown and cell.find(f"{_TEXT}p") is None:
        return re.sub("^[a-z]+:", "", cell.get(f"{_TABLE}formula", ""))
    return shown or cell.get(f"{_OFFICE}string-value", "")
