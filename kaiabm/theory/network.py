"""A mechanism as a network: the states that a hexamer can reach, and the moves between them."""

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..chemistry import codes
from ..chemistry.initial import form_shares, setting_shares
from ..chemistry.parameters import Parameters
from ..chemistry.variables import HEXAMER, MONOMER, VariableCoding, Variables
from ..compiler.mechanism import Mechanism
from ..errors import KaiError
from . import kernel, symmetry
from .moves import KINDS, Moves, Process, moves_from, processes, released, replaced

# These keep the memory for a mean field under about 1 GB.
MAX_STATES = 250_000
MAX_MOVES = 10_000_000
_STATES_AT_ONCE = 2048


class TooManyStates(KaiError):
    """A mechanism is too large for a mean field."""


class _Blueprint(NamedTuple):
    """All that decides a network. Mechanisms that differ only in how fast their moves are have the same."""

    variables: tuple[VariableCoding, ...]
    reactions: tuple[str, ...]
    detail: int
    exchanges: bool
    first_types: frozenset[int]  # of monomers, at the start
    first_settings: frozenset[int]
    possible: frozenset[tuple[Process, int]]  # each with a bit for every entry of its table that has a rate


def network(mechanisms: Iterable[Mechanism], earlier: Iterable["Network"] = ()) -> "Network":
    """The smallest network for one class under several conditions, that also contains the `earlier` ones."""
    parts = {*map(_blueprint, mechanisms), *(one.blueprint for one in earlier)}
    variables, reactions, details, exchanges, types, settings, possible = zip(*parts, strict=True)
    merged: dict[Process, int] = {}
    for process, bits in itertools.chain(*possible):
        merged[process] = merged.get(process, 0) | bits
    starts = frozenset().union(*types), frozenset().union(*settings)
    return _network(
        _Blueprint(
            variables[0], reactions[0], max(details), any(exchanges), *starts, frozenset(merged.items())
        )
    )


def _blueprint(mechanism: Mechanism) -> _Blueprint:
    possible = []
    for process, table in processes(mechanism).items():
        # All the paper's site changes are kept, so that SBML can offer each rate as a parameter.
        always = process.name == "site_rate" and "site_rate" not in mechanism.replaced
        bits = np.packbits(table.values.any(axis=2) | always, bitorder="little")
        possible.append((process, int.from_bytes(bits.tobytes(), "little")))
    # Only the first conditions must have pools large enough for the start, which `dealt` checks.
    unchecked = {name: coding._replace(holds=None) for name, coding in mechanism.variables.items()}
    first = _initial_shares(mechanism.params, unchecked)
    types, settings = (frozenset(np.flatnonzero(shares).tolist()) for shares in first)
    detail = max(map(symmetry.detail_for, [*mechanism.tables.values(), *mechanism.reactions.values()]))
    names = tuple(mechanism.variables.values()), tuple(mechanism.reactions)
    return _Blueprint(
        *names, detail, mechanism.params.exchange_rate > 0, types, settings, frozenset(possible)
    )


def _initial_shares(params: Parameters, variables: Variables) -> tuple[np.ndarray, np.ndarray]:
    """Those of each type of monomer, and of each setting of a hexamer's variables."""
    forms, settings = form_shares(params), setting_shares(params, variables)
    return np.outer(settings[MONOMER], forms / forms.sum()).ravel(), settings[HEXAMER]


