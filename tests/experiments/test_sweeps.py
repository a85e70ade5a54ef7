import inspect
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import mesa
import numpy as np
import pandas as pd
import pytest
import rules
from conftest import python, ran

from kaiabm import Hexamer, KaiError, KaiModel, plots, rhythm, sweep

AXES = {"kaia": [0.8, 1.3], "hexamer_class": [Hexamer, rules.Hill]}
FIXED = {"hours": 150, "replicates": 2, "rng": 5, "hexamers": 500, "initial": {"T": 0.2}}


@pytest.fixture(scope="module")
def table():
    return sweep(AXES, workers=2, **FIXED)


@pytest.mark.slow
def test_each_row_reruns_alone(table):
    assert len(table) == table["seed"].nunique() == table["amplitude"].nunique() == 8
    row = table.iloc[6]
    again = rhythm(
        ran(
            150, row.seed, kaia=row.kaia, hexamer_class=rules.Hill, hexamers=500, initial=row.initial
        ).timeseries()
    )
    assert (row.hexamer_class, row.amplitude, row.sustained) == ("Hill", again.amplitude, again.sustained)


@pytest.mark.slow
def test_the_table_is_the_same_on_any_executor(table):
    assert sweep(AXES, workers=1, **FIXED).equals(table)
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with executor:
            assert sweep(AXES, executor=executor, **FIXED).equals(table)


@pytest.mark.slow
def test_explicit_points_summaries_and_series():
    points = pd.DataFrame({"kaia": [0.0, 2.0], "rates": ["byrne2014", "rust2007"]})
    found = sweep(
        points,
        5,
        engine="mean-field",
        summary=lambda s: {"last": s["U"].iloc[-1]},
        keep_series=True,
        workers=2,
    )
    assert found["last"].tolist() == [series["U"].iloc[-1] for series in found["series"]]
    assert found["last"][0] == pytest.approx(1) and found["last"][1] < 0.5


def test_every_point_is_checked_first(tmp_path):
    for axes, message in (({"kaia": [1, -1]}, "kaia=-1"), ({"kaia": 1}, "list"), ({"kaia": []}, "empty")):
        with pytest.raises(KaiError, match=message):
            sweep(axes, out=tmp_path / "o")
    with pytest.raises(KaiError, match="limit"):
        sweep({"kaia": np.ones(2000), "kaib": np.ones(2000)})
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_failing_run_or_a_dying_worker_loses_no_other():
    class Fragile(Hexamer):
        def binding_probability(self):
            if self.model.params.kaia == 2 and self.model.hours > 1:
                os._exit(1)
            return 1 / (self.model.params.kaia - 3) ** 2

    with pytest.warns(UserWarning) as caught:
        found = sweep({"kaia": [0, 1, 2, 3, 4, 5]}, 3, hexamers=50, hexamer_class=Fragile, workers=2)
    assert "kaia=2" in str(caught[-1].message) and "kaia=3" in str(caught[-1].message)
    assert (found["error"] != "").tolist() == [False, False, True, True, False, False]
    assert "worker died" in found["error"][2] and "ZeroDivisionError" in found["error"][3]


@pytest.mark.slow
def test_a_rule_in_main_without_a_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from kaiabm import Hexamer, sweep\nAT = 9\n"
        "class Mine(Hexamer):\n    def binding_probability(self): return self.count('S') >= AT\n"
        "for AT in (9, 0):\n"
        "    print(sweep({'kaia': [1]}, 5, hexamer_class=Mine, "
        "summary=lambda s: {'f': s.kaic_free.min()}).f[0] == 1)\n"
    )
    assert python(tmp_path / "script.py").stdout.split() == ["True", "False"]


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_sweep_resumes_to_the_same_table(cli, stop):
    Path("e.toml").write_text("hours = 100\nseed = 1\nreplicates = 40\n[sweep]\nkaia = [0.8, 1.0, 1.2]\n")
    command = "sweep", "e.toml", "--workers", "2", "--out"
    process = subprocess.Popen(
        [sys.executable, "-m", "kaiabm", *command, "a"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not Path("a/runs.jsonl").exists():
        assert process.poll() is None
        time.sleep(0.005)
    process.send_signal(getattr(signal, stop))
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert not Path("a/summary.csv").exists()
    with Path("a/runs.jsonl").open("a") as journal:
        journal.write('{"run": 119, "val')
    for folder in "ab":
        cli(*command, folder)
    assert Path("a/summary.csv").read_text() == Path("b/summary.csv").read_text()
    assert "differs" in cli(*command, "a", "--hours", 50, status=2)


@pytest.mark.slow
def test_failures_set_the_exit_status_and_text_stays_text(cli):
    Path("s.py").write_text("def f(s):\n    assert s.kaia_free[0] < 2\n    return {'note': '=1+1'}\n")
    Path("e.toml").write_text("hours = 1\nsummary = 's.py:f'\n[sweep]\nkaia = [1, 3]\n")
    assert "kaia=3" in cli("sweep", "e.toml", "--out", "o", "--workers", 2, status=1)
    assert pd.read_csv("o/summary.csv")["note"][0] == "'=1+1"


@pytest.mark.slow
def test_plots_suit_the_axes(table):
    assert plots.sweep_summary(table).axes[0].get_title().startswith("Share of runs")
    assert plots.sweep_summary(table, ["kaia"]).axes[0].get_ylabel() == "Period (h)"


def test_mesas_batch_run():
    seeds, takes_seeds = {"rng": [1, 2]}, "rng" in inspect.signature(mesa.batch_run).parameters
    rows = mesa.batch_run(
        KaiModel,
        {"hexamers": 50, "kaia": [0.5, 2.0]} | ({} if takes_seeds else seeds),
        **(seeds if takes_seeds else {}),
        max_steps=6,
        data_collection_period=1,
        display_progress=False,
    )
    found = pd.DataFrame(rows).query("hours == 2 and kaia == 2")
    assert found["U"].tolist() == [
        ran(2, seed, hexamers=50, kaia=2).timeseries()["U"].iloc[-1] for seed in (1, 2)
    ]
