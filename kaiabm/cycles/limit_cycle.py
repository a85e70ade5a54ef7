"""The settled cycle of the mean field, with its stability, fluxes, sensitivities and timing noise."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer
from ..chemistry import parameters
from ..errors import KaiError
from ..plots.cycles import cycle_figure
from ..support import checks
from ..theory.equations import Equations, equations_for
from .arguments import checked_model
from .attractors import TOLERANCE, Orbit, Outcome, SteadyState, Unsettled, same, settle, steady_state_within
from .phase_noise import phase_variances
from .result import Result
from .sensitivity import sensitivities

DAY = 24.0  # hours that stand in for a cycle where there is none
_SLOW = 0.9  # a multiplier above this is worth a note
_BARELY_UNSTABLE = 0.3  # the logarithmic growth of a disturbance in one period
_LARGEST_JITTER = 0.15  # of the period; simulations fall up to a fifth below larger predictions


def limit_cycle(*, hexamer_class: type[Hexamer] | None = None, **values: Any) -> "LimitCycle":
    """Find the cycle on which the mean field settles, or its steady state if it has no rhythm.

    The mean field is the limit of infinitely many hexamers. It is run from the usual start, and the cycle
    that it approaches is then solved for as a periodic orbit. A warning reports a slow approach, period
    doubling, a second stable state, or a run that does not settle.

    Parameters
    ----------
    hexamer_class : subclass of Hexamer, optional
        The mechanism. It must have a mean field.
    **values
        Parameters and constants, as for `KaiModel`.

    Returns
    -------
    LimitCycle

    Examples
    --------
    >>> from kaiabm import limit_cycle
    >>> cycle = limit_cycle()
    >>> round(cycle.period, 2), round(cycle.multiplier, 2)
    (25.56, 0.15)
    >>> limit_cycle(kaia=0.3).oscillates
    False
    """
    cls, params = checked_model(hexamer_class, values)
    (equations,) = equations_for(cls, [params], "limit_cycle")
    found = settle(equations)
    if isinstance(found, SteadyState):
        table = equations.series(found.state, np.linspace(0, DAY, 49), TOLERANCE)
    else:
        table = equations.series(found.states[0], found.times - found.times[0], TOLERANCE)
        table["hours"] += found.times[0]
    notes = list(_notes(cls, equations, found))
    return LimitCycle(
        table=table, hexamer_class=cls, params=params, notes=notes, _equations=equations, _found=found
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LimitCycle(Result):
    """The result of `limit_cycle`. Phase 0 is the highest peak of the phosphorylated share.

    Attributes
    ----------
    table : DataFrame
        One cycle from phase 0, with the columns of a time series. For a steady state it holds 24 hours, and
        for a run that did not settle, the last stretch.
    notes : list of str
        Anything unusual or unsure. Each note is also given as a warning.
    hexamer_class, params
        The mechanism and its parameters.

    Examples
    --------
    >>> from kaiabm import limit_cycle
    >>> cycle = limit_cycle()
    >>> round(cycle.peak, 2), cycle.fluxes[["bind", "release"]].round(2).tolist()
    (0.7, [0.68, 0.68])
    """

    _equations: Equations
    _found: Outcome

    @property
    def oscillates(self) -> bool:
        """Whether a stable cycle was found. If not, see `converged`."""
        return isinstance(self._found, Orbit)

    @property
    def converged(self) -> bool:
        """False if the run reached neither a cycle nor a steady state."""
        return not isinstance(self._found, Unsettled)

    @property
    def period(self) -> float:
        """In hours; NaN without a cycle."""
        return self._found.period

    @property
    def peak(self) -> float:
        """The highest phosphorylated share."""
        return self._found.peak

    @property
    def trough(self) -> float:
        """The lowest phosphorylated share."""
        return self._found.trough

    @property
    def multiplier(self) -> float:
        """The share of a small disturbance left after one cycle, or in a steady state after 24 hours.

        For a cycle it is the modulus of the largest non-trivial Floquet multiplier.
        """
        return math.exp(-self._found.decay_rate * (self.period if self.oscillates else DAY))

    @property
    def relaxation_hours(self) -> float:
        """The hours in which a small disturbance shrinks by the factor e."""
        return 1 / self._found.decay_rate if self._found.decay_rate else math.inf

    @cached_property
    def fluxes(self) -> pd.Series:
        """Events of each kind per hexamer in one cycle, or in a steady state in 24 hours."""
        found, rates = self._found, self._equations.event_rates
        if isinstance(found, SteadyState):
            return self._by_kind(DAY * rates(found.state), "events")
        orbit = self._orbit("flux per cycle")
        return self._by_kind(orbit.period * np.mean(list(map(rates, orbit.states[:-1])), axis=0), "events")

    def sensitivities(self, names: Iterable[str] | str | None = None) -> pd.DataFrame:
        """Compute how the period and the amplitude respond to a small change in each parameter.

        Parameters
        ----------
        names : list of str, optional
            Parameters, constants or single rates. "rates.serine_on" scales both terms of that rate, and
            "rates.serine_on.basal" or "rates.serine_on.kaia" only one. By default, all parameters,
            constants and rates that have an effect.

        Returns
        -------
        DataFrame
            Indexed by parameter. The columns `period` and `amplitude` are d ln / d ln, so 0.5 means that
            1 % more of the parameter adds 0.5 %. The amplitude is the peak less the trough.

        Examples
        --------
        >>> from kaiabm import limit_cycle
        >>> limit_cycle().sensitivities(["kaia", "bind_rate"])["period"].round(2).to_dict()
        {'kaia': 0.63, 'bind_rate': -0.32}
        """
        return sensitivities(self._orbit("sensitivity of the period"), self.hexamer_class, names)

    def jitter(self, hexamers: int) -> float:
        """Predict the timing noise of a finite population, without simulating it.

        The prediction is to first order in the noise. It warns if the jitter exceeds 15 % of the period.

        Parameters
        ----------
        hexamers : int
            The number of KaiC hexamers.

        Returns
        -------
        float
            The standard deviation, in hours, of the phase error that one cycle adds.

        Examples
        --------
        >>> from kaiabm import limit_cycle
        >>> round(limit_cycle().jitter(2000), 1)
        1.1
        """
        hexamers = checks.whole("hexamers", hexamers, 1)
        jitter = math.sqrt(self._variances.sum() / hexamers)
        if jitter > _LARGEST_JITTER * self.period:
            warnings.warn(
                f"with {hexamers:,} hexamers the jitter is {jitter / self.period:.0%} of the period, which "
                "is too much noise for this prediction to be accurate; measure it in a long simulation",
                stacklevel=2,
            )
        return jitter

    @property
    def noise_sources(self) -> pd.Series:
        """Each kind of event's share of the variance behind `jitter`. The shares add up to 1."""
        return self._by_kind(self._variances / self._variances.sum(), "share")

    def plot(self) -> Figure:
        """Draw one cycle against time, and in the plane of the two phosphorylation sites."""
        return cycle_figure(self.table, "\n".join(self._summary()[:2]), is_cycle=self.oscillates)

    @cached_property
    def _variances(self) -> np.ndarray:
        return phase_variances(self._orbit("jitter"))

    def _by_kind(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, pd.Index(self._equations.kinds, name="event"), name=name)

    def _orbit(self, wanted: str) -> Orbit:
        if not isinstance(self._found, Orbit):
            raise KaiError(
                f"no cycle was found, so there is no {wanted}; bifurcation shows where there is one"
            )
        return self._found

    def _summary(self) -> list[str]:
        name, levels = self.hexamer_class.__name__, f"from {self.trough:.3f} to {self.peak:.3f}"
        if not self.converged:
            return [
                f"{name} did not settle (mean field)",
                f"phosphorylated share {levels} in the last stretch",
            ]
        if self.oscillates:
            return [
                f"Limit cycle of {name} (mean field)",
                f"period {self.period:.2f} h, phosphorylated share {levels}",
                f"multiplier {self.multiplier:.3g}: the share of a small disturbance left after one cycle",
            ]
        approach = f"a small disturbance shrinks by the factor e in {self.relaxation_hours:,.1f} h"
        return [
            f"Steady state of {name} (mean field)",
            f"no rhythm: the phosphorylated share stays at {self.peak:.3f}",
            *([approach] if self.multiplier < 1 else []),
        ]

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame()


