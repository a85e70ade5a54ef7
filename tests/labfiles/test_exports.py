"""Files as instruments and scripts make them. exports/expected.json has what is right for each."""

import datetime
import json
import re
import struct
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from known_table import write_ods
from test_traces import written

import kaiabm
from kaiabm import KaiError, read_measurements, read_traces
from kaiabm.labfiles.files import workbooks
from kaiabm.labfiles.several import kind_of

EXPORTS = Path(__file__).with_name("exports")
CASES = json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", [c for c in CASES if "tag" not in c["file"]], ids=lambda case: case["file"])
def test_each_is_read_right_and_again_by_its_layout(case, tmp_path):
    reader, arguments = getattr(kaiabm, case["reader"]), case.get("arguments", {})
    with warnings.catch_warnings(action="ignore" if "replicate" in case["file"] else "error"):
        table = reader(EXPORTS / case["file"], **arguments)
        (tmp_path / "layout.toml").write_text(table.attrs["layout"], encoding="utf-8")
        assert reader(EXPORTS / case["file"], layout=tmp_path / "layout.toml", **arguments).equals(table)
    for name, values in case.get("columns", {}).items():
        assert list(table[name]) == pytest.approx(values, abs=1e-5)
    if "traces" in case:
        found = table.shape[1] - 1, table["hours"].nunique(), table["hours"].max()
        assert found == (case["traces"], case["times"], case["last_hour"])
        phase = 2 * np.pi * table["hours"].to_numpy() / 24.6
        waves = np.column_stack([np.cos(phase), np.sin(phase), phase**0])
        errors = np.linalg.lstsq(waves, table.to_numpy()[:, 1:], rcond=None)[1]
        assert np.sqrt(errors.max() / len(table)) < 30  # the noise is 15, and the amplitude 300


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_command_tells_traces_from_measurements(case):
    assert f"read_{kind_of(EXPORTS / case['file'])}" == case["reader"]


def test_a_word_of_another_language_than_the_rest_is_not_trusted(tmp_path):
    with pytest.raises(KaiError, match="'Tag' may be German for the day, or a label.*column B.*\"reaction\""):
        read_measurements(EXPORTS / "tag_is_no_german_day.csv", "all")
    text = (EXPORTS / "tag_is_no_german_day.csv").read_text()
    (tmp_path / "de.csv").write_text(text.replace("Time", "Zeit").replace("lated", "liert"))
    assert read_measurements(tmp_path / "de.csv")["hours"].max() == 44


def test_a_grid_names_the_wells_even_if_its_first_row_is_empty(tmp_path):
    rows = [["Time(hh:mm:ss)", "Temperature(°C)", 1, 2, 3]]
    for hour in range(5):
        rows += [[f"{hour}:00:00", 30], ["", "", "", 10 + hour, 20], [], ["", "", 7, "", 30], []]
    table = read_traces(written(tmp_path / "plate.txt", rows, "\t"))
    assert list(table) == ["hours", "B2", "B3", "D1", "D3"] and list(table["B2"]) == [10, 11, 12, 13, 14]


@pytest.mark.parametrize(
    ("times", "wells"),
    [
        (range(72), range(1, 25)),
        (range(1, 73), range(1, 25)),
        (range(1, 73), (0, 10, 20)),
        ((0, 4, 8, 12), (1, 2, 3)),
    ],
)
def test_numbers_along_both_edges_are_never_read_sideways(tmp_path, times, wells):
    rows = [["Time (h)", *times], *([well, *(900 + 7 * t % 50 for t in times)] for well in wells)]
    with pytest.raises(KaiError, match='could each hold the times.*"across".*"down"'):
        read_traces(written(tmp_path / "plate.csv", rows))


def test_readings_that_are_smooth_only_downwards_settle_the_direction(tmp_path):
    noise = np.random.default_rng(1).normal(0, 15, (72, 24))
    values = 1000 + 300 * np.cos(np.arange(72)[:, None] / 4) + noise
    rows = [["Time (h)", *range(1, 25)], *([hour, *row] for hour, row in enumerate(values.round(1), 1))]
    assert read_traces(written(tmp_path / "down.csv", rows)).shape == (72, 25)
    with pytest.raises(KaiError, match="could each hold the times"):
        read_traces(written(tmp_path / "across.csv", list(zip(*rows, strict=True))))


