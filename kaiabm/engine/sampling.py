"""One row of the time series, from the state."""

import numpy as np

from ..chemistry.declarations import memberships, share_columns
from ..chemistry.kinetics import COLUMNS, observe
from ..state.arrays import COMPLEXES, KAIB_HELD
from ..state.state import State
from .kernels import count_forms
from .scheduler import Counts

_ORIGINS = ("hexamers_a", "hexamers_b", "monomers_a", "monomers_b")


class Sampler:
    def __init__(self, state: State) -> None:
        self._state = state
        self._memberships = np.array(memberships(state.variables), int)
        origins = [] if state.first_source is None else [f"phosphorylated_{part}" for part in _ORIGINS]
        self.columns = (*COLUMNS, *share_columns(state.variables), *origins)

    def row(self, counts: Counts | None = None) -> tuple[float, ...]:
        """The values of `columns` after hours."""
        state = self._state
        t, s, d, *held = counts or count_forms(state.arrays.forms)
        size, tally = state.size, state.tally
        monomers = 6 * size
        forms = (monomers - t - s - d) / monomers, t / monomers, s / monomers, d / monomers
        kaia_held = held[0] if held and "kaia_held" in state.laws else state.mean_held()
        row = observe(state.kinetics, forms, tally[COMPLEXES] / size, tally[KAIB_HELD] / size, kaia_held)
        if state.variables:
            per_setting = np.bincount(state.arrays.settings, minlength=len(self._memberships))
            row += tuple((per_setting @ self._memberships / size).tolist())
        return row if state.first_source is None else row + self._by_origin(6 * state.first_source)

    def _by_origin(self, cut: int) -> tuple[float, ...]:
        by_monomer = self._state.arrays.forms & 3 > 0
        by_slot = by_monomer[self._state.arrays.slots]
        parts = by_slot[:cut], by_slot[cut:], by_monomer[:cut], by_monomer[cut:]
        return tuple(int(np.count_nonzero(part)) / len(part) for part in parts)
