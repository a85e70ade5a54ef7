"""Applies the stages of each tick, by the paths that the plan gives."""

import math
import warnings
from collections.abc import Callable, Iterable
from operator import methodcaller
from typing import Any

import numpy as np

from ..agents import Hexamer, change_variables
from ..chemistry.kinetics import swaps_per_hexamer, tetramers
from ..compiler.overrides import note_laws
from ..laws import evaluate
from ..state.arrays import BIND, COMPLEXES, FREE, KAIB_HELD, RELEASE, TICK
from ..state.evaluation import RULES
from ..state.state import State
from ..state.views import note_own_names
from ..usercode.lint import warn_of_late_changes
from ..usercode.purity import Doubt
from . import kernels, table_kernels
from .coarseness import warn_if_coarse
from .plan import LAW_OF, Plan
from .reaction_stage import ReactionStage

# A rule to bind or release whose inputs change this often in one run() is cheaper to call than to tabulate.
_MAX_REPLANS = 8
_EVENTS_PER_CALL = 1e6  # of a kernel. The log needs room for them all, and Ctrl-C waits for them
_STAGES = tuple(LAW_OF)

Counts = tuple[Any, ...]  # of T, S and D; then, from the kernel for any mechanism, the mean of kaia_held


class Scheduler:
    def __init__(self, model: Any, state: State, cls: type[Hexamer], engine: str) -> None:
        self._model, self._state, self._cls, self._engine = model, state, cls, engine
        self._scratch = kernels.new_scratch()
        self._numbers = np.empty(0, np.int64)
        self._reactions = ReactionStage(state, cls, model._hear_interrupt)
        self._plan: Plan | None = None
        self._replans = 0
        state.mean_held = self._mean_held

    def begin_run(self, hours: float) -> None:
        self._plan, self._replans, self._reactions.planned_hours = None, 0, hours

    def find_laws(self) -> None:
        note_laws(self._state, self._cls, self._model._hexamers)

    def check_mechanism(self, changed: Iterable[str] = ()) -> None:
        """Say now, rather than in mid-run, what is wrong with the laws or the tick under these parameters."""
        state = self._state
        if not state.reactions:
            warn_if_coarse(state, 0.0 if "site_rate" in state.laws else None)
        if changed and self._cls is not Hexamer:
            warn_of_late_changes(self._cls, changed)
        if state.laws or state.reactions:
            self.plan()

    def plan(self) -> Plan:
        """The plan for now. It is checked whenever users' code may have run since the last look."""
        if self._plan is None or not self._plan.stands():
            old = self._plan  # a rule that reads `stimulated` decides the kernel, so it keeps its table
            self._replans += old is not None and old.same_params() and not old.rule_reads_stimulated
            self._plan = Plan(self._model, self._state, self._cls)
            try:
                self._plan.decide(self._engine, call_rules=self._replans >= _MAX_REPLANS)
            except BaseException:
                self._plan = None
                raise
        return self._plan

    def _mean_held(self) -> float | None:
        return self.plan().mean_held() if "kaia_held" in self._state.laws else None

    def advance(self, rng: np.random.Generator, ticks: int) -> Counts | None:
        """Run at least one of so many ticks. Returns the counts if the kernel has them at hand."""
        state, plan, counts = self._state, self.plan(), None
        if plan.all_compiled and state.reactions:
            return self._ticks_with_reactions(plan, rng, min(ticks, 1 + kernels.LARGE // state.size))
        if plan.all_compiled:
            done = min(ticks, int(_EVENTS_PER_CALL / (plan.events_per_tick + 1)) + 1)
            counts = self._kernel(plan, rng.bit_generator.random_raw(done), kernels.ALL_STAGES)
        else:
            done, state.in_tick = 1, True
            try:
                plan, keys = self._begin_tick(plan), rng.bit_generator.random_raw(1)
                self._mixed_tick(plan, keys, rng)
                if state.reactions:
                    self._react(self.plan(), keys, rng)
            finally:
                state.in_tick, state.stage_held, state.tick_rates = False, None, None
        state.set_clock(state.ticks + done)
        return counts

    def _ticks_with_reactions(self, plan: Plan, rng: np.random.Generator, ticks: int) -> Counts:
        state = self._state
        for keys in rng.bit_generator.random_raw((ticks, 1)):
            if plan.active & ~(0 if state.tally[COMPLEXES] else 1 << kernels.RELEASING):
                self._kernel(plan, keys, plan.active)
            held = self._react(plan, keys, rng)
            state.set_clock(state.ticks + 1)
        return *kernels.count_forms(state.arrays.forms), held

    def _begin_tick(self, plan: Plan) -> Plan:
        try:
            plan.begin_tick()
        except Doubt:
            self._plan = None
            (plan := self.plan()).begin_tick()
        return plan

    def _kernel(self, plan: Plan, keys: np.ndarray, stages: int) -> Counts:
        state = self._state
        if state.start:
            expected = plan.events_per_tick * len(keys)
            state.reserve(int(expected + 20 * math.sqrt(expected)) + 100)
        arrays, k, tables, tick = state.arrays[:], plan.kinetics, plan.tables, state.ticks
        if not plan.general:
            state.edited = True
            return kernels.advance(arrays, k, tables, keys, stages, tick, self._scratch)
        return table_kernels.advance(arrays, k, tables, *self._codes(), keys, stages, tick, self._scratch)

    def _codes(self) -> tuple[np.ndarray, bool]:
        """The array in which the kernels keep the hexamers' codes, and whether they must fill it again."""
        state = self._state
        if not len(self._numbers):  # 32 bits, where they suffice, leave more room in the processor's cache
            self._numbers = np.empty(state.size, np.int64 if state.monomer_variables else np.uint32)
        stale, state.edited = state.edited, False
        return self._numbers, stale

    def _react(self, plan: Plan, keys: np.ndarray, rng: np.random.Generator) -> float | None:
        if plan.reactions_in_kernel:
            return self._reactions.compiled(plan.mechanism, *self._codes(), keys)
        self._reactions.plain(self._model._all_hexamers(), rng, self._counting_held)
        self._state.stage_held = None
        return None

    def _mixed_tick(self, plan: Plan, keys: np.ndarray, rng: np.random.Generator) -> None:
        state = self._state
        state.tally[TICK] = state.ticks + 1
        if plan.by_step:
            self._each_agent(methodcaller("step"), rng)
            if "transitions" in state.laws:
                self._each_agent(change_variables, rng)
            return
        waiting = 0  # compiled stages in a row go to the kernel together
        for index, stage in enumerate(_STAGES):
            if stage not in plan.paths:
                continue
            if plan.in_kernel[index]:
                waiting |= 1 << index
                continue
            if waiting:
                self._kernel(plan, keys, waiting)
                waiting = 0
            if plan.paths[stage].path == "called" and LAW_OF[stage] in RULES:
                self._call_rule(plan, keys, index)
            else:
                self._each_agent(change_variables if stage == "transitions" else methodcaller(stage), rng)
            if index + 1 < len(plan.in_kernel):
                plan = self.plan()
        if waiting:
            self._kernel(plan, keys, waiting)

    def _each_agent(self, stage: Callable[[Hexamer], Any], rng: np.random.Generator) -> None:
        state, hexamers = self._state, self._model._all_hexamers()
        stage = self._counting_held(stage)
        state.tick_rates = state.site_rates()
        for index in rng.permutation(len(hexamers)).tolist():
            if stage(hexamers[index]) is not None and state.first_time("a stage answered"):
                warnings.warn(
                    f"a stage of {self._cls.__name__} returns an answer, which the model ignores. "
                    "To give a chance or a rate, replace a law, such as binding_probability",
                    stacklevel=1,
                )
        state.stage_held = state.tick_rates = None
        note_own_names(state, hexamers)

    def _call_rule(self, plan: Plan, keys: np.ndarray, stage: int) -> None:
        """The kernel's own meetings and draws, so a rule gives the same run called or tabulated."""
        state, hexamers = self._state, self._model._all_hexamers()
        binding, rule = stage == kernels.BINDING, RULES[stage - kernels.BINDING]
        bound, tally, supply = state.bound, state.tally, tetramers(state.kinetics, state.size)
        change = self._counting_held(lambda h: state.change_complex(h._index, BIND if binding else RELEASE))
        chosen, draws = kernels.list_meetings(plan.kinetics, keys, stage, state.size)
        for index, draw in zip(chosen.tolist(), draws.tolist(), strict=True):
            if (bound[index] == FREE) is binding:
                if binding and tally[KAIB_HELD] >= supply:
                    break
                if draw < evaluate(hexamers[index], rule) and (bound[index] == FREE) is binding:
                    change(hexamers[index])
        state.stage_held = None

    def _counting_held(self, act: Callable[..., Any]) -> Callable[..., Any]:
        """Where `kaia_held` is replaced, keep its mean current from the hexamers that `act` changes."""
        state, hexamers = self._state, self._model._all_hexamers()
        if "kaia_held" not in state.laws:
            return act
        state.stage_held = state.mean_held()
        before: dict[int, float] = {}

        def note(index: int) -> None:
            if index not in before:
                before[index] = evaluate(hexamers[index], "kaia_held")

        def counted(hexamer: Hexamer, *arguments: Any) -> Any:
            before.clear()
            note(hexamer._index)  # its plain attributes can change unnoticed
            state.before_change_of = note
            try:
                answer = act(hexamer, *arguments)
            finally:
                state.before_change_of = None
            gained: Any = sum(evaluate(hexamers[index], "kaia_held") - held for index, held in before.items())
            state.stage_held += gained / state.size
            return answer

        return counted

    def expected_records(self, ticks: int) -> float:
        """A generous estimate of what tracking will log in this many ticks."""
        state, plan = self._state, self.plan()
        k, share = state.kinetics, np.count_nonzero(state.arrays.tracked) / state.size
        swaps = swaps_per_hexamer(k) * share * (2 - share)
        # A mechanism's fastest state may be a rare one. The budget is checked again at every sample.
        sites = min(plan.fastest_site, 1.0) if state.laws else plan.fastest_site
        others = (6 * sites + min(plan.fastest_change, 1.0) + 2 * min(k.meeting_rate, k.release_rate)) * share
        return (swaps + others) * state.size * k.dt * ticks