def test_a_trace_without_a_heading_that_begins_late_is_kept(tmp_path):
    (tmp_path / "plate.txt").write_text("Time (h)\tA1\n0\t5\n1\t6\n2\t7\t9\n3\t8\t9\n")
    with pytest.warns(UserWarning, match="column C has no heading"):
        assert list(read_traces(tmp_path / "plate.txt")) == ["hours", "A1", "column C"]


def test_two_columns_that_could_be_the_time(tmp_path):
    for header in (["a", "b", "WT"], ["Time (h)", "Hours", "WT"]):
        rows = [header, *([2 * n, 4 * n, 900 + 17 * n % 50] for n in range(20))]
        with pytest.raises(KaiError, match=f'{re.escape(header[0])}.*role "hours"'):
            read_traces(written(tmp_path / "plate.csv", rows))


SPELLINGS = {
    "weekdays": ("Time", ["Sun 21:00", "Mon 09:00", "Mon 21:00", "Tue 09:00"], [0, 12, 24, 36]),
    "milliseconds": ("Time (ms)", [0, 1800000, 3600000, 7200000], [0, 0.5, 1, 2]),
    "days first": ("Time", ["00:00:00", "12:00:00", "1.00:00:00", "2.06:00:00"], [0, 12, 24, 54]),
    "minutes, then hours": ("Time", ["0:00", "20:00", "40:00", "1:00:00"], [0, 1 / 3, 2 / 3, 1]),
    "hours, then days": ("Time", ["0:00", "10:00", "20:00", "30:00:00"], [0, 10, 20, 30]),
    "a clock with dots": ("Clock", ["20.30", "22.30", "0.30", "2.30"], [0, 2, 4, 6]),
    "clock, then date": (
        "Time",
        [f"10:00 {d} Mar 2025" for d in ("Mon 3", "Tue 4", "Wed 5", "Thu 6")],
        [0, 24, 48, 72],
    ),
    "date numbers": ("Date", [45727.5, 45727.75, 45728, 45728.25], [0, 6, 12, 18]),
    **{
        f"zones {winter}": (
            "Time",
            [f"2025-03-30 {h}:00{winter if h < 2 else summer}" for h in (0, 1, 3, 4)],
            [0, 1, 2, 3],
        )
        for winter, summer in [(" CET", " CEST"), (" UTC-5", " UTC-4"), (" GMT", " BST"), ("+0930", "+1030")]
    },
}


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("reader", [read_measurements, read_traces])
def test_both_readers_read_the_same_times(tmp_path, reader, name):
    heading, cells, hours = SPELLINGS[name]
    rows = [[heading, "% P"], *zip(cells, (20, 35, 61, 50), strict=True)]
    assert list(reader(written(tmp_path / "data.csv", rows))["hours"]) == pytest.approx(hours)


def test_unknown_time_zones_matter_only_if_they_differ(tmp_path):
    def hours(*zones):
        rows = [["Time", "% P"], *([f"2025-03-30 {h}:00 {zone}", 20 + h] for h, zone in enumerate(zones))]
        return list(read_measurements(written(tmp_path / "gel.csv", rows))["hours"])

    assert hours("ACST", "ACST") == [0, 1]
    with pytest.raises(KaiError, match="ACST.*not known"):
        hours("ACST", "ACDT")


