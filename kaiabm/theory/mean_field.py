"""The hexamer model at infinite N: an ODE over the states of a hexamer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters, rings
from ..chemistry.declarations import share_columns
from ..chemistry.events import Event, check_events
from ..chemistry.kinetics import Kinetics
from ..chemistry.parameters import Parameters
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from . import ode
from .network import Laws, Network, network
from .ring_equations import integrate, new_work

TOLERANCE = 1e-6  # per step, summed over all states
_VALUES_AT_ONCE = 200_000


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
    cls = check_class(hexamer_class)
    params = parameters.make(values, parameters.for_class(cls))
    times = ode.sample_times(hours, params)
    if distribution is not None:
        labels = rings.grouped(np.zeros(len(rings.COMPOSITIONS)), distribution).index
    solved = _solve(times, params, cls, check_events(events, params))
    if distribution is not None:
        rows = [
            rings.grouped(np.bincount(rings.COMPOSITION_OF[net.ring], sample), distribution).to_numpy()
            for net, _, _, samples in solved
            for sample in samples
        ]
        return pd.DataFrame(np.clip(rows, 0, 1), index=pd.Index(times, name="hours"), columns=labels)
    pieces, variables = [], []
    for net, mechanism, laws, samples in solved:
        held = samples @ laws.held if "kaia_held" in mechanism.replaced else None
        pieces.append(ode.Piece(mechanism.kinetics, samples @ net.shares.T, samples @ net.bound, held))
        variables.append(np.clip(samples @ net.values.T, 0, 1))
    shares = dict(zip(share_columns(mechanism.variables), np.concatenate(variables).T, strict=True))
    return (
        pd.concat([ode.table(times, pieces), pd.DataFrame(shares)], axis=1)
        if shares
        else ode.table(times, pieces)
    )


def form_fractions(times: np.ndarray, params: Parameters, cls: type[Hexamer], tolerance: float) -> np.ndarray:
    """U, T, D and S at any increasing times, without building a table."""
    solved = _solve(times, params, cls, (), tolerance)
    return np.concatenate([samples @ net.shares[rings.COLUMN_ORDER].T for net, _, _, samples in solved])


def _solve(
    times: np.ndarray,
    params: Parameters,
    cls: type[Hexamer],
    events: Sequence[Event],
    tolerance: float = TOLERANCE,
) -> Iterator[tuple[Network, Mechanism, Laws, np.ndarray]]:
    """The samples, [time, state], some at a time."""
    spans = list(ode.spans(times, params, events))
    mechanisms = {
        now: mechanism_for_theory(cls, now, "mean_field") for now in dict.fromkeys(s[0] for s in spans)
    }
    net = network(mechanisms.values())
    shares = net.dealt(params)
    for now, start, within, end in spans:
        mechanism = mechanisms[now]
        laws, shares = net.laws(mechanism), net.with_kaib(shares, now.kaib)
        left = len(within)
        for samples in evolve(
            net, laws, mechanism.kinetics, shares, start, np.append(within, end), tolerance
        ):
            yield net, mechanism, laws, samples[:left]
            left -= len(samples)
            shares = samples[-1]


def evolve(
    net: Network,
    laws: Laws,
    k: Kinetics,
    shares: np.ndarray,
    start: float,
    times: np.ndarray,
    tolerance: float = TOLERANCE,
) -> Iterator[np.ndarray]:
    """From the states' `shares` at `start`, those at each of `times`, [time, state], some at a time."""
    y, clock, work = shares.astype(float), np.array([start, 0.01]), new_work(len(shares))
    structure = net.bound.astype(float), net.shares, net.target, net.new_form.copy(), net.ways
    while len(times):
        some = np.array(times[: max(1, _VALUES_AT_ONCE // len(y))], float)
        samples = np.empty((len(some), len(y)))
        if reached := integrate(y, clock, some, samples, tuple(k), structure, tuple(laws), tolerance, work):
            yield samples[:reached]
            times = times[reached:]
