"""These cases are clear enough to need no luck. runs/verification measures the rates of error."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from conftest import ran

from kaiabm import KaiError, periods, read_traces, rhythm
from kaiabm.analysis.periods import measure_all
from kaiabm.plots.traces import plot_traces
from runs.verification.verify_periods import NO_RHYTHMS, RHYTHMS, trace

HOURS = np.arange(0, 120, 0.5)
WAVE = np.cos(2 * np.pi * (HOURS - 7) / 25)
NOISE = np.random.default_rng(1).standard_normal(len(HOURS))


def one(values, hours=HOURS, **options):
    return periods(pd.DataFrame({"hours": hours, "y": values}), **options).iloc[0]


def test_each_measure_of_a_damped_wave_on_a_slope():
    found = one(50 + 0.1 * HOURS + 3 * WAVE * 0.5 ** (HOURS / 60) + 0.05 * NOISE)
    assert found["period_low"] < 25 < found["period_high"] < found["period_low"] + 0.3
    assert found["peak_hour"] == pytest.approx(7, abs=0.2)
    assert (found["amplitude"], found["half_life"]) == pytest.approx((6, 60), rel=0.04)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_a_flawless_wave_in_any_unit(scale):
    found = one(scale * WAVE, HOURS + 1000)
    assert (found["period"], found["amplitude"] / scale) == pytest.approx((25, 2), rel=0.005)
    assert found["peak_hour"] == pytest.approx(1007, abs=0.1) and found["half_life"] == math.inf


@pytest.mark.filterwarnings("ignore:with samples this far apart")
@pytest.mark.parametrize("kind", RHYTHMS)
def test_rhythms_are_found(kind):
    tables, truth = zip(*(trace(seed, **RHYTHMS[kind]) for seed in range(3)), strict=True)
    errors = pd.concat(map(periods, tables))["period"] / np.array(truth) - 1
    assert (errors.abs() < 0.05).sum() >= 2


@pytest.mark.filterwarnings("ignore:with samples this far apart")
@pytest.mark.slow
def test_noise_and_drift_are_seldom_called_rhythms():
    called = [
        periods(trace(seed, **kind)[0])["rhythmic"][0] for seed, kind in enumerate(3 * [*NO_RHYTHMS.values()])
    ]
    assert np.mean(called) <= 0.1


@pytest.mark.parametrize(
    "values",
    [
        WAVE + 0.9 * np.cos(2 * np.pi * HOURS / 4.7) + 0.2 * NOISE,
        WAVE + 0.5 * np.exp(-HOURS / 40) * np.cos(4 * np.pi * HOURS / 25) + 0.01 * NOISE,
        WAVE + 15 * np.exp(-(((HOURS - 3) / 3) ** 2)) + 0.05 * NOISE,
        WAVE * np.exp(-(((HOURS - 55) / 36) ** 2)) + 0.02 * NOISE,
        np.exp(40 * (WAVE - 1)) + 0.02 * NOISE,
    ],
    ids=["thermostat", "changing shape", "large first peak", "swells and fades", "narrow peaks"],
)
def test_what_real_traces_do(values):
    assert one(values)["period"] == pytest.approx(25, abs=0.4)


def test_a_growing_culture_is_measured_in_its_own_units():
    found = one(100 * np.exp(HOURS / 30) * (1 + 0.5 * WAVE) * (1 + 0.02 * NOISE))
    assert (found["period"], found["peak_hour"]) == pytest.approx((25, 7), abs=0.3)
    assert found["amplitude"] == pytest.approx(100, rel=0.1) and found["half_life"] == math.inf


def test_a_bubble_is_left_out():
    hours = np.arange(0, 96, 0.1)
    bubble = (hours > 40) & (hours < 41)
    values = (
        np.cos(2 * np.pi * hours / 25) + 20 * bubble + np.random.default_rng(1).normal(0, 0.2, len(hours))
    )
    (found,) = measure_all(pd.DataFrame({"hours": hours, "y": values}), progress=False)
    assert found.period == pytest.approx(25, abs=0.15) and not found.used[bubble].any()


def test_a_simulation_gives_the_period_that_rhythm_does():
    series = ran(240).timeseries()
    found = periods(series[["hours", "phosphorylated"]], after=48)
    assert found["period"][0] == pytest.approx(rhythm(series).period, abs=0.5)


def test_the_table_keeps_the_order_and_says_what_it_cannot_judge():
    table = pd.DataFrame({"z": WAVE, "hours": HOURS, "flat": 3.0, "empty": np.nan, 7: NOISE})
    with pytest.warns(UserWarning, match="too short or too sparse to judge.*'empty'"):
        found = periods(table.sample(frac=1, random_state=1))
    assert " ".join(found) == "trace rhythmic period period_low period_high peak_hour amplitude half_life"
    assert list(found["trace"]) == ["z", "flat", "empty", 7]
    assert list(found["rhythmic"]) == [True, False, False, False]
    assert found.iloc[1:, 2:].isna().all(axis=None)


def test_too_little_of_a_cycle_and_a_range_without_it_give_no_period():
    assert not one(WAVE + 0.05 * NOISE, until=30)["rhythmic"]
    assert not one(WAVE + 0.05 * NOISE, shortest=30)["rhythmic"]
    assert not one(WAVE + 0.05 * NOISE, longest=20)["rhythmic"]


def test_staggered_replicates_do_not_pass_for_fast_sampling():
    hours = (np.arange(0, 120, 6)[:, None] + np.arange(3) / 60).ravel()
    with pytest.warns(UserWarning, match="looks longer"):
        assert one(np.cos(2 * np.pi * hours / 25), hours)["period"] == pytest.approx(25, abs=0.2)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("plate.csv", {}, "read_traces"),
        ({"time": HOURS, "y": WAVE}, {}, "one column named hours"),
        ({"hours": HOURS}, {}, "no column besides"),
        ({"hours": HOURS, "y": "text"}, {}, "'y' must hold numbers"),
        ({"hours": pd.to_timedelta(HOURS, "h"), "y": WAVE}, {}, "'hours' must hold numbers"),
        ({"hours": 3600 * HOURS, "y": WAVE}, {}, "check that the times are hours"),
        ({"hours": HOURS, "y": WAVE, "reaction": HOURS > 9}, {}, "more than one reaction"),
        ({"hours": HOURS, "y": WAVE}, {"after": 500}, "no row from hour 500"),
        ({"hours": HOURS, "y": WAVE}, {"shortest": 30, "longest": 20}, "longest must"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(KaiError, match=message):
        periods(pd.DataFrame(table) if isinstance(table, dict) else table, **options)


@pytest.mark.slow
def test_published_periods(data):
    folder = data / "data/leypunskiy2017"
    found = periods(read_traces(folder / "plate_reader.xlsx", "Sheet5")).set_index("trace")
    assert list(found.loc["L15":"L21", "period"]) == pytest.approx([24.59] * 7, abs=1)
    assert not found.loc["F24":"I24", "rhythmic"].any()
    assert periods(read_traces(folder / "oscillation_sD10.csv"))["period"].iloc[-1] == pytest.approx(
        23.4, abs=1
    )


@pytest.mark.slow
def test_plants_without_prr7_and_prr9_are_slow(data):
    found = periods(read_traces(data / "data/biodare2/wt_prr_simpl.csv").iloc[:, ::4])
    slow = found["trace"].str.startswith("prr79")
    assert found["period"][slow].between(28, 33).all() and found["period"][~slow].between(23, 26).all()


def test_the_command(cli, tmp_path):
    table = pd.DataFrame({"Time (min)": 60 * HOURS, "@A$1$": WAVE + 0.1 * NOISE, "B": NOISE, "Temp": 30})
    table.to_csv("plate.csv", index=False)
    printed = cli("periods", "plate.csv", "--format", "svg", "--after", 2)
    assert "1 of 2 traces are rhythmic" in printed and "'Temp'" in printed
    out = tmp_path / "results/periods-1"
    found = pd.read_csv(out / "periods.csv")
    assert list(found["trace"]) == ["'@A$1$", "B"] and found["period"][0] == pytest.approx(25, abs=0.2)
    record = json.loads((out / "periods.json").read_text(encoding="utf-8"))
    assert (record["format"], record["format_version"], record["options"]["after"]) == (
        "kaiabm-periods",
        2,
        2,
    )
    picture = (out / "periods.svg").read_text(encoding="utf-8")
    assert "@A$1$" in picture and "no rhythm: noise or drift" in picture
    assert "already holds files" in cli("periods", "plate.csv", "--out", out, status=2)
    assert "no data file" in cli("periods", "absent.csv", status=2)


@pytest.mark.filterwarnings("ignore:.*too short")
@pytest.mark.slow
def test_wells_are_drawn_where_they_are_on_the_plate():
    wells = [f"{row}{column}" for column in range(1, 8) for row in "ABCDEFGH"]
    traces = measure_all(pd.DataFrame({"hours": [0, 1]} | dict.fromkeys(wells, 1)), progress=False)
    corners = {
        well: axes.get_position().p0 for well, axes in zip(wells, plot_traces(traces, "").axes, strict=True)
    }
    assert corners["A1"][0] == corners["H1"][0] < corners["A2"][0]
    assert corners["A1"][1] == corners["A7"][1] > corners["B1"][1]


@pytest.mark.parametrize("shift", [0, 6, 8, 12])
def test_a_shift_of_phase_is_warned_of(shift, recwarn):
    hours = np.arange(0, 120.1, 0.5)
    wave = 15 * np.cos(2 * np.pi * (hours - 6 - shift * (hours > 60)) / 24)
    values = wave + hours / 4 + np.random.default_rng(1).normal(size=len(hours))
    periods(pd.DataFrame({"hours": hours, "well": values}))
    assert any("phase shifts" in str(warning.message) for warning in recwarn) == bool(shift)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limit", [{"shortest": 26}, {"longest": 22}, {"longest": 20}, {"longest": 13}])
def test_a_steady_cosine_outside_the_range_is_no_shift_of_phase(limit):
    hours = np.arange(0, 120.1, 0.5)
    table = pd.DataFrame({"hours": hours, "well": np.cos(2 * np.pi * hours / 24)})
    assert not periods(table, **limit)["rhythmic"][0]


@pytest.mark.filterwarnings("error")
def test_the_wandering_phase_of_a_simulation_is_no_shift():
    assert periods(ran(240).timeseries()[["hours", "T", "S"]], after=48)["rhythmic"].all()
