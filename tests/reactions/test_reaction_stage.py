"""The reaction stage against exact theory, compiled and in plain Python."""

import copy
import math
import os
import signal
import threading

import numpy as np
import pytest
from conftest import ran, rings
from hypothesis import given
from hypothesis import strategies as st

from kaiabm import Constant, Hexamer, KaiError, KaiModel, Variable, mean_field, mix, reaction
from kaiabm.engine import sum_tree
from kaiabm.mechanisms import Growing, Paijmans2017, Phong2013, WithCikA
from kaiabm.state.arrays import BIND, CHANGE, MONOMER_CHANGE, REACTION, RELEASE

SIZES = {"auto": 20_000, "agents": 300}
engines = pytest.mark.parametrize("engine", SIZES)


class Inert(Hexamer):
    """Nothing happens but what a subclass adds."""

    exchange_rate = Constant(0)

    def site_rate(self, monomer, site):
        return 0

    def binding_probability(self):
        return 0

    def release_probability(self):
        return 0


def last(cls, engine, hours=1, **options):
    options = {"hexamers": SIZES[engine], "dt": hours, "sample_every": hours} | options
    return ran(hours, hexamer_class=cls, engine=engine, **options).timeseries().iloc[-1]


def is_binomial(share, expected, trials):
    return abs(share - expected) < 4 * math.sqrt(expected * (1 - expected) / trials)


class Marking(Inert):
    pace = Constant(0.7)
    marked = Variable(False, True, per="monomer")

    @reaction
    def mark(self, monomer):
        yield self.pace * (not monomer.marked), {"marked": True, "phosphoform": "D"}


@engines
@pytest.mark.filterwarnings("ignore:dt = ")
def test_a_monomers_reaction_is_a_poisson_process(engine):
    row, expected = last(Marking, engine), 1 - math.exp(-0.7)
    assert row["D"] == pytest.approx(row["marked_True"]) == pytest.approx(row["mark_events"] / 6)
    assert is_binomial(row["D"], expected, 6 * SIZES[engine])
    assert not is_binomial(last(Marking, engine, pace=0.9)["D"], expected, 6 * SIZES[engine])


class Ligand(Inert):
    ligand = Constant(0.8)
    taken = Variable(0, 1, holds="ligand")

    @reaction
    def take(self):
        yield 3 * (not self.taken), {"taken": 1}

    @reaction
    def drop(self):
        yield 2 * self.taken, {"taken": 0}


@engines
@pytest.mark.filterwarnings("ignore:dt = ")
def test_binding_follows_mass_action(engine):
    """3 · concentration · (0.8 − x)(1 − x) = 2x."""
    expected = min(np.roots([6, -6 * 1.8 - 2, 6 * 0.8]))
    row = last(Ligand, engine, hours=3, concentration=2)
    assert row["ligand_free"] == pytest.approx(0.8 - row["taken_mean"])
    assert is_binomial(row["taken_mean"], expected, SIZES[engine])


class Choosy(Inert):
    """KaiA is on a fifth of the hexamers for most of the time, and on the rest seldom."""

    liked = Variable(False, True)
    lit = Variable(False, True)

    def kaia_affinity(self):
        return 3 if self.liked else 0.1

    @reaction
    def light(self):
        if not self.lit:
            yield [[0.2, 2], [1.5, 0.1]][self.liked][self.stimulated], {"lit": True}


