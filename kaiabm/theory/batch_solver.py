"""The mean field of many tubes at once, each under conditions of its own that may change as it goes."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..agents import Hexamer
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from ..errors import KaiError
from ..support import checks
from . import batch_kernel as kernel
from .batch_vector import LANES
from .equations import Equations
from .network import Network, network

TOLERANCE = 3e-5  # per step, summed over all states
STIFF_RATE = 500.0  # per hour: above it, the implicit solver is faster even one tube at a time
_FIRST_VALUES = [*map(LETTERS.index, "TDSU"), 4]  # among Mechanism.weights
_MAX_MOVES_IN_LANES = 200_000  # on a larger network, tubes are solved in turn to save memory
_STABLE = 2.3  # the longest step, in lifetimes of the shortest-lived state; the method's own limit is 2.5


class Population(NamedTuple):
    net: Network
    shares: np.ndarray  # per state


class Course(NamedTuple):
    """One tube. It begins at the first of `spans` and ends at the last of `times`."""

    start: Any  # the `end` of an earlier course, or None for the first conditions' `initial`
    spans: Sequence[tuple[float, Parameters]]  # each with the hour from which it holds
    times: np.ndarray  # of the samples, in order


class Solved(NamedTuple):
    values: np.ndarray  # [time, T D S U, the bound share, and then the solver's `columns`]
    end: Any


class TooFast(KaiError):
    """A mechanism's rates are past the solver's `speed_limit`."""


class _Leg(NamedTuple):
    """Part of a course in constant conditions."""

    course: int
    params: Parameters
    hours: float
    times: np.ndarray  # from its start


class _Tube(NamedTuple):
    """A leg, ready to solve."""

    equations: Equations
    y: np.ndarray
    hours: float
    times: np.ndarray
    weights: np.ndarray  # [readout, element of y]


class BatchSolver:
    """`user` is named where the class has no mean field. `columns` are any of a time series.

    Reactions' events are counted from the beginning of each course.
    """

    def __init__(
        self, cls: type[Hexamer], user: str, speed_limit: float = math.inf, columns: Sequence[str] = ()
    ) -> None:
        self.cls, self.user, self.speed_limit, self.columns = cls, user, speed_limit, tuple(columns)
        self.fastest = 0.0  # the highest rate at which a state is left, in all that was solved

    def solve(self, courses: Sequence[Course]) -> list[Solved]:
        if not courses:
            return []
        conditions = dict.fromkeys(params for course in courses for _, params in course.spans)
        mechanisms = {params: mechanism_for_theory(self.cls, params, self.user) for params in conditions}
        net = network(mechanisms.values(), {one.start.net for one in courses if one.start is not None})
        lanes = LANES if len(net.wiring.moves) <= _MAX_MOVES_IN_LANES else 1

        @lru_cache(maxsize=lanes**2)
        def equations(params: Parameters) -> Equations:
            return self._checked(Equations(net, mechanisms[params]))

        states = [self._start(course, equations(course.spans[0][1])) for course in courses]
        values: list[list[np.ndarray]] = [[] for _ in courses]
        legs = [_legs(index, course) for index, course in enumerate(courses)]
        for turn in range(max(map(len, legs))):
            due = sorted((own[turn] for own in legs if turn < len(own)), key=lambda leg: -leg.hours)
            for first in range(0, len(due), lanes):
                pack = due[first : first + lanes]
                tubes = [self._tube(leg, equations(leg.params), states[leg.course]) for leg in pack]
                for leg, tube, (end, read) in zip(pack, tubes, _solved(tubes, lanes), strict=True):
                    states[leg.course] = end
                    values[leg.course].append(self._values(tube.equations, read))
        ends = (Population(net, y[: net.size]) for y in states)
        return [Solved(np.concatenate(own), end) for own, end in zip(values, ends, strict=True)]

    def _checked(self, equations: Equations) -> Equations:
        if equations.fastest > self.speed_limit:
            raise TooFast(f"a hexamer would change {equations.fastest:.3g} times an hour")
        self.fastest = max(self.fastest, equations.fastest)
        return equations

    def _start(self, course: Course, equations: Equations) -> np.ndarray:
        y = equations.initial_state() if course.start is None else equations.network.adopt(*course.start)
        return equations.with_counts(y) if self.columns else y

    def _tube(self, leg: _Leg, equations: Equations, y: np.ndarray) -> _Tube:
        if self.columns:
            weights = sparse.block_diag([equations.weights, np.eye(len(y) - equations.size)], "csr")
            weights = weights[self._rows(equations.mechanism)].toarray()
        else:
            weights = np.vstack([equations.network.form_shares, equations.network.bound])
        return _Tube(equations, equations.carried_over(y), leg.hours, leg.times, weights)

    def _rows(self, mechanism: Mechanism) -> np.ndarray:
        """Which of Mechanism.weights, and then of the reactions' counts, the columns need."""
        names = mechanism.readouts.columns[1:]
        wanted = [checks.choice("column", name, names) for name in self.columns]
        last = len(mechanism.readouts.variable_columns) + len(mechanism.reactions)
        return np.array(
            [True] * (5 + len(mechanism.pools)) + [name in wanted for name in names[len(names) - last :]]
        )

    def _values(self, equations: Equations, read: np.ndarray) -> np.ndarray:
        values = [read[:, _FIRST_VALUES]]
        if self.columns:
            rows = self._rows(equations.mechanism)
            means = np.zeros((len(rows), len(read)))
            means[rows] = read.T
            found = equations.mechanism.columns(*np.split(means, [equations.weights.shape[0]]))
            values += [found[name] for name in self.columns]
        return np.column_stack(values)


