"""One turn of a model's rhythm, and the phase at which it suits a measurement."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

# A model's values are rows of T, D, S, U and the share of hexamers that are bound.
T, D, S, U, BOUND = range(5)
TURNS = np.arange(128) / 128
Shape = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Cycle:
    """Turn 0 is the peak of a cosine through the phosphorylated share. A flat state has no period."""

    period: float
    shape: Shape  # of turns, not hours
    mean: float  # of the phosphorylated share
    swing: float  # twice the amplitude of that cosine; without a period, the range of the last samples
    growth: float  # the relative change of amplitude over the last turn
    end: Any  # the reaction as it was left, to go on from
    end_turn: float = 0.0
    end_hour: float = 0.0  # since the reaction was mixed

    @property
    def flat(self) -> bool:
        return math.isnan(self.period)

    @property
    def drift(self) -> float:
        return abs(self.growth)

    def at(self, hours: np.ndarray, phase: Any, period: float | None = None) -> np.ndarray:
        """So many hours after each phase. A `period` stretches the cycle."""
        return self.shape(np.add.outer(phase, hours / (1.0 if self.flat else period or self.period)))

    def hours_until(self, phase: float) -> float:
        """From `end`."""
        return 0.0 if self.flat else (phase - self.end_turn) % 1 * self.period

    def peak(self, height: Callable[[np.ndarray], np.ndarray]) -> float:
        """The turn at which a function of the values is highest."""
        return best_phase(lambda turns: -height(self.shape(turns)), 64)


def level(values: np.ndarray, end: Any, swing: float = 0.0, growth: float = 0.0) -> Cycle:
    def shape(turns: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, (*np.shape(turns), len(values)))

    return Cycle(math.nan, shape, float(1 - values[U]), swing, growth, end)


def turning(period: float, shape: Shape, growth: float, end: Any, end_turn: float) -> Cycle:
    """From a shape for the turns 0 to 1, which may begin anywhere."""
    total = 1 - shape(TURNS)[:, U]
    wave = np.mean(total * np.exp(2j * np.pi * TURNS))
    peak = float(np.angle(wave) / (2 * np.pi))
    return Cycle(
        period,
        lambda turns: shape((turns + peak) % 1),
        total.mean(),
        4 * abs(wave),
        growth,
        end,
        end_turn - peak,
    )


def last_turn(times: np.ndarray, values: np.ndarray, end: Any, least_swing: float) -> Cycle:
    """The last whole turn of a smooth and evenly sampled run."""
    u = values[:, U]
    late = u[len(u) // 2 :]
    middle, swing = (late.max() + late.min()) / 2, float(np.ptp(late))
    falls = np.flatnonzero((u[:-1] > middle) & (u[1:] <= middle))[-3:]
    if swing < least_swing or len(falls) < 3:
        return level(values[-1], end, swing, 0.0 if swing < least_swing else -1.0)
    recent = slice(max(0, falls[0] - 3), falls[2] + 5)
    spline, step = CubicSpline(times[recent], values[recent]), times[1] - times[0]
    slopes = (u[falls + 1] - u[falls]) / step
    marks = times[falls] + (middle - u[falls]) / slopes
    marks += (middle - spline(marks)[:, U]) / slopes
    before, last = spline(marks[:2, None] + TURNS * np.diff(marks)[:, None])[..., U].std(axis=1)
    period = float(marks[2] - marks[1])
    return turning(
        period,
        lambda turns: spline(marks[1] + turns * period),
        math.log(last / before),
        end,
        (times[-1] - marks[2]) / period,
    )


def best_phase(
    cost: Callable[[np.ndarray], np.ndarray], grid: int, zooms: int = 2, valleys: int = 1
) -> float:
    """The cheapest turn: of a grid, and then of ever finer grids around its deepest valleys.

    `cost` takes many turns at once, which costs a solver with lanes little more than one. It can have cliffs,
    where a change of buffer all but stops the rhythm, so no step is taken on trust.
    """
    costs = cost(np.arange(grid) / grid)
    lows = np.flatnonzero((costs <= np.roll(costs, 1)) & (costs <= np.roll(costs, -1)))
    found = []
    for low in lows[np.argsort(costs[lows], kind="stable")[:valleys]]:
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
