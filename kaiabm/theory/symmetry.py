"""Which rings a mechanism cannot tell apart, and can therefore count as one state.

Without variables on monomers there are 84 compositions, 430 rings up to turning and mirroring, 700 up to
turning, and 4096 in all. `states` are arrays of codes, as in chemistry/codes.py.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..chemistry import codes
from ..compiler.tables import Table

COMPOSITIONS, MIRRORED, TURNED, ORDERED = range(4)  # the levels of detail
_PLACES = np.arange(6)
_TURNS = (_PLACES[:, None] + _PLACES) % 6
_ORDERS = {MIRRORED: np.vstack([_TURNS, -_TURNS % 6]), TURNED: _TURNS, ORDERED: _TURNS[:1]}
_MAX_PAIRS = 2_000_000
_details: WeakKeyDictionary[Table, int] = WeakKeyDictionary()


def _readings(states: np.ndarray, detail: int) -> np.ndarray:
    """[state, order]: the ring read in each equivalent order, as a number with a byte for each monomer."""
    return codes.types_of(states) @ 256.0 ** _ORDERS[detail].T


def canonical(states: np.ndarray, detail: int) -> np.ndarray:
    """The one code that stands for all that are equivalent to each state."""
    if detail == COMPOSITIONS:
        types = np.sort(codes.types_of(states))
    else:
        types = _readings(states, detail).min(axis=1).astype(np.int64)[:, None] >> 8 * _PLACES & 255
    return codes.encode(types, codes.bound_of(states), codes.setting_of(states))


def ring_counts(states: np.ndarray, detail: int) -> np.ndarray:
    """How many rings each canonical state stands for."""
    if detail == COMPOSITIONS:
        types = codes.types_of(states)
        return 720 / np.tril(types[:, :, None] == types[:, None, :]).sum(axis=2).prod(axis=1)
    readings = _readings(states, detail)
    return readings.shape[1] / (readings == readings[:, :1]).sum(axis=1)


def position_counts(states: np.ndarray, detail: int) -> np.ndarray:
    """[state, position]: for how many monomers it stands. In a composition, one stands for its type."""
    if detail != COMPOSITIONS:
        return np.ones((len(states), 6), np.uint8)
    types = codes.types_of(states)
    counts = (types[:, :, None] == types[:, None, :]).sum(axis=2, dtype=np.uint8)
    return counts * (np.diff(types, prepend=-1) > 0)


def detail_for(table: Table) -> int:
    """The least detail that loses nothing of a table."""
    if not table.reads_order:
        return COMPOSITIONS
    if table not in _details:
        # A monomer's table is read from its own place, so turning the ring changes only its position.
        if not _same_when_reordered(table, _TURNS[0 if table.ring_axis.per_monomer else 1]):
            _details[table] = ORDERED
        elif not _same_when_reordered(table, -_PLACES % 6):
            _details[table] = TURNED
        elif all(_same_when_reordered(table, order) for order in ([0, 2, 1, 3, 4, 5], [0, 1, 3, 2, 4, 5])):
            _details[table] = COMPOSITIONS  # these two exchanges, with the above, give every order
        else:
            _details[table] = MIRRORED
    return _details[table]


def _same_when_reordered(table: Table, order: np.ndarray | list[int]) -> bool:
    """Whether each ring, at any position, has the answers that it has at position 0 when reordered."""
    axis, keys = table.ring_axis, len(table.ring_axis.rows)
    pairs = np.unique(_PLACES * axis.position_weight) * keys  # each is two keys in one number
    for place, other in enumerate(order):
        terms = np.unique(axis.weights[place] * keys + axis.weights[other])
        if len(pairs) * len(terms) > _MAX_PAIRS:
            return False
        pairs = np.unique(pairs[:, None] + terms)
    one, another = axis.rows[pairs // keys], axis.rows[pairs % keys]
    if table.outcomes and not np.array_equal(table.outcome_ids[one], table.outcome_ids[another]):
        return False
    return np.allclose(table.values[one], table.values[another], rtol=1e-11, atol=1e-14)
