"""How phosphoforms and rings are numbered.

A form is two bits: threonine is 1 and serine is 2. A ring's code is its six forms, position 0 lowest.
"""

import itertools

import numpy as np
import pandas as pd

from ..support import checks
from .parameters import FORMS

THREONINE, SERINE, LOCKED = 1, 2, 4
LETTERS = "UTSD"
COLUMN_ORDER = [LETTERS.index(form) for form in FORMS]

RINGS = ["".join(reversed(ring)) for ring in itertools.product(LETTERS, repeat=6)]
RING_FORMS = (np.arange(len(RINGS))[:, None] >> (2 * np.arange(6))) & 3

# COMPOSITIONS[c, form] counts monomers; COMPOSITION_OF[code] is c; EXAMPLE_RING[c] is one such code.
COMPOSITIONS, EXAMPLE_RING, COMPOSITION_OF = np.unique(
    (RING_FORMS[:, :, None] == np.arange(4)).sum(axis=1), axis=0, return_index=True, return_inverse=True
)
COMPOSITION_OF = COMPOSITION_OF.ravel()


def grouped(shares: np.ndarray, by: str) -> pd.Series:
    """Shares of the 84 compositions as a labelled series, by composition or by phosphate count."""
    if checks.choice("distribution", by, ("phosphates", "composition")) == "phosphates":
        totals = np.bincount(COMPOSITIONS @ [0, 1, 1, 2], weights=shares, minlength=13)
        return pd.Series(totals, index=pd.RangeIndex(13, name="phosphates"), name="share")
    index = pd.MultiIndex.from_arrays(COMPOSITIONS[:, COLUMN_ORDER].T, names=FORMS)
    return pd.Series(shares, index=index, name="share").sort_index()
