"""Simulations for phase responses and entrainment: running them as a sweep, and reading their phase."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from ..agents import Hexamer
from ..analysis.rhythm import Rhythm, rhythm
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..experiments.sweep import sweep

Protocol = Sequence[tuple[float, Parameters]]  # the hour from which each set of conditions holds


@dataclass(frozen=True)
class Simulations:
    """Run i of every call has the same seed, so it is one trajectory up to where the protocols differ."""

    cls: type[Hexamer]
    engine: str
    seed: int
    options: dict[str, Any]  # for sweep

    def run(self, params: Parameters, protocols: Sequence[Protocol], hours: float) -> list[pd.DataFrame]:
        """A time series for each protocol, which starts under `params`. Changes fall on the nearest tick."""
        every = min(params.sample_every, round(max(1, int(0.5 / params.dt + 1e-9)) * params.dt, 9))
        table = sweep(
            [{"events": _events(params, protocol)} for protocol in protocols],
            round(math.ceil(hours / every) * every, 9),
            rng=self.seed,
            keep_series=True,
            hexamer_class=self.cls,
            engine=self.engine,
            **self.options,
            **replace(params, sample_every=every).as_dict(),
        )
        for error in table["error"][table["error"] != ""]:
            raise KaiError(f"a simulation failed: {error}")
        return list(table["series"])

    def free_run(self, params: Parameters) -> tuple[pd.DataFrame, Rhythm]:
        """A run in constant conditions, long enough to measure its rhythm."""
        for hours in (500, 2500):
            (series,) = self.run(params, [[]], hours)
            if not (found := rhythm(series)).undecided:
                break
        return series, found


def _events(params: Parameters, protocol: Protocol) -> list[dict[str, Any]]:
    events, before = [], params.as_dict()
    for hour, conditions in protocol:
        now = conditions.as_dict()
        changes = {name: value for name, value in now.items() if value != before[name]}
        events.append({"at": round(round(hour / params.dt) * params.dt, 9), "set": changes})
        before = now
    return events


class Phases(NamedTuple):
    """A noisy rhythm's phase and strength through time, each an average over one period on either side."""

    hours: np.ndarray
    cycles: np.ndarray  # counted continuously, and whole at each peak
    strength: np.ndarray

    def at(self, hour: float) -> float:
        return float(np.interp(hour, self.hours, self.cycles))

    def next_hour(self, phase: float, after: float) -> float:
        """When the rhythm is next at this share of its cycle."""
        now = self.at(after)
        return float(np.interp(now + (phase - now) % 1, np.maximum.accumulate(self.cycles), self.hours))


class PhaseReader(NamedTuple):
    """Complex demodulation at the period of a free run. `lag` is the phase of its peak, in cycles."""

    period: float
    lag: float = 0.0

    @classmethod
    def from_free_run(cls, series: pd.DataFrame, period: float) -> "PhaseReader":
        """Folds the run into one cycle, and fits a cubic round its top. Harmonics misplace a flat peak."""
        hours, cycles, _ = cls(period).read(series[len(series) // 5 :])
        levels = np.interp(hours, series["hours"], series["phosphorylated"])
        lag = pd.Series(levels).groupby(np.round(cycles * 24) % 24 / 24).mean().idxmax()
        for _ in range(2):
            offsets = wrapped(cycles - lag)
            near = np.abs(offsets) < 0.1
            fine, heights = Polynomial.fit(offsets[near], levels[near], 3).linspace(200)
            lag += fine[np.argmax(heights)]
        return cls(period, float(lag))

    def read(self, series: pd.DataFrame) -> Phases:
        hours, levels = series["hours"].to_numpy(), series["phosphorylated"].to_numpy()
        step = hours[1] - hours[0]
        half = int(self.period / step)
        # A Hann window of two periods passes the fundamental, and removes the mean and every harmonic.
        window = np.cos(np.pi / 2 * np.arange(-half, half + 1) * step / self.period) ** 2
        wave = np.convolve(levels * np.exp(-2j * np.pi * hours / self.period), window / window.sum(), "valid")
        hours = hours[half : len(hours) - half]
        cycles = hours / self.period + np.unwrap(np.angle(wave)) / (2 * np.pi) - self.lag
        return Phases(hours, cycles, np.abs(wave))


def wrapped(cycles: Any) -> Any:
    """A difference of phases, within half a cycle of zero."""
    return (cycles + 0.5) % 1 - 0.5


def circular_mean(cycles: np.ndarray) -> tuple[float, float]:
    """The mean of phases, within half a cycle of zero, and their standard deviation (NaN for one alone)."""
    mean = np.angle(np.exp(2j * np.pi * cycles).mean()) / (2 * np.pi)
    offsets = wrapped(cycles - mean)
    return float(wrapped(mean + offsets.mean())), float(offsets.std(ddof=1)) if len(cycles) > 1 else math.nan
