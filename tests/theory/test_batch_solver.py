"""The fitter's solver against the mean field, solved one tube at a time."""

import numpy as np
import pytest

from kaiabm import Hexamer, KaiError, mean_field, mechanisms
from kaiabm.chemistry import parameters
from kaiabm.theory.batch_solver import BatchSolver, Course

CLASSES = [Hexamer, *(getattr(mechanisms, name) for name in mechanisms.__all__ if name != "Paijmans2017")]
TIMES = np.arange(0, 30.5, 0.5)


def course(cls, start, changes):
    params = parameters.make(start, parameters.for_class(cls))
    spans = [(0.0, params)]
    for hour, values in changes:
        spans.append((hour, parameters.updated(spans[-1][1], values)))
    return Course(None, spans, TIMES)


@pytest.mark.slow
@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_tubes_side_by_side_follow_the_mean_field(cls):
    tubes = [({}, [(7.3, {"atp_fraction": 0.3}), (19, {"atp_fraction": 1, "kaia": 2})])]
    if cls is not mechanisms.Cooperative:  # it has five times the states
        tubes += [({"kaib": 0.2, "initial": {"D": 0.5, "S": 0.3}}, [(12.2, {"kaib": 0.05})])]
    solved = BatchSolver(cls, "test").solve([course(cls, *tube) for tube in tubes])
    for (start, changes), (values, _) in zip(tubes, solved, strict=True):
        events = [{"at": hour, "set": changed} for hour, changed in changes]
        exact = mean_field(30, hexamer_class=cls, events=events, sample_every=0.5, **start)
        exact["bound"] = 1 - exact["kaic_free"]
        assert np.abs(values - exact[[*"TDSU", "bound"]].to_numpy()).max() < 3e-4


def test_a_tube_does_not_depend_on_the_others():
    courses = [course(Hexamer, {"kaia": kaia, "exchange_rate": kaia}, []) for kaia in np.linspace(0.2, 4, 11)]
    together = BatchSolver(Hexamer, "test").solve(courses)
    for index in (0, 10):
        (alone,) = BatchSolver(Hexamer, "test").solve([courses[index]])
        assert np.array_equal(alone.values, together[index].values)


def test_any_column_can_be_read_from_slow_and_stiff_tubes_together():
    cls, changes = mechanisms.WithCikA, [(11.3, {"kaia_per_complex": 1, "cika": 0.1})]
    starts = [{"kaib": 0.2}, {"bind_rate": 1000}, {}]
    events = [{"at": hour, "set": changed} for hour, changed in changes]
    exact = [mean_field(30, hexamer_class=cls, events=events, **start).iloc[:, 1:] for start in starts]
    solver = BatchSolver(cls, "test", columns=exact[0].columns)
    solved = solver.solve([course(cls, start, changes) for start in starts])
    for (values, _), expected in zip(solved, exact, strict=True):
        assert np.abs(values[:, 5:] - expected.to_numpy()).max() < 5e-4
    with pytest.raises(KaiError, match="cika_free"):
        BatchSolver(cls, "test", columns=["cika_fre"]).solve([course(cls, {}, [])])


@pytest.mark.slow
def test_a_course_goes_on_from_one_on_a_smaller_network():
    cls, solver = mechanisms.Cooperative, BatchSolver(mechanisms.Cooperative, "test")
    (first,) = solver.solve([course(cls, {"boost": 1}, [])])
    (second,) = solver.solve([course(cls, {}, [])._replace(start=first.end)])
    assert (first.end.net.size, second.end.net.size) == (168, 860)
    exact = mean_field(60, hexamer_class=cls, boost=1, events=[{"at": 30, "set": {"boost": 1.3}}])
    assert np.abs(second.values[:, :4] - exact[[*"TDSU"]].to_numpy()[60:]).max() < 3e-4
