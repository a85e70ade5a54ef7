"""The two ways to run a mechanism against data: its mean field, or a simulation if it has none."""

import copy
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..analysis.rhythm import FLAT, rhythm
from ..chemistry.parameters import FIXED_IN_A_RUN, Parameters
from ..compiler.overrides import STAGES, overridden
from ..errors import KaiError
from ..model import KaiModel
from ..theory.batch_solver import BatchSolver, Course, Solved
from ..theory.equations import equations_for
from ..theory.network import TooManyStates
from .cycle import PHASES, Cycle, U, level, periodic, sampled_cycle

SETTLING_HOURS = (300.0, 600.0, 1800.0, 5400.0)  # each follows on the last
STEADY = 2e-4  # the relative change of amplitude per cycle below which a cycle has settled
_SAMPLE_EVERY = 0.25
_RECENT = 32


class MeanField(BatchSolver):
    phase_search = (48, 2, 2)  # the grid, zooms and minima of `best_phase`
    simulates = follows_clock = False

    def __init__(
        self, cls: type[Hexamer], conditions: Sequence[Parameters], user: str, columns: Sequence[str]
    ) -> None:
        """Refuses a class that has no mean field under any of the conditions."""
        super().__init__(cls, user, columns=columns)
        self.has_closed_form = not any(
            one.mechanism.reactions or one.mechanism.replaced & {"site_rate", "kaia_affinity", "kaia_held"}
            for one in equations_for(cls, conditions, user)
        )
        self._recent: dict[Any, Cycle] = {}  # a search comes back to its best vector again and again

    def __str__(self) -> str:
        return "mean field"

    def highest_rate(self, conditions: Iterable[Parameters]) -> float:
        """Of leaving any state. Raises KaiError where a solution would."""
        self.fastest = 0.0
        self.solve([Course(None, [(0.0, params)], np.zeros(1)) for params in conditions])
        return self.fastest

    def cycles_after(
        self, hours: float, conditions: Iterable[Parameters], least_swing: float
    ) -> dict[Parameters, Cycle]:
        """The last cycle within so many hours, settled or not."""
        keys = {params: (hours, params, least_swing) for params in conditions}
        found = {params: self._recent[key] for params, key in keys.items() if key in self._recent}
        new = dict.fromkeys(params for params in keys if params not in found)
        found |= self._go_on(new, hours, least_swing)
        self._recent = dict([*self._recent.items(), *((keys[one], found[one]) for one in found)][-_RECENT:])
        return found

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_recent": {}}

    def cycles(self, conditions: Iterable[Parameters]) -> dict[Parameters, Cycle]:
        """The lasting cycle or level under each condition."""
        found: dict[Parameters, Cycle] = {}
        unsettled: dict[Parameters, object] = dict.fromkeys(conditions)
        elapsed = 0.0
        for hours in SETTLING_HOURS:
            elapsed += hours
            for params, cycle in self._go_on(unsettled, hours, FLAT).items():
                found[params] = replace(cycle, end_hour=elapsed)
            unsettled = {params: cycle.end for params, cycle in found.items() if cycle.drift >= STEADY}
        if unsettled:
            warnings.warn(
                f"the model has not settled on one cycle in {elapsed:g} h; its last is compared",
                stacklevel=4,
            )
        return found

    def _go_on(
        self, starts: dict[Parameters, object], hours: float, least_swing: float
    ) -> dict[Parameters, Cycle]:
        times = hours - np.arange(0, min(0.7 * hours, 1000), _SAMPLE_EVERY)[::-1]
        solved = self.solve([Course(start, [(0.0, params)], times) for params, start in starts.items()])
        return {
            params: sampled_cycle(times, one.values, one.end, least_swing)
            for params, one in zip(starts, solved, strict=True)
        }


class _DataClock:
    """Shows laws the hours of the data, and hour 0 at any time before that."""

    _shift, _clock_reads = 0.0, 0

    @property
    def _elapsed(self) -> float:
        return super().hours  # type: ignore[misc]

    @property
    def hours(self) -> float:
        self._clock_reads += 1
        return max(0.0, round(self._elapsed + self._shift, 9))


class _TubeModel(_DataClock, KaiModel):
    pass


