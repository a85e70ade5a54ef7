import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ran
from hypothesis import given
from hypothesis import strategies as st

from kaiabm import Hexamer, KaiError, mean_field, mechanisms, read_measurements, rhythm


def wave(hours, period, noise=0.0, decay=0.0, phase=0.0, size=0.25):
    swing = size * np.exp(-decay * hours / period) * np.cos(2 * np.pi * hours / period + phase)
    scatter = noise * np.random.default_rng(1).standard_normal(len(hours))
    return pd.DataFrame({"hours": hours, "phosphorylated": 0.5 + swing + scatter})


@pytest.mark.filterwarnings("ignore:with a sample every")
@given(period=st.floats(8, 60), phase=st.floats(0, 6.3), per_cycle=st.sampled_from([5.3, 8.1, 20, 50]))
def test_clean_waves(period, phase, per_cycle):
    found = rhythm(wave(np.arange(0, 7 * period, period / per_cycle), period, phase=phase))
    assert found.sustained, found
    assert (found.period, found.amplitude) == pytest.approx((period, 0.5), rel=0.03)


@pytest.mark.parametrize("period", [8, 24, 60])
def test_sparse_uneven_noisy_samples(period):
    hours = np.cumsum(np.random.default_rng(2).uniform(0.3, 1.7, 48)) * period / 8
    assert rhythm(wave(hours, period, noise=0.025).sample(frac=1, random_state=1)).period == pytest.approx(
        period, rel=0.04
    )


@pytest.mark.parametrize("decay", [0.02, 0.1, 0.4])
def test_damping_is_seen(decay):
    found = rhythm(wave(np.arange(0, 240, 0.5), 24, decay=decay))
    assert found.verdict == "damped" and math.isnan(found.period)


@pytest.mark.parametrize(
    "values", [{"kaia": 0.2575}, {"bind_at": 1}, {"release_on": "phosphates"}, {"bind_at": 5}]
)
def test_ringing_on_noise_is_no_rhythm(values):
    assert not rhythm(ran(240, **values).timeseries()).sustained
    assert not rhythm(mean_field(240, **values)).sustained


def test_noise_flat_and_short_records():
    hours = np.arange(0, 240, 0.5)
    assert not rhythm(wave(hours, 24, noise=0.05, size=0)).sustained
    assert rhythm(wave(hours, 24, size=0)).verdict == "flat"
    assert rhythm(wave(hours[:80], 24)).verdict == rhythm(wave(hours[:3], 24)).verdict == "too short"
    with pytest.raises(KaiError, match="phosphorylated"):
        rhythm(wave(hours, 24), "phosphorilated")


def test_spread_is_that_of_single_cycles():
    found = rhythm(ran(3000).timeseries())
    assert found.spread == pytest.approx(np.diff(found.trough_times).std(), rel=0.25)


def test_a_real_gel(data):
    table = read_measurements(
        data / "data/leypunskiy2017/oscillation_sD10.csv", columns={"hours": "Actual Time"}
    )
    assert rhythm(table).period == pytest.approx(23.3, abs=0.7)


@pytest.mark.parametrize(("gap", "jitter"), [(6, 0), (8, 0), (20, 0.1)])
def test_samples_that_could_alias_are_reported_though_one_is_missing(gap, jitter):
    hours = np.arange(40) * gap + np.random.default_rng(1).uniform(-jitter, jitter, 40)
    with pytest.warns(UserWarning, match="looks longer"):
        rhythm(wave(np.delete(hours, 5), 11))


@pytest.mark.parametrize("missing", [30, 48])
def test_a_gap_in_a_dense_record_is_bridged(missing):
    hours = np.arange(0, 240, 0.05)
    found = rhythm(wave(hours[(hours < 100) | (hours > 100 + missing)], 24))
    assert (found.period, found.amplitude) == pytest.approx((24, 0.5), rel=0.02)


def test_a_growing_rhythm_needs_a_longer_record():
    found = rhythm(wave(np.arange(0, 240, 0.5), 24, decay=-0.24, size=0.03))
    assert found.verdict == "too short" and "grow" in found.why


def at(starts, offsets):
    return (np.asarray(starts)[:, None] + offsets).ravel()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("minutes", [0, 1, 10])
