"""Mechanisms against reference values, and engine against engine. Tolerances are 4.5 standard errors."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE, ran
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from kaiabm import Constant, Hexamer, KaiModel, mean_field, mechanisms, rhythm
from runs.verification.random_mechanisms import (
    LAWS,
    MIXED_START,
    amounts,
    random_mechanism,
    shares,
)

Z = 4.5
pytestmark = pytest.mark.filterwarnings("ignore:dt = ", "ignore:bind_at has no effect")


class Start(Hexamer):
    """A mechanism that replaces four laws, with its rates in tables."""

    kaia_per_complex, kaia_half_saturation = Constant(6.0), Constant(6.89)
    bind_rate, release_rate, exchange_rate = Constant(0.439), Constant(1.95), Constant(1.84)
    threonine = {"U": (0, 0.717), "S": (0, 1.29), "T": (0.749, 0.376), "D": (0.265, 0)}
    serine = {"U": (0, 0.193), "T": (0, 0.032), "S": (0.103, 0), "D": (0, 0)}

    def site_rate(self, monomer, site):
        rate = getattr(self, site)[monomer.phosphoform][self.stimulated]
        if self.bound and site == "threonine":
            return rate * {"T": 2.01, "D": 0.536}.get(monomer.phosphoform, 1)
        return rate

    def kaia_affinity(self):
        atp = self.params.atp_fraction
        t, d, s = map(self.count, "TDS")
        return exp(2.55 * t - 0.329 * d - 1.36 * s) * atp / (atp + 0.419 * (1 - atp))

    def reluctance(self):
        return exp(1.53 + 5.05 * self.count("T") - 3.25 * self.count("D") - 0.539 * self.count("S"))

    def binding_probability(self):
        return 1 / (1 + self.reluctance())

    def release_probability(self):
        return 1 / (1 + exp(0.951) / self.reluctance())


NAMES = ["Rust2007", "ShutOut", "Cooperative", "SlowSwitch", "Sealed", "Warm", "Start"]


def named(name):
    return Start if name == "Start" else getattr(mechanisms, name)


def gaps(found, expected, *sizes):
    """In standard errors of independent hexamers, which bound those of their monomers."""
    share = ((found + expected) / 2).clip(0.02, 0.98)
    return (
        ((found - expected).abs() / np.sqrt(share * (1 - share) * sum(1 / size for size in sizes)))
        .max()
        .max()
    )


@pytest.mark.parametrize("name", ["WithCikA", "Growing", "Phong2013"])
def test_the_mean_field_of_reactions_follows_the_reference(name):
    table = pd.read_csv(REFERENCE / "reactions.csv").query("mechanism == @name")
    expected = table.drop(columns="mechanism").dropna(axis=1).set_index("hours")
    solved = mean_field(expected.index[-1], hexamer_class=named(name)).set_index("hours")
    assert (solved.loc[expected.index, expected.columns] - expected).abs().max().max() < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_mean_field_and_the_kernel_follow_the_reference(name):
    table = pd.read_csv(REFERENCE / "mechanisms.csv").query("mechanism == @name")
    expected = table.drop(columns="mechanism").dropna(axis=1).set_index("hours")
    solved = mean_field(expected.index[-1], hexamer_class=named(name)).set_index("hours")
    assert (solved.loc[expected.index, expected.columns] - expected).abs().max().max() < 2e-4
    values = {"hexamer_class": named(name), "hexamers": 5000, "dt": 0.025, "sample_every": 2}
    assert {path for path, _ in KaiModel(**values).paths().values()} <= {"compiled", "table"}
    # A rhythm's phase drifts, so the error is taken from replicates. Its floor is one hexamer.
    runs = pd.concat(shares(ran(24, seed, **values).timeseries()) for seed in range(20)).groupby(level=0)
    errors = (runs.mean() - shares(expected).loc[:24].reset_index(drop=True)) / np.hypot(runs.sem(), 1 / 5000)
    assert errors.abs().max(skipna=False).max(skipna=False) < stats.t.isf(stats.norm.sf(Z), 19)


@pytest.mark.parametrize("name", NAMES)
def test_the_default_tick_draws_no_warning(name, recwarn):
    ran(48, hexamer_class=named(name))
    assert [str(warning.message) for warning in recwarn] == []


def test_rust2007_has_its_published_period():
    assert rhythm(mean_field(480, hexamer_class=mechanisms.Rust2007)).period == pytest.approx(20.7, abs=0.1)


mechanism = given(
    st.integers(0, 10**6), st.sets(st.sampled_from(LAWS), min_size=1).map(sorted), st.booleans()
)


@pytest.mark.slow
@settings(max_examples=8)
@mechanism
@example(1, LAWS, False)
def test_the_kernel_follows_the_mean_field_for_any_mechanism(seed, laws, ordered):
    cls = random_mechanism(seed, laws, ordered=ordered and "transitions" not in laws)
    values = {"hexamer_class": cls, "initial": MIXED_START, "sample_every": 1}
    model = ran(3, hexamers=30_000, dt=0.01, **values)
    assert {path for path, _ in model.paths().values()} <= {"compiled", "table"}
    found = shares(model.timeseries())
    assert gaps(found, shares(mean_field(3, **values)), 30_000) < Z
    assert gaps(found, shares(mean_field(3, bind_rate=0.3, atp_fraction=0.5, kaia=0.5, **values)), 30_000) > Z


@pytest.mark.slow
@settings(max_examples=2)
@mechanism
@example(2, LAWS, False)
def test_the_agents_follow_the_kernel_for_any_mechanism(seed, laws, ordered):
    cls = random_mechanism(seed, laws, ordered=ordered and "transitions" not in laws)
    values = {"hexamer_class": cls, "initial": MIXED_START, "dt": 0.5, "sample_every": 1}
    agents = shares(ran(2, hexamers=600, engine="agents", **values).timeseries())
    assert gaps(agents, shares(ran(2, hexamers=30_000, **values).timeseries()), 600, 30_000) < Z
    wrong = ran(2, hexamers=30_000, bind_rate=5, bind_at=1, release_rate=0, **values)
    assert gaps(agents, shares(wrong.timeseries()), 600, 30_000) > Z


def gaps_in_amounts(found, expected, *sizes):
    """In standard errors, taking the variance per hexamer to be the mean, as for a count, plus 2."""
    return ((found - expected).abs() / np.sqrt((expected + 2) * sum(1 / size for size in sizes))).max().max()


def reacting(seed, reactions):
    """Settings for a random mechanism with these groups of reactions. Odd seeds have too little KaiB."""
    laws = [
        "site_rate",
        "kaia_affinity",
        "exchange_probability",
        "binding_probability",
        "release_probability",
    ]
    initial = MIXED_START | ({"load": {0: 0.9, 2: 0.1}} if "pool" in reactions else {})
    values = {"initial": initial, "sample_every": 1, "concentration": 1.5, "kaib": 0.3 if seed % 2 else 2}
    if seed % 2 and "complexes" in reactions:
        values["bind_rate"] = 0  # in a simulation, the reaction would get the last KaiB before this stage
    return values | {"hexamer_class": random_mechanism(seed, laws, reactions=reactions)}


REACTING = [(0, ["pool"]), (1, ["pool", "complexes"]), (2, ["monomers"]), (3, ["monomers", "complexes"])]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "reactions"), REACTING)
def test_the_kernel_follows_the_mean_field_for_any_reactions(seed, reactions):
    values = reacting(seed, reactions)
    model = ran(2, hexamers=30_000, dt=0.01, **values)
    assert {path for path, _ in model.paths().values()} <= {"compiled", "table"}
    found, expected = model.timeseries(), mean_field(2, **values)
    assert list(found) == list(expected)
    assert gaps(shares(found), shares(expected), 30_000) < Z
    assert gaps_in_amounts(amounts(found), amounts(expected), 30_000) < Z
    assert gaps(shares(found), shares(mean_field(2, **values | {"concentration": 0.2})), 30_000) > Z


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "reactions"), REACTING[1:3])
def test_the_agents_follow_the_kernel_for_any_reactions(seed, reactions):
    values = reacting(seed, reactions) | {"dt": 0.5}
    agents = ran(2, hexamers=600, engine="agents", **values).timeseries()
    kernel = ran(2, hexamers=30_000, **values).timeseries()
    assert gaps(shares(agents), shares(kernel), 600, 30_000) < Z
    assert gaps_in_amounts(amounts(agents), amounts(kernel), 600, 30_000) < Z
    wrong = ran(2, hexamers=30_000, **values | {"concentration": 0.02}).timeseries()
    assert gaps(shares(agents), shares(wrong), 600, 30_000) > Z
