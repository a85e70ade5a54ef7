"""One measured trace: whether it has a rhythm, and which. docs/reference/rhythm.md gives the method."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import find_peaks
from scipy.special import stdtrit

from .best_cosinor import CONVINCING, MIN_SAMPLES, RIVAL, Attempt, Search, merit
from .cleaning import grows_in_proportion, spikes
from .cosinor import FASTEST_CHANGE, Cosinor, Wave
from .phase_shift import shifts
from .sample_times import daily_alias, samples_per_cycle

UNJUDGED = "too few samples"


@dataclass
class Trace:
    """The samples and what was found in them. The measures are NaN, and `why` says why, without a rhythm."""

    name: str
    hours: np.ndarray
    values: np.ndarray
    used: np.ndarray  # False for outliers, and for a start that does not follow the rhythm
    why: str = ""
    evidence: float = math.nan
    shifts: bool = False  # its phase, so that no one period describes it
    period: float = math.nan
    period_low: float = math.nan
    period_high: float = math.nan
    peak_hour: float = math.nan
    amplitude: float = math.nan
    half_life: float = math.nan
    curve: np.ndarray = field(default_factory=lambda: np.empty((3, 0)))  # hours, baseline and fit

    @property
    def rhythmic(self) -> bool:
        return not math.isnan(self.period)


def measure(name: str, hours: np.ndarray, values: np.ndarray, shortest: float, longest: float) -> Trace:
    """`hours` are sorted, and all values are finite."""
    trace = Trace(name, hours, values, np.ones(len(hours), dtype=bool))
    if len(np.unique(hours)) < MIN_SAMPLES:
        trace.why = UNJUDGED
        return trace
    trace.used = ~spikes(values)
    if np.ptp(values[trace.used]) <= 1e-9 * np.abs(values).max():
        trace.why = "flat"
        return trace
    if logarithmic := bool(values.min() > 0) and grows_in_proportion(hours[trace.used], values[trace.used]):
        values = np.log(values)
    level, scale = values[trace.used].mean(), values[trace.used].std()
    scaled = (values - level) / scale
    found = Search(hours, scaled, shortest, longest).best(trace.used)
    if found is None:
        trace.why = UNJUDGED
        return trace
    trace.used, trace.evidence = found.used, found.evidence
    trace.why = _objection(found, hours, scaled)
    trace.shifts = shifts(hours[trace.used], scaled[trace.used], found.fits[0].wave.period)
    if not trace.why:
        _describe(trace, found, level, scale, logarithmic)
    return trace


def _objection(found: Attempt, hours: np.ndarray, values: np.ndarray) -> str:
    """Why the best fit is no rhythm, or nothing if it is one."""
    fit = found.fits[0]
    wave, allowed, times = fit.wave, fit.allowed, fit.background.hours
    swing = wave.at(fit.elapsed)
    scatter = fit.background.values - swing
    scatter -= np.polynomial.Polynomial.fit(times, scatter, 2)(times)
    # Two clean cycles give little evidence, since a smooth drift could by chance take that very shape.
    close = swing.var() > 8 * scatter.var() and samples_per_cycle(times, wave.period) >= 4
    if found.evidence < (0 if close else CONVINCING):
        return "noise or drift"
    cycles = fit.background.span / wave.period
    change = abs(wave.fading) * wave.period / FASTEST_CHANGE
    if change > 0.98 or ((cycles < 3 or change > 0.7) and _turns(fit) < 3):
        return "does not repeat"
    if wave.period > 0.999 * allowed.longest:
        return f"slower than {allowed.longest:.3g} h"
    if alias := daily_alias(times, wave.period):
        return f"either {wave.period:.3g} or {alias:.3g} h"
    # A rhythm faster than the bins leaves a slow beat in their means, which the samples do not have.
    hours, values = hours[found.used], values[found.used]
    swing = fit.swing(hours)
    followed = swing @ (values - np.interp(hours, times, fit.baseline)) / (swing @ swing)
    if wave.period < 1.001 * allowed.shortest or merit(fit) == -math.inf or followed < 0.3:
        return f"faster than {allowed.shortest:.3g} h"
    return ""


def _turns(fit: Cosinor) -> int:
    """The clear peaks and troughs of the smoothed trace about a line. A step or a bump has under three."""
    background = fit.background
    explained = background.slow_part(fit.residuals, fit.spectrum, len(fit.residuals))
    curve = background.values - fit.residuals + explained
    curve -= np.polynomial.Polynomial.fit(fit.elapsed, curve, 1)(fit.elapsed)
    clear = 0.06 * np.ptp(fit.wave.at(fit.elapsed))
    return sum(len(find_peaks(side, prominence=clear)[0]) for side in (curve, -curve))


def _describe(trace: Trace, found: Attempt, level: float, scale: float, logarithmic: bool) -> None:
    fit = found.fits[0]
    period, fading, times = fit.wave.period, fit.wave.fading, fit.background.hours
    reach = stdtrit(len(times) - 7, 0.975)
    rivals = [other for other in found.fits if merit(other) > merit(fit) - RIVAL]
    trace.period = period
    trace.period_low = min(1 / (1 / other.wave.period + reach * other.error) for other in rivals)
    trace.period_high = max(
        1 / max(1 / other.wave.period - reach * other.error, 1e-3 / period) for other in rivals
    )

    # Averaging over a bin shrinks each harmonic by a known factor.
    offsets = trace.hours[found.used] - times[found.bins]
    shrunk = Wave(period, 0, fit.wave.harmonics).terms(offsets).real.mean(axis=0)
    harmonics = scale * fit.wave.harmonics / shrunk
    cycle = trace.hours[0] + np.linspace(0, period, 1000, endpoint=False)
    shape = Wave(period, 0, harmonics).at(cycle - times[0])
    trace.peak_hour = float(cycle[shape.argmax()])
    shape *= math.exp(fading * (times[0] - trace.hours[0]))

    drawn = np.linspace(times[0], times[-1], max(200, round(24 * (times[-1] - times[0]) / period)))
    baseline = level + scale * np.interp(drawn, times, fit.baseline)
    trace.curve = np.array([drawn, baseline, baseline + scale * fit.swing(drawn)])
    if logarithmic:  # the swing is in proportion to the level
        shape, trace.curve[1:] = np.exp(baseline[0] + shape), np.exp(trace.curve[1:])
        fading -= np.polyfit(drawn, baseline, 1)[0]
    trace.amplitude = float(np.ptp(shape))
    trace.half_life = math.log(2) / fading if fading * fit.background.span > 0.01 else math.inf
