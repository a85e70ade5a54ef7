"""Bifurcation diagrams: the stable states along one parameter, and where the rhythm ends."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..agents import Hexamer
from ..errors import KaiError
from ..plots.cycles import bifurcation_figure
from ..support import checks
from ..support.progress import progress_bar
from ..theory.equations import Equations, equations_for
from .arguments import MAX_POINTS, checked_model, continuous_name, value_of, with_value
from .attractors import Orbit, Outcome, SteadyState, Unsettled, same, settle, steady_state_within
from .result import Result, listed

_PRECISION = 0.001  # the relative width to which a boundary is bracketed
_COLUMNS = ["oscillates", "period", "peak", "trough", "converged"]


def bifurcation(
    name: str,
    low: float,
    high: float,
    *,
    points: int = 25,
    progress: bool = True,
    hexamer_class: type[Hexamer] | None = None,
    **values: Any,
) -> "Bifurcation":
    """Follow the mean field's cycles and steady states along one parameter, and find where the rhythm ends.

    Each value is run from the usual start, and states found at neighbouring values are continued to it. So
    where a rhythm and a steady state are both stable, both are listed. Unstable states are not.

    Parameters
    ----------
    name : str
        A parameter, a constant, or one term of a rate, such as "rates.serine_on.kaia" or
        "rates.serine_off.basal".
    low, high : float
        The range of its values.
    points : int
        The number of evenly spaced values to start with. More are added at each boundary. A window of rhythm
        that is narrower than their spacing can be missed.
    progress : bool
        Whether to show a progress bar.
    hexamer_class : subclass of Hexamer, optional
        The mechanism. It must have a mean field.
    **values
        The other parameters and constants, as for `KaiModel`.

    Returns
    -------
    Bifurcation

    Examples
    --------
    >>> from kaiabm import bifurcation
    >>> [round(value, 2) for value in bifurcation("kaia", 0.3, 0.9, points=3).boundaries]
    [0.46]
    """
    cls, params = checked_model(hexamer_class, values)
    name = continuous_name(name, params)
    if isinstance(value_of(name, params), tuple):
        raise KaiError(f"{name} is a pair of numbers; scan {name}.basal or {name}.kaia")
    if name in values:
        raise KaiError(f"{name} is both scanned and fixed; leave out its fixed value")
    low, high = (checks.number(*pair, -math.inf) for pair in (("low", low), ("high", high)))
    if low >= high:
        raise KaiError(f"the scan of {name} goes from {low:g} to {high:g}; give the lower value first")
    ends = [with_value(name, value, params) for value in (low, high)]
    grid = [float(f"{x:.12g}") for x in np.linspace(low, high, checks.whole("points", points, 2, MAX_POINTS))]
    spanning = [*ends, with_value(name, (low + high) / 2, params)]  # so that all share one set of states

    def equations_at(value: float) -> Equations:
        return equations_for(cls, [*spanning, with_value(name, value, params)], "bifurcation")[-1]

    with progress_bar(unit="run", disable=not progress) as bar:
        scan = _Scan(equations_at, bar.update)
        scan.cover(grid)
        edges = [
            pair for pair in itertools.pairwise(grid) if scan.oscillates(pair[0]) != scan.oscillates(pair[1])
        ]
        boundaries = [scan.boundary(*(pair if scan.oscillates(pair[0]) else pair[::-1])) for pair in edges]
    rows = [
        (value, isinstance(one, Orbit), one.period, one.peak, one.trough, not isinstance(one, Unsettled))
        for value, found in sorted(scan.found.items())
        for one in found
    ]
    return Bifurcation(
        table=pd.DataFrame(rows, columns=[name, *_COLUMNS]),
        hexamer_class=cls,
        params=params,
        notes=list(_notes(name, scan.found)),
        name=name,
        boundaries=boundaries,
    )


class _Scan:
    """`found` has the distinct outcomes at each value that was tried."""

    def __init__(self, equations_at: Callable[[float], Equations], count_run: Callable[[], Any]) -> None:
        self.found: dict[float, list[Outcome]] = {}
        self._equations_at, self._count_run = equations_at, count_run

    def oscillates(self, value: float) -> bool:
        return any(isinstance(one, Orbit) for one in self.found[value])

    def cover(self, grid: list[float]) -> None:
        """From the usual start, and then continuing each outcome upwards and downwards."""
        for value in grid:
            self._try(value, None)
        for last, value in [*itertools.pairwise(grid), *itertools.pairwise(grid[::-1])]:
            for outcome in self.found[last]:
                self._try(value, outcome)

    def boundary(self, inside: float, outside: float) -> float:
        """By bisection. Continuing a cycle from afar can miss its basin, so the last bracket is retried."""
        limit, smallest = outside, 1e-3 * _PRECISION * abs(outside - inside)
        while True:
            (orbit, *_) = (one for one in self.found[inside] if isinstance(one, Orbit))
            narrow = abs(outside - inside) <= max(_PRECISION * abs(inside), smallest)
            value = outside if narrow else float(f"{(inside + outside) / 2:.12g}")
            self._try(value, orbit)
            if narrow and (value == limit or not self.oscillates(value)):
                return float(f"{(inside + outside) / 2:.4g}")
            if self.oscillates(value):
                inside, outside = value, limit if narrow else outside
            else:
                outside = value

    def _try(self, value: float, earlier: Outcome | None) -> None:
        equations = self._equations_at(value)
        start = equations.initial_state()
        if earlier is not None:
            state = earlier.state if isinstance(earlier, SteadyState) else earlier.states[-1]
            if len(state) == len(start):  # the small push leaves a steady state that has become unstable
                start = 0.999 * equations.carried_over(state) + 0.001 * start
        outcome, known = settle(equations, start), self.found.setdefault(value, [])
        self._count_run()
        if not any(same(outcome, one) for one in known):
            known.append(outcome)
            steady = steady_state_within(outcome) if isinstance(outcome, Orbit) else None
            if steady and steady.decay_rate > 0 and not any(same(steady, one) for one in known):
                known.append(steady)


def _notes(name: str, found: dict[float, list[Outcome]]) -> Iterator[str]:
    outcomes = [(value, one) for value in sorted(found) for one in found[value]]
    if unsettled := [value for value, one in outcomes if isinstance(one, Unsettled)]:
        yield (
            f"at {name} = {listed(unsettled)} a run reached neither a cycle nor a steady state. It may be "
            "chaotic, quasi-periodic, or very near a bifurcation; a boundary beside it is unsure"
        )
    if doubled := [value for value, one in outcomes if isinstance(one, Orbit) and one.peak_count > 1]:
        yield f"at {name} = {listed(doubled)} one period holds several peaks, as after period doubling"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bifurcation(Result):
    """The result of `bifurcation`.

    Attributes
    ----------
    table : DataFrame
        A row for each stable state at each value: the parameter under its own name, `oscillates`, `period` in
        hours, and the `peak` and `trough` of the phosphorylated share. A value with two stable states has two
        rows. `converged` is False for a run that reached neither a cycle nor a steady state.
    boundaries : list of float
        The values at which the rhythm begins or ends, in increasing order, to 0.1 %.
    name : str
        The parameter.
    notes : list of str
        Anything unusual or unsure. Each note is also given as a warning.
    hexamer_class, params
        The mechanism and its other parameters.

    Examples
    --------
    >>> from kaiabm import bifurcation
    >>> scan = bifurcation("kaia", 1, 2, points=2)
    >>> scan.boundaries, scan.table["period"].round(1).tolist()
    ([], [25.1, 42.8])
    """

    name: str
    boundaries: list[float]

    def plot(self) -> Figure:
        """Draw peak, trough, steady level and period against the parameter."""
        return bifurcation_figure(self.table, self.name, self.boundaries, self._summary()[0])

    def _summary(self) -> list[str]:
        values, cycles = self.table[self.name], self.table[self.table["oscillates"]]
        lines = [
            f"Stable states of {self._subject(None)}, {self.name} from {values.min():g} to {values.max():g}"
        ]
        inside = values.min() in cycles[self.name].to_numpy()
        for boundary in self.boundaries:
            near = cycles.loc[(cycles[self.name] - boundary).abs().idxmin()]
            lines.append(
                f"the rhythm {'ends' if inside else 'begins'} at {boundary:g}; just inside, its period is "
                f"{near['period']:.1f} h and its amplitude {near['peak'] - near['trough']:.2f}"
            )
            inside = not inside
        if not self.boundaries:
            lines.append(f"there is {'a rhythm at every' if inside else 'no rhythm at any'} value tried")
        stable = values[self.table["converged"]]
        if len(shared := stable[stable.duplicated()].unique()):
            lines.append(f"more than one state is stable at {listed(shared)}")
        return lines

    def _shown(self) -> pd.DataFrame:
        table = self.table.assign(**{self.name: self.table[self.name].map("{:.5g}".format)})
        return table.drop(columns="converged") if table["converged"].all() else table
