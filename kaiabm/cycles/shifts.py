"""Measuring the phase shift after a pulse or a step: in the mean field, and by paired simulations."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..support.progress import progress_bar
from .arguments import equations_or_advice
from .attractors import TOLERANCE, Orbit, Outcome, SteadyState, same, settle
from .simulations import PhaseReader, Protocol, Simulations, circular_mean, wrapped

_MOST_CYCLES = 2000  # for which the mean field is followed
_ENDED = 0.3  # of a free run's strength
_ENDS = "the rhythm ends, so the shift is NaN"


class Pulse(NamedTuple):
    usual: Parameters
    changed: Parameters
    hours: float | None  # None for a permanent step

    def protocol(self, start: float) -> Protocol:
        end = [] if self.hours is None else [(start + self.hours, self.usual)]
        return [(start, self.changed), *end]


class Shift(NamedTuple):
    """In cycles of the usual rhythm."""

    shift: float = math.nan
    error: float = math.nan
    note: str = ""


def mean_field_shifts(
    cls: type[Hexamer], pulse: Pulse, at: list[float] | None, progress: bool
) -> tuple[float, list[float], list[Shift]]:
    """The period, the hours after phase 0, and the shift at each."""
    usual, changed = equations_or_advice(cls, [pulse.usual, pulse.changed], "phase_response")
    if not isinstance(orbit := settle(usual), Orbit):
        raise KaiError("the mean field has no stable cycle here, and so no phase to shift; see limit_cycle")
    at = at or [orbit.period * point / 24 for point in range(24)]
    target: Outcome = orbit if pulse.hours is not None else settle(changed)
    shifts = []
    for hour in progress_bar(at, unit="phase", disable=not progress):
        state = changed.carried_over(orbit.at(hour))
        if pulse.hours is not None:
            state = usual.carried_over(changed.solve(state, [pulse.hours], TOLERANCE)[0])
        elif not isinstance(target, Orbit):  # there may still be a cycle that the usual start misses
            target = settle(changed, state)
        found = _asymptotic_phase(target, state) if isinstance(target, Orbit) else _lost(target)
        shifts.append(found._replace(shift=wrapped(found.shift - (hour + (pulse.hours or 0)) / orbit.period)))
    return orbit.period, at, shifts


def _asymptotic_phase(orbit: Orbit, state: np.ndarray) -> Shift:
    """The phase of the point on the orbit whose future `state` comes to share, by stepping whole periods."""
    hour, distance = orbit.nearest(state)
    for count in range(1, _MOST_CYCLES + 1):
        state = orbit.equations.solve(state, [orbit.period], TOLERANCE)[0]
        earlier, further = hour, distance
        hour, distance = orbit.nearest(state)
        ratio = min(distance / max(further, 1e-12), max(abs(orbit.multiplier), 0.9))
        error = abs(wrapped((hour - earlier) / orbit.period)) * ratio / (1 - ratio)  # of a geometric series
        if distance < 1e-5 + 2e-4 * orbit.radius and error < 2e-5:
            return Shift(hour / orbit.period, error)
        if count == 20 and not same(orbit, outcome := settle(orbit.equations, state)):
            return _lost(outcome)
    if distance < 0.02 * orbit.radius:
        return Shift(
            hour / orbit.period, error, f"the shift was still changing after {_MOST_CYCLES:,} cycles"
        )
    return Shift(note=f"the clock has not returned after {_MOST_CYCLES:,} cycles, so the shift is NaN")


def _lost(outcome: Outcome) -> Shift:
    if isinstance(outcome, Orbit):
        return Shift(note=f"the clock moves to another cycle, of {outcome.period:.2f} h, so the shift is NaN")
    ends = isinstance(outcome, SteadyState)
    return Shift(note=_ENDS if ends else "the clock does not settle again, so the shift is NaN")


def simulated_shifts(
    simulations: Simulations, pulse: Pulse, at: list[float] | None, replicates: int, cycles: int
) -> tuple[float, list[float], list[Shift]]:
    """As `mean_field_shifts`. Each pulse is timed from a peak of an unpulsed run with the same seed."""
    series, found = simulations.free_run(pulse.usual)
    if not found.sustained:
        raise KaiError(f"there is no phase to shift: a run without the pulse has {found}")
    usual = reader = PhaseReader.from_free_run(series, found.period)
    period, at = found.period, at or [found.period * point / 12 for point in range(12)]
    if pulse.hours is None:
        series, found = simulations.free_run(pulse.changed)
        if not found.sustained:
            return period, at, [Shift(note=f"the shift is NaN, as the new conditions give {found}")] * len(at)
        reader = PhaseReader.from_free_run(series, found.period)
    weakest = _ENDED * np.median(reader.read(series).strength)

    earliest, latest = (cycles - 0.5) * period, (cycles + 1) * period  # for a pulse to begin
    after = 2 * cycles * reader.period if pulse.hours is None else pulse.hours + cycles * period
    hours = latest + (period if pulse.hours is None else after)
    controls = [usual.read(run) for run in simulations.run(pulse.usual, [[]] * len(at) * replicates, hours)]
    phases = np.repeat(at, replicates) / period
    starts = [
        min(latest, run.next_hour(phase, earliest)) for run, phase in zip(controls, phases, strict=True)
    ]
    runs = map(reader.read, simulations.run(pulse.usual, list(map(pulse.protocol, starts)), latest + after))

    rows = []
    for start, control, run in zip(starts, controls, runs, strict=True):
        last = start + after - reader.period
        if pulse.hours is None:
            late = (run.hours >= start + (cycles - 1) * reader.period) & (run.hours <= last)
            earlier = shift = np.polyfit(run.hours[late] - start, run.cycles[late], 1)[1] - control.at(start)
        else:
            earlier, shift = (run.at(hour) - control.at(hour) for hour in (last - period, last))
        rows.append((shift, shift - earlier, np.interp(last, run.hours, run.strength) > weakest))
    by_phase = pd.DataFrame(rows, columns=["shift", "drift", "lasts"]).groupby(lambda row: row // replicates)
    scatter = by_phase["drift"].var().mean() ** 0.5
    return period, at, [_averaged(pairs, scatter) for _, pairs in by_phase]


def _averaged(pairs: pd.DataFrame, drift_scatter: float) -> Shift:
    """Over the replicates at one phase. `drift` is how much a pair's shift changed in its last cycle."""
    lasting = pairs[pairs["lasts"]]
    if len(lasting) <= len(pairs) / 2:
        return Shift(note=_ENDS + " (if it only recovers slowly, raise cycles)")
    shift, scatter = circular_mean(lasting["shift"].to_numpy())
    root, note = math.sqrt(len(lasting)), ""
    if len(lasting) < len(pairs):
        note = "the rhythm faded in some replicates, which are left out"
    elif scatter > 0.2:
        note = "the replicates scatter over much of the cycle, so the shift is unsure; use more hexamers"
    elif abs(lasting["drift"].mean()) > max(0.01, 4 * drift_scatter / root):
        note = "the shift was still changing when it was measured; raise cycles"
    return Shift(shift, scatter / root, note)
