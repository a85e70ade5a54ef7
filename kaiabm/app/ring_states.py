"""The states of the rings that the live page draws, as the numbers that static/rings.js reads."""

import numpy as np

from ..state.arrays import FREE
from ..state.state import State


class RingStates:
    """Remembers what a page has been sent of the first `count` hexamers, so that it gets only changes."""

    def __init__(self, state: State, count: int) -> None:
        self._state, self._sent = state, np.full((count, 2), -1)

    def changes(self, shown: int) -> list[int]:
        """For each changed ring in turn: its index, its state, and its monomers' settings in base 256."""
        state, a = self._state, self._state.arrays
        monomers, now = a.slots[: 6 * shown].reshape(-1, 6), np.zeros((shown, 2), int)
        now[:, 0] = (a.forms[monomers] & 3) @ 4 ** np.arange(6) | (a.bound[:shown] != FREE) << 12
        if state.variables:
            now[:, 0] |= a.settings[:shown].astype(int) << 13
        if state.monomer_variables:
            now[:, 1] = a.monomer_settings[monomers] @ 256 ** np.arange(6)
        changed = np.flatnonzero((now != self._sent[:shown]).any(axis=1))
        self._sent[:shown] = now
        return np.column_stack([changed, now[changed]]).ravel().tolist()