class Network:
    """`states` holds a canonical code for each state, in order. Elsewhere a state is an index into it."""

    def __init__(self, blueprint: _Blueprint) -> None:
        self.blueprint, self.detail = blueprint, blueprint.detail
        self.kinds = (*KINDS, *blueprint.reactions)
        self._possible = {}
        for process, bits in blueprint.possible:
            rings, cores, _, width = process.table.values.shape
            flags = np.frombuffer(bits.to_bytes(rings * cores * width // 8 + 1, "little"), np.uint8)
            flags = np.unpackbits(flags, count=rings * cores * width, bitorder="little")
            self._possible[process] = flags.reshape(rings, cores, width).astype(bool)
        self.states, self.types = self._reachable()
        self.size, self.bound = len(self.states), codes.bound_of(self.states)
        self.moves = self._all_moves()
        self._rows: dict[object, np.ndarray] = {}

    def _check_size(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            names = ", ".join(one.name for one in self.blueprint.variables)
            order = "phosphoforms" if self.detail == symmetry.COMPOSITIONS else "order of its monomers"
            raise TooManyStates(
                f"this mechanism has no mean field or SBML network: a hexamer's variables ({names}) and the "
                f"{order} combine into more than {limit:,} {what}, which is the limit. Simulate it with "
                "KaiModel, or give the variables fewer values"
            )

    def _moves_from(self, states: np.ndarray) -> Iterator[Moves]:
        for process, possible in self._possible.items():
            if possible.any():
                yield from moves_from(states, process, possible, self.blueprint.variables, self.detail)

    def _swapped(self, states: np.ndarray, types: np.ndarray) -> np.ndarray:
        """All that one swap can make of `states`."""
        index, position = np.nonzero(symmetry.position_counts(states, self.detail))
        return np.unique(replaced(states[index], position, types, self.detail))

    def _first_states(self) -> np.ndarray:
        types = np.array(sorted(self.blueprint.first_types))
        settings = np.array(sorted(self.blueprint.first_settings))
        rings = codes.encode(np.full((1, 6), types[0]))
        for _ in range(6):
            rings = np.unique(np.concatenate([self._swapped(some, types) for some in in_parts(rings)]))
            self._check_size(len(rings) * len(settings), MAX_STATES, "states")
        return np.sort((rings[:, None] | codes.core_code(0, settings)).ravel())

    def _reachable(self) -> tuple[np.ndarray, np.ndarray]:
        """The states, and the types of monomer that are exchanged. The newest states are explored first."""
        known = waiting = self._first_states()
        types = np.zeros(0, np.int64)
        while len(waiting):
            some, waiting = waiting[-_STATES_AT_ONCE:], waiting[:-_STATES_AT_ONCE]
            found = [moves.target for moves in self._moves_from(some)]
            found.append(released(some, self.blueprint.variables, self.detail))  # should KaiB be taken away
            if self.blueprint.exchanges:
                if len(more := np.union1d(types, codes.types_of(some))) > len(types):
                    types, waiting = more, known
                found.append(self._swapped(some, types))
            new = np.unique(np.concatenate(found))
            places = np.searchsorted(known, new)
            unknown = known.take(places, mode="clip") != new
            known, waiting = np.insert(known, places[unknown], new[unknown]), np.append(waiting, new[unknown])
            self._check_size(len(known), MAX_STATES, "states")
        return known, types

    def _all_moves(self) -> list[Moves]:
        """In groups. Those that make a hexamer bound come last."""
        groups: dict[tuple[Process, str, int, bool], list[tuple[np.ndarray, ...]]] = {}
        count = self._gaps[0].size * len(self.types) ** 2
        for some in in_parts(self.states):
            for one in self._moves_from(some):
                arrays = self.index(one.source), self.index(one.target), one.entry, one.ways
                groups.setdefault(one[:4], []).append(arrays)
                count += len(one.source)
            self._check_size(count, MAX_MOVES, "moves between states")
        moves = [Moves(*key, *map(np.concatenate, zip(*parts, strict=True))) for key, parts in groups.items()]
        return sorted(moves, key=lambda one: (one.binds, self.kinds.index(one.kind), one.pool))

    @cached_property
    def _gaps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each ring that lacks a monomer: the state that the first type makes of it, a position, a count."""
        counts = symmetry.position_counts(self.states, self.detail)
        index, position = np.nonzero(counts * np.isin(codes.types_of(self.states), self.types[:1]))
        return index, position, counts[index, position]

    @cached_property
    def ring_counts(self) -> np.ndarray:
        return symmetry.ring_counts(self.states, self.detail)

    @cached_property
    def form_shares(self) -> np.ndarray:
        """[form in the order of LETTERS, state]."""
        return (codes.types_of(self.states) & 3 == np.arange(4)[:, None, None]).mean(axis=2)

    @cached_property
    def wiring(self) -> kernel.Wiring:
        index, position, count = self._gaps
        filled = self.index(replaced(self.states[index], position, self.types, self.detail))
        # A gap stands for the same number of rings, whichever type fills it.
        ways = count * self.ring_counts[index] / self.ring_counts[filled]
        moves, groups = np.zeros((sum(len(one.source) for one in self.moves), 2), np.uint32), []
        end = 0
        for one in self.moves:
            first, end = end, end + len(one.source)
            moves[first:end] = np.column_stack([one.source, one.target])
            factor = kernel.FREE + one.pool if one.pool >= 0 else kernel.ONE
            groups.append((first, end, factor, self.kinds.index(one.kind) - len(KINDS)))
        first_gated = sum(not one.binds for one in self.moves)
        return kernel.Wiring(moves, np.array(groups, int).reshape(-1, 4), first_gated, filled, ways)

    def index(self, states: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.states, states).astype(np.uint32)

    def answers(self, mechanism: Mechanism, law: str) -> np.ndarray:
        """[state, without or with KaiA], for a law that gives one number for a hexamer."""
        table = mechanism.tables[law]
        if table.reads not in self._rows:
            self._rows[table.reads] = np.ravel_multi_index(table.rows(self.states), table.values.shape[:2])
        return table.values.reshape(-1, 2)[self._rows[table.reads]]

    def rates(self, mechanism: Mechanism) -> np.ndarray:
        """Moves.rates for all the moves. Those that only other conditions have get 0."""
        tables = processes(mechanism)
        rates = (
            one.rates(tables[one.process], mechanism)
            if one.process in tables
            else np.zeros((len(one.source), 2))
            for one in self.moves
        )
        return np.concatenate([np.zeros((0, 2)), *rates])

    def dealt(self, mechanism: Mechanism) -> np.ndarray:
        """The share of each state when the initial forms and variables are dealt at random."""
        types, settings = _initial_shares(mechanism.params, mechanism.variables)
        rings = self.ring_counts * types[codes.types_of(self.states)].prod(axis=1)
        return rings * settings[codes.setting_of(self.states)] * (1 - self.bound)

    def adopt(self, earlier: "Network", shares: np.ndarray) -> np.ndarray:
        """Shares on a network that this one contains, as shares here. Equivalent rings are equally common."""
        if earlier is self:
            return shares
        there = symmetry.canonical(self.states, earlier.detail)
        index = np.minimum(earlier.index(there), earlier.size - 1)
        return (shares / earlier.ring_counts)[index] * self.ring_counts * (earlier.states[index] == there)

    def after_release(self, shares: np.ndarray, part: float) -> np.ndarray:
        """The shares once this part of all complexes has fallen apart."""
        freed = part * shares * self.bound
        targets = self.index(released(self.states, self.blueprint.variables, self.detail))
        return shares - freed + np.bincount(targets, freed, self.size)


_network = lru_cache(maxsize=8)(Network)


def in_parts(states: np.ndarray) -> list[np.ndarray]:
    """Few enough at a time that work on them takes little memory."""
    return np.split(states, range(_STATES_AT_ONCE, len(states), _STATES_AT_ONCE))
