"""Warnings for a `dt` so long that the order of the stages within a tick shows in the results."""

import warnings

from ..chemistry.kinetics import longest_safe_dt
from ..chemistry.parameters import DEFAULTS
from ..state.arrays import COMPLEXES, RELEASES, SAME_TICK_RELEASES
from ..state.state import State

_SAFE_SHARE = 0.02  # of complexes, at the default release_rate; there the period is off by about 1 %
_BEYOND_CHANCE = 20
_TOO_FEW_TO_SHOW = 0.01  # of the hexamers


def warn_if_coarse(state: State, fastest: float | None = None) -> None:
    """From the parameters, and the `fastest` rate of a mechanism's own laws."""
    if state.only_reactions:
        return
    safe = longest_safe_dt(state.kinetics, fastest)
    if state.params.dt > safe and state.first_time("coarse dt"):
        _warn(state, "these rates and amounts", safe)


def warn_if_run_was_coarse(state: State) -> None:
    """From the run so far: a complex that forms and falls apart within one tick never sequesters KaiA."""
    if state.fastest_called:
        warn_if_coarse(state, state.fastest_called)
    if (missed := state.tally[SAME_TICK_RELEASES]) <= _BEYOND_CHANCE:
        return
    formed = state.tally[RELEASES] + state.tally[COMPLEXES]
    release_rate = state.params.release_rate
    safe_share = _SAFE_SHARE * max(1, release_rate / DEFAULTS.release_rate)  # a brief complex matters less
    allowed = safe_share * formed + _BEYOND_CHANCE + _TOO_FEW_TO_SHOW * state.size
    if missed > allowed and state.first_time("missed complexes"):
        safe = min(_SAFE_SHARE / max(release_rate, 1e-9), state.params.dt / 2)
        _warn(state, "rules that can bind and release the same ring", safe)


def _warn(state: State, cause: str, safe: float) -> None:
    warnings.warn(
        f"dt = {state.params.dt:g} h is coarse for {cause}, so results will depend on it; "
        f"keep it below {safe:.2g}",
        stacklevel=5,
    )
