"""Files written by each released format version still open, whole."""

import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from kaiabm import KaiModel


@pytest.fixture(params=sorted((ROOT / "tests/stored").glob("[0-9]")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.filterwarnings("error")
def test_a_checkpoint(stored):
    model = KaiModel.load(stored / "model.kai")
    assert np.allclose(model.timeseries(), pd.read_csv(stored / "model-series.csv"))
    history = model.hexamer(2).history().to_csv(index=False, lineterminator="\n")
    assert history == (stored / "model-hexamer-2.csv").read_text()
    assert model.hexamer(2).notes["friend"] is model.hexamer(3)
    assert model.monomer(5).locked and model.label == "tube 1"
    assert len(model.datacollector.get_agent_vars_dataframe()) == 8 * 9
    model.run(4)
    assert model.params.kaia == 0


def test_a_run_replays(stored, cli):
    assert "replay matches" in cli("inspect", stored / "run", "--hexamer", 2)


def test_an_experiment_finds_its_finished_sweep(stored, cli):
    before = pd.read_csv(stored / "sweep/summary.csv")
    journal = (stored / "sweep/runs.jsonl").read_bytes()
    cli("sweep", stored / "experiment.toml", "--out", stored / "sweep")
    assert pd.read_csv(stored / "sweep/summary.csv")[before.columns].equals(before)
    assert (stored / "sweep/runs.jsonl").read_bytes() == journal
