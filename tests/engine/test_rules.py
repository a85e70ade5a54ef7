import functools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
import rules
from conftest import ran, rings

from kaiabm import Hexamer, KaiError, KaiModel, RuleError, compare_rules, mean_field

THRESHOLD = 3
SETTINGS = SimpleNamespace(at=3)
WEIGHTS = [0, 0, 0, 1, 1, 1, 1]
CALLS = []
RICH = {"hexamers": 150, "initial": {"U": 0.3, "T": 0.2, "D": 0.1, "S": 0.4}}


def with_rule(function, **members):
    return type("Rule", (Hexamer,), {"binding_probability": function, **members})


def called(function):
    """The same rule, made to read the clock so that it is not tabulated."""
    return with_rule(lambda self: function(self) if self.model.hours >= 0 else 0)


def helper(ring):
    return ring.count("S") >= THRESHOLD


@pytest.mark.parametrize(
    "function",
    [
        rules.FewThreonines.binding_probability,
        rules.AdjacentSerines.binding_probability,
        lambda self: self.monomers[0].serine and not self.monomers[1].threonine,
        lambda self: 1 / (1 + math.exp(self.params.bind_at - self.phosphates)),
        lambda self: np.clip(self.count("S") / 4, 0, 1),
        lambda self: WEIGHTS[self.count("S")] * helper(self.ring),
    ],
)
def test_a_ring_rule_is_tabulated_and_gives_the_run_that_calling_gives(function):
    fast, slow = (ran(12, hexamer_class=cls, **RICH) for cls in (with_rule(function), called(function)))
    assert (fast.paths()["bind"].path, slow.paths()["bind"].path) == ("table", "called")
    assert fast.timeseries()["kaic_free"].min() < 0.9
    assert fast.timeseries().equals(slow.timeseries()) and rings(fast) == rings(slow)


@pytest.mark.parametrize(
    "function",
    [
        lambda self: self.model.hours > 5,
        lambda self: self.model.kaia.free > 0.5,
        lambda self: self.count("D") == 6 and self.model.hours > 5,
        lambda self: self.rng.random() < 0.5,
        lambda self: random.random() < 0.5,
        lambda self: np.random.default_rng().random(),
        lambda self: self.unique_id % 2,
        lambda self: self.monomers[0].id % 2,
        lambda self: id(self) % 2,
        lambda self: getattr(self, "mine", 0),
        lambda self: self.model.hexamer(1).bound,
        lambda self: CALLS.append(1) or len(CALLS) > 9,
        functools.cache(lambda self: self.count("S") > 2),
    ],
)
def test_any_other_rule_is_called_while_the_rest_stays_compiled(function):
    paths = ran(1, hexamer_class=with_rule(function), **RICH).paths()
    assert [path for path, _ in paths.values()] == ["compiled", "compiled", "called", "table"]
    assert "Rule.binding_probability" in paths["bind"].why


@pytest.mark.parametrize(
    ("function", "change"),
    [
        (lambda self: helper(self.ring), lambda patch, model: patch.setitem(globals(), "THRESHOLD", 7)),
        (lambda self: self.count("S") >= SETTINGS.at, lambda patch, model: patch.setattr(SETTINGS, "at", 7)),
        (
            lambda self: self.count("S") >= self.at,
            lambda patch, model: patch.setattr(type(model.hexamer(1)), "at", 7),
        ),
        (lambda self: self.count("S") >= self.at, lambda patch, model: model.agents.set("at", 7)),
        (
            lambda self: self.count("S") >= self.table[0],
            lambda patch, model: model.hexamer(1).table.insert(0, 7),
        ),
        (lambda self: self.params.kaia > 1, lambda patch, model: model.update(kaia=0.5)),
    ],
)
def test_a_table_does_not_go_stale(function, change, monkeypatch):
    model = ran(1, hexamer_class=with_rule(function, at=3, table=[3]), release_rate=0, **RICH)
    bound = sum(h.bound for h in model.agents)
    assert bound > 0
    change(monkeypatch, model)
    for _ in range(6):
        model.step()
    assert sum(h.bound for h in model.agents) == bound


def test_a_table_follows_a_new_base_class():
    class Rule(with_rule(lambda self: False)):
        pass

    model = ran(1, hexamer_class=Rule, **RICH)
    assert not any(h.bound for h in model.agents)
    Rule.__bases__ = (with_rule(lambda self: True),)
    model.run(1)
    assert any(h.bound for h in model.agents)


