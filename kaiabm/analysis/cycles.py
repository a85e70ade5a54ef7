"""The single cycles of a smooth curve, and where in them each phosphoform peaks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..chemistry.parameters import FORMS

_FINE = np.linspace(0, 1, 256, endpoint=False)
_MAX_HARMONICS = 16


class Cycles(NamedTuple):
    crossings: np.ndarray  # of the mid-level, alternately up and down
    times: np.ndarray  # of the extreme between each two crossings
    levels: np.ndarray
    lengths: np.ndarray  # from each crossing to the next but one, leaving out cycles missed or counted twice

    @property
    def period(self) -> float:
        return float(self.lengths.mean())

    @property
    def swings(self) -> np.ndarray:
        return np.abs(np.diff(self.levels))


def find_cycles(grid: np.ndarray, curve: np.ndarray, settled: np.ndarray, noise: float) -> Cycles:
    """Crossings of the mid-level of `settled` that go on clear of the noise, so that wiggles do not count."""
    late = np.sort(settled[len(settled) // 4 :])
    low, high = late[len(late) // 20], late[-1 - len(late) // 20]
    offset = curve - (low + high) / 2
    clear = np.abs(offset) > min(max(noise, 0.08 * (high - low)), 0.2 * (high - low))
    clear[[0, -1]] = True
    outside = np.flatnonzero(clear)
    arrivals = outside[1:][np.diff(offset[outside] > 0)]
    changes = np.flatnonzero(np.diff(offset > 0))
    before = changes[np.searchsorted(changes, arrivals) - 1]
    step = grid[1] - grid[0]
    crossings = grid[before] + step * offset[before] / (offset[before] - offset[before + 1])
    extremes = []
    for first, last in zip(before[:-1] + 1, before[1:] + 1, strict=True):
        top = first + int(np.argmax(np.abs(offset[first:last])))
        extremes.append((grid[top] + step * _vertex(*curve[top - 1 : top + 2]), curve[top]))
    lengths = crossings[2:] - crossings[:-2]
    if len(lengths) > 4:
        usual = np.sort(lengths)[len(lengths) // 2]
        single = (lengths > 0.5 * usual) & (lengths < 1.6 * usual)
        lengths = lengths[single] if single.mean() >= 0.75 else lengths
    times, levels = np.reshape(extremes, (-1, 2)).T
    return Cycles(crossings, times, levels, lengths)


def _vertex(left: float, middle: float, right: float) -> float:
    bend = left - 2 * middle + right
    return max(-0.5, min(0.5, (left - right) / (2 * bend))) if bend else 0.0


def peak_phases(series: pd.DataFrame, column: str, cycles: Cycles) -> dict[str, float]:
    """Hours from the peak of `column` to that of each form, and of "bound", in the mean waveform."""
    columns = {
        name: series[name].to_numpy(float, na_value=np.nan) for name in (*FORMS, column) if name in series
    }
    if "kaic_free" in series:
        columns["bound"] = 1 - series["kaic_free"].to_numpy(float, na_value=np.nan)
    hours = series["hours"].to_numpy(float, na_value=np.nan)
    crossings, period = cycles.crossings, cycles.period
    marks = crossings[::2] if len(crossings) > 6 else crossings[0] + period * np.arange(4)
    inside = (hours >= marks[0]) & (hours <= marks[-1])
    turns = np.interp(hours[inside], marks, np.cumsum([0, *np.rint(np.diff(marks) / period)]))
    harmonics = int(np.clip(min(inside.sum() / 6, inside.sum() / (len(marks) - 1) / 3), 1, _MAX_HARMONICS))
    basis, drawn = _waves(turns, harmonics), _waves(_FINE, harmonics)
    tops = {}
    for name, all_values in columns.items():
        known = np.isfinite(values := all_values[inside])
        if known.sum() > basis.shape[1] and np.ptp(values[known]) > 1e-4:
            weights = _best_fit(basis[known], values[known])
            tops[name] = _FINE[np.argmax(drawn[:, : len(weights)] @ weights)]
    main = tops.pop(column, np.nan)
    return {name: float(((top - main + 0.5) % 1 - 0.5) * period) for name, top in tops.items()}


def _waves(turns: np.ndarray, harmonics: int) -> np.ndarray:
    """A constant, then the cosine and sine of each harmonic."""
    powers = np.cumprod(np.tile(np.exp(2j * np.pi * turns)[:, None], harmonics), axis=1)
    return np.column_stack([np.ones(len(turns)), powers.view(float)])


def _best_fit(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Least squares on as many harmonics as the Bayesian information criterion supports."""
    lower = np.linalg.cholesky(basis.T @ basis + 1e-9 * np.eye(basis.shape[1]))
    parts = solve_triangular(lower, basis.T @ values, lower=True, check_finite=False)
    sizes = np.arange(3, len(parts) + 1, 2)
    left = np.maximum(values @ values - np.cumsum(parts**2)[sizes - 1], 1e-12)
    size = sizes[np.argmin(len(values) * np.log(left) + sizes * np.log(len(values)))]
    return solve_triangular(lower[:size, :size].T, parts[:size], check_finite=False)
