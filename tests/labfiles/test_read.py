import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kaiabm import KaiError, read_measurements

ROWS = [[0, 90.5, 5, 1.5, 3], [1.5, 60, 25.25, 6, 8.75], [24, 31, 35.5, 34, -0.5]]
CLEAN = pd.DataFrame(np.array(ROWS) / [1, 100, 100, 100, 100], columns=["hours", *"UTDS"])
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "gel.csv"

    def call(text, encoding="utf-8", **options):
        path.write_bytes(text.encode(encoding))
        return read_measurements(path, **options)

    return call


def is_clean(table):
    return np.allclose(table[CLEAN.columns], CLEAN) and np.allclose(table["phosphorylated"], 1 - CLEAN["U"])


@pytest.mark.slow
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([",.", "\t.", "\t,", ";,", ";."]),
    unit=st.sampled_from(["percent", "signed", "fraction"]),
    names=st.sampled_from(
        [
            "U T D S",
            "pU pT pSpT pS",
            "S/T S/pT pS/pT pS/T",
            "u-kaic t-kaic st-kaic s-kaic",
            "U T ST S",
            "ST SpT pSpT pST",
            "U% T(%) D[%] S_pct",
        ]
    ),
    flags=st.tuples(*[st.booleans()] * 5),
)
def test_files_as_labs_save_them(read, encoding, end, marks, unit, names, flags):
    minutes, title, index, without_u, upper = flags
    rows = [["time (min)" if minutes else "Time (h)", *(names.upper() if upper else names).split(), "gel"]]
    for hours, *forms in ROWS:
        cells = [
            f"{value / 100:g}" if unit == "fraction" else f"{value:g}{'%' * (unit == 'signed')}"
            for value in forms
        ]
        rows.append(
            [cell.replace(".", marks[1]) for cell in [f"{hours * (60 if minutes else 1):g}", *cells, ""]]
        )
    if without_u and not (unit == "fraction" and "%" in names):
        rows = [row[:1] + row[2:] for row in rows]
    if index:
        rows = [[str(number) if number else "", *row] for number, row in enumerate(rows)]
    lines = [marks[0].join(row) for row in rows]
    lines = ["KaiC at 30 °C, 3.5 µM", "", *lines[:2], "", *lines[2:]] if title else lines
    assert is_clean(read(end.join(lines), encoding))


def test_it_reports_how_it_read(read):
    report = read("Minutes;pU;pT;ST;pS;Temp\n" + BODY.replace(",", ";").replace(".", ",")).attrs["report"]
    for fact in (
        "semicolons",
        "decimal commas",
        "converted from minutes",
        "D from 'ST'",
        "percent",
        "not used: 'Temp'",
        "negative",
    ):
        assert fact in report


def test_totals_gaps_units_rows_and_footers(read):
    assert read("t,% phosphorylated\n0,10\n4,55\n")[["hours", "U"]].to_numpy().ravel() == pytest.approx(
        [0, 0.9, 4, 0.45]
    )
    assert is_clean(read("t,U,T,D,S\nh,%,%,%,%\n" + BODY + "mean,1,2,3,4\nrun by the night shift\n"))
    gap = read("hours,U,T,D,S\n" + BODY.replace("25.25", "n/a"))
    assert gap["T"].isna().tolist() == [False, True, False] and gap["U"][1] == 0.6
    assert read('time (min),total\n0,10.5\n"1,440",50\n')["hours"].tolist() == [0, 24]


def test_reactions_and_replicates(read):
    lines = BODY.splitlines()
    text = "rxn,hours,U,T,D,S\n" + "".join(f"{name},{line}\n" for name in ("b", "a", "a") for line in lines)
    assert is_clean(read(text, reaction="b"))
    assert read(text, reaction="a")["hours"].tolist() == [0, 0, 1.5, 1.5, 24, 24]
    assert read(text, reaction="all")["reaction"].unique().tolist() == ["b", "a"]
    wide = read("hours,total 1,total 2\n0,10,12\n2,30,34\n")
    assert wide["phosphorylated"].tolist() == [0.1, 0.12, 0.3, 0.34] and wide["replicate"].tolist() == list(
        "1212"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tube time,real time,total\n0,0,10\n", "'tube time' and 'real time'.*--column hours"),
        ("rxn,hours,total\na,0,10\na,1,10\nb,0,10\n", r"\(a, b\).*--reaction"),
        ("mutant,hours,total\na,0,10\na,1,10\nb,0,10\nb,1,20\n", "'mutant' tells the rows apart"),
        ("hours,KaiA,total\n0,1,10\n1,1,20\n0,2,10\n1,2,30\n", "KaiA=1, KaiA=2"),
        ("hours,KaiB,total\n0,1,10\n1,1,20\n0,none,10\n1,none,30\n", "KaiB=1, KaiB=none"),
        ("hours,KaiA,total\n0,,10\n1,,20\n0,2,10\n1,2,30\n", "KaiA=, KaiA=2"),
        ("hours,KaiA,total\n0,2,10\n1,2,20\n0,,10\n1,,30\n", "with 0 for none"),
        ("hours,total\n0,10\n1,ten\n2,1O\n3,10 mg\n", "row 3 has 'ten'"),
        ("hours,T,D,S\n0,1,2,3\n1,4,x,6\n", "row 3 has 'x' under 'D'"),
        ("hours,total\n0,10\n1,250\n2,30\n", "row 3.*far outside"),
        ("hours,total (%)\n0,0.1\n1,0.5\n", "--units"),
        ("hours,U,T,D,S\n0,50,30,40,10\n1,50,20,40,20\n2,40,30,40,20\n", "add up"),
        ("hours,T,S\n0,5,3\n", "no column for D"),
        ("hours,total\n0,10,5\n1,20,5\n", "decimal commas"),
        ("time,total\n2024-01-02,10\n", "as a number"),
        ("ZT,total\n0,10\n12,40\n16,50\n4,20\n8,30\n20,20\n", "backwards in cell A5"),
        ("hours,U,T,D,S\n", "no measurements"),
        ("", "no header"),
        ("1,2\n3,4\n", "no header"),
    ],
)
def test_doubt_is_never_settled_silently(read, text, message):
    with pytest.raises(KaiError, match=message):
        read(text)


