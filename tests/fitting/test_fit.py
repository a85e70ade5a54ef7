import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rules
from conftest import ROOT, RUNS

from kaiabm import Hexamer, KaiError, compare, fit, mean_field, partial_reaction, read_measurements
from kaiabm.experiments.file import read_experiment

STORED = ROOT / "tests/stored/1"
TRUE = {
    "serine_on": (0, 0.15),
    "serine_off": (0.12, -0.05),
    "threonine_on": (0, 0.6),
    "threonine_off": (0.4, -0.25),
}


def noisy(series, rng, noise=0.01):
    table = series[["hours", "T", "D", "S"]].copy()
    table[list("TDS")] += noise * rng.standard_normal((len(table), 3))
    return table


@pytest.fixture(scope="module")
def published(data):
    hong, folder = data / "data/hong2020", data / "data/leypunskiy2017"
    return {
        "hong": read_measurements(hong / "autophos_DL_EL_2017.csv", "all", columns={"hours": "real_time"}),
        "dephosphorylation": read_measurements(hong / "dephospho_rust_2007.csv"),
        "sD10": read_measurements(folder / "oscillation_sD10.csv", columns={"hours": "Actual Time"}),
    }


@pytest.mark.slow
def test_uncertainties_match_the_scatter_of_fits():
    rng, scores = np.random.default_rng(1), []
    exact = partial_reaction(20, rates=TRUE, kaia=0, sample_every=1, initial={"T": 0.3, "D": 0.3, "S": 0.2})
    for _ in range(30):
        found = fit(noisy(exact, rng), ["serine_off", "threonine_off"], kaia=0, kaib=0, starts=1).estimates
        scores.append((found["value"] - [0.12, 0.4]) / found["uncertainty"])
    assert np.abs(scores).max() < 4
    assert np.std(scores, axis=0) == pytest.approx([1, 1], abs=0.45)  # 3.5 standard errors of an SD


@pytest.mark.slow
def test_a_joint_fit_recovers_rates_prefers_the_true_scheme_and_predicts():
    rng, tables = np.random.default_rng(1), []
    for kaia, atp in ((0, 1), (0.3, 1), (3, 1), (1.5, 0.5)):
        start = {"T": 0.3, "D": 0.4, "S": 0.1} if kaia == 0 else {"T": 0.05, "D": 0.05, "S": 0.05}
        exact = partial_reaction(
            16, rates=TRUE, kaia=kaia * 3 / 3.5, atp_fraction=atp, initial=start, sample_every=1
        )
        conditions = {
            "kaia_micromolar": kaia,
            "kaic_micromolar": 3.5,
            "atp_fraction": atp,
            "reaction": f"A{kaia}",
        }
        tables.append(noisy(exact, rng).assign(**conditions))
    found = fit(tables, holdout=["A1.5"], starts=1)
    assert found.scheme == "independent" and found.schemes["eight"].rmse <= found.rmse
    errors = found.estimates["value"] - np.ravel(list(TRUE.values()))
    assert (errors.abs() < 3.5 * found.estimates["uncertainty"]).all()
    assert (
        found.holdout.rmse == pytest.approx(compare(tables[3], **found.parameters).rmse)
        and found.holdout.rmse < 1.5
    )


@pytest.mark.slow
def test_what_the_data_cannot_tell_is_flagged():
    table = noisy(partial_reaction(12, sample_every=1), np.random.default_rng(1))
    found = fit(table, ["threonine_on.basal", "threonine_on.kaia", "serine_on", "bind_rate"], kaib=0)
    assert found.estimates["determined"].tolist() == [False, False, True, False]
    assert "NOT DETERMINED" in repr(found)


@pytest.mark.slow
def test_an_oscillation_is_aligned_and_its_parameters_recovered():
    exact = mean_field(330, kaia_per_complex=2.6, sample_every=3)[87:]
    exact["hours"] -= exact["hours"].min()
    assert compare(exact, kaia_per_complex=2.6).rmse < 0.05
    found = fit(noisy(exact, np.random.default_rng(1)), "kaia_per_complex", starts=1).estimates.iloc[0]
    assert abs(found.value - 2.6) < 3.5 * found.uncertainty < 0.3


@pytest.mark.slow
def test_a_rule_without_a_mean_field_is_compared_by_simulation_and_not_fitted():
    class Called(Hexamer):
        def binding_probability(self):
            return self.model.kaib.total >= 0 and super().binding_probability()

    exact = mean_field(72, sample_every=3)
    result = compare(exact, hexamer_class=Called, after=30, hexamers=300)
    assert result.rmse < 3 and "no mean field" in result.notes[0]
    with pytest.raises(KaiError, match="hours_since_change"):
        fit(exact, hexamer_class=rules.Refractory)


