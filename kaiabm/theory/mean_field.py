"""The hexamer model at infinite N: an ODE over kinds of ring, each free or bound."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import parameters, rings
from ..agents import Hexamer, check_class
from ..engine.tables import tables_for_theory
from ..errors import KaiError
from ..events import Event, check_events
from ..jit import compiled
from ..kinetics import Kinetics, free_kaia, kinetics, site_rate
from ..parameters import Parameters
from . import ode
from .network import Network, network

# When KaiB runs out, binding can only replace what is released. The last of the pool is taken up at this
# rate per hour rather than at once, which keeps the equations continuous and has the same steady state.
LAST_KAIB_RATE = 50.0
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
    params = parameters.make(values)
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
    tolerance: float = ode.TOLERANCE,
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
        states = ode.solve(
            _slope, state.ravel(), start, within, end, tuple(k), tuple(net[2:]), chances, tolerance=tolerance
        )
        states = states.reshape(len(states), -1, 2)
        state = states[-1]
        yield net, k, states[:-1]


@compiled(allocates=True)
def _slope(state: np.ndarray, hours: float, kinetics: Any, edges: Any, chances: np.ndarray) -> np.ndarray:
    k = Kinetics(*kinetics)
    shares, source, target, form, new_form, ways = edges
    y, slope = state.reshape(-1, 2), np.zeros((len(shares), 2))

    fractions = np.zeros(4)
    bound = demand = freed = 0.0
    for kind in range(len(shares)):
        for f in range(4):
            fractions[f] += shares[kind, f] * (y[kind, 0] + y[kind, 1])
        bound += y[kind, 1]
        demand += k.meeting_rate * chances[0, kind] * y[kind, 0]
        freed += k.release_rate * chances[1, kind] * y[kind, 1]

    # A monomer changes form by chemistry, or by exchange for one drawn from the whole population.
    kaia, rates = free_kaia(k, bound), np.empty((4, 4))
    for f in range(4):
        for new in range(4):
            rates[f, new] = k.exchange_rate * fractions[new]
        for site in range(2):
            rates[f, f ^ (site + 1)] += site_rate(k, f, site, kaia)
    for edge in range(len(ways)):
        rate = ways[edge] * rates[form[edge], new_form[edge]]
        for side in range(2):
            flow = rate * y[source[edge], side]
            slope[source[edge], side] -= flow
            slope[target[edge], side] += flow

    supply = max(0.0, freed + LAST_KAIB_RATE * (k.kaib - bound))
    met = k.meeting_rate * (supply / demand if demand > supply else 1.0)
    for kind in range(len(shares)):
        flow = met * chances[0, kind] * y[kind, 0] - k.release_rate * chances[1, kind] * y[kind, 1]
        slope[kind, 0] -= flow
        slope[kind, 1] += flow
    return slope.ravel()
