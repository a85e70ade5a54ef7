"""Generalised least squares against a background of drift and noise whose kind is not known.

The background is white noise, plus red noise, plus a smooth drift. Written as a sum of the record's modes,
which for even times are cosines, each kind of background is only a spectrum: a variance for each mode. So
hundreds of kinds can be fitted at once, and weighed by their marginal likelihood.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from .cleaning import jump, noise_profile, robust_deviation
from .smoothing import fourth_differences

TRANSIENTS = np.array([0.7, 2.0, 4.0, 8.0, 16.0])  # hours in which a disturbance at the start falls by 1/e
# No real rhythm follows a formula more closely than this share of its swing. Without such a floor to the
# noise, a very clean trace is judged by its slightest flaws.
PRECISION = 0.1
STARTS = {0: 0.6, 2: 0.3, 60: 0.1}  # sizes of that disturbance, and their prior probabilities
_FREE = 1e9  # a prior variance that leaves a coefficient to the data


class Regression(NamedTuple):
    """One fit for each spectrum (first axis) and each set of prior variances (second axis)."""

    evidence: np.ndarray  # log of the marginal likelihood, times the prior probability of the model
    noise: np.ndarray  # variance of the white noise
    factors: np.ndarray  # Cholesky factors of the normal equations, with the data as last column

    @property
    def total(self) -> float:
        return float(np.logaddexp.reduce(self.evidence, axis=None))

    @property
    def best(self) -> tuple[int, int]:
        spectrum, prior = np.unravel_index(self.evidence.argmax(), self.evidence.shape)
        return int(spectrum), int(prior)

    def posterior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each coefficient, averaged over the models that matter."""
        likely = self.evidence > self.evidence.max() - 4
        weights = np.exp(self.evidence[likely] - self.evidence.max())
        weights /= weights.sum()
        factors = self.factors[likely]
        inverses = np.linalg.inv(factors[:, :-1, :-1])
        means = np.einsum("mi,mij->mj", factors[:, -1, :-1], inverses)
        variances = (inverses**2).sum(axis=1) * self.noise[likely][:, None]
        mean = weights @ means
        return mean, weights @ (variances + (means - mean) ** 2)


