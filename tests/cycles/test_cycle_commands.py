import json
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT

from kaiabm.cli.cycle_options import FORMAT_VERSION, numbers_from
from kaiabm.support.files import parse_stamped

STORED = ROOT / "tests/stored/cycles-1"
COMMANDS = {  # those that wrote the stored samples
    "cycle": "cycle --rule Rust2007",
    "bifurcation": "cycle --rule Rust2007 --scan kaia=1.3:1.5 --points 2",
    "pulse": "pulse --pulse atp_fraction=0.4 --hours 6 --at 0:16:8",
    "entrain": "entrain --night atp_fraction=0.8 --periods 22,24",
}


def read(folder, name):
    path = Path(folder, f"{name}.json")
    return parse_stamped(path.read_bytes(), path, name, FORMAT_VERSION), pd.read_csv(path.with_suffix(".csv"))


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_still_writes_all_that_its_stored_sample_holds(name, cli):
    assert f"{name}.json in out" in cli(*COMMANDS[name].split(), "--out", "out", "--format", "svg")
    (record, table), (old_record, old_table) = read("out", name), read(STORED, name)
    pd.testing.assert_frame_equal(table[list(old_table)], old_table, atol=2e-3)
    for key in old_record.keys() - {"versions", "parameters"}:
        old = old_record[key]
        measured = isinstance(old, float) or key in ("fluxes", "noise_sources", "boundaries")
        assert record[key] == (pytest.approx(old, rel=0.01, abs=1e-3) if measured else old), key
    assert "<svg" in Path(f"out/{name}.svg").read_text(encoding="utf-8")
    assert "already holds files" in cli(*COMMANDS[name].split(), "--out", "out", status=2)


@pytest.mark.slow
def test_an_experiment_file_sets_parameters_and_engine(cli):
    Path("e.toml").write_text('engine = "auto"\nseed = 5\nreplicates = 2\n[parameters]\nkaia = 1.1\n')
    assert "seed 5" in cli("pulse", "e.toml", "--pulse", "kaia=2", "--hours", 2, "--at", 0, "--workers", 1)
    record = json.loads(Path("results/pulse-1/pulse.json").read_text())
    assert (record["seed"], record["replicates"], record["parameters"]["kaia"]) == (5, 2, 1.1)


@pytest.mark.slow
def test_a_steady_state_and_sensitivities_are_written(cli):
    assert "no rhythm" in cli("cycle", "--set", "kaia=0.2", "--sensitivities", "--out", "steady")
    assert read("steady", "cycle")[0]["period"] is None
    cli("cycle", "--rule", "Rust2007", "--sensitivities", "--out", "out")
    names = set(pd.read_csv("out/sensitivities.csv")["parameter"])
    assert "rates.U->T" in names and "bind_rate" not in names


def test_ranges_include_both_ends():
    assert numbers_from("--at", "0.2:0.5:0.1") == [0.2, 0.3, 0.4, 0.5]
    assert numbers_from("--at", "20:22") == [20, 21, 22]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cycle --scan kaia", "NAME=LOW:HIGH"),
        ("cycle --points 5", "belongs to a scan"),
        ("cycle events.toml", "remove the [[events]]"),
        ("pulse --pulse atp=0.4 --hours 6", "in the pulse: unknown parameter 'atp'"),
        ("pulse --pulse kaia=2 --hours 6 --replicates 3", "add --engine auto"),
        ("entrain --night kaia=2 --periods 30:20", "must rise"),
        ("entrain --night kaia=2 --day-share 0.2:0.8", "FIRST:LAST:STEP"),
        ("entrain --night kaia=2 --periods 20:30:0", "must be numbers"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(command, message, cli):
    Path("events.toml").write_text("[[events]]\nat = 1\nset = { kaia = 2 }\n")
    assert message in cli(*command.split(), status=2)
    assert not Path("results").exists()
