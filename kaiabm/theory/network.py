"""The reaction network between kinds of ring, for the mean field and for SBML."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..chemistry.parameters import Parameters
from ..chemistry.rings import COMPOSITION_OF, EXAMPLE_RING, LETTERS, RING_FORMS, RINGS


class Network(NamedTuple):
    """Each edge turns one monomer of a `source` kind from `form` into `new_form`, in `ways` ways."""

    kind_of: np.ndarray  # per ring code
    example: np.ndarray  # per kind: one of its ring codes
    shares: np.ndarray  # [kind, form]: the fraction of its monomers
    source: np.ndarray
    target: np.ndarray
    form: np.ndarray
    new_form: np.ndarray
    ways: np.ndarray

    def dealt(self, params: Parameters) -> np.ndarray:
        """The share of each kind when the initial fractions are dealt at random."""
        fractions = np.array([params.initial[form] for form in LETTERS])
        return np.bincount(self.kind_of, weights=(fractions / fractions.sum())[RING_FORMS].prod(axis=1))


@cache
def network(*, ordered: bool) -> Network:
    """The kinds are the 4096 ordered rings, or the 84 compositions."""
    kind_of, example = (np.arange(len(RINGS)),) * 2 if ordered else (COMPOSITION_OF, EXAMPLE_RING)
    source, position, change = np.indices((len(example), 6, 3)).reshape(3, -1)
    form = RING_FORMS[example[source], position]
    target = kind_of[example[source] ^ ((change + 1) << (2 * position))]
    edges, ways = np.unique([source, target, form, form ^ (change + 1)], axis=1, return_counts=True)
    shares = (RING_FORMS[example][:, :, None] == np.arange(4)).mean(axis=1)
    source, target, form, new_form = (row.astype(np.uint16) for row in edges)
    return Network(kind_of, example, shares, source, target, form, new_form, ways.astype(float))