def _legs(index: int, course: Course) -> list[_Leg]:
    legs, taken, last = [], 0, course.times[-1]
    ends = [hour for hour, _ in course.spans[1:] if hour < last]
    for (start, params), end in zip(course.spans, [*ends, last], strict=False):
        until = int(np.searchsorted(course.times, end, side="right"))
        legs.append(_Leg(index, params, end - start, course.times[taken:until] - start))
        taken = until
    return legs


def _solved(tubes: Sequence[_Tube], lanes: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each tube's `y` at its end, and its readouts at its times."""
    explicit = [lanes > 1 and tube.equations.fastest <= STIFF_RATE for tube in tubes]
    together = iter(_side_by_side(list(itertools.compress(tubes, explicit))))
    return [next(together) if one else _alone(tube) for tube, one in zip(tubes, explicit, strict=True)]


def _alone(tube: _Tube) -> tuple[np.ndarray, np.ndarray]:
    read = []
    for samples in tube.equations.samples(tube.y, np.append(tube.times, tube.hours)):
        read.append(samples @ tube.weights.T)
    return samples[-1].copy(), np.concatenate(read)[:-1]


def _side_by_side(tubes: Sequence[_Tube]) -> list[tuple[np.ndarray, np.ndarray]]:
    if not tubes:
        return []
    y = _in_lanes([tube.y for tube in tubes])
    wiring = min((tube.equations.wiring for tube in tubes), key=lambda one: one.first_gated)
    clock = _zeros(kernel.CLOCK_ROWS)
    times = np.full((LANES, 1 + max(len(tube.times) for tube in tubes)), np.inf)
    for lane, tube in enumerate(tubes):
        clock[kernel.END, lane] = tube.hours
        clock[[kernel.LONGEST, kernel.STEP], lane] = _STABLE / max(tube.equations.fastest, 2.0)
        times[lane, : len(tube.times)] = tube.times
    coefficients = tuple(map(_in_lanes, zip(*(tube.equations.coefficients for tube in tubes), strict=True)))
    system = tuple(wiring), coefficients, _zeros(*tubes[0].equations.scratch.shape)
    weights = _in_lanes([tube.weights.ravel() for tube in tubes])
    samples, work = np.zeros((*times.shape, len(tubes[0].weights))), _zeros(5, len(y))
    while not kernel.advance(y, clock, system, weights, times, samples, TOLERANCE, work):
        pass
    return [(y[:, lane].copy(), samples[lane, : len(tube.times)]) for lane, tube in enumerate(tubes)]


def _zeros(*shape: int) -> np.ndarray:
    """With one more axis, of LANES, whose rows do not straddle the lines of the processor's cache."""
    memory = np.zeros((math.prod(shape) + 1) * LANES)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + math.prod(shape) * LANES].reshape(*shape, LANES)


def _in_lanes(columns: Sequence[Any]) -> np.ndarray:
    """Spare lanes repeat the last column."""
    table = _zeros(len(columns[0]))
    table.T[: len(columns)] = columns
    table.T[len(columns) :] = columns[-1]
    return table
