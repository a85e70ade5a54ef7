"""Mechanisms with reactions: by their mean field, or by simulation where they have too many states."""

import pytest
from tubes import gel

from kaiabm import KaiModel, compare, fit, mean_field, score
from kaiabm.fitting import solvers
from kaiabm.mechanisms import Growing, Paijmans2017, Phong2013
from kaiabm.theory.network import TooManyStates

pytestmark = pytest.mark.slow


def test_a_reaction_is_fitted_by_the_mean_field_and_not_the_closed_form():
    data = gel(Growing, doubling_hours=8)
    (estimate,) = fit(data, hexamer_class=Growing, kaib=0, starts=1, workers=1).estimates.itertuples()
    assert abs(estimate.value - 8) < 3.5 * estimate.uncertainty < 2


def test_a_count_of_events_is_compared():
    series = mean_field(8, hexamer_class=Growing, kaib=0, doubling_hours=4)
    data = series[["hours", *"TDS", "replace_events"]]
    assert compare(data, hexamer_class=Growing, kaib=0, doubling_hours=4).rmse < 0.01
    assert compare(data, hexamer_class=Growing, kaib=0).table["replace_events"][0] > 10


def test_a_published_model_is_scored():
    table = score(Phong2013)
    assert table["model"][0] == pytest.approx(23.21, abs=0.02) and table.attrs["method"] == "mean field"


def test_too_many_states_are_simulated_and_said_so():
    start = {"initial": {"U": 1}, "events": [{"at": 4, "set": {"atp_fraction": 0.5}}]}
    model = KaiModel(hexamer_class=Paijmans2017, hexamers=500, rng=2, **start)
    model.run(8)
    found = compare(model.timeseries(), hexamer_class=Paijmans2017, hexamers=500, **start)
    assert found.rmse < 2 and "too many states for a mean field" in found.notes[0]


def test_a_fit_by_simulation(monkeypatch, cli):
    def too_many(*arguments):
        raise TooManyStates

    monkeypatch.setattr(solvers, "equations_for", too_many)
    with pytest.warns(UserWarning, match="simulates every trial"):
        best = fit(
            gel(Growing, doubling_hours=8), hexamer_class=Growing, doubling_hours=16, kaib=0, workers=1
        )
    (estimate,) = best.estimates.itertuples()
    assert abs(estimate.value - 8) < 3.5 * estimate.uncertainty < 3 and "rough" in repr(best)
    assert len(best.draws(5)) == 5 and not best.plot().axes[0].collections
    best.save("curve.toml", reaction="data")
    assert cli("run", "curve.toml")
