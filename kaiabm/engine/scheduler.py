"""Applies the stages of each tick, by the paths that the plan gives."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..agents import Hexamer, ask
from ..chemistry.kinetics import fastest_site_change, swaps_per_hexamer, tetramers
from ..state.arrays import BIND, FREE, KAIB_HELD, RELEASE, TICK
from ..state.state import State
from ..state.views import note_own_names
from . import kernels
from .plan import Plan
from .tables import RULES, STAGES

# A rule whose inputs change this often within one run() is cheaper to call than to tabulate again.
_MAX_REPLANS = 8


class Scheduler:
    def __init__(
        self, state: State, cls: type[Hexamer], engine: str, hexamers: Callable[[], Sequence[Hexamer]]
    ) -> None:
        self._state, self._cls, self._engine, self._hexamers = state, cls, engine, hexamers
        self._scratch = kernels.new_scratch()
        self._plan: Plan | None = None
        self._replans = 0
        self._event_rate = 0.0

    def forget_plan(self) -> None:
        self._plan, self._replans = None, 0

    def plan(self) -> Plan:
        """The plan for now. It is checked whenever users' code may have run since the last look."""
        if self._plan is None or not self._plan.stands():
            self._replans += self._plan is not None and self._plan.same_params()
            self._plan = Plan(self._cls, self._engine, self._state, use_tables=self._replans < _MAX_REPLANS)
            if self._state.start:
                k = self._state.kinetics
                rate = 6 * fastest_site_change(k) + swaps_per_hexamer(k) + k.meeting_rate + k.release_rate
                self._event_rate = rate * k.dt * self._state.size
        return self._plan

    def advance(self, rng: np.random.Generator, ticks: int) -> tuple[int, int, int] | None:
        """Run this many ticks. Returns the counts of T, S and D if the kernel has them at hand."""
        state, counts = self._state, None
        while ticks:
            plan = self.plan()
            if plan.all_compiled:
                # Room in the log is made for every event drawn, so go in pieces when tracking.
                piece = min(ticks, int(1e6 / (self._event_rate + 1)) + 1)
                counts = self._kernel(plan, rng.bit_generator.random_raw(piece), kernels.ALL_STAGES)
            else:
                piece, counts = 1, None
                self._mixed_tick(plan, rng)
            state.set_clock(state.ticks + piece)
            ticks -= piece
        return counts

    def _kernel(self, plan: Plan, keys: np.ndarray, stages: int) -> tuple[int, int, int]:
        state = self._state
        if state.start:
            expected = self._event_rate * len(keys)
            state.reserve(int(expected + 12 * math.sqrt(expected)) + 100)
        return kernels.advance(
            state.arrays[:], plan.kinetics, plan.tables, keys, stages, state.ticks, self._scratch
        )

    def _mixed_tick(self, plan: Plan, rng: np.random.Generator) -> None:
        state = self._state
        keys = rng.bit_generator.random_raw(1)
        state.tally[TICK] = state.ticks + 1
        if plan.by_step:
            self._each_agent("step", rng)
            return
        waiting = 0  # compiled stages in a row go to the kernel together
        for index, stage in enumerate(STAGES):
            if plan.compiled[index]:
                waiting |= 1 << index
                continue
            if waiting:
                self._kernel(plan, keys, waiting)
                waiting = 0
            if plan.paths[stage].path == "called":
                self._call_rule(plan, keys, index)
            else:
                self._each_agent(stage, rng)
            if stage != STAGES[-1]:
                plan = self.plan()
        if waiting:
            self._kernel(plan, keys, waiting)

    def _each_agent(self, method: str, rng: np.random.Generator) -> None:
        state, hexamers = self._state, self._hexamers()
        state.tick_rates = state.site_rates()
        try:
            for index in rng.permutation(len(hexamers)).tolist():
                getattr(hexamers[index], method)()
        finally:
            state.tick_rates = None
        note_own_names(state, hexamers)

    def _call_rule(self, plan: Plan, keys: np.ndarray, stage: int) -> None:
        """The kernel's own meetings and draws, so a rule gives the same run called or tabulated."""
        state, hexamers = self._state, self._hexamers()
        binding, rule = stage == kernels.BINDING, RULES[stage - kernels.BINDING]
        bound, tally, supply = state.bound, state.tally, tetramers(state.kinetics, state.size)
        chosen, draws = kernels.list_meetings(plan.kinetics, keys, stage, state.size)
        for index, draw in zip(chosen.tolist(), draws.tolist(), strict=True):
            if (bound[index] == FREE) is binding:
                if binding and tally[KAIB_HELD] >= supply:
                    return
                if draw < ask(hexamers[index], rule) and (bound[index] == FREE) is binding:
                    state.change_complex(index, BIND if binding else RELEASE)

    def expected_records(self, ticks: int) -> float:
        """A generous estimate of what tracking will log in this many ticks."""
        state = self._state
        k, share = state.kinetics, np.count_nonzero(state.arrays.tracked) / state.size
        swaps = swaps_per_hexamer(k) * share * (2 - share)
        others = (6 * fastest_site_change(k) + 2 * min(k.meeting_rate, k.release_rate)) * share
        return (swaps + others) * state.size * k.dt * ticks
