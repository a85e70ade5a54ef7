"""Agent methods and kernels against exact theory and each other. Tolerances are 4.5 standard errors."""

import math

import numpy as np
import pandas as pd
import pytest
from conftest import REFERENCE, ran
from scipy import stats

from kaiabm import Hexamer, KaiModel, mean_field, partial_reaction, rhythm

Z = 4.5
FROZEN = dict.fromkeys(["serine_on", "serine_off", "threonine_on", "threonine_off"], (0, 0))
engines = pytest.mark.parametrize(("engine", "hexamers"), [("auto", 20_000), ("agents", 1500)])


def agrees(share, expected, count):
    return np.all(np.abs(share - expected) <= Z * np.sqrt(expected * (1 - expected) / count) + 1e-12)


@pytest.mark.slow
@engines
@pytest.mark.parametrize("rates", ["byrne2014", "rust2007"])
def test_phosphorylation_follows_the_closed_form(engine, hexamers, rates):
    values = {"rates": rates, "kaib": 0, "exchange_rate": 0, "atp_fraction": 0.8, "concentration": 0.5}
    found = ran(3, engine=engine, hexamers=hexamers, **values).timeseries()[list("UTDS")]
    assert agrees(found, partial_reaction(3, **values)[list("UTDS")], 6 * hexamers)
    wrong = partial_reaction(3, **values | {"atp_fraction": 0.7})[list("UTDS")]
    assert not agrees(found, wrong, 6 * hexamers)


@pytest.mark.slow
@engines
def test_monomers_leave_at_the_exchange_rate(engine, hexamers):
    model = ran(1, engine=engine, hexamers=hexamers, rates=FROZEN, exchange_rate=0.7)
    home = np.mean([(m.id - 1) // 6 + 1 == h.unique_id for h in model.agents for m in h.monomers])
    assert agrees(home, math.exp(-0.7), 3 * hexamers)  # they leave in pairs
    assert not agrees(home, math.exp(-0.85), 3 * hexamers)


@engines
def test_binding_and_release_have_their_rates(engine, hexamers):
    class Graded(Hexamer):
        def binding_probability(self):
            return 0.6

        def release_probability(self):
            return 0.3

    values = {"rates": FROZEN, "exchange_rate": 0, "concentration": 0.2, "release_rate": 0}
    model = ran(2, engine=engine, hexamers=hexamers, hexamer_class=Graded, **values)
    free = math.exp(-2 * 0.6 * 0.5 * 1.1 * 0.2 / 0.3)
    assert agrees(model.timeseries()["kaic_free"].iloc[-1], free, hexamers)
    model.update(bind_rate=0, release_rate=2)
    model.run(2)
    assert agrees(1 - model.timeseries()["kaic_free"].iloc[-1], (1 - free) * math.exp(-1.2), hexamers)


@pytest.mark.parametrize("engine", ["auto", "agents"])
def test_kaib_runs_out_exactly_and_favours_no_hexamer(engine):
    model = ran(
        8, engine=engine, hexamers=400, kaib=0.29, bind_at=0, bind_rate=4, release_rate=0, exchange_rate=0
    )
    bound = [h.unique_id for h in model.agents if h.bound]
    assert len(bound) == 116 and model.kaib.free == 0
    assert abs(np.mean(bound) - 200.5) < Z * 400 / math.sqrt(12 * 116)


@pytest.mark.parametrize("engine", ["auto", "agents"])
def test_a_lone_hexamer_has_binomial_sites(engine):
    rates = FROZEN | {"serine_on": (0.6, 0), "serine_off": (1.4, 0)}
    series = ran(1500, engine=engine, hexamers=1, rates=rates, kaib=0, dt=0.25, sample_every=3).timeseries()
    counts = np.bincount(np.rint(6 * series["serine"][1:]).astype(int).clip(0, 4))
    expected = [*stats.binom.pmf(range(4), 6, 0.3), stats.binom.sf(3, 6, 0.3)]
    assert stats.chisquare(counts, 500 * np.array(expected)).pvalue > 1e-4


@pytest.mark.slow
def test_all_stages_together_agree_between_engines():
    values = {"hexamers": 120, "initial": {"U": 0.2, "T": 0.2, "D": 0.3, "S": 0.3}}

    def ends(engine, count, **more):
        runs = (ran(6, seed, engine=engine, **values, **more).timeseries().iloc[-1] for seed in range(count))
        return pd.DataFrame(runs)[["U", "T", "D", "S", "kaic_free"]]

    agents = ends("agents", 16)
    assert stats.ttest_ind(agents, ends("auto", 150)).pvalue.min() > 1e-4
    assert stats.ttest_ind(agents, ends("auto", 150, bind_rate=0.3)).pvalue.min() < 1e-4


@pytest.mark.slow
def test_a_large_run_follows_the_reference():
    expected = pd.read_csv(REFERENCE / "default_time_course.csv")[:97]
    found = ran(240, hexamers=100_000).timeseries().eval("bound = 1 - kaic_free")
    assert (found[:97] - expected)[[*"UTDS", "bound"]].abs().max().max() < 0.02
    assert rhythm(found).period == pytest.approx(25.56, rel=0.01)


def test_a_large_run_follows_the_mean_field_through_a_protocol():
    events = [{"at": 20, "set": {"kaib": 0.2}}, {"at": 26, "set": {"atp_fraction": 0.3}}]
    model = KaiModel(hexamers=100_000, rng=1, events=events)
    model.run(32)
    gaps = (model.timeseries() - mean_field(32, events=events))[[*"UTDS", "kaic_free"]]
    assert gaps.abs().max().max() < 0.02
