"""Deciding whether a clock is locked to a cycle of day and night: in the mean field, and in simulations."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..theory.equations import Equations
from .attractors import SMALLEST_AMPLITUDE, TOLERANCE
from .fixed_points import fixed_point, leading_multiplier, length, plausible
from .peaks import peak_indices, peaks_per_period
from .simulations import circular_mean, wrapped

_STRETCHES = (10, 20, 40, 80, 160, 320)  # days
_ENOUGH_SLIPS = 2.5  # cycles gained or lost; fewer would not give the clock's mean period


class Locking(NamedTuple):
    locked: bool = False
    peak_after_dawn: float = math.nan
    error: float = math.nan
    clock_period: float = math.nan
    amplitude: float = math.nan
    note: str = ""


class DayAndNight(NamedTuple):
    """The mean field through one period, from dawn to dawn."""

    day: Equations
    night: Equations
    period: float
    day_share: float

    def run(self, state: np.ndarray, samples: int = 2) -> tuple[np.ndarray, np.ndarray]:
        """The hours and states of about so many samples, with one at dusk and one at the end."""
        hours, states, start = [], [], 0.0
        for equations, share in ((self.day, self.day_share), (self.night, 1 - self.day_share)):
            if share:
                times = np.linspace(0, share * self.period, math.ceil(share * samples) + 1)[1:]
                states.append(equations.solve(equations.carried_over(state), times, TOLERANCE))
                hours.append(start + times)
                state, start = states[-1][-1], start + times[-1]
        return np.concatenate(hours), np.concatenate(states)

    def next_dawn(self, state: np.ndarray) -> np.ndarray:
        return self.run(state)[1][-1] if plausible(state) else state * np.nan


def mean_field_locking(forcing: DayAndNight) -> Locking:
    """Runs from the usual start at dawn, until the days repeat or the clock slips against them."""
    period, weights = forcing.period, forcing.day.phosphorylated
    state = start = forcing.day.initial_state()
    for days in _STRETCHES:
        hours, levels = [], []
        for day in range(days):
            times, states = forcing.run(state, max(48, round(2 * period)))
            hours.append(day * period + times)
            levels.append(states @ weights)
            state = states[-1]
        signal = np.concatenate(levels)
        peaks = np.concatenate(hours)[peak_indices(signal)]
        drifting = Locking(clock_period=_mean_interval(peaks), amplitude=float(np.ptp(signal)))
        slips = np.ptp(peaks / period - np.arange(len(peaks))) if len(peaks) else 0
        if days > _STRETCHES[0] and len(peaks) > 10 and slips > _ENOUGH_SLIPS:
            return drifting
        if (dawn := _repeating_state(forcing, state, start)) is not None:
            return _of_repeating_day(forcing, dawn)
    unsure = f"the clock neither settled nor slipped in {sum(_STRETCHES)} days; it is listed as not locked"
    return drifting if slips > 1.25 else drifting._replace(note=unsure)


def _repeating_state(forcing: DayAndNight, state: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """A stable state that recurs every dawn, if `state` is near it and getting nearer."""
    step = forcing.next_dawn
    if length(step(state) - state) < 1e-8:
        return state
    dawn = fixed_point(step, state, 2e-6, limit=15)
    if dawn is None or not length(step(state) - dawn) - 1e-5 < length(state - dawn) < 0.5:
        return None
    return dawn if abs(leading_multiplier(step, dawn, start - dawn, 1e-3)) < 0.999 else None


def _of_repeating_day(forcing: DayAndNight, dawn: np.ndarray) -> Locking:
    hours, states = forcing.run(dawn, 1200)
    signal, period = states @ forcing.day.phosphorylated, forcing.period
    if (amplitude := float(np.ptp(signal))) < SMALLEST_AMPLITUDE:
        return Locking(amplitude=amplitude, note="there is no rhythm at all")
    if (count := peaks_per_period(signal)) > 1:
        note = f"the clock keeps step with {count} cycles a day, which does not count as locked"
        return Locking(clock_period=period / count, amplitude=amplitude, note=note)
    peak = round(float(hours[np.argmax(signal)]), 9) % period
    return Locking(True, peak, period / 2400, period, amplitude)


def simulated_locking(runs: list[pd.DataFrame], dawns: np.ndarray, period: float) -> Locking:
    """From the second half of runs whose first `dawns` met the clock at different phases.

    Locked means one cycle a day in each run, with 95 % of all peaks within a quarter of a day of their mean.
    """
    peaks, amplitudes = [], []
    for series, dawn in zip(runs, dawns, strict=True):
        hours, signal = series[["hours", "phosphorylated"]][len(series) // 2 :].to_numpy().T
        peaks.append(hours[peak_indices(signal)] - dawn)
        amplitudes.append(np.ptp(signal))
    found = Locking(
        clock_period=float(np.mean(list(map(_mean_interval, peaks)))), amplitude=float(np.mean(amplitudes))
    )
    if math.isnan(found.clock_period):
        return found._replace(note="some runs have no rhythm")
    phases = np.concatenate(peaks) / period
    mean, _ = circular_mean(phases)
    in_step = np.mean(np.abs(wrapped(phases - mean)) < 0.25)
    if abs(found.clock_period / period - 1) > 0.1 or in_step < 0.8:
        return found
    if in_step < 0.95:
        return found._replace(note="the clock is mostly in step, but strays too often to count as locked")
    _, scatter = circular_mean(np.array([circular_mean(own / period)[0] for own in peaks]))
    return found._replace(
        locked=True, peak_after_dawn=mean % 1 * period, error=scatter * period / len(runs) ** 0.5
    )


def _mean_interval(peaks: np.ndarray) -> float:
    """Weighted towards the middle, so that it hardly matters where in a slip the record begins and ends."""
    if len(peaks) < 2:
        return math.nan
    return float(np.average(np.diff(peaks), weights=np.hanning(len(peaks) + 1)[1:-1]))
