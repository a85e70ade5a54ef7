"""periods.json of version 2, as `kaiabm periods plate.csv --interval 2 --after 4` wrote it."""

from pathlib import Path

import pandas as pd
import pytest

from kaiabm import read_traces
from kaiabm.cli.commands.periods import FORMAT_VERSION
from kaiabm.support.files import parse_stamped

STORED = Path(__file__).parents[1] / "stored" / "periods-2"


def record_in(folder):
    path = Path(folder, "periods.json")
    return parse_stamped(path.read_bytes(), path, "periods", FORMAT_VERSION)


def test_the_stored_layout_reads_the_data_with_the_stored_interval(tmp_path):
    record = record_in(STORED)
    assert (record["format_version"], record["options"]["interval"]) == (2, 2)
    (tmp_path / "layout.toml").write_text(record["layout"], encoding="utf-8")
    table = read_traces(STORED / "plate.csv", layout=tmp_path / "layout.toml")
    assert list(table["hours"]) == list(range(0, 96, 2))
    assert table[["WT", "flat"]].equals(pd.read_csv(STORED / "plate.csv", dtype=float)[["WT", "flat"]])


@pytest.mark.slow
def test_the_command_still_writes_all_that_the_stored_sample_holds(cli):
    cli("periods", STORED / "plate.csv", "--interval", 2, "--after", 4, "--out", "out")
    new, old = record_in("out"), record_in(STORED)
    assert new.keys() >= old.keys()
    assert new["options"].items() >= old["options"].items()
    assert (new["data"], new["left_out"]) == (old["data"], old["left_out"])
    table = pd.read_csv(STORED / "periods.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out/periods.csv")[list(table)], table, rtol=0.01)
