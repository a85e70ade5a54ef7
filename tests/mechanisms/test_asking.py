"""How laws are asked: their paths, their faults, and names that programs already use."""

import math

import pytest
from conftest import ran

from kaiabm import Constant, Hexamer, KaiError, KaiModel, RuleError, Variable, mean_field

SMALL = {"hexamers": 12, "initial": {"S": 0.5, "D": 0.2}}
WAYS = {
    "kernel": lambda cls: ran(3, hexamer_class=cls, **SMALL),
    "agents": lambda cls: ran(3, hexamer_class=cls, engine="agents", **SMALL),
    "mean field": lambda cls: mean_field(3, hexamer_class=cls),
}


def rule(**members):
    return type("Mine", (Hexamer,), members)


def paths(model):
    return {stage: path for stage, (path, _) in model.paths().items()}


def changing(self):
    self.bound = not self.bound
    return 1


FAULTS = [
    ("site_rate", lambda self, monomer, site: math.nan, "nan"),
    ("site_rate", lambda self, monomer, site: -0.1, "-0.1"),
    ("site_rate", lambda self, monomer, site: None, "None"),
    ("site_rate", lambda self, monomer, site: setattr(monomer, "serine", not monomer.serine) or 0, "change"),
    ("kaia_affinity", lambda self: math.inf, "inf"),
    ("kaia_affinity", lambda self: self.stimulated, "stimulated"),
    ("kaia_affinity", changing, "change"),
    ("kaia_held", lambda self: "3", "'3'"),
    ("kaia_held", lambda self: 1 / 0, "ZeroDivisionError"),
    ("exchange_probability", lambda self: 1.5, "1.5"),
    ("transitions", lambda self: {"shap": {"closed": 1}}, "'shap'"),
    ("transitions", lambda self: {"shape": {"shut": 1}}, "'shut'"),
    ("transitions", lambda self: {"shape": {"closed": -1}}, "-1"),
    ("transitions", lambda self: {"shape": "closed"}, "rate per hour"),
    ("transitions", lambda self: setattr(self, "shape", "closed") or {}, "change"),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("law", "method", "problem"), FAULTS)
def test_a_faulty_law_is_named_with_its_class_and_the_state(way, law, method, problem):
    with pytest.raises(RuleError, match=rf"Mine\.{law}") as caught:
        WAYS[way](rule(shape=Variable("open", "closed"), **{law: method}))
    message = str(caught.value)
    if not (way == "mean field" and problem == "change"):  # which is refused before any state is asked about
        assert problem in message and "ring" in message and "shape 'open'" in message


def test_a_stimulated_rate_may_be_negative_and_the_average_is_cut():
    cls = rule(site_rate=lambda self, monomer, site: -1 if self.stimulated else 0.1)
    assert all(way(cls) is not None for way in WAYS.values())
    assert mean_field(3, hexamer_class=cls)["U"].min() == 1
    assert ran(3, hexamer_class=cls).timeseries()["U"].min() == 1


def test_only_a_law_may_read_stimulated():
    with pytest.raises(KaiError, match="only by a law"):
        ran(1, hexamer_class=rule(bind=lambda self: self.stimulated), **SMALL)


def test_fast_laws_get_the_warning_about_dt():
    fast = rule(shape=Variable(0, 1), transitions=lambda self: {"shape": {1 - self.shape: 50}})
    for cls in (fast, rule(site_rate=lambda self, monomer, site: 30)):
        for engine in ("auto", "agents"):
            with pytest.warns(match="dt = 0.1 h is coarse"):
                ran(0.5, hexamer_class=cls, engine=engine, **SMALL)


def test_a_law_that_reads_the_clock_is_called_for_its_stage_alone():
    class Timed(Hexamer):
        def site_rate(self, monomer, site):
            return super().site_rate(monomer, site) * (self.model.hours < 2)

    model = ran(4, hexamer_class=Timed, hexamers=200)
    assert paths(model) == {
        "phosphorylate": "called",
        "shuffle": "compiled",
        "bind": "table",
        "release": "table",
    }
    unphosphorylated = model.timeseries().set_index("hours")["U"]
    assert unphosphorylated[1.5] > unphosphorylated[2] == unphosphorylated[4]
    with pytest.raises(RuleError, match=r"Timed\.site_rate reads hours"):
        mean_field(4, hexamer_class=Timed)


def test_a_law_that_reads_a_hexamers_own_attribute_is_called():
    class Mutants(Hexamer):
        def __init__(self, model):
            super().__init__(model)
            self.dead = self.unique_id % 2 == 0

        def kaia_affinity(self):
            return not self.dead

    model = ran(6, hexamer_class=Mutants, hexamers=20, exchange_rate=0)
    assert paths(model)["phosphorylate"] == "called"
    assert [h.phosphates == 0 for h in model.agents] == [h.dead for h in model.agents]


def test_a_ring_with_two_variables_of_seven_values_is_compiled():
    class Counting(Hexamer):
        a, b = Variable(*range(7)), Variable(*range(7), reset_on="bind")

        def transitions(self):
            return {"a": {(self.a + 1) % 7: 0.1 * self.count("T")}, "b": {min(self.b + 1, 6): 0.1 * self.a}}

    model = ran(12, hexamer_class=Counting, hexamers=200)
    assert paths(model)["transitions"] == "table" and model.timeseries()["b_0"].iloc[-1] < 0.9


def test_a_law_with_too_many_states_is_called():
    class Vast(Hexamer):
        a, b = Variable(*range(64)), Variable(*range(64))

        def exchange_probability(self):
            return self.ring[0] == "U" or self.a > self.b

    path, why = KaiModel(hexamer_class=Vast, hexamers=5).paths()["shuffle"]
    assert path == "called" and "limit" in why


def test_a_setting_that_a_law_ignores_is_reported():
    cls = rule(site_rate=lambda self, monomer, site: 0.1, speed=Constant(1))
    for act in (KaiModel, lambda **values: mean_field(1, **values)):
        with pytest.warns(match="atp_fraction has no effect"):
            act(hexamer_class=cls, atp_fraction=0.5)


@pytest.mark.parametrize("name", ["stimulated", "neighbours", "transitions", "kaia_held", "site_rate"])
@pytest.mark.parametrize("engine", ["auto", "agents"])
def test_a_program_may_use_a_laws_name_for_its_own_attribute(name, engine):
    class Own(Hexamer):
        def __init__(self, model):
            super().__init__(model)
            setattr(self, name, [])

    class Empty(Hexamer):
        def __init__(self, model):
            super().__init__(model)

    own, empty = (ran(3, hexamer_class=cls, engine=engine, **SMALL) for cls in (Own, Empty))
    assert own.timeseries().equals(empty.timeseries()) and getattr(own.hexamer(1), name) == []
