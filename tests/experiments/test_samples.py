"""Sampled sweeps, and the summary by point that `kaiabm sweep` prints."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from kaiabm.experiments.sample import Sample, read_sample
from kaiabm.experiments.summary import as_text, by_point

RANGES = "kaia = [0.5, 2.5]\nbind_rate = { low = 0.05, high = 5, log = true }\nbind_at = [1, 4]\n"


def drawn(text, seed=1):
    return pd.DataFrame(read_sample(tomllib.loads(text)).draw(seed))


@pytest.mark.parametrize("method", ["sobol", "latin-hypercube"])
def test_each_slice_of_each_range_gets_one_point(method):
    points = drawn(f"method = '{method}'\npoints = 32\n{RANGES}")
    for quantiles in ((points["kaia"] - 0.5) / 2, np.log(points["bind_rate"] / 0.05) / np.log(100)):
        assert sorted((32 * quantiles).astype(int)) == list(range(32))
    assert points["bind_at"].value_counts().to_dict() == dict.fromkeys([1, 2, 3, 4], 8)


def test_the_points_follow_from_the_seed_and_not_from_the_order_of_the_lines():
    points = drawn(f"points = 4\n{RANGES}")
    backwards = drawn("points = 4\n" + "\n".join(reversed(RANGES.splitlines())))
    assert backwards[points.columns].equals(points) and not drawn(f"points = 4\n{RANGES}", 2).equals(points)


def test_names_with_dots_and_whole_constants():
    text = "points = 2\nserine_on.kaia = [0, 1]\ninitial.T = { low = 0, high = 1 }\n'U->T.basal' = [0, 1]\n"
    points = drawn(text + "steps = { low = 1, high = 9, whole = true }")
    assert list(points) == ["serine_on.kaia", "initial.T", "U->T.basal", "steps"]
    assert points["steps"].dtype == int


def test_sobol_points_that_are_no_power_of_two():
    with pytest.warns(UserWarning, match="64 or 128") as said:
        assert len(drawn(f"points = 100\n{RANGES}")) == 100
    assert len(said) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sample]\nkaia = [1, 2]", "how many points"),
        ("[sample]\npoints = 4", "names no parameter"),
        ("[sample]\npoints = 4.5\nkaia = [1, 2]", "whole number"),
        ("[sample]\npoints = 4\nmethod = 'sobel'\nkaia = [1, 2]", "did you mean 'sobol'"),
        ("[sample]\npoints = 4\nkaia = [1, 2, 3]", "must be a range"),
        ("[sample]\npoints = 4\nkaia = [1, 2]\nseed = 1", "above it"),
        ("[sample]\npoints = 4\nkaia = [2, 1]", "from 2 to 1"),
        ("[sample]\npoints = 4\nkaia = [1, inf]", "finite"),
        ("[sample]\npoints = 4\nkaia = { low = 0, high = 1, log = true }", "above 0"),
        ("[sample]\npoints = 4\nkaia = { low = 1, high = 2, log = 'no' }", "true or false"),
        ("[sample]\npoints = 4\nkaia = { low = 1, high = 2, lg = true }", "did you mean 'log'"),
        ("[sample]\npoints = 4\nkaja = [1, 2]", "did you mean 'kaia'"),
        ("[sample]\npoints = 4\natp_fraction = [0, 100]", "from 0 to 1"),
        ("[sample]\npoints = 4\nkaia = [1, 2]\n[sweep]\nkaib = [1]", "keep one"),
        ("[[sample]]\npoints = 4", "once"),
        ("replicates = 1000\n[sample]\npoints = 524288\nkaia = [1, 2]", "past the limit"),
    ],
)
def test_a_faulty_sample_is_refused_before_anything_is_written(cli, text, message):
    Path("e.toml").write_text(text)
    assert message in cli("sweep", "e.toml", "--out", "o", status=2)
    assert not Path("o").exists()


@pytest.mark.slow
def test_a_sample_without_a_seed_resumes_with_its_stored_points(cli, monkeypatch):
    text = f"hours = 2\nreplicates = 2\n[parameters]\nhexamers = 20\n[sample]\npoints = 4\n{RANGES}"
    Path("e.toml").write_text(text)
    command = "sweep", "e.toml", "--out", "o", "--workers", 1
    assert "0 of 2, 2 undecided" in cli(*command)
    table = Path("o/summary.csv").read_text()
    assert len(pd.read_csv("o/by-point.csv")) == 4
    Path("o/runs.jsonl").write_text("".join(Path("o/runs.jsonl").read_text().splitlines(True)[:3]))
    with monkeypatch.context() as patch:
        patch.delattr(Sample, "draw")
        cli(*command)
    assert Path("o/summary.csv").read_text() == table
    assert "its seed;" in cli(*command, "--seed", 5, status=2)
    assert "cannot be set here" in cli(*command, "--set", "kaia=1", status=2)
    Path("e.toml").write_text(text.replace("2.5", "3"))
    assert "its sample and points;" in cli(*command, status=2)


@pytest.mark.slow
def test_a_stored_sample_opens(cli):
    shutil.copytree(ROOT / "tests/stored/sampled", "s")
    before, journal = pd.read_csv("s/sweep/summary.csv"), Path("s/sweep/runs.jsonl").read_bytes()
    cli("sweep", "s/experiment.toml", "--out", "s/sweep")
    assert pd.read_csv("s/sweep/summary.csv")[before.columns].equals(before)
    assert Path("s/sweep/runs.jsonl").read_bytes() == journal


def test_the_summary_by_point():
    table = pd.DataFrame(
        {
            "kaia": [1.0, 1.0, 2.0, 2.0],
            "replicate": [0, 1, 0, 1],
            "seed": 1,
            "period": [24, 26, np.nan, np.nan],
            "amplitude": [0.5, 0.7, 0.1, np.nan],
            "verdict": ["sustained", "sustained", "too short", "failed"],
            "runs": [1, 2, 3, np.nan],  # a measure of the user's may have any name
        }
    )
    lines = [" ".join(line.split()) for line in as_text(by_point(table, ["kaia"]), ["kaia"]).splitlines()]
    assert lines[:3] == [
        "kaia sustained period (h) amplitude runs",
        "1 2 of 2 25.00 ± 1.41 0.600 1.5",
        "2 0 of 2, 1 undecided, 1 failed - - 3",
    ]
