"""Constants and variables, wherever a parameter or a state can go."""

import copy
import json

import pandas as pd
import pytest
from conftest import ran

from kaiabm import Constant, Hexamer, KaiError, KaiModel, Variable, compare_rules, mean_field, mix, plots
from kaiabm.mechanisms import Rust2007, SlowSwitch, Warm

RIPE = {"hexamers": 60, "initial": {"S": 0.5, "D": 0.3}}


def test_a_constant_is_a_parameter_like_any_other():
    given = ran(6, hexamer_class=Warm, hexamers=100, temperature=45)
    by_event = ran(6, hexamer_class=Warm, hexamers=100, events=[{"at": 0, "set": {"temperature": 45}}])
    by_hand = KaiModel(hexamer_class=Warm, hexamers=100, rng=1)
    by_hand.update(temperature=45)
    by_hand.run(6)
    assert given.timeseries().equals(by_event.timeseries()) and given.timeseries().equals(
        by_hand.timeseries()
    )
    assert not given.timeseries().equals(ran(6, hexamer_class=Warm, hexamers=100).timeseries())
    assert given.hexamer(1).temperature == given.params.temperature == 45
    at_30 = mean_field(24, hexamer_class=Warm, temperature=30)
    assert (at_30 - mean_field(24)).abs().max().max() < 1e-5


def test_a_constant_with_a_built_in_name_sets_the_default():
    assert KaiModel(hexamer_class=Rust2007).params.kaia == 1.147
    assert KaiModel(hexamer_class=Rust2007, kaia=2).hexamer(1).kaia == 2


class Plain(Hexamer):
    half = 3


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: KaiModel(hexamer_class=Warm, q10=9), "q10.*4"),
        (lambda: KaiModel(hexamer_class=Warm, q1O=2), "q10"),
        (lambda: KaiModel(hexamer_class=Plain, half=2), r"half = Constant\(3\)"),
        (lambda: KaiModel(hexamer_class=SlowSwitch, shape="closed"), "is a Variable"),
        (lambda: KaiModel(hexamer_class=Warm, events=[{"at": 5, "set": {"q10": 0}}]), "at 5 h.*q10"),
        (lambda: setattr(KaiModel(hexamer_class=Warm).hexamer(1), "q10", 2), r"update\(q10"),
        (lambda: setattr(KaiModel(hexamer_class=Warm), "q10", 2), r"update\(q10"),
        (lambda: setattr(KaiModel(hexamer_class=SlowSwitch).hexamer(1), "shape", "ajar"), "'ajar'.*'open'"),
        (lambda: Variable(), "different values"),
        (lambda: Variable(1, 1), "different values"),
        (lambda: Variable(range(3)), "one by one"),
        (lambda: Variable(0, 1, reset_on="dawn"), "dawn"),
        (lambda: Constant(1, low=2, high=0), "low=2"),
    ],
)
def test_mistakes_are_named(act, message):
    with pytest.raises(KaiError, match=message):
        act()


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"ring": Constant(1)}, "ring"),
        ({"hours": Constant(1)}, "hours"),
        ({"kaic": Variable("free", "held")}, "kaic"),
        ({"boost": Constant(20, high=10)}, "boost"),
        ({name: Variable(*range(20)) for name in "abc"}, "8,000.*4,096"),
    ],
)
def test_a_class_that_cannot_work_is_refused_at_once(members, message):
    with pytest.raises(KaiError, match=message):
        KaiModel(hexamer_class=type("Rule", (Hexamer,), members))


