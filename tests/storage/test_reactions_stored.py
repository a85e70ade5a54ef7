"""Checkpoints and copies of mechanisms with reactions."""

import pytest
from conftest import ran, rings
from test_checkpoints import COPIES

from kaiabm import Constant, Hexamer, KaiError, KaiModel, Variable, reaction


class Tagged(Hexamer):
    """It has a pool of its own, and variables on both hexamers and monomers."""

    tags = Constant(1.5, low=0)
    tag = Variable(0, 1, per="monomer", holds="tags")
    helped = Variable(0, 1, holds="kaia", reset_on="release")

    @reaction
    def tag_on(self, monomer):
        yield 0.5 * (1 - monomer.tag), {"tag": 1}

    @reaction
    def tag_off(self, monomer):
        yield monomer.tag * (0.5 + self.stimulated), {"tag": 0, "phosphoform": "S"}

    @reaction
    def help(self):
        yield 0.2 * self.count(tag=1), {"helped": 1 - self.helped}


OPTIONS = {"hexamer_class": Tagged, "hexamers": 12, "track": "all"}


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize("engine", ["auto", "agents"])
def test_a_copy_continues_bit_for_bit(duplicate, engine, tmp_path):
    twin = duplicate(ran(2, engine=engine, **OPTIONS), tmp_path)
    twin.run(2)
    whole = ran(4, engine=engine, **OPTIONS)
    assert twin.timeseries().equals(whole.timeseries()) and rings(twin) == rings(whole)
    assert twin.histories().equals(whole.histories())
    assert twin.monomer(7).history().equals(whole.monomer(7).history())
    assert whole.timeseries().filter(like="_events").iloc[4].min() > 0  # all had happened before the copy


def test_a_loaded_model_can_gain_a_reaction(tmp_path):
    class Extended(Tagged):
        @reaction
        def count_time(self):
            yield 5, {}

    model = ran(1, **OPTIONS)
    model.save(tmp_path / "a.kai")
    with pytest.warns(UserWarning, match="not the rule Tagged"):
        again = KaiModel.load(tmp_path / "a.kai", hexamer_class=Extended)
    again.run(0.5)
    series = again.timeseries()
    assert series[:3].drop(columns="count_time_events").equals(model.timeseries())
    assert (series["count_time_events"] > 0).tolist() == [False, False, False, True]


@pytest.mark.filterwarnings("ignore:.*not the rule")
@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"tag_on": None}, "counts the reactions tag_on, tag_off, help"),
        ({"tag": Variable(0, 1, 2, per="monomer", holds="tags")}, "monomer variables"),
        ({"tag": Variable(0, 1, per="monomer", holds="kaib")}, "variables that hold pools"),
    ],
)
def test_a_class_that_would_misread_the_checkpoint_is_refused(members, message, tmp_path):
    ran(0, **OPTIONS).save(tmp_path / "a.kai")
    with pytest.raises(KaiError, match=message):
        KaiModel.load(tmp_path / "a.kai", hexamer_class=type("Other", (Tagged,), members))
