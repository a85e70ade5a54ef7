import io

import numpy as np
import pandas as pd
import pytest
import rules
from conftest import ran, rings

from kaiabm import KaiError, KaiModel, binding_per_cycle, dwell_times, plots
from kaiabm.analysis.dwelling import occupancy_and_flow
from kaiabm.mechanisms import SlowSwitch

PATHS = [{}, {"engine": "agents"}, {"hexamer_class": rules.Refractory}, {"hexamer_class": rules.EarlyKaiB}]
START = {"hexamers": 30, "initial": {"S": 0.5}}


@pytest.mark.slow
@pytest.mark.parametrize("path", PATHS)
def test_tracking_changes_nothing_and_histories_replay(path):
    plain, some, every = (ran(15, track=track, **START, **path) for track in (None, [7], "all"))
    assert rings(plain) == rings(some) == rings(every) and plain.timeseries().equals(every.timeseries())
    assert some.hexamer(7).history().equals(every.hexamer(7).history())
    for hexamer in every.agents:
        history = hexamer.history()
        ring, bound = list(history["ring"][0]), False
        for row in history[1:].itertuples():
            if row.event == "swap":
                ring[row.position] = row.ring[row.position]
            elif row.event.endswith("phosphorylate"):
                form, site = "UTSD".index(ring[row.position]), 2 if row.site == "serine" else 1
                assert bool(form & site) == (row.event == "dephosphorylate")
                ring[row.position] = "UTSD"[form ^ site]
            else:
                assert bound == (row.event != "bind")
                bound = row.event != "release"
            assert ("".join(ring), bound) == (row.ring, row.bound)
        assert ("".join(ring), bound) == (hexamer.ring, hexamer.bound)
        assert history["hours"].is_monotonic_increasing


def test_a_swap_is_in_both_histories_and_a_monomer_can_be_followed():
    model = ran(5, track="all", **START)
    for row in model.hexamer(1).history().query("event == 'swap'").itertuples():
        theirs = model.hexamer(row.partner).history()
        assert (
            (theirs["hours"] == row.hours) & (theirs["monomer"] == row.monomer_out) & (theirs["partner"] == 1)
        ).any()
    monomer = model.hexamer(4).monomers[2]
    path = monomer.history()
    assert path["hexamer"].iloc[0] == (monomer.id - 1) // 6 + 1 and path["hexamer"].nunique() > 1
    assert path.iloc[-1][["hexamer", "position", "phosphoform"]].tolist() == [4, 2, monomer.phosphoform]
    assert repr(monomer) == f"<Monomer {monomer.id}: {monomer.phosphoform}, in hexamer 4>"
    assert model.hexamer(4).ring in repr(model.hexamer(4))


def test_one_table_holds_every_history_and_can_be_filtered():
    model = ran(40, track=[3, 8, 30], hexamer_class=SlowSwitch, **START)
    each = {id: model.hexamer(id).history() for id in (3, 8, 30)}
    whole = pd.concat(each, names=["hexamer", None]).reset_index("hexamer").reset_index(drop=True)
    pd.testing.assert_frame_equal(model.histories(), whole)
    for events in (["bind", "release"], ["start", "change"], ["kaib_leaves"]):
        expected = whole[whole["event"].isin(events)].reset_index(drop=True)
        pd.testing.assert_frame_equal(model.histories(events=events), expected)
    swaps = each[8].query("event == 'swap'").reset_index(drop=True)
    pd.testing.assert_frame_equal(model.hexamer(8).history(events="swap"), swaps)
    monomer = ran(10, track="all", **START).monomer(5)
    assert monomer.history(events=["swap"]).equals(
        monomer.history().query("event == 'swap'").reset_index(drop=True)
    )


def test_stays_in_the_values_of_a_variable():
    model = ran(60, track="all", hexamer_class=SlowSwitch, hexamers=100)
    stays = dwell_times(model, by="shape")
    closed = stays.query("shape == 'closed'")["hours"].sum() / 100 / 60
    assert closed == pytest.approx(model.timeseries()["shape_closed"].mean(), abs=0.01)
    id = stays["hexamer"].mode()[0]
    changes, own = model.hexamer(id).history(events=["start", "change"]), stays[stays["hexamer"] == id]
    assert len(own) > 2 and own["complete"].tolist() == [False, *[True] * (len(own) - 2), False]
    assert (
        own[["start", "shape", "start_ring"]].values.tolist()
        == changes[["hours", "shape", "ring"]].values.tolist()
    )
    assert own["end"].tolist() == [*changes["hours"][1:], 60]


def test_the_flow_adds_up_to_the_change_of_the_population():
    model = ran(30, track="all", hexamers=200, sample_every=0.1)
    shares, flow = occupancy_and_flow(model, 5, 20)
    series = model.timeseries()[50:201]
    for axis, counts in enumerate([6 * (series["S"] + series["D"]), 6 * (series["T"] + series["D"])]):
        assert shares.sum(axis=1 - axis) @ np.arange(7) == pytest.approx(counts[:-1].mean())
        assert flow[axis].sum() * 15 == pytest.approx(counts.iloc[-1] - counts.iloc[0])


@pytest.mark.slow
def test_population_statistics_and_the_size_of_the_log():
    model = ran(240, track="all")
    stays = dwell_times(model)
    assert np.allclose(stays.groupby("hexamer")["hours"].sum(), 240)
    bound = stays[stays["bound"]]
    assert bound["hours"].sum() / 2000 / 240 == pytest.approx(
        1 - model.timeseries()["kaic_free"].mean(), abs=0.003
    )
    assert bound["start_ring"].str.count("S").min() == 3
    assert not bound["end_ring"][bound["complete"]].str.contains("S").any()
    cycles = binding_per_cycle(model)
    assert (
        len(cycles) >= 7
        and (cycles["share"] <= cycles["bindings"] / 2000).all()
        and cycles["share"].min() > 0.2
    )
    assert model._state.arrays.log.nbytes < 200e6


def test_refusals_say_what_to_do():
    with pytest.raises(KaiError, match=r"track=\[2\]"):
        ran(1, hexamers=5, track=[1]).hexamer(2).history()
    model = ran(1, hexamers=5, track=[1], hexamer_class=SlowSwitch)
    for call, said in [
        (lambda: ran(1, hexamers=5).histories(), "no hexamer is tracked"),
        (lambda: model.histories(events=["bind", "relase"]), "did you mean 'release'"),
        (lambda: model.hexamer(1).history(events=3), "unknown event 3"),
        (lambda: dwell_times(model, by="colour"), "choose from bound, shape"),
        (lambda: plots.state_flow(model, start=1), "no history after 1 h"),
    ]:
        with pytest.raises(KaiError, match=said):
            call()
    model = KaiModel(hexamers=200_000, track="all")
    with pytest.raises(KaiError, match="budget"):
        model.run(240)
    assert model.hours == 0


@pytest.mark.slow
@pytest.mark.parametrize("hours", [0, 30])
def test_plots(hours):
    model = ran(hours, track="all", **START)
    for figure in (
        plots.hexamer_life(model, 3),
        plots.raster(model),
        *([plots.state_flow(model)] if hours else []),
        plots.overview(model.timeseries(), "$a_$"),
    ):
        figure.savefig(io.BytesIO())
        assert all(axes.get_ylabel() for axes in figure.axes)
