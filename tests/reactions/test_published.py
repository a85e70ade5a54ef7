"""The shipped mechanisms with reactions, against programs that were written apart from this one."""

import json

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE, ran

from kaiabm import mechanisms
from runs.verification.verify_paijmans import TOLERANCES, measures


@pytest.mark.slow
@pytest.mark.parametrize("name", ["WithCikA", "Growing", "Phong2013"])
def test_simulations_follow_the_reference_within_sampling_error(name):
    """Eight runs give the standard error, to which 0.002 is added for the tick and for rounding."""
    expected = pd.read_csv(REFERENCE / "reactions.csv").query("mechanism == @name and hours <= 30")
    expected = expected.drop(columns="mechanism").dropna(axis=1).set_index("hours")

    def worst(**values):
        options = {
            "hexamer_class": getattr(mechanisms, name),
            "hexamers": 5000,
            "dt": 0.02,
            "sample_every": 2,
        }
        runs = [ran(30, seed, **options, **values).timeseries()[expected.columns] for seed in range(8)]
        error = np.std(runs, axis=0, ddof=1) / np.sqrt(8)
        return (abs(np.mean(runs, axis=0) - expected.to_numpy()) / (5 * error + 0.002)).max()

    assert worst() < 1 < worst(atp_fraction=0.9)


@pytest.mark.slow
@pytest.mark.parametrize("case", json.loads((REFERENCE / "paijmans2017.json").read_text())["cases"])
def test_paijmans2017_matches_the_authors_program(case):
    series = ran(240, hexamer_class=mechanisms.Paijmans2017, **case["parameters"]).timeseries()
    for name, value in measures(series).items():
        assert value == pytest.approx(case["mean"][name], **TOLERANCES[name]), name
    first_day = series.set_index("hours").loc[case["hours"][:13], list("UTDS")]
    assert (
        abs(first_day - pd.DataFrame(case, columns=list("UTDS"), index=case["hours"])).max(axis=None) < 0.04
    )


def test_paijmans2017_counts_six_kaib_as_bound_and_binds_none_without_kaib():
    model = ran(16, hexamer_class=mechanisms.Paijmans2017, hexamers=100)
    assert any(h.bound for h in model.agents) and all(h.bound == (h.ci_kaib == 6) for h in model.agents)
    assert not any(
        h.ci_kaib for h in ran(16, hexamer_class=mechanisms.Paijmans2017, hexamers=20, kaib=0).agents
    )
