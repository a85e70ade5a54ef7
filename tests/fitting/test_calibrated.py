"""The shipped fit against the published facts and gels."""

import warnings

import pytest
import side_by_side

from kaiabm import Hexamer, KaiModel, rhythm, score
from kaiabm.mechanisms import Calibrated


@pytest.fixture(scope="module")
def facts():
    return score(Calibrated)


def test_every_fact_holds_and_is_marked_as_fitted(facts):
    assert facts["holds"].all() and facts["fitted"].all()


def test_2000_hexamers_keep_the_period(facts):
    with warnings.catch_warnings(action="error"):
        model = KaiModel(hexamer_class=Calibrated, rng=1)
        model.run(480)
    found = rhythm(model.timeseries())
    assert found.sustained and abs(found.period - facts["model"][0]) < 1


def test_the_errors_on_published_gels(data):
    paper = side_by_side.comparisons(data / "data", Hexamer)
    # The first two, and the flat lines, were also worked out by a solver written apart from the project.
    assert list(side_by_side.errors(paper).values())[:2] == pytest.approx([23.9, 21.4], abs=0.05)
    assert list(side_by_side.errors(paper, "flat").values())[:2] == pytest.approx([12.3, 16.9], abs=0.05)
    errors = side_by_side.errors(side_by_side.comparisons(data / "data", Calibrated))
    assert list(errors.values()) == pytest.approx([5.88, 5.41, 3.43, 5.22, 2.05, 3.25], abs=0.05)
