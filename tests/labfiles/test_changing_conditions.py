"""Conditions that change under one name, and the published gels."""

import numpy as np
import pandas as pd
import pytest

from kaiabm import KaiError, read_measurements

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def call(rows, **options):
        (tmp_path / "gel.csv").write_text("reaction,hours,phosphorylated,ATP\n" + rows.replace(" ", "\n"))
        return read_measurements(tmp_path / "gel.csv", **options)

    return call


def test_a_change_while_the_hours_run_on_is_a_protocol(read):
    table = read("a,0,40,100 a,4,55,100 a,6,,21 a,8,30,21 a,12,20,21")
    assert table["hours"].tolist() == [0, 4, 6, 8, 12]
    assert table["atp_fraction"].tolist() == [1, 1, 0.21, 0.21, 0.21]
    assert table["phosphorylated"].isna().tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(
    "rows", ["a,0,40,100 a,4,55,100 a,0,41,21 a,4,30,21", "a,0,40,100 a,0,41,21 a,4,55,100 a,4,30,21"]
)
def test_hours_that_start_anew_under_another_condition_are_another_reaction(read, rows):
    with pytest.raises(KaiError, match="2 reactions"):
        read(rows)
    table = read(rows, reaction="all")
    assert table["reaction"].tolist() == ["a ATP=100"] * 2 + ["a ATP=21"] * 2
    assert table["phosphorylated"].tolist() == [0.4, 0.55, 0.41, 0.3]


@pytest.mark.parametrize(
    ("name", "time", "theirs"),
    [
        ("hong2020/autophos_DL_EL_2017.csv", "real_time", {"U": "U", "T": "T", "D": "D", "S": "S"}),
        ("hong2020/dephospho_rust_2007.csv", "Time", {"U": "U", "T": "T", "D": "D", "S": "S"}),
        ("leypunskiy2017/oscillation_sD10.csv", "Actual Time", {"T": "pT", "D": "pSpT", "S": "pS"}),
        ("leypunskiy2017/protocols.csv", "hours", {"phosphorylated": "phosphorylated"}),
    ],
)
def test_published_gels_read_cell_for_cell(data, name, time, theirs):
    raw = pd.read_csv(data / "data" / name).rename(columns={"rxn": "reaction", "Rxn": "reaction"})
    table = read_measurements(data / "data" / name, "all", columns={"hours": time})
    keys = list(raw.filter(["reaction"]))
    raw, table = (
        raw.sort_values([*keys, time], kind="stable"),
        table.sort_values([*keys, "hours"], kind="stable"),
    )
    for ours, heading in (theirs | {"atp_fraction": "ATP"}).items():
        assert heading not in raw or np.allclose(100 * table[ours], raw[heading], equal_nan=True)
    for ours, heading in {"hours": time, "kaia_micromolar": "KaiA", "kaic_micromolar": "KaiC"}.items():
        assert heading not in raw or np.allclose(table[ours], raw[heading])
    for label in raw.filter(["reaction", "batch"]):
        assert table[label].tolist() == raw[label].tolist()
