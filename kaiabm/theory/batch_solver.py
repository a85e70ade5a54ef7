"""The mean field of many tubes at once, each under conditions of its own that may change as it goes."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer
from ..chemistry.parameters import Parameters
from ..chemistry.rings import LETTERS
from ..compiler.mechanism import Mechanism, mechanism_for_theory
from ..errors import KaiError
from . import batch_kernel as kernel
from .batch_vector import LANES
from .network import Network, network

TOLERANCE = 3e-5  # per step, summed over all states
_FORMS = [LETTERS.index(form) for form in "TDSU"]
_STABLE = 2.3  # the longest step, in lifetimes of the shortest-lived state; the method's own limit is 2.5


class Population(NamedTuple):
    net: Network
    shares: np.ndarray  # per state

    def on(self, net: Network) -> np.ndarray:
        """The same hexamers as the states of another network. The rings of one kind are equally common."""
        if net is self.net:
            return self.shares
        rings_of_kind = np.bincount(self.net.kind_of)
        by_ring = (self.shares.reshape(-1, len(rings_of_kind)) / rings_of_kind)[:, self.net.kind_of]
        return np.concatenate([np.bincount(net.kind_of, row) for row in by_ring])


class Course(NamedTuple):
    start: Any  # the `end` of an earlier course, or None for the first conditions' `initial`
    spans: Sequence[
        tuple[float, Parameters]
    ]  # the hour from which each holds; the course begins at the first
    times: np.ndarray  # of the samples, in order; the course ends at the last


class Solved(NamedTuple):
    values: np.ndarray  # [time, T D S U or the bound share]
    end: Any


class TooFast(KaiError):
    """A mechanism's rates are past the solver's `speed_limit`."""


class _Tables(NamedTuple):
    """A lane's columns of the kernel's tables."""

    columns: tuple[np.ndarray, ...]
    change_rate: np.ndarray  # [change, without KaiA or added by it]
    possible: np.ndarray  # per change
    fastest: float  # the highest rate at which any state is left


class _Leg(NamedTuple):
    """Part of a course in constant conditions."""

    course: int
    params: Parameters
    hours: float
    times: np.ndarray  # from its start


class BatchSolver:
    """`user` is named where the class has no mean field."""

    def __init__(self, cls: type[Hexamer], user: str, speed_limit: float = math.inf) -> None:
        self.cls, self.user, self.speed_limit = cls, user, speed_limit
        self.fastest = 0.0  # the highest rate at which a state is left, in all that was solved

    def solve(self, courses: Sequence[Course]) -> list[Solved]:
        if not courses:
            return []
        conditions = dict.fromkeys(params for course in courses for _, params in course.spans)
        mechanisms = {params: mechanism_for_theory(self.cls, params, self.user) for params in conditions}
        net = network(mechanisms.values())
        tables = lru_cache(maxsize=64)(lambda params: self._tables(net, mechanisms[params]))
        shares = [net.dealt(one.spans[0][1]) if one.start is None else one.start.on(net) for one in courses]
        values: list[list[np.ndarray]] = [[] for _ in courses]
        legs = [_legs(index, course) for index, course in enumerate(courses)]
        for turn in range(max(map(len, legs))):
            due = sorted((own[turn] for own in legs if turn < len(own)), key=lambda leg: -leg.hours)
            for first in range(0, len(due), LANES):
                pack = due[first : first + LANES]
                starts = [net.with_kaib(shares[leg.course], leg.params.kaib) for leg in pack]
                ends, samples = _advance(net, pack, [tables(leg.params) for leg in pack], starts)
                for lane, leg in enumerate(pack):
                    shares[leg.course] = ends[:, lane].copy()
                    values[leg.course].append(samples[lane, : len(leg.times)])
        return [
            Solved(np.concatenate(own), Population(net, end)) for own, end in zip(values, shares, strict=True)
        ]

    def _tables(self, net: Network, mechanism: Mechanism) -> _Tables:
        laws, k = net.laws(mechanism), mechanism.kinetics
        highest = laws.rates.max(axis=0)
        fastest = float((highest.sum(axis=0) + 6 * k.exchange_rate * laws.consent.max(axis=0)).max())
        if fastest > self.speed_limit:
            raise TooFast(f"a hexamer would change {fastest:.3g} times an hour")
        self.fastest = max(self.fastest, fastest)
        pools = np.array([k.kaia, k.half_saturation, k.kaib, k.exchange_rate])
        pairs = (_paired(pair).ravel() for pair in (laws.consent, laws.rates[:, net.complex_move]))
        moves = _wiring(net).moves
        change_rate = _paired(laws.rates.reshape(2, -1)[:, moves])
        return _Tables(
            (pools, laws.affinity, laws.held, *pairs), change_rate, highest.ravel()[moves] > 0, fastest
        )


def _paired(rates: np.ndarray) -> np.ndarray:
    return np.column_stack([rates[0], rates[1] - rates[0]])


def _legs(index: int, course: Course) -> list[_Leg]:
    legs, taken, last = [], 0, course.times[-1]
    ends = [hour for hour, _ in course.spans[1:] if hour < last]
    for (start, params), end in zip(course.spans, [*ends, last], strict=False):
        until = int(np.searchsorted(course.times, end, side="right"))
        legs.append(_Leg(index, params, end - start, course.times[taken:until] - start))
        taken = until
    return legs


class _Wiring(NamedTuple):
    readouts: np.ndarray  # [state, T D S U or bound]
    partner: np.ndarray  # per state: where binding or release leads
    moves: np.ndarray  # per change of a site or a variable: its place among the network's [move, state]
    changes: np.ndarray  # [change, source or target]
    swaps: np.ndarray  # rows of SWAP_WIDTH sources, and as many pairs of a target and the form that comes in
    swap_ways: np.ndarray  # [row, source]


@lru_cache(maxsize=8)
def _wiring(net: Network) -> _Wiring:
    states = np.arange(len(net.ring))
    real = net.target != states
    real[net.complex_move] = False
    moves = np.flatnonzero(real)
    changes = np.column_stack([moves % len(states), net.target.ravel()[moves]])

    arrivals: dict[tuple[Any, int], dict[Any, float]] = {}
    for form, code in enumerate(_FORMS):
        edges = list(zip(states, states, 6 * net.shares[code], strict=True))  # like for like changes nothing
        for move in np.flatnonzero(net.new_form == code):
            edges += zip(states, net.target[move], net.ways[move], strict=True)
        for source, target, ways in edges:
            if ways:
                sources = arrivals.setdefault((target, form), {})
                sources[source] = sources.get(source, 0.0) + ways
    # Rings that differ in one monomer are reached from the same sources, whose sum is then taken only once.
    ends: dict[tuple[tuple[int, float], ...], list[tuple[int, int]]] = {}
    for end, sources in arrivals.items():
        for some in _in_rows(sorted(sources.items()), (0, 0.0)):
            ends.setdefault(some, []).append(end)
    swaps, swap_ways = [], []
    for some, own in sorted(ends.items(), key=lambda item: len(item[1])):
        for row in _in_rows(own, (0, kernel.NO_FORM)):
            swaps.append([*(source for source, _ in some), *itertools.chain(*row)])
            swap_ways.append([ways for _, ways in some])
    return _Wiring(
        np.ascontiguousarray(np.column_stack([*net.shares[_FORMS], net.bound])),
        net.target[net.complex_move].astype(np.uint32),
        moves,
        changes.astype(np.uint32),
        np.array(swaps, np.uint32),
        np.array(swap_ways),
    )


def _in_rows(items: list[Any], padding: Any) -> list[tuple[Any, ...]]:
    width = kernel.SWAP_WIDTH
    padded = items + [padding] * (-len(items) % width)
    return [tuple(padded[first : first + width]) for first in range(0, len(padded), width)]


def _zeros(*shape: int) -> np.ndarray:
    """With one more axis, of LANES, whose rows do not straddle the lines of the processor's cache."""
    memory = np.zeros((math.prod(shape) + 1) * LANES)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + math.prod(shape) * LANES].reshape(*shape, LANES)


