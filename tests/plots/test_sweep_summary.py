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
    assert "boost" not in [axes.get_ylabel() for axes in figure.axes]


def test_measures_of_ones_own_are_drawn_or_named():
    own = {f"mine {number}": [1, 2] for number in range(5)}
    figure = plots.sweep_summary(pd.DataFrame({"kaia": [1, 2]} | RESULTS | own), "kaia")
    assert figure.axes[-1].get_ylabel() == "mine 3" and "mine 4" in figure.get_suptitle()


def test_other_tables_are_refused():
    with pytest.raises(KaiError, match="sustained"):
        plots.sweep_summary(pd.DataFrame({"kaia": [1, 2]}))
