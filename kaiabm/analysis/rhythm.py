"""Period, amplitude and phases of a record, and whether it is a sustained rhythm at all."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import KaiError
from ..support import checks
from .aliases import other_period
from .cycles import Cycles, find_cycles, peak_phases
from .sample_times import (
    CIRCADIAN,
    LONGEST_SAFE_GAP,
    SAMPLES_PER_SHORTEST_PERIOD,
    daily_alias,
    is_even,
    regular_gap,
    shortest_supported,
    visits,
)
from .smoothing import smooth, strongest_period
from .verdict import SMALLEST_NOISY_SWING, UNDECIDED, noise_per_cycle, why_not_sustained

MEASURES = ("period", "amplitude", "sustained", "verdict", "spread", "peak", "trough")  # as columns of tables
FLAT = 1e-3  # a smaller range than this is no signal
MIN_CYCLES = 2.5
MIN_SAMPLES = 10
LONGEST_EXPECTED_PERIOD = 60.0
_SPARSE = 1.05 * LONGEST_SAFE_GAP
_POINTER = "; periods() measures a trace that drifts or fades"


@dataclass(frozen=True)
class Rhythm:
    """What `rhythm` found in a time series.

    Attributes
    ----------
    verdict : str
        "sustained", "damped" (the swings die down), "noise" (they are too irregular for their size),
        "flat", or "too short" (this record cannot settle the question).
    why : str
        The reason for the verdict.
    period : float
        The mean length of a cycle, in hours. NaN unless the rhythm is sustained.
    amplitude, peak, trough : float
        Peak minus trough, and their mean levels, in the unit of the column. Without a sustained rhythm they
        give the range of the record after its transient.
    spread : float
        The standard deviation of the lengths of single cycles, in hours. NaN unless sustained.
    phases : dict
        Hours from the peak of the measured column to that of "U", "T", "D", "S" and "bound".
    peak_times, trough_times : tuple of float
        The hours of each peak and trough of a sustained rhythm, over the whole record.

    Examples
    --------
    >>> from kaiabm import mean_field, rhythm
    >>> found = rhythm(mean_field(48))
    >>> found.sustained, found.undecided
    (False, True)
    """

    verdict: str
    why: str
    period: float = math.nan
    amplitude: float = math.nan
    peak: float = math.nan
    trough: float = math.nan
    spread: float = math.nan
    phases: dict[str, float] = field(default_factory=dict)
    peak_times: tuple[float, ...] = field(default=(), repr=False)
    trough_times: tuple[float, ...] = field(default=(), repr=False)

    @property
    def sustained(self) -> bool:
        """Whether the verdict is "sustained"."""
        return self.verdict == "sustained"

    @property
    def undecided(self) -> bool:
        """Whether the verdict is "too short". There may then be a rhythm, though `sustained` is False."""
        return self.verdict == UNDECIDED

    def __str__(self) -> str:
        if self.undecided:
            return f"cannot tell yet whether there is a rhythm (too short): {self.why}"
        if not self.sustained:
            return f"no sustained rhythm ({self.verdict}): {self.why}"
        return (
            f"period {self.period:.2f} h (single cycles ± {self.spread:.2f} h), "
            f"amplitude {self.amplitude:.3f} (from {self.trough:.3f} to {self.peak:.3f})"
        )


def rhythm(series: pd.DataFrame, column: str = "phosphorylated", *, after: float | None = None) -> Rhythm:
    """Decide whether a time series holds a sustained rhythm, and measure its period, amplitude and phases.

    It is meant for simulations and gels. For a trace that drifts or fades, use `periods`.

    Parameters
    ----------
    series : DataFrame
        A table with a column ``hours``, such as ``model.timeseries()``. The times may be uneven.
    column : str
        The column to measure.
    after : float, optional
        The hour from which to measure. By default the first fifth of the record is left out as a
        transient, or as much of it as still leaves 2.25 cycles.

    Returns
    -------
    Rhythm
        The verdict, with the period in hours if the rhythm is sustained.

    Examples
    --------
    >>> from kaiabm import mean_field, rhythm
    >>> found = rhythm(mean_field(240))
    >>> found.verdict, round(found.period, 1)
    ('sustained', 25.6)
    """
    hours, values = _samples(series, column)
    if after is not None:
        kept = hours >= checks.number("after", after, -math.inf)
        hours, values = hours[kept], values[kept]
    if len(hours) < MIN_SAMPLES:
        return Rhythm(UNDECIDED, f"{len(hours)} samples; at least {MIN_SAMPLES} are needed")
    if (gap := _schedule(hours)) > _SPARSE:
        warnings.warn(
            f"with a sample every {gap:.3g} h, a period under {SAMPLES_PER_SHORTEST_PERIOD * gap:.3g} h "
            f"is missed or looks longer than it is; sample at least every {LONGEST_SAFE_GAP:g} h",
            stacklevel=2,
        )
    found = _judge(series, column, hours, values, after)
    simulated = "kaic_free" in series
    if simulated or found.verdict in ("sustained", "flat"):
        return found
    return replace(found, why=found.why + _POINTER)


def measures(series: pd.DataFrame) -> dict[str, Any]:
    """The rhythm of a run, as a row of a table."""
    found = rhythm(series)
    return {name: getattr(found, name) for name in MEASURES}


def _judge(
    series: pd.DataFrame, column: str, hours: np.ndarray, values: np.ndarray, after: float | None
) -> Rhythm:
    span = hours[-1] - hours[0]
    late = slice(
        0 if after is not None else min(np.searchsorted(hours, hours[0] + span / 5), len(hours) - 8), None
    )
    low, high = float(values[late].min()), float(values[late].max())
    levels: dict[str, Any] = {"amplitude": high - low, "peak": high, "trough": low}
    if high - low < FLAT and span >= LONGEST_EXPECTED_PERIOD / 2:
        return Rhythm("flat", f"{column} stays at {high:.3f}", **levels)

    guess = strongest_period(hours[late], values[late]).period
    start = hours[0] + (0 if after is not None else min(span / 5, max(0, span - 2.25 * guess)))
    grid, curve = smooth(hours, values, guess)
    settled, measured = grid >= start, hours >= start
    noise = noise_per_cycle(hours[measured], values[measured], guess)
    cycles = find_cycles(grid[settled], curve[settled], curve[settled], noise)
    lasting = curve[grid >= hours[late][0]]
    low, high = float(lasting.min()), float(lasting.max())
    levels = {"amplitude": high - low, "peak": high, "trough": low}
    if span < MIN_CYCLES * guess or len(cycles.crossings) < 4:
        tail = np.ptp(curve[grid >= grid[-1] - max(span / 3, LONGEST_EXPECTED_PERIOD)])
        quiet = SMALLEST_NOISY_SWING * (1 if span < MIN_CYCLES * LONGEST_EXPECTED_PERIOD else 2)
        if span < 1.5 * LONGEST_EXPECTED_PERIOD or tail > quiet:
            why = f"{span:g} h hold fewer than {MIN_CYCLES} cycles about one level"
            return Rhythm(UNDECIDED, f"{why}; use a longer record, or take out a drift", **levels)
        if tail < (high - low) / 3:
            return Rhythm("damped", f"{column} settles near {curve[-1]:.3f}", **levels)
        return Rhythm("noise", f"{column} only drifts", **levels)

    if failure := why_not_sustained(
        cycles, grid[settled], curve[settled], hours[measured], values[measured], noise
    ):
        return Rhythm(*failure, **levels)
    warned = _schedule(hours) > _SPARSE
    if problem := _sampling_problem(hours[measured], values[measured], cycles.period, warned=warned):
        return Rhythm(UNDECIDED, f"{problem}; sample more often, and round the clock", **levels)
    return _measure(series, column, cycles, find_cycles(grid, curve, curve[settled], noise))


def _schedule(hours: np.ndarray) -> float:
    """The interval of regular samples, also if a dense start comes before them."""
    later = hours[min(np.searchsorted(hours, hours[0] + np.ptp(hours) / 5), len(hours) - 8) :]
    return max(regular_gap(hours), regular_gap(later))


def _sampling_problem(hours: np.ndarray, values: np.ndarray, period: float, *, warned: bool) -> str:
    """Why the times cannot support this period, or nothing if they can."""
    shortest = shortest_supported(hours)
    if period < shortest:
        return f"a cycle would hold fewer than {SAMPLES_PER_SHORTEST_PERIOD} distinct samples"
    sides = np.split(hours, [np.diff(hours).argmax() + 1])
    if sides[1][0] - sides[0][-1] > period and max(map(np.ptp, sides)) < 1.25 * period:
        return "there is hardly a whole cycle on either side of the gap"
    other, better = (0.0, False) if is_even(hours) else other_period(hours, values, period)
    other = daily_alias(hours, period) or other
    if better or other >= min(shortest, CIRCADIAN[0]):
        return f"samples at these times cannot tell a period of {period:.3g} h from one of {other:.3g} h"
    if other > 1.9 * LONGEST_SAFE_GAP and not warned:
        warnings.warn(
            f"at these times a period of {other:.3g} h looks longer than it is, and fits as well; "
            f"sample at least every {LONGEST_SAFE_GAP:g} h",
            stacklevel=4,
        )
    return ""


def _samples(series: Any, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Sorted by time, without gaps, and with replicates averaged, even those taken minutes apart."""
    if not isinstance(series, pd.DataFrame):
        raise KaiError(f"rhythm takes a table such as model.timeseries(), not a {type(series).__name__}")
    names = [checks.choice("column", name, map(str, series.columns)) for name in ("hours", column)]
    for name in ("reaction", "run"):
        if name in series and series[name].nunique() > 1:
            raise KaiError(f"the table holds more than one {name}; select one")
    try:
        hours, values = (series[name].to_numpy(dtype=float, na_value=np.nan) for name in names)
    except (TypeError, ValueError):
        raise KaiError(f"the columns hours and {column} must hold numbers") from None
    known = np.isfinite(hours) & np.isfinite(values)
    times, group = np.unique(hours[known], return_inverse=True)
    means = np.bincount(group, weights=values[known]) / np.bincount(group)
    visit = visits(times)
    return np.bincount(visit, times) / np.bincount(visit), np.bincount(visit, means) / np.bincount(visit)


def _measure(series: pd.DataFrame, column: str, cycles: Cycles, whole: Cycles) -> Rhythm:
    peaks = int(cycles.levels[1] > cycles.levels[0])
    peak, trough = float(cycles.levels[peaks::2].mean()), float(cycles.levels[1 - peaks :: 2].mean())
    first_peak = int(whole.levels[1] > whole.levels[0])
    return Rhythm(
        "sustained",
        f"{(len(cycles.crossings) - 1) / 2:g} regular cycles",
        period=cycles.period,
        amplitude=peak - trough,
        peak=peak,
        trough=trough,
        spread=float(cycles.lengths.std(ddof=1)),
        phases=peak_phases(series, column, cycles),
        peak_times=tuple(whole.times[first_peak::2].tolist()),
        trough_times=tuple(whole.times[1 - first_peak :: 2].tolist()),
    )
