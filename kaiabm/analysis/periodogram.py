"""Where to start a cosinor fit: the peaks of a generalised least-squares periodogram."""

import numpy as np
from scipy.signal import find_peaks

from .background import Background
from .cosinor import Range

_PEAKS = 2
_STEPS = 4  # frequencies tried within the width of a peak


def starts(background: Background, usual: int, allowed: Range) -> list[tuple[float, float]]:
    """Likely periods, each with a rate of fading. `usual` is the spectrum that fits best without one."""
    span, lowest, highest = background.span, 1 / allowed.longest, 1 / allowed.shortest
    frequencies = np.linspace(lowest, highest, 3 + int(_STEPS * span * (highest - lowest)))
    fadings = np.array([0, 3 / span, -3 / span])
    scores = _scores(background, np.append(background.stiff, usual), frequencies, fadings)
    scores += np.log(allowed.prior(1 / frequencies))
    found: list[tuple[float, float]] = []
    # A pliant background can take a clean rhythm for itself, so a stiff one names its highest peak too.
    for rows, number in ((scores[2:3], 1), (scores, _PEAKS)):
        score, likeliest = rows.max(axis=(0, 1)), fadings[rows.max(axis=0).argmax(axis=0)]
        peaks = find_peaks(np.concatenate([[-np.inf], score, [-np.inf]]))[0] - 1
        for peak in peaks[np.argsort(-score[peaks])][:number]:
            if all(abs(frequencies[peak] - 1 / period) > 0.3 / span for period, _ in found):
                found.append((1 / frequencies[peak], likeliest[peak]))
    # Against a red background, a harmonic can stand out more than the rhythm itself.
    _, fading, best = np.unravel_index(scores.argmax(), scores.shape)
    for period in np.array([2, 3]) / frequencies[best]:
        if period <= allowed.longest and all(abs(1 / period - 1 / other) > 0.1 / span for other, _ in found):
            found.append((period, fadings[fading]))
    return found


def _scores(
    background: Background, spectra: np.ndarray, frequencies: np.ndarray, fadings: np.ndarray
) -> np.ndarray:
    """Log likelihoods: by spectrum, fading and frequency."""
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
        # Its rows span the baseline. The last is what the baseline leaves of the data, at length 1.
        basis = np.linalg.inv(without.factors[best]) @ (baseline_and_data * weights[row])
        c, s = basis @ cos, basis @ sin
        cc, ss = cc - (c[:-1] ** 2).sum(axis=0), ss - (s[:-1] ** 2).sum(axis=0)
        cs = cs - (c[:-1] * s[:-1]).sum(axis=0)
        ridge = 1e-3 * np.abs(cc + ss) + 1e-12
        cc, ss = cc + ridge, ss + ridge
        a, b = np.array([ss * c[-1] - cs * s[-1], cc * s[-1] - cs * c[-1]]) / (cc * ss - cs**2)
        left = np.maximum(1 - a * c[-1] - b * s[-1], 1e-9)
        scores.append(without.evidence[best] - (len(elapsed) - 3) / 2 * np.log(left))
    return np.reshape(scores, (len(spectra), len(fadings), -1))
