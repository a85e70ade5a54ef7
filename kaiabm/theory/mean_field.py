"""The hexamer model at infinite N: an ODE over kinds of ring, each free or bound."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters, rings
from ..chemistry.events import Event, check_events
from ..chemistry.kinetics import Kinetics, kinetics
from ..chemistry.parameters import Parameters
from ..engine.tables import tables_for_theory
from ..errors import KaiError
from . import ode
from .network import Network, network
from .ring_equations import integrate

TOLERANCE = 1e-6  # per step, summed over all kinds of ring
_MAX_STATE_VALUES = 200_000_000  # 1.6 GB


def mean_field(
    hours: float,
    *,
    hexamer_class: type[Hexamer] | None = None,
    events: Sequence[Mapping[str, Any]] | None = None,
    distribution: str | None = None,
    **values: Any,
) -> pd.DataFrame:
    """The time series that KaiModel approaches as `hexamers` grows and `dt` shrinks.

    With `distribution` ("phosphates" or "composition"), the table holds instead the share of hexamers in
    each class, indexed by hours.
    """
    params = parameters.make(values, parameters.for_class(check_class(hexamer_class)))
    times = ode.sample_times(hours, params)
    labels = (
        None if distribution is None else rings.grouped(np.zeros(len(rings.COMPOSITIONS)), distribution).index
    )
    solved = list(_solve(times, params, check_class(hexamer_class), check_events(events, params)))
    if distribution is None:
        return ode.table(
            times, [(k, y.sum(axis=2) @ net.shares, y[:, :, 1].sum(axis=1)) for net, k, y in solved]
        )
    rows = [
        rings.grouped(np.bincount(rings.COMPOSITION_OF[net.example], weights=sample), distribution).to_numpy()
        for net, _, y in solved
        for sample in y.sum(axis=2)
    ]
    return pd.DataFrame(np.clip(rows, 0, 1), index=pd.Index(times, name="hours"), columns=labels)


def form_fractions(times: np.ndarray, params: Parameters, cls: type[Hexamer], tolerance: float) -> np.ndarray:
    """U, T, D and S at any increasing times, without building a table. Fits call this."""
    ((net, _, states),) = _solve(times, params, cls, (), tolerance)
    return ((states[:, :, 0] + states[:, :, 1]) @ net.shares)[:, rings.COLUMN_ORDER]


def _solve(
    times: np.ndarray,
    params: Parameters,
    cls: type[Hexamer],
    events: Sequence[Event],
    tolerance: float = TOLERANCE,
) -> Iterator[tuple[Network, Kinetics, np.ndarray]]:
    """For each span between events, the samples as an array [time, kind, free or bound]."""
    spans = [
        (*span, tables_for_theory(cls, span[0], "mean_field")) for span in ode.spans(times, params, events)
    ]
    net = network(ordered=not all(rings.is_order_free(table) for *_, tables in spans for table in tables))
    if 2 * len(times) * len(net.example) > _MAX_STATE_VALUES:
        raise KaiError(
            f"{len(times):,} samples of this rule's mean field would not fit in memory; raise sample_every"
        )
    state = np.column_stack([net.dealt(params), np.zeros(len(net.example))])
    for now, start, within, end, tables in spans:
        k = kinetics(now)
        if (bound := state[:, 1].sum()) > k.kaib:  # KaiB was taken away
            freed = state[:, 1] * (1 - k.kaib / bound)
            state = state + np.column_stack([freed, -freed])
        chances = np.ascontiguousarray(tables[:, net.example])
        stops = np.concatenate([[start], within, [end]])
        states = np.empty((len(stops), state.size))
        states[0], scratch = state.ravel(), (np.empty((9, state.size)), np.empty((5, 4)))
        for first in range(0, len(stops) - 1, 200):  # in pieces, so that Ctrl-C is heard
            piece = slice(first, first + 201)
            integrate(states[piece], stops[piece], tuple(k), tuple(net[2:]), chances, tolerance, *scratch)
        solved = states[1:].reshape(len(stops) - 1, -1, 2)
        state = solved[-1]
        yield net, k, solved[:-1]