@pytest.mark.parametrize("engine", ["auto", "agents"])
def test_a_variable_is_in_the_series_and_in_histories(engine):
    model = ran(12, hexamer_class=SlowSwitch, track="all", engine=engine, kaia=0.1, **RIPE)
    last = model.timeseries().iloc[-1]
    assert (
        last["shape_closed"] == sum(h.shape == "closed" for h in model.agents) / 60 == 1 - last["shape_open"]
    )
    histories = [hexamer.history() for hexamer in model.agents]
    assert [history["shape"].iloc[-1] for history in histories] == [h.shape for h in model.agents]
    rows = pd.concat(history.assign(next=history["shape"].shift(-1)) for history in histories)
    assert set(rows.query("event == 'bind'")["shape"]) == {"closed"}
    assert set(rows.query("event == 'release'")["next"]) == {"open"}
    assert set(rows.query("event == 'change'")["shape"]) == {"open", "closed"}
    assert "shape" in [axes.get_ylabel() for axes in plots.hexamer_life(model, 1).axes]


def test_a_variable_set_by_hand_reaches_the_kernel():
    model = ran(1, hexamer_class=SlowSwitch, closing_rate=0, **RIPE)
    assert model.timeseries()["kaic_free"].min() == 1
    model.hexamer(1).shape = "closed"
    model.update(bind_rate=4, exchange_rate=0, bind_at=3)
    model.hexamer(1).monomers[0].phosphoform = model.hexamer(1).monomers[1].phosphoform = "S"
    for monomer in model.hexamer(1).monomers:
        monomer.locked = True
    model.run(5)
    assert [h.unique_id for h in model.agents if h.bound] == [1]


def test_checkpoints_copies_and_mixtures_carry_both(tmp_path):
    model = ran(4, hexamer_class=SlowSwitch, closing_rate=2, track=[3], **RIPE)
    model.save(tmp_path / "model.kai")
    twins = KaiModel.load(tmp_path / "model.kai"), copy.deepcopy(model)
    both = mix(model, twins[0])
    assert [h.shape for h in both.agents] == 2 * [h.shape for h in model.agents]
    assert both.params.closing_rate == 2 and both.timeseries()["shape_closed"][0] > 0
    for one in (model, *twins):
        one.run(8)
        assert one.timeseries().equals(model.timeseries())
        assert one.hexamer(3).history().equals(model.hexamer(3).history())
    with pytest.raises(KaiError, match="closing_rate"):
        mix(model, KaiModel(hexamer_class=SlowSwitch))
    with pytest.raises(KaiError, match="must declare just those"), pytest.warns(match="not the rule"):
        KaiModel.load(tmp_path / "model.kai", hexamer_class=type("SlowSwitch", (Hexamer,), {}))


def test_a_single_rate_settles_a_mixture():
    a, b = KaiModel(hexamers=5), KaiModel(hexamers=5, **{"rates.serine_on": (0, 0.2)})
    assert mix(a, b, **{"rates.serine_on": (0, 0.2)}).params.rates == b.params.rates
    with pytest.raises(KaiError, match="differ in rates"):
        mix(a, b, **{"rates.serine_off": (0, 0.2)})


def test_rules_side_by_side_each_take_their_own_constants():
    table = compare_rules([Hexamer, Warm], engine="mean-field", temperature=30).table
    assert table["period"][0] == pytest.approx(table["period"][1], abs=1e-3)


@pytest.mark.slow
def test_a_shipped_rule_is_recorded_and_inspected_by_its_name(cli, tmp_path):
    options = "--set", "closing_rate=2", "--set", "hexamers=50", "--hours", 24
    cli("run", "--rule", "SlowSwitch", *options, "--out", "run")
    assert json.loads((tmp_path / "run/run.json").read_text())["parameters"]["closing_rate"] == 2
    assert "replay matches" in cli("inspect", "run", "--hexamer", 2)
    assert "shape" in pd.read_csv(tmp_path / "run/hexamer-2.csv")
    assert "SlowSwitch" in cli("run", "--rule", "SlowSwich", status=2)


@pytest.mark.parametrize("engine", ["two-state", "closed-form"])
def test_models_without_hexamers_refuse_a_mechanism(cli, engine):
    assert "mean-field" in cli("run", "--rule", "ShutOut", "--engine", engine, status=2)
