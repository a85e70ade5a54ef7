"""The mean field's equations: how the share of hexamers in each state changes as N goes to infinity.

With `y` the states' shares, each pool has the free amount max(0, total - held @ y). With f that of KaiA, a
hexamer of affinity a is occupied by KaiA for the share o = a·f / (a·f + K′) of the time. A move with the rate
r⁰ without KaiA and r¹ with it has the flux

    y[source] · max(0, r⁰ + o·(r¹ - r⁰)),

times the free amount of its pool if it is bimolecular. A swap replaces a monomer by one drawn from the whole
population. Moves that make a hexamer bound are all slowed alike when KaiB runs out.
"""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..agents import Hexamer
from ..chemistry.parameters import Parameters
from ..chemistry.variables import KAIB
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from ..errors import KaiError
from . import kernel, ode
from .explicit import dormand_prince
from .implicit import StiffSolver
from .kernel import Jacobian
from .moves import KINDS
from .network import Network, in_parts, network

TOLERANCE = 1e-6  # per step, summed over all states
STIFF_RATE = 120.0  # per hour: above it, an implicit solver is the faster
_MAX_BIMOLECULAR_RATE = 1e12  # beyond it, rounding swamps the little that is free of a pool
_FAST_MOVE = 8.0  # per hour: the implicit solvers may leave slower moves out of their Jacobian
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
    mechanisms = [mechanism_for_theory(cls, params, user) for params in conditions]
    net = network(mechanisms)
    return [Equations(net, mechanism) for mechanism in mechanisms]


