"""Entrainment: the cycles of day and night to which a clock locks, and at which phase."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..plots.cycles import entrainment_figure
from ..support import checks
from ..support.progress import progress_bar
from .arguments import (
    ENGINES,
    MAX_POINTS,
    changed,
    checked_model,
    described,
    equations_or_advice,
    number_list,
)
from .attractors import settle
from .locking import DayAndNight, Locking, mean_field_locking, simulated_locking
from .result import Result, listed
from .simulations import Simulations

Pairs = list[tuple[float, float]]  # of period and day share


def entrainment(
    night: Mapping[str, Any],
    periods: Iterable[float] | float = 24,
    day_share: Iterable[float] | float = 0.5,
    day: Mapping[str, Any] | None = None,
    engine: str = "mean-field",
    *,
    replicates: int = 4,
    days: int = 40,
    rng: Any = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
    hexamer_class: type[Hexamer] | None = None,
    **values: Any,
) -> "Entrainment":
    """Find whether the clock locks to cycles of day and night, and when after dawn it then peaks.

    Locked means one cycle a day, at a stable phase.

    Parameters
    ----------
    night : dict
        The parameters that hold at night, such as ``{"atp_fraction": 0.8}``.
    periods : float or list of float
        The hours from one dawn to the next, from 1 to 1000.
    day_share : float or list of float
        The share of each period that is day, from 0 to 1. Each is tried with each period.
    day : dict, optional
        The parameters that hold by day only.
    engine : {"mean-field", "auto", "agents"}
        The last two simulate. Use "auto" for a mechanism that has no mean field. The next five arguments
        matter only to simulations.
    replicates : int
        The runs for each period and day share. Their first dawns are spread evenly over one period, so that
        they come to share a phase only if the nights set it.
    days : int
        The length of a run, at least 10. Its second half is judged, so a weak signal needs many days.
    rng : int, optional
        The seed. One is drawn if none is given, and kept as the result's `seed`.
    workers, executor : optional
        As for `sweep`.
    progress : bool
        Whether to show a progress bar.
    hexamer_class : subclass of Hexamer, optional
        The mechanism.
    **values
        Parameters and constants, as for `KaiModel`. They hold wherever `day` or `night` does not set them.

    Returns
    -------
    Entrainment

    Examples
    --------
    >>> from kaiabm import entrainment
    >>> table = entrainment({"atp_fraction": 0.8}, periods=[22, 26]).table
    >>> table["locked"].tolist(), table["peak_after_dawn"].round(1).tolist()
    ([False, True], [nan, 9.1])
    """
    cls, params = checked_model(hexamer_class, values)
    engine, seed = checks.choice("engine", engine, ENGINES), checks.seed(rng)
    by_day, by_night = (
        changed("the day", {} if day is None else day, params),
        changed("the night", night, params),
    )
    if by_day == by_night:
        raise KaiError(
            "day and night have the same parameters, so there is nothing to lock to; change the night"
        )
    lengths, shares = number_list("periods", periods, 1, 1000), number_list("day_share", day_share, 0, 1)
    if (count := len(lengths) * len(shares)) > MAX_POINTS:
        raise KaiError(f"there are {count:,} pairs of period and day share, past the limit of {MAX_POINTS:,}")
    pairs = list(itertools.product(lengths, shares))
    replicates, days = checks.whole("replicates", replicates, 1, 10_000), checks.whole("days", days, 10, 2000)
    notes = []
    if engine == "mean-field":
        equations = equations_or_advice(cls, [by_day, by_night], "entrainment")
        free_period = settle(equations[0]).period
        bar = progress_bar(pairs, unit="period", disable=not progress)
        rows = [mean_field_locking(DayAndNight(equations[0], equations[1], *pair)) for pair in bar]
    else:
        simulations = Simulations(
            cls, engine, seed, {"workers": workers, "executor": executor, "progress": progress}
        )
        rows = _simulated(simulations, by_day, by_night, pairs, replicates, days)
        free_period = simulations.free_run(by_day)[1].period
        if replicates == 1:
            notes.append("one replicate cannot tell a locked clock from a free one of nearly the same period")
    table = pd.concat([pd.DataFrame(pairs, columns=["period", "day_share"]), pd.DataFrame(rows)], axis=1)
    if math.isnan(free_period):
        notes.append("no rhythm was found in constant day, so a rhythm here may only be driven by the nights")
    for note, some in table[table["note"] != ""].groupby("note", sort=False):
        where = (
            f"{row.period:g} h" + f" (day share {row.day_share:g})" * (len(shares) > 1)
            for row in some.itertuples()
        )
        notes.append(f"with a period of {listed(where)}, {note}")
    return Entrainment(
        table=table.drop(columns="note"),
        hexamer_class=cls,
        params=params,
        notes=notes,
        free_period=free_period,
        night=dict(night),
        day=dict(day or {}),
        seed=None if engine == "mean-field" else seed,
    )


def _simulated(
    simulations: Simulations, day: Parameters, night: Parameters, pairs: Pairs, replicates: int, days: int
) -> list[Locking]:
    """Every run lasts as long as those of the longest period."""
    hours, first_dawns = days * max(pairs)[0], np.arange(replicates) / replicates
    protocols = [
        [
            change
            for dawn in np.arange(first * period, hours, period)
            for change in ((dawn + share * period, night), (dawn + period, day))
        ]
        for period, share in pairs
        for first in first_dawns
    ]
    runs = iter(simulations.run(day, protocols, hours))
    return [
        simulated_locking(list(itertools.islice(runs, replicates)), first_dawns * period, period)
        for period, _ in pairs
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Entrainment(Result):
    """The result of `entrainment`.

    Attributes
    ----------
    table : DataFrame
        A row for each `period` and `day_share`, with these columns:

        - `locked`: whether the clock makes one cycle a day, at a stable phase.
        - `peak_after_dawn`: the hours from dawn to the peak of the phosphorylated share; NaN unless locked.
        - `error`: its standard error over replicates, or in the mean field its resolution.
        - `clock_period`: the mean hours between the clock's peaks.
        - `amplitude`: the highest phosphorylated share less the lowest.
    free_period : float
        The period in constant day, in hours; NaN if there is no rhythm then.
    night, day
        As given.
    seed : int or None
        The `rng` that repeats the simulations; None for the mean field.
    notes : list of str
        Anything unusual or unsure. Each note is also given as a warning.
    hexamer_class, params
        The mechanism and its parameters.

    Examples
    --------
    >>> from kaiabm import entrainment
    >>> found = entrainment({"atp_fraction": 0.8})
    >>> round(found.free_period, 1), found.table["clock_period"].tolist()
    (25.6, [24.0])
    """

    free_period: float
    night: dict[str, Any]
    day: dict[str, Any]
    seed: int | None

    def plot(self) -> Figure:
        """Draw the time of the peak; as a map of the locked region if both period and day share vary."""
        return entrainment_figure(self.table, self.free_period, "\n".join(self._summary()[:2]))

    def _summary(self) -> list[str]:
        free = "no rhythm" if math.isnan(self.free_period) else f"period {self.free_period:.2f} h"
        day = f", days of {described(self.day)}" if self.day else ""
        return [
            f"Entrainment of {self._subject(self.seed)}",
            f"nights of {described(self.night) or 'the usual parameters'}{day}",
            f"locked in {self.table['locked'].sum()} of {len(self.table)} cases; in constant day, {free}",
        ]