def test_size_limits(read):
    for text in ("x" * (10**7 + 1), "hours,total\n" + "1,2\n" * 100_001):
        with pytest.raises(KaiError, match="limit"):
            read(text)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes only"])
    for title in ("day 1", "day 2"):
        sheet = book.create_sheet(title)
        sheet.append([])
        sheet.append(["when", "U", "T", "D", "S"])
        for hours, *forms in ROWS:
            sheet.append([datetime.timedelta(hours=hours), *(value / 100 for value in forms)])
            sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    book.save(path := tmp_path / "gels.xlsx")
    with pytest.raises(KaiError, match="'day 1', 'day 2'.*--sheet"):
        read_measurements(path, columns={"hours": "when"})
    assert is_clean(read_measurements(path, sheet="day 2", columns={"hours": "when"}))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(KaiError, match="damaged"):
        read_measurements(path)


def test_a_protein_column_is_used_or_warned_about(tmp_path):
    path = tmp_path / "gel.csv"
    path.write_text(
        "hours,T,D,S,Kai A (uM),KaiB stock,KaiC conc\n0,5,5,5,1.5,3500,3.5\n2,30,9,8,1.5,3500,3.5\n"
    )
    with pytest.warns(UserWarning, match=r"'KaiB stock' is not used"):
        table = read_measurements(path)
    assert table.filter(like="micromolar").iloc[0].to_dict() == {
        "kaia_micromolar": 1.5,
        "kaic_micromolar": 3.5,
    }


def test_a_dash_is_no_protein_and_an_empty_cell_is_the_value_above(read):
    table = read("hours,KaiA,total\n0,1.2,10\n1,,20\n2,NA,25\n0,-,10\n1,,30\n", reaction="all")
    assert table["kaia_micromolar"].tolist() == [1.2, 1.2, 1.2, 0, 0] and table["reaction"].nunique() == 2
    assert "'-' as 0" in table.attrs["report"] and "the value above" in table.attrs["report"]


@pytest.mark.parametrize("heading", ["hours", "Hour", "ZT"])
@pytest.mark.parametrize("hours", [[8, 12, 0, 4, 20, 16], [0, 16, 20, 4, 8, 12], [0, 1, 2, 24, 4, 8, 12]])
def test_lanes_may_be_loaded_in_any_order(read, heading, hours):
    table = read(f"{heading},total\n" + "".join(f"{hour},{30 + hour}\n" for hour in hours))
    assert table["hours"].tolist() == sorted(hours)
    assert np.allclose(100 * table["phosphorylated"], 30 + table["hours"])


def test_one_tube_is_never_split_in_silence(read):
    with pytest.raises(KaiError, match="empty beside the time in cell A2"):
        read("hours,total,ATP (%)\n0,26,\n4,16,\n6,31,40\n10,40,\n12,45,100\n16,73,\n", reaction="all")
    buffers = ["day"] * 3 + ["night"] * 3
    with pytest.warns(UserWarning, match="run on from 'day' to 'night'"):
        read(
            "hours,total,Condition\n" + "".join(f"{h},{20 + h},{b}\n" for h, b in enumerate(buffers)),
            reaction="all",
        )


def test_names_that_look_like_other_columns(read):
    mutant = read("hours,% P-KaiC WT,% P-KaiC CI-cat\n0,15,14\n2,35,30\n4,52,44\n", reaction="all")
    assert np.allclose(mutant["phosphorylated"].sort_values(), [0.14, 0.15, 0.3, 0.35, 0.44, 0.52])
    with pytest.warns(UserWarning, match="nearly every sample"):
        read("hours,-KaiA,total\n0,40,40\n4,30,70\n8,20,82\n12,14,85\n")