@engines
@pytest.mark.filterwarnings("ignore:dt = ")
def test_a_rate_that_reads_stimulated_is_averaged_by_each_hexamers_occupancy(engine):
    seldom, often = (a * 1.03 / (a * 1.03 + 0.3) for a in (0.1, 3))
    expected = 1 - 0.8 * math.exp(-0.2 - 1.8 * seldom) - 0.2 * math.exp(-1.5 + 1.4 * often)
    assert is_binomial(
        last(Choosy, engine, initial={"liked": {True: 0.2}})["lit_True"], expected, SIZES[engine]
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dt", [0.01, 1])
def test_reactions_alone_do_not_depend_on_dt(dt):
    expected = mean_field(1, hexamer_class=Ligand)["taken_mean"].iloc[-1]
    assert is_binomial(last(Ligand, "auto", dt=dt)["taken_mean"], expected, SIZES["auto"])


class Greedy(Hexamer):
    """It takes from every pool, on hexamers and on monomers, faster than the pools can give."""

    kaia, kaib, own = Constant(0.75), Constant(0.55), Constant(1.35)
    pair = Variable(0, 2, holds="kaia", reset_on="release")
    spare = Variable(0, 1, holds="kaib")
    tag = Variable(0, 1, per="monomer", holds="own", reset_on="bind")

    def kaia_held(self):
        return 0

    @reaction
    def take(self):
        yield 9, {"pair": 2}
        yield 9, {"spare": 1}
        yield 2, {"spare": 1, "bound": True}
        yield 1, {"tag": 1}

    @reaction
    def take_one(self, monomer):
        yield 4, {"tag": 1 - monomer.tag}

    @reaction
    def give(self):
        yield 2, {"pair": 0, "spare": 0}
        yield 1, {"bound": False}


@engines
@pytest.mark.filterwarnings("ignore:dt = ")
def test_every_molecule_is_accounted_for_at_every_event(engine):
    """The log is replayed record by record, apart from the engine's own counts."""
    size = 20
    model = ran(2, hexamer_class=Greedy, engine=engine, hexamers=size, track="all", initial={"S": 0.5})
    pair, spare = (model._state.variables[name].value_in for name in ("pair", "spare"))
    held, most, waiting = np.zeros(3, int), np.zeros(3, int), 0
    for _, tagged, first, second, third in model._state.records.tolist():
        kind, waiting = tagged & 7, max(0, waiting - 1)
        if kind == CHANGE:
            held[:2] += pair(second) - pair(third), spare(second) - spare(third)
        held[1] += (kind == BIND) - (kind == RELEASE)
        held[2] += (first - third) * (kind == MONOMER_CHANGE)
        waiting += third * (kind == REACTION)
        most = most if waiting else np.maximum(most, held)
    assert most.tolist() == [14, 11, 27]  # of 15, 11 and 27: KaiA is taken in pairs
    counted = [[h.pair, h.spare + h.bound, h.count(tag=1)] for h in model.agents]
    assert np.sum(counted, axis=0).tolist() == held.tolist()
    free = model.timeseries()[["kaia_free", "kaib_free", "own_free"]].iloc[-1]
    assert (free + held / size).tolist() == pytest.approx([0.75, 0.55, 1.35])


@engines
def test_a_locked_monomer_keeps_its_form(engine):
    class Mutant(Marking):
        def __init__(self, model):
            super().__init__(model)
            self.monomers[0].phosphoform, self.monomers[0].locked = "S", True

        @reaction
        def wipe(self):
            yield 0.5, {"phosphoform": "T"}

    model = ran(4, hexamer_class=Mutant, engine=engine, hexamers=10, pace=9)
    assert {(h.ring[0], h.monomers[0].marked, h.count(marked=True)) for h in model.agents} == {
        ("S", False, 5)
    }
    assert model.timeseries()["T"].iloc[-1] > 0


@engines
def test_an_event_that_changes_nothing_is_counted_and_resets_nothing(engine):
    class Idle(Inert):
        shape = Variable("open", "closed", reset_on="release")

        @reaction
        def burn(self):
            yield 2, {"bound": False}
            yield 0, {"shape": "no such value"}

    row = last(Idle, engine, dt=0.1, hexamers=100, initial={"shape": "closed"})
    assert row["shape_closed"] == 1 and abs(row["burn_events"] - 2) < 4 * math.sqrt(2 / 100)


@engines
def test_a_value_that_a_reaction_gives_wins_over_a_reset(engine):
    class Binding(Inert):
        one, other = Variable(0, 1, reset_on="bind"), Variable(0, 1, 2, reset_on="bind")

        @reaction
        def join(self):
            yield 100 * (not self.bound), {"bound": True, "other": 2}

    row = last(Binding, engine, dt=0.1, hexamers=10, kaib=0.7, initial={"one": 1})
    assert row[["kaic_free", "one_1", "other_2"]].tolist() == pytest.approx([0.3, 0.3, 0.7])


@engines
def test_a_tetramer_that_a_variable_gives_up_can_make_the_complex(engine):
    class Docking(Inert):
        docked = Variable(1, 0, holds="kaib")

        @reaction
        def join(self):
            yield 100 * self.docked, {"docked": 0, "bound": True}

    assert last(Docking, engine, dt=0.1, hexamers=10, kaib=1)["kaic_free"] == 0


@engines
def test_a_monomers_variable_travels_with_it_and_laws_can_read_it(engine):
    class Carrying(Hexamer):
        dead = Variable(False, True, per="monomer")

        def site_rate(self, monomer, site):
            return 0 if monomer.dead else 2

        def binding_probability(self):
            return all(not other.dead for other in self.monomers)

    model = KaiModel(
        hexamer_class=Carrying, engine=engine, hexamers=20, rng=1, initial={"dead": {True: 0.25}}
    )
    dead = [m for h in model.agents for m in h.monomers if m.dead]
    model.run(3)
    assert len(dead) == 30 and {(m.dead, m.phosphoform) for m in dead} == {(True, "U")}
    assert model.timeseries()["U"].iloc[-1] < 0.6
    assert {path for path, _ in model.paths().values()} <= (
        {"table", "compiled"} if engine == "auto" else {"agents"}
    )


@pytest.mark.parametrize("cls", [Paijmans2017, Phong2013, WithCikA, Growing, Greedy])
@pytest.mark.filterwarnings("ignore:dt = ")
def test_splitting_copying_and_tracking_leave_a_run_alone(cls):
    options = {"hexamer_class": cls, "hexamers": 40, "initial": {"S": 0.5, "D": 0.2}}
    whole, parts = ran(6, **options), ran(2.5, track="all", **options)
    parts = copy.deepcopy(parts)
    parts.run(3.5)
    assert whole.timeseries().equals(parts.timeseries()) and rings(whole) == rings(parts)


def test_a_mixture_pools_a_mechanisms_own_pool_and_carries_monomers_variables():
    a, b = (
        ran(2, seed, hexamer_class=Greedy, hexamers=size, own=own, dt=0.05)
        for seed, size, own in [(1, 10, 1), (2, 30, 3)]
    )
    both = mix(a, b)
    assert both.params.own == 2.5 and both.timeseries()["take_events"][0] == 0
    assert [h.count(tag=1) for h in both.agents] == [h.count(tag=1) for m in (a, b) for h in m.agents]
    assert both.timeseries()["own_free"][0] == pytest.approx(
        2.5 - sum(h.count(tag=1) for h in both.agents) / 40
    )


def test_a_reaction_that_reads_the_clock_stays_compiled():
    class Timed(Marking):
        def mark(self, monomer):  # an override needs no decorator
            if self.model.hours >= 1:
                yield from super().mark(monomer)

    model = ran(2, hexamer_class=Timed, hexamers=500)
    marked = model.timeseries().set_index("hours")["marked_True"]
    assert marked[1] == 0 and is_binomial(marked[2], 1 - math.exp(-0.7), 3000)
    assert "mark_events" not in ran(0, hexamer_class=type("Off", (Marking,), {"mark": None})).timeseries()


def test_a_reaction_that_cannot_be_tabulated_runs_in_python_with_one_warning():
    class Odd(Inert):
        @reaction
        def strike(self):
            yield 50 * (self.unique_id % 2), {"phosphoform": "D"}

    with pytest.warns(match="Odd.strike reads self.unique_id.*for each hexamer") as said:
        model = ran(0.5, hexamer_class=Odd, hexamers=4)
    assert len(said) == 1 and [h.ring[0] for h in model.agents] == list("DUDU")


class Flickering(Inert):
    lit = Variable(False, True)

    @reaction
    def on(self):
        yield 1e12 * (not self.lit), {"lit": True}

    @reaction
    def off(self):
        yield 1e12 * self.lit, {"lit": False}

    @reaction
    def rare(self):
        yield 1, {}


@engines
@pytest.mark.filterwarnings("error", "ignore:dt = ")
def test_reactions_that_would_take_hours_are_named_early(engine):
    with pytest.raises(UserWarning, match="^(on and off|off and on) of Flickering"):
        ran(1, hexamer_class=Flickering, engine=engine, hexamers=10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*of Flickering")
def test_ctrl_c_is_heard_in_a_tick_that_never_ends():
    ran(0.5, hexamer_class=Ligand, hexamers=10)  # compiles
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            ran(1, hexamer_class=Flickering, hexamers=10)
    finally:
        signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        ({"taken": 1}, "start with 1 of ligand per hexamer, but ligand is 0.8"),
        ({"taken": 3}, "unknown value of taken 3"),
        ({"takn": 1}, "did you mean 'taken'"),
        ({"taken": {0: 0.1, 1: 0.1}}, "add up to 0.2"),
    ],
)
def test_an_impossible_start_is_refused(initial, message):
    for make in (KaiModel, lambda **values: mean_field(1, **values)):
        with pytest.raises(KaiError, match=message):
            make(hexamer_class=Ligand, initial=initial)


def test_python_cannot_take_more_than_is_free():
    model = KaiModel(hexamer_class=Ligand, hexamers=2)
    model.hexamer(1).taken = 1
    with pytest.raises(KaiError, match="too little ligand"):
        model.hexamer(2).taken = 1


@given(st.lists(st.sampled_from([0, 1e-20, 1, 3, 1e20]), min_size=1, max_size=150), st.floats(0, 0.999))
def test_a_sum_tree_finds_the_leaf_of_a_draw_after_a_huge_rate_has_gone(rates, share):
    trees, levels = sum_tree.new_trees(1, len(rates))
    for leaf, rate in [(0, 1e40), *enumerate(rates)]:
        trees[0, leaf] = rate
        sum_tree.sum_above(trees, levels, 0, leaf)
    total = sum_tree.root(trees, levels, 0)
    assert total == pytest.approx(math.fsum(rates), rel=1e-12, abs=0)
    if total and (leaf := sum_tree.find(trees, levels, 0, share * total)) >= 0:
        assert (
            math.fsum(rates[:leaf]) * (1 - 1e-12)
            <= share * total
            <= math.fsum(rates[: leaf + 1]) * (1 + 1e-12)
        )
