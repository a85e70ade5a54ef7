"""The mean field's right-hand side, its Jacobian, its network and its stiff solvers."""

import tracemalloc

import numpy as np
import pytest

from kaiabm import Constant, Hexamer, KaiError, Variable, mean_field, mechanisms, reaction
from kaiabm.chemistry import parameters
from kaiabm.theory import equations as module
from kaiabm.theory import implicit, symmetry
from kaiabm.theory.equations import equations_for
from kaiabm.theory.network import TooManyStates
from runs.verification.random_mechanisms import MIXED_START, random_mechanism


def equations(cls, **values):
    return equations_for(cls, [parameters.make(values, parameters.for_class(cls))], "test")[0]


class Flickering(Hexamer):
    shape, rate = Variable("open", "closed"), Constant(1000.0)

    def transitions(self):
        return {"shape": {"open": self.rate, "closed": self.rate * (0.5 + 0.5 * self.stimulated)}}

    def binding_probability(self):
        return self.shape == "closed" and self.count("S") >= 1


class Buffered(Hexamer):
    """A ligand that is in fast equilibrium with hexamers, and keeps KaiA away."""

    ligand, on, off = Constant(0.6), Constant(1e3), Constant(1e2)
    load = Variable(0, 1, holds="ligand")

    def kaia_affinity(self):
        return 1 - self.load

    @reaction
    def take(self):
        yield self.on * (1 - self.load), {"load": 1}

    @reaction
    def lose(self):
        yield self.off * self.load, {"load": 0}


@pytest.mark.parametrize("kaib", [3, 0.02])
def test_the_jacobian_is_the_derivative_of_the_right_hand_side(kaib):
    laws = ["site_rate", "kaia_affinity", "kaia_held", "exchange_probability", "binding_probability"]
    one = equations(random_mechanism(3, laws, reactions=["pool", "complexes"]), kaia=3, kaib=kaib)
    y = one.solve(one.initial_state(), [2.0])[0]
    v = y * np.random.default_rng(0).normal(size=one.size)
    jacobian, expected = one.jacobian(y), (one.rhs(y + 1e-7 * v) - one.rhs(y - 1e-7 * v)) / 2e-7
    matrices = jacobian.dense(), jacobian.moves().toarray() + jacobian.left.T @ jacobian.right
    for found in (jacobian.dot(v), *(matrix @ v for matrix in matrices)):
        assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()
    assert np.allclose(jacobian.transposed_dot(v), v @ jacobian.dense())
    source, target, _, flux = one.flows(y)
    assert np.allclose(np.bincount(target, flux, one.size) - np.bincount(source, flux, one.size), one.rhs(y))


def test_swaps_add_no_noise_to_the_phosphoforms():
    one = equations(Hexamer, initial=MIXED_START)
    y = one.initial_state()
    rates = dict(zip(one.kinds, one.event_rates(y), strict=True))
    variances = dict(
        zip(
            one.kinds,
            one.variance_rates(y, np.arange(4) @ one.network.form_shares),
            strict=True,
        )
    )
    assert rates["swap"] == pytest.approx(6) and variances["swap"] == pytest.approx(0, abs=1e-12)
    assert 1 / 36 < variances["phosphorylate"] / rates["phosphorylate"] < 4 / 36


def ring_rule(answer):
    return type("Rule", (Hexamer,), {"binding_probability": lambda self: answer(self.ring + self.ring[0])})


def site_rule(helped):
    def site_rate(self, monomer, site):
        return Hexamer.site_rate(self, monomer, site) * (1 + helped(self, monomer))

    return type("Rule", (Hexamer,), {"site_rate": site_rate})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cls", "detail"),
    [
        (ring_rule(lambda ring: "S" in ring), symmetry.COMPOSITIONS),
        (ring_rule(lambda ring: "SS" in ring), symmetry.MIRRORED),
        (ring_rule(lambda ring: "ST" in ring), symmetry.TURNED),
        (ring_rule(lambda ring: ring[2] == "S"), symmetry.ORDERED),
        (mechanisms.Cooperative, symmetry.MIRRORED),
        (site_rule(lambda h, monomer: h.neighbours(monomer)[0].serine), symmetry.TURNED),
    ],
)
def test_rings_are_merged_as_far_as_the_laws_allow_and_no_further(cls, detail, monkeypatch):
    values = {"hexamer_class": cls, "initial": MIXED_START, "bind_rate": 2}
    assert equations(cls).network.detail == detail
    merged = mean_field(2, **values)
    monkeypatch.setattr(symmetry, "detail_for", lambda table: symmetry.ORDERED)
    assert np.allclose(merged, mean_field(2, **values), atol=1e-6)


def test_only_states_that_can_be_reached_are_kept():
    assert equations(mechanisms.Rust2007).size == 84  # never bound
    assert equations(mechanisms.Phong2013).size == 462  # U and T never have KaiB