def workbook(path, rows, formats=(), epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
        for cell, form in zip(book.active[book.active.max_row], formats, strict=False):
            cell.number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize("formats", [('0 "min"', '0" nM"', '0"%"'), (r"General\ \m\i\n", r"0.0\ \n\M", "0")])
def test_units_in_number_formats(tmp_path, formats):
    rows = [["Time", "KaiA", "% P"], [30, 50, 20], ["=A2*3", 50, "=C2+5"]]
    table = read_measurements(workbook(tmp_path / "gel.xlsx", rows, formats))
    assert table[["hours", "kaia_micromolar", "phosphorylated"]].to_numpy().tolist() == [
        [0.5, 0.05, 0.2],
        [1.5, 0.05, 0.25],
    ]


def test_an_xls_file_warns_of_a_unit_in_a_number_format(tmp_path):
    code = b'0 "min"'
    record = struct.pack("<HHHHB", 0x41E, len(code) + 5, 170, len(code), 0) + code
    raw = EXPORTS.with_name("kinds").joinpath("xls_workbook.xls").read_bytes()
    (tmp_path / "gel.xls").write_bytes(raw[: -len(record)] + record)  # in the padding at its end
    with pytest.warns(UserWarning, match="holds a unit"):
        read_measurements(tmp_path / "gel.xls")


def test_a_formula_saved_as_zero_that_cannot_be_calculated_is_refused(tmp_path):
    with (
        zipfile.ZipFile(EXPORTS / "formulas_saved_as_zero.xlsx") as old,
        zipfile.ZipFile(tmp_path / "gel.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<f>(.*?)</f>", rb"<f>SQRT(\1)</f>", old.read(name)))
    with pytest.raises(KaiError, match="cell .2 is a formula"):
        read_measurements(tmp_path / "gel.xlsx")


def test_durations_that_are_stored_as_dates(tmp_path):
    def row(time, shown, value):
        number = f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        first = f"<table:table-cell {time}><text:p>{shown}</text:p></table:table-cell>"
        return f"<table:table-row>{first}{number}</table:table-row>"

    texts = "".join(
        f"<table:table-cell><text:p>{text}</text:p></table:table-cell>" for text in ("Time", "% P")
    )
    body = f"<table:table-row>{texts}</table:table-row>"
    body += row('office:value-type="float" office:value="90"', "90 min", 20)
    for date in ("1899-12-30T20", "1899-12-31T04", "1900-01-01T04"):
        body += row(f'office:value-type="date" office:date-value="{date}:00:00"', "", 30)
    assert list(read_measurements(write_ods(body, tmp_path / "gel.ods"))["hours"]) == [1.5, 20, 28, 52]
    assert workbooks._text(datetime.datetime(1904, 1, 2, 4)) == "28:00:00"  # as calamine gives it from xls


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("WT\n5\n7\n6\n", [0, 2, 4]),
        ("WT,mutant\n5,1\n7,3\n6,2\n", [0, 2, 4]),
        ("Operator,KS\nExposure,100\nGain,55\n\nWT,mutant\n5,1\n7,3\n6,2\n", [0, 2, 4]),
        ("Frame,WT\n1,5\n2,7\n5,6\n", [0, 2, 8]),
        ("Well,Signal\nA1,5\nB1,3\nA1,7\nB1,3\nA1,6\nB1,3\n", [0, 2, 4]),
        ("Frame,1,2,3\nWT,5,7,6\nmutant,1,3,2\n", [0, 2, 4]),
    ],
)
def test_traces_without_times(tmp_path, text, hours):
    (tmp_path / "wells.csv").write_text(text)
    table = read_traces(tmp_path / "wells.csv", interval=2)
    assert list(table["hours"]) == hours and list(table.iloc[:, 1]) == [5, 7, 6]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("% P\n20\n30\n40\n", [0, 2, 4]),
        ("Gel 3\nLane,% P\n1,20\n2,30\n3,40\nMean,30\n", [0, 2, 4]),
        ("Frame,% P\n1,20\n2,30\n5,40\n", [0, 2, 8]),
        ("% P,20,30,40\n", [0, 2, 4]),
        ("Sample,% P\na,20\na,30\nb,40\nb,50\n", [0, 2, 0, 2]),
    ],
)
def test_measurements_without_times(tmp_path, text, hours):
    (tmp_path / "gel.csv").write_text(text)
    table = read_measurements(tmp_path / "gel.csv", "all", interval=2)
    assert list(table["hours"]) == hours and list(table["phosphorylated"][:3]) == [0.2, 0.3, 0.4]


@pytest.mark.parametrize("reader", [read_measurements, read_traces])
def test_an_interval_never_replaces_times(tmp_path, reader):
    (tmp_path / "data.csv").write_text("Time (h),% P\n0,20\n4,30\n8,40\n")
    with pytest.raises(KaiError, match="gives the times"):
        reader(tmp_path / "data.csv", interval=2)


def test_any_column_is_read_as_numbers_under_a_name(tmp_path):
    path = tmp_path / "gel.csv"
    path.write_text("Time (h),Free KaiA,Open (%),% P,Q\n0,1.5,10,20,a\n4,,30,40,b\n")
    table = read_measurements(path, columns={"kaia_free": "Free KaiA", "shape_open": "Open (%)"})
    np.testing.assert_equal(table[["kaia_free", "shape_open"]].to_numpy(), [[1.5, 0.1], [np.nan, 0.3]])
    assert table.attrs["numbers"] == ["kaia_free", "shape_open"] and table.attrs["unused_columns"] == ["Q"]
    path.write_text("Time (h),Free KaiA\n0,1.5\n4,0.5\n")
    assert list(read_measurements(path, columns={"kaia_free": "Free KaiA"})) == ["hours", "kaia_free"]
    with pytest.raises(KaiError, match="did you mean 'hours'"):
        read_measurements(path, columns={"hors": "Time (h)"})
