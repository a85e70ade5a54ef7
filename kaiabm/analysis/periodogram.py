"""Where to start a cosinor fit: the peaks of a generalised least-squares periodogram."""

import numpy as np
from scipy.signal import find_peaks

from .background import Background
from .cosinor import Range

_PEAKS = 3
_STEPS = 4  # frequencies tried within the width of a peak


def starts(background: Background, usual: int, allowed: Range) -> list[tuple[float, float]]:
    """The likeliest periods, each with a rate of fading. `usual` is the spectrum that fits best without a rhythm."""
    span, lowest, highest = background.span, 1 / allowed.longest, 1 / allowed.shortest
    frequencies = np.linspace(lowest, highest, 3 + int(_STEPS * span * (highest - lowest)))
    fadings = np.array([0, 3 / span])
    scores = _scores(background, np.append(background.stiff, usual), frequencies, fadings)
    score = scores.max(axis=0) + np.log(allowed.prior(1 / frequencies))
    peaks = find_peaks(np.concatenate([[-np.inf], score, [-np.inf]]))[0] - 1
    found = []
    for peak in peaks[np.argsort(-score[peaks])][:_PEAKS]:
        found.append((1 / frequencies[peak], fadings[scores[:, peak].argmax() % len(fadings)]))
    # Against a red background, a harmonic can stand out more than the rhythm itself.
    top, fading = found[0]
    for period in (2 * top, 3 * top):
        if period <= allowed.longest:
            found[1:] = [start for start in found[1:] if abs(1 / start[0] - 1 / period) > 0.1 / span]
            found.append((period, fading))
    return found


def _scores(
    background: Background, spectra: np.ndarray, frequencies: np.ndarray, fadings: np.ndarray
) -> np.ndarray:
    """Log likelihoods: a row for each spectrum and fading, a column for each frequency."""
    elapsed = (background.hours - background.hours[0])[:, None]
    turns = np.exp(2j * np.pi * elapsed * frequencies)
    waves = np.hstack([turns * np.exp(-fading * elapsed) for fading in fadings])
    cos, sin = background.in_modes(waves.real), background.in_modes(waves.imag)
    weights = 1 / background.spectra[spectra]
    products = zip(weights @ cos**2, weights @ sin**2, weights @ (cos * sin), strict=True)
    without = background.alone(spectra)
    baseline_and_data = np.column_stack([background.columns, background.data]).T
    scores = []
    for row, (cc, ss, cs) in enumerate(products):
        best = row, int(without.evidence[row].argmax())
        # Its rows span the baseline, and the last is what the baseline leaves of the data, scaled to length 1.
        basis = np.linalg.inv(without.factors[best]) @ (baseline_and_data * weights[row])
        c, s = basis @ cos, basis @ sin
        cc, ss = cc - (c[:-1] ** 2).sum(axis=0), ss - (s[:-1] ** 2).sum(axis=0)
        cs = cs - (c[:-1] * s[:-1]).sum(axis=0)
        ridge = 1e-3 * np.abs(cc + ss) + 1e-12
        cc, ss = cc + ridge, ss + ridge
        a, b = np.array([ss * c[-1] - cs * s[-1], cc * s[-1] - cs * c[-1]]) / (cc * ss - cs**2)
        left = np.maximum(1 - a * c[-1] - b * s[-1], 1e-9)
        scores.append(without.evidence[best] - (len(elapsed) - 3) / 2 * np.log(left))
    return np.reshape(scores, (-1, len(frequencies)))
