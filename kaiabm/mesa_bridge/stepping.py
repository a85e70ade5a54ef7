"""Stepping through Mesa, with warnings where an idiom of other Mesa models would mislead here."""

import random
import time
import warnings
from collections.abc import Iterator
from typing import Any, ClassVar

import mesa
import numpy as np

from ..agents import Hexamer
from ..errors import KaiError
from ..support.interrupts import deferred_interrupt
from ..support.progress import progress_bar
from .roster import Population

_STEPS_OF_GRACE = 2  # for which an agent may go unstepped before there is a warning
_PATIENCE = 1.0  # seconds for which Ctrl-C waits for the end of a sample


class _Unstepped:
    """Stands in for an agent's `step` until that is first called."""

    def __init__(self, agent: mesa.Agent) -> None:
        self.agent = agent

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        vars(self.agent).pop("step", None)
        return self.agent.step(*args, **kwargs)


class Stepping(Population):
    """A subclass defines `step`, and `_before_step` and `_after_step`, which no override of it can skip."""

    step: ClassVar[Any]
    _plain_step: ClassVar[Any]
    rng: np.random.Generator
    _first_seed: int

    def _start_stepping(self, seed: int, steps: int) -> None:
        """Start Mesa's side of the model, as it stands after so many steps."""
        # Mesa wraps whatever `step` it finds. Its step count and time must not be assigned, so a restored
        # model catches up by empty steps. Mesa 3.5 skips all steps after one that raised, hence the guard.
        self._catching_up, self._in_step = True, False
        self._watched: dict[type, tuple[int, list[mesa.Agent]]] = {}
        self._interrupted: list[Any] = []
        self.__dict__["step"] = self._inner_step
        self._start_mesa(seed)
        self._mesa_step, self.__dict__["step"] = self.step, self._outer_step
        for _ in range(steps):
            self._mesa_step()
        self._catching_up = False

    def _take_steps(self, count: int, *, progress: bool) -> None:
        try:
            with deferred_interrupt() as self._interrupted:
                for _ in _with_bar(count) if progress else range(count):
                    if self._interrupted or not self.running:
                        break
                    self.step()
        finally:
            self._interrupted = []
        self._warn_of_unstepped()

    def _ticks_to_next_sample(self) -> Iterator[int]:
        """How many ticks are left, each time the caller has run some. After Ctrl-C it may stop short."""
        state = self._state
        end = state.ticks - state.ticks % self._ticks_per_sample + self._ticks_per_sample
        while state.ticks < end:
            yield end - state.ticks
            if state.ticks < end and self._has_waited_enough():
                if (
                    type(self).step is not type(self)._plain_step
                ):  # the rest of it would run at the wrong hour
                    raise KeyboardInterrupt
                return  # the next step finishes the sample

    def _hear_interrupt(self) -> None:
        """For a tick that may never end."""
        if self._has_waited_enough():
            raise KeyboardInterrupt

    def _has_waited_enough(self) -> bool:
        if len(self._interrupted) == 1:
            self._interrupted.append(time.monotonic())
        return bool(self._interrupted) and time.monotonic() >= self._interrupted[1] + _PATIENCE

    def _between_samples(self) -> bool:
        return self._state.ticks % self._ticks_per_sample != 0

    def _outer_step(self) -> None:
        self._prepare_step()
        if self._between_samples():  # Ctrl-C cut the last step short, which Mesa has counted
            self._inner_step()
        else:
            self._mesa_step()

    def _prepare_step(self) -> None:
        self._check_whole()
        self._before_step()

    def _inner_step(self) -> None:
        if self._catching_up:
            return
        if self._last_id > self._state.size:
            self._watch_other_agents()
        self.__dict__["_in_step"] = True
        before = self._state.ticks
        type(self).step(self)
        self.__dict__["_in_step"] = False
        self._after_step()
        if self._state.ticks == before and self.running:
            raise KaiError(
                f"{type(self).__name__}.step left the clock at {self.hours:g} h; "
                "call super().step() in it, which steps the hexamers and collects"
            )

    def _check_whole(self) -> None:
        if self._in_step:
            raise KaiError(
                f"this model stopped in the middle of a step, at {self.hours:g} h, and cannot go on. "
                "Its samples can still be read; to continue, make a new model or load a checkpoint"
            )

    def _watch_other_agents(self) -> None:
        """Of each class that has a `step`, someone should step at least one agent."""
        for kind, agents in self.agents_by_type.items():
            if (
                kind not in self._watched
                and len(agents)
                and not issubclass(kind, Hexamer)
                and kind.step is not mesa.Agent.step
            ):
                waiting = [agent for agent in agents if "step" not in vars(agent)]
                self._watched[kind] = self.steps, waiting
                for agent in waiting:
                    vars(agent)["step"] = _Unstepped(agent)
        self._warn_of_unstepped(_STEPS_OF_GRACE)

    def _warn_of_unstepped(self, grace: int = 0) -> None:
        for kind, (since, agents) in self._watched.items():
            if agents and self.steps >= since + grace:
                idle = [agent for agent in agents if isinstance(vars(agent).get("step"), _Unstepped)]
                for agent in idle:
                    del vars(agent)["step"]
                if len(idle) == len(agents):
                    name = kind.__name__
                    warnings.warn(
                        f"nothing has called {name}.step, since KaiModel steps only its hexamers; in the "
                        f'step of a subclass, add self.agents_by_type[{name}].do("step")',
                        stacklevel=3,
                    )
                agents.clear()

    def reset_rng(self, rng: Any = None) -> None:
        """Restart `model.rng` from its seed, or from a new one. The hexamers and the clock stay as they are.

        Parameters
        ----------
        rng : int, numpy.random.Generator or None
            The new seed. If it is an integer and no random number has been drawn yet, it also becomes
            `model.seed` and seeds `model.random`, so that the run is the one that ``rng=`` gives.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=10, rng=1)
        >>> model.reset_rng(5)
        >>> model.seed
        5
        """
        if rng is None:  # Mesa 3.3 would seed from the system
            self.rng = np.random.Generator(getattr(np.random, self._rng["bit_generator"])())
            self.rng.bit_generator.state = self._rng
            return
        unused = self.rng.bit_generator.state == self._rng
        unused &= self.random.getstate() == random.Random(self._first_seed).getstate()
        super().reset_rng(rng)
        if unused and not self.steps and isinstance(rng, int | np.integer):
            self._first_seed = self._seed = int(rng)
            self.random.seed(self._seed)  # in place, since Mesa's agent sets share it

    if hasattr(mesa.Model, "run_for"):  # Mesa 3.5, whose time counts steps

        def run_for(self, duration: float) -> None:
            self._warn_of_time("run_for", duration, "use run(hours)")
            self._run_in_mesas_time(super().run_for, duration)

        def run_until(self, end_time: float) -> None:
            self._warn_of_time("run_until", end_time, "use run(hours)")
            self._run_in_mesas_time(super().run_until, end_time)

        def schedule_event(self, function: Any, *, at: Any = None, after: Any = None, **options: Any) -> Any:
            self._warn_of_time("schedule_event", after if at is None else at, "events= takes hours")
            return super().schedule_event(function, at=at, after=after, **options)

        def schedule_recurring(self, function: Any, schedule: Any, *args: Any, **options: Any) -> Any:
            self._warn_of_time("schedule_recurring", schedule.interval, "events= takes hours")
            return super().schedule_recurring(function, schedule, *args, **options)

    def _run_in_mesas_time(self, run: Any, steps: float) -> None:
        self._prepare_step()
        if self._between_samples():
            self._inner_step()
        run(steps)
        self._warn_of_unstepped()

    def _warn_of_time(self, method: str, steps: Any, advice: str) -> None:
        every = self.params.sample_every
        number = isinstance(steps, int | float | np.number)
        if (every != 1 or (number and steps % 1)) and self._state.first_time(method):
            meaning = f", so {steps:g} means {steps // 1 * every:g} h" if number else ""
            warnings.warn(
                f"Mesa's {method} counts whole samples of {every:g} h, not hours{meaning}; {advice}",
                stacklevel=3,
            )


def _with_bar(count: int) -> Iterator[int]:
    """The bar starts after the first step, which may compile the kernels and would spoil its estimate."""
    yield from range(min(1, count))
    yield from progress_bar(range(1, count), initial=1, total=count, unit="sample")