class Equations:
    """A mechanism's mean field under constant conditions. A vector `y` holds the share of each state."""

    def __init__(self, net: Network, mechanism: Mechanism) -> None:
        self.network, self.mechanism, self.params = net, mechanism, mechanism.params
        self.size, self.kinds, self.wiring = net.size, net.kinds, net.wiring
        self.held, totals = mechanism.held(net.states), list(mechanism.pools.values())
        uptake = kernel.LAST_UPTAKE_RATE
        if self.held[KAIB].max() < totals[KAIB]:  # it cannot run out, so no move needs to be gated
            self.wiring, uptake = self.wiring._replace(first_gated=len(self.wiring.groups)), 1e100
        consent = net.answers(mechanism, "exchange_probability")
        constants = self.params.kaia_half_saturation, self.params.exchange_rate, uptake, *totals
        self.coefficients = kernel.Coefficients(
            constants=np.array(constants),
            affinity=net.answers(mechanism, "kaia_affinity")[:, 0].copy(),
            held=self.held.ravel(),
            consent=np.diff(consent, prepend=0).ravel(),
            rates=net.rates(mechanism).ravel(),
        )
        self._factors = kernel.FREE + len(totals) + len(net.types)
        self.scratch = np.zeros((4, max(self.size, self.wiring.filled.shape[1], self._factors)))
        self._system = tuple(self.wiring), tuple(self.coefficients), self.scratch
        leaving = np.bincount(self.wiring.moves[:, 0], self._highest_rates(), self.size)
        # The highest rate at which a hexamer can leave any state, per hour.
        self.fastest = float((leaving + 6 * self.params.exchange_rate * consent.max(axis=1)).max())

    def _highest_rates(self) -> np.ndarray:
        """For each move. A pool below 1 per hexamer counts as 1, since it is itself used up that fast."""
        (moves, groups, *_), (constants, *_, rates) = self.wiring, self.coefficients
        most = np.append(np.ones(kernel.FREE), np.maximum(constants[kernel.TOTALS :], 1))
        factor = np.repeat(most[groups[:, 2]], groups[:, 1] - groups[:, 0])
        return (rates[::2] + np.maximum(rates[1::2], 0)) * factor * (moves[:, 0] != moves[:, 1])

    @property
    def stiff(self) -> bool:
        return self.fastest > STIFF_RATE

    @cached_property
    def weights(self) -> sparse.csr_matrix:
        """Mechanism.weights for these states. A variable with many values makes many rows of mostly zeros."""
        parts = map(self.mechanism.weights, in_parts(self.network.states))
        return sparse.hstack(list(map(sparse.csr_matrix, parts)), "csr")

    @property
    def phosphorylated(self) -> np.ndarray:
        """The weights on states that give this column."""
        return 1 - self.network.form_shares[0]

    def initial_state(self) -> np.ndarray:
        return self.network.dealt(self.mechanism)

    def with_counts(self, y: np.ndarray) -> np.ndarray:
        """`y`, and then a running count of each reaction's events, which starts at 0."""
        return np.append(y, np.zeros(len(self.mechanism.reactions)))

    def carried_over(self, y: np.ndarray) -> np.ndarray:
        """`y` from other conditions, just after these take hold: complexes beyond the KaiB fall apart."""
        shares = y[: self.size]
        excess, complexes = self.held[KAIB] @ shares - self.params.kaib, self.network.bound @ shares
        if excess <= 0 or complexes <= 0:
            return y
        return np.append(self.network.after_release(shares, min(1, excess / complexes)), y[self.size :])

    def rhs(self, y: np.ndarray) -> np.ndarray:
        """dy/dt, per hour."""
        change = np.empty(len(y))
        kernel.evaluate(np.ascontiguousarray(y, float), change, *self._system)
        return change

    @cached_property
    def _edges(self) -> tuple[np.ndarray, ...]:
        """For the moves and then the swaps: source, target, row of `factors`, whether gated, and rates."""
        moves, groups, first_gated, filled, ways = self.wiring
        group = np.repeat(np.arange(len(groups)), groups[:, 1] - groups[:, 0])
        out, arriving, gap = np.indices((len(filled), *filled.shape)).reshape(3, len(filled) * filled.size)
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
        if 0 < self.scratch[0, kernel.ALLOWED] < 1:  # the gated moves then take exactly what is supplied
            held = self.held[KAIB]
            supply = -self.coefficients.constants[kernel.UPTAKE_RATE] * held - found.transposed_dot(held)
            found.right[kernel.ALLOWED] = supply / (held @ found.left[kernel.ALLOWED])
        return found

    def flows(self, y: np.ndarray) -> Flows:
        source, target, rate, *_ = self.jacobian(y)
        groups, kind = self.wiring.groups, np.full(len(rate), self.kinds.index("swap"))
        kind[: len(self.wiring.moves)] = np.repeat(groups[:, 3] + len(KINDS), groups[:, 1] - groups[:, 0])
        return Flows(source, target, kind, rate * y[source])

    def event_rates(self, y: np.ndarray) -> np.ndarray:
        """For each of `kinds`, the events per hour in one hexamer's history."""
        flows = self.flows(y)
        return np.bincount(flows.kind, flows.flux, len(self.kinds))

    def variance_rates(self, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """For each of `kinds`, the variance that it adds to `z @ y` per hour, times the population size."""
        source, target, kind, flux = self.flows(y)
        jump = z[target] - z[source]
        variances = np.bincount(kind, flux * jump**2, len(self.kinds))
        # The two partners of a swap jump together: one gives the type of monomer that the other receives.
        types, gaps = self.wiring.filled.shape
        swaps, moved = (
            each[len(self.wiring.moves) :].reshape(types, types, gaps).sum(2) for each in (flux, flux * jump)
        )
        variances[self.kinds.index("swap")] += (moved * moved.T)[swaps > 0] @ (1 / swaps[swaps > 0])
        return variances

    def solve(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> np.ndarray:
        """From `y` at hour 0, the states at each of the increasing `times`, [time, state]."""
        return np.concatenate(list(self.samples(y, times, tolerance)))

    def samples(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> Iterator[np.ndarray]:
        """As `solve`, some rows at a time. `y` may be `with_counts`."""
        y, times, rows = np.array(y, float), np.array(times, float), max(1, _VALUES_AT_ONCE // len(y))
        if self.stiff and times.any() and self._stiff_solver:
            yield from self._stiff_solver.samples(y, times, tolerance, rows)
            return
        clock, work = np.array([0, 0.01]), np.empty((9, len(y)))
        while len(some := times[:rows]):
            samples = np.empty((len(some), len(y)))
            if reached := dormand_prince(y, clock, some, samples, tolerance, self._system, work):
                yield samples[:reached]
                times = times[reached:]

    @cached_property
    def _stiff_solver(self) -> StiffSolver | None:
        source, target, factor, *_ = self._edges
        highest, swaps = self._highest_rates(), slice(len(self.wiring.moves), None)
        if (most := highest[factor[: len(highest)] != kernel.ONE].max(initial=0)) > _MAX_BIMOLECULAR_RATE:
            raise KaiError(
                f"a reaction draws on a pool at {most:.3g} per hour, past the mean field's limit of "
                f"{_MAX_BIMOLECULAR_RATE:g}; make it slower, keeping the ratio of its rate to the reverse"
            )
        # A state's swaps share this rate, and are all fast or all slow.
        swapping = 6 * self.params.exchange_rate
        fast = np.append(highest > _FAST_MOVE, np.full(len(source[swaps]), swapping > _FAST_MOVE))
        highest = np.append(highest, swapping / np.bincount(source[swaps])[source[swaps]])
        coupled = (self.held[:, source] != self.held[:, target]).any(axis=0) | (factor != kernel.ONE)
        solver = StiffSolver(self.rhs, self.jacobian, self.size, highest, fast, coupled[fast].any())
        if solver.longest_step * self.fastest < 4:  # many slow moves, which it would gain nothing on
            return None
        if solver.fits_in_memory:
            return solver
        warnings.warn(
            f"this mean field will be slow: rates of up to {self.fastest:.3g} per hour connect too many of "
            f"its {self.size:,} states for a stiff solver. Make those rates slower, or use KaiModel",
            stacklevel=2,
        )
        return None

    def columns(self, samples: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of a time series but for hours. It has the counts of events if the samples have."""
        return self.mechanism.columns(self.weights @ samples[:, : self.size].T, samples[:, self.size :].T)

    def table(self, states: np.ndarray) -> pd.DataFrame:
        """The `columns` for [sample, state]."""
        return pd.DataFrame(self.columns(states))

    def series(self, y: np.ndarray, times: Any, tolerance: float = TOLERANCE) -> pd.DataFrame:
        """The whole time series from `y` at hour 0, with the reactions counted from then."""
        return ode.table(times, map(self.columns, self.samples(self.with_counts(y), times, tolerance)))
