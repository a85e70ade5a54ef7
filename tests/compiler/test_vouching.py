"""Laws whose code cannot be followed: in the mean field, under @tabulated, and without it."""

import functools
import logging
import random

import numpy as np
import pandas as pd
import pytest
import rules
from conftest import ran
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from kaiabm import Constant, Hexamer, KaiModel, Monomer, RuleError, mean_field, reaction, tabulated
from kaiabm.usercode import bytecode

log = logging.getLogger(__name__)
CURVE = CubicSpline([0, 3, 6], [1, 1.3, 1.6])
FRAME = pd.DataFrame({"affinity": 1 + 0.1 * np.arange(7)})
CALLS = []
OTHER = KaiModel(hexamers=2)


def plain(self):
    return 1 + 0.1 * self.count("T")


def catching(self):
    try:
        return plain(self)
    except ValueError:
        return 1


ORDINARY = {
    "logs": lambda self: log.debug("evaluated %s", self) or plain(self),
    "prints what it has": lambda self: log.debug(f"{self} {self.params} {self.model}") or plain(self),
    "lists the parameters": lambda self: plain(self) * vars(self.params).get("concentration", 0),
    "checks types": lambda self: (
        1 + 0.1 * sum(isinstance(m, Monomer) and m.phosphoform == "T" for m in self.monomers)
    ),
    "catches": catching,
    "amax": lambda self: np.amax([1, plain(self)]),
    "spline": lambda self: float(CURVE(self.count("T"))),
    "brentq": lambda self: brentq(lambda x: x - plain(self), 0, 9),
    "pandas": lambda self: FRAME.loc[self.count("T"), "affinity"],
    "counts its calls": lambda self: CALLS.append(1) or plain(self),
}


def hiding(self):
    try:
        return self.model.hours
    except Exception:
        return 1


IMPURE = [
    (lambda self: self.rng.random(), "to draw random numbers"),
    (lambda self: 1 + (random.random() < 1e-9), "draws random numbers from random.random"),
    (lambda self: np.random.default_rng().random() < 0.5, "another answer"),
    (lambda self: self.model.hours, "the clock"),
    (hiding, "the clock"),
    (lambda self: OTHER.hours, "a model"),
    (lambda self: len(self.model.agents), "other agents"),
    (lambda self: getattr(self, "unique_id", 0), "unique_id"),
    (lambda self: CALLS.append(1) or len(CALLS), "remembers its calls"),
    (functools.cache(plain), "another answer"),
]


def rule(law, **members):
    return type("Mine", (Hexamer,), {"kaia_affinity": law, **members})


def vouched(law):
    return tabulated(rule(law))


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_python_keeps_the_mean_field(kind):
    found, expected = (mean_field(6, hexamer_class=rule(law)) for law in (ORDINARY[kind], plain))
    assert np.allclose(found, expected, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ORDINARY)
def test_a_vouched_law_gives_the_run_of_its_plain_twin(kind):
    found, expected = (
        ran(3, hexamer_class=cls, hexamers=200) for cls in (vouched(ORDINARY[kind]), rule(plain))
    )
    assert found.paths()["phosphorylate"] == ("table", "Mine.kaia_affinity is marked @tabulated")
    assert found.timeseries().equals(expected.timeseries())


@pytest.mark.parametrize("kind", ORDINARY)
def test_leaving_the_fast_path_is_announced_once_with_cause_cost_and_remedy(kind):
    with pytest.warns(
        match="Mine.kaia_affinity (reads|handles|changes).*times as slow.*mark it @tabulated"
    ) as said:
        model = ran(0.5, hexamer_class=rule(ORDINARY[kind]), hexamers=3)
        model.update(kaia=1)
        model.run(0.5)
    assert len(said) == 1


@pytest.mark.parametrize(("law", "cause"), IMPURE)
def test_a_law_that_is_not_pure_is_refused_with_the_cause(law, cause):
    with pytest.raises(RuleError, match=f"mean_field needs.*Mine.kaia_affinity .*{cause}"):
        mean_field(1, hexamer_class=rule(law))
    with pytest.raises(RuleError, match=f"Mine.kaia_affinity is marked @tabulated, but it .*{cause}"):
        KaiModel(hexamer_class=vouched(law))


def test_a_vouched_table_is_rebuilt_when_the_manual_says():
    frame = FRAME * 0

    class Mine(Hexamer):
        scale = Constant(1.0)

        @tabulated
        def kaia_affinity(self):
            return self.scale * frame.loc[0, "affinity"]

    def gained(model):
        before = model.timeseries()["phosphorylated"].iloc[-1]
        model.run(0.5)
        return model.timeseries()["phosphorylated"].iloc[-1] > before

    model = KaiModel(hexamer_class=Mine, hexamers=200, rng=1)
    assert not gained(model) and mean_field(1, hexamer_class=Mine)["U"].min() == 1
    frame.loc[0, "affinity"] = 1
    assert gained(model) and mean_field(1, hexamer_class=Mine)["U"].min() < 1
    model.update(scale=0)
    assert not gained(model)


def test_a_class_vouches_for_what_it_inherits_and_not_for_what_a_subclass_adds():
    class Base(Hexamer):
        @reaction
        def burn(self):
            log.debug("evaluated")
            yield 1, {}

    child = type("Child", (tabulated(type("Vouched", (Base,), {})),), {"kaia_affinity": catching})
    with pytest.warns(match="Child.kaia_affinity"):
        paths = KaiModel(hexamer_class=child, hexamers=3).paths()
    assert (paths["reactions"].path, paths["phosphorylate"].path) == ("table", "called")


def test_a_class_does_not_vouch_for_another_base():
    both = type("Both", (vouched(plain), rules.Refractory), {})
    assert KaiModel(hexamer_class=both, hexamers=3).paths()["bind"].path == "called"


def test_a_hexamers_own_attribute_is_noticed_however_it_is_read():
    hidden = np.vectorize(lambda hexamer: hexamer.mutant, otypes=[float])
    model = KaiModel(hexamer_class=tabulated(rule(lambda self: hidden(self), mutant=False)), hexamers=3)
    model.hexamer(1).mutant = True
    with pytest.raises(RuleError, match="mutant"):
        model.run(1)


def test_a_python_newer_than_the_reader_knows_gives_doubt(monkeypatch):
    monkeypatch.setattr(bytecode, "NEWEST_PYTHON", (3, 10))
    with pytest.warns(match="cannot be checked"):
        KaiModel(hexamer_class=rule(lambda self: 1), hexamers=3)
