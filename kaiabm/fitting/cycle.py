"""One cycle of a model's rhythm, and the phase at which it suits a measurement."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..cycles.last_cycle import last_cycle, late_range

# A solver's outputs: T, D, S, U and the share of hexamers that are bound; then any other measured columns.
T, D, S, U, BOUND = range(5)
PHASES = np.arange(128) / 128
Shape = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Cycle:
    """A phase is a share of a cycle, from the peak of a cosine through the phosphorylated share.

    A steady state is a `flat` cycle, whose period is NaN.
    """

    period: float
    shape: Shape  # the outputs at phases
    mean: float  # of the phosphorylated share
    swing: float  # twice the amplitude of that cosine; without a period, the range of the last samples
    growth: float  # the relative change of amplitude over the last cycle
    end: Any  # the solver's last state, to go on from
    end_phase: float = 0.0
    end_hour: float = 0.0  # since the tube was mixed

    @property
    def flat(self) -> bool:
        return math.isnan(self.period)

    @property
    def drift(self) -> float:
        return abs(self.growth)

    def at(self, hours: np.ndarray, phase: Any, period: float | None = None) -> np.ndarray:
        """So many hours after each phase. A `period` rhythmic_spans the cycle."""
        return self.shape(np.add.outer(phase, hours / (1.0 if self.flat else period or self.period)))

    def hours_until(self, phase: float) -> float:
        """From `end`."""
        return 0.0 if self.flat else (phase - self.end_phase) % 1 * self.period

    def peak(self, height: Callable[[np.ndarray], np.ndarray]) -> float:
        """The phase at which a function of the values is highest."""
        return best_phase(lambda phases: -height(self.shape(phases)), 64)


def level(values: np.ndarray, end: Any, swing: float = 0.0, growth: float = 0.0) -> Cycle:
    def shape(phases: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (*np.shape(phases), len(values)))

    return Cycle(math.nan, shape, float(1 - values[U]), swing, growth, end)


def periodic(period: float, shape: Shape, growth: float, end: Any, end_phase: float) -> Cycle:
    """From a shape for the phases 0 to 1, which may begin anywhere."""
    total = 1 - shape(PHASES)[:, U]
    wave = np.mean(total * np.exp(2j * np.pi * PHASES))
    peak = float(np.angle(wave) / (2 * np.pi))
    return Cycle(
        period,
        lambda phases: shape((phases + peak) % 1),
        total.mean(),
        4 * abs(wave),
        growth,
        end,
        end_phase - peak,
    )


def sampled_cycle(times: np.ndarray, values: np.ndarray, end: Any, least_swing: float) -> Cycle:
    """The last whole cycle of a smooth and evenly sampled run."""
    signal = 1 - values[:, U]
    if (found := last_cycle(times, signal, least_swing)) is None:
        swing = late_range(signal)
        return level(values[-1], end, swing, 0.0 if swing < least_swing else -1.0)
    start, period, growth = found
    first, last = np.searchsorted(times, [start, start + period])
    near = slice(max(0, first - 8), last + 4)
    spline = CubicSpline(times[near], values[near])
    return periodic(
        period, lambda phases: spline(start + phases * period), growth, end, (times[-1] - start) / period
    )


def best_phase(cost: Callable[[np.ndarray], np.ndarray], grid: int, zooms: int = 2, minima: int = 1) -> float:
    """The phase of least cost: on a grid, and then on ever finer grids around its lowest local minima.

    `cost` takes many phases at once, which costs the batch solver little more than one. It can jump
    where a change of buffer all but stops the rhythm, so no step is taken on trust.
    """
    costs = cost(np.arange(grid) / grid)
    lows = np.flatnonzero((costs <= np.roll(costs, 1)) & (costs <= np.roll(costs, -1)))
    found = []
    for low in lows[np.argsort(costs[lows], kind="stable")[:minima]]:
        phase, spacing, around = low / grid, 1 / grid, costs[np.arange(low - 1, low + 2) % grid]
        for _ in range(zooms):
            spacing /= 4
            finer = np.concatenate([around[:1], cost(phase + spacing * np.arange(-3, 4)), around[2:]])
            best = 1 + int(np.argmin(finer[1:-1]))
            phase, around = phase + spacing * (best - 4), finer[best - 1 : best + 2]
        left, middle, right = around
        bend = left - 2 * middle + right
        vertex = phase + spacing * np.clip((left - right) / (2 * bend), -0.5, 0.5) if bend > 0 else phase
        found += [(middle, phase), (cost(np.array([vertex]))[0], vertex)]
    return float(min(found)[1] % 1)
