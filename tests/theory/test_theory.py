import math

import numpy as np
import pandas as pd
import pytest
import rules
from conftest import REFERENCE, ran
from scipy import stats

from kaiabm import KaiError, mean_field, partial_reaction, rhythm, two_state
from kaiabm.experiments.file import parse_setting


def test_closed_forms_are_the_papers_equations():
    series = partial_reaction(40, rates="byrne2014-fit", kaia=1, events=[{"at": 20, "set": {"kaia": 0}}])
    t = series["hours"]
    for site, on, off, alone in (("serine", 0.12, 0.076, 0.1), ("threonine", 0.444, 0.155, 0.5)):
        rise = on / (on + off) * (1 - np.exp(-(on + off) * t.clip(upper=20)))
        assert np.allclose(series[site], rise * np.exp(-alone * (t - 20).clip(lower=0)))
    assert np.allclose(series["D"], series["serine"] * series["threonine"])


def test_mean_field_without_kaib_is_the_closed_form():
    values = {
        "rates": "rust2007",
        "kaib": 0,
        "initial": {"D": 0.5},
        "events": [{"at": 3.3, "set": {"kaia": 0}}],
    }
    assert np.allclose(mean_field(10, **values), partial_reaction(10, **values), atol=1e-6)


@pytest.mark.slow
def test_mean_field_matches_the_reference():
    course = pd.read_csv(REFERENCE / "default_time_course.csv")
    found = mean_field(120).eval("bound = 1 - kaic_free")
    assert (found[course.columns] - course).abs().max().max() < 1e-3
    for row in pd.read_csv(REFERENCE / "rhythms.csv").itertuples():
        series = mean_field(800, **dict(parse_setting(part) for part in row.changed.split() if "=" in part))
        late = series["phosphorylated"][series["hours"] >= 400]
        assert rhythm(series, after=400).period == pytest.approx(row.period, abs=0.1, nan_ok=True), (
            row.changed
        )
        assert (late.min(), late.max()) == pytest.approx((row.trough, row.peak), abs=0.015), row.changed


def test_the_default_rhythm():
    found = rhythm(mean_field(400))
    assert (found.period, found.trough, found.peak) == pytest.approx((25.56, 0.141, 0.698), abs=0.01)
    assert [found.phases[name] for name in ("T", "D", "S", "bound")] == pytest.approx(
        [-4, 0.4, 5.7, 9], abs=0.3
    )


@pytest.mark.parametrize(
    ("half", "per_complex", "period"), [(0.1, 4.2, 23.8), (0.13, 4.1, 20.2), (0.2, 4.2, math.nan)]
)
def test_two_state(half, per_complex, period):
    found = rhythm(two_state(600, kaia_half_saturation=half, kaia_per_complex=per_complex), after=300)
    assert found.period == pytest.approx(period, abs=0.06, nan_ok=True)


@pytest.mark.slow
def test_a_rule_on_ring_order_is_solved_over_rings():
    values = {"hexamer_class": rules.AdjacentSerines, "exchange_rate": 0}
    gaps = mean_field(24, **values) - ran(24, hexamers=100_000, **values).timeseries()
    assert gaps[[*"UTDS", "kaic_free"]].abs().max().max() < 0.02


def test_phosphates_are_the_sum_of_two_binomials_without_kaib():
    sites = partial_reaction(5).iloc[-1]
    expected = np.convolve(*(stats.binom.pmf(range(7), 6, sites[name]) for name in ("serine", "threonine")))
    assert np.allclose(mean_field(5, kaib=0, distribution="phosphates").loc[5], expected, atol=1e-6)


def test_meaningless_parameters_are_refused():
    with pytest.raises(KaiError, match="bind_at"):
        two_state(1, bind_at=2)
    with pytest.raises(KaiError, match="without KaiB"):
        partial_reaction(1, kaib=1)


def test_two_state_says_when_it_cannot_start_from_the_fractions_given():
    with pytest.warns(UserWarning, match="D starts at 0.25, not 0.5"):
        two_state(1, initial={"D": 0.5})


def test_settings_that_a_mean_field_has_no_use_for_are_named(cli):
    printed = cli("run", "--engine", "mean-field", "--hours", 2, "--seed", 1, "--set", "hexamers=50")
    assert "only --engine auto uses seed and hexamers" in printed
