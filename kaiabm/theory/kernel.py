"""The mean field's right-hand side and its Jacobian, compiled. `equations.py` states the equations.

The right-hand side serves one tube, or eight side by side (see `batch_vector.py`). Its loops are long and
flat, since short loops within loops take twice the time.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy import sparse

from ..chemistry.variables import KAIA, KAIB
from ..support.jit import compiled
from .batch_vector import larger, load, smaller, store

# When KaiB runs out, binding can only replace what is released. The last of the pool is taken up at this
# rate per hour rather than at once, which keeps the equations continuous and has the same steady state.
LAST_UPTAKE_RATE = 50.0

# The rows of `constants`. The pools' totals follow them.
HALF_SATURATION, EXCHANGE_RATE, UPTAKE_RATE, TOTALS = range(4)
# The rows of `factors`: 1, the share of gated moves that the pool allows, then each pool's free amount, and
# last the rate at which a swap brings in each type of monomer.
ONE, ALLOWED, FREE = range(3)


class Wiring(NamedTuple):
    """What the kernels need of a network. Gated moves, which make a hexamer bound, come last."""

    moves: np.ndarray  # [move, source or target], group after group
    groups: np.ndarray  # [group]: its first move, its end, its row of `factors`, and its reaction if >= 0
    first_gated: int  # among the groups
    filled: (
        np.ndarray
    )  # [type of monomer, gap]: the state that it makes of a hexamer with one monomer missing
    ways: np.ndarray  # [type of monomer, gap]: how many monomers of that state leave this gap


class Coefficients(NamedTuple):
    """A mechanism's numbers on a network. A pair is a value without KaiA, and what KaiA adds to it."""

    constants: np.ndarray
    affinity: np.ndarray  # per state
    held: np.ndarray  # per state, pool after pool
    consent: np.ndarray  # a pair per state: the exchange probability
    rates: np.ndarray  # a pair per move, per hour


class Jacobian(NamedTuple):
    """The matrix `moves() + left.T @ right`: a sparse part, and a few dense terms for pools and exchange."""

    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray
    left: np.ndarray  # [term, state]
    right: np.ndarray  # [term, state]

    def moves(self) -> sparse.csc_matrix:
        rows, columns = np.append(self.target, self.source), np.tile(self.source, 2)
        return sparse.csc_matrix(
            (np.append(self.rate, -self.rate), (rows, columns)), (self.left.shape[1],) * 2
        )

    def dense(self) -> np.ndarray:
        size = self.left.shape[1]
        matrix = np.bincount(self.target * size + self.source, self.rate, size**2).reshape(size, size)
        matrix.flat[:: size + 1] -= np.bincount(self.source, self.rate, size)
        return matrix + self.left.T @ self.right

    def dot(self, v: np.ndarray) -> np.ndarray:
        flux = self.rate * v[self.source]
        moved = np.bincount(self.target, flux, len(v)) - np.bincount(self.source, flux, len(v))
        return moved + (self.right @ v) @ self.left

    def transposed_dot(self, z: np.ndarray) -> np.ndarray:
        gains = self.rate * (z[self.target] - z[self.source])
        return np.bincount(self.source, gains, len(z)) + (self.left @ z) @ self.right


@register_jitable
def _averaged(pairs: Any, row: Any, occupied: Any) -> Any:
    return larger(load(pairs, 2 * row) + occupied * load(pairs, 2 * row + 1), 0.0)


@register_jitable
def _add(array: Any, row: Any, value: Any) -> None:
    store(array, row, load(array, row) + value)


