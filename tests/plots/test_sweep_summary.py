"""The picture of a sweep finds its axes, whatever they are called."""

import numpy as np
import pandas as pd
import pytest

from kaiabm import KaiError, plots

RESULTS = {"replicate": 0, "seed": 1, "sustained": True, "period": 24.0, "amplitude": 0.5, "spread": 0.1}
RATES = [{"serine_on": 0.1}, {"serine_on": 0.2}]


def labels(figure):
    return [axes.get_xlabel() for axes in figure.axes if axes.get_xlabel()]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"boost": [1.0, 2.0], "kaia": 1.0}, ["boost"]),
        ({"rates.serine_on": [0.1, 0.2], "rates": RATES}, ["rates.serine_on"]),
        ({"rates.serine_on": [[0, 0.1], [0, 0.2]], "rates": RATES}, ["rates.serine_on"]),
        ({"rates": RATES}, ["rates"]),
        ({"sealed": [True, False]}, ["sealed"]),
        ({"hexamer_class": ["A", "B"], "boost": [1.3, np.nan]}, ["hexamer_class"]),
        ({"hexamer_class": ["A", "A", "B"], "boost": [1, 2, np.nan]}, ["hexamer_class", "boost"]),
        ({"model_class": ["A", "B"]}, ["model_class"]),
        ({"boost": [1, 1, 2, 2], "initial.T": [0, 0.1, 0, 0.1]}, 3 * ["boost"]),
    ],
)
def test_axes_are_found(settings, expected):
    figure = plots.sweep_summary(pd.DataFrame(settings | RESULTS))
    assert labels(figure) == expected
    assert "boost" not in [axes.get_ylabel() for axes in figure.axes[len(expected) :]]  # as a measure


def test_measures_of_ones_own_are_drawn_or_named():
    own = {f"mine {number}": [1, 2] for number in range(5)}
    figure = plots.sweep_summary(pd.DataFrame({"kaia": [1, 2]} | RESULTS | own), "kaia")
    assert figure.axes[-1].get_ylabel() == "mine 3" and "mine 4" in figure.get_suptitle()


def test_a_sample_shows_where_the_clock_runs():
    kaia, rate, other = np.random.default_rng(1).random((3, 60))
    points = {"kaia": kaia, "serine_on.kaia": other, "rates": other.astype(str), "bind_rate": 100**rate}
    verdict = np.select([kaia > 0.5, kaia > 0.4], ["sustained", "too short"], "damped")
    figure = plots.sweep_summary(
        pd.DataFrame(points | RESULTS | {"verdict": verdict, "sustained": kaia > 0.5})
    )
    assert labels(figure) == ["kaia", "bind_rate", "serine_on.kaia"]
    panel = figure.axes[1]
    assert (panel.get_xscale(), panel.get_ylabel()) == ("log", "kaia")
    drawn = {line.get_label(): set(line.get_ydata()) for line in panel.lines}
    assert drawn["sustained rhythm"] == set(kaia[kaia > 0.5])
    assert drawn["cannot tell yet"] == set(kaia[verdict == "too short"])


def test_other_tables_are_refused():
    with pytest.raises(KaiError, match="sustained"):
        plots.sweep_summary(pd.DataFrame({"kaia": [1, 2]}))
