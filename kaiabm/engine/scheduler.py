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
from ..laws import ask
from ..state.arrays import BIND, FREE, KAIB_HELD, RELEASE, TICK
from ..state.question import RULES
from ..state.state import State
from ..state.views import note_own_names
from ..usercode.lint import warn_of_late_changes
from ..usercode.purity import Doubt
from . import kernels, table_kernels
from .coarseness import warn_if_coarse
from .plan import LAW_OF, Plan

# A law whose inputs change this often within one run() is cheaper to call than to tabulate again.
_MAX_REPLANS = 8
_EVENTS_PER_CALL = 1e6  # of a kernel. The log needs room for them all, and Ctrl-C waits for them
_STAGES = tuple(LAW_OF)

Counts = tuple[Any, ...]  # of T, S and D; then, from the kernel for any mechanism, the mean of kaia_held


class Scheduler:
    def __init__(self, model: Any, state: State, cls: type[Hexamer], engine: str) -> None:
        self._model, self._state, self._cls, self._engine = model, state, cls, engine
        self._scratch = kernels.new_scratch()
        self._numbers = np.empty(0, np.uint32)
        self._plan: Plan | None = None
        self._replans = 0
        state.mean_held = self._mean_held

    def forget_plan(self) -> None:
        self._plan, self._replans = None, 0

    def find_laws(self) -> None:
        note_laws(self._state, self._cls, self._model._hexamers)

    def check_mechanism(self, changed: Iterable[str] = ()) -> None:
        """Say now, rather than in mid-run, what is wrong with the laws or the tick under these parameters."""
        warn_if_coarse(self._state, 0.0 if "site_rate" in self._state.laws else None)
        if self._cls.__init__ is not Hexamer.__init__:
            warn_of_late_changes(self._cls, changed)
        if self._state.laws:
            self.plan()

    def plan(self) -> Plan:
        """The plan for now. It is checked whenever users' code may have run since the last look."""
        if self._plan is None or not self._plan.stands():
            self._replans += self._plan is not None and self._plan.same_params()
            self._plan = Plan(self._model, self._state, self._cls)
            try:
                self._plan.decide(self._engine, use_tables=self._replans < _MAX_REPLANS)
            except BaseException:
                self._plan = None
                raise
        return self._plan

    def _mean_held(self) -> float | None:
        return self.plan().mean_held() if "kaia_held" in self._state.laws else None

    def advance(self, rng: np.random.Generator, ticks: int) -> Counts | None:
        """Run at least one of so many ticks. Returns the counts if the kernel has them at hand."""
        state, plan, counts = self._state, self.plan(), None
        if plan.all_compiled:
            done = min(ticks, int(_EVENTS_PER_CALL / (plan.events_per_tick + 1)) + 1)
            counts = self._kernel(plan, rng.bit_generator.random_raw(done), kernels.ALL_STAGES)
        else:
            done, state.in_tick = 1, True
            try:
                self._mixed_tick(self._begin_tick(plan), rng)
            finally:
                state.in_tick, state.stage_held, state.tick_rates = False, None, None
        state.set_clock(state.ticks + done)
        return counts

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
        stale, state.edited = state.edited, not plan.general
        if not plan.general:
            return kernels.advance(arrays, k, tables, keys, stages, tick, self._scratch)
        if not len(self._numbers):
            self._numbers = np.empty(state.size, np.uint32)
        return table_kernels.advance(
            arrays, k, tables, self._numbers, stale, keys, stages, tick, self._scratch
        )

    def _mixed_tick(self, plan: Plan, rng: np.random.Generator) -> None:
        state = self._state
        keys = rng.bit_generator.random_raw(1)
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
            if index + 1 < len(plan.paths):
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
                if draw < ask(hexamers[index], rule) and (bound[index] == FREE) is binding:
                    change(hexamers[index])
        state.stage_held = None

    def _counting_held(self, act: Callable[[Hexamer], Any]) -> Callable[[Hexamer], Any]:
        """Where `kaia_held` is replaced, keep its mean current through a stage without asking everyone."""
        state = self._state
        if "kaia_held" not in state.laws:
            return act
        state.stage_held = state.mean_held()

        def counted(hexamer: Hexamer) -> Any:
            before = ask(hexamer, "kaia_held")
            answer = act(hexamer)
            state.stage_held += (ask(hexamer, "kaia_held") - before) / state.size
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