@register_jitable
def rhs(y: Any, change: Any, wiring: Any, coefficients: Any, scratch: Any) -> None:
    """Fill `change` with dy/dt. After the states' shares, `y` may hold the reactions' running counts."""
    moves, groups, first_gated, filled, ways = wiring
    constants, affinity, held, consent, rates = coefficients
    factors, occupancy, willing, gaps = scratch[0], scratch[1], scratch[2], scratch[3]
    size, pools = len(affinity), len(constants) - TOTALS
    room = zero = 0.0 * load(constants, 0)
    store(factors, ONE, zero + 1.0)
    for pool in range(pools):
        left = load(constants, TOTALS + pool)
        for state in range(size):
            left = left - load(held, pool * size + state) * load(y, state)
        store(factors, FREE + pool, larger(left, zero))
        if pool == KAIB:
            room = left
    free, half = load(factors, FREE + KAIA), load(constants, HALF_SATURATION)
    for state in range(size):
        grip = load(affinity, state) * free
        store(occupancy, state, grip / (grip + half))
        store(willing, state, load(y, state) * _averaged(consent, state, load(occupancy, state)))

    # A swap takes a monomer out, and fills the gap with each type as often as the population offers it.
    swapping = zero
    for gap in range(filled.shape[1]):
        store(gaps, gap, zero)
    for monomer in range(len(filled)):
        offered = zero
        for gap in range(filled.shape[1]):
            leaving = load(willing, filled[monomer, gap]) * ways[monomer, gap]
            _add(gaps, gap, leaving)
            offered += leaving
        offered = offered * load(constants, EXCHANGE_RATE)
        store(factors, FREE + pools + monomer, offered * (1 / 6))
        swapping += offered
    for state in range(size):
        store(change, state, zero - load(willing, state) * swapping)
    for counter in range(size, len(y)):
        store(change, counter, zero)
    for monomer in range(len(filled)):
        offered = load(factors, FREE + pools + monomer)
        for gap in range(filled.shape[1]):
            _add(change, filled[monomer, gap], load(gaps, gap) * offered)

    allowed = zero + 1.0
    for group in range(len(groups)):
        if group == first_gated:
            allowed = _allowed(y, change, room, wiring, coefficients, scratch)
        factor, total = allowed * load(factors, groups[group, 2]), zero
        for move in range(np.uint64(groups[group, 0]), np.uint64(groups[group, 1])):
            source = moves[move, 0]
            flux = factor * load(y, source) * _averaged(rates, np.int64(move), load(occupancy, source))
            store(change, source, load(change, source) - flux)
            _add(change, moves[move, 1], flux)
            total += flux
        if 0 <= groups[group, 3] < len(y) - size:
            _add(change, size + groups[group, 3], total)
    store(factors, ALLOWED, allowed)


@register_jitable
def _allowed(y: Any, change: Any, room: Any, wiring: Any, coefficients: Any, scratch: Any) -> Any:
    """The share of the gated moves that their pool can supply, given the `change` by all other moves."""
    moves, groups, first_gated = wiring[:3]
    constants, affinity, held, _, rates = coefficients
    first = KAIB * len(affinity)
    supply, demand = room * load(constants, UPTAKE_RATE), 0.0 * room
    for state in range(len(affinity)):
        supply = supply - load(held, first + state) * load(change, state)
    for group in range(first_gated, len(groups)):
        factor = load(scratch[0], groups[group, 2])
        for move in range(groups[group, 0], groups[group, 1]):
            source, target = moves[move, 0], moves[move, 1]
            taken = load(held, first + target) - load(held, first + source)
            demand += taken * factor * load(y, source) * _averaged(rates, move, load(scratch[1], source))
    return smaller(larger(supply, 0.0) / larger(demand, 1e-300), 1.0)


@compiled()
def evaluate(y: Any, change: Any, wiring: Any, coefficients: Any, scratch: Any) -> None:
    rhs(y, change, wiring, coefficients, scratch)


@compiled()
def linearise(y: Any, edges: Any, wiring: Any, coefficients: Any, scratch: Any, into: Any) -> None:
    """The Jacobian's parts, given the `scratch` that `evaluate` has left at `y`.

    `edges` lists every move and every swap. `into` is zeroed, and receives each edge's rate per hexamer in
    its source, the derivative of dy/dt by each of `factors`, and the gradient of each of `factors`.
    """
    source, target, factor_of, gated, pairs = edges
    rate, by_factor, gradient = into
    filled, ways = wiring[3:]
    constants, affinity, held, consent, _ = coefficients
    factors, occupancy, steepness = scratch[0], scratch[1], scratch[2]
    size, pools, stimulus = len(affinity), len(constants) - TOTALS, FREE + KAIA
    for state in range(size):
        steepness[state] = affinity[state] * (1 - occupancy[state]) ** 2 / constants[HALF_SATURATION]
        for pool in range(pools):
            gradient[FREE + pool, state] = -held[pool * size + state] * (factors[FREE + pool] > 0)
    for monomer in range(len(filled)):
        row, by_stimulus = FREE + pools + monomer, 0.0
        for gap in range(filled.shape[1]):
            state, weight = filled[monomer, gap], ways[monomer, gap] * constants[EXCHANGE_RATE] / 6
            gradient[row, state] += weight * _averaged(consent, state, occupancy[state])
            by_stimulus += weight * y[state] * consent[2 * state + 1] * steepness[state]
        for state in range(size):
            gradient[row, state] += by_stimulus * gradient[stimulus, state]
    for edge in range(len(source)):
        start, end, row = source[edge], target[edge], factor_of[edge]
        own = _averaged(pairs, edge, occupancy[start])
        allowed = factors[ALLOWED] if gated[edge] else 1.0
        rate[edge] = own * factors[row] * allowed
        stimulated = pairs[2 * edge + 1] * steepness[start] * factors[row] * allowed * (own > 0)
        for by, slope in (
            (row + 0, own * allowed),
            (stimulus, stimulated),
            (ALLOWED, own * factors[row] * gated[edge]),
        ):
            if slope and by != ONE:
                by_factor[by, start] -= slope * y[start]
                by_factor[by, end] += slope * y[start]