class Simulation:
    """Changes of condition fall on the nearest tick, and a cycle is the average of a run's."""

    phase_search = (12, 1, 1)
    simulates, has_closed_form, speed_limit = True, False, math.inf

    def __init__(
        self, cls: type[Hexamer], seed: int, hexamers: int, columns: Sequence[str], reason: str
    ) -> None:
        self.cls, self.seed, self.hexamers, self.columns, self.reason = cls, seed, hexamers, columns, reason
        self.follows_clock = False  # becomes true once a law has read it while a cycle settled
        # Such a class may time its own events, which a clock that stands still would stop.
        self._keeps_own_time = any(overridden(cls, name) for name in ("__init__", "step", *STAGES))

    def __str__(self) -> str:
        return (
            f"{self.hexamers:,} hexamers with seed {self.seed}, since {self.cls.__name__} has {self.reason}"
        )

    def highest_rate(self, conditions: Iterable[Parameters]) -> float:
        """Raises KaiError where a run would at its start. A simulation has no limit on speed."""
        for params in conditions:
            self._model(params)
        return 0.0

    def solve(self, courses: Sequence[Course]) -> list[Solved]:
        return [self._run(course) for course in courses]

    def _model(self, params: Parameters) -> _TubeModel:
        return _TubeModel(
            hexamer_class=self.cls, rng=self.seed, **vars(replace(params, sample_every=params.dt))
        )

    def _run(self, course: Course) -> Solved:
        origin, params = course.spans[0]
        model: Any = self._model(params) if course.start is None else copy.deepcopy(course.start)
        offset = model._elapsed - origin
        if not self._keeps_own_time or (course.start is None and origin >= 0):
            model._shift = -offset
        for hour, now in [*course.spans[1:], (course.times[-1] + params.dt / 2, None)]:
            model.run(max(0, round((hour + offset - model._elapsed) / params.dt)) * params.dt)
            if now is not None:
                changed = [name for name in vars(now) if getattr(now, name) != getattr(params, name)]
                model.update(**{name: getattr(now, name) for name in changed if name not in FIXED_IN_A_RUN})
                params = now
        series = model.datacollector.model_vars
        hours = np.arange(len(series["hours"])) * params.dt
        columns = [*(series[form] for form in "TDSU"), 1 - np.array(series["kaic_free"])]
        columns += [series[name] for name in self.columns]
        return Solved(
            np.column_stack([np.interp(course.times + offset, hours, one) for one in columns]), model
        )

    def cycles_after(
        self, hours: float, conditions: Iterable[Parameters], least_swing: float
    ) -> dict[Parameters, Cycle]:
        """As `cycles`, since noise hides whether a cycle has settled; but without warnings."""
        with warnings.catch_warnings(action="ignore"):
            return self.cycles(conditions)

    def cycles(self, conditions: Iterable[Parameters]) -> dict[Parameters, Cycle]:
        return {params: self._cycle(params) for params in dict.fromkeys(conditions)}

    def _cycle(self, params: Parameters) -> Cycle:
        length = SETTLING_HOURS[0]
        times = np.arange(0, length, params.dt)
        values, model = self._run(Course(None, [(-length, params)], times - length))
        # The DataCollector reads the clock too: once for each sample, and a few times at the start.
        reads_clock = model._clock_reads > len(model.datacollector.model_vars["hours"]) + 5
        if reads_clock and self._keeps_own_time:
            warnings.warn(
                f"{self.cls.__name__} reads model.hours, which in a tube with KaiB runs about {length:g} h "
                "ahead of the data's hours; give a change at a set time as an event",
                stacklevel=5,
            )
        self.follows_clock |= reads_clock and not self._keeps_own_time
        series = pd.DataFrame({"hours": times, "phosphorylated": 1 - values[:, U]})
        found = rhythm(series[:: max(1, round(params.sample_every / params.dt))])
        peaks = np.array(found.peak_times)[-max(3, 3 * len(found.peak_times) // 4) :]
        if not found.sustained or len(peaks) < 2:
            warnings.warn(f"the model has {found}; its mean level is compared", stacklevel=5)
            return level(values[len(values) // 2 :].mean(axis=0), model)
        hours = peaks[:-1, None] + PHASES * np.diff(peaks)[:, None]
        mean_cycle = [np.interp(hours, times, column).mean(axis=0) for column in values.T]

        def shape(phases: np.ndarray) -> np.ndarray:
            return np.stack([np.interp(phases, PHASES, column, period=1) for column in mean_cycle], axis=-1)

        since_peak = model._elapsed - peaks[-1]
        return replace(periodic(found.period, shape, 0.0, model, since_peak / found.period), end_hour=length)


Solver = MeanField | Simulation


def solver_for(
    cls: type[Hexamer], conditions: Sequence[Parameters], seed: int, user: str, columns: Sequence[str] = ()
) -> Solver:
    """`user` names the tool. `fit` simulates where there are too many states, and refuses any other cause."""
    try:
        return MeanField(cls, conditions, user, columns)
    except TooManyStates:
        reason = "too many states for a mean field"
    except KaiError:
        if user == "fit":
            raise
        reason = "no mean field"
    return Simulation(cls, seed, conditions[0].hexamers, columns, reason)


def limit_speed(solver: Solver, conditions: Iterable[Parameters]) -> None:
    """Refuse rates far above those under these conditions, since one wild trial could take hours."""
    solver.speed_limit = math.inf
    solver.speed_limit = max(500.0, 20 * solver.highest_rate(conditions))


def warn_of_agent_settings(solver: Solver, given: Iterable[str]) -> None:
    """`given` names the parameters that the user set."""
    unused = [name for name in given if name in ("hexamers", "dt", "sample_every")]
    if unused and isinstance(solver, MeanField):
        warnings.warn(
            f"{' and '.join(unused)} would matter only to a simulation; {solver.user} uses the mean field",
            stacklevel=4,
        )
