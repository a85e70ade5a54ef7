"""Standard errors, the covariance and draws; and fits whose error bars would mislead."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tubes import Paced, gel, tube

from kaiabm import Constant, Hexamer, KaiError, compare, fit, sweep
from kaiabm.fitting.least_squares import jacobian, refined_jacobian

QUICK = {"kaib": 0, "workers": 1, "starts": 1}
RATES = ["threonine_on.kaia", "threonine_off.basal"]


@pytest.fixture(scope="module")
def rates():
    return fit(gel(), RATES, **QUICK)


def test_the_slope_along_a_valley_is_not_lost_in_a_solvers_noise():
    exact = np.array([[30.0, 30.0], [0.2, -0.2], [0, 0]])

    def residuals(points):
        return [exact @ point + 5e-4 * np.sin(point @ [[7e3, 5e3, 3e3], [2e3, 9e3, 4e3]]) for point in points]

    point, bounds = np.zeros(2), (np.full(2, -9), np.full(2, 9))
    rough = jacobian(residuals, point, np.zeros(3), bounds, np.full(2, 1e-3))
    refined = refined_jacobian(residuals, point, refined_jacobian(residuals, point, rough, bounds), bounds)
    true, before, after = (np.linalg.svd(one)[1][-1] for one in (exact, rough, refined))
    assert before > 1.2 * true and after == pytest.approx(true, rel=0.05)


def test_draws_have_the_covariance(rates):
    covariance, draws = rates.covariance, rates.draws(4000, rng=1)
    assert list(covariance) == list(covariance.index) == list(draws) == RATES
    assert np.sqrt(np.diag(covariance)) == pytest.approx(rates.estimates["uncertainty"].to_numpy())
    assert draws.cov().to_numpy() == pytest.approx(covariance.to_numpy(), rel=0.1)  # 4 standard errors
    assert draws.corr().iloc[0, 1] > 0.8
    assert draws.mean().to_numpy() == pytest.approx(rates.estimates["value"].to_numpy(), rel=0.01)
    assert rates.draws(3, rng=2).equals(rates.draws(3, rng=2)) and not rates.draws(3).equals(
        rates.draws(3, 2)
    )
    with pytest.raises(KaiError, match="n must"):
        rates.draws(0)


@pytest.mark.slow
def test_a_sweep_takes_the_draws(rates):
    draws = rates.draws(4)
    runs = sweep(draws, 16, engine="mean-field", keep_series=True, workers=1, **rates.parameters)
    ends = [series["T"].iloc[-1] for series in runs["series"]]
    assert len(set(ends)) == 4 and ends == pytest.approx([gel()["T"].iloc[-1]] * 4, abs=0.05)


@pytest.mark.slow
def test_draws_stay_within_bounds():
    class Capped(Paced):
        pace = Constant(1.0, low=0.5, high=1.2)

    found = fit(gel(Paced, pace=1.25), ["pace", "kaia"], hexamer_class=Capped, **QUICK)
    pace = found.draws(500)["pace"]
    assert found.estimates["at_limit"][0] and pace.max() < 1.2 and pace.nunique() == 500


@pytest.mark.slow
def test_draws_keep_the_period_that_the_data_fix():
    table = tube("x", hours=72)
    table["phosphorylated"] += 0.02 * np.random.default_rng(1).standard_normal(len(table))
    found = fit(
        table, ["pace", "bind_rate", "kaia_per_complex"], hexamer_class=Paced, after=0, starts=1, workers=1
    )
    draws = found.draws(8)

    def scatter(rows):
        results = (compare(table, hexamer_class=Paced, **row) for row in rows.to_dict("records"))
        return np.std([one.table["model_period"][0] for one in results])

    assert scatter(draws) < scatter(draws.assign(pace=draws["pace"].to_numpy()[::-1])) / 2
    assert len(found.plot().axes[0].collections) == 1


@pytest.mark.slow
def test_draws_warn_of_what_the_data_cannot_tell():
    found = fit(gel(), [*RATES, "bind_rate"], **QUICK)
    assert found.covariance.loc["bind_rate", "bind_rate"] == np.inf
    with pytest.warns(UserWarning, match="cannot tell bind_rate"):
        assert (found.draws(50).std() > 1e-9).tolist() == [True, True, False]


@pytest.mark.slow
def test_draws_that_miss_the_data_are_warned_of_and_not_drawn(rates):
    spread = rates._uncertainty
    poor = replace(rates, _uncertainty=replace(spread, jacobian=spread.jacobian / 2))
    with pytest.warns(UserWarning, match="describes this fit poorly"):
        poor.draws(5)
    assert not poor.plot().axes[0].collections and len(rates.plot().axes[0].collections) == 3


@pytest.mark.slow
@pytest.mark.parametrize("start", [2, 1.5])
def test_a_threshold_is_not_determined(start):
    class Step(Hexamer):
        need = Constant(2, low=0, high=6)

        def site_rate(self, monomer, site):
            return (2 if self.count("T") >= self.need else 1) * super().site_rate(monomer, site)

    found = fit(gel(Step, need=1.2), hexamer_class=Step, need=start, **QUICK)
    assert found.estimates["uncertainty"][0] == np.inf and ("threshold" in repr(found)) == (start == 2)


@pytest.mark.slow
def test_a_fit_that_stops_at_refused_values_says_so():
    class Clipped(Hexamer):
        brake = Constant(0.05, low=0, high=1)

        def site_rate(self, monomer, site):
            return max(0, 1 - self.brake * self.count("S")) * super().site_rate(monomer, site)

    class Unclipped(Hexamer):  # negative for six S, once brake passes 1/6
        brake = Constant(0.05, low=0, high=1)

        def site_rate(self, monomer, site):
            return (1 - self.brake * self.count("S")) * super().site_rate(monomer, site)

    data = gel(Clipped, brake=0.22, kaia=0, initial={"T": 0.3, "D": 0.4, "S": 0.1})
    found = fit(data, hexamer_class=Unclipped, kaia=0, **QUICK)
    assert found.estimates["at_limit"].all() and "refuses, at brake = 0.1667" in repr(found)
    assert found.draws(100)["brake"].max() <= 1 / 6


@pytest.mark.slow
def test_weights_change_the_error_only_as_they_change_the_fit():
    tubes = pd.concat(gel(seed=seed).assign(reaction=f"tube{seed}") for seed in range(6))

    def error(data, weights=None):
        return fit(data, RATES[0], weights=weights, **QUICK).estimates["uncertainty"][0]

    assert error(tubes, {"*": 1e-6, "tube0": 1}) == pytest.approx(error(gel()), rel=1e-3)
    assert error(tubes, {"*": 1e-6}) == pytest.approx(error(tubes), rel=1e-3)


@pytest.mark.slow
def test_a_small_constant_is_shown_with_its_digits():
    class Molar(Hexamer):
        kd = Constant(1e-6, low=1e-9, high=1e-4)

        def kaia_affinity(self):
            return 1e-6 / self.kd

    found = fit(gel(Molar, kd=4e-6), hexamer_class=Molar, **QUICK)
    assert all(f"{found.parameters['kd']:.3e}" in text for text in (repr(found), found._repr_html_()))
