"""KaiModel: wires the parts together, steps and collects."""

import copy
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd

from .agents import Hexamer, check_class
from .chemistry import parameters, rings
from .chemistry.events import Event, check_events, check_ticks, timeline
from .chemistry.kinetics import COLUMNS, observe, tetramers
from .chemistry.parameters import Parameters
from .engine.coarseness import warn_if_coarse, warn_if_complexes_are_missed
from .engine.kernels import count_forms
from .engine.plan import Path
from .engine.scheduler import Scheduler
from .errors import KaiError
from .mesa_bridge.collector import MAX_AGENT_ROWS, Collector
from .mesa_bridge.roster import Population
from .pools import KaiA, KaiB
from .state.arrays import BOUND, COMPLEXES, KAIB_HELD, RELEASE
from .state.state import State
from .state.views import all_attributes, note_own_names, restore_attributes
from .storage import checkpoint
from .storage.snapshot import Snapshot
from .support import checks
from .support.interrupts import deferred_interrupt
from .support.progress import progress_bar

ENGINES = ("auto", "agents")
ORIGIN_COLUMNS = tuple(f"phosphorylated_{unit}_{side}" for unit in ("hexamers", "monomers") for side in "ab")


class KaiModel(Population):
    """A KaiABC reaction of `hexamers` KaiC agents. docs/model.md lists the parameters.

    rng: the seed; one is drawn if none is given, and kept as `model.seed`.
    track: the ids of the hexamers whose histories are recorded, or "all".
    engine: "auto" (as fast as `hexamer_class` allows) or "agents" (every stage agent by agent).
    events: timed changes, such as `[{"at": 20, "set": {"kaia": 0}}]`.
    """

    def __init__(
        self,
        *,
        hexamer_class: type[Hexamer] | None = None,
        rng: Any = None,
        track: Iterable[int] | str | None = None,
        engine: str = "auto",
        events: Sequence[Mapping[str, Any]] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        cls = check_class(hexamer_class)
        params, seed = parameters.make(kwargs, parameters.for_class(cls)), checks.seed(rng)
        tracked, generator = tracked_mask(track, params.hexamers), np.random.default_rng(seed)
        self._assemble(
            Snapshot(
                state=State.dealt(params, generator),
                hexamer_class=cls,
                engine=checks.choice("engine", engine, ENGINES),
                seed=seed,
                rng=generator,
                events=check_events(events, params),
                reporters=(model_reporters, agent_reporters),
            )
        )
        if self._hexamer_class.__init__ is not Hexamer.__init__:
            self._all_hexamers()
        self._apply_events()
        if tracked is not None:
            self._state.track(tracked)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in sorted(vars(cls).keys() & {*_READ_ONLY, "params", "hours", "site_rates"}):
            raise KaiError(
                f"{cls.__name__} cannot define {name}, since the compiled stages would not see it; "
                "pass settings to super().__init__, or change parameters with self.update in step"
            )

    def _assemble(self, parts: Snapshot) -> None:
        """Build the model from its parts, whether they are new, loaded, copied or mixed."""
        before = set(vars(self))
        self._ticks_per_sample = check_ticks(parts.state.params, parts.events)
        warn_if_coarse(parts.state)
        self._warned_of_missed = False
        self._engine, self._first_seed = parts.engine, parts.seed
        self._events: tuple[Event, ...] = parts.events
        self._events_done = parts.events_done
        self._timeline = itertools.islice(timeline(parts.events), parts.events_done, None)
        self._next_event = self._coming_event(parts.state)
        self._kaia, self._kaib = KaiA(parts.state), KaiB(parts.state)
        self._scheduler = Scheduler(parts.state, parts.hexamer_class, parts.engine, self._all_hexamers)
        origins = () if parts.state.first_source is None else ORIGIN_COLUMNS
        self._collector = Collector((*COLUMNS, *origins), *parts.reporters)
        if parts.collected:
            self._collector.refill(parts.collected)

        # Mesa wraps whatever `step` it finds. Its step count and time must not be assigned, so a restored
        # model catches up by empty steps. Mesa 3.5 skips all steps after one that raised, hence the guard.
        self._catching_up, self._in_step = True, False
        self.step = self._inner_step  # type: ignore[method-assign]
        self._start_mesa(parts.state, parts.hexamer_class, parts.seed)
        self._mesa_step, self.step = self.step, self._guarded_step  # type: ignore[method-assign]
        for _ in range(parts.steps):
            self._mesa_step()
        self._catching_up = False

        self.rng, self.running = parts.rng, parts.running
        if parts.random is not None:
            self.random.setstate(parts.random)
        self._adopt(parts.agents, parts.agent_orders)
        self._built_in = {*vars(self), "_built_in"} - before
        restore_attributes(self, parts.attributes)

    @property
    def params(self) -> Parameters:
        """The parameters in force."""
        return self._state.params

    @property
    def hours(self) -> float:
        """The clock. During a tick, the time at its start."""
        return self._state.hours_at(self._state.ticks)

    @property
    def seed(self) -> int:
        """The `rng=` that repeats this run."""
        return self._first_seed

    @property
    def kaia(self) -> KaiA:
        """The KaiA pool."""
        return self._kaia

    @property
    def kaib(self) -> KaiB:
        """The KaiB pool."""
        return self._kaib

    @property
    def site_rates(self) -> dict[str, tuple[float, float]]:
        """For each phosphoform, the rates at which its serine and its threonine change in this tick."""
        return self._state.tick_rates or self._state.site_rates()

    @property
    def datacollector(self) -> Collector:
        """The samples. The one for hour 0 is taken at first need, so it shows edits made before the run."""
        if not self._collector.model_vars["hours"]:
            self._collector.collect(self)
        return self._collector

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _READ_ONLY:
            raise KaiError(f"assigning model.{name} has no effect on the reaction; {_READ_ONLY[name]}")
        object.__setattr__(self, name, value)

    def paths(self) -> dict[str, Path]:
        """For each stage, the path it takes ("compiled", "table", "called" or "agents") and why."""
        note_own_names(self._state, self._hexamers)
        return dict(self._scheduler.plan().paths)

    def step(self) -> None:
        """Advance one sampling interval, then collect."""
        state, counts = self._state, None
        end = state.ticks + self._ticks_per_sample
        while state.ticks < end:
            self._apply_events()
            counts = self._scheduler.advance(self.rng, int(min(end, self._next_event[0])) - state.ticks)
        self._collector.collect(self, self._observe(counts))

    def _inner_step(self) -> None:
        if not self._catching_up:
            type(self).step(self)

    def _guarded_step(self) -> None:
        self._check_whole()
        if not self._collector.model_vars["hours"]:
            self._collector.collect(self)
        if self._state.start:
            self._state.check_budget(0)
        self.__dict__["_in_step"] = True
        before = self._state.ticks
        self._mesa_step()
        self.__dict__["_in_step"] = False
        if not self._warned_of_missed and warn_if_complexes_are_missed(self._state):
            self._warned_of_missed = True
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

    def run(self, hours: float, *, progress: bool = False) -> None:
        """Go on for this many hours. Ctrl-C stops at the next sample, from where the model can continue."""
        count = parameters.sample_count(hours, self.params)
        if self._state.start:
            self._state.check_budget(self._scheduler.expected_records(count * self._ticks_per_sample))
            self._state.reserve(int(self._scheduler.expected_records(count * self._ticks_per_sample)))
        if self._collector.agent_reporters and (self.steps + count) * self._state.size > MAX_AGENT_ROWS:
            raise KaiError(
                f"agent_reporters would collect more than {MAX_AGENT_ROWS:,} rows; "
                "raise sample_every, or use track= to follow single hexamers"
            )
        note_own_names(self._state, self._hexamers)
        self._scheduler.forget_plan()
        with deferred_interrupt() as interrupted:
            for _ in _with_bar(count) if progress else range(count):
                if interrupted or not self.running:
                    break
                self.step()

    def update(self, **changes: Any) -> None:
        """Change parameters from now on. If KaiB falls below what is bound, random complexes fall apart."""
        state = self._state
        state.set_params(parameters.updated(state.params, changes))
        warn_if_coarse(state)
        excess = state.tally[KAIB_HELD] - tetramers(state.kinetics, state.size)
        if excess > 0:
            for index in self.rng.choice(np.flatnonzero(state.arrays.bound == BOUND), excess, replace=False):
                state.change_complex(int(index), RELEASE)

    def _coming_event(self, state: State) -> tuple[float, dict[str, Any]]:
        at, changes = next(self._timeline, (None, {}))
        return math.inf if at is None else round(at / state.params.dt), changes

    def _apply_events(self) -> None:
        while self._next_event[0] <= self._state.ticks:
            self.update(**self._next_event[1])
            self._events_done += 1
            self._next_event = self._coming_event(self._state)

    def _observe(self, counts: tuple[int, int, int] | None = None) -> tuple[float, ...]:
        state = self._state
        t, s, d = counts or count_forms(state.arrays.forms)
        size, tally = state.size, state.tally
        monomers = 6 * size
        row = observe(
            state.kinetics,
            *((monomers - t - s - d) / monomers, t / monomers, s / monomers, d / monomers),
            *(tally[COMPLEXES] / size, tally[KAIB_HELD] / size),
        )
        if state.first_source is None:
            return row
        by_monomer, cut = state.arrays.forms & 3 > 0, 6 * state.first_source
        by_slot = by_monomer[state.arrays.slots]
        parts = by_slot[:cut], by_slot[cut:], by_monomer[:cut], by_monomer[cut:]
        return *row, *(int(np.count_nonzero(part)) / len(part) for part in parts)

    def timeseries(self) -> pd.DataFrame:
        """The samples so far, a row each."""
        return self.datacollector.get_model_vars_dataframe()

    def distribution(self, by: str = "phosphates") -> pd.Series:
        """The share of hexamers now at each count of "phosphates", or at each "composition"."""
        counts = np.bincount(
            rings.COMPOSITION_OF[self._state.ring_codes()], minlength=len(rings.COMPOSITIONS)
        )
        return rings.grouped(counts / self._state.size, by)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write an exact checkpoint. It replaces an earlier checkpoint, but another file only if asked."""
        checkpoint.write(self.__getstate__(), type(self), path, overwrite=overwrite)

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        *,
        hexamer_class: type[Hexamer] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> Self:
        """Continue from a checkpoint. It holds no code, so pass again any class or reporters it used."""
        model = cls.__new__(cls)
        model._assemble(checkpoint.read(path, cls, hexamer_class, (model_reporters, agent_reporters)))
        return model

    def __getstate__(self) -> Snapshot:
        if self._in_step and self._state.ticks != self.steps * self._ticks_per_sample:
            self._check_whole()
        if len(getattr(self, "_event_list", ())) > 1:
            raise KaiError("a copy or checkpoint cannot keep Mesa's scheduled events; use events= instead")
        agents, orders = self._roster()
        return Snapshot(
            state=self._state,
            hexamer_class=self._hexamer_class,
            engine=self._engine,
            seed=self._first_seed,
            rng=self.rng,
            events=self._events,
            reporters=self._collector.given,
            events_done=self._events_done,
            steps=self.steps,
            running=self.running,
            random=self.random.getstate(),
            collected=self._collector.contents(),
            agents=agents,
            agent_orders=orders,
            attributes={
                name: value for name, value in all_attributes(self).items() if name not in self._built_in
            },
        )

    def __setstate__(self, parts: Snapshot) -> None:
        self._assemble(parts)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        population = f"{self._state.size} × {self._hexamer_class.__name__}"
        return f"<{type(self).__name__}: {population} at {self.hours:g} h>"


_READ_ONLY = {
    **{name: f"use model.update({name}=...)" for name in parameters.NAMES},
    **{
        name: f"pass {name}= when the model is made"
        for name in ("hexamer_class", "engine", "events", "track", "model_reporters", "agent_reporters")
    },
    "datacollector": "pass model_reporters= and agent_reporters= to the model",
}


def tracked_mask(track: Any, hexamers: int) -> np.ndarray | None:
    if track is None:
        return None
    if isinstance(track, str):
        checks.choice("track", track, ["all"])
        return np.ones(hexamers, np.uint8)
    mask = np.zeros(hexamers, np.uint8)
    for id in track if isinstance(track, Iterable) else [track]:
        mask[checks.whole("an id in track", id, 1, hexamers) - 1] = 1
    return mask if mask.any() else None


def _with_bar(count: int) -> Iterator[int]:
    """The bar starts after the first step, which may compile the kernels and would spoil its estimate."""
    yield from range(min(1, count))
    yield from progress_bar(range(1, count), initial=1, total=count, unit="sample")
