import copy
import json
import pickle
import zipfile

import numpy as np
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
