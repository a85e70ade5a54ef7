"""What 0.2 stored of users' classes still opens, and says so where that release had it wrong."""

import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, ran

from kaiabm import KaiModel
from kaiabm.usercode.loading import load

OLD = ROOT / "tests/stored/from-0.2"


def old(name):
    return f"{OLD / 'old_rules.py'}:{name}"


@pytest.mark.filterwarnings("error")
def test_a_checkpoint_continues_as_it_did_with_the_columns_that_it_had():
    model = KaiModel.load(OLD / "Levels.kai", hexamer_class=load(old("Levels")))
    assert model.seen == {1} and model.first is model.second and model.first == [1, 2]
    model.run(2)
    series, expected = model.timeseries(), pd.read_csv(OLD / "Levels-continued.csv")
    assert list(series) == list(expected) and np.allclose(series, expected)


@pytest.mark.slow
def test_a_run_without_the_mean_of_a_variable_replays(cli):
    shutil.copytree(OLD / "Levels", "run")
    assert "replay matches" in cli("inspect", "run", "--rule", old("Levels"), "--hexamer", 1)


def test_a_reporter_keeps_a_name_that_is_now_built_in(tmp_path):
    options = {"hexamer_class": load(old("Levels")), "model_reporters": {"level_mean": lambda model: -1}}
    ran(1, hexamers=5, **options).save(tmp_path / "a.kai")
    again = KaiModel.load(tmp_path / "a.kai", **options)
    again.run(1)
    assert again.timeseries()["level_mean"].tolist() == [-1] * 5


@pytest.mark.parametrize(
    ("rule", "options", "cause"),
    [
        ("ReadsItsLaw", [], "the call to kaia_held in ReadsItsLaw.release switched that law off"),
        ("Drifts", [], "free KaiA could drift"),
        ("Ramp", ["--model", old("Warms")], "kept changing a class attribute"),
    ],
)
def test_the_replay_of_a_corrected_run_says_why_it_differs(rule, options, cause, cli, monkeypatch):
    monkeypatch.setattr(load(old("Ramp")), "pace", 1.0)  # which the replay changes
    shutil.copytree(OLD / rule, "run")
    printed = cli("inspect", "run", "--rule", old(rule), *options, "--hexamer", 1, status=2)
    assert "made by kaiabm 0.2.0" in printed and cause in printed


def test_a_checkpoint_of_a_corrected_run_says_that_it_may_be_wrong():
    with pytest.warns(UserWarning, match="may be wrong up to .* switched that law off"):
        KaiModel.load(OLD / "ReadsItsLaw.kai", hexamer_class=load(old("ReadsItsLaw")))


def test_a_model_class_without_a_digest_is_not_taken_as_unchanged():
    with pytest.warns(UserWarning, match="Warms may have changed"):
        load(old("Warms")).load(OLD / "Warms.kai")
