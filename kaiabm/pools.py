"""KaiA and KaiB: pools that all hexamers share. Amounts are per hexamer."""

import warnings

from .chemistry.variables import KAIA, KAIB
from .state.state import State
from .support.originals import remembered


class _Pool:
    __slots__ = ("_state",)
    _index: int

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def total(self) -> float:
        """The whole amount, free or not."""
        return self._state.total(self._index)

    @property
    def free(self) -> float:
        """The amount that no hexamer holds."""
        state = self._state
        if state.tick_rates and not state.evaluation and state.first_time("a stage read a pool"):
            warnings.warn(
                f"a stage reads the free {type(self).__name__}. A stage runs once per tick, so if it also "
                "takes from that pool, results can depend strongly on dt. Check with half the dt, or write "
                "the binding as a @reaction, which is exact",
                stacklevel=2,
            )
        return state.free(self._index)

    @property
    def held(self) -> float:
        """The amount in complexes."""
        return self.total - self.free

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.free:.3g} of {self.total:.3g} per hexamer free>"


@remembered
class KaiA(_Pool):
    """KaiA dimers. Complexes sequester them at once, for as long as any are free.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> KaiModel(kaia=1.2).kaia.free
    1.2
    """

    __slots__ = ()
    _index = KAIA


@remembered
class KaiB(_Pool):
    """KaiB tetramers. A hexamer takes one when it binds.

    Examples
    --------
    >>> from kaiabm import KaiModel
    >>> KaiModel(kaib=0).kaib.available
    False
    """

    __slots__ = ()
    _index = KAIB

    @property
    def available(self) -> bool:
        """Whether a whole tetramer is left to bind."""
        return self._state.spare_molecules(KAIB) > 0

    @property
    def meeting_rate(self) -> float:
        """How often, per hour, KaiB meets a free hexamer."""
        return self._state.kinetics.meeting_rate
