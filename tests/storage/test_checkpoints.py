import collections
import copy
import json
import pickle
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import rules
from conftest import ran, rings

from kaiabm import Hexamer, KaiError, KaiModel, mix


class Remembering(Hexamer):
    def __init__(self, model):
        super().__init__(model)
        self.met = []
        self.weights = self.rng.random(2)
        self.favourite = self.monomers[0]

    def binding_probability(self):
        self.met.append((self.model.hours, self.favourite.phosphoform))
        return self.weights[len(self.met) % 2]


def through_file(model, path):
    model.save(path / "model.kai")
    return KaiModel.load(path / "model.kai")


COPIES = [through_file, lambda m, _: pickle.loads(pickle.dumps(m)), lambda m, _: copy.deepcopy(m)]


@pytest.mark.parametrize("duplicate", COPIES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"engine": "agents"},
        {"hexamer_class": Remembering},
        {"hexamer_class": rules.Refractory},
        {"agent_reporters": {"p": "phosphates"}},
    ],
)
def test_a_copy_continues_bit_for_bit(duplicate, options, tmp_path):
    events = [{"at": 1, "every": 3, "set": {"kaia": 2}}, {"at": 2, "every": 3, "set": {"kaia": 0.5}}]
    model = ran(3, hexamers=20, track=[3], events=events, initial={"S": 0.5}, **options)
    model.label = {"tube": (1, 2)}
    twin = duplicate(model, tmp_path)
    for one in (model, twin):
        one.run(4)
    assert rings(model) == rings(twin) and model.timeseries().equals(twin.timeseries())
    assert model.hexamer(3).history().equals(twin.hexamer(3).history())
    assert (twin.steps, twin.label, twin.hexamer(20).unique_id) == (14, model.label, 20)
    assert getattr(twin.hexamer(1), "met", 0) == getattr(model.hexamer(1), "met", 0)
    if "agent_reporters" in options:
        assert twin.datacollector.get_agent_vars_dataframe().equals(
            model.datacollector.get_agent_vars_dataframe()
        )


def test_a_mixture_survives(tmp_path):
    both = mix(ran(2, hexamers=10), ran(9, hexamers=20))
    twin = through_file(both, tmp_path)
    for one in (both, twin):
        one.run(2)
    assert both.timeseries().equals(twin.timeseries()) and twin.hexamer(11).origin == "b"


def test_what_cannot_be_kept_is_named_and_nothing_is_lost(tmp_path):
    model, path = ran(1, hexamers=5), tmp_path / "model.kai"
    model.save(path)
    earlier = path.read_bytes()
    model.hexamer(2).callback = print
    with pytest.raises(KaiError, match="hexamer.callback"):
        model.save(path)
    assert path.read_bytes() == earlier and list(tmp_path.iterdir()) == [path]
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(KaiError, match="not a checkpoint"):
        ran(0, hexamers=5).save(tmp_path / "thesis.txt")


def test_a_rule_is_never_imported(tmp_path):
    class Local(Hexamer):
        pass

    ran(1, hexamers=5, hexamer_class=Local).save(tmp_path / "a")
    with pytest.raises(KaiError, match="hexamer_class=Local"):
        KaiModel.load(tmp_path / "a")
    assert type(KaiModel.load(tmp_path / "a", hexamer_class=Local).hexamer(1)) is Local


def test_bad_files(tmp_path):
    good, bad = tmp_path / "good", tmp_path / "bad"
    ran(1, hexamers=5).save(good)
    for content in (good.read_bytes()[:-200], b"", pickle.dumps(np.zeros(3))):
        bad.write_bytes(content)
        with pytest.raises(KaiError, match="truncated, damaged or not"):
            KaiModel.load(bad)
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as target:
        target.writestr(
            "model.json", json.dumps(json.loads(source.read("model.json")) | {"format_version": 99})
        )
    with pytest.raises(KaiError, match="upgrade"):
        KaiModel.load(bad)


class Reordering(KaiModel):
    __slots__ = ("picks",)

    def step(self):
        super().step()
        groups = self.agents, self.agents_by_type[Hexamer]
        picked = [next(iter(group.shuffle(inplace=True))).unique_id for group in groups]
        self.picks = [*getattr(self, "picks", ()), *picked]


def test_copies_keep_slots_and_the_order_of_agents(tmp_path):
    model = Reordering(hexamers=30, rng=1)
    model.run(1)
    model.save(tmp_path / "model.kai")
    twins = [Reordering.load(tmp_path / "model.kai"), *(copied(model, None) for copied in COPIES[1:])]
    assert mix(model, model).picks == model.picks
    for one in (model, *twins):
        one.run(2)
    assert [twin.picks for twin in twins] == [model.picks] * 3 and len(model.picks) == 12


SHARED = [{1}, [1], {1: 2}, collections.deque([1], 3), collections.Counter("ab"), np.arange(3)]


def test_what_attributes_share_is_still_shared_after_loading(tmp_path):
    model = KaiModel(hexamers=10, rng=1)
    shared = [*SHARED, model.distribution()]
    model.kept, model.hexamer(1).kept = list(shared), tuple(shared)
    again = through_file(model, tmp_path)
    for saved, one, other in zip(shared, again.kept, again.hexamer(1).kept, strict=True):
        assert one is other and repr(one) == repr(saved)


@pytest.mark.parametrize("order", "CF")
def test_views_of_one_array_are_still_views_after_loading(order, tmp_path):
    model = KaiModel(hexamers=3, rng=1)
    model.table = np.arange(12.0).reshape(3, 4).copy(order)
    for hexamer, row in zip(model.agents, model.table, strict=True):
        hexamer.row = row[::-1]
    again = through_file(through_file(model, tmp_path), tmp_path)
    for one in (model, again):
        one.hexamer(2).row[0] = -1
    assert again.table[1, 3] == -1 and np.array_equal(again.table, model.table)


def test_a_series_of_ones_own_is_not_taken_for_a_distribution(tmp_path):
    model = KaiModel(hexamers=3, rng=1)
    model.mine = pd.Series(1.0, index=range(100, 113), name="share")
    with pytest.raises(KaiError, match="model.mine"):
        model.save(tmp_path / "model.kai")


def leaking(share):
    class Leaks(KaiModel):
        def step(self):
            super().step()
            self.update(kaia=self.kaia.total * share)

    return Leaks


def test_an_edited_model_class_is_noticed_on_loading(tmp_path):
    leaking(0.999)(hexamers=10, rng=1).save(tmp_path / "a.kai")
    with pytest.warns(UserWarning, match="not the model class Leaks as it was") as said:
        leaking(0.9).load(tmp_path / "a.kai")
    assert said[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        leaking(0.999).load(tmp_path / "a.kai")
        type("Extends", (leaking(0.999),), {"extra": 1}).load(tmp_path / "a.kai")


@pytest.mark.parametrize("owner", [Hexamer, KaiModel])
def test_a_patch_that_is_gone_is_noticed_on_loading(owner, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(owner, "cut", 2, raising=False)
        KaiModel(hexamers=10, rng=1).save(tmp_path / "a.kai")
    with pytest.warns(UserWarning, match=f"{owner.__name__} as it was"):
        KaiModel.load(tmp_path / "a.kai")
