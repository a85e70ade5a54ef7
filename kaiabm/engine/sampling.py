"""One row of the time series, from the state."""

from collections.abc import Container

import numpy as np

from ..chemistry.readouts import readouts_for
from ..chemistry.variables import HEXAMER, KAIB, MONOMER
from ..state.arrays import COMPLEXES, HELD
from ..state.state import State
from .kernels import count_forms
from .scheduler import Counts

_ORIGINS = ("hexamers_a", "hexamers_b", "monomers_a", "monomers_b")


class Sampler:
    def __init__(self, state: State, left_out: Container[str] = ()) -> None:
        """`left_out` may name some of the variables' columns."""
        self._state = state
        self._readouts = readouts = readouts_for(tuple(state.all_variables.values()), state.reactions)
        kept = [column not in left_out for column in readouts.variable_columns]
        self._weights = {per: weights[:, kept] for per, weights in readouts.weights.items()}
        origins = [] if state.first_source is None else [f"phosphorylated_{part}" for part in _ORIGINS]
        self.columns = (*(column for column in readouts.columns if column not in left_out), *origins)

    def row(self, counts: Counts | None = None) -> tuple[float, ...]:
        """The values of `columns` after hours."""
        state = self._state
        t, s, d, *held = counts or count_forms(state.arrays.forms)
        size, tally = state.size, state.tally
        monomers = 6 * size
        forms = (monomers - t - s - d) / monomers, t / monomers, s / monomers, d / monomers
        kaia_held = held[0] if held and "kaia_held" in state.laws else state.mean_held()
        others = [molecules / size for molecules in tally[HELD + KAIB :]]
        row = self._readouts.of_population(state.params, forms, tally[COMPLEXES] / size, [kaia_held, *others])
        if state.all_variables:
            means = self._sum(state.arrays.settings, HEXAMER) / size
            if state.monomer_variables:
                means += self._sum(state.arrays.monomer_settings, MONOMER) / monomers
            row += tuple(means.tolist())
        if state.reactions:
            row += tuple((state.arrays.reacted / size).tolist())
        return row if state.first_source is None else row + self._by_origin(6 * state.first_source)

    def _sum(self, settings: np.ndarray, per: str) -> np.ndarray:
        return np.bincount(settings, minlength=len(self._weights[per])) @ self._weights[per]

    def _by_origin(self, cut: int) -> tuple[float, ...]:
        by_monomer = self._state.arrays.forms & 3 > 0
        by_slot = by_monomer[self._state.arrays.slots]
        parts = by_slot[:cut], by_slot[cut:], by_monomer[:cut], by_monomer[cut:]
        return tuple(int(np.count_nonzero(part)) / len(part) for part in parts)
