import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import RUNS, python, ran

from kaiabm.plots import style

RULE = f"{RUNS / 'rules.py'}:FewThreonines"
SMALL = "--set", "hexamers=60", "--hours", 30


def test_run_records_what_repeats_it_and_never_overwrites(cli):
    assert "period" in cli("run")
    record = json.loads(Path("results/run-1/run.json").read_text())
    assert record["format_version"] == 3 and "mesa" in record["versions"]
    stored = pd.read_csv("results/run-1/timeseries.csv")
    assert np.allclose(stored, ran(240, record["seed"], **record["parameters"]).timeseries())
    assert Path("results/run-1/overview.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in cli("run", "--out", "results/run-1", status=2)
    assert "run-2" in cli("run", *SMALL)
    cli("run", *SMALL, "--out", "results/run-1", "--overwrite")
    assert len(pd.read_csv("results/run-1/timeseries.csv")) == 61


def test_an_interrupted_run_leaves_nothing(cli, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(style, "save", interrupt)
    cli("run", *SMALL, "--out", "here", status=130)
    assert not list(Path().iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["agents", "mean-field", "two-state", "closed-form"])
def test_engines(cli, engine):
    cli("run", "--engine", engine, "--set", "hexamers=20", "--hours", 5, "--out", "o")
    assert pd.read_csv("o/timeseries.csv")["U"].iloc[-1] < 0.6


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_experiment_saved_on_windows(cli, encoding):
    Path("sub").mkdir()
    Path("sub/mine.py").write_text("import kaiabm\nclass Never(kaiabm.Hexamer):\n    def bind(self): pass\n")
    text = "# 3.5 µM\nhours = 3\nrule = 'mine.py:Never'\n"
    text += "[parameters]\nhexamers = 9\n[[events]]\nat = 1\nset = {kaia = 0}\n"
    Path("sub/e.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert "Never overrides bind" in cli(
        "run", "sub/e.toml", "--set", "rates.serine_on=[0, 0.2]", "--out", "o"
    )
    assert pd.read_csv("o/timeseries.csv")["kaia_free"].tolist() == [1.03] * 3 + [0] * 4
    assert json.loads(Path("o/run.json").read_text())["parameters"]["rates"]["serine_on"] == [0, 0.2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--set", "kaiaa=1"], "did you mean 'kaia'"),
        (["run", "--set", "kaia"], "NAME=VALUE"),
        (["run", "--hours", "1e9"], "100,000"),
        (["run", "--seed", "-1"], "seed"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "--rule", f"{RUNS / 'rules.py'}:Hil"], "did you mean 'Hill'"),
        (["run", "--engine", "two-state", "--rule", RULE], "mean-field"),
        (["inspect", ".", "--hexamer", "1"], "no stored run"),
        (["reproduce", "5z"], "unknown panel"),
        (["compare", "missing.csv"], "missing.csv"),
        (["app", "--port", "99999"], "65,535"),
    ],
)
def test_refusals(cli, arguments, message):
    assert message in cli(*arguments, status=2)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_inspect_replays_checks_and_runs_no_stored_code(cli):
    cli("run", *SMALL, "--rule", RULE, "--seed", 4, "--out", "o")
    assert "--rule" in cli("inspect", "o", "--hexamer", 7, status=2)
    assert "differs" in cli(
        "inspect", "o", "--hexamer", 7, "--rule", RULE.replace("FewThreonines", "Hill"), status=2
    )
    assert "60" in cli("inspect", "o", "--hexamer", 61, "--rule", RULE, status=2)
    cli("inspect", "o", "--hexamer", 7, "--rule", RULE)
    from rules import FewThreonines

    expected = ran(30, 4, hexamers=60, hexamer_class=FewThreonines).hexamer(7).ring
    assert pd.read_csv("o/hexamer-7.csv")["ring"].iloc[-1] == expected
    assert Path("o/hexamer-7.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--help"], ["run", "--set", "kaia=-1"]])
def test_help_and_refusals_need_no_scientific_stack(arguments):
    imported = python("-X", "importtime", "-m", "kaiabm", *arguments).stderr
    assert "argparse" in imported and "numpy" not in imported


@pytest.mark.slow
def test_reproduce(cli):
    printed = cli("reproduce", "--out", "o", "--format", "svg")
    for panel in ["1a", "1b", "1c", "2a", "2b", "2c", "2d", "3a", "3b", "3c", "4a", "4b", "4c"]:
        assert Path(f"o/fig{panel}.svg").exists() and len(pd.read_csv(f"o/fig{panel}.csv")) > 10
    claims = pd.read_csv("o/claims.csv").set_index("claim")["verdict"]
    assert claims[claims != "holds"].to_dict() == dict.fromkeys(["2B high", "3B, 3C", "4C"], "partly")
    assert len(claims) == 14 and "partly" in printed
    cli("reproduce", "fig2C", "--out", "alone")
    assert Path("alone/fig2c.png").exists()
    assert Path("alone/fig2c.csv").read_text() == Path("o/fig2c.csv").read_text()


@pytest.mark.slow
def test_claims_follow_the_rule(cli):
    Path("r.py").write_text(
        "import kaiabm\nclass Never(kaiabm.Hexamer):\n    def binding_probability(self): return 0\n"
    )
    cli("reproduce", "2a", "2c", "3", "--rule", "r.py:Never", "--out", "o")
    assert pd.read_csv("o/claims.csv")["verdict"].tolist() == 2 * ["not applicable", "fails"]
