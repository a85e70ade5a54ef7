"""Where the mean field ends up from a given start: on a periodic orbit, or in a steady state.

`settle` integrates in ever longer stretches. After each it tries to solve for the orbit or the steady state
that the run is approaching, and accepts a solution only if it converged and is stable.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from ..theory.equations import Equations
from .fixed_points import Map, fixed_point, leading_multiplier, length, plausible
from .last_cycle import late_range, rises
from .peaks import peaks_per_period

TOLERANCE = 3e-8  # of the solver, per step
SAMPLES = 400  # of one cycle
LONGEST_WAIT = 20_000.0  # hours
SMALLEST_AMPLITUDE = 1e-4  # of the phosphorylated share; a smaller rhythm counts as a steady state
_CONVERGED = 2e-6  # the distance by which an orbit may fail to close
_MOST_LOOPS = 8  # rises of the phosphorylated share within one period
_FIRST_STRETCH = 125.0  # hours


@dataclass(frozen=True, eq=False)
class Orbit:
    """A periodic solution. `states` has SAMPLES + 1 evenly spaced rows; the last repeats the first."""

    equations: Equations
    period: float
    states: np.ndarray
    multiplier: complex = math.nan  # the largest non-trivial Floquet multiplier

    @property
    def times(self) -> np.ndarray:
        return np.linspace(0, self.period, SAMPLES + 1)

    @cached_property
    def at(self) -> CubicSpline:
        """The state at any hour."""
        return CubicSpline(self.times, self.states, extrapolate="periodic")

    @cached_property
    def radius(self) -> float:
        return float(np.abs(self.states - self.states.mean(axis=0)).sum(axis=1).max())

    @cached_property
    def _extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The hours and levels at which the phosphorylated share may be highest or lowest."""
        curve = CubicSpline(self.times, self.states @ self.equations.phosphorylated)
        hours = np.append(0, curve.derivative().roots(extrapolate=False))
        hours = hours[np.isfinite(hours)]
        return hours, curve(hours)

    @property
    def peak(self) -> float:
        return float(self._extremes[1].max())

    @property
    def trough(self) -> float:
        return float(self._extremes[1].min())

    @property
    def peak_count(self) -> int:
        return peaks_per_period(self.states[:-1] @ self.equations.phosphorylated)

    @property
    def decay_rate(self) -> float:
        return -math.log(max(abs(self.multiplier), 1e-12)) / self.period

    def from_its_peak(self) -> "Orbit":
        hours, levels = self._extremes
        start = self.equations.solve(self.states[0], [hours[levels.argmax()]], TOLERANCE)[0]
        return replace(self, states=self.equations.solve(start, self.times, TOLERANCE))

    def nearest(self, state: np.ndarray) -> tuple[float, float]:
        """The hour of the point on the orbit that is nearest to `state`, and the distance to it."""
        hour = self.times[np.argmin(((self.states - state) ** 2).sum(axis=1))]
        spacing = self.period / SAMPLES
        for _ in range(3):
            velocity = self.at(hour, 1)
            hour += np.clip((state - self.at(hour)) @ velocity / (velocity @ velocity), -spacing, spacing)
        return float(hour), length(state - self.at(hour))


@dataclass(frozen=True, eq=False)
class SteadyState:
    equations: Equations
    state: np.ndarray
    decay_rate: float  # per hour, of the slowest disturbance; NaN if the start was steady already
    period = math.nan

    @property
    def peak(self) -> float:
        return float(self.state @ self.equations.phosphorylated)

    trough = peak


@dataclass(frozen=True, eq=False)
class Unsettled:
    """The last stretch of a run in which neither an orbit nor a steady state was found."""

    times: np.ndarray
    states: np.ndarray
    peak: float
    trough: float
    period = decay_rate = math.nan


Outcome = Orbit | SteadyState | Unsettled


def settle(equations: Equations, start: np.ndarray | None = None) -> Outcome:
    """What is reached from `start`, or from the usual start. An orbit begins at its highest peak."""
    start = state = equations.initial_state() if start is None else start
    elapsed, window = 0.0, _FIRST_STRETCH
    for windows in (1, 1, 2, 4, 8, 16, 32, 32):
        hours = min(windows * window, LONGEST_WAIT - elapsed)
        times = np.linspace(max(0, hours - window), hours, 501)
        states = equations.solve(state, times)
        state, elapsed = states[-1], elapsed + hours
        signal = states @ equations.phosphorylated
        crossings = rises(signal) if late_range(signal) > SMALLEST_AMPLITUDE else np.array([], int)
        cycle = float(np.median(np.diff(times[crossings]))) if len(crossings) > 1 else window / 5
        if found := _orbit_ahead(equations, times, states, crossings, start):
            return found
        if steady := _steady_state_ahead(equations, times, states, start, cycle):
            return steady
        if elapsed >= LONGEST_WAIT:
            break
        window = (_MOST_LOOPS + 2) * cycle
    return Unsettled(elapsed - hours + times, states, float(signal.max()), float(signal.min()))


def same(one: Outcome, other: Outcome) -> bool:
    """Whether two outcomes under the same conditions are one attractor."""
    if isinstance(one, Orbit) and isinstance(other, Orbit):
        return one.nearest(other.states[0])[1] < 0.02 * one.radius
    if isinstance(one, SteadyState) and isinstance(other, SteadyState):
        return length(one.state - other.state) < 1e-3
    return isinstance(one, Unsettled) and isinstance(other, Unsettled)


