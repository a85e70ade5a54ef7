"""Fitting constants: bounds, periods far from the start's, workers, and going on after an interruption."""

import os
from pathlib import Path

import numpy as np
import pytest
from tubes import Paced, tube

from kaiabm import Constant, Hexamer, KaiError, compare, fit, mean_field
from kaiabm.cli.commands.fit import rule_from
from kaiabm.fitting import checkpoint, workers
from kaiabm.fitting.objective import Objective


@pytest.fixture(scope="module")
def partial():
    table = mean_field(12, hexamer_class=Paced, pace=1.7, kaib=0, sample_every=1)[["hours", *"TDS"]]
    table[list("TDS")] += 0.005 * np.random.default_rng(1).standard_normal((len(table), 3))
    return table


@pytest.mark.filterwarnings("ignore:idle has no effect")
@pytest.mark.slow
def test_constants_are_fitted_by_default_and_an_idle_one_is_named(partial):
    found = fit(partial, hexamer_class=Paced, kaib=0)
    pace, idle = found.estimates.itertuples()
    assert abs(pace.value - 1.7) < 3.5 * pace.uncertainty < 0.2
    assert pace.determined and not idle.determined
    assert compare(partial, hexamer_class=Paced, **found.parameters).rmse == pytest.approx(found.rmse)


@pytest.mark.slow
def test_a_constant_stays_within_its_bounds(partial):
    class Capped(Paced):
        pace = Constant(1.0, low=0.5, high=1.2)

    found = fit(partial, "pace", hexamer_class=Capped, kaib=0)
    assert 1.19 < found.parameters["pace"] <= 1.2 and "at its limit" in repr(found)


def test_what_cannot_be_fitted_is_refused(partial):
    class Plain(Hexamer):
        gain, site = 2.0, Constant("serine")

    for free, message in (("gain", r"gain = Constant\(2.0\)"), ("site", "a choice"), ("pace", "unknown")):
        with pytest.raises(KaiError, match=message):
            fit(partial, free, hexamer_class=Plain, kaib=0)


@pytest.mark.parametrize("pace", [0.5, 2.4])
@pytest.mark.slow
def test_a_period_far_from_the_start_is_found(pace):
    table = tube("x", 66, poured=400, hours=84, cls=Paced, pace=pace, exchange_rate=0.3)
    found = fit(table, "pace", hexamer_class=Paced, generations=1, starts=2, workers=1, exchange_rate=0.3)
    assert found.parameters["pace"] == pytest.approx(pace, rel=0.003)
    assert abs(found.comparison.table["model_period"][0] - 24) > 8


@pytest.mark.slow
def test_an_interrupted_fit_goes_on_from_its_best(partial, tmp_path, monkeypatch):
    calls, residuals, stop_at = [], Objective.residuals, [np.inf]

    def counted(self, vectors):
        calls.append(len(vectors))
        if len(calls) == stop_at[0]:
            raise KeyboardInterrupt
        return residuals(self, vectors)

    def run(**options):
        calls.clear()
        return fit(partial, "pace", hexamer_class=Paced, kaib=0, workers=1, resume=tmp_path, **options)

    monkeypatch.setattr(Objective, "residuals", counted)
    whole, count = run(), len(calls)
    assert not list(tmp_path.iterdir())
    stop_at[0] = count - 12
    with pytest.raises(KeyboardInterrupt):
        run()
    stop_at[0] = np.inf
    with pytest.warns(UserWarning, match="other data, options or code"):
        run(rng=2)
    assert run().parameters["pace"] == pytest.approx(whole.parameters["pace"], rel=1e-4)
    assert len(calls) < count / 2 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["{", '{"format": "kaiabm-unfinished-fit", "format_version": 1}'])
def test_a_damaged_record_of_progress_is_set_aside(tmp_path, text):
    checkpoint.FitCheckpoint(tmp_path, "plan").path.write_text(text)
    with pytest.warns(UserWarning, match="damaged"):
        assert checkpoint.FitCheckpoint(tmp_path, "plan").steps == {}


@pytest.mark.filterwarnings("ignore:idle has no effect")
@pytest.mark.slow
def test_a_second_process_changes_nothing(partial, monkeypatch):
    ready, used = workers.Workers._ready, []

    def once_started(self, *arguments):
        ready(self, *arguments)
        for future in self._first:
            future.result()
        used.append(ready(self, *arguments))
        return used[-1]

    alone = fit(partial, hexamer_class=Paced, kaib=0, workers=1, starts=1)
    monkeypatch.setattr(workers, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(workers.Workers, "_ready", once_started)
    assert fit(partial, hexamer_class=Paced, kaib=0, workers=2, starts=1).parameters == alone.parameters
    assert used and all(used)


def test_a_rule_on_another_drive_is_saved_by_its_whole_path(tmp_path, monkeypatch):
    def across_drives(*paths):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    rule = f"{tmp_path / 'my.py'}:Mine"
    assert rule_from(tmp_path / "out", rule) == "../my.py:Mine"
    monkeypatch.setattr(os.path, "relpath", across_drives)
    assert rule_from(tmp_path / "out", rule) == f"{Path(tmp_path, 'my.py').resolve().as_posix()}:Mine"