def test_a_reaction_of_monomers_does_not_get_the_network_of_one_of_hexamers():
    class Together(Hexamer):
        exchange_rate, mark = Constant(0), Variable(0, 1, per="monomer")

        def site_rate(self, monomer, site):
            return 0

        @reaction
        def set_mark(self):
            yield 1, {"mark": 1}

    class InTurn(Together):
        @reaction
        def set_mark(self, monomer):
            yield 1, {"mark": 1}

    counts = [mean_field(1, hexamer_class=cls)["set_mark_events"].iloc[-1] for cls in (Together, InTurn)]
    assert counts == pytest.approx([1, 6])


def test_a_state_that_only_later_conditions_reach_is_kept():
    events = [{"at": 1, "set": {"rate": 2}}]
    found = mean_field(6, hexamer_class=Flickering, rate=0, kaia=0, events=events).set_index("hours")
    assert found["shape_closed"][[1, 6]].tolist() == pytest.approx([0, 1 / 3], abs=1e-5)


@pytest.mark.slow
def test_too_many_states_are_refused_with_their_cause():
    with pytest.raises(TooManyStates, match=r"variables \(.+\) .* more than 250,000 states.*KaiModel"):
        mean_field(1, hexamer_class=mechanisms.Paijmans2017)


@pytest.mark.slow
def test_a_variable_of_256_values_takes_little_memory():
    class Counter(Hexamer):
        ticks = Variable(*range(256))

        def transitions(self):
            return {"ticks": {(self.ticks + 1) % 256: 2}}

    mean_field(1)
    tracemalloc.start()
    found = mean_field(1, hexamer_class=Counter)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found["ticks_mean"].iloc[-1] == pytest.approx(2) and peak < 100e6


@pytest.mark.parametrize(
    ("cls", "values"),
    [(Flickering, {}), (Hexamer, {"exchange_rate": 200, "kaib": 0.05}), (Buffered, {})],
    ids=["band", "whole", "BDF"],
)
def test_each_stiff_solver_agrees_with_the_explicit_one(cls, values, monkeypatch):
    events = [{"at": 0.7, "set": {"kaia": 0.2}}]
    values = {"hexamer_class": cls, "initial": MIXED_START, "events": events, **values}
    assert equations(cls, exchange_rate=values.get("exchange_rate", 1)).stiff
    found = mean_field(1.5, **values)
    monkeypatch.setattr(module, "STIFF_RATE", np.inf)
    assert np.allclose(found, mean_field(1.5, **values), atol=2e-5, rtol=2e-5)


@pytest.mark.parametrize("on", [1e6, 1e10])
def test_very_fast_binding_reaches_its_equilibrium(on):
    last = mean_field(2, hexamer_class=Buffered, on=on, off=on / 10).iloc[-1]
    load = np.roots([1, -1.7, 0.6]).min()  # (1 - load) · (0.6 - load) = load / 10
    assert (last["load_mean"], last["ligand_free"]) == pytest.approx((load, 0.6 - load), abs=1e-6)
    assert last["lose_events"] == pytest.approx(2 * load * on / 10, rel=1e-4)


def test_binding_too_fast_for_rounding_is_refused():
    with pytest.raises(KaiError, match="1e\\+30 per hour"):
        mean_field(1, hexamer_class=Buffered, on=1e30)


def test_fast_moves_that_connect_too_many_states_get_a_warning(monkeypatch):
    monkeypatch.setattr(implicit, "_MAX_FACTOR_ENTRIES", 100)
    with pytest.warns(UserWarning, match="will be slow"):
        found = mean_field(0.5, hexamer_class=Flickering, kaia=0)
    assert found["shape_closed"].iloc[-1] == pytest.approx(1 / 3, abs=1e-5)


def test_less_kaib_breaks_complexes_but_leaves_what_variables_hold():
    class Decorated(Hexamer):
        extra = Variable(1, 0, holds="kaib")

    events = [{"at": 4, "set": {"kaib": 1.1, "bind_rate": 0, "release_rate": 0}}]
    found = mean_field(5, hexamer_class=Decorated, initial={"S": 1}, events=events).set_index("hours")
    assert (1 - found["kaic_free"][[4, 5]]).tolist() == pytest.approx([0.51, 0.1], abs=1e-3)


def test_only_the_first_conditions_need_a_pool_large_enough_for_the_start():
    values = {"hexamer_class": Buffered, "on": 1, "off": 1, "initial": {"load": {0: 0.5, 1: 0.5}}}
    found = mean_field(1, events=[{"at": 0.5, "set": {"ligand": 0}}], **values)
    assert found["ligand_free"].iloc[-1] == 0
    with pytest.raises(KaiError, match="would start with 0.5"):
        mean_field(1, ligand=0.1, **values)