def refine_orbit(equations: Equations, guess: np.ndarray, period: float, normal: np.ndarray) -> Orbit | None:
    """The orbit through the plane at `guess` with this `normal`, by shooting. It may be unstable."""

    def step(point: np.ndarray) -> np.ndarray:  # the period comes last, in units of its guess
        if not (plausible(point) and 0.5 < point[-1] < 2):
            return np.full_like(point, np.nan)
        state, hours = _return_to_plane(equations, point[:-1], point[-1] * period, guess, normal)
        return np.append(state, hours / period)

    if (found := fixed_point(step, np.append(guess, 1), _CONVERGED)) is None:
        return None
    period = float(period * found[-1])
    orbit = Orbit(
        equations, period, equations.solve(found[:-1], np.linspace(0, period, SAMPLES + 1), TOLERANCE)
    )
    closes = length(orbit.states[-1] - orbit.states[0]) < 1e-3 * orbit.radius
    return orbit if closes and orbit.peak - orbit.trough > SMALLEST_AMPLITUDE else None


def steady_state_within(orbit: Orbit) -> SteadyState | None:
    """The steady state that the orbit goes round, stable or not, if it can be found."""
    return _steady_state_near(orbit.equations, orbit.states.mean(axis=0), orbit.states[0], orbit.period)


def _return_to_plane(
    equations: Equations, state: np.ndarray, hours: float, anchor: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, float]:
    """Where and when the run crosses the plane, to first order, given that it does after about `hours`."""
    before, state, after = equations.solve(state, hours * np.array([0.999, 1, 1.001]), TOLERANCE)
    velocity = (after - before) / (0.002 * hours)  # in stiff equations, `rhs` magnifies the solver's errors
    with np.errstate(all="ignore"):
        wait = normal @ (anchor - state) / (normal @ velocity)
        return state + wait * velocity, hours + wait


def _orbit_ahead(
    equations: Equations, times: np.ndarray, states: np.ndarray, crossings: np.ndarray, start: np.ndarray
) -> Orbit | None:
    """Tries as the period each return to the last crossing that is much closer than all shorter ones."""
    if len(crossings) < 2:
        return None
    last = crossings[-1]
    anchor, normal = states[last], states[last + 1] - states[last - 1]
    ahead = (states[: last - 1] - anchor) @ normal
    closest = 0.5 * np.abs(states[crossings[-2] :] - anchor).sum(axis=1).max()
    for before in np.flatnonzero((ahead[:-1] < 0) & (ahead[1:] >= 0))[::-1][:_MOST_LOOPS]:
        share = ahead[before] / (ahead[before] - ahead[before + 1])
        earlier = states[before] + share * (states[before + 1] - states[before])
        if (gap := length(earlier - anchor)) < closest / 2:
            closest, period = gap, times[last] - times[before] - share * (times[1] - times[0])
            orbit = refine_orbit(equations, anchor, period, normal)
            if orbit and (stable := _if_it_attracts(orbit, anchor, normal, start)):
                return stable.from_its_peak()
    return None


def _if_it_attracts(orbit: Orbit, state: np.ndarray, normal: np.ndarray, start: np.ndarray) -> Orbit | None:
    """The orbit with its multiplier, if it is stable, is run through only once, and draws `state` in."""
    point = orbit.states[0]

    def step(state: np.ndarray) -> np.ndarray:
        return _return_to_plane(orbit.equations, state, orbit.period, point, normal)[0]

    repeats = [length(orbit.at(orbit.period / parts) - point) for parts in range(2, _MOST_LOOPS + 1)]
    if min(repeats) < 1e-3 * orbit.radius or length(step(state) - point) > length(state - point) + 1e-5:
        return None
    direction = start - point + orbit.states.mean(axis=0) - point
    multiplier = leading_multiplier(step, point, direction, max(1e-3 * orbit.radius, 1e-4))
    return replace(orbit, multiplier=multiplier) if abs(multiplier) < 1 else None


def _steady_state_ahead(
    equations: Equations, times: np.ndarray, states: np.ndarray, start: np.ndarray, cycle: float
) -> SteadyState | None:
    """A stable steady state that the run has reached, or approaches at half the predicted rate or more."""
    if late_range(states @ equations.phosphorylated) > 0.05:  # a cycle may yet lie between the two
        return None
    if length(states[-1] - start) < 1e-9:
        return SteadyState(equations, start, math.nan)
    if np.abs(states[250:] - states[-1]).sum(axis=1).max() < 1e-5:
        rate = _decay_rate(equations, states[-1], start, cycle / 4)
        return SteadyState(equations, states[-1], rate) if rate >= 0 else None
    steady = _steady_state_near(equations, states[250:].mean(axis=0), start, cycle)
    if steady and steady.decay_rate > 0:
        distances = np.abs(states - steady.state).sum(axis=1)
        expected = math.exp(-0.5 * steady.decay_rate * (times[250] - times[0]))
        if distances[250:].max() < max(1e-4, expected * distances[:251].max()):
            return steady
    return None


def _advance(equations: Equations, hours: float) -> Map:
    return lambda state: equations.solve(state, [hours], TOLERANCE)[0] if plausible(state) else state * np.nan


def _steady_state_near(
    equations: Equations, guess: np.ndarray, start: np.ndarray, cycle: float
) -> SteadyState | None:
    state = fixed_point(_advance(equations, cycle / 4), guess, _CONVERGED / 10, limit=50)
    if state is None or state.min() < -1e-5:
        return None
    return SteadyState(equations, state, _decay_rate(equations, state, start, cycle / 4))


def _decay_rate(equations: Equations, state: np.ndarray, start: np.ndarray, hours: float) -> float:
    """Negative if unstable. Measured over less than `hours` if a disturbance then fades into the errors."""
    while True:
        left = abs(leading_multiplier(_advance(equations, hours), state, start - state, 1e-4))
        if left > 0.1 or hours < 1e-3:
            return -math.log(max(left, 1e-9)) / hours if abs(left - 1) > 1e-5 else 0.0
        hours /= 4
