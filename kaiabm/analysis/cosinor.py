"""Cosinor regression with harmonics and exponential damping, against a background of drift and noise."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .background import STARTS, Background
from .sample_times import CIRCADIAN

HARMONICS = 6
FASTEST_CHANGE = 1.4  # of the amplitude, in e-folds a cycle
# Each size has its prior probability beside it.
_SHAPES = {0.0: 0.4, 0.08: 0.3, 0.4: 0.3}  # the second harmonic, as a share of the first
# Slow changes of phase, in radians, and of relative size.
_WANDERINGS = {(0, 0): 0.5, (0.06, 0.06): 0.15, (0.2, 0.2): 0.15, (0.05, 0.8): 0.1, (0.25, 0.8): 0.1}
_MODELS = np.array([(a, *b, c) for a, b, c in itertools.product(STARTS, _WANDERINGS, _SHAPES)])
_CHANCES = np.prod(list(itertools.product(STARTS.values(), _WANDERINGS.values(), _SHAPES.values())), axis=1)
_PLAIN_MODELS = np.array([[0, 0, 0, 0.2], [10, 0, 0, 0.2]])  # enough to compare backgrounds
_FIRST_MODELS = np.vstack([_PLAIN_MODELS, [2, 0.1, 0.6, 0.1]])  # enough to compare periods
_SLOW_CHANGES = 6
_KEPT_SPECTRA = 3
_STEP = 0.3  # the usual step in frequency, in cycles over the whole record
_MOST_STEPS = 4


class Range(NamedTuple):
    """The periods that are tried, and the shortest harmonic that the samples can show."""

    shortest: float
    longest: float
    finest: float

    def prior(self, period: np.ndarray | float) -> np.ndarray:
        """The prior density of 1 / period. Half of it is circadian."""
        low, high = CIRCADIAN
        anywhere = 1 / max(math.log(self.longest / self.shortest), 0.5)
        daily = np.where((period >= low) & (period <= high), 1 / math.log(high / low), 0)
        return period * (anywhere + daily) / 2


@dataclass
class Wave:
    """The real part of exp(-fading t) times the sum over h of harmonics[h - 1] exp(2 pi i h t / period)."""

    period: float
    fading: float  # per hour
    harmonics: np.ndarray

    def terms(self, elapsed: np.ndarray) -> np.ndarray:
        turn = np.exp(2j * np.pi * elapsed / self.period)
        powers = np.cumprod(np.tile(turn[:, None], len(self.harmonics)), axis=1)
        return powers * np.exp(-self.fading * elapsed)[:, None]

    def at(self, elapsed: np.ndarray) -> np.ndarray:
        return (self.terms(elapsed) @ self.harmonics).real


class Cosinor:
    """One fit. Making it takes a first look at the period given, and `refine` completes it."""

    def __init__(self, background: Background, period: float, fading: float, allowed: Range) -> None:
        self.background, self.allowed = background, allowed
        self.elapsed = background.hours - background.hours[0]
        harmonics = np.zeros(int(np.clip(period / allowed.finest, 1, HARMONICS)), dtype=complex)
        harmonics[0] = 1
        self.wave, self.noise = Wave(period, fading, harmonics), background.noise
        known = background.columns.shape[1]
        self.amplitudes = slice(known, known + 2 * len(harmonics))  # where they are among the coefficients
        self.shift, self.fade = self.amplitudes.stop, self.amplitudes.stop + 1
        self.slow = np.arange(1, 1 + min(_SLOW_CHANGES, round(background.span / period) + 1))
        self.error = math.inf  # the standard error of 1 / period
        self._first_amplitudes()
        self._linearise()
        self.moved = self._move(self._choose_spectra())

    def refine(self, hopeless: float) -> None:
        """Gauss-Newton steps in period and fading, while the evidence is above `hopeless`.

        Sets `baseline`, `changes`, `residuals` and `spectrum`.
        """
        background = self.background
        for step in range(_MOST_STEPS):
            self._linearise()
            if step == 0 and self.moved > 0.1:
                self._choose_spectra()
            result = background.regress(self.in_modes, self.spectra, self._priors(_MODELS), _CHANCES)
            mean, variance = result.posterior()
            self.noise, self.spectrum = result.noise[result.best], self.spectra[result.best[0]]
            self.error, self.evidence = math.sqrt(variance[self.shift]), result.total + self._odds()
            self.disturbed = _MODELS[result.best[1], 0] > 0  # at the start
            known, self.changes = self.amplitudes.start, mean[self.fade + 1 :].reshape(2, -1)
            self.baseline = background.baseline @ mean[:known]
            self.residuals = background.values - self.baseline - self.columns @ mean[known:]
            if self._move(mean) < 0.08 or self.evidence < hopeless:
                break
        slower = 1 + round(1.4 * background.span / self.wave.period)  # there are two modes to a cycle
        self.baseline += background.slow_part(self.residuals, self.spectrum, slower)

    def swing(self, hours: np.ndarray) -> np.ndarray:
        """The refined wave, with its slow changes of phase and size."""
        elapsed = hours - self.background.hours[0]
        phase, size = map(np.matmul, self._changes(elapsed), self.changes)
        terms, orders = self.wave.terms(elapsed), np.arange(1, len(self.wave.harmonics) + 1)
        return ((terms * (1 + size[:, None] + 1j * phase[:, None] * orders)) @ self.wave.harmonics).real

    def _first_amplitudes(self) -> None:
        background = self.background
        waves = background.in_modes(self.wave.terms(self.elapsed).view(float))
        prior = self._priors(_PLAIN_MODELS[1:])[:, : self.amplitudes.stop]
        result = background.regress(
            np.column_stack([background.columns, waves]), background.stiff, prior, np.ones(1)
        )
        self.wave.harmonics = result.posterior()[0][self.amplitudes].view(complex).conj()

    def _linearise(self) -> None:
        """The columns: harmonics, steps in frequency and in fading, and slow changes of phase and size."""
        background, wave, elapsed = self.background, self.wave, self.elapsed
        terms, orders = wave.terms(elapsed), np.arange(1, len(wave.harmonics) + 1)
        self.middle = np.average(elapsed, weights=np.abs(terms[:, 0] * background.weights) ** 2)
        by_size, by_phase = (terms @ wave.harmonics).real, (terms @ (1j * orders * wave.harmonics)).real
        # Changes of size must not stand in for the amplitude or the fading, or the steps would overshoot.
        self.straight = np.polyfit(
            elapsed, self._cosines(elapsed), 1, w=np.abs(terms[:, 0]) * background.weights
        )
        phases, sizes = self._changes(elapsed)
        steps = [2 * np.pi * (elapsed - self.middle) * by_phase, (self.middle - elapsed) * by_size]
        self.columns = np.column_stack(
            [terms.view(float), *steps, phases * by_phase[:, None], sizes * by_size[:, None]]
        )
        self.in_modes = np.column_stack([background.columns, background.in_modes(self.columns)])

    def _cosines(self, elapsed: np.ndarray) -> np.ndarray:
        return np.cos(np.pi * self.slow * elapsed[:, None] / self.background.span)

    def _changes(self, elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shapes of the slow changes of phase, and of size."""
        cosines = self._cosines(elapsed)
        return cosines, cosines - np.vander(elapsed, 2) @ self.straight

    def _priors(self, models: np.ndarray) -> np.ndarray:
        """Prior variances of the coefficients, as multiples of the white noise's: a row for each model."""
        wave, span = self.wave, self.background.span
        start, phase, swelling, shape = models.T[:, :, None]
        overtones = shape**2 / np.arange(1, len(wave.harmonics)) ** 2.5
        size = (np.abs(wave.harmonics) ** 2).sum()
        harmonics = size * np.hstack([np.ones_like(shape), overtones]).repeat(2, axis=1)
        steps = np.ones_like(shape) * np.array([_STEP / span, min(0.4 / wave.period, 2 / span)]) ** 2
        own = (
            np.hstack([harmonics, steps, (phase / self.slow) ** 2, (swelling / self.slow) ** 2]) / self.noise
        )
        return np.hstack([self.background.priors(start[:, 0]), own])

    def _choose_spectra(self) -> np.ndarray:
        """Keep the backgrounds that are likeliest under the plainer models. Gives the coefficients."""
        background, used = self.background, self.fade + 1
        every, priors = np.arange(len(background.spectra)), self._priors(_PLAIN_MODELS)[:, :used]
        result = background.regress(self.in_modes[:, :used], every, priors, np.ones(2))
        tried = np.union1d(_likeliest(result.evidence), background.stiff[:5])
        chances = np.array([0.45, 0.3, 0.25])
        result = background.regress(self.in_modes, tried, self._priors(_FIRST_MODELS), chances)
        self.spectra = tried[_likeliest(result.evidence)]
        self.evidence, self.noise = result.total + self._odds(), result.noise[result.best]
        return result.posterior()[0]

    def _odds(self) -> float:
        """Puts the prior of the period in place of that of one step."""
        width = math.sqrt(2 * math.pi) * _STEP / self.background.span
        return float(np.log(self.allowed.prior(self.wave.period) * width))

    def _move(self, mean: np.ndarray) -> float:
        """Take the fitted step, and return its size in radians over the record."""
        old, allowed = self.wave, self.allowed
        period = 1 / np.clip(1 / old.period + mean[self.shift], 1 / allowed.longest, 1 / allowed.shortest)
        fading = np.clip(old.fading + mean[self.fade], -FASTEST_CHANGE / period, FASTEST_CHANGE / period)
        turned = 2j * np.pi * (1 / period - 1 / old.period) * np.arange(1, len(old.harmonics) + 1)
        # The step was taken about the middle hour, so the wave there stays as it was fitted.
        kept = np.exp((fading - old.fading - turned) * self.middle)
        self.wave = Wave(float(period), float(fading), mean[self.amplitudes].view(complex).conj() * kept)
        return max(abs(turned[0]), abs(fading - old.fading)) * self.background.span


def _likeliest(evidence: np.ndarray) -> np.ndarray:
    """The rows that are among the best in any column."""
    return np.unique(np.argsort(-evidence, axis=0)[:_KEPT_SPECTRA])
