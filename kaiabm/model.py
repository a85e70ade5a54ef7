"""KaiModel: a reaction of KaiC hexamers with pools of KaiA and KaiB, which steps and collects."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .agents import Hexamer, check_class
from .chemistry import parameters, rings
from .chemistry.declarations import reactions_of
from .chemistry.events import Agenda, check_events, check_ticks
from .chemistry.parameters import Parameters
from .chemistry.variables import KAIB
from .compiler.overrides import checked_variables
from .engine import coarseness
from .engine.plan import Path
from .engine.sampling import Sampler
from .engine.scheduler import Scheduler
from .errors import KaiError
from .mesa_bridge.collector import Collector
from .mesa_bridge.roster import without_scenario
from .pools import KaiA, KaiB
from .state.arrays import BOUND, RELEASE
from .state.event_log import Events, all_histories
from .state.state import State, tracked_mask
from .state.views import note_own_names
from .storage.restorable import Restorable
from .storage.snapshot import Snapshot
from .support import checks
from .support.originals import remembered

ENGINES = ("auto", "agents")
_SET_AT_THE_START = ("hexamer_class", "engine", "events", "track", "model_reporters", "agent_reporters")
_READ_ONLY = {
    **{name: f"use model.update({name}=...)" for name in parameters.NAMES},
    **{name: f"pass {name}= when the model is made" for name in _SET_AT_THE_START},
    "datacollector": "pass model_reporters= and agent_reporters= to the model",
}


@remembered
class KaiModel(Restorable):
    """A KaiABC reaction of `hexamers` KaiC agents. docs/model.md lists the parameters.

    hexamer_class: the mechanism. Its constants are parameters too.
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
        **kwargs: Any,  # the parameters; Mesa's SolaraViz knows a catch-all only by this name
    ) -> None:
        cls, seed = check_class(hexamer_class), checks.seed(rng)
        params = parameters.make(without_scenario(kwargs), parameters.for_class(cls))
        tracked, generator = tracked_mask(track, params.hexamers), np.random.default_rng(seed)
        self._assemble(
            Snapshot(
                state=State.dealt(params, checked_variables(cls), reactions_of(cls), generator),
                hexamer_class=cls,
                engine=checks.choice("engine", engine, ENGINES),
                seed=seed,
                rng=generator,
                events=check_events(events, params),
                reporters=(model_reporters, agent_reporters),
            )
        )
        if cls.__init__ is not Hexamer.__init__:
            self._all_hexamers()
        self._start(tracked)

    def _wire(self, parts: Snapshot) -> None:
        state = parts.state
        self._ticks_per_sample = check_ticks(state.params, parts.events)
        self._agenda = Agenda(parts.events, parts.events_done, state.params.dt)
        self._kaia, self._kaib = KaiA(state), KaiB(state)
        self._scheduler = Scheduler(self, state, parts.hexamer_class, parts.engine)
        self._conditions = [(state.ticks, state.params)]  # each change of the parameters, for the explorer
        # A NAME_mean column gives way to a reporter of that name, and an older checkpoint may not have it.
        means = {f"{name}_mean" for name, one in state.all_variables.items() if "mean" not in one.values}
        reporters = parts.reporters[0] if isinstance(parts.reporters[0], Mapping) else {}
        kept = parts.collected["samples"] if parts.collected else means
        self._sampler = Sampler(state, {name for name in means if name in reporters or name not in kept})
        self._collector = Collector(self._sampler.columns, *parts.reporters)

    def _start(self, tracked: np.ndarray | None) -> None:
        self._agenda.apply_due(0, self.update)
        self._scheduler.check_mechanism()
        if tracked is not None:
            self._state.track(tracked)

    def step(self) -> None:
        """Advance one sampling interval, then collect."""
        for ticks in self._ticks_to_next_sample():
            self._agenda.apply_due(self._state.ticks, self.update)
            counts = self._scheduler.advance(self.rng, self._agenda.until_next(self._state.ticks, ticks))
        if not self._between_samples():
            self._collector.collect(self, self._sampler.row(counts))

    _plain_step = step

    def _before_step(self) -> None:
        if not self._collector.model_vars["hours"]:
            self._scheduler.plan()
            self._collector.collect(self)

    def _after_step(self) -> None:
        coarseness.warn_if_run_was_coarse(self._state)
        if self._state.start:
            self._state.check_budget(0)

    def run(self, hours: float, *, progress: bool = False) -> None:
        """Go on for this many hours. After Ctrl-C the model can continue."""
        state, count = self._state, parameters.sample_count(hours, self.params)
        note_own_names(state, self._hexamers)
        self._scheduler.begin_run(hours)
        if state.start:
            records = self._scheduler.expected_records(count * self._ticks_per_sample)
            state.check_budget(records)
            state.reserve(int(records))
        self._collector.check_room((self.steps + count) * state.size)
        self._take_steps(count, progress=progress)

    def update(self, **changes: Any) -> None:
        """Change parameters from now on. If KaiB falls below what is bound, random complexes fall apart."""
        state = self._state
        self._agenda.make_way(state.ticks, changes, self.update)
        state.set_params(parameters.updated(state.params, changes))
        self._conditions.append((state.ticks, state.params))
        self._scheduler.check_mechanism(changes)
        if (excess := -state.spare_molecules(KAIB)) > 0:
            complexes = np.flatnonzero(state.arrays.bound == BOUND)
            for index in self.rng.choice(complexes, min(excess, len(complexes)), replace=False):
                state.change_complex(int(index), RELEASE)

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
        if self._state.sites_are_coupled:
            raise KaiError(
                f"{self._hexamer_class.__name__} has site rates of its own, which site_rates cannot list; "
                "in a stage, call super().phosphorylate()"
            )
        return self._state.tick_rates or self._state.site_rates()

    @property
    def datacollector(self) -> Collector:
        """The samples. The one for hour 0 is taken at first need, so it shows edits made before the run."""
        if not self._collector.model_vars["hours"]:
            self._collector.collect(self)
        return self._collector

    def timeseries(self) -> pd.DataFrame:
        """The samples so far, a row each."""
        return self.datacollector.get_model_vars_dataframe()

    def histories(self, events: Events = None) -> pd.DataFrame:
        """The histories of all tracked hexamers, as one table."""
        return all_histories(self._state, events)

    def distribution(self, by: str = "phosphates") -> pd.Series:
        """The share of hexamers now at each count of "phosphates", or at each "composition"."""
        compositions = rings.COMPOSITION_OF[self._state.ring_codes()]
        return rings.grouped(
            np.bincount(compositions, minlength=len(rings.COMPOSITIONS)) / self._state.size, by
        )

    def paths(self) -> dict[str, Path]:
        """For each stage, the path it takes ("compiled", "table", "called" or "agents") and why."""
        note_own_names(self._state, self._hexamers)
        return dict(self._scheduler.plan().paths)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in sorted(vars(cls).keys() & {*_READ_ONLY, "params", "hours", "site_rates"}):
            raise KaiError(
                f"{cls.__name__} cannot define {name}, since the compiled stages would not see it; "
                "pass settings to super().__init__, or change parameters with self.update in step"
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _READ_ONLY or ("_built_in" in vars(self) and name in vars(self._state.params)):
            advice = _READ_ONLY.get(name, f"use model.update({name}=...)")
            raise KaiError(f"assigning model.{name} has no effect on the reaction; {advice}")
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        population = f"{self._state.size} × {self._hexamer_class.__name__}"
        return f"<{type(self).__name__}: {population} at {self.hours:g} h>"
