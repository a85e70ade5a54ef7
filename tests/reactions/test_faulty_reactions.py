"""A faulty reaction gets an error that names the class, the method and the state, from every tool."""

import math

import pytest
from conftest import ran

from kaiabm import Constant, Hexamer, KaiError, KaiModel, RuleError, Variable, mean_field, reaction

pytestmark = pytest.mark.filterwarnings("ignore:.*for each hexamer")
WAYS = {
    "kernel": lambda cls: ran(0.5, hexamer_class=cls, hexamers=3),
    "agents": lambda cls: ran(0.5, hexamer_class=cls, hexamers=3, engine="agents"),
    "mean field": lambda cls: mean_field(1, hexamer_class=cls),
}


def rule(**members):
    declared = {
        "shape": Variable("open", "closed"),
        "tag": Variable(0, 1, per="monomer", holds="kaib"),
        "dimers": Variable(0, 1, holds="kaia"),
    }
    return type("Mine", (Hexamer,), declared | members)


def yielding(*event):
    def method(self):
        yield event

    return method


def returning_late(self):
    yield 1, {}
    return 1, {}


def setting(self):
    self.shape = "closed"
    yield 1, {}


def binding(self):
    self.bound = True
    yield 1, {}


def editing(self, monomer):
    monomer.tag = 1
    yield 1, {}


FAULTS = [
    (yielding(1, {"shap": "closed"}), "did you mean 'shape'"),
    (yielding(1, {"shape": "shut"}), "no value 'shut'"),
    (yielding(1, {"phosphoform": "P"}), "unknown phosphoform 'P'"),
    (yielding(1, {"bound": "yes"}), "True or False"),
    (yielding(-1, {}), "rate -1"),
    (yielding(math.nan, {}), "rate nan"),
    (yielding(math.inf, {}), "rate inf"),
    (yielding("1", {}), "rate '1'"),
    (yielding({}, 1), "a rate and a dict"),
    (yielding(1, {"tag": 1, "dimers": 1}), "only one pool"),
    (lambda self: (1, {}), "must yield"),
    (lambda self: None, "must yield"),
    (returning_late, "must yield"),
    (lambda self: ((1 / 0, {}) for _ in "a"), "ZeroDivisionError"),
    (lambda self: ((self.tag, {}) for _ in "a"), "monomer.tag"),
    (lambda self: ((self.count(shape="open"), {}) for _ in "a"), "self.shape"),
    (setting, "changes shape"),
    (binding, "must only yield"),
    (editing, "changes tag"),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("method", "problem"), FAULTS, ids=[problem for _, problem in FAULTS])
def test_the_error_names_the_class_the_method_and_the_state(way, method, problem):
    with pytest.raises(
        RuleError, match=r"Mine\.go, evaluated for the ring \w{6}, free, shape 'open'"
    ) as caught:
        WAYS[way](rule(go=reaction(method)))
    assert problem in str(caught.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rule(go=reaction(lambda self, a, b: None)), r"takes \(self\) or \(self, monomer\)"),
        (lambda: rule(bind=reaction(yielding(1, {}))), "every hexamer already has"),
        (lambda: rule(change=reaction(yielding(1, {}))), "built-in event"),
        (lambda: rule(go=reaction(staticmethod(print))), "directly above a method"),
        (lambda: rule(x=Variable(0, 1, holds="cika")), "holds 'cika', which is no pool"),
        (lambda: rule(x=Variable(0, 1, holds="kaic"), kaic=Constant(1)), "column kaic_free"),
        (lambda: rule(x=Variable(0, 0.5, holds="kaia")), "whole numbers"),
        (lambda: rule(x=Variable(1, 0, holds="kaia", reset_on="bind")), "lowest value first"),
        (lambda: rule(x=Variable(0, 1, per="ring")), "unknown per 'ring'"),
        (lambda: rule(serine=Variable(0, 1, per="monomer")), "name that is in use"),
        (lambda: rule(x=Variable(*range(33), per="monomer")), "66 combinations of values per monomer"),
        (lambda: rule(transitions=lambda self: {"dimers": {1: 1}}), "takes kaia; use a @reaction"),
        (lambda: rule(transitions=lambda self: {"tag": {1: 1}}), "each monomer has; use a @reaction"),
    ],
)
def test_a_faulty_declaration_is_refused_when_the_model_is_made(make, message):
    with pytest.raises(KaiError, match=message):
        KaiModel(hexamer_class=make(), hexamers=3)


def test_a_reaction_that_reads_a_pool_is_warned_of():
    with pytest.warns(match="reads a pool.*holds="):
        KaiModel(hexamer_class=rule(go=reaction(lambda self: ((self.model.kaia.free, {}) for _ in "a"))))


def test_a_reporter_keeps_a_name_that_a_numeric_variable_would_take():
    series = ran(
        1, hexamer_class=rule(), hexamers=3, model_reporters={"dimers_mean": lambda _: 7}
    ).timeseries()
    assert set(series["dimers_mean"]) == {7} and set(series["tag_mean"]) == {0}


def test_two_ways_to_bind_scarce_kaib_are_warned_of():
    with pytest.warns(match="Bind in one way only"):
        KaiModel(hexamer_class=rule(go=reaction(yielding(1, {"bound": True}))), kaib=0.5)


def test_values_that_python_calls_equal_keep_their_own_columns():
    for values in ((0, 1), (False, True), (0.0, 1.0)):
        for way in WAYS.values():
            result = way(rule(lit=Variable(*values)))
            assert f"lit_{values[1]}" in (result.timeseries() if isinstance(result, KaiModel) else result)
