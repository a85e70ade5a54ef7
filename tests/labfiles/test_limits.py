"""The stated limits, in every type of file."""

import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from known_table import write_ods

from kaiabm import KaiError, read_measurements

_ONE = '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="{}"/>'
_TEXT = '<table:table-cell table:number-columns-repeated="{}"><text:p>{}</text:p></table:table-cell>'


def _rows(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "limit"),
    [
        (_rows(_ONE.format(2), 10**9), "100,000 rows"),
        (_rows("", 10**6) + _rows(_ONE.format(2)), "100,000 rows"),
        (_rows(_ONE.format(10**9)), "500 columns"),
        (_rows(_ONE.format(500), 100_000), "5,000,000 cells"),
        (_rows(_TEXT.format(500, "é" * 10**6), 1000), "50 MB"),
    ],
    ids=["rows", "far row", "columns", "cells", "text"],
)
def test_an_ods_file_cannot_repeat_its_way_past_a_limit(tmp_path, body, limit):
    with pytest.raises(KaiError, match=limit):
        read_measurements(write_ods(body, tmp_path / "gel.ods"))


def test_the_empty_cells_that_fill_an_ods_sheet_do_not_count(tmp_path):
    filler = '<table:table-cell table:number-columns-repeated="16382"/>'
    body = _rows(_TEXT.format(1, "hours") + _TEXT.format(1, "total") + filler)
    body += _rows(_TEXT.format(1, "0") + _TEXT.format(1, "42") + filler) + _rows(filler, 1048574)
    assert read_measurements(write_ods(body, tmp_path / "gel.ods"))["phosphorylated"].tolist() == [0.42]


@pytest.mark.parametrize(("cell", "limit"), [("A100003", "100,000 rows"), ("SG1", "500 columns")])
def test_an_xlsx_file_past_a_limit(tmp_path, cell, limit):
    book = openpyxl.Workbook()
    book.active[cell] = 1
    book.save(tmp_path / "gel.xlsx")
    with pytest.raises(KaiError, match=limit):
        read_measurements(tmp_path / "gel.xlsx")


def test_sizes_are_refused_before_anything_is_parsed(tmp_path):
    with zipfile.ZipFile(tmp_path / "gel.ods", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("content.xml", b" " * (5 * 10**7 + 1))
    (tmp_path / "gel.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(10**7))
    for name, limit in (("gel.ods", "50 MB"), ("gel.xls", "10 MB")):
        with pytest.raises(KaiError, match=limit):
            read_measurements(tmp_path / name)


def test_an_xls_file_that_spans_too_many_cells(tmp_path):
    raw = Path(__file__).with_name("kinds").joinpath("xls_workbook.xls").read_bytes()
    start = raw.index(b"\x00\x02\x0e\x00") + 4  # of the sheet's extent
    (tmp_path / "gel.xls").write_bytes(
        raw[:start] + struct.pack("<IIHH", 0, 65536, 0, 256) + raw[start + 12 :]
    )
    with pytest.raises(KaiError, match="5,000,000 cells"):
        read_measurements(tmp_path / "gel.xls")
