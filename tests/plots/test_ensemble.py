"""The median and the band over the time series of a sweep."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from kaiabm import KaiError, mean_field, plots, sweep


def drawn(figure):
    """The median's points, and the lowest and the highest point of the band."""
    (axes,) = figure.axes
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    return axes.lines[0].get_xydata(), (band.min(), band.max())


def level(value, hours=(0, 1, 2)):
    return pd.DataFrame({"hours": hours, "x": value})


def test_the_median_and_the_percentiles():
    median, band = drawn(plots.ensemble([level(n**2) for n in range(11)], "x", band=0.8))
    assert set(median[:, 1]) == {25} and band == pytest.approx((1, 81))


def test_a_table_of_points_is_drawn_from_memory_or_from_its_folder(tmp_path):
    points = pd.DataFrame({"kaia": [0.8, 1.0, 1.2], "bind_at": [3, 3, 3]}, index=[7, 8, 9])
    options = {"engine": "mean-field", "keep_series": True, "progress": False}
    with ThreadPoolExecutor(1) as thread:
        kept = sweep(points, 4, executor=thread, **options)
        stored = sweep(points, 4, executor=thread, out=tmp_path / "o", **options)
    expected = mean_field(4, kaia=1.0)[["hours", "T"]]
    for series in (kept, kept["series"], stored, stored["series"], stored[stored.kaia == 1], tmp_path / "o"):
        assert np.allclose(drawn(plots.ensemble(series, column="T"))[0], expected)


def test_failed_runs_and_unshared_hours_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="1 of 2 runs failed"):
        plots.ensemble([level(1), np.nan], "x")
    with pytest.warns(UserWarning, match="hours 1 to 2"):
        median, _ = drawn(plots.ensemble({"a": level([0, 2, 4]), "b": level(0, (1, 1.5, 2, 3))}, "x"))
    assert median.tolist() == [[1, 1], [1.5, 1.5], [2, 2]]


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.DataFrame({"period": [24]}), "keep_series"),
        ([], "no time series"),
        (3, "list of time series"),
        ([1, 2], "not a time series"),
        ("nowhere", "finished sweep"),
        ([level(1).rename(columns={"x": "y"})], "unknown column"),
        ([level("a")], "no numbers"),
        ([level(1), level(1, (5, 6))], "overlap"),
    ],
)
def test_what_cannot_be_drawn_is_refused(series, message):
    with pytest.raises(KaiError, match=message):
        plots.ensemble(series, "x")