def test_overridden_stages_run_agent_by_agent():
    class Counting(Hexamer):
        shuffles = 0

        def shuffle(self):
            self.shuffles += 1

    class Idle(Hexamer):
        def step(self):
            pass

    model = ran(1, hexamers=5, hexamer_class=Counting)
    assert model.agents.get("shuffles") == [10] * 5
    assert [path for path, _ in model.paths().values()] == ["compiled", "agents", "table", "table"]
    assert ran(2, hexamers=5, hexamer_class=Idle).timeseries()["U"].min() == 1


@pytest.mark.parametrize("engine", ["auto", "agents"])
@pytest.mark.parametrize(
    "answer", [lambda s: 1.5, lambda s: None, lambda s: math.nan, lambda s: "yes", lambda s: 1 / 0]
)
def test_a_bad_answer_names_the_class_and_the_ring(answer, engine):
    with pytest.raises(RuleError, match=r"Rule.binding_probability.* [UTDS]{6},"):
        ran(2, hexamers=20, hexamer_class=with_rule(answer), engine=engine)


def test_theory_refuses_rules_that_need_agents():
    for cls, reason in ((rules.Refractory, "hours_since_change"), (rules.NightExchange, "reads kaia")):
        with pytest.raises(KaiError, match=reason):
            mean_field(1, hexamer_class=cls)


def bindings(model):
    histories = (hexamer.history() for hexamer in model.agents)
    return [history[history["event"].isin(["bind", "release"])] for history in histories]


@pytest.mark.slow
def test_hill_is_graded_and_adjacent_serines_need_neighbours():
    found = {}
    for cls in (rules.Hill, rules.AdjacentSerines):
        changes = bindings(ran(40, hexamers=250, hexamer_class=cls, track="all"))
        found[cls] = [ring for rows in changes for ring in rows["ring"][rows["event"] == "bind"]]
    assert {2, 3} <= {ring.count("S") for ring in found[rules.Hill]}
    assert all("SS" in 2 * ring for ring in found[rules.AdjacentSerines])
    assert any("SS" not in ring for ring in found[rules.AdjacentSerines])  # the ring closes


def test_refractory_hexamers_rest():
    changes = bindings(ran(80, hexamers=150, hexamer_class=rules.Refractory, track="all"))
    rests = np.concatenate([rows["hours"].diff()[rows["event"] == "bind"].dropna() for rows in changes])
    assert len(rests) > 10 and rests.min() >= 12 - 1e-9


def test_night_exchange_waits_until_no_kaia_is_free():
    model = ran(30, hexamers=150, hexamer_class=rules.NightExchange, track=[1], sample_every=0.1)
    swaps = model.hexamer(1).history().query("event == 'swap'")["hours"]
    kaia_at_tick_start = model.timeseries()["kaia_free"].to_numpy()[np.rint(10 * swaps).astype(int) - 1]
    assert len(swaps) > 5 and not kaia_at_tick_start.any()


def test_phosphomimetics_never_change_and_stay_compiled():
    model = KaiModel(hexamers=300, hexamer_class=rules.Phosphomimetic, rng=1)
    mutants = [m for h in model.agents for m in h.monomers if m.locked]
    model.run(30)
    assert 25 < len(mutants) < 85 and {m.phosphoform for m in mutants} == {"S"}
    assert model.paths()["phosphorylate"].path == "compiled"


def test_kaib_leaves_early_while_kaia_stays():
    reporters = {"without_kaib": rules.without_kaib}
    series = ran(24, hexamers=200, hexamer_class=rules.EarlyKaiB, model_reporters=reporters).timeseries()
    assert series["without_kaib"].max() > 0.1
    assert np.allclose(series["kaib_free"], 1.51 - (1 - series["kaic_free"] - series["without_kaib"]))
    assert np.allclose(series["kaia_free"], (1.03 - 3.5 * (1 - series["kaic_free"])).clip(lower=0))


def test_rules_side_by_side():
    result = compare_rules([Hexamer, rules.FewThreonines], rng=1)
    assert result.table["rule"].tolist() == ["Hexamer", "FewThreonines"]
    assert result.table["period"][1] > result.table["period"][0] + 2
    assert len(result.plot().axes) == 2
