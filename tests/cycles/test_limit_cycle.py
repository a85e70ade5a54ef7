import json
import math

import numpy as np
import pytest
from conftest import REFERENCE

from kaiabm import Constant, Hexamer, KaiError, Variable, bifurcation, limit_cycle, mean_field, reaction
from kaiabm.mechanisms import Calibrated, Phong2013, SlowSwitch

KNOWN = json.loads((REFERENCE / "cycles.json").read_text())


@pytest.fixture(scope="module")
def cycle():
    return limit_cycle()


@pytest.mark.parametrize("cls", [Hexamer, pytest.param(SlowSwitch, marks=pytest.mark.slow)])
def test_the_cycle_is_that_of_an_independent_solver(cls):
    cycle, known = limit_cycle(hexamer_class=cls), KNOWN[cls.__name__]
    assert cycle.oscillates and cycle.converged and not cycle.notes
    for name in ("period", "peak", "trough"):
        assert getattr(cycle, name) == pytest.approx(known[name], rel=0.002)
    assert cycle.multiplier == pytest.approx(known["multiplier"], rel=0.03)
    assert cycle.jitter(2000) == pytest.approx(known["jitter"], rel=0.03)
    found = cycle.sensitivities(known["sensitivity"])["period"].to_dict()
    assert found == pytest.approx(known["sensitivity"], rel=0.002, abs=1e-4)


def test_the_table_is_one_cycle_from_the_peak(cycle):
    table = cycle.table
    assert list(table) == list(mean_field(1))
    assert table["hours"].iloc[[0, -1]].tolist() == [0, cycle.period]
    assert table["phosphorylated"].iloc[[0, -1]].tolist() == pytest.approx([cycle.peak] * 2, abs=1e-5)


def test_fluxes_and_noise_by_kind_of_event(cycle):
    fluxes, shares = cycle.fluxes, cycle.noise_sources
    assert fluxes[["phosphorylate", "dephosphorylate"]].tolist() == pytest.approx([16.3] * 2, abs=0.05)
    assert fluxes[["bind", "release"]].tolist() == pytest.approx([0.68] * 2, abs=0.005)
    assert fluxes["swap"] == pytest.approx(6 * cycle.period)
    found = [shares["phosphorylate"] + shares["dephosphorylate"], *shares[["bind", "release", "swap"]]]
    assert found == pytest.approx([0.35, 0.31, 0.26, 0.08], abs=0.01)
    assert cycle.jitter(500) == pytest.approx(2 * cycle.jitter(2000))
    with pytest.warns(UserWarning, match="too much noise"):
        cycle.jitter(50)


@pytest.mark.slow
def test_speeding_up_every_rate_shortens_the_period_in_proportion(cycle):
    table = cycle.sensitivities()
    rates = table[table.index.str.contains(r"^rates\.|_rate$")].sum()
    assert rates.tolist() == pytest.approx([-1, 0], abs=2e-3)
    terms = cycle.sensitivities(["rates.serine_off.basal", "rates.serine_off.kaia"]).sum()
    assert terms.tolist() == pytest.approx(table.loc["rates.serine_off"].tolist(), abs=2e-3)
    assert "atp_fraction" in table.index and "hexamers" not in table.index


@pytest.mark.slow
def test_a_parameter_at_its_limit_is_varied_on_one_side():
    at_limit, below = (limit_cycle(hexamer_class=Calibrated, atp_fraction=atp) for atp in (1, 0.998))
    slope = math.log(below.period / at_limit.period) / math.log(0.998)
    assert at_limit.sensitivities("atp_fraction")["period"].item() == pytest.approx(slope, abs=0.005)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_mechanism_of_reactions_only():
    cycle = limit_cycle(hexamer_class=Phong2013)
    assert [cycle.period, cycle.peak, cycle.trough] == pytest.approx(
        [23.21, 0.527, 0.063], rel=5e-4, abs=1e-3
    )
    assert cycle.fluxes["bind_kaib"] == pytest.approx(cycle.table["bind_kaib_events"].iloc[-1], rel=1e-3)
    assert cycle.noise_sources[["gain_phosphate", "lose_phosphate", "bind_kaib"]].sum() == pytest.approx(1)
    assert set(cycle.sensitivities().index) == {
        "kaia",
        "kaia_half_saturation",
        "atp_fraction",
        "ci_hydrolysis",
    }


class Flickering(Hexamer):
    """A complex holds twice the KaiA for half of the time, which averages to the default model."""

    holding = Variable(False, True)

    def kaia_held(self):
        return 2 * self.holding * super().kaia_held()

    @reaction
    def flicker(self):
        yield 1e4, {"holding": not self.holding}