class Background:
    """Of one trace, whose values have a standard deviation of 1 and are means of `counts` samples each."""

    def __init__(self, hours: np.ndarray, values: np.ndarray, counts: np.ndarray) -> None:
        self.hours, self.values = hours, values
        self.span = hours[-1] - hours[0]
        shares = counts / counts.mean()
        after = jump(values)
        level = values - after * (np.diff(after) @ np.diff(values))
        self.weights = np.sqrt(shares) / noise_profile(hours, level)
        roughness, self.modes = _modes(hours, shares)
        self.spectra, self.chances, self.stiff = _spectra(roughness)
        self.data = self.in_modes(values[:, None])
        powers = np.vander(2 * (hours - hours[0]) / self.span - 1, 3, increasing=True)
        self.baseline = np.column_stack([powers, after, np.exp(-(hours[:, None] - hours[0]) / TRANSIENTS)])
        self.columns = self.in_modes(self.baseline)
        swing = (level - np.polynomial.Polynomial.fit(hours, level, 3, w=self.weights)(hours)) * self.weights
        self.floor = max(PRECISION * robust_deviation(swing), 1e-3) ** 2
        self.noise = robust_deviation(fourth_differences(hours, values)) ** 2 / 70 + self.floor

    def priors(self, starts: np.ndarray) -> np.ndarray:
        """Prior variances of the baseline's coefficients: a row for each size of disturbance at the start."""
        transients = np.outer(starts**2 / self.noise, np.ones(len(TRANSIENTS)))
        return np.hstack([np.tile([_FREE, _FREE, _FREE, 9 / self.noise], (len(starts), 1)), transients])

    def in_modes(self, columns: np.ndarray) -> np.ndarray:
        return self.modes.T @ (columns * self.weights[:, None])

    def regress(
        self, columns: np.ndarray, spectra: np.ndarray, priors: np.ndarray, chances: np.ndarray
    ) -> Regression:
        """Fit `columns`, which are in modes, under the numbered `spectra`.

        Each row of `priors` holds the coefficients' prior variances as multiples of the white noise's, and
        `chances` holds the rows' own prior probabilities.
        """
        both = np.column_stack([columns, self.data])
        count, size = both.shape
        variances = self.spectra[spectra]
        if len(spectra) > size:
            products = (both[:, :, None] * both[:, None, :]).reshape(count, -1)
            normal = (1 / variances @ products).reshape(-1, size, size)
        else:
            normal = (both.T / variances[:, None, :]) @ both
        priors = np.maximum(priors, 1e-12)
        ridges = np.column_stack([1 / priors, np.full(len(priors), count * self.floor)])
        factors = np.linalg.cholesky(normal[:, None] + ridges[:, :, None] * np.eye(size))
        diagonals = np.diagonal(factors, axis1=2, axis2=3)
        noise = diagonals[..., -1] ** 2 / (count - 3)
        volume = (
            np.log(diagonals[..., :-1] ** 2 * priors).sum(axis=2) + np.log(variances).sum(axis=1)[:, None]
        )
        evidence = np.log(self.chances[spectra, None] * chances) - (volume + (count - 3) * np.log(noise)) / 2
        return Regression(evidence, noise, factors)

    def alone(self, spectra: np.ndarray | None = None) -> Regression:
        """The fit without any rhythm."""
        spectra = np.arange(len(self.spectra)) if spectra is None else spectra
        sizes, chances = np.array(list(STARTS.items())).T
        return self.regress(self.columns, spectra, self.priors(sizes), chances)

    def slow_part(self, residuals: np.ndarray, spectrum: int, modes: int) -> np.ndarray:
        """What the background makes of the residuals in its slowest modes."""
        shares = 1 - 1 / self.spectra[spectrum, :modes]
        return self.modes[:, :modes] @ (shares * self.in_modes(residuals[:, None])[:modes, 0]) / self.weights

    def surprises(self, residuals: np.ndarray, spectrum: int) -> np.ndarray:
        """How far each residual is from what all the others predict, on one scale."""
        scaled = self.modes / self.spectra[spectrum]
        return scaled @ self.in_modes(residuals[:, None])[:, 0] / np.sqrt((scaled * self.modes).sum(axis=1))


def _modes(hours: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal components of a random walk seen at these times, and the roughness of each."""
    gaps = np.diff(hours)
    links = gaps.mean() / gaps
    diagonal = (np.append(links, 0) + np.append(0, links)) / shares
    roughness, modes = eigh_tridiagonal(diagonal, -links / np.sqrt(shares[1:] * shares[:-1]))
    roughness[0] = roughness[1]  # the constant, which the baseline takes anyway
    return roughness, modes


def _spectra(roughness: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The spectra, their prior probabilities, and the numbers of a few that run from no drift to much."""

    def corners(first: float, last: float, number: int) -> np.ndarray:
        """The roughness of the modes at which a part of the background sinks below the white noise."""
        return (np.pi * np.geomspace(first, last, number)[:, None] / len(roughness)) ** 2

    count = len(roughness)
    white = np.ones((1, count))
    splines = corners(2, 2 * count, 16) / roughness
    drifts = np.vstack([splines**2, splines**3])
    forgetting = (0, 0.02, 0.12, 0.6)  # (gap / correlation time) squared; 0 is a random walk
    reds = np.vstack([(corners(3, 2 * count, 8) + rate) / (roughness + rate) for rate in forgetting])
    mixed = reds + (corners(5, 5, 1) / roughness) ** 2 * reds[:, [5]]
    cuts = corners(3, count / 3, 9)
    # Smooth noise, whose spectrum falls like a Gaussian.
    swells = np.vstack([np.exp(height * (1 - roughness / cuts)) for height in (5, 8)])
    families = [(white, 0.25), (1 + drifts, 0.3), (1 + swells, 0.15), (1 + reds, 0.2), (1 + mixed, 0.1)]
    spectra = np.vstack([family for family, _ in families])
    chances = np.concatenate([np.full(len(family), share / len(family)) for family, share in families])
    return spectra / spectra[:, [-1]], chances, np.arange(0, 14, 2)
