"""Plausible mistakes that must not run the default clock in silence."""

import math

import pytest
import rules
from conftest import RUNS, ran

from kaiabm import Constant, Hexamer, KaiError, KaiModel, mean_field, mix, rhythm, sweep

engines = pytest.mark.parametrize("run", [ran, mean_field])


@engines
@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("binding_probabilty", "binding_probability"),
        ("bind_probability", "binding_probability"),
        ("binding_prob", "binding_probability"),
        ("unbinding_probability", "release_probability"),
        ("phosphorylation", "phosphorylate"),
        ("site_rates", "site_rate"),
        ("transition", "transitions"),
    ],
)
def test_a_misspelt_method(run, name, meant):
    with pytest.warns(UserWarning, match=f"Typo.{name} is never called.*mean {meant}"):
        run(1, hexamer_class=type("Typo", (Hexamer,), {name: lambda self: False}))


@engines
def test_a_parameter_set_on_the_class(run):
    with pytest.warns(UserWarning, match="bind_at is a parameter"):
        run(1, hexamer_class=type("Five", (Hexamer,), {"bind_at": 5}))


def test_a_parameter_set_on_a_hexamer():
    model = ran(1, hexamers=5)
    model.hexamer(1).bind_rate = 0
    with pytest.warns(UserWarning, match="bind_rate is a parameter"):
        model.run(1)


@engines
def test_a_threshold_that_the_rule_ignores(run):
    with pytest.warns(UserWarning, match="bind_at has no effect"):
        run(1, hexamer_class=rules.Hill, bind_at=2)


def reaches(hexamer):
    return hexamer.count("S") >= hexamer.bind_at


@pytest.mark.filterwarnings("error")
def test_sound_classes_get_no_warning():
    class Sound(Hexamer):
        bind_at = 2

        def release_prob(self):
            return 1

        def binding_probability(self):
            return reaches(self) * self.release_prob()

    ran(1, hexamer_class=Sound)
    ran(1, hexamer_class=rules.Refractory, bind_at=2)
    ran(1, hexamer_class=rules.Hill, release_at=1)


@pytest.mark.parametrize("name", ["hexamer_class", "events", "engine", "track", "bind_at"])
def test_settings_cannot_be_assigned_or_inherited(name):
    with pytest.raises(KaiError, match="no effect"):
        setattr(KaiModel(hexamers=1), name, None)
    with pytest.raises(KaiError, match=f"cannot define {name}"):
        type("Mine", (KaiModel,), {name: None})


def test_a_step_that_leaves_the_clock_behind():
    class Usual(KaiModel):
        def step(self):
            self.agents.shuffle_do("step")

    with pytest.raises(KaiError, match=r"super\(\).step"):
        Usual(hexamers=5).run(1)


def test_attributes_written_straight_into_a_hexamer_are_seen():
    class Own(Hexamer):
        least = 0

        def binding_probability(self):
            return self.count("S") >= self.least

    model = KaiModel(hexamers=50, hexamer_class=Own, rng=1)
    for hexamer in model.agents:
        vars(hexamer).update(least=7)
    model.run(5)
    assert model.timeseries()["kaic_free"].min() == 1


def test_a_mixture_keeps_the_models_class():
    class Counting(KaiModel):
        def __init__(self):
            super().__init__(hexamers=5, rng=1)
            self.seen = []

        def step(self):
            super().step()
            self.seen.append(self.hours)

    first = Counting()
    both = mix(first, Counting())
    both.run(1)
    assert both.seen == [0.5, 1] and first.seen == []
    with pytest.raises(KaiError, match="same class"):
        mix(first, KaiModel(hexamers=5))


def test_a_plain_attribute_is_no_axis():
    with pytest.raises(KaiError, match=r"half = Constant\(3\)"):
        sweep({"half": [2, 3]}, hexamer_class=type("Mine", (Hexamer,), {"half": 3}))


@engines
@pytest.mark.filterwarnings("error")
def test_a_constant_named_like_a_parameter_is_no_slip(run):
    class Own(Hexamer):
        bind_rate, bind_at = Constant(0.4), Constant(2)

        def binding_probability(self):
            return self.count("S") / 6

    run(1, hexamer_class=Own)


def test_reading_the_parameter_does_not_excuse_an_attribute_of_its_name():
    class Annotated(Hexamer):
        bind_at: int = 4

        def binding_probability(self):
            return self.count("S") >= self.params.bind_at

    with pytest.warns(UserWarning, match="bind_at is a parameter"):
        ran(1, hexamer_class=Annotated)


def test_the_first_rise_is_never_taken_for_an_amplitude():
    for seed in range(10):
        found = rhythm(ran(120, seed, kaib=0).timeseries())
        assert found.amplitude < 0.05 and math.isnan(found.period)


def test_a_clock_that_stops_is_damped():
    assert rhythm(mean_field(480, events=[{"at": 240, "set": {"kaia": 0}}])).verdict == "damped"


def test_samples_too_far_apart():
    with pytest.warns(UserWarning, match="every 20 h"):
        rhythm(mean_field(480, sample_every=20))


def test_the_command_line_says_each_thing_once(cli):
    printed = cli("reproduce", "2b", "--rule", f"{RUNS / 'rules.py'}:Hill")
    assert printed.count("bind_at has no effect") == 1
    assert "--set before each" in cli("run", "--set", "kaia=1", "kaib=2", status=2)


def test_overwriting_names_what_is_left_of_the_old_result(cli):
    cli("run", "--hours", 2, "--out", "r")
    cli("inspect", "r", "--hexamer", 3)
    assert "hexamer-3.csv" in cli("run", "--hours", 2, "--out", "r", "--overwrite")
