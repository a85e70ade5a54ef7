"""Counting the cycles of a curve, without being misled by ripples or noise."""

import itertools

import numpy as np


def peak_indices(signal: np.ndarray) -> np.ndarray:
    """The highest sample of each whole cycle. A cycle begins with a rise from 35 % to 65 % of the range."""
    pairs = itertools.pairwise(_cycle_starts(signal))
    return np.array([first + np.argmax(signal[first:last]) for first, last in pairs], int)


def peaks_per_period(signal: np.ndarray) -> int:
    """For samples of exactly one period."""
    return len(_cycle_starts(np.roll(signal, -np.argmin(signal))))


def _cycle_starts(signal: np.ndarray) -> np.ndarray:
    offset = signal - (signal.max() + signal.min()) / 2
    clear = np.flatnonzero(np.abs(offset) > 0.15 * np.ptp(signal))
    return clear[1:][np.diff(np.sign(offset[clear])) > 0]
