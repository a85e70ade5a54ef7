"""Events that meet at one hour."""

import pytest
from conftest import ran

from kaiabm import KaiModel, mean_field

DAILY, ONCE = {"at": 0, "every": 2, "set": {"kaia": 0.5}}, {"at": 4, "set": {"kaia": 2}}


@pytest.mark.parametrize(("events", "kaia"), [([DAILY, ONCE], 2), ([ONCE, DAILY], 0.5)])
def test_the_later_in_the_list_wins(events, kaia, tmp_path):
    model = ran(3, hexamers=10, kaib=0, events=events)
    model.save(tmp_path / "model.kai")
    for one in (model, KaiModel.load(tmp_path / "model.kai")):
        one.run(2)
        assert one.params.kaia == kaia
    assert mean_field(5, kaib=0, events=events)["kaia_free"].iloc[-1] == kaia


def test_an_update_at_that_hour_is_not_overwritten():
    model = ran(4, hexamers=10, events=[{"at": 4, "set": {"kaia": 2, "kaib": 1}}])
    with pytest.warns(match="overrules the event that sets kaia"):
        model.update(kaia=0.7)
    model.run(1)
    assert (model.params.kaia, model.params.kaib) == (0.7, 1)


def test_a_pulse_of_no_length_breaks_the_complexes_in_every_engine():
    events = [{"at": 20, "set": {"kaib": 0}}, {"at": 20, "set": {"kaib": 1.51}}]
    free = ran(20.5, hexamers=20_000, events=events).timeseries()["kaic_free"].iloc[-1]
    assert free == pytest.approx(mean_field(20.5, events=events)["kaic_free"].iloc[-1], abs=0.01)
    assert free > mean_field(20.5)["kaic_free"].iloc[-1] + 0.1
