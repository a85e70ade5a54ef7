"""Files written by each released format version still open, whole."""

import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from kaiabm import KaiModel
from kaiabm.usercode.loading import load


@pytest.fixture(params=sorted((ROOT / "tests/stored").glob("[0-9]")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / request.param.name)


def own_rule(stored):
    """The run and the checkpoint of formats 1 and 2 are of shipped mechanisms."""
    return f"{stored / 'rule.py'}:Tagged" if int(stored.name) >= 3 else None


def checkpoint(stored):
    return KaiModel.load(stored / "model.kai", hexamer_class=own_rule(stored) and load(own_rule(stored)))


@pytest.mark.filterwarnings("error")
def test_a_checkpoint(stored):
    model = checkpoint(stored)
    assert np.allclose(model.timeseries(), pd.read_csv(stored / "model-series.csv"))
    history = model.hexamer(2).history().to_csv(index=False, lineterminator="\n")
    assert history == (stored / "model-hexamer-2.csv").read_text()
    assert model.hexamer(2).notes["friend"] is model.hexamer(3)
    assert model.monomer(5).locked and model.label == "tube 1"
    assert len(model.datacollector.get_agent_vars_dataframe()) == 8 * 9
    model.run(4)
    assert model.params.kaia == 0


def test_what_a_checkpoint_shares():
    model = checkpoint(ROOT / "tests/stored/3")
    model.hexamer(1).row[0] = -1
    assert model.seen is model.hexamer(1).seen and model.table.tolist() == [[0, 1, 2], [-1, 4, 5]]


@pytest.mark.slow
def test_a_run_replays(stored, cli):
    rule = ["--rule", own_rule(stored)] if own_rule(stored) else []
    assert "replay matches" in cli("inspect", stored / "run", *rule, "--hexamer", 2)


@pytest.mark.slow
def test_an_experiment_finds_its_finished_sweep(stored, cli):
    before = pd.read_csv(stored / "sweep/summary.csv")
    journal = (stored / "sweep/runs.jsonl").read_bytes()
    cli("sweep", stored / "experiment.toml", "--out", stored / "sweep")
    assert pd.read_csv(stored / "sweep/summary.csv")[before.columns].equals(before)
    assert (stored / "sweep/runs.jsonl").read_bytes() == journal