def _side_by_side(columns: Sequence[Any]) -> np.ndarray:
    """Spare lanes repeat the last column."""
    table = _zeros(len(columns[0]))
    table.T[: len(columns)] = columns
    table.T[len(columns) :] = columns[-1]
    return table


def _advance(
    net: Network, pack: Sequence[_Leg], tables: Sequence[_Tables], starts: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The shares at the end, [state, lane], and the samples, [lane, time, value]."""
    wiring, y = _wiring(net), _side_by_side(starts)
    used = np.any([one.possible for one in tables], axis=0)
    columns = [
        *zip(*(one.columns for one in tables), strict=True),
        [one.change_rate[used].ravel() for one in tables],
    ]
    clock, times = (
        _zeros(kernel.CLOCK_ROWS),
        np.full((LANES, 1 + max(len(leg.times) for leg in pack)), np.inf),
    )
    for lane, (leg, one) in enumerate(zip(pack, tables, strict=True)):
        clock[kernel.END, lane] = leg.hours
        clock[[kernel.LONGEST, kernel.STEP], lane] = _STABLE / max(one.fastest, 2.0)
        times[lane, : len(leg.times)] = leg.times
    samples = np.zeros((*times.shape, kernel.READOUTS))
    arguments = (
        (wiring.readouts, wiring.partner, wiring.changes[used], wiring.swaps, wiring.swap_ways),
        tuple(map(_side_by_side, columns)),
        *(times, samples, TOLERANCE),
        (*_zeros(8, len(y)), _zeros(5, kernel.READOUTS)),
    )
    while not kernel.advance(y, clock, *arguments):
        pass
    return y, samples
