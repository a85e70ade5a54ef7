"""Phase response curves: the lasting shift that a pulse or a step causes at each phase."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer
from ..chemistry.parameters import MAX_HOURS
from ..plots.cycles import phase_response_figure
from ..support import checks
from .arguments import ENGINES, changed, checked_model, described, number_list
from .result import Result, listed
from .shifts import Pulse, mean_field_shifts, simulated_shifts
from .simulations import Simulations


def phase_response(
    pulse: Mapping[str, Any],
    hours: float | None,
    at: Iterable[float] | float | None = None,
    engine: str = "mean-field",
    *,
    replicates: int = 8,
    cycles: int = 4,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
    hexamer_class: type[Hexamer] | None = None,
    **values: Any,
) -> "PhaseResponse":
    """Measure how far a pulse shifts the clock, at each phase of its cycle.

    Phase 0 is the highest peak of the phosphorylated share, and a positive shift is an advance. The shift is
    the one that lasts after transients, within half a period of zero. Where the pulse ends the rhythm, the
    shift is NaN and a warning says so.

    Parameters
    ----------
    pulse : dict
        The parameters that hold during the pulse, such as ``{"atp_fraction": 0.4}``.
    hours : float or None
        The length of the pulse. With None the change is permanent. The shift is then the phase on the new
        cycle, extrapolated back to the step, less the phase on the old one. Each phase is a share of its own
        period, and the difference is given in hours of the old period.
    at : float or list of float, optional
        The hours after phase 0 at which a pulse begins. By default 24 phases evenly round the cycle, or 12
        in simulations.
    engine : {"mean-field", "auto", "agents"}
        The last two simulate, and pair each pulsed run with an unpulsed copy. Use "auto" for a mechanism
        that has no mean field. The next five arguments matter only to simulations.
    replicates : int
        The pairs of runs at each phase.
    cycles : int
        The cycles that are run before the pulse and again after it, at least 3. The shift is read from the
        last two. More cycles let slow transients fade, but add noise.
    rng : int, optional
        The seed. One is drawn if none is given, and kept as the result's `seed`.
    workers, executor : optional
        As for `sweep`.
    progress : bool
        Whether to show a progress bar.
    hexamer_class : subclass of Hexamer, optional
        The mechanism.
    **values
        Parameters and constants outside the pulse, as for `KaiModel`.

    Returns
    -------
    PhaseResponse

    Examples
    --------
    >>> from kaiabm import phase_response
    >>> curve = phase_response({"atp_fraction": 0.4}, hours=6, at=[0, 16])
    >>> curve.table["shift"].round(1).tolist()
    [3.0, -4.9]
    """
    cls, params = checked_model(hexamer_class, values)
    engine, seed = checks.choice("engine", engine, ENGINES), checks.seed(rng)
    hours = None if hours is None else checks.number("hours", hours, 0, MAX_HOURS)
    protocol = Pulse(params, changed("the pulse", pulse, params), hours)
    times = None if at is None else number_list("at", at, 0, MAX_HOURS)
    replicates, cycles = (
        checks.whole("replicates", replicates, 1, 10_000),
        checks.whole("cycles", cycles, 3, 1000),
    )
    notes = ["the pulse changes no parameter"] if protocol.changed == params else []
    if engine == "mean-field":
        period, times, shifts = mean_field_shifts(cls, protocol, times, progress)
    else:
        if hours is not None:
            checks.multiple("hours", hours, "dt", params.dt)
        simulations = Simulations(
            cls, engine, seed, {"workers": workers, "executor": executor, "progress": progress}
        )
        period, times, shifts = simulated_shifts(simulations, protocol, times, replicates, cycles)
    table = pd.DataFrame(shifts).assign(at=times)
    for note, rows in table[table["note"] != ""].groupby("note", sort=False):
        notes.append(f"at {listed(rows['at'].round(1))} h after the peak, {note}")
    table[["shift", "error"]] *= period
    return PhaseResponse(
        table=table[["at", "shift", "error"]],
        hexamer_class=cls,
        params=params,
        notes=notes,
        period=period,
        pulse=dict(pulse),
        hours=hours,
        seed=None if engine == "mean-field" else seed,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PhaseResponse(Result):
    """The result of `phase_response`.

    Attributes
    ----------
    table : DataFrame
        A row for each pulse, with `at`, `shift` and `error`, all in hours. In simulations `error` is the
        standard error over replicates. In the mean field it estimates what was left of the transient.
    period : float
        The period without the pulse, in hours.
    pulse, hours
        As given.
    seed : int or None
        The `rng` that repeats the simulations; None for the mean field.
    notes : list of str
        Anything unusual or unsure. Each note is also given as a warning.
    hexamer_class, params
        The mechanism and its parameters.

    Examples
    --------
    >>> from kaiabm import phase_response
    >>> curve = phase_response({"atp_fraction": 0.4}, hours=6, at=16)
    >>> round(curve.period, 1), list(curve.table)
    (25.6, ['at', 'shift', 'error'])
    """

    period: float
    pulse: dict[str, Any]
    hours: float | None
    seed: int | None

    def plot(self) -> Figure:
        """Draw the shift against the phase at which the pulse begins."""
        title = "\n".join(self._summary()[:2])
        return phase_response_figure(self.table, self.period, title, simulated=self.seed is not None)

    def _summary(self) -> list[str]:
        length = "from then on" if self.hours is None else f"for {self.hours:g} h"
        lines = [
            f"Phase response of {self._subject(self.seed)}",
            f"{described(self.pulse)} {length}; period {self.period:.2f} h",
        ]
        for kind, sign in (("advance", 1), ("delay", -1)):
            if (sizes := sign * self.table["shift"]).max() >= 0.005:
                at = self.table["at"][np.nanargmax(sizes)]
                lines.append(f"largest {kind} {sizes.max():.2f} h, at {at:.1f} h after the peak")
        return lines
