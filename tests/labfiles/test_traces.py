"""Traces are read right, or refused, however the file is laid out."""

import datetime
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kaiabm import KaiError, read_traces

HOURS = np.arange(0, 60, 2.0)
WELLS = ["A1", "D1", "H12"]
VALUES = np.round(1000 + 300 * np.cos(HOURS[:, None] / 4 + np.arange(3)), 1)
START = datetime.datetime(2025, 3, 11, 21, 30)
SETTINGS = [
    ["Application: Tecan i-control", "", "", "", "Tecan i-control , 1.12.4.0"],
    ["Date:", "11.03.2025"],
    ["Time:", "21:30:00"],
    [],
    ["Kinetic Cycles", "", "", "", 40],
    ["Interval Time", "", "", "", "02:00:00"],
    ["Excitation Wavelength", "", "", "", 485, "nm"],
    ["Settle Time", "", "", "", 0, "ms"],
    ["Start Time:", "11.03.2025 21:30:00"],
    [],
]


def plain(heading="Time (h)", times=HOURS, values=VALUES, names=WELLS):
    return [[heading, *names], *([time, *row] for time, row in zip(times, values.tolist(), strict=True))]


def tecan(values=VALUES, offset=0):
    """Of a run that was stopped ten cycles early."""
    rows = [[n + 1, 3600 * HOURS[n] + offset, 30.1, *row] for n, row in enumerate(values.tolist())]
    return [["Cycle Nr.", "Time [s]", "Temp. [°C]", *WELLS], *rows, *([n] for n in range(31, 41))]


def turned(rows):
    return [[row[i] if i < len(row) else "" for row in rows] for i in range(max(map(len, rows)))]


def well_by_well():
    for well, values in zip(WELLS, VALUES.T, strict=True):
        yield from (["Cycles / Well"], [well, *range(1, 31)], ["Time [s]", *(3600 * HOURS)])
        yield from (["Temp. [°C]", *[30] * 30], ["Mean", *values], ["StDev", *[3] * 30])
        yield from (["1;1", *(values + 3)], ["1;2", *(values - 3)], [])


def moments(form):
    return [(START + datetime.timedelta(hours=hour)).strftime(form) for hour in HOURS]


def beside(heading, cells, rows):
    return [[cell, *row] for cell, row in zip([heading, *cells], rows, strict=True)]


def written(path, rows, separator=","):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path)
    else:
        quoted = [[f'"{c}"' if separator in str(c) else str(c) for c in row] for row in rows]
        path.write_text("\n".join(map(separator.join, quoted)), encoding="utf-8")
    return path


def is_right(table, names=WELLS):
    assert list(table) == ["hours", *names]
    np.testing.assert_allclose(table["hours"], HOURS, atol=1e-6)
    np.testing.assert_allclose(table[names], VALUES)


def edited(rows, row, column, cell):
    rows[row][column] = cell
    return rows


