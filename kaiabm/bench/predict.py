"""What the model gives at the times of a measured reaction."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ..agents import Hexamer
from ..analysis.rhythm import FLAT, rhythm
from ..chemistry.kinetics import kinetics
from ..chemistry.parameters import FORMS, Parameters
from ..chemistry.rings import COLUMN_ORDER, LETTERS
from ..model import KaiModel
from ..theory.closed_form import relax
from ..theory.mean_field import TOLERANCE, form_fractions
from .reactions import Reaction

# Takes hours, and gives U, T, D and S along a new last axis.
Curve = Callable[[np.ndarray], np.ndarray]

SETTLING_HOURS = (300.0, 900.0, 2700.0, 8100.0)
STEADY = 2e-4  # the relative change of amplitude per cycle below which a cycle has settled
_STEP = 0.25
_TURNS = np.linspace(0, 1, 129)


@dataclass(frozen=True)
class Cycle:
    """One turn of a rhythm. A flat state has no period."""

    period: float
    shape: Curve  # of turns, not hours
    drift: float = 0.0  # the relative change of amplitude over the last turn

    def aligned(self, reaction: Reaction, period: float | None = None) -> Curve:
        """The cycle repeated, stretched to `period` if given, at the phase that suits the reaction best."""
        if math.isnan(self.period):
            return self.shape
        length = period or self.period

        def cost(shifts: np.ndarray) -> np.ndarray:
            errors = (
                compared(self.shape(np.add.outer(shifts, reaction.hours / length)), reaction)
                - reaction.observed
            )
            return np.nansum(errors**2, axis=(-2, -1))

        coarse = _TURNS[:-1:2]
        near = coarse[np.argmin(cost(coarse))]
        bounds = near - coarse[1], near + coarse[1]
        shift = minimize_scalar(cost, bounds=bounds, method="bounded", options={"xatol": 1e-7}).x
        return lambda hours: self.shape(hours / length + shift)


def compared(forms: np.ndarray, reaction: Reaction) -> np.ndarray:
    """From U, T, D and S to the columns that the reaction measured."""
    return forms[..., 1:] if len(reaction.columns) == 3 else 1 - forms[..., :1]


def residuals(curve: Curve, reaction: Reaction) -> np.ndarray:
    """Measured minus model, for the cells that hold a value."""
    return (reaction.observed - compared(curve(reaction.hours), reaction))[np.isfinite(reaction.observed)]


def partial_curve(params: Parameters, start: float) -> Curve:
    k, first = kinetics(params), np.array([params.initial[form] for form in LETTERS])
    return lambda hours: relax(k, first, np.maximum(hours - start, 0))[:, COLUMN_ORDER]


def _constant(forms: np.ndarray, drift: float = 0.0) -> Cycle:
    return Cycle(math.nan, lambda hours: np.broadcast_to(forms, (*np.shape(hours), 4)), drift)


def _periodic(samples: np.ndarray) -> Curve:
    samples[0] = samples[-1] = (samples[0] + samples[-1]) / 2
    return CubicSpline(_TURNS, samples, bc_type="periodic")


def last_cycle(params: Parameters, cls: type[Hexamer], hours: float, tolerance: float = TOLERANCE) -> Cycle:
    """The last whole turn of the mean field within so many hours."""
    times = np.arange(max(0.4 * hours, hours - 400), hours, _STEP)
    forms = form_fractions(times, params, cls, tolerance)
    u = forms[:, 0]
    late = u[len(u) // 2 :]
    middle = (late.max() + late.min()) / 2
    falls = np.flatnonzero((u[:-1] > middle) & (u[1:] <= middle))[-3:]
    if np.ptp(late) < FLAT or len(falls) < 3:
        return _constant(forms[-1], 0.0 if np.ptp(late) < FLAT else 1.0)
    marks = times[falls] + _STEP * (u[falls] - middle) / (u[falls] - u[falls + 1])
    spline = CubicSpline(times, forms)
    before, last = (spline(marks[i] + _TURNS * (marks[i + 1] - marks[i])) for i in (0, 1))
    drift = abs(math.log(last[:, 0].std() / before[:, 0].std()))
    return Cycle(float(marks[2] - marks[1]), _periodic(last), drift)


def settled_cycle(params: Parameters, cls: type[Hexamer]) -> tuple[Cycle, float]:
    """The mean field's lasting cycle or level, and the hours that it took to reach."""
    for hours in SETTLING_HOURS:
        if (cycle := last_cycle(params, cls, hours)).drift < STEADY:
            break
    return cycle, hours


def simulated(reaction: Reaction, cls: type[Hexamer], seed: int) -> Curve | Cycle:
    """For a rule that has no mean field: a run of KaiModel, or the average of its cycles."""
    params = (
        replace(reaction.params, sample_every=reaction.params.dt) if reaction.partial else reaction.params
    )
    model = KaiModel(hexamer_class=cls, rng=seed, **vars(params))
    span = reaction.table["hours"].max() - reaction.start if reaction.partial else SETTLING_HOURS[0]
    model.run(math.ceil(span / params.sample_every) * params.sample_every)
    series = model.timeseries()

    def at(hours: np.ndarray) -> np.ndarray:
        return np.stack([np.interp(hours, series["hours"], series[form]) for form in FORMS], axis=-1)

    if reaction.partial:
        return lambda hours: at(hours - reaction.start)
    found = rhythm(series)
    peaks = np.array(found.peak_times)[-max(3, 3 * len(found.peak_times) // 4) :]
    if not found.sustained or len(peaks) < 2:
        warnings.warn(f"the model has {found}; its mean level is compared", stacklevel=4)
        return _constant(series[list(FORMS)].to_numpy()[len(series) // 2 :].mean(axis=0))
    turns = at(peaks[:-1, None] + _TURNS * np.diff(peaks)[:, None])
    return Cycle(found.period, _periodic(turns.mean(axis=0)))