@pytest.mark.slow
def test_a_stiff_mechanism_has_the_cycle_of_its_average(cycle):
    stiff = limit_cycle(hexamer_class=Flickering)
    assert stiff.period == pytest.approx(cycle.period, rel=1e-4)
    assert stiff.multiplier == pytest.approx(cycle.multiplier, rel=0.01)
    assert stiff.jitter(2000) == pytest.approx(cycle.jitter(2000), rel=0.005)


def test_a_threshold_has_no_sensitivity():
    class Threshold(Hexamer):
        needed = Constant(3.0)

        def binding_probability(self):
            return self.count("S") >= self.needed

    with pytest.warns(UserWarning, match="sensitivity to needed is NaN"):
        assert limit_cycle(hexamer_class=Threshold).sensitivities("needed").isna().all(axis=None)


@pytest.mark.parametrize("speed", [0.1, 8])
def test_a_clock_of_any_speed_is_found(cycle, speed):
    pairs = {"serine_on": (0, 0.1), "serine_off": (0.1, -0.08)}
    pairs |= {"threonine_on": (0, 0.5), "threonine_off": (0.5, -0.36)}
    rates = {name: speed * np.array(pair) for name, pair in pairs.items()}
    scaled = limit_cycle(rates=rates, bind_rate=speed / 2, release_rate=speed / 2, exchange_rate=speed)
    assert scaled.period * speed == pytest.approx(cycle.period, rel=1e-4)
    assert scaled.multiplier == pytest.approx(cycle.multiplier, rel=0.01)


def test_a_steady_state_is_described_with_its_approach():
    steady, series = limit_cycle(kaia=2.6), mean_field(400, kaia=2.6)["phosphorylated"]
    assert steady.converged and not steady.oscillates and math.isnan(steady.period)
    assert steady.peak == steady.trough == pytest.approx(series.iloc[-1], abs=1e-5)
    assert steady.multiplier == pytest.approx(math.exp(-24 / steady.relaxation_hours))
    assert steady.fluxes["bind"] == pytest.approx(steady.fluxes["release"], rel=1e-3)
    assert "no rhythm" in repr(steady)
    with pytest.raises(KaiError, match="no cycle was found"):
        steady.jitter(2000)


def test_without_kaia_the_slowest_rate_sets_the_approach():
    steady = limit_cycle(kaia=0, kaib=0, initial={"D": 1})
    assert steady.relaxation_hours == pytest.approx(1 / 0.1, rel=0.01)


@pytest.mark.parametrize(
    ("values", "oscillates", "note"),
    [
        ({"kaia": 0.463}, True, "approached slowly"),
        ({"kaia": 2.4}, True, "only just unstable"),
        ({"kaia": 2.412}, True, "steady state .* is stable too"),
        ({"kaia": 0}, False, "nothing changes"),
        ({"release_rate": 0}, False, "never fade"),
        pytest.param({"kaia": 0.46}, False, "may look like a rhythm", marks=pytest.mark.slow),
    ],
)
def test_what_is_unusual_is_said(values, oscillates, note):
    with pytest.warns(UserWarning, match=note):
        found = limit_cycle(**values)
    assert found.oscillates == oscillates and found.notes[0] in repr(found)


def test_results_display_as_escaped_html_and_draw(cycle):
    odd = limit_cycle(hexamer_class=type("<b>", (Hexamer,), {}))
    assert "&lt;b&gt;" in odd._repr_html_() and "25.56 h" in odd._repr_html_()
    assert cycle.plot().axes[0].lines[0].get_ydata().max() == pytest.approx(cycle.peak, abs=1e-5)


@pytest.mark.slow
def test_the_rhythm_begins_at_a_hopf_point_and_ends_beside_a_steady_state():
    found = bifurcation("kaia", 0.3, 3, points=4)
    assert found.boundaries == pytest.approx([0.462, 2.42], rel=0.004)
    table = found.table
    assert table["period"].notna().equals(table["oscillates"]) and table["converged"].all()
    both = table.groupby("kaia")["oscillates"].nunique() == 2
    assert both.any() and both[both].index.min() > 2.4 and "more than one state" in repr(found)
    assert len(found.plot().axes) == 2


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        (("kaiaa", 0, 1), {}, "did you mean 'kaia'"),
        (("bind_at", 1, 4), {}, "not a continuous parameter"),
        (("rates.serine_on", 0, 1), {}, "scan rates.serine_on.basal or"),
        (("kaia", 2, 1), {}, "lower value first"),
        (("atp_fraction", 0, 2), {}, "atp_fraction must be"),
        (("kaia", 0, 1), {"kaia": 1}, "both scanned and fixed"),
    ],
)
def test_a_bad_scan_is_refused(arguments, values, message):
    with pytest.raises(KaiError, match=message):
        bifurcation(*arguments, **values)
