"""Plausible mistakes that must not run the default clock in silence."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import rules
from conftest import RUNS, ran

from kaiabm import Constant, Hexamer, KaiError, KaiModel, Variable, mean_field, mechanisms, mix, rhythm, sweep

pytestmark = pytest.mark.filterwarnings("ignore:.*Python evaluates it for each hexamer")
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
def test_a_constant_named_like_a_parameter_is_no_mistake(run):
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


@pytest.mark.slow
def test_the_command_line_says_each_thing_once(cli):
    printed = cli("reproduce", "2b", "--rule", f"{RUNS / 'rules.py'}:Hill")
    assert printed.count("bind_at has no effect") == 1
    assert "--set before each" in cli("run", "--set", "kaia=1", "kaib=2", status=2)


@pytest.mark.slow
def test_overwriting_names_what_is_left_of_the_old_result(cli):
    cli("run", "--hours", 2, "--out", "r")
    cli("inspect", "r", "--hexamer", 3)
    assert "hexamer-3.csv" in cli("run", "--hours", 2, "--out", "r", "--overwrite")


class Plain:
    def kaia_affinity(self):
        return 2


def with_shape(**members):
    return type("Mine", (Hexamer,), {"shape": Variable("open", "closed"), "k": Constant(1), **members})


def site_rate(self, monomer, where):
    return 0.1 * (where == "S")


@engines
@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (type("Both", (mechanisms.Calibrated, mechanisms.Warm), {}), "Calibrated.site_rate hides Warm"),
        (type("Late", (Hexamer, Plain), {}), "Hexamer.kaia_affinity hides Plain"),
        (with_shape(binding_probability=lambda self: self.shape == "close"), "shape with 'close'"),
        (with_shape(kaia_held=lambda h: h.monomers[0].phosphoform in ("ST", "S")), "phosphoform with 'ST'"),
        (with_shape(site_rate=site_rate), "where with 'S'"),
        (with_shape(site_rate=lambda h, m, _: h.neighbours(m).count("T")), "never equals 'T'"),
        (with_shape(phosphorylation_rate=lambda self, monomer, site: 1), "did you mean site_rate"),
    ],
)
def test_a_law_that_cannot_mean_what_it_says(run, cls, message):
    with pytest.warns(UserWarning, match=message):
        run(1, hexamer_class=type(cls.__name__, (cls,), {}))  # a new class, whose tables are not yet kept


@engines
@pytest.mark.filterwarnings("error")
def test_bases_that_call_each_other_are_no_mistake(run):
    run(1, hexamer_class=type("Both", (mechanisms.Warm, mechanisms.Cooperative, mechanisms.SlowSwitch), {}))


def test_a_constant_that_cannot_act():
    with pytest.warns(UserWarning, match="k has no effect"):
        ran(1, hexamer_class=with_shape(), k=2)

    class Early(Hexamer):
        share = Constant(0.5)

        def __init__(self, model):
            super().__init__(model)
            self.monomers[0].locked = self.rng.random() < self.share

    with pytest.warns(UserWarning, match="only Early.__init__ reads it"):
        KaiModel(hexamer_class=Early, hexamers=5).update(share=1)
    with pytest.warns(UserWarning, match="overrules that axis"):
        sweep({"kaia": [1]}, 1, events=[{"at": 0, "set": {"kaia": 2}}], executor=ThreadPoolExecutor(1))


@functools.cache
def cached_by_hexamer(hexamer):
    return hexamer.params.k


@functools.cache
def cached_by_value(params):
    return params.k


def with_cache(cached):
    return with_shape(
        cached=cached, squared=lambda self: self.k**2, kaia_affinity=lambda self: 1 + 0 * hash(self.cached)
    )


@pytest.mark.parametrize(
    ("cached", "message"),
    [
        (functools.cached_property(lambda self: self.k**2), "Mine.cached, a cached_property"),
        (functools.cached_property(lambda self: self.squared()), "Mine.cached, a cached_property"),
        (property(functools.cache(lambda self: self.params.k)), "Mine.cached, whose cache"),
        (property(lambda self: cached_by_hexamer(self)), "cached_by_hexamer, whose cache"),
    ],
)
def test_a_cache_that_keeps_an_old_constant(cached, message):
    cls = with_cache(cached)
    with pytest.warns(UserWarning, match=f"changing k does not reach {message}"):
        ran(1, hexamer_class=cls, hexamers=5, events=[{"at": 0.5, "set": {"k": 0}}])


def test_a_cache_that_keeps_an_old_state():
    with pytest.warns(UserWarning, match="self.count changes during a run, but is read in Mine.cached"):
        ran(1, hexamer_class=with_cache(functools.cached_property(lambda self: self.count("S"))), hexamers=5)


@pytest.mark.filterwarnings("error:changing")
def test_a_cache_that_is_not_stale():
    ran(1, hexamer_class=with_cache(property(lambda self: cached_by_value(self.params))), hexamers=5).update(
        k=0
    )
    ran(1, hexamer_class=with_cache(functools.cached_property(lambda self: self.k)), hexamers=5).update(
        kaia=0
    )


def test_declarations_in_the_wrong_place():
    cls = with_shape(kaia_affinity=lambda self: self.k)
    model = ran(1, hexamer_class=cls, hexamers=5)
    with pytest.raises(KaiError, match="on the class Mine"):
        model.hexamer(1).age = Variable(0, 1)
    cls.k = 0
    with pytest.raises(KaiError, match=r"model.update\(k="):
        model.run(1)


def test_a_stage_written_like_a_law():
    with pytest.warns(UserWarning, match="returns an answer"):
        ran(1, hexamer_class=with_shape(bind=lambda self: self.count("S") >= 2), hexamers=5)


@pytest.mark.skipif(not hasattr(KaiModel, "run_for"), reason="needs Mesa 3.5")
def test_mesas_time_in_a_law():
    with pytest.warns(UserWarning, match="the clock is model.hours"):
        ran(1, hexamer_class=with_shape(kaia_affinity=lambda self: self.model.time < 6), hexamers=5)


@pytest.mark.filterwarnings("error")
def test_a_reaction_is_removed_without_a_warning():
    class KeepsCikA(mechanisms.WithCikA):
        release_cika = None

    assert "release_cika_events" not in ran(1, hexamer_class=KeepsCikA, hexamers=10).timeseries()
