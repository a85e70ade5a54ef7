import gc
import weakref

import mesa
import numpy as np
import pytest
from conftest import ran, rings
from hypothesis import given
from hypothesis import strategies as st

from kaiabm import Hexamer, KaiError, KaiModel, Monomer, mix

ENGINES = ["auto", "agents"]
MIXED = {"U": 0.25, "T": 0.25, "D": 0.1, "S": 0.4}


def test_it_is_made_of_mesa_parts():
    model = ran(
        1, hexamers=6, model_reporters={"n": lambda m: len(m.agents)}, agent_reporters={"ring": "ring"}
    )
    assert isinstance(model, mesa.Model) and isinstance(model.datacollector, mesa.DataCollector)
    assert [agent.unique_id for agent in model.agents] == [1, 2, 3, 4, 5, 6]
    assert all(isinstance(m, Monomer) for agent in model.agents for m in agent.monomers)
    assert model.timeseries()[["hours", "n"]].to_numpy().tolist() == [[0, 6], [0.5, 6], [1, 6]]
    reported = model.datacollector.get_agent_vars_dataframe()["ring"]
    assert reported.loc[2].tolist() == [agent.ring for agent in model.agents]


def test_views_are_never_stale():
    model = KaiModel(hexamers=1, rng=1, kaia=0, kaib=0)
    hexamer = model.hexamer(1)
    for monomer in hexamer.monomers:
        monomer.serine = monomer.threonine = True
    assert (hexamer.ring, hexamer.phosphates, model.timeseries()["D"][0]) == ("DDDDDD", 12, 1)
    model.run(200)
    assert hexamer.count("U") == 6 and not monomer.serine


@given(
    hexamers=st.sampled_from([1, 2, 6, 25]),
    kaia=st.floats(0, 3),
    kaib=st.floats(0, 2),
    bind_at=st.integers(0, 4),
    engine=st.sampled_from(ENGINES),
    seed=st.integers(0, 2**40),
)
def test_everything_is_conserved(hexamers, kaia, kaib, bind_at, engine, seed):
    model = ran(
        4, seed, hexamers=hexamers, kaia=kaia, kaib=kaib, bind_at=bind_at, engine=engine, initial=MIXED
    )
    series = model.timeseries()
    assert sorted(m.id for h in model.agents for m in h.monomers) == list(range(1, 6 * hexamers + 1))
    assert np.allclose(series[["U", "T", "D", "S"]].sum(axis=1), 1)
    assert np.allclose(series[["kaic_free", "kaibc", "kaiabc"]].sum(axis=1), 1)
    assert np.allclose(series["kaia_free"] + 3.5 * series["kaiabc"], kaia)
    assert np.allclose(series["kaib_free"] + series["kaibc"] + series["kaiabc"], kaib, atol=1e-6)
    assert sum(h.bound for h in model.agents) == round(hexamers * (1 - series["kaic_free"].iloc[-1]))


@pytest.mark.parametrize("engine", ENGINES)
def test_shuffling_keeps_totals_and_each_monomers_form(engine):
    frozen = dict.fromkeys(["serine_on", "serine_off", "threonine_on", "threonine_off"], (0, 0))
    model = KaiModel(hexamers=30, rng=1, rates=frozen, initial=MIXED, engine=engine)
    before, forms = rings(model), {m.id: m.phosphoform for h in model.agents for m in h.monomers}
    model.run(3)
    assert rings(model) != before
    assert {m.id: m.phosphoform for h in model.agents for m in h.monomers} == forms
    assert len(model.timeseries()[list(MIXED)].drop_duplicates()) == 1


@pytest.mark.parametrize("engine", ENGINES)
def test_a_seed_fixes_a_run_however_it_is_split(engine):
    options = {"hexamers": 40, "engine": engine, "events": [{"at": 2.3, "set": {"kaia": 2}}]}
    whole, split = ran(6, **options), ran(2.5, np.int32(1), **options)
    split.step()
    split.run(3)
    assert whole.timeseries().equals(split.timeseries()) and rings(whole) == rings(split)
    assert rings(whole) != rings(ran(6, 2, **options))


def test_a_drawn_seed_repeats_the_run():
    first = ran(3, None, hexamers=50)
    assert first.timeseries().equals(ran(3, first.seed, hexamers=50).timeseries())


