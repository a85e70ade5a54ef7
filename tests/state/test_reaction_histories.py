"""Histories of a mechanism with reactions and a variable of monomers, held against the model's own state."""

import io

import pytest
from conftest import ran
from every_event import EveryEvent

from kaiabm import KaiError, KaiModel, dwell_times, plots

pytestmark = pytest.mark.slow
REACTIONS = ["load", "turn", "close", "wipe"]


@pytest.fixture(scope="module", params=["auto", "agents"])
def watched(request):
    """A model that has run, and for each hour a row of each hexamer and of each monomer as it was then."""
    model = KaiModel(hexamer_class=EveryEvent, hexamers=20, rng=1, track="all", engine=request.param)
    hexamers, monomers = {}, {}
    for hour in range(1, 21):
        model.run(1)
        hexamers[hour] = [
            [h.ring, h.bound, h.turns, tuple(m.cargo for m in h.monomers)] for h in model.agents
        ]
        for hexamer in model.agents:
            for position, monomer in enumerate(hexamer.monomers):
                monomers[monomer.id, hour] = [monomer.phosphoform, monomer.cargo, hexamer.unique_id, position]
    return model, hexamers, monomers


def test_each_reaction_is_one_row_with_the_state_after_it(watched):
    model, hexamers, _ = watched
    table = model.histories()
    for hour, expected in hexamers.items():
        latest = table[table["hours"] <= hour].groupby("hexamer").tail(1)
        assert latest[["ring", "bound", "turns", "cargo"]].values.tolist() == expected
    counted = model.timeseries().iloc[-1]
    for name in REACTIONS:
        assert (table["event"] == name).sum() == round(20 * counted[f"{name}_events"]) > 0
    assert table.query("event == 'close'").eval("bound and turns == 0").all()
    assert table.query("event == 'wipe'").eval("ring == 'UUUUUU' and not bound and monomer.isna()").all()
    assert all(row.cargo[row.position] != "none" for row in table.query("event == 'load'").itertuples())


def test_a_monomer_takes_its_variable_along(watched):
    model, _, monomers = watched
    loads = model.histories(events="load")
    for id in range(1, 121, 7):
        path = model.monomer(id).history()
        for hour in range(1, 21):
            latest = path[path["hours"] <= hour].iloc[-1]
            assert latest[["phosphoform", "cargo", "hexamer", "position"]].tolist() == monomers[id, hour]
        assert path.query("event == 'load'")["hours"].tolist() == sorted(
            loads["hours"][loads["monomer"] == id]
        )


def test_a_partly_tracked_model_knows_what_arriving_monomers_bring():
    some, every = (ran(10, hexamer_class=EveryEvent, hexamers=20, track=track) for track in ([4], "all"))
    assert some.hexamer(4).history().equals(every.hexamer(4).history())
    with pytest.raises(KaiError, match='track="all"'):
        dwell_times(some, by="cargo")


def test_dwell_times_see_what_reactions_do(watched):
    model, hexamers, monomers = watched
    bound, turns, cargo = (dwell_times(model, by=by) for by in ("bound", "turns", "cargo"))
    for hour in range(1, 20):
        during = f"start <= {hour} < end"
        assert bound.query(during)["bound"].tolist() == [row[1] for row in hexamers[hour]]
        assert turns.query(during)["turns"].tolist() == [row[2] for row in hexamers[hour]]
        assert cargo.query(during)["cargo"].tolist() == [monomers[id, hour][1] for id in range(1, 121)]


def test_a_filter_that_misses_reactions_warns(watched):
    model = watched[0]
    with pytest.warns(UserWarning, match="bind and release also .* add the events close,wipe$"):
        assert set(model.histories(events=["bind", "release"])["event"]) == {"bind", "release"}
    with pytest.warns(UserWarning, match="add the events load"):
        for id in range(1, 7):
            model.monomer(id).history(events="phosphorylate")


def test_each_variable_has_a_panel(watched):
    figure = plots.hexamer_life(watched[0], 3)
    figure.savefig(io.BytesIO(), dpi=50)
    assert figure.axes[1].get_ylabel() == "turns"
    assert [key.get_text() for key in figure.axes[2].get_legend().get_texts()] == ["none", "light", "heavy"]
