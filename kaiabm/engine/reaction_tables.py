"""A mechanism's reactions in flat arrays, for the reaction kernel.

Events whose rates share a factor that depends on the pools, such as the free KaiA, form a *channel*. Within a
channel, reactions are merged into a few tables, the *terms*, since one look-up in a larger table is quicker
than several in small ones. A *cell* is one state of a term, and lists the events that can happen in it.

The order of events in these arrays decides which run a seed gives, so it must not change.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..chemistry import codes
from ..chemistry.rings import RINGS
from ..chemistry.variables import VariableCoding
from ..compiler.axes import Reads, RingAxis, core_axis, ring_axis
from ..compiler.tables import Table
from .lookup import MASK, lookup_of

# A rate that reads `stimulated` is split into the lower of its two values, which always applies, and the
# excess, which applies for the share of the time that KaiA is on the hexamer, or else for the rest.
ALWAYS, WITH_KAIA, WITHOUT_KAIA = range(3)
CORES, POSITIONS, WIDTH, FIRST_CELL, FIRST_EVENT = range(5)  # the columns of `terms`
AFFINITY, HELD = -2, -1  # these two laws follow the terms, each with its answers as `sums`
_MERGED_CELLS = 20_000
_RING_CODES = {ring: code for code, ring in enumerate(RINGS)}


class ReactionTables(NamedTuple):
    lookup: Any
    core_rows: np.ndarray  # [term, 2 · setting + bound]
    terms: np.ndarray  # in the order of their channels
    sums: np.ndarray  # per cell: the sum of its rates
    rates: np.ndarray  # per event of each cell
    events: np.ndarray  # likewise: which reaction it is, and which of Mechanism.outcomes
    first_terms: np.ndarray  # per channel, and one more for the end
    channels: np.ndarray  # each is a Demand, followed by ALWAYS, WITH_KAIA or WITHOUT_KAIA
    mask: int  # the bits of a code on which anything here depends


class _Term(NamedTuple):
    channel: tuple[int, ...]
    per_monomer: bool
    reads: Reads
    reactions: tuple[int, ...]


@lru_cache(maxsize=4)
def pack_reactions(
    reactions: tuple[Table, ...], affinity: Table, held: Table, variables: tuple[VariableCoding, ...]
) -> ReactionTables:
    terms = _merged(reactions, variables)
    axes = [_axes(term.reads, term.per_monomer, variables) for term in terms]
    cells = [
        _cells(term, reactions, rings, cores) for term, (rings, _, cores) in zip(terms, axes, strict=True)
    ]
    axes += [(law.ring_axis, law.core_rows, []) for law in (affinity, held)]
    cells += [(law.values[:, :, 0], np.zeros((*law.values.shape[:2], 1, 2), int)) for law in (affinity, held)]
    facts, first_cell, first_event = [], 0, 0
    for (rings, _, _), (rates, _) in zip(axes, cells, strict=True):
        facts.append([rates.shape[1], 6 if rings.per_monomer else 1, rates.shape[2], first_cell, first_event])
        first_cell, first_event = first_cell + rates[..., 0].size, first_event + rates.size
    channels = sorted({term.channel for term in terms})
    lookup = lookup_of([rings for rings, _, _ in axes])
    return ReactionTables(
        lookup,
        np.array([rows.ravel() for _, rows, _ in axes], np.uint16),
        np.array(facts, np.int64),
        np.concatenate([rates.sum(axis=-1).ravel() for rates, _ in cells]),
        np.concatenate([rates.ravel() for rates, _ in cells]),
        np.concatenate([events.reshape(-1, 2) for _, events in cells]).astype(np.int32),
        np.searchsorted([channels.index(term.channel) for term in terms], np.arange(len(channels) + 1)),
        np.array(channels, np.int64).reshape(-1, 4),
        int(np.bitwise_or.reduce(lookup[2][:, MASK])) | codes.core_code(1, codes.SETTING_MASK),
    )


def _rates_in(channel: tuple[int, ...], table: Table, rows: Any = ...) -> np.ndarray:
    """The part of a reaction's rates that lies in the channel, [..., number]."""
    without_kaia, with_kaia = np.moveaxis(table.values[rows], -2, 0)
    lower = np.minimum(without_kaia, with_kaia)
    belongs = np.array([outcome.demand == channel[:3] for outcome in table.outcomes])[table.outcome_ids[rows]]
    return (lower, with_kaia - lower, without_kaia - lower)[channel[3]] * belongs


def _merged(reactions: tuple[Table, ...], variables: tuple[VariableCoding, ...]) -> list[_Term]:
    terms: list[_Term] = []
    for index, table in enumerate(reactions):
        channels = {(*outcome.demand, part) for outcome in table.outcomes for part in range(3)}
        for channel in sorted(one for one in channels if _rates_in(one, table).any()):
            new = _Term(channel, table.ring_axis.per_monomer, table.reads, (index,))
            at = next((at for at, term in enumerate(terms) if _can_merge(term, new, variables)), None)
            if at is None:
                terms.append(new)
            else:
                terms[at] = new._replace(
                    reads=terms[at].reads | new.reads, reactions=(*terms[at].reactions, index)
                )
    return sorted(terms, key=lambda term: term.channel)


def _can_merge(one: _Term, other: _Term, variables: tuple[VariableCoding, ...]) -> bool:
    if (one.channel, one.per_monomer) != (other.channel, other.per_monomer):
        return False
    rings = [_axes(term.reads, term.per_monomer, variables)[0] for term in (one, other)]
    if rings[0] is not rings[1] and len(rings[0].rows) * len(rings[1].rows) > _MERGED_CELLS:
        return False
    union, _, cores = _axes(one.reads | other.reads, one.per_monomer, variables)
    return len(union.examples) * len(cores) <= _MERGED_CELLS


def _axes(
    reads: Reads, per_monomer: bool, variables: tuple[VariableCoding, ...]
) -> tuple[RingAxis, Any, Any]:
    return ring_axis(reads, variables, per_monomer), *core_axis(reads, variables, "")


def _cells(
    term: _Term, reactions: tuple[Table, ...], rings: RingAxis, cores: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The rates, [ring, core, event], with those above 0 first; and each one's reaction and outcome."""
    letters, settings, positions = zip(*rings.examples, strict=True)
    of_ring = np.array([_RING_CODES[ring] for ring in letters]) | codes.encode(4 * np.array(settings))
    states = of_ring[:, None] | np.array([codes.core_code(bound, setting) for setting, bound in cores])
    rates, events = [], []
    for index in term.reactions:
        table = reactions[index]
        rows = table.rows(states, np.array(positions)[:, None])
        outcomes = table.outcome_ids[rows] + sum(len(earlier.outcomes) for earlier in reactions[:index])
        rates.append(_rates_in(term.channel, table, rows))
        events.append(np.stack([np.full_like(outcomes, index), outcomes], axis=-1))
    all_rates = np.concatenate(rates, axis=2)
    order = np.argsort(all_rates == 0, axis=2, kind="stable")[
        ..., : np.count_nonzero(all_rates, axis=2).max()
    ]
    return np.take_along_axis(all_rates, order, 2), np.take_along_axis(
        np.concatenate(events, 2), order[..., None], 2
    )
