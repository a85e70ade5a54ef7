"""Tubes whose conditions change, batches, and what a comparison says of the settings that it cannot use."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tubes import night, tube

from kaiabm import Hexamer, KaiError, compare, fit, mean_field, partial_reaction, read_measurements
from kaiabm.fitting.cycle import best_phase
from kaiabm.mechanisms import Warm


@pytest.fixture(scope="module")
def batch():
    return pd.concat([tube("early", 9), tube("late", 21), tube("never")]).assign(batch="a")


@pytest.mark.slow
def test_a_protocol_in_the_table_or_as_events(batch):
    found = compare(batch)
    assert found.rmse < 0.05 and len(found.phases) == 1 and found.points["scored"].all()
    bare = batch.drop(columns="atp_fraction")
    assert compare(bare).rmse > 5
    assert compare(bare, events={"early": night(9), "late": night(21)}).rmse == pytest.approx(found.rmse)
    assert compare(bare.query("reaction == 'late'").drop(columns="batch"), events=night(21)).rmse < 0.05
    with pytest.raises(KaiError, match="did you mean 'early'|early"):
        compare(bare, events={"erly": night(9)})


@pytest.mark.slow
def test_a_batch_shares_its_phase():
    apart = pd.concat([tube("one", 21), tube("other", 21, poured=260)])
    assert compare(apart).rmse < 0.05
    assert compare(apart.assign(batch="a")).rmse > 5


def test_a_file_with_a_row_that_only_changes_the_buffer(tmp_path):
    table = tube("x", 10).rename(columns={"atp_fraction": "ATP"})
    change = pd.DataFrame([{"hours": 10, "reaction": "x", "ATP": 0.6}])
    table = pd.concat([table, change]).sort_values("hours").eval("ATP = 100 * ATP")
    table.to_csv(tmp_path / "x.csv", index=False)
    found = compare(read_measurements(tmp_path / "x.csv"))
    assert found.rmse < 0.05 and found.changes == {"x": [10]}


@pytest.mark.slow
def test_replicates_of_a_protocol_and_samples_on_both_sides_of_a_change():
    one = tube("x", 21)
    before = one.query("hours == 21").assign(atp_fraction=1.0)
    both_sides = pd.concat([before, one]).sort_values("hours", kind="stable")
    for table in (pd.concat([one, one]), both_sides, one[::-1]):
        found = compare(table)
        assert found.rmse < 0.05 and found.changes == {"x": [21]}


@pytest.mark.parametrize("shift", [0, 0.5])
def test_one_name_under_several_conditions_is_no_protocol(tmp_path, shift):
    tables = [partial_reaction(8, atp_fraction=a, sample_every=1).assign(ATP=100 * a) for a in (1, 0.25)]
    tables[1]["hours"] += shift
    table = pd.concat(tables)[["hours", *"TDS", "ATP"]].assign(reaction="r")
    table.to_csv(tmp_path / "x.csv", index=False)
    found = compare(read_measurements(tmp_path / "x.csv", "all"), kaib=0)
    assert len(found.table) == 2 and found.rmse < 1e-6
    with pytest.raises(KaiError, match="atp_fraction varies within r"):
        compare(table.eval("atp_fraction = ATP / 100"), kaib=0)


@pytest.mark.slow
def test_a_partial_reaction_that_loses_its_kaia_and_one_that_is_warmed():
    events = [{"at": 5, "set": {"kaia": 0}}]
    assert compare(partial_reaction(12, events=events), kaib=0, events=events).rmse < 0.01
    warmed = mean_field(12, hexamer_class=Warm, kaib=0, q10=3, events=[{"at": 4, "set": {"temperature": 25}}])
    warmed["temperature"] = np.where(warmed["hours"] < 4, 35, 25)
    assert fit(warmed, "q10", hexamer_class=Warm, kaib=0).parameters["q10"] == pytest.approx(3, rel=1e-3)
    with pytest.warns(UserWarning, match="temperatures differ"):
        compare(warmed, kaib=0)


@pytest.mark.slow
def test_a_rule_without_a_mean_field_follows_a_protocol():
    class Called(Hexamer):
        def __init__(self, *arguments):
            super().__init__(*arguments)

    found = compare(tube("x", 15, hours=36), hexamer_class=Called)
    assert found.rmse < 2 and "no mean field" in found.notes[0]


def test_the_best_phase_is_found_beside_a_cliff():
    def cost(phases):
        return np.where(phases % 1 < 0.793, 1 - phases % 1, 5.0)

    assert 0.79 < best_phase(cost, 48) < 0.793


def test_rows_before_the_first_complete_one_are_named():
    table = partial_reaction(12, sample_every=1)[["hours", *"TDS"]]
    table.loc[:3, "S"] = np.nan
    with pytest.warns(UserWarning, match="4 rows before 4 h are incomplete"):
        assert compare(table, kaib=0).rmse < 1e-6
    found = compare(table, kaib=0, initial={"U": 1})
    assert found.table["values"][0] == 12 * 3 - 3


def test_a_column_without_a_value():
    table = partial_reaction(12, sample_every=1).assign(S=np.nan)
    assert compare(table, kaib=0).rmse < 1e-6
    with pytest.raises(KaiError, match="complete first row"):
        compare(table[["hours", *"TDS"]], kaib=0)
    assert compare(table[["hours", *"TDS"]], kaib=0, initial={"U": 1}).rmse < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hexamers": 50}, "hexamers would matter only to a simulation"),
        ({"after": 3}, "after is not used"),
        ({"events": night(40)}, "event at 40 h comes before no measurement"),
    ],
)
def test_an_unused_setting_is_named(options, message):
    with pytest.warns(UserWarning, match=message):
        compare(partial_reaction(8), kaib=0, **options)


@pytest.mark.slow
def test_the_unused_parts_of_an_experiment_file_are_named(cli):
    partial_reaction(8)[["hours", *"TDS"]].to_csv("gel.csv", index=False)
    Path("e.toml").write_text(
        "hours = 5\nseed = 3\nreplicates = 2\n[parameters]\nkaib = 0\nhexamers = 9\ninitial = {T = 1}"
    )
    printed = cli("compare", "gel.csv", "--experiment", "e.toml", "--format", "svg", "--out", "c")
    assert "gel.csv: 17 rows" in printed and Path("c/compare.svg").is_file()
    for words in ("hours, hexamers, seed", "experiment's replicates", "overrules initial"):
        assert words in printed


def test_a_saved_fit_names_the_hour_of_its_initial_state(tmp_path):
    with warnings.catch_warnings(action="error"):
        fit(partial_reaction(12, sample_every=1)[3:], "serine_on", kaib=0).save(tmp_path / "fit.toml")
    assert "3 h" in (tmp_path / "fit.toml").read_text()


@pytest.mark.slow
def test_the_saved_files_give_the_fitted_curves(cli, batch):
    batch.rename(columns={"atp_fraction": "ATP"}).eval("ATP = 100 * ATP").to_csv("tubes.csv", index=False)
    data = ("tubes.csv", "--reaction", "all")
    search = ("--free", "bind_rate", "--set", "bind_rate=0.6", "--starts", 1, "--workers", 1)
    cli("fit", *data, *search, "--holdout", "late", "--format", "svg", "--out", "f")
    estimates = pd.read_csv("f/estimates.csv")
    assert estimates["value"][0] == pytest.approx(0.5, rel=0.01)
    record = json.loads(Path("f/fit.json").read_text())
    assert record["scores"]["independent"]["holdout_rmse"] < 0.1

    (curve,) = Path("f").glob("curve-*-early.toml")
    cli("run", curve, "--out", "r")
    lead = float(" ".join(curve.read_text().replace("#", "").split()).split("is hour ")[1].split()[0])
    run, points = (
        pd.read_csv("r/timeseries.csv"),
        pd.read_csv("f/fit-points.csv").query("reaction == 'early'"),
    )
    again = np.interp(points["hours"] + lead, run["hours"], run["phosphorylated"])
    assert np.abs(again - points["model_phosphorylated"]).max() < 0.004


def test_a_column_that_was_not_read_and_a_protein_that_was_left_empty(tmp_path):
    path = tmp_path / "gel.csv"
    rows = [f"{hour},{share},3\n" for hour, share in ((0, 1), (2, 20), (4, 30))]
    path.write_text("hours,total,q10\n" + "".join(rows))
    with pytest.warns(UserWarning, match="column 'q10' of gel was not read"):
        compare(read_measurements(path), hexamer_class=Warm, kaib=0)
    tubes = [f"{name},{kaia},{row}" for name, kaia in (("a", 1.5), ("b", "")) for row in rows]
    path.write_text("reaction,KaiA,hours,total,KaiC\n" + "".join(tubes))
    with pytest.warns(UserWarning, match="b has no value under KaiA"):
        compare(read_measurements(path, "all"))
