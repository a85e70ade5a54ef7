"""The mean field's equations: how the share of hexamers in each state changes as N goes to infinity.

With `y` the states' shares, each pool has the free amount max(0, total - held @ y), and KaiA occupies a hexamer
for the share o = a·f / (a·f + K′) of the time. A move with the rates r⁰ without KaiA and r¹ with it has the flux

    y[source] · max(0, r⁰ + o·(r¹ - r⁰)),

times the free amount of its pool if it is bimolecular. A swap replaces a monomer by one drawn from the whole
population. Moves that make a hexamer bound are all slowed alike when KaiB runs out.
"""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..chemistry.declarations import share_columns
from ..chemistry.parameters import Parameters
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from . import kernel, ode
from .network import Network, network
from .explicit import dormand_prince
from .implicit import StiffSystem
from .kernel import Jacobian

TOLERANCE = 1e-6  # per step, summed over all states
BASIC_READOUTS = 5  # T, D, S, U and the bound share
STIFF_RATE = 120.0  # per hour: above it, an implicit solver is the faster
_FAST_MOVE = 8.0  # per hour: the implicit solver may leave slower moves out of its Jacobian
_VALUES_AT_ONCE = 200_000


class Flows(NamedTuple):
    """Events that move one hexamer. Each swap is listed twice, once for each partner."""

    source: np.ndarray
    target: np.ndarray  # may equal the source
    kind: np.ndarray  # an index into Equations.kinds
    flux: np.ndarray  # events per hexamer of the population per hour


def equations_for(cls: type[Hexamer], conditions: Iterable[Parameters], user: str) -> list["Equations"]:
    """The equations under each of the conditions, all over the same states.

    Raises KaiError if the class has no mean field. `user` names the tool in that message.
    """
    mechanisms = [(mechanism_for_theory(cls, params, user), params) for params in conditions]
    net = network(mechanism for mechanism, _ in mechanisms)
    return [Equations(net, *pair) for pair in mechanisms]


