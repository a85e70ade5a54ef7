"""Which columns of a table are measurements, which are conditions, and what its hours mean."""

import numpy as np
import pandas as pd
import pytest
from tubes import Paced, gel

from kaiabm import Constant, Hexamer, KaiError, compare, fit, mean_field
from kaiabm.mechanisms import SlowSwitch


class Late(Hexamer):
    """KaiA stops acting at a set hour."""

    stop = Constant(8.0)

    def kaia_affinity(self):
        return 0 if self.model.hours >= self.stop else 1


def settled(cls=Hexamer, **values):
    return mean_field(312, hexamer_class=cls, sample_every=3, **values)[80:].eval("hours = hours - 240")


def test_a_measured_column_does_not_set_a_constant_of_its_name():
    class Warmed(Paced):
        T = Constant(30.0)

        def site_rate(self, monomer, site):
            return 2 ** ((self.T - 30) / 10) * super().site_rate(monomer, site)

    assert compare(gel(Warmed, pace=1.5), hexamer_class=Warmed, pace=1.5, kaib=0).rmse < 1.5


def test_a_lane_before_hour_zero_does_not_start_the_tube():
    data = gel()
    with pytest.warns(UserWarning, match="1 rows before 0 h are before hour 0"):
        early = compare(pd.concat([data[:1].assign(hours=-1), data]), kaib=0)
    assert early.rmse == compare(data, kaib=0).rmse


@pytest.mark.slow
def test_a_law_reads_the_clock_of_the_data():
    data = gel(events=[{"at": 8, "set": {"kaia": 0}}]).query("hours >= 4")
    assert compare(data, hexamer_class=Late, kaib=0).rmse < 1.5
    data = settled(events=[{"at": 240 + 45, "set": {"kaia": 0}}]).query("hours >= 6")
    assert compare(data, hexamer_class=Late, stop=45, after=0).rmse < 4


@pytest.mark.slow
def test_a_class_that_keeps_its_own_time_is_warned_of():
    class Timed(Late):
        def __init__(self, *arguments):
            super().__init__(*arguments)

    with pytest.warns(UserWarning, match="ahead of the data's hours"):
        compare(settled(), hexamer_class=Timed, stop=1000, hexamers=300)


@pytest.mark.slow
def test_complexes_alone_are_fitted():
    table = settled(kaia_per_complex=3.1)[["hours", "kaiabc"]]
    table["kaiabc"] += 0.01 * np.random.default_rng(1).standard_normal(len(table))
    found = fit(table, "kaia_per_complex", starts=1, workers=1)
    (estimate,) = found.estimates.itertuples()
    assert abs(estimate.value - 3.1) < 3.5 * estimate.uncertainty < 0.2 and found.rmse < 1.3
    assert "kaiabc" in [text.get_text() for text in found.plot().subfigs[0].legends[0].texts]


@pytest.mark.slow
def test_a_variable_and_a_pool_are_compared_beside_phosphoforms():
    series = settled(SlowSwitch)
    names = ["kaia_free", series.columns[-1]]
    table = series[["hours", "phosphorylated", *names]]
    assert compare(table, hexamer_class=SlowSwitch).rmse < 0.2
    errors = compare(table.eval("kaia_free = kaia_free + 0.1"), hexamer_class=SlowSwitch).table.iloc[0]
    assert errors["kaia_free"] == pytest.approx(10, abs=0.5) and errors[names[1]] < 0.5


def test_of_a_whole_time_series_only_the_phosphoforms_are_compared():
    assert compare(mean_field(8, kaib=0).assign(kaia_free=0.0), kaib=0).rmse < 1e-3


def test_a_column_that_was_read_on_request_must_mean_something():
    table = gel().assign(kaia_fre=1.0)
    table.attrs["numbers"] = ["kaia_fre"]
    with pytest.raises(KaiError, match="kaia_free"):
        compare(table, kaib=0)


def test_a_tubes_name_stays_text_in_a_notebook():
    shown = compare(gel().assign(reaction="<b>1</b>"), kaib=0)._repr_html_()
    assert "<table" in shown and "<b>1" not in shown and "&lt;b&gt;1" in shown
