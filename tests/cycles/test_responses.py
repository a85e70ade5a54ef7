"""Phase responses and entrainment."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import REFERENCE

from kaiabm import Hexamer, KaiError, entrainment, limit_cycle, mean_field, phase_response
from kaiabm.chemistry.parameters import Parameters
from kaiabm.cycles.simulations import PhaseReader, Simulations, wrapped
from kaiabm.mechanisms import SlowSwitch

KNOWN = json.loads((REFERENCE / "cycles.json").read_text())
ADP, NIGHT = {"atp_fraction": 0.4}, {"atp_fraction": 0.8}


@pytest.fixture
def here():
    with ThreadPoolExecutor(1) as executor:
        yield {"engine": "auto", "rng": 1, "executor": executor}


def last_peak(series, hours):
    late = series[series["hours"] > series["hours"].iloc[-1] - hours]
    return late["hours"][late["phosphorylated"].idxmax()]


@pytest.mark.parametrize("cls", [Hexamer, pytest.param(SlowSwitch, marks=pytest.mark.slow)])
def test_shifts_are_those_of_an_independent_solver(cls):
    known = KNOWN[cls.__name__]["shift"]
    curve = phase_response(ADP, 6, map(float, known), hexamer_class=cls)
    assert curve.table["shift"].tolist() == pytest.approx(list(known.values()), abs=0.005)
    assert (curve.table["error"] < 0.001).all() and "largest delay" in repr(curve)


@pytest.mark.slow
def test_a_permanent_step_is_extrapolated_back_from_the_new_cycle():
    old, new = limit_cycle().period, limit_cycle(kaia=1.5).period
    step = last_peak(mean_field(200, sample_every=0.02), old) + 7
    series = mean_field(500, sample_every=0.02, events=[{"at": step, "set": {"kaia": 1.5}}])
    expected = old * wrapped((step - last_peak(series, new)) / new - 7 / old)
    assert phase_response({"kaia": 1.5}, None, 7).table["shift"].item() == pytest.approx(expected, abs=0.03)


def test_a_step_that_ends_the_rhythm_gives_nan():
    with pytest.warns(UserWarning, match="at 0, 5 h after the peak, the rhythm ends"):
        curve = phase_response({"kaia": 0.2}, None, [0, 5])
    assert curve.table["shift"].isna().all()
    assert "no shift" in curve.plot().axes[0].get_legend().texts[0].get_text()


@pytest.mark.slow
def test_a_pulse_into_the_basin_of_a_steady_state_gives_nan():
    with pytest.warns(UserWarning, match="the rhythm ends"):
        assert phase_response({"kaia": 2.42}, 3000, 0, kaia=2.413).table["shift"].isna().all()


def test_paired_runs_are_one_trajectory_until_the_pulse(here):
    simulations, params = Simulations(Hexamer, "auto", 1, {"executor": here["executor"]}), Parameters()
    controls = simulations.run(params, [[], []], 20)
    pulsed = simulations.run(params, [[(10, Parameters(**ADP))]] * 2, 20)
    assert not controls[0].equals(controls[1])
    for one, other in zip(controls, pulsed, strict=True):
        assert one[:21].equals(other[:21]) and not one.equals(other)


def test_the_phase_of_a_run_is_zero_at_its_flat_peak():
    period, series = KNOWN["Hexamer"]["period"], mean_field(300, sample_every=0.05)
    reader = PhaseReader.from_free_run(series[::10], period)
    phase = reader.read(series).at(last_peak(series[:4000], period))
    assert abs(wrapped(phase)) * period < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("pulse", "hours"), [(ADP, 6), ({"atp_fraction": 0.6}, None)])
def test_simulated_shifts_agree_with_the_mean_field(pulse, hours, here):
    table = phase_response(pulse, hours, [0, 14], replicates=6, hexamers=10_000, **here).table
    expected = phase_response(pulse, hours, [0, 14]).table["shift"]
    error = limit_cycle().jitter(10_000) * np.sqrt(2 * 3 / 6)  # two runs wander for three cycles
    assert table["shift"].tolist() == pytest.approx(expected.tolist(), abs=3.5 * error)
    assert table["error"].between(error / 4, 3 * error).all()
    assert abs(expected).max() > 7 * error  # so that no shift, or one of the wrong sign, fails


@pytest.mark.slow
def test_nights_entrain_near_the_free_period_only():
    found = entrainment(NIGHT, [22, 24, 26])
    table = found.table
    assert table["locked"].tolist() == [False, True, True]
    assert table["peak_after_dawn"].tolist() == pytest.approx([np.nan, 12.0, 9.1], abs=0.05, nan_ok=True)
    assert 22 < table["clock_period"][0] < found.free_period
    assert "<table" in found._repr_html_() and len(found.plot().axes) == 2


@pytest.mark.slow
def test_the_peak_is_that_of_a_long_run_for_each_day_share():
    found = entrainment({"kaia": 0.8}, [21, 25], [0.3, 0.6], day={"atp_fraction": 0.9})
    assert found.table["locked"].any()
    for row in found.table[found.table["locked"]].itertuples():
        dusk = {"at": row.period * row.day_share, "set": {"kaia": 0.8, "atp_fraction": 1}}
        dawn = {"at": 0, "set": {"kaia": 1.03, "atp_fraction": 0.9}}
        events = [event | {"every": row.period} for event in (dawn, dusk)]
        series = mean_field(40 * row.period, events=events, sample_every=0.05)
        assert row.peak_after_dawn == pytest.approx(last_peak(series, row.period) % row.period, abs=0.06)
    assert found.plot().axes[-1].get_ylabel() == "Peak after dawn (h)"


def test_two_cycles_a_day_are_not_locked():
    with pytest.warns(UserWarning, match="2 cycles a day"):
        assert not entrainment(NIGHT, 50, 0.75).table["locked"].item()


def test_a_rhythm_that_is_only_driven_is_noted():
    with pytest.warns(UserWarning, match="only be driven"):
        assert entrainment(ADP, kaia=3).table["locked"].item()


@pytest.mark.slow
def test_simulated_entrainment_agrees_with_the_mean_field(here):
    table = entrainment(NIGHT, [21, 26], hexamers=10_000, **here).table
    assert table["locked"].tolist() == [False, True]
    assert table["peak_after_dawn"][1] == pytest.approx(9.1, abs=0.7)


@pytest.mark.slow
def test_a_free_clock_of_the_same_period_is_not_taken_for_locked(here):
    assert not entrainment({"atp_fraction": 0.9999}, 25.5, hexamers=10_000, **here).table["locked"].item()


class OwnStage(Hexamer):
    def bind(self):
        super().bind()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phase_response(0.4, 6), "the pulse must be a dict"),
        (lambda: phase_response({"hexamers": 5}, 6), "in the pulse: hexamers cannot change"),
        (lambda: phase_response(ADP, -1), "hours must be"),
        (lambda: phase_response(ADP, 6, []), "at must hold"),
        (lambda: phase_response(ADP, 6, engine="two-state"), "unknown engine"),
        (lambda: phase_response(ADP, 6, kaia=0.1), "no phase to shift"),
        (lambda: phase_response(ADP, 6, hexamer_class=OwnStage), 'engine="auto"'),
        (lambda: entrainment({"atp_fraction": 1}), "nothing to lock to"),
        (lambda: entrainment(NIGHT, day_share=50), "day_share must be"),
        (lambda: entrainment(NIGHT, np.linspace(20, 30, 200), np.linspace(0, 1, 200)), "past the limit"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(KaiError, match=message):
        call()