def _notes(cls: type[Hexamer], equations: Equations, found: Outcome) -> Iterator[str]:
    if isinstance(found, Unsettled):
        yield (
            f"the mean field reached neither a cycle nor a steady state in {found.times[-1]:,.0f} h, so no "
            "period is given. It may be chaotic, quasi-periodic, or very near a bifurcation"
        )
    elif isinstance(found, Orbit):
        yield from _notes_on_orbit(found)
    elif math.isnan(found.decay_rate):
        yield "nothing changes from the start, so the stability of this state was not measured"
    elif not found.decay_rate:
        yield "some disturbances of this steady state never fade, so it depends on the start"
    else:
        if math.exp(-found.decay_rate * DAY) > _SLOW:
            yield (
                f"the steady state is approached slowly, over about {1 / found.decay_rate:,.0f} h, so a "
                "shorter run may look like a rhythm"
            )
        yield from _other_attractor(cls, equations)


def _notes_on_orbit(orbit: Orbit) -> Iterator[str]:
    if orbit.peak_count > 1:
        yield (
            f"one period of {orbit.period:.2f} h holds {orbit.peak_count} unequal peaks, as after period "
            f"doubling; they are {orbit.period / orbit.peak_count:.2f} h apart on average"
        )
    if abs(orbit.multiplier) > _SLOW:
        ahead = "period doubling" if orbit.multiplier.real < -_SLOW else "a bifurcation"
        yield (
            f"the cycle is approached slowly (multiplier {abs(orbit.multiplier):.4f}), as near {ahead}. "
            "A short run will differ from it, and its jitter holds only for very many hexamers"
        )
    steady = steady_state_within(orbit)
    if steady and steady.decay_rate > 0:
        yield (
            f"a steady state with the phosphorylated share {steady.peak:.3f} is stable too, so a pulse or "
            "noise can stop this rhythm"
        )
    elif steady and abs(orbit.multiplier) <= _SLOW and -steady.decay_rate * orbit.period < _BARELY_UNSTABLE:
        yield (
            "the steady state inside this cycle is only just unstable, as near the end of the rhythm. "
            "Simulations can differ from the predicted jitter here"
        )


def _other_attractor(cls: type[Hexamer], equations: Equations) -> Iterator[str]:
    """Whether a start from another phosphoform ends elsewhere."""
    initial, none = equations.params.initial, dict.fromkeys(parameters.FORMS, 0)
    forms = [form for form in "UD" if initial[form] < 1]
    starts = [parameters.make({"initial": {**initial, **none, form: 1}}, equations.params) for form in forms]
    found, *others = map(settle, equations_for(cls, [equations.params, *starts], "limit_cycle"))
    for form, other in zip(forms, others, strict=True):
        if not (isinstance(other, Unsettled) or same(found, other)):
            what = f"a steady state with the phosphorylated share {other.peak:.3f}"
            what = f"a cycle of {other.period:.2f} h" if isinstance(other, Orbit) else what
            yield f'there is another stable state: initial = {{"{form}": 1}} leads to {what}'
            return