def test_a_dropped_model_is_freed():
    model = ran(1, hexamers=10, engine="agents", track="all")
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"kaiA": 1}, "did you mean 'kaia'"),
        ({"kaia": -1}, "kaia.*-1"),
        ({"kaib": float("nan")}, "kaib.*nan"),
        ({"hexamers": "many"}, "hexamers.*'many'"),
        ({"hexamers": 2.5}, "whole"),
        ({"hexamers": True}, "number"),
        ({"hexamers": 10**9}, "5,000,000"),
        ({"sample_every": 0.25}, "multiple of dt"),
        ({"rates": "byrne"}, "byrne2014"),
        ({"rates": {"serine_on": [0, 1]}}, "lacks"),
        ({"initial": {"U": 0.5, "T": 0.6}}, "add up"),
        ({"bind_at": 7}, "phosphates"),
        ({"seed": 1}, "rng="),
        ({"track": [0]}, "track"),
        ({"events": [{"at": 1, "set": {"dt": 1}}]}, "cannot change"),
        ({"hexamer_class": int}, "subclass"),
    ],
)
def test_bad_input_is_refused_in_words(values, message):
    with pytest.raises(KaiError, match=message):
        KaiModel(**values)


def test_numpy_numbers_are_values():
    params = KaiModel(hexamers=np.int64(6), dt=np.float32(0.1), kaia=np.float64(2)).params
    assert (params.hexamers, params.dt, params.kaia) == (6, 0.1, 2)


def test_mistakes_that_would_go_unnoticed_are_caught():
    with pytest.raises(KaiError, match="update"):
        KaiModel().kaia = 2
    with pytest.warns(UserWarning, match="coarse"):
        KaiModel(bind_rate=50)


def test_taking_proteins_away_while_bound():
    model = ran(22, hexamers=400)
    assert sum(h.bound for h in model.agents) > 40
    model.update(kaib=0.1, kaia=0)
    assert sum(h.bound for h in model.agents) == 40
    assert (model.kaia.free, model.kaia.held, model.kaib.free) == (0, 0, 0)


def test_events_equal_updates_and_repeat():
    events = [{"at": 1, "every": 2, "set": {"kaia": 0}}, {"at": 2, "every": 2, "set": {"kaia": 2}}]
    by_hand = ran(1, hexamers=50)
    for kaia in (0, 2, 0):
        by_hand.update(kaia=kaia)
        by_hand.run(1)
    assert ran(4, hexamers=50, events=events).timeseries().equals(by_hand.timeseries())


def test_distributions_count_the_agents():
    model = ran(10, hexamers=100)
    assert model.distribution()[6] == pytest.approx(sum(h.phosphates == 6 for h in model.agents) / 100)
    composition = tuple(model.hexamer(1).count(form) for form in "UTDS")
    alike = sum(sorted(h.ring) == sorted(model.hexamer(1).ring) for h in model.agents)
    assert model.distribution("composition")[composition] == alike / 100


def test_mixing_keeps_origins_and_attributes_and_brings_both_into_step():
    class Tagged(Hexamer):
        def __init__(self, model):
            super().__init__(model)
            self.tag = model.params.kaia

    a, b = (
        ran(10, hexamers=900, hexamer_class=Tagged),
        ran(16, 2, hexamers=300, kaia=0.23, hexamer_class=Tagged),
    )
    before = rings(a)
    both = mix(a, b, track=[901])
    assert [h.ring for h in both.agents] == [h.ring for model in (a, b) for h in model.agents]
    assert both.params.kaia == pytest.approx(0.83)
    both.run(12)
    assert rings(a) == before
    assert [(both.hexamer(i).origin, both.hexamer(i).tag) for i in (900, 901)] == [("a", 1.03), ("b", 0.23)]
    assert sum(m.origin == "b" for h in both.agents for m in h.monomers) == 1800
    gap = both.timeseries().eval("abs(phosphorylated_hexamers_a - phosphorylated_hexamers_b)")
    assert gap.iloc[0] > 0.3 and gap.iloc[-1] < 0.06
    assert both.hexamer(901).history()["ring"].iloc[-1] == both.hexamer(901).ring
    with pytest.raises(KaiError, match="bind_at"):
        mix(KaiModel(), KaiModel(bind_at=2))


def test_a_tick_too_long_for_the_rules_or_for_scarce_kaib_is_reported(recwarn):
    overlapping = {"bind_at": 2, "release_at": 2, "bind_rate": 2, "release_rate": 2, "hexamers": 300}
    for values in ({}, {"kaib": 0.1}, {"kaib": 0.5}, {"kaib": 0.28, "dt": 0.025}, overlapping | {"dt": 0.01}):
        ran(48, **values)
    assert not recwarn
    with pytest.warns(UserWarning, match="coarse"):
        KaiModel(kaib=0.28)
    for engine in ENGINES:
        with pytest.warns(UserWarning, match="same ring.*below 0.01"):
            ran(8, engine=engine, initial={"S": 0.33}, **overlapping)
