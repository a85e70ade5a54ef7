"""What users bring from other Mesa models works, or speaks up."""

import signal
from collections import deque

import mesa
import pytest
from conftest import ran

from kaiabm import Hexamer, KaiError, KaiModel
from kaiabm.mesa_bridge import stepping

mesas_time = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")


class Pipette(mesa.Agent):
    def step(self):
        self.model.update(kaia=0)


def test_an_agent_that_nothing_steps_is_noticed():
    model = KaiModel(hexamers=20, rng=1)
    Pipette(model)
    with pytest.warns(match="Pipette.step"):
        model.run(2)


def test_an_agent_that_is_stepped_is_left_alone():
    class WithPipette(KaiModel):
        def step(self):
            self.agents_by_type[Pipette].do("step")
            super().step()

    model = WithPipette(hexamers=20, rng=1)
    assert Pipette(model).unique_id == 21
    model.run(2)
    assert model.params.kaia == 0


def test_stepping_hexamers_by_hand_is_noticed():
    with pytest.warns(match="extra tick"):
        KaiModel(hexamers=20, rng=1).agents.shuffle_do("step")


def test_a_step_that_leaves_the_clock_standing_is_refused():
    with pytest.raises(KaiError, match=r"super\(\).step\(\)"):
        type("Idle", (KaiModel,), {"step": lambda self: None})(hexamers=5).run(1)


def test_reset_rng_returns_to_the_seed():
    again, other = KaiModel(hexamers=50, rng=1), KaiModel(hexamers=50, rng=1)
    again.reset_rng()
    other.reset_rng(2)
    for model, seed in ((again, 1), (other, 2)):
        made = KaiModel(hexamers=50, rng=seed)
        assert model.agents.shuffle().get("unique_id") == made.agents.shuffle().get("unique_id")
        model.run(6)
        assert model.seed == seed and model.timeseries().equals(ran(6, seed, hexamers=50).timeseries())


@pytest.mark.parametrize("generator", ["rng", "random"])
def test_a_new_seed_is_not_claimed_once_numbers_were_drawn(generator):
    model = KaiModel(hexamers=5, rng=1)
    getattr(model, generator).random()
    model.reset_rng(2)
    assert model.seed == 1


@mesas_time
@pytest.mark.parametrize("method", ["run_for", "run_until"])
def test_mesas_time_counts_samples_and_says_so(method):
    model = KaiModel(hexamers=20, rng=1)
    with pytest.warns(match="48 means 24 h"):
        getattr(model, method)(48)
    assert model.timeseries().equals(ran(24, hexamers=20).timeseries())
    getattr(KaiModel(hexamers=20, sample_every=1), method)(3)  # which are hours, so there is no warning


@mesas_time
def test_mesas_events_happen_and_say_when():
    model = KaiModel(hexamers=20, rng=1)

    def wash():
        model.update(kaia=0)

    with pytest.warns(match="4 means 2 h"):
        model.schedule_event(wash, at=4)
    model.run(3)
    assert model.timeseries()["kaia_free"].iloc[[3, 6]].tolist() == [1.03, 0]


def test_reported_values_stay_as_they_were():
    class Diary(Hexamer):
        def __init__(self, model):
            super().__init__(model)
            self.notes = {"ticks": ([], deque()), "self": self}

        def release(self):
            for log in self.notes["ticks"]:
                log.append(self.model.hours)

    model = ran(0.5, hexamers=2, hexamer_class=Diary, agent_reporters={"notes": "notes"})
    first = model.datacollector.get_agent_vars_dataframe()["notes"].iloc[0]
    assert first == {"ticks": ([], deque()), "self": model.hexamer(1)}


class Interrupting(Hexamer):
    def release(self):
        if self.model.hours == 1 and self.unique_id == 1:
            for _ in range(self.model.presses):
                signal.raise_signal(signal.SIGINT)


class NotebookInterrupt(BaseException):
    pass


def notebooks_handler(number, frame):
    raise NotebookInterrupt


@pytest.fixture
def interrupted(monkeypatch):
    """Makes a model that presses Ctrl-C at hour 1. In a shell's background job, SIGINT starts out ignored."""

    def make(handler, presses=1):
        signal.signal(signal.SIGINT, handler)
        model = KaiModel(hexamers=5, hexamer_class=Interrupting, sample_every=10, rng=1)
        model.presses = presses
        return model

    monkeypatch.setattr(stepping, "_PATIENCE", 0)
    before = signal.getsignal(signal.SIGINT)
    yield make
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("handler", "raised"),
    [(signal.default_int_handler, KeyboardInterrupt), (notebooks_handler, NotebookInterrupt)],
)
def test_ctrl_c_is_heard_within_a_long_sample_and_the_run_goes_on(interrupted, handler, raised):
    model, left_alone = interrupted(handler), interrupted(handler, presses=0)
    with pytest.raises(raised):
        model.run(10)
    assert model.hours == 1.1 and signal.getsignal(signal.SIGINT) is handler
    model.step()
    left_alone.run(10)
    assert model.timeseries().equals(left_alone.timeseries())


def test_a_second_ctrl_c_does_not_wait(interrupted):
    model = interrupted(notebooks_handler, presses=2)
    with pytest.raises(NotebookInterrupt):
        model.run(10)
    assert model.hours == 1


def test_a_handler_that_raises_nothing_does_not_cut_the_run_short(interrupted):
    heard = []
    for handler in (signal.SIG_IGN, lambda number, frame: heard.append(number)):
        model = interrupted(handler)
        model.run(10)
        assert model.hours == 10
    assert heard == [signal.SIGINT]