def test_totals_micromolar_and_coupling():
    exact = partial_reaction(12, kaia=1.5 * 3 / 7, concentration=2, sample_every=1)
    amounts = {"KaiA": 1.5, "KaiC": 7}
    assert compare(exact[["hours", "phosphorylated"]], micromolar=amounts).rmse < 1e-6
    assert abs(compare(exact, micromolar=amounts).table["coupling"][0]) < 1e-6
    assert compare(partial_reaction(12, rates="rust2007"), kaib=0).table["coupling"][0] > 1
    with pytest.raises(KaiError, match="kaib=0"):
        compare(exact)


@pytest.mark.slow
def test_published_partial_reactions(published):
    r7 = published["hong"].query("reaction == 'r7'")
    for table, limits in ((r7, (1.8, 1.0)), (published["dephosphorylation"], (1.9, 0.9))):
        assert compare(table).rmse == pytest.approx(3.1, abs=0.05)
        schemes = fit(table, starts=2).schemes
        assert schemes["independent"].rmse <= limits[0] and schemes["eight"].rmse <= limits[1]


def test_published_oscillation(published):
    errors = compare(published["sD10"]).table.iloc[0]
    assert (errors.flat, errors.cosine) == pytest.approx((5.2, 1.95), abs=0.05)
    assert errors.rmse > errors.flat
    fitted = read_experiment(STORED / "fit-oscillation.toml").parameters
    assert compare(published["sD10"], **fitted).rmse == pytest.approx(1.75, abs=0.01)


@pytest.mark.slow
def test_the_command_line_writes_an_experiment_that_runs_the_fitted_curve(cli):
    example = RUNS / "synthetic_gel.csv"
    assert "cosine" in cli("compare", example, "--reaction", "all", "--out", "c")
    assert "AIC prefers" in cli(
        "fit",
        example,
        "--reaction",
        "high KaiA",
        "--rule",
        f"{RUNS / 'rules.py'}:Hill",
        "--starts",
        1,
        "--out",
        "f",
    )
    cli("run", "f/fit.toml", "--engine", "mean-field", "--out", "r")
    fitted, rerun = pd.read_csv("f/fit-points.csv"), pd.read_csv("r/timeseries.csv").set_index("hours")
    assert np.allclose(rerun["D"][fitted["hours"]], fitted["model_D"], atol=1e-5)
    cli("compare", example, "--reaction", "high KaiA", "--experiment", "f/fit.toml", "--out", "again")
    record = json.loads(Path("f/fit.json").read_text())
    assert json.loads(Path("again/compare.json").read_text())["rmse"] == pytest.approx(
        record["scores"][record["scheme"]]["rmse"]
    )


def test_a_fitted_condition_does_not_replace_that_of_a_reaction_held_out():
    tables = [partial_reaction(8, atp_fraction=a).assign(atp_fraction=a, reaction=str(a)) for a in (1, 0.25)]
    with pytest.raises(KaiError, match="differ in atp_fraction"):
        fit(tables, "atp_fraction", holdout="0.25", kaib=0)


@pytest.mark.slow
def test_fitted_parameters_hold_the_concentrations_given():
    exact = partial_reaction(12, rates=TRUE, kaia=0.6 * 3 / 7, concentration=2, sample_every=1)
    found = fit(exact, scheme="independent", micromolar={"KaiA": 0.6, "KaiC": 7})
    assert compare(exact, **found.parameters).rmse == pytest.approx(found.rmse, abs=1e-6)


def test_a_given_start_is_at_hour_zero():
    result = compare(partial_reaction(12, sample_every=1)[2:], kaib=0, initial={"U": 1})
    assert result.rmse < 1e-6 and result.points["scored"].all()


def test_a_fit_says_when_it_averages_eight_rates():
    found = fit(partial_reaction(8), "serine_on", scheme="independent", rates="rust2007", kaib=0)
    assert "averaged in pairs" in repr(found)


@pytest.mark.slow
def test_conditions_of_an_experiment_file(cli):
    exact = partial_reaction(20, sample_every=2)[["hours", *"UTDS"]]
    exact.to_csv("bare.csv", index=False)
    exact.assign(KaiA=1.2, KaiC=3.5).to_csv("own.csv", index=False)
    Path("closed.toml").write_text('engine = "closed-form"')
    Path("weak.toml").write_text("[parameters]\nkaia = 0.3")
    assert "RMSE 0.00" in cli("compare", "bare.csv", "--experiment", "closed.toml")
    assert "overrule kaia = 0.3" in cli("compare", "own.csv", "--experiment", "weak.toml")


@pytest.mark.slow
def test_a_stored_fit_gives_its_errors_again(cli):
    record = json.loads((STORED / "fit/fit.json").read_text())
    data = (RUNS / "synthetic_gel.csv", "--reaction", "high KaiA")
    cli("compare", *data, "--experiment", STORED / "fit/fit.toml", "--out", "again")
    stored, again = pd.read_csv(STORED / "fit/fit-points.csv"), pd.read_csv("again/compare-points.csv")
    pd.testing.assert_frame_equal(again, stored, atol=1e-6)
    assert json.loads(Path("again/compare.json").read_text())["rmse"] == pytest.approx(
        record["scores"]["independent"]["rmse"]
    )
