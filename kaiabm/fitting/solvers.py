"""The two ways to run a mechanism for the bench: its mean field, or a simulation if it has none."""

import copy
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..agents import Hexamer
from ..analysis.rhythm import FLAT, rhythm
from ..chemistry.parameters import FIXED_IN_A_RUN, Parameters
from ..compiler.mechanism import mechanism_for_theory
from ..errors import KaiError
from ..model import KaiModel
from ..theory.batch_solver import BatchSolver, Course, Solved
from ..theory.network import network
from .cycle import TURNS, Cycle, last_turn, level, turning

SETTLING_HOURS = (300.0, 600.0, 1800.0, 5400.0)  # each follows on the last
STEADY = 2e-4  # the relative change of amplitude per turn below which a cycle has settled
_SAMPLE_EVERY = 0.25


class MeanField(BatchSolver):
    phase_search = (48, 2, 2)  # the grid, zooms and valleys of `best_phase`

    def __init__(self, cls: type[Hexamer], conditions: Iterable[Parameters], user: str) -> None:
        """Refuses a class that has no mean field under any of the conditions."""
        super().__init__(cls, user)
        replaced = {law for params in conditions for law in mechanism_for_theory(cls, params, user).replaced}
        self.has_closed_form = not replaced & {"site_rate", "kaia_affinity", "kaia_held"}

    def __str__(self) -> str:
        return "mean field"

    def cycles_after(
        self, hours: float, conditions: Iterable[Parameters], least_swing: float = FLAT
    ) -> dict[Parameters, Cycle]:
        """The last turn within so many hours, settled or not."""
        return self._go_on(dict.fromkeys(conditions), hours, least_swing)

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
            params: last_turn(times, one.values, one.end, least_swing)
            for params, one in zip(starts, solved, strict=True)
        }


class Simulation:
    """Changes of condition fall on the nearest tick, and a cycle is the average of a run's."""

    phase_search = (12, 1, 1)
    has_closed_form = False

    def __init__(self, cls: type[Hexamer], seed: int, hexamers: int) -> None:
        self.cls, self.seed, self.hexamers = cls, seed, hexamers

    def __str__(self) -> str:
        return (
            f"{self.hexamers:,} hexamers with seed {self.seed}, since {self.cls.__name__} has no mean field"
        )

    def solve(self, courses: Sequence[Course]) -> list[Solved]:
        return [self._run(course) for course in courses]

    def _run(self, course: Course) -> Solved:
        origin, params = course.spans[0]
        if course.start is None:
            model = KaiModel(
                hexamer_class=self.cls, rng=self.seed, **vars(replace(params, sample_every=params.dt))
            )
        else:
            model = copy.deepcopy(course.start)
        offset = model.hours - origin
        for hour, now in [*course.spans[1:], (course.times[-1] + params.dt / 2, None)]:
            model.run(max(0, round((hour + offset - model.hours) / params.dt)) * params.dt)
            if now is not None:
                changed = [name for name in vars(now) if getattr(now, name) != getattr(params, name)]
                model.update(**{name: getattr(now, name) for name in changed if name not in FIXED_IN_A_RUN})
                params = now
        series = model.timeseries()
        columns = [*(series[form] for form in "TDSU"), 1 - series["kaic_free"]]
        values = [np.interp(course.times + offset, series["hours"], column) for column in columns]
        return Solved(np.column_stack(values), model)

    def cycles(self, conditions: Iterable[Parameters]) -> dict[Parameters, Cycle]:
        return {params: self._cycle(params) for params in dict.fromkeys(conditions)}

    def _cycle(self, params: Parameters) -> Cycle:
        times = np.arange(0, SETTLING_HOURS[0], params.dt)
        values, model = self._run(Course(None, [(0.0, params)], times))
        found = rhythm(model.timeseries()[:: max(1, round(params.sample_every / params.dt))])
        peaks = np.array(found.peak_times)[-max(3, 3 * len(found.peak_times) // 4) :]
        if not found.sustained or len(peaks) < 2:
            warnings.warn(f"the model has {found}; its mean level is compared", stacklevel=5)
            return level(values[len(values) // 2 :].mean(axis=0), model)
        hours = peaks[:-1, None] + TURNS * np.diff(peaks)[:, None]
        mean_turn = [np.interp(hours, times, column).mean(axis=0) for column in values.T]

        def shape(turns: np.ndarray) -> np.ndarray:
            return np.stack([np.interp(turns, TURNS, column, period=1) for column in mean_turn], axis=-1)

        return turning(
            found.period, shape, 0.0, model, math.fmod((model.hours - peaks[-1]) / found.period, 1)
        )


Solver = MeanField | Simulation


def warn_of_agent_settings(solver: Solver, given: Iterable[str]) -> None:
    """`given` names the parameters that the user set."""
    unused = [name for name in given if name in ("hexamers", "dt", "sample_every")]
    if unused and isinstance(solver, MeanField):
        warnings.warn(
            f"{' and '.join(unused)} would matter only to a simulation; {solver.user} uses the mean field",
            stacklevel=4,
        )


def solver_for(cls: type[Hexamer], conditions: Sequence[Parameters], seed: int, user: str) -> Solver:
    try:
        solver = MeanField(cls, dict.fromkeys(conditions), user)
        network([mechanism_for_theory(cls, params, user) for params in dict.fromkeys(conditions)])
    except KaiError:
        return Simulation(cls, seed, conditions[0].hexamers)
    return solver
