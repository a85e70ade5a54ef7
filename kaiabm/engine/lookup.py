"""The ring axes of several tables in flat arrays, for kernels whose monomers may have variables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..chemistry.codes import monomer_code, type_at
from ..compiler.axes import RingAxis

PLACES, POSITION_WEIGHT, FIRST_ROW, MASK = range(4)


class Lookup(NamedTuple):
    weights: np.ndarray  # [table, place, monomer type]
    rows: np.ndarray
    facts: np.ndarray  # [table, PLACES to MASK]. The mask has the bits of a code that can change the row


def lookup_of(axes: Sequence[RingAxis]) -> tuple[np.ndarray, ...]:
    distinct = list(dict.fromkeys(axes))
    firsts = np.cumsum([0, *(len(axis.rows) for axis in distinct)])
    facts = []
    for axis in axes:
        places = 6 if axis.weights[1:].any() else int(axis.weights.any())
        by_setting = axis.weights.reshape(6, -1, 4)
        of_form, of_setting = (np.ptp(by_setting, axis=along).any() for along in (2, 1))
        mask = sum(monomer_code(3 * int(of_form) + 252 * int(of_setting), at) for at in range(6))
        facts.append([places, axis.position_weight, firsts[distinct.index(axis)], mask])
    weights, rows = np.array([axis.weights for axis in axes]), np.concatenate([one.rows for one in distinct])
    return tuple(Lookup(weights, rows, np.array(facts, np.int64)))


@register_jitable(forceinline=True)
def ring_row(lookup: Any, table: int, code: int, position: int) -> int:
    """As RingAxis.rows_of."""
    weights, rows, facts = lookup
    table = np.uint64(table)  # type: ignore[assignment]  # unsigned indices spare the test for negative ones
    key = facts[table, FIRST_ROW] + facts[table, POSITION_WEIGHT] * position
    if facts[table, PLACES] == 1:
        key += weights[table, 0, np.uint64(type_at(code, position))]
    elif facts[table, PLACES]:
        for at in range(6):
            place = at - position + 6 * (at < position)
            key += weights[table, np.uint64(place), np.uint64(type_at(code, at))]
    return np.int64(rows[np.uint64(key)])  # type: ignore[return-value]
