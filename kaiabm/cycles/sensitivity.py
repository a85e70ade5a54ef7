"""How the period and the amplitude of an orbit depend on each parameter.

Each is a difference between orbits that are solved anew. That stays accurate where a pool runs out, and the
equations have a kink.
"""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..chemistry import parameters
from ..errors import KaiError
from ..support.progress import progress_bar
from ..theory.equations import Equations, equations_for
from .arguments import continuous_name, continuous_names, value_of, with_value
from .attractors import Orbit, refine_orbit, settle
from .result import listed

_STEPS = (5e-3, 5e-4, 5e-5)  # in the parameter's logarithm; a smaller one is needed near a bifurcation


def sensitivities(orbit: Orbit, cls: type[Hexamer], names: Any) -> pd.DataFrame:
    params = orbit.equations.params
    if names is None:
        chosen = continuous_names(params)
    else:
        several = isinstance(names, Iterable) and not isinstance(names, str)
        chosen = [continuous_name(name, params) for name in (names if several else [names])]
    rows, failed = {}, {}
    for name in progress_bar(chosen, unit="parameter"):
        value = np.array(value_of(name, params))
        try:
            rows[name] = _logarithmic_derivatives(orbit, cls, name, value)
        except KaiError as error:
            rows[name], failed[name] = np.full(2, math.nan), str(error)
    for reason in dict.fromkeys(failed.values()):
        which = listed(name for name in failed if failed[name] == reason)
        warnings.warn(f"the sensitivity to {which} is NaN: {reason}", stacklevel=3)
    table = pd.DataFrame.from_dict(rows, "index", columns=["period", "amplitude"]).rename_axis("parameter")
    return table if names is not None else table[~(table.abs() < 1e-4).all(axis=1)]


def _logarithmic_derivatives(orbit: Orbit, cls: type[Hexamer], name: str, value: np.ndarray) -> np.ndarray:
    params = orbit.equations.params
    low, high = parameters.bounds(params, name)
    for step in _STEPS:
        allowed = [x for x in (-step, step) if low <= value.max() * math.exp(x) <= high]
        if not allowed:
            raise KaiError("its limits leave no room to vary it")
        logs = allowed if len(allowed) == 2 else [allowed[0], 2 * allowed[0]]
        varied = [with_value(name, (value * math.exp(x)).tolist(), params) for x in logs]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r".* has no effect")  # the zero in the table says so
            usual, *others = equations_for(cls, [params, *varied], "sensitivities")
        # A change can make more states reachable, as when an ATP fraction of 1 is lowered.
        base = orbit if usual.size == orbit.equations.size else settle(usual)
        if not isinstance(base, Orbit):
            break
        if all(np.array_equal(usual.rhs(y), other.rhs(y)) for other in others for y in base.states[::40]):
            return np.zeros(2)
        if (slopes := _secant_slopes(base, others, logs)) is None:
            continue
        first, second = slopes
        derivatives = (first * logs[1] - second * logs[0]) / (logs[1] - logs[0])
        if (np.abs(first - second) <= 0.02 + 0.1 * np.abs(derivatives)).all():
            return derivatives
    raise KaiError("the cycle does not change smoothly there, as at a threshold or at the end of the rhythm")


def _secant_slopes(orbit: Orbit, varied: list[Equations], logs: list[float]) -> list[np.ndarray] | None:
    """Of the logarithms of period and amplitude; None if some of the equations have no orbit nearby."""
    start, slopes = np.append(orbit.states[0], orbit.period), []
    trend = 0 * start  # the first orbit predicts the second
    for equations, x in zip(varied, logs, strict=True):
        guess = start + x * trend
        if (moved := refine_orbit(equations, guess[:-1], guess[-1], orbit.at(0, 1))) is None:
            return None
        trend = (np.append(moved.states[0], moved.period) - start) / x
        ratios = moved.period / orbit.period, (moved.peak - moved.trough) / (orbit.peak - orbit.trough)
        slopes.append(np.log(ratios) / x)
    return slopes
