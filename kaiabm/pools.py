"""KaiA and KaiB: pools that all hexamers share. Amounts are per hexamer."""

from .chemistry.kinetics import tetramers
from .state.arrays import KAIB_HELD
from .state.state import State
from .support.originals import remembered


class _Pool:
    __slots__ = ("_state",)
    total: float
    free: float

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def held(self) -> float:
        """The amount in complexes."""
        return self.total - self.free

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.free:.3g} of {self.total:.3g} per hexamer free>"


@remembered
class KaiA(_Pool):
    """KaiA dimers. Complexes sequester them at once, for as long as any are free."""

    __slots__ = ()

    @property
    def total(self) -> float:  # type: ignore[override]
        return self._state.params.kaia

    @property
    def free(self) -> float:  # type: ignore[override]
        return self._state.free_kaia()


@remembered
class KaiB(_Pool):
    """KaiB tetramers. A hexamer takes one when it binds."""

    __slots__ = ()

    @property
    def total(self) -> float:  # type: ignore[override]
        return self._state.params.kaib

    @property
    def free(self) -> float:  # type: ignore[override]
        state = self._state
        return max(0.0, self.total - state.tally[KAIB_HELD] / state.size)

    @property
    def available(self) -> bool:
        """Whether a whole tetramer is left to bind."""
        state = self._state
        return state.tally[KAIB_HELD] < tetramers(state.kinetics, state.size)

    @property
    def meeting_rate(self) -> float:
        """How often, per hour, KaiB meets a free hexamer."""
        return self._state.kinetics.meeting_rate
