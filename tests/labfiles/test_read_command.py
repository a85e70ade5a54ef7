from pathlib import Path

import pandas as pd
import pytest

KINDS = Path(__file__).with_name("kinds")
EXPORTS = KINDS.with_name("exports")
pytestmark = pytest.mark.slow  # each draws a figure


def test_it_shows_the_table_what_was_left_out_and_a_picture(cli):
    printed = cli("read", KINDS / "summary_rows.csv", "--out", "seen", "--format", "svg")
    assert (
        "hours from 'Time (h)', in hours" in printed
        and "A11 'Std. dev., 15'" in printed
        and "0.724" in printed
    )
    assert pd.read_csv("seen/read.csv")["hours"].tolist() == [0, 4, 8, 12, 16, 20, 24]
    assert "A12" in Path("seen/read.txt").read_text() and "<svg" in Path("seen/read.svg").read_text()


def test_the_option_that_a_refusal_names_settles_it(cli):
    Path("gel.csv").write_text("Time,% P\n0,10\n1,20\n2,30\nlate,40\n")
    assert "--skip-rows 5" in cli("read", "gel.csv", status=2)
    assert [path.name for path in Path("results").rglob("*.*")] == ["layout.toml"]
    printed = cli("read", "gel.csv", "--skip-rows", "5", "--time-unit", "d", "--format", "svg")
    assert "from 0 to 48 h" in printed and "rows 5, as asked" in printed


def test_a_name_holds_for_the_files_that_have_it(cli):
    Path("a.csv").write_text("rxn,tube time,real time,% P\nx,0,0,10\nx,1,1.5,20\ny,0,0,10\ny,1,1.25,30\n")
    Path("b.csv").write_text("hours,% P\n0,10\n7,20\n")
    printed = cli(
        "read", "a.csv", "b.csv", "--column", "hours=real time", "--reaction", "y", "--format", "svg"
    )
    assert "2 rows of y, from 0 to 1.25 h" in printed and "2 rows, from 0 to 7 h" in printed
    assert "'rael time'" in cli("read", "a.csv", "b.csv", "--column", "hours=rael time", status=2)
    assert "'z'" in cli("read", "a.csv", "b.csv", "--column", "hours=real time", "--reaction", "z", status=2)


def test_a_refused_file_gets_a_layout_to_complete_which_is_never_replaced(cli):
    data, layout = EXPORTS / "tag_is_no_german_day.csv", Path("out/layout.toml")
    assert "complete out" in cli("read", data, "--out", "out", status=2).replace("\\", "/")
    assert "marked as unknown" in cli("read", data, "--layout", layout, status=2)
    corrected = layout.read_text(encoding="utf-8").replace("day?", "reaction").replace('?"', '"')
    layout.write_text(corrected, encoding="utf-8")
    again = ["read", data, "--out", "out", "--overwrite"]
    assert "layout-new.toml" in cli(*again, status=2)
    assert "12 rows of 2 reactions" in cli(*again, "--layout", layout, "--format", "svg")
    assert layout.read_text(encoding="utf-8") == corrected
    assert sorted(path.name for path in Path("out").glob("*.toml")) == ["layout-new.toml", "layout.toml"]


@pytest.mark.parametrize(
    ("way", "extent"), [("down", "12 traces, 3 times"), ("across", "3 traces, 12 times")]
)
def test_both_readings_of_a_table_are_offered(cli, way, extent):
    rows = [["Time (h)", *range(0, 48, 4)], *([well, *range(900, 912)] for well in (1, 2, 3))]
    Path("plate.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert "could each hold the times" in cli("read", "plate.csv", "--out", "out", status=2)
    head, *tables = Path("out/layout.toml").read_text(encoding="utf-8").split("[[tables]]")
    [kept] = [table for table in tables if f'"{way}?"' in table]
    Path("mine.toml").write_text(f"{head}[[tables]]{kept}".replace('?"', '"'), encoding="utf-8")
    assert extent in cli("read", "plate.csv", "--layout", "mine.toml", "--format", "svg")


def test_traces_with_an_interval_and_their_layout_for_periods(cli):
    assert "--interval" in cli("read", EXPORTS / "frames.csv", status=2)
    printed = cli("read", EXPORTS / "frames.csv", "--interval", 0.5, "--out", "out", "--format", "svg")
    assert "2 traces, 120 times from 0 to 59.5 h" in printed
    cli("periods", EXPORTS / "frames.csv", "--layout", "out/layout.toml", "--out", "found", "--format", "svg")
    assert list(pd.read_csv("found/periods.csv")["period"]) == pytest.approx([24.6] * 2, abs=0.2)
