"""Stages, steps and models of the user's own, which must not disturb the laws."""

import warnings

import numpy as np
import pytest
import rules
from conftest import ran

from kaiabm import Hexamer, KaiModel, Variable, mean_field
from kaiabm.mechanisms import Rust2007


def test_reading_a_law_does_not_switch_it_off():
    class Notes(Rust2007):
        def release(self):
            super().release()
            self.last_held = self.kaia_held()

    model = KaiModel(hexamer_class=Notes, hexamers=30, rng=1, initial={"S": 0.3})
    model.run(0.5)
    assert model.timeseries().kaia_free.min() < 0.3


def test_splitting_a_run_does_not_change_it():
    class Ramp(Hexamer):
        pace = 1.0

        def site_rate(self, monomer, site):
            return self.pace * super().site_rate(monomer, site)

    class Warms(KaiModel):
        def step(self):
            super().step()
            Ramp.pace = 1 + 0.001 * self.hours

    def series(parts):
        Ramp.pace = 1.0
        model = Warms(hexamer_class=Ramp, hexamers=100, rng=1)
        for _ in range(parts):
            model.run(8 / parts)
        return model.timeseries()

    assert series(1).equals(series(8))


@pytest.mark.filterwarnings("ignore:a stage reads")
def test_swaps_do_not_change_the_kaia_that_monomers_hold():
    seen = []

    class OnlySwaps(Rust2007):
        def phosphorylate(self):
            pass

        def step(self):
            super().step()
            seen.append(self.model.kaia.free)

    KaiModel(hexamer_class=OnlySwaps, hexamers=40, rng=1, initial={"S": 0.1}, exchange_rate=2).run(3)
    assert np.ptp(seen) < 1e-9


def test_the_dt_warning_comes_once():
    class Flickers(Hexamer):
        lit = Variable(False, True)

        def transitions(self):
            return {"lit": {not self.lit: 20 + 10 * self.model.hours}}

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("default")
        KaiModel(hexamer_class=Flickers, hexamers=50, rng=1).run(24)
    assert sum("dt" in str(w.message) for w in said) <= 1


def test_a_stage_that_applies_a_law_by_itself_is_not_doubled():
    class Own(Hexamer):
        def exchange_probability(self):
            return 0.5

        def shuffle(self):
            if self.rng.random() < self.exchange_probability():
                super().shuffle()

    with pytest.warns(match="applies exchange_probability itself"):
        assert not KaiModel(hexamer_class=Own, hexamers=3)._state.laws


def test_a_stage_that_reads_a_pool_is_warned_of_dt():
    class Takes(Hexamer):
        def bind(self):
            self.dimers = self.occurrences(self.model.kaia.free)

    with pytest.warns(match="depend strongly on dt.*@reaction") as said:
        ran(1, hexamer_class=Takes, hexamers=3)
    assert len(said) == 1


@pytest.mark.filterwarnings("error")
def test_a_law_that_reads_a_pool_is_no_such_stage():
    ran(1, hexamer_class=rules.NightExchange, hexamers=3)


def test_an_event_between_ticks_moves_to_the_nearest_with_a_warning():
    def events(at):
        return [{"at": at, "set": {"kaia": 0}}]

    with pytest.warns(match="1.03 h falls between ticks"):
        moved = ran(3, hexamers=50, events=events(1.03))
    assert moved.timeseries().equals(ran(3, hexamers=50, events=events(1)).timeseries())
    assert len(mean_field(3, events=events(1.03))) == len(moved.timeseries())
