"""Finding the cosinor that best describes a trace, and the samples that it should rest on."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .background import Background
from .cleaning import OUTLIER, robust_deviation, spikes
from .cosinor import Cosinor, Range
from .periodogram import starts
from .sample_times import bin_numbers, shortest_supported

MIN_SAMPLES = 10
MIN_CYCLES = 1.5
CONVINCING = math.log(20)  # the log of the Bayes factor from which a trace is called rhythmic
RIVAL = 3.0  # a period within this much log evidence of the best is not ruled out
_SMALLEST_FUNDAMENTAL = 0.3  # as a share of the largest harmonic


class Attempt(NamedTuple):
    """The fits to some of a trace's samples, best first."""

    used: np.ndarray
    bins: np.ndarray  # of each used sample
    fits: list[Cosinor]
    evidence: float  # the log of the Bayes factor of the best fit against no rhythm

    @property
    def period(self) -> float:
        return self.fits[0].wave.period


def merit(fit: Cosinor) -> float:
    """The evidence, less a handicap: any rhythm also repeats after two or three of its periods."""
    sizes = np.abs(fit.wave.harmonics)
    if sizes[0] < _SMALLEST_FUNDAMENTAL * sizes.max():
        return -math.inf
    return fit.evidence if sizes.argmax() == 0 else fit.evidence - 2 * RIVAL


@dataclass
class Search:
    """In samples that are sorted by time, and scaled to a standard deviation of about 1."""

    hours: np.ndarray
    values: np.ndarray
    shortest: float
    longest: float

    def best(self, used: np.ndarray) -> Attempt | None:
        """None if the samples leave no period to try. `used` leaves out the single spikes."""
        found = self._attempt(self._without_bursts(used))
        if found is None:
            return None
        return self._without_start(self._without_outliers(found))

    def _bins(self, used: np.ndarray) -> np.ndarray:
        """A dense record is averaged into 120 to 300 bins, or as many as the shortest period needs."""
        span = np.ptp(self.hours[used])
        width = np.clip(self.shortest / 4.5, span / 300, span / 120)
        return bin_numbers(self.hours[used], min(width, self.shortest / 2.5))

    def _attempt(self, used: np.ndarray, like: Attempt | None = None) -> Attempt | None:
        """Fit the `used` samples, starting from an earlier attempt or else from a periodogram."""
        bins = self._bins(used)
        counts = np.bincount(bins)
        if len(counts) < MIN_SAMPLES:
            return None
        times, means = (np.bincount(bins, column[used]) / counts for column in (self.hours, self.values))
        finest = shortest_supported(times)
        allowed = Range(max(self.shortest, finest), min(self.longest, np.ptp(times) / MIN_CYCLES), finest)
        if allowed.shortest >= allowed.longest:
            return None
        background = Background(times, means, counts)
        without = background.alone()
        if like and like.evidence > CONVINCING:
            guesses = [(fit.wave.period, fit.wave.fading) for fit in like.fits[:2]]
        else:
            guesses = starts(background, without.best[0], allowed)
        fits = _refined([Cosinor(background, *guess, allowed) for guess in guesses], without.total)
        return Attempt(used, bins, fits, fits[0].evidence - without.total)

    def _without_bursts(self, used: np.ndarray) -> np.ndarray:
        """A bubble spoils several readings in a row, and is a single spike only among the bins."""
        bins = self._bins(used)
        if not MIN_SAMPLES <= bins[-1] < len(bins) / 2:
            return used
        kept = used.copy()
        kept[used] = ~spikes(np.bincount(bins, self.values[used]) / np.bincount(bins))[bins]
        return kept

    def _without_outliers(self, found: Attempt) -> Attempt:
        """Outliers that only the fit shows go. But those that all come at one phase are a narrow peak."""
        fit = found.fits[0]
        surprises = np.abs(fit.background.surprises(fit.residuals, fit.spectrum))
        highest = surprises >= np.maximum(np.append(surprises[1:], 0), np.append(0, surprises[:-1]))
        scale = max(robust_deviation(surprises), math.sqrt(fit.noise) / 2)
        used = found.used.copy()
        used[found.used] = ~(highest & (surprises > OUTLIER * scale))[found.bins]
        turns = self.hours[~used] / found.period
        if len(turns) >= 4 and len(np.unique(np.rint(turns - turns[0]))) >= 3:
            sides = np.sign(self.values[~used] - np.median(self.values))
            if abs(np.mean(sides * np.exp(2j * np.pi * turns))) > 0.85:
                used[:] = True
        if np.array_equal(used, found.used):
            return found
        return self._attempt(used, found) or found

    def _without_start(self, found: Attempt) -> Attempt:
        """The first hours often follow the handling. They go if the rest is clearer, or clearly differs."""
        fit, span = found.fits[0], np.ptp(self.hours)
        if found.evidence > CONVINCING:
            skipped = min(found.period, span / 6, span - 1.8 * found.period)
            doubtful = (
                fit.disturbed or fit.wave.fading * found.period > 0.7 or found.evidence < 4 * CONVINCING
            )
        else:
            skipped, steps = span / 6, np.diff(fit.background.values) ** 2
            early = max(1, len(steps) // 6)
            doubtful = found.evidence > 0 or steps[:early].mean() > 3 * steps[early:].mean()
        if not doubtful or skipped < span / 20:
            return found
        later = self._attempt(found.used & (self.hours >= self.hours[0] + skipped))
        if not later or later.evidence < CONVINCING:
            return found
        differs = abs(1 / later.period - 1 / found.period) > 3 * later.fits[0].error
        needed = min(found.evidence + 1, 2 * CONVINCING) if differs else found.evidence + 1
        return later if later.evidence > needed else found


def _refined(fits: list[Cosinor], without: float) -> list[Cosinor]:
    """The hopeful fits, refined and best first. `without` is the evidence for no rhythm."""
    best = max(fit.evidence for fit in fits)
    hopeful = []
    for fit in fits:
        if fit is fits[0] or fit.evidence >= min(max(best - 3 * RIVAL, without - 6), best):
            fit.refine(hopeless=without - 1.5)
            hopeful.append(fit)
    top = max(hopeful, key=lambda fit: fit.evidence)
    order = 1 + int(np.abs(top.wave.harmonics).argmax())
    if order > 1 and top.evidence > without and top.wave.period / order > top.allowed.shortest:
        hopeful.append(Cosinor(top.background, top.wave.period / order, top.wave.fading, top.allowed))
        hopeful[-1].refine(hopeless=without - 1.5)
    top, *others = ranked = sorted(hopeful, key=merit, reverse=True)
    # A fast ripple, as from a thermostat, has many cycles to show, and can outvote a larger rhythm.
    for fit in others:
        slower = fit.wave.period > 2.2 * top.wave.period
        if slower and merit(fit) > without + CONVINCING and _size(fit) > _size(top):
            return [fit]
    return ranked


def _size(fit: Cosinor) -> float:
    return float(np.abs(fit.wave.terms(fit.elapsed)[:, 0] * fit.wave.harmonics[0]).mean())
