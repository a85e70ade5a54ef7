"""Published facts about the KaiABC clock in vitro, and how each is measured on a model.

The measured values are their sources'. The ranges within which a fact holds are ours.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..chemistry.parameters import Parameters, from_micromolar
from ..theory.batch_solver import Course
from .cycle import BOUND, Cycle, D, S, T, U
from .solvers import Solver

LI = "Li, LiWang and Subramaniam 2025, Period_lookup_tables.mat of ClockGUV-Model"
LEYPUNSKIY = "Leypunskiy et al. 2017, eLife 6:e23539"
RUST = "Rust et al. 2007, Science 318:809"

STRONG = from_micromolar(kaia=4.5, kaib=10.5, kaic=10.5)
DAY_ATP, NIGHT_ATP = 1.0, 0.21
# A rhythm that is about to be lost at 3× KaiA fades too slowly for a fit to see. With more, it fades fast.
BEYOND = "more KaiA than any fact has"
DAY_LENGTHS = (8, 12, 18)
THIRD_DAY = np.arange(48.0, 72.0, 0.5)


def conditions(standard: Parameters, *, for_a_fit: bool) -> dict[str, Parameters]:
    """Those under which the facts need a cycle."""
    found = {"standard": standard}
    if for_a_fit:
        found[BEYOND] = replace(standard, kaia=3.6 * standard.kaia)
    for name, factors in (("kaia", (0.5, 2, 3)), ("kaib", (0.5, 3, 5)), ("concentration", (0.5, 2.5))):
        for factor in factors:
            found[f"{name} {factor}"] = replace(standard, **{name: factor * getattr(standard, name)})
    for name, atp in (("day", DAY_ATP), ("25 % ATP", 0.25), ("night", NIGHT_ATP)):
        found[name] = replace(standard, **STRONG, atp_fraction=atp)  # type: ignore[arg-type]
    return found


@dataclass(frozen=True)
class Behaviour:
    """All that the facts need of a model. What a rhythm alone could give is NaN where there is none."""

    cycles: dict[str, Cycle]  # by the names of `conditions`
    third_days: dict[int, np.ndarray]  # by the length of the day

    def period_change(self, to: str, origin: str = "standard") -> float:
        return self.cycles[to].period - self.cycles[origin].period

    def peak_after_dawn(self, day: int) -> float:
        """By a cosine of 24 h, from 2 h before dawn on."""
        wave = np.mean((1 - self.third_days[day][:, U]) * np.exp(2j * np.pi * THIRD_DAY / 24))
        return (np.angle(wave) * 24 / (2 * np.pi) + 2) % 24 - 2 if abs(wave) > 1e-4 else math.nan

    def complexes_lag(self) -> float:
        cycle = self.cycles["day"]
        if cycle.flat or np.ptp(cycle.shape(np.linspace(0, 1, 16))[:, BOUND]) < 1e-6:
            return math.nan
        lag = cycle.peak(lambda values: values[..., BOUND]) - cycle.peak(lambda values: -values[..., U])
        return ((lag + 0.2) % 1 - 0.2) * cycle.period

    def order_margin(self) -> float:
        """The shorter of the waits from T's peak to D's and from D's to S's; negative if out of order."""
        cycle = self.cycles["standard"]
        if cycle.flat:
            return math.nan
        t, d, s = (cycle.peak(lambda values, form=form: values[..., form]) for form in (T, D, S))  # type: ignore[misc]
        until_d, until_s = (d - t) % 1, (s - t) % 1
        if until_d < until_s:
            return min(until_d, until_s - until_d) * cycle.period
        return -min(1 - until_d, until_d - until_s) * cycle.period


def behaviours(
    solver: Solver, named: Sequence[Mapping[str, Parameters]], cycles: Mapping[Parameters, Cycle]
) -> list[Behaviour]:
    """One for each set of `conditions`, given all their cycles. The first dawn finds a tube at its trough."""
    courses = []
    for these in named:
        day, night = these["day"], these["night"]
        for length in DAY_LENGTHS:
            spans = [(-cycles[day].hours_until(0.5), day), (length, night)]
            spans += [(24, day), (24 + length, night), (48, day), (48 + length, night)]
            courses.append(Course(cycles[day].end, spans, THIRD_DAY))
    solved = iter(solver.solve(courses))
    return [
        Behaviour(
            {name: cycles[params] for name, params in these.items()},
            {length: next(solved).values for length in DAY_LENGTHS},
        )
        for these in named
    ]


class Fact(NamedTuple):
    fact: str
    measured: float
    low: float
    high: float
    unit: str
    source: str


Measured = tuple[Fact, Callable[[Behaviour], float]]  # a fact, and how to measure it on a model


def _change(text: str, hours: float, source: str, *names: str) -> Measured:
    fact = Fact(f"Period change {text}", hours, hours - 1.5, hours + 1.5, "h", source)
    return fact, lambda model: model.period_change(*names)


def _level(text: str, name: str, measure: str, low: float, high: float) -> Measured:
    """The source gives a range. Its middle stands as the measured value."""
    label = f"Phosphorylated share at {text}, strong: {measure} ({low} to {high})"
    fact = Fact(label, (low + high) / 2, low - 5, high + 5, "%", LEYPUNSKIY)
    return fact, lambda model: 100 * getattr(model.cycles[name], measure)


def _dawn(day: int, hours: float) -> Measured:
    label = f"Peak after dawn in the third day of {day} h, strong"
    return Fact(label, hours, hours - 1.5, hours + 1.5, "h", LEYPUNSKIY), lambda model: model.peak_after_dawn(
        day
    )


_LAG = Fact("Complexes peak after phosphorylation, strong (7 to 8)", 7.5, 5, 10, "h", LEYPUNSKIY)
_ORDER = Fact("The forms peak in the order T, D, S", 1, 1, 1, "1 is yes", RUST)
FACTS: tuple[Measured, ...] = (
    (Fact("Period, standard", 22.6, 21, 25, "h", LI), lambda model: model.cycles["standard"].period),
    _change("at 0.5× KaiA", 1.3, LI, "kaia 0.5"),
    _change("at 2× KaiA", -0.6, LI, "kaia 2"),
    _change("at 3× KaiA", -0.9, LI, "kaia 3"),
    _change("at 0.5× KaiB", 0.1, LI, "kaib 0.5"),
    _change("at 3× KaiB", -0.6, LI, "kaib 3"),
    _change("at 5× KaiB", -1.3, LI, "kaib 5"),
    _change("with all proteins at 0.5×", 0.7, LI, "concentration 0.5"),
    _change("with all proteins at 2.5×", -0.2, LI, "concentration 2.5"),
    _change("from 100 % to 25 % ATP, strong", 1.7, LEYPUNSKIY, "25 % ATP", "day"),
    _level("100 % ATP", "day", "mean", 33, 39),
    _level("100 % ATP", "day", "swing", 30, 44),
    _level("21 % ATP", "night", "mean", 21, 31),
    _level("21 % ATP", "night", "swing", 12, 28),
    _dawn(8, 7.6),
    _dawn(12, 9.5),
    _dawn(18, 12.2),
    (_LAG, Behaviour.complexes_lag),
    (_ORDER, lambda model: np.heaviside(model.order_margin(), 0)),
)

_AMPLE_SWING = 0.16  # the least that was measured is 0.12
_AMPLE_MARGIN = 0.5  # hours between the peaks of two forms
_FADING = 0.02  # of the amplitude in a cycle, which costs as much as a fact that ceases to hold
_FAR_OFF = 5.0  # stands for a fact that cannot be measured, for want of a rhythm


def penalties(model: Behaviour) -> np.ndarray:
    """Residuals for a fit: slight while a fact holds with room to spare, and about 1 where it ceases to hold.

    Then come those for each rhythm that is weak or fading, since a fit gives those up first. All are
    smooth, because least squares stalls at a kink.
    """
    offs = np.array([_off(*measured, model) for measured in FACTS])
    offs[np.isnan(offs)] = _FAR_OFF
    weak = [2 * weakness(cycle, _AMPLE_SWING) ** 2 for cycle in model.cycles.values()]
    fading = [(np.clip(-cycle.growth, 0, 1) / _FADING) ** 2 for cycle in model.cycles.values()]
    return np.arcsinh([*(0.15 * offs + offs**5), *weak, *fading])


def _off(fact: Fact, of_model: Callable[[Behaviour], float], model: Behaviour) -> float:
    """0 in the middle of the range where the fact holds, and 1 or −1 at its ends."""
    if fact is _ORDER:
        return float(np.minimum(0, model.order_margin() / _AMPLE_MARGIN - 1))
    return (2 * of_model(model) - fact.low - fact.high) / (fact.high - fact.low)


def weakness(cycle: Cycle, least_swing: float) -> float:
    """By logarithms, so that a search can climb even from a rhythm that has all but died."""
    return max(0.0, math.log(least_swing / (cycle.swing + 1e-8)))
