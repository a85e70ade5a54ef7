"""Stated layouts: any table reads back by its layout, and a layout that does not fit is refused."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_table import save

from kaiabm import KaiError, read_measurements, read_traces
from kaiabm.labfiles.layout import HOURS_PER, Field, Layout, Part, Table
from kaiabm.labfiles.layout_file import read_layout, to_toml

STORED = Path(__file__).parents[1] / "stored" / "layouts"
# Headings that would mislead a guess. A stated layout must not look at what they mean.
HEADINGS = ["Time (min)", "Tag", "% P", "KaiA (nM)", "SD", "12", "", 'a "b"\\', "時間", "U"]
TIMES = {
    **{unit: lambda hours, unit=unit: f"{hours / HOURS_PER[unit]:.13g}" for unit in HOURS_PER},
    "": lambda hours: f"{hours // 1:g} h {hours % 1 * 60:g} min",
    "h.mm": lambda hours: f"{hours // 1:g}.{hours % 1 * 60:02g}",
    "date": lambda hours: f"2025-03-{1 + hours // 24:02g} {hours % 24 // 1:02g}:{hours % 1 * 60:02g}",
}


@st.composite
def files(draw, kind):
    """A random table in a random layout: the rows of the file, the layout, and the columns to be read."""

    def pick(*ways):
        return draw(st.sampled_from(ways))

    count = draw(st.integers(2, 6))

    def values(low, high):
        return np.array(draw(st.lists(st.integers(low, high), min_size=count, max_size=count)))

    hours, unit = (np.cumsum(values(1, 40)) - 1) / 4, pick(*TIMES)
    hours -= hours[0]
    interval = pick(0, 0, 0.75)
    if interval:
        columns = [(Field(role="frame"), [f"{7 + n}" for n in range(count)])]
    else:
        columns = [(Field(role="hours", unit=unit, order="any"), list(map(TIMES[unit], hours)))]
    right = {"hours": interval * np.arange(count) if interval else hours}
    for name in ["WT", "A 1", "3"][: pick(1, 2, 3)] if kind == "traces" else ():
        right[name] = values(-(10**6), 10**6) / 100
        columns.append((Field(role="trace", name=name), [f"{value:.2f}" for value in right[name]]))
    if kind == "measurements":
        right |= {form: values(0, 330) / 1000 for form in "TDS"}
        right["U"] = 1 - right["T"] - right["D"] - right["S"]
        unit, scale = pick(("percent", 100), ("fraction", 1), ("intensity", 1000 * values(1, 9)))
        columns += [(Field(role=f, unit=unit), [f"{v:.10g}" for v in scale * right[f]]) for f in "UTDS"]
        unit, scale = pick(("µM", 1), ("nM", 1000), ("µM dimer", 0.5))
        columns.append((Field(role="kaia_micromolar", unit=unit), [f"{1.5 * scale:g}"] * count))
        right |= {"kaia_micromolar": [1.5] * count, "kaia_free": values(0, 99)}
        columns.append((Field(role="number", name="kaia_free"), list(map(str, right["kaia_free"]))))
    columns = draw(st.permutations(columns + [(Field(), list(map(str, values(0, 99))))] * pick(0, 1)))
    table = Table(time_runs=pick("down", "across"))
    top, left, depth = pick(0, 2), pick(0, 1, 27), pick(0, 1, 2)
    header = [[pick(*HEADINGS) for _ in columns] for _ in range(depth)]
    body = draw(st.permutations([list(row) for row in zip(*(cells for _, cells in columns), strict=True)]))
    if pick(False, True):
        body.insert(1, ["lid opened"] * len(columns))
        table.skip = table.spell_rows([top + depth + 1])
    table.header = table.spell_rows(range(top, top + depth))
    table.set_bounds(top + depth, left, pick(None, top + depth + len(body) - 1), left + len(columns) - 1)
    for at, (field, _) in enumerate(columns):
        heading = " ".join(row[at] for row in header).strip()
        table.columns.append(
            Field(**vars(field) | {"at": table.spell_columns([left + at]), "heading": heading})
        )
    for field in table.columns:
        field.order = "any"
    rows = [["All times in seconds"], []][:top] + [[""] * left + row for row in header + body]
    rows += pick([], [[], [""] * left + ["End"] * len(columns)])
    if table.across:
        rows = [list(row) for row in itertools.zip_longest(*rows, fillvalue="")]
    ending, separator, name = pick(
        ("csv", ",", "commas"),
        ("csv", ";", "semicolons"),
        ("txt", "\t", "tabs"),
        ("xlsx", "", ""),
        ("ods", "", ""),
    )
    if separator == ";":
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    return rows, ending, separator, Layout(kind, separator=name, interval=interval, tables=[table]), right


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:readings such as 1,234")
@pytest.mark.parametrize("reader", [read_measurements, read_traces])
@settings(max_examples=100)
@given(data=st.data())
def test_any_table_in_any_layout_reads_back_unchanged(tmp_path_factory, reader, data):
    rows, ending, separator, layout, right = data.draw(files(reader.__name__.removeprefix("read_")))
    folder = tmp_path_factory.mktemp("layout")
    (folder / "layout.toml").write_text(to_toml(layout), encoding="utf-8")
    assert read_layout(folder / "layout.toml") == layout
    table = reader(save(rows, folder / f"data.{ending}", separator), layout=folder / "layout.toml")
    for name, values in right.items():
        np.testing.assert_allclose(table[name], values, atol=1e-9, err_msg=name)


def test_hours_and_minutes_survive_the_zeros_that_a_spreadsheet_drops(tmp_path):
    table = Table(cells="A1:B", columns=[Field("A", "hours", "h.mm"), Field("B", "trace", name="WT")])
    (tmp_path / "layout.toml").write_text(to_toml(Layout("traces", tables=[table])), encoding="utf-8")
    file = save([[time, "1"] for time in ("0.00", "0.30", "99.45", "100.00")], tmp_path / "data.xlsx", "")
    assert read_traces(file, layout=tmp_path / "layout.toml")["hours"].tolist() == [0, 0.5, 99.75, 100]


@pytest.fixture
def later(tmp_path):
    """Reads a second file by the layout that was guessed for a first, after any replacement in it."""

    def call(first, second, reader=read_measurements, edit=("", ""), **options):
        (tmp_path / "first.csv").write_text(first.replace("|", "\n"))
        (tmp_path / "second.csv").write_text(second.replace("|", "\n"))
        everything = {"reaction": "all"} if reader is read_measurements else {}
        text = reader(tmp_path / "first.csv", **everything).attrs["layout"]
        assert edit[0] in text
        (tmp_path / "layout.toml").write_text(text.replace(*edit), encoding="utf-8")
        with warnings.catch_warnings(action="error"):
            return reader(tmp_path / "second.csv", layout=tmp_path / "layout.toml", **everything, **options)

    return call


GEL = "Time (min),% P|0,20|60,30|120,40|Mean,30"
BLOCKS = "Time (h),% P|WT|0,20|4,30|mutant|0,25|4,35"


def test_a_layout_fits_a_longer_file_with_other_wells(later):
    assert list(later(GEL, "Time (min),% P|0,20|30,30||60,40|90,50|Mean,35")["hours"]) == [0, 0.5, 1, 1.5]
    table = later("Time (h),A1,A2|0,5,6|1,7,8", "Time (h),B1,B2,B3|0,1,2,3|1,4,5,6|2,7,8,9", read_traces)
    assert list(table) == ["hours", "B1", "B2", "B3"] and list(table["B3"]) == [3, 6, 9]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (GEL, GEL.replace("min", "h"), "cell A1 has the heading 'Time .h.'"),
        (GEL, "Gel 4|" + GEL, "cell A1"),
        (GEL, "Time (min),% P", "cell A2"),
        (GEL, GEL.replace("60", "6O"), "to cell A2, but there are data at cell A4"),
        (GEL, GEL + "||Time (min),% P|0,70", "data at cell A8"),
        (GEL, GEL.replace("40", "400"), "cell B4.*far outside"),
        (GEL, GEL.replace("120", "15"), "backwards in cell A4"),
        (BLOCKS, BLOCKS.replace("mutant", "other"), "cell A5 has 'other', and not 'mutant'"),
        ("time in min|Time,% P|0,20|5,30", "time in s|Time,% P|0,20|5,30", "cell A1 has 'time in s'"),
        ("Time,% P|0 h,20|5 min,30", "Time,% P|0,20|5,30", "cell A3.*unit is open"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused_with_the_cell(later, first, second, message):
    with pytest.raises(KaiError, match=message):
        later(first, second)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('unit = "min"', 'unit = "mins"', "at = 'A'.*does not take the unit 'mins'"),
        ('unit = "min"', 'unit = "min?"', "at A is marked as unknown"),
        (', unit = "percent"', "", "does not take the unit ''"),
        ('role = "hours", unit', 'rol = "hours", unit', "did you mean 'role'"),
        ('role = "phosphorylated", unit = "percent"', 'role = "hours"', "several columns"),
        ('role = "phosphorylated", unit = "percent"', 'role = "ignore"', "something measured"),
        ('role = "hours", unit = "min"', 'role = "ignore"', "nothing gives the times"),
        ('at = "B"', 'at = "2"', "must be letters"),
        ('at = "B"', 'at = "ZZ"', "cell ZZ1"),
        ('"A2:B"', '"A2"', "must be a range"),
        ('"A2:B"', '"A2:B99"', "end before cell A99"),
        ('"A2:B"', "7.5", "text in quotes"),
        ('"A2:B"', "“A2:B”", "not valid TOML.*straight quotes"),
        ("format_version = 1", "format_version = 2", "upgrade kaiabm"),
        ("format_version = 1", "interval = -1", "interval must be"),
        ("format_version = 1", 'expect = { here = "x" }', "here"),
    ],
)
def test_a_faulty_layout_is_refused(later, old, new, message):
    with pytest.raises(KaiError, match=message):
        later(GEL, GEL, edit=(old, new))


def test_remarks_never_cut_a_later_trace_short(later):
    with pytest.raises(KaiError, match="data at cell A7"):
        later("Time (h),A1|0,5|1,7", "Time (h),A1|0,5|1,7|lid|was|opened|2,8", read_traces)


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("Time,unit,% P|30,min,20|2,h,30", "hours", [0.5, 2]),
        ("Time,% P|1/3/25 10:00,20|20:00,30|2/3/25 06:00,40", "hours", [0, 10, 20]),
        ("Time,% P|WT in minutes|0,20|30,30|A422V in hours|0,22|2,33", "hours", [0, 0.5, 0, 2]),
        ("hours,KaiA,unit,% P|0,100,nM,20", "kaia_micromolar", [0.1]),
        ("hours,ATP:ADP,% P|0,1:3,20", "atp_fraction", [0.25]),
        ("hours,ADP (%),% P|0,25,20", "atp_fraction", [0.75]),
        ("hours,Temp (F),% P|0,86,20", "temperature", [30]),
        ("hours,name,% P|0,WT_r1_0h,20|4,WT_r1_4h,30|0,WT_r2_0h,21|4,WT_r2_4h,31", "replicate", list("1212")),
    ],
)
def test_the_rarer_keys_say_what_was_guessed(later, text, name, values):
    assert list(later(text, text)[name]) == values


def test_options_beside_a_layout(later):
    assert list(later(GEL, GEL, skip_rows=[3])["hours"]) == [0, 2]
    with pytest.raises(KaiError, match="layout states the columns"):
        later(GEL, GEL, time_unit="h")


def test_the_first_version_of_the_format_still_opens():
    table = read_measurements(STORED / "gel.csv", "all", layout=STORED / "version-1.toml")
    assert list(table["reaction"]) == ["WT"] * 3 + ["mutant"] * 3
    assert list(table["hours"]) == [0, 4, 8] * 2 and list(table["kaia_micromolar"]) == [1.2] * 6
    assert list(table["phosphorylated"]) == [0.2, 0.45, 0.7, 0.25, 0.3, 0.35]
    assert read_layout(STORED / "version-1.toml").tables[0].parts[1] == Part("8", "mutant")
