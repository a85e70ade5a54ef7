"""From noisy, sparse or uneven samples to a smooth curve on an even grid."""

from typing import NamedTuple

import numpy as np

from .sample_times import SHORTEST_PERIOD, is_even, shortest_supported

POINTS_PER_CYCLE = 64
_DENSE = 16  # samples per cycle from which a record can be smoothed without assuming a waveform
_MAX_REGRESSED = 1500  # samples; the time of a Gaussian process grows with their cube


class Peak(NamedTuple):
    period: float
    p_value: float  # the probability that white noise would give a peak as high


def strongest_period(hours: np.ndarray, values: np.ndarray) -> Peak:
    """Of the periods that the times support, the one whose cosine explains most."""
    shortest = max(SHORTEST_PERIOD, shortest_supported(hours))
    periods, left = lomb_scargle(hours, values, shortest)
    best, trials = int(np.argmin(left)), 2 * (hours[-1] - hours[0]) / shortest
    return Peak(periods[best], min(1.0, trials * max(0.0, left[best]) ** ((len(hours) - 4) / 2)))


def lomb_scargle(hours: np.ndarray, values: np.ndarray, shortest: float) -> tuple[np.ndarray, np.ndarray]:
    """Periods, and the share of the variance about a line that each one's cosine leaves unexplained.

    The sums over samples are taken by FFT, after moving each sample to the nearest point of a fine grid.
    `scipy.signal.lombscargle` gives the same values by direct sums. It takes 150 times as long on a run of
    240 h, which is longer than simulating that run, and 4000 times as long on one of 2400 h.
    """
    span, count = hours[-1] - hours[0], len(hours)
    gap = float(np.median(np.diff(hours)))
    step = max(gap / (1 if is_even(hours) else 16), span / 2**18)
    cells = np.rint((hours - hours[0]) / step).astype(int)
    length = 1 << int(8 * (cells[-1] + 1)).bit_length()
    centred = hours - hours.mean()
    residual = values - values.mean() - centred * (centred @ values) / (centred @ centred)
    data = np.fft.rfft(np.bincount(cells, weights=residual), length)
    window = np.fft.fft(np.bincount(cells), length)
    first = max(1, int(length * step / span))
    tried = np.arange(first, max(first + 1, min(int(length * step / shortest), len(data))))
    y, once, twice = data[tried], window[tried], window[2 * tried % length]
    cc = (count + twice.real) / 2 - once.real**2 / count
    ss = (count - twice.real) / 2 - once.imag**2 / count
    cs = twice.imag / 2 - once.real * once.imag / count
    explained = (ss * y.real**2 + cc * y.imag**2 - 2 * cs * y.real * y.imag) / np.maximum(
        cc * ss - cs**2, 1e-9
    )
    return length * step / tried, 1 - explained / max(residual @ residual, 1e-300)


def fourth_differences(hours: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Zero on any cubic. Uneven samples use divided differences, scaled to the noise of even ones."""
    if is_even(hours):
        return np.diff(values, 4)
    times, samples = (np.lib.stride_tricks.sliding_window_view(array, 5) for array in (hours, values))
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(5)).prod(axis=2)
    return (weights * samples).sum(axis=1) * np.sqrt(70 / (weights**2).sum(axis=1))


def smooth(hours: np.ndarray, values: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    gaps = np.diff(hours)
    if period / gaps.mean() >= _DENSE and gaps.max() <= period / 6:
        return _savitzky_golay(hours, values, period)
    if len(hours) <= _MAX_REGRESSED:
        return _gaussian_process(hours, values, period)
    # Averages over short bins bridge the gaps of a dense record, unless its cycles are too many for that.
    _, bins, counts = np.unique(
        (hours - hours[0]) // (period / _DENSE), return_inverse=True, return_counts=True
    )
    if len(counts) > _MAX_REGRESSED:
        return _savitzky_golay(hours, values, period)
    return _gaussian_process(np.bincount(bins, hours) / counts, np.bincount(bins, values) / counts, period)


def _grid(hours: np.ndarray, step: float) -> np.ndarray:
    return np.linspace(hours[0], hours[-1], round((hours[-1] - hours[0]) / step) + 1)


def _savitzky_golay(hours: np.ndarray, values: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """A Savitzky-Golay filter whose window grows with the noise, so that a clean record keeps its peaks."""
    grid = _grid(hours, (hours[-1] - hours[0]) / (len(hours) - 1))
    curve = np.interp(grid, hours, values)
    noise = np.median(np.abs(fourth_differences(hours, values))) / 0.6745 / np.sqrt(70)
    reach = period * min(0.2, 0.5 * np.sqrt(noise / max(curve.std(), 1e-12)))
    half = min(int(reach / (grid[1] - grid[0])), len(curve) // 2 - 1)
    return grid, curve if half < 2 else _local_parabolas(curve, half)


def _local_parabolas(curve: np.ndarray, half: int) -> np.ndarray:
    """Each point from a parabola through the `half` points on either side.

    This is `scipy.signal.savgol_filter(curve, 2 * half + 1, 2)`. Importing `scipy.signal` would add a
    quarter (0.4 s) to the start of `kaiabm run` and of every worker of a sweep.
    """
    powers = np.vander(np.linspace(-1, 1, 2 * half + 1), 3)
    fit = np.linalg.pinv(powers)
    head, tail = (
        powers[:half] @ (fit @ curve[: 2 * half + 1]),
        powers[-half:] @ (fit @ curve[-2 * half - 1 :]),
    )
    return np.concatenate([head, np.correlate(curve, fit[-1], "valid"), tail])


def _gaussian_process(hours: np.ndarray, values: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian-process regression with a slowly changing waveform, at the likeliest memory and noise."""

    def covariance(lags: np.ndarray, memory: float) -> np.ndarray:
        angle = 2 * np.pi * lags / period
        waveform = np.cos(angle) + 0.05 * np.cos(2 * angle) + 0.1
        return waveform * np.exp(-0.5 * (lags / (memory * period)) ** 2)

    noises, options = np.geomspace(1e-3, 10, 13)[:, None], []
    for memory in (1.0, 2.0, 4.0):
        spectrum, modes = np.linalg.eigh(covariance(hours[:, None] - hours, memory))
        weights, variances = modes.T @ (values - values.mean()), np.maximum(spectrum, 0) + noises
        costs = len(hours) * np.log((weights**2 / variances).sum(axis=1) + 1e-300) + np.log(variances).sum(
            axis=1
        )
        options.append((costs.min(), memory, modes @ (weights / variances[costs.argmin()])))
    _, memory, coefficients = min(options, key=lambda option: option[0])
    grid = _grid(hours, max(period / POINTS_PER_CYCLE, (hours[-1] - hours[0]) / 10_000))
    return grid, values.mean() + covariance(grid[:, None] - hours, memory) @ coefficients
