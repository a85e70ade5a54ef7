"""The sixth stage of a tick: the reactions, by the kernel or in plain Python."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..compiler.mechanism import Mechanism
from ..reactions import react
from ..state.arrays import MOST_RECORDS
from ..state.state import State
from . import reaction_kernel
from .reaction_tables import pack_reactions

# How many events pass between two checks for very fast reactions and for Ctrl-C: well under a second's work.
_EVENTS_PER_CHECK = {"kernel": 500_000, "Python": 1000}
_EVENTS_IN_AN_HOUR_OF_WORK = {"kernel": 1e10, "Python": 1e7}
_FAST = 500  # events per hexamer per hour


class ReactionStage:
    def __init__(self, state: State, cls: type[Hexamer], hear_interrupt: Callable[[], Any]) -> None:
        self._state, self._cls, self._hear_interrupt = state, cls, hear_interrupt
        self._mechanism: Mechanism | None = None
        self._proposed = np.zeros(len(state.reactions), np.int64)  # since the last check
        self._since = state.hours_at(state.ticks)
        self.planned_hours = 240.0

    def compiled(self, mechanism: Mechanism, states: np.ndarray, stale: bool, keys: np.ndarray) -> float:
        """Returns the KaiA held per hexamer."""
        state = self._state
        if self._mechanism is not mechanism:
            laws = (mechanism.tables[law] for law in ("kaia_affinity", "kaia_held"))
            tables = pack_reactions(
                tuple(mechanism.reactions.values()), *laws, tuple(mechanism.variables.values())
            )
            self._mechanism, self._work = (
                mechanism,
                reaction_kernel.new_work(mechanism, tables, self._proposed),
            )
            self._fixed = tables[:], mechanism.effects[:], self._work[:]
        work, done = self._work, False
        while not done:
            if state.start:
                state.check_budget(0)
                state.reserve(8 * MOST_RECORDS)
            done = reaction_kernel.react(
                state.arrays[:], *self._fixed, states, stale, keys, state.ticks, _EVENTS_PER_CHECK["kernel"]
            )
            stale = False
            self._check_event_rate("kernel", None if done else work.hours[0])
        return int(work.counters[reaction_kernel.KAIA_HELD]) / work.parts / state.size

    def plain(self, hexamers: list[Hexamer], rng: np.random.Generator, counted: Callable[..., Any]) -> None:
        """`counted` wraps a function that changes hexamers, so that the KaiA held stays current."""
        apply = counted(lambda hexamer, *event: self._state.react(hexamer._index, *event))
        for reaction, hours in react(hexamers, rng, apply):
            self._proposed[reaction] += 1
            self._check_event_rate("Python", hours)

    def _check_event_rate(self, engine: str, hours_into_tick: float | None) -> None:
        state, proposed = self._state, self._proposed
        if (events := sum(proposed.tolist())) < _EVENTS_PER_CHECK[engine]:
            return
        now = state.hours_at(state.ticks) + (state.params.dt if hours_into_tick is None else hours_into_tick)
        per_hour, self._since = events / max(now - self._since, 1e-290), now
        names = [state.reactions[one] for one in np.argsort(-proposed) if proposed[one] > 0.1 * events]
        proposed[:] = 0
        if per_hour < _FAST * state.size:
            return
        if per_hour * self.planned_hours > _EVENTS_IN_AN_HOUR_OF_WORK[engine] and state.first_time(
            "fast reactions"
        ):
            warnings.warn(
                f"{' and '.join(names) or 'the reactions'} of {self._cls.__name__} make "
                f"{per_hour / state.size:.2g} events per hexamer per hour, so {self.planned_hours:g} h of "
                "this model would take hours or more. Slow them, replace a fast equilibrium by its "
                "average in the other rates, or use mean_field",
                stacklevel=1,
            )
        if hours_into_tick is not None:
            self._hear_interrupt()