LONG = [[well, hour, VALUES[n, i]] for i, well in enumerate(WELLS) for n, hour in enumerate(HOURS)]
LAYOUTS = {
    "plain": plain(),
    "BioDare2": plain("id"),
    "BioDare2 in rows": turned(plain("id")),
    "BioDare2 export": [
        ["Experiment Name:", "time course"],
        [],
        ["Data Nr:", 1, 2, 3],
        ["Data Ref:", "B2", "C2", "D2"],
        *plain("Label:"),
    ],
    "no heading over the times": plain(""),
    "in rows": turned(plain("Time [min]", 60 * HOURS)),
    "in rows, under any word": turned(plain("Genotype")),
    "days": plain("Time (days)", HOURS / 24),
    "unit in a title": [["Times are in minutes"], *plain("Time", 60 * HOURS)],
    "row of units": [["Time", *WELLS], *plain("min", 60 * HOURS, names=["RLU"] * 3)],
    "names above the header": [["", *WELLS], *plain("Time (h)", names=["RLU"] * 3)],
    "units in the cells": plain("", [f"{3600 * hour:.0f}s" for hour in HOURS]),
    "durations": plain("Time", [f"{hour:.0f}:00:00" for hour in HOURS]),
    "durations that wrap": plain("Time", [f"{hour % 24:.0f}:00:00" for hour in HOURS]),
    "ZT": plain("ZT", HOURS % 24),
    "clock": plain("Time of day", moments("%H:%M")),
    "dates": plain("Timestamp", moments("%d.%m.%Y %H:%M")),
    "date and clock": beside("Date", moments("%Y-%m-%d"), plain("Time", moments("%H:%M"))),
    "day and hour": beside("Day", (1 + HOURS // 24).astype(int), plain("Hour", HOURS % 24)),
    "clock and elapsed": beside("Clock", moments("%H:%M"), plain()),
    "pandas index": beside("", range(30), plain("hours")),
    "R row names": [plain()[0], *beside("", range(1, 31), plain())[1:]],
    "notes beside": [[*row, "lid" if n == 4 else "" if n else "Notes"] for n, row in enumerate(plain())],
    "note within": [*plain()[:9], [], ["lid opened"], *plain()[9:]],
    "mean below": [*plain(), ["Mean", 1, 2, 3]],
    "last first": [plain()[0], *plain()[:0:-1]],
    "header repeated": [*plain()[:11], [], plain()[0], *plain()[11:]],
    "a time for each": [[c for cell in row[1:] for c in (row[0], cell)] for row in plain()],
    "long": [["Well", "Time (h)", "Signal"], *LONG],
    "long by time": [["Well", "Time (h)", "Signal"], *sorted(LONG, key=lambda row: row[1])],
    "plate map above": [["", 1, 2, 3], ["A", 0, 5, 9], ["B", 1, 2, 3], ["C", 1, 1, 1], [], *plain()],
    "Tecan": [*SETTINGS, ["Label1"], *tecan(), [], ["End Time:", "14.03.2025 09:00:00"]],
    "Tecan in rows": [*SETTINGS, *turned(tecan()), [], ["End Time:", "14.03.2025 09:00:00"]],
    "Tecan well by well": [*SETTINGS, *well_by_well()],
    "Tecan polarisation": [
        *SETTINGS,
        ["Polarization"],
        *tecan(),
        [],
        ["Rawdata (parallel)"],
        *tecan(9 * VALUES),
    ],
    "BioTek": [
        ["Time", "T° 485,528", *WELLS],
        *([f"{hour:.0f}:00:00", 30, *row] for hour, row in zip(HOURS, VALUES, strict=True)),
        ["0:00:00"],
    ],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout, ending):
    is_right(read_traces(written(tmp_path / f"plate.{ending}", LAYOUTS[layout])))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.sampled_from(sorted(LAYOUTS)),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["{:.6f}", "{:,.6f}", "{:.9e}"]),
    st.booleans(),
    st.sampled_from([[], [["Plate 3, 30 °C"], []], [["Operator", "KS"], ["Gain", 55], []]]),
    st.integers(0, 2),
)
def test_habits_combined(tmp_path_factory, layout, separator, form, commas, above, margin):
    def typed(cell):
        text = form.format(cell) if isinstance(cell, float) else str(cell)
        return text.translate(str.maketrans(",.", ".,")) if commas and isinstance(cell, float) else text

    margin = 0 if layout.startswith(("R ", "Tecan well")) else margin
    rows = [[""] * margin + list(map(typed, row)) for row in above + LAYOUTS[layout]]
    table = read_traces(written(tmp_path_factory.mktemp("plate") / "plate.txt", rows, separator))
    np.testing.assert_allclose(table, np.column_stack([HOURS, VALUES]), atol=1e-4)


@pytest.mark.parametrize("turn", [list, turned])
def test_each_label_keeps_its_own_wells_and_times(tmp_path, turn):
    rows = [*SETTINGS, ["OD600"], *turn(tecan(VALUES / 1e3)), [], ["GFP"], *turn(tecan(offset=36))]
    table = read_traces(written(tmp_path / "plate.xlsx", rows))
    assert list(table)[1:] == [f"{label} {well}" for label in ("OD600", "GFP") for well in WELLS]
    np.testing.assert_allclose(table[["hours", "OD600 D1"]].dropna().T, [HOURS, VALUES[:, 1] / 1e3])
    np.testing.assert_allclose(table[["hours", "GFP D1"]].dropna().T, [HOURS + 0.01, VALUES[:, 1]])


@pytest.mark.parametrize("cell", ["OVER", "Invalid", "#DIV/0!", ">50000", "bubble"])
@pytest.mark.parametrize("row", [1, 5])
def test_a_failed_reading_is_a_gap_and_is_named(tmp_path, cell, row):
    with pytest.warns(UserWarning, match=f"the first is E{row + 1}"):
        table = read_traces(written(tmp_path / "plate.csv", edited(tecan(), row, 4, cell)))
    assert list(table["D1"].isna()) == [n == row - 1 for n in range(30)]
    assert f"E{row + 1} {cell!r}" in table.attrs["left_out"]


def test_what_is_not_used_is_named(tmp_path):
    rows = [[*row, "Blank" if n else "B7"] if len(row) > 1 else row for n, row in enumerate(tecan())]
    left_out = read_traces(written(tmp_path / "plate.csv", SETTINGS + rows)).attrs["left_out"]
    for words in ("'Cycle Nr.'", "'Temp. [°C]'", "'B7'", "A7 'Excitation", "rows 42 to 51"):
        assert words in left_out


