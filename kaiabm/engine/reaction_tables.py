"""A mechanism's reactions in flat arrays, for the reaction kernel.

Outcomes with the same demand on the pools form a *channel*: their rates share one factor, such as the free
KaiA. A *term* is the part of one reaction that lies in one channel. A *cell* is one state of one table.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiler.mechanism import Mechanism
from .lookup import lookup_of

CORES, POSITIONS, WIDTH, FIRST_RATE = range(4)  # the columns of `tables`
TABLE, FIRST_SUM = range(2)  # of `terms`
AFFINITY, HELD = -2, -1  # these two laws' tables follow those of the reactions


class ReactionTables(NamedTuple):
    lookup: Any
    core_rows: np.ndarray  # [table, 2 · setting + bound]
    tables: np.ndarray
    rates: np.ndarray  # per cell and outcome: its bound, and its rates without and with KaiA
    outcomes: np.ndarray  # per cell and outcome: which of Mechanism.outcomes it is
    channel_of: np.ndarray  # per outcome
    terms: np.ndarray  # in the order of their channels
    sums: np.ndarray  # per term and cell: the sum of the bounds
    first_terms: np.ndarray  # per channel, and one more for the end
    demands: np.ndarray  # per channel
    totals: np.ndarray  # per pool
    concentration: float


def pack_reactions(mechanism: Mechanism) -> ReactionTables:
    reactions = list(mechanism.reactions.values())
    laws = [mechanism.tables[law] for law in ("kaia_affinity", "kaia_held")]
    demands = sorted({outcome.demand for outcome in mechanism.outcomes})
    channel_of = np.array([demands.index(outcome.demand) for outcome in mechanism.outcomes] or [0])
    rates, outcomes, sums = [], [], {}
    for index, (table, first) in enumerate(zip(reactions, mechanism.first_outcomes.values(), strict=True)):
        without_kaia, with_kaia = table.values[:, :, 0], table.values[:, :, 1]
        # An event that depends on KaiA is proposed at the highest rate that it can have, and then thinned.
        bounds = without_kaia + np.maximum(with_kaia - without_kaia, 0) * mechanism.highest_occupancy
        rates.append(np.stack([bounds, without_kaia, with_kaia], axis=-1).reshape(-1, 3))
        outcomes.append(table.outcome_ids + first if table.outcomes else table.outcome_ids)
        for channel in {demands.index(outcome.demand) for outcome in table.outcomes}:
            sums[channel, index] = (bounds * (channel_of[outcomes[-1]] == channel)).sum(axis=-1).ravel()
    rates += [np.repeat(table.values[:, :, 0].reshape(-1, 1), 3, axis=1) for table in laws]
    terms = sorted(sums)
    tables = [
        [table.values.shape[1], 6 if table.ring_axis.per_monomer else 1, table.values.shape[3], start]
        for table, start in zip(reactions + laws, _starts(rates), strict=True)
    ]
    ordered = [sums[term] for term in terms]
    return ReactionTables(
        lookup_of([table.ring_axis for table in reactions + laws]),
        np.array([table.core_rows.ravel() for table in reactions + laws], np.uint16),
        np.array(tables, np.int64),
        np.concatenate(rates),
        np.concatenate([ids.ravel() for ids in outcomes]).astype(np.uint32),
        channel_of,
        np.array([[index for _, index in terms], _starts(ordered)], np.int64).T.copy(),
        np.concatenate([*ordered, np.zeros(1)]),
        np.searchsorted([channel for channel, _ in terms], np.arange(len(demands) + 1)),
        np.array(demands, np.int64).reshape(-1, 3),
        np.array(list(mechanism.pools.values()), float),
        mechanism.params.concentration,
    )


def _starts(parts: list[np.ndarray]) -> np.ndarray:
    return np.cumsum([0, *map(len, parts)])[:-1]
