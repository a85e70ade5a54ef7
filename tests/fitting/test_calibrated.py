"""The shipped fit against the published facts and gels."""

import warnings

import numpy as np
import pytest
import side_by_side

from kaiabm import Hexamer, KaiModel, rhythm, score
from kaiabm.mechanisms import Calibrated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def facts():
    return score(Calibrated, predictions=True).set_index("fact")


def test_every_fact_holds_and_is_marked_as_fitted(facts):
    assert facts["holds"][:19].all() and facts["fitted"].tolist() == [True] * 19 + [False] * 11


def test_the_predictions_are_those_of_an_independent_solver(facts):
    spans, ranges, (lost,) = np.split(facts.query("prediction")["model"].to_numpy(), [2, 10])
    # That solver has 10.2 h. The span grows with the phases tried: here 12 give 10.0 to 10.7 h.
    assert 10 < spans[0] < 11 and spans[1] == 24 and not lost
    assert ranges == pytest.approx([1, 21, 10, 18, 0, 14, 7, 15], abs=0.6)


def test_2000_hexamers_keep_the_period(facts):
    with warnings.catch_warnings(action="error"):
        model = KaiModel(hexamer_class=Calibrated, rng=1)
        model.run(480)
    found = rhythm(model.timeseries())
    assert found.sustained and abs(found.period - facts["model"].iloc[0]) < 1


def test_the_errors_on_published_gels(data):
    paper = side_by_side.comparison(data / "data", Hexamer)
    # The first two, and the flat lines, were also worked out by a solver written apart from the project.
    assert list(side_by_side.errors(paper).values())[:2] == pytest.approx([23.9, 21.4], abs=0.05)
    assert list(side_by_side.errors(paper, "flat").values())[:2] == pytest.approx([12.3, 16.9], abs=0.05)
    errors = side_by_side.errors(side_by_side.comparison(data / "data", Calibrated))
    assert list(errors.values()) == pytest.approx([5.88, 5.41, 3.43, 5.22, 2.05, 3.25], abs=0.05)