def test_names_that_repeat_or_are_numbers_stay_apart(tmp_path):
    is_right(read_traces(written(tmp_path / "a.csv", plain(names=["WT"] * 3))), ["WT", "WT (2)", "WT (3)"])
    is_right(read_traces(written(tmp_path / "b.csv", plain(names=[1, 2, 3]))), ["1", "2", "3"])
    names = ["6 h pulse", "counts/sec", "T"]
    is_right(read_traces(written(tmp_path / "c.csv", plain(names=names))), names)


def test_missing_first_readings_lose_no_row(tmp_path):
    rows = plain()
    rows[2], rows[3] = rows[2][:1], rows[3][:2]
    table = read_traces(written(tmp_path / "plate.csv", rows))
    assert list(table["hours"][:3]) == [0, 4, 6] and list(table)[1:] == WELLS


def test_thousands_are_told_from_decimals(tmp_path):
    rows = plain(
        "Time (s)", [f"{3600 * hour:,.0f}" for hour in HOURS], np.vectorize("{:,.0f}".format)(VALUES)
    )
    table = read_traces(written(tmp_path / "plate.txt", rows, "\t"))
    np.testing.assert_allclose(table, np.column_stack([HOURS, VALUES]), atol=0.5)


REFUSALS = {
    "could be minutes or seconds": plain("Time", 7.5 * HOURS),
    "could be days": plain("id", HOURS / 24),
    "unit in the heading 'Time .ticks.' is not known": plain("Time (ticks)"),
    "say which unit holds": [["time in minutes"], *plain()],
    "decimals or thousands": plain("Time (s)", [f"{3600 * hour:,.0f}" for hour in HOURS], VALUES.astype(int)),
    "numbers the readings": plain("Cycle Nr.", range(1, 31)),
    "backwards in cell A32": plain() + plain()[1:],
    "backwards in cell A9": edited(plain(), 7, 0, 120),
    "A6 has 'soon' among the times": edited(plain(), 5, 0, "soon"),
    "A2 has 'start' among the times": edited(plain(), 1, 0, "start"),
    "B1 has 'about 0' among the times": turned(edited(plain(), 1, 0, "about 0")),
    "C4 has '1.2k', in another unit": edited(plain(), 3, 2, "1.2k"),
    "C4 is a formula": edited(plain(), 3, 2, "=B4*2"),
    "could each hold the times": turned(plain("id", names=[1, 2, 3])),
    "with decimal commas": [plain()[0], *([n, 1, 5, 2, 5, 3, 5] for n in range(30))],
    "found no table": [["nothing", "here"]],
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_is_in_doubt_is_refused(tmp_path, message):
    with pytest.raises(KaiError, match=message):
        read_traces(written(tmp_path / "plate.csv", REFUSALS[message]))


def test_options_settle_a_doubt(tmp_path):
    rows = plain("Time", 60 * HOURS)
    rows.insert(4, ["check", 1, 2, 3])
    is_right(read_traces(written(tmp_path / "plate.csv", rows), time_unit="min", skip_rows=[5]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (plain("id", range(1, 31)), "counts 1, 2, 3"),
        (edited(plain(), 5, 0, ""), "A6 has no time"),
        (turned(edited(plain(), 1, 0, "")), "B1 has no time"),
        (plain(times=HOURS // 4 * 4), "replicates"),
        (plain()[1:], "column B has no heading"),
    ],
)
def test_what_may_surprise_is_warned_of(tmp_path, rows, message):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_traces(written(tmp_path / "plate.csv", rows))
    assert any(message in str(warning.message) for warning in caught) and table.shape[1] == 4


@pytest.mark.slow
def test_a_real_tecan_export(data):
    path = data / "data/leypunskiy2017/plate_reader.xlsx"
    with pytest.raises(KaiError, match="'Sheet5', 'Sheet4', 'Sheet3' each hold"):
        read_traces(path)
    table = read_traces(path, sheet="Sheet5")
    truth = pd.read_excel(path, "Sheet5", engine="openpyxl", skiprows=45, nrows=270).drop(
        columns=["J22", "J23", "J24"]
    )
    assert list(table)[1:] == list(truth)[3:]
    np.testing.assert_allclose(table, np.column_stack([truth["Time [s]"] / 3600, truth.iloc[:, 3:]]))


def test_a_real_biodare_table(data):
    path = data / "data/biodare2/wt_prr_simpl.csv"
    np.testing.assert_allclose(read_traces(path), pd.read_csv(path))
