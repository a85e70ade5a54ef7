"""The published facts, measured on a model, and aimed at by a fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tubes import Paced

from kaiabm import Hexamer, fit, mean_field, rhythm, score
from kaiabm.mechanisms import Rust2007


@pytest.fixture(scope="module")
def paper():
    return score().set_index("fact")


def period(cls=Hexamer, **values):
    return rhythm(mean_field(400, hexamer_class=cls, **values), after=200).period


def test_the_papers_model(paper):
    assert list(paper.columns[:4]) == ["measured", "model", "holds", "source"] and len(paper) == 19
    standard = paper.loc["Period, standard"]
    assert standard.model == pytest.approx(period(), abs=0.02) and not standard.holds
    assert paper.loc["Period change at 3× KaiB", "holds"]
    doubled = paper.loc["Period change at 2× KaiA"]
    assert doubled.model == pytest.approx(period(kaia=2.06) - standard.model, abs=0.1) and not doubled.holds
    assert not paper["fitted"].any()


def test_a_fact_does_not_hold_without_a_rhythm(paper):
    low_atp = paper.loc["Period change from 100 % to 25 % ATP, strong"]
    assert np.isnan(low_atp.model) and not low_atp.holds


def test_the_peak_after_dawn_and_the_swing_are_those_of_a_cosine():
    table = score(Rust2007).set_index("fact")["model"]
    assert table["Period, standard"] == pytest.approx(20.7, abs=0.05)
    strong = {"hexamer_class": Rust2007, "kaia": 1.286, "kaib": 1.5, "concentration": 3, "sample_every": 0.1}
    late = mean_field(400, **strong)[3000:]

    def cosine(series, hours):
        angle = 2 * np.pi * series["hours"] / hours
        basis = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
        mean, a, b = np.linalg.lstsq(basis, series["phosphorylated"], rcond=None)[0]
        return mean, 2 * np.hypot(a, b), np.arctan2(b, a) / (2 * np.pi) * hours

    turn = rhythm(late, after=300).period
    mean, swing, peak = cosine(late[late["hours"] < 300 + 3 * turn], turn)
    assert list(table.filter(like="at 100 % ATP")) == pytest.approx([100 * mean, 100 * swing], abs=0.5)
    dawn = round(peak + 10.5 * turn, 1)
    events = [
        {"at": dawn + hour, "every": 24, "set": {"atp_fraction": atp}} for hour, atp in ((0, 1), (12, 0.21))
    ]
    days = mean_field(400, events=events, **strong).eval(f"hours = hours - {dawn}")
    expected = cosine(days.query("48 <= hours < 71.95"), 24)[2]
    assert table["Peak after dawn in the third day of 12 h, strong"] == pytest.approx(expected, abs=0.1)


def test_another_standard_reaction_is_named():
    with pytest.warns(UserWarning, match="kaia = 0.8"):
        assert score(kaia=0.8)["model"][0] < 22


@pytest.mark.slow
def test_a_fit_aims_at_the_facts_and_score_marks_them(tmp_path, cli):
    gel = mean_field(3, kaia=0, kaib=0, initial={"D": 1})[["hours", *"TDS"]]  # says nothing of binding
    found = fit(gel, "bind_rate", facts=True, bind_rate=0.25, kaia=0, kaib=0, starts=1, workers=1)
    before = score(bind_rate=0.25)["model"][0]
    after = score(bind_rate=found.parameters["bind_rate"])
    assert abs(after["model"][0] - 23) < abs(before - 23) and after["fitted"].all()
    assert not found.estimates["determined"][0] and "no evidence" in repr(found)

    found.save("fit.toml")
    printed = cli("score", "fit.toml", "--format", "pdf", "--out", "s")
    assert "yes, fitted" in printed and "kaia, kaib" in printed and Path("s/score.pdf").is_file()
    assert np.allclose(pd.read_csv("s/score.csv")["model"], after["model"], equal_nan=True)


@pytest.mark.slow
def test_the_command_adds_the_predictions(cli):
    printed = cli("score", "--predictions", "--set", "bind_rate=0", "--out", "s")
    assert "0 of 11 predictions hold" in printed  # without a rhythm, none is lost on dilution either
    assert pd.read_csv("s/score.csv")["prediction"].sum() == 11


@pytest.mark.slow
def test_constants_reach_the_facts(paper):
    assert score(Paced, pace=2)["model"][0] < 0.75 * paper["model"].iloc[0]
