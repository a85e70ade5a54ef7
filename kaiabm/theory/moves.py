"""The moves that take a hexamer from state to state. Laws and reactions make them in the same way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..chemistry import codes
from ..chemistry.rings import LETTERS
from ..chemistry.variables import HEXAMER, VariableCoding
from ..compiler.mechanism import Mechanism
from ..compiler.tables import Table
from ..reactions import Demand, Outcome, after, effects_of
from . import symmetry

# The kinds of event in a history, before the reactions.
KINDS = ("phosphorylate", "dephosphorylate", "bind", "release", "change", "swap")
_LAWS = {
    "site_rate": "phosphorylate",
    "binding_probability": "bind",
    "release_probability": "release",
    "transitions": "change",
}
_RELEASE = (Outcome((("bound", False),), Demand()),)


@dataclass(frozen=True)
class Process:
    """A law or reaction that makes moves. Two are equal if their tables differ at most in their rates."""

    name: str
    layout: tuple[object, ...]
    table: Table = field(compare=False)


def processes(mechanism: Mechanism) -> dict[Process, Table]:
    tables = {law: mechanism.tables[law] for law in _LAWS} | dict(mechanism.reactions)
    return {Process(name, _layout(table), table): table for name, table in tables.items()}


def _layout(table: Table) -> tuple[object, ...]:
    ids = table.outcome_ids.tobytes() if table.outcomes else None
    return table.reads, table.ring_axis.per_monomer, table.outcomes, ids


class Moves(NamedTuple):
    """Moves of one process that are of one kind, and need the same of the pools."""

    process: Process
    kind: str
    pool: int  # on which they draw, or NO_POOL
    binds: bool
    source: np.ndarray
    target: np.ndarray
    entry: np.ndarray  # where the rate without KaiA is in the flattened table
    ways: np.ndarray  # how many of the hexamer's monomers can make the move

    def answers(self, table: Table) -> np.ndarray:
        """[without or with KaiA, move]."""
        return table.values.take([self.entry, self.entry + table.values.shape[-1]])

    def rates(self, table: Table, mechanism: Mechanism) -> np.ndarray:
        """[move, without KaiA or what KaiA adds], per hour and per amount of the pool that is free."""
        k = mechanism.kinetics
        scale = {"bind": k.meeting_rate, "release": k.release_rate}.get(self.kind, 1.0)
        weight = self.ways * (scale * mechanism.params.concentration if self.pool >= 0 else scale)
        without_kaia, with_kaia = self.answers(table)
        return np.column_stack([weight * without_kaia, weight * (with_kaia - without_kaia)])


def moves_from(
    states: np.ndarray,
    process: Process,
    possible: np.ndarray,
    variables: tuple[VariableCoding, ...],
    detail: int,
) -> Iterator[Moves]:
    """The moves out of `states`, whose sources and targets are canonical codes.

    `possible` says which entries of the table can have a rate: [row of the ring, row of the core, number].
    """
    table, name = process.table, process.name
    if table.ring_axis.per_monomer:
        counts = symmetry.position_counts(states, detail).T
        position, index = np.nonzero(counts)
        states, ways = states[index], counts[position, index]
    else:
        position, ways = np.full(len(states), -1), np.ones(len(states), np.uint8)
    rings, cores = table.rows(states, np.maximum(position, 0))
    number, index = np.nonzero(possible[rings, cores].T)
    source, position, ways, rows = states[index], position[index], ways[index], (rings[index], cores[index])
    entry = np.ravel_multi_index((*rows, 0, number), table.values.shape).astype(np.uint32)

    outcomes, outcome, loses = table.outcomes or _outcomes_of_law(name, variables), number, 0
    if name == "site_rate":  # its numbers are for threonine and serine, which are the bits 1 and 2 of a form
        form = codes.type_at(source, position) & 3
        outcome, loses = form ^ (number + 1), form >> number & 1
    elif table.outcomes:
        outcome = table.outcome_ids[(*rows, number)]
    target = after(effects_of(outcomes, variables), outcome, source, position)
    real = (target != source) | (name not in _LAWS)  # a reaction that changes nothing is still counted
    target = symmetry.canonical(target, detail)

    groups = np.array([4 * one.demand.pool + 2 * one.demand.binds for one in outcomes], int)[outcome] + loses
    for group in np.unique(groups[real]).tolist():
        kind, chosen = "dephosphorylate" if group & 1 else _LAWS.get(name, name), real & (groups == group)
        arrays = (array[chosen] for array in (source, target, entry, ways))
        yield Moves(process, kind, group >> 2, bool(group & 2), *arrays)


@lru_cache(maxsize=64)
def _outcomes_of_law(law: str, variables: tuple[VariableCoding, ...]) -> tuple[Outcome, ...]:
    changes: dict[str, list[tuple[str, object]]] = {
        "site_rate": [("phosphoform", form) for form in LETTERS],
        "binding_probability": [("bound", True)],
        "release_probability": [("bound", False)],
        "transitions": [(one.name, value) for one in variables if one.per == HEXAMER for value in one.values],
    }
    return tuple(Outcome((one,), Demand(binds=law == "binding_probability")) for one in changes.get(law, ()))


def released(states: np.ndarray, variables: tuple[VariableCoding, ...], detail: int) -> np.ndarray:
    """Each state once it is no longer bound."""
    return symmetry.canonical(after(effects_of(_RELEASE, variables), 0, states, -1), detail)


def replaced(states: np.ndarray, position: np.ndarray, types: np.ndarray, detail: int) -> np.ndarray:
    """[type, state]: each state with a monomer of this type in place of the one at its `position`."""
    gaps = states - codes.monomer_code(codes.type_at(states, position), position)
    filled = gaps + codes.monomer_code(types[:, None], position)
    return symmetry.canonical(filled.ravel(), detail).reshape(filled.shape)
