from pathlib import Path

import pandas as pd

KINDS = Path(__file__).with_name("kinds")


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
    assert not Path("results").exists()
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