def test_tubes_sampled_in_turn_are_replicates(minutes):
    hours = at(np.arange(0, 121, 4), np.arange(3) * minutes / 60)
    assert rhythm(wave(hours, 24, noise=0.03)).period == pytest.approx(24, abs=0.5)


def test_staggered_sparse_samples_keep_their_warning():
    with pytest.warns(UserWarning, match="every 6 h"):
        found = rhythm(wave(at(np.arange(0, 121, 6), np.arange(3) / 60), 24))
    assert found.period == pytest.approx(24, abs=0.1)


PATTERNS = {
    "pairs": at(np.arange(0, 168, 8), [0, 2]),
    "mornings": at(np.arange(0, 168, 24), np.arange(0, 6, 0.5)),
    "office hours": at(np.arange(0, 168, 24), np.arange(9)),
    "twice a day": np.arange(0, 240, 12),
    "dense, then sparse": np.r_[np.arange(0, 12, 0.1), np.arange(12, 168, 6)],
    "mostly a gap": np.r_[np.arange(0, 31, 2), np.arange(76, 96, 2)],
    "random visits": at(np.sort(np.random.default_rng(1).uniform(0, 168, 40)), [0, 0.03, 0.06]),
}


@pytest.mark.filterwarnings("ignore:.*looks longer")
@pytest.mark.parametrize("pattern", PATTERNS)
def test_no_pattern_of_times_gets_a_wrong_period(pattern):
    for period, phase in itertools.product((20, 24, 30), range(6)):
        table = wave(PATTERNS[pattern], period, noise=0.01, phase=phase)
        table["phosphorylated"] += 0.05 * np.sin(2 * (2 * np.pi * table["hours"] / period + phase))
        found = rhythm(table)
        assert not found.sustained or found.period == pytest.approx(period, rel=0.08), (period, phase)


def test_a_measured_trace_that_fades_or_drifts_is_sent_to_periods():
    hours = np.arange(0, 144, 0.5)
    drifting = wave(hours, 24) + pd.DataFrame({"hours": 0, "phosphorylated": hours / 50})
    for table in (wave(hours, 24, decay=0.4), drifting):
        assert "periods()" in str(rhythm(table))
    simulated = rhythm(mean_field(240, bind_at=5))
    assert not simulated.sustained and "periods" not in str(simulated)


def test_a_noisy_clock_with_regular_cycles():
    """Output of the program of Paijmans et al. 2017, for 100 hexamers."""
    found = rhythm(pd.read_csv(Path(__file__).with_name("noisy_clock.csv")))
    assert found.period == pytest.approx(23.9, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [Hexamer, mechanisms.Calibrated])
def test_a_pulse_never_gets_the_rhythm_denied(rule):
    for start in range(120, 144, 2):
        pulse = [{"at": start, "set": {"atp_fraction": 0.2}}, {"at": start + 6, "set": {"atp_fraction": 1}}]
        series = ran(start + 78, start, hexamer_class=rule, events=pulse).timeseries()
        for found in (rhythm(series, after=start + 6), rhythm(series[series["hours"] <= start + 48])):
            assert found.sustained or found.undecided, (start, found)


def scaled_from(hour, factor, until):
    table = wave(np.arange(0, until, 0.5), 24)
    table.loc[table["hours"] >= hour, "phosphorylated"] -= (1 - factor) * (table["phosphorylated"] - 0.5)
    return table


def test_a_late_fall_is_undecided_but_a_rhythm_that_has_died_is_damped():
    found = rhythm(scaled_from(198, 0.4, until=240))
    assert found.undecided and found.verdict == "too short" and "cannot tell yet" in str(found)
    assert rhythm(scaled_from(150, 0, until=240)).verdict == "damped"


def test_three_clean_cycles_are_sustained_once_they_have_recovered():
    table = wave(np.arange(0, 76, 0.5), 24, phase=-2)
    table["phosphorylated"] = 0.5 + (table["phosphorylated"] - 0.5) * (1 - 0.9 * np.exp(-table["hours"] / 16))
    assert rhythm(table, after=0).period == pytest.approx(24, abs=0.5)
