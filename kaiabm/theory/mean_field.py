"""The hexamer model at infinite N: an ODE over the states of a hexamer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import codes, parameters, rings
from ..chemistry.events import Event, check_events
from ..chemistry.parameters import Parameters
from ..compiler.mechanism import mechanism_for_theory
from . import ode
from .equations import Equations
from .network import network


def mean_field(
    hours: float,
    *,
    hexamer_class: type[Hexamer] | None = None,
    events: Sequence[Mapping[str, Any]] | None = None,
    distribution: str | None = None,
    **values: Any,
) -> pd.DataFrame:
    """Solve for the time series that `KaiModel` approaches as `hexamers` grows and `dt` shrinks.

    The result has no noise and needs no seed. Fast rates are handled by a stiff solver.

    Parameters
    ----------
    hours : float
        How long to solve for.
    hexamer_class : type, optional
        The mechanism, a subclass of `Hexamer`. Its laws and reactions must depend only on the hexamer's state
        and the parameters, and it may not override a stage.
    events : list of dict, optional
        Changes of parameters at given hours, as for `KaiModel`.
    distribution : {"phosphates", "composition"}, optional
        Return the share of hexamers with each number of phosphates, or with each composition, in place of
        the time series.
    **values
        Parameters and the mechanism's constants, as for `KaiModel`. `hexamers` and `dt` have no effect.

    Returns
    -------
    pandas.DataFrame
        The columns of `KaiModel.timeseries`, with a row every `sample_every` hours. With `distribution`, a
        column for each class of hexamers, indexed by hours.

    Raises
    ------
    KaiError
        If the mechanism has no mean field, or if a hexamer can reach more than 250,000 states.

    Examples
    --------
    >>> from kaiabm import mean_field, rhythm
    >>> round(rhythm(mean_field(400)).period, 1)
    25.6
    """
    cls = check_class(hexamer_class)
    params = parameters.make(values, parameters.for_class(cls))
    times = ode.sample_times(hours, params)
    solved = _solve(times, params, cls, check_events(events, params))
    if distribution is None:
        return ode.table(times, [one.columns(samples) for one, samples in solved])
    labels = rings.grouped(np.zeros(len(rings.COMPOSITIONS)), distribution).index
    rows = []
    for one, samples in solved:
        composition = rings.COMPOSITION_OF[one.network.states & codes.RING_MASK]
        shares = (np.bincount(composition, y[: one.size], len(rings.COMPOSITIONS)) for y in samples)
        rows += [rings.grouped(each, distribution).to_numpy() for each in shares]
    return pd.DataFrame(np.clip(rows, 0, 1), index=pd.Index(times, name="hours"), columns=labels)


def _solve(
    times: np.ndarray, params: Parameters, cls: type[Hexamer], events: Sequence[Event]
) -> Iterator[tuple[Equations, np.ndarray]]:
    """The samples, some at a time, with the equations that held for them."""
    spans = list(ode.spans(times, params, events))
    mechanisms = {
        now: mechanism_for_theory(cls, now, "mean_field") for now in dict.fromkeys(s[0] for s in spans)
    }
    net, y = network(mechanisms.values()), None
    for now, start, within, end in spans:
        equations, left = Equations(net, mechanisms[now]), len(within)
        y = equations.with_counts(equations.initial_state()) if y is None else equations.carried_over(y)
        for samples in equations.samples(y, np.append(within, end) - start):
            yield equations, samples[:left]
            left, y = left - len(samples), samples[-1]