@lru_cache(maxsize=8)
def _structure(net: Network) -> Any:
    from ..chemistry.rings import RING_FORMS
    from .network import _PLACE_VALUES, _classes

    size, last = len(net.ring), net.complex_move
    move, source = np.nonzero(net.target != np.arange(size))
    position = net.position[np.minimum(move, last - 1), source]
    old, new = RING_FORMS[net.ring[source], position], net.new_form[np.minimum(move, last - 1)]
    kind = np.where(move < last, new < old, np.where(move == last, 2 + net.bound[source], 4))
    order = np.argsort(kind == 2, kind="stable")
    order = order[((move >= last) | (old ^ new != 3))[order]]
    move, source, kind = move[order], source[order], kind[order]
    cut = int((kind != 2).sum())
    kinds = net.kind_of.max() + 1
    detail = {84: 0, 430: 1, 700: 2, 4096: 3}[kinds]
    rings = net.ring[:kinds, None] - RING_FORMS[net.ring[:kinds]] * _PLACE_VALUES
    keys = _classes(detail)[1][rings, np.arange(6)].ravel()
    _, first, gap = np.unique(keys, return_index=True, return_inverse=True)
    filled = net.kind_of[rings.ravel()[first] + np.arange(4)[:, None] * _PLACE_VALUES[first % 6]]
    ways = np.zeros(filled.shape)
    np.add.at(ways, (RING_FORMS[net.ring[:kinds]].ravel(), gap), 1)
    filled = np.concatenate([filled + offset for offset in range(0, size, kinds)], axis=1)
    wiring = kernel.Wiring(
        np.column_stack([source, net.target[move, source]]).astype(np.uint32),
        np.array([[0, cut, 0, -1], [cut, len(move), 0, -1]]),
        1,
        filled.astype(np.uint32),
        np.tile(ways, size // kinds),
    )
    return wiring, move, kind


class Equations:
    """A mechanism's mean field under constant conditions. A state vector `y` sums to 1."""

    def __init__(self, net: Network, mechanism: Mechanism, params: Parameters) -> None:
        self.network, self.mechanism, self.params, self.size = net, mechanism, params, len(net.ring)
        self.kinds = ("phosphorylate", "dephosphorylate", "bind", "release", "change", "swap")
        self.wiring, move, self._kind = _structure(net)
        laws, k = net.laws(mechanism), mechanism.kinetics
        self.coefficients = kernel.Coefficients(
            np.array([k.half_saturation, k.exchange_rate, kernel.LAST_UPTAKE_RATE, k.kaia, k.kaib]),
            laws.affinity,
            np.append(laws.held, net.bound),
            _paired(laws.consent),
            _paired(laws.rates[:, move, self.wiring.moves[:, 0]]),
        )
        self.fastest = float((laws.rates.max(axis=0).sum(axis=0) + 6 * k.exchange_rate).max())
        self._factors = kernel.FREE + 2 + len(self.wiring.filled)
        self.scratch = scratch = np.zeros((4, max(self.size, self.wiring.filled.shape[1], self._factors)))
        self._system = tuple(self.wiring), tuple(self.coefficients), scratch

    @property
    def stiff(self) -> bool:
        return self.fastest > STIFF_RATE

    @property
    def phosphorylated(self) -> np.ndarray:
        """The weights on states that give this column."""
        return 1 - self.network.shares[0]

    def initial_state(self) -> np.ndarray:
        return self.network.dealt(self.params)

    def carried_over(self, y: np.ndarray) -> np.ndarray:
        """A state from other conditions, just after these take hold: complexes beyond the KaiB fall apart."""
        return np.append(self.network.with_kaib(y[: self.size], self.params.kaib), y[self.size :])

    def rhs(self, y: np.ndarray) -> np.ndarray:
        """dy/dt, per hour."""
        change = np.empty(len(y))
        kernel.evaluate(np.ascontiguousarray(y, float), change, *self._system)
        return change

    @cached_property
    def _edges(self) -> tuple[np.ndarray, ...]:
        """The moves and then the swaps: source, target, row of `factors`, whether gated, and pairs of rates."""
        moves, groups, first_gated, filled, ways = self.wiring
        group = np.repeat(np.arange(len(groups)), groups[:, 1] - groups[:, 0])
        out, arriving, gap = np.indices((len(filled), *filled.shape)).reshape(3, -1)
        consent = self.coefficients.consent.reshape(-1, 2)[filled[out, gap]] * ways[out, gap, None]
        return (
            np.append(moves[:, 0], filled[out, gap]).astype(np.intp),
            np.append(moves[:, 1], filled[arriving, gap]).astype(np.intp),
            np.append(groups[group, 2], self._factors - len(filled) + arriving),
            np.append(group >= first_gated, np.zeros(len(gap), bool)),
            np.append(self.coefficients.rates, consent),
        )

    def jacobian(self, y: np.ndarray) -> Jacobian:
        """The derivative of `rhs` by `y`. Where a pool is just used up, it is that of the empty side."""
        y, (source, target, *_) = np.ascontiguousarray(y, float), self._edges
        self.rhs(y)
        parts = np.empty(len(source)), *np.zeros((2, self._factors, self.size))
        kernel.linearise(y, self._edges, *self._system, parts)
        found = Jacobian(source, target, *parts)
        if 0 < self._system[2][0, kernel.ALLOWED] < 1:  # the gated moves then take exactly what is supplied
            held = self.coefficients.held.reshape(-1, self.size)[kernel.GATING]
            supply = -self.coefficients.constants[kernel.UPTAKE_RATE] * held - found.transposed_dot(held)
            found.right[kernel.ALLOWED] = supply / (held @ found.left[kernel.ALLOWED])
        return found

    def flows(self, y: np.ndarray) -> Flows:
        source, target, rate, *_ = self.jacobian(y)
        kind = np.append(self._kind, np.full(len(rate) - len(self._kind), self.kinds.index("swap")))
        return Flows(source, target, kind, rate * y[source])

    def event_rates(self, y: np.ndarray) -> np.ndarray:
        """For each of `kinds`, the events per hour in one hexamer's history."""
        flows = self.flows(y)
        return np.bincount(flows.kind, flows.flux, len(self.kinds))

    def variance_rates(self, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """For each of `kinds`, N times the variance that its events add to `z @ y` per hour, with N hexamers."""
        source, target, kind, flux = self.flows(y)
        jump = z[target] - z[source]
        variances = np.bincount(kind, flux * jump**2, len(self.kinds))
        # The two partners of a swap jump together: one gives the type of monomer that the other receives.
        types, gaps = self.wiring.filled.shape
        swaps, moved = (
            each[len(self._kind) :].reshape(types, types, gaps).sum(2) for each in (flux, flux * jump)
        )
        variances[self.kinds.index("swap")] += (moved * moved.T)[swaps > 0] @ (1 / swaps[swaps > 0])
        return variances

    def solve(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> np.ndarray:
        """From `y` at hour 0, the states at each of the increasing `times`, [time, state]."""
        return np.concatenate(list(self.samples(y, times, tolerance)))

    def samples(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> Iterator[np.ndarray]:
        """As `solve`, some rows at a time. `y` may be `with_counts`."""
        y, times, rows = np.array(y, float), np.array(times, float), max(1, _VALUES_AT_ONCE // len(y))
        if self.stiff and times.any() and self._stiff_system:
            yield from self._stiff_system.samples(y, times, tolerance, rows)
            return
        clock, work = np.array([0, 0.01]), np.empty((9, len(y)))
        while len(some := times[:rows]):
            samples = np.empty((len(some), len(y)))
            if reached := dormand_prince(y, clock, some, samples, tolerance, self._system, work):
                yield samples[:reached]
                times = times[reached:]

    @cached_property
    def _stiff_system(self) -> StiffSystem | None:
        source, target, factor, _, pairs = self._edges
        highest = np.maximum(pairs[::2], pairs[::2] + pairs[1::2])
        fast, swaps = highest > _FAST_MOVE, slice(len(self._kind), None)
        highest[swaps] *= self.params.exchange_rate / len(self.wiring.filled)
        fast[swaps] = 6 * self.params.exchange_rate > _FAST_MOVE
        system = StiffSystem(
            self.rhs, self.jacobian, self.size, fast, np.bincount(source, highest * ~fast).max()
        )
        if system.fits_in_memory():
            return system
        warnings.warn(
            f"this mean field will be slow: rates of up to {self.fastest:.3g} per hour connect too many of its "
            f"{self.size:,} states for an implicit solver. Make those rates slower, or use KaiModel",
            stacklevel=2,
        )
        return None

    def with_counts(self, y: np.ndarray) -> np.ndarray:
        """`y`, and then a running count of each reaction's events, which starts at 0."""
        return y

    @cached_property
    def weights(self) -> np.ndarray:
        """[readout, element of `with_counts`]: BASIC_READOUTS, the pools' held amounts, variables and counts."""
        net = self.network
        return np.vstack(
            [net.shares[[1, 3, 2, 0]], net.bound, self.coefficients.held[: self.size], net.values]
        )

    def columns(self, read: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of a time series, but for hours, from [sample, row of `weights`]."""
        held = read[:, 5] if "kaia_held" in self.mechanism.replaced else None
        piece = ode.Piece(self.mechanism.kinetics, read[:, [3, 0, 2, 1]], read[:, 4], held)
        found = {name: column.to_numpy() for name, column in ode.table(np.zeros(len(read)), [piece]).items()}
        del found["hours"]
        return found | dict(
            zip(share_columns(self.mechanism.variables), read[:, 6:].T.clip(0, 1), strict=True)
        )

    def table(self, states: np.ndarray) -> pd.DataFrame:
        """The columns of a time series for these states, without hours and the reactions' running counts."""
        return pd.DataFrame(self.columns(states @ self.weights.T))

    def series(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> pd.DataFrame:
        """The whole time series from `y` at hour 0, with the reactions counted from then."""
        read = [samples @ self.weights.T for samples in self.samples(self.with_counts(y), times, tolerance)]
        return pd.DataFrame({"hours": times, **self.columns(np.concatenate(read))})


def _paired(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values[0], values[1] - values[0]]).ravel()
