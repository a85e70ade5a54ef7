"""The paper's two-state model (Eqs. 3 to 5), in which S monomers sequester KaiA directly."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import odeint

from ..chemistry import parameters
from ..chemistry.events import check_events
from ..chemistry.kinetics import Kinetics, free_kaia, kinetics, site_rate
from ..chemistry.parameters import TWO_STATE_DEFAULTS, Parameters
from ..chemistry.rates import site_rates
from ..errors import KaiError
from . import ode

_MEANINGLESS = (
    "kaib",
    "bind_on",
    "bind_at",
    "release_on",
    "release_at",
    "bind_rate",
    "release_rate",
    "exchange_rate",
)


def two_state(
    hours: float, *, events: Sequence[Mapping[str, Any]] | None = None, **values: Any
) -> pd.DataFrame:
    """Solve the paper's two-state model, which follows only the share of each site that is phosphorylated.

    Parameters
    ----------
    hours : float
        How long to solve for.
    events : list of dict, optional
        Changes of parameters at given hours, as for `KaiModel`.
    **values
        Parameters, as for `KaiModel`, but for those of KaiB, binding and exchange, which are refused. The
        model's own defaults are ``rates="byrne2014-listed"``, ``kaia_half_saturation=0.1`` and
        ``kaia_per_complex=4.2``. Of `initial` it keeps only each site's occupancy.

    Returns
    -------
    pandas.DataFrame
        The columns of `KaiModel.timeseries`, with a row every `sample_every` hours. The model has no
        complexes, so their columns are NaN.

    Examples
    --------
    >>> from kaiabm import rhythm, two_state
    >>> round(rhythm(two_state(600), after=300).period, 1)
    23.8
    """
    params = parameters.make(values, TWO_STATE_DEFAULTS)
    times = ode.sample_times(hours, params)
    start = params.initial
    state, pieces = np.array([start["T"] + start["D"], start["S"] + start["D"]]), []
    if abs(start["D"] - state.prod()) > 0.005:
        warnings.warn(
            f"the two-state model keeps only each site's occupancy, so D starts at {state.prod():.3g}, "
            f"not {start['D']:.3g}; use the mean field to start from these four fractions",
            stacklevel=2,
        )
    for now, begin, within, end in ode.spans(times, params, check_events(events, params)):
        check_two_state(now)
        k = kinetics(now)
        states = odeint(_rhs, state, [begin, *within, end], (k,), rtol=1e-8, atol=1e-10, mxstep=10**7)[1:]
        state, (t, s) = states[-1], states[:-1].T
        forms = np.array([(1 - t) * (1 - s), t * (1 - s), s * (1 - t), s * t])
        pieces.append(ode.paper_columns(now, forms, s * (1 - t)))
    return ode.table(times, pieces).assign(
        **dict.fromkeys(("kaic_free", "kaibc", "kaiabc", "kaib_free"), np.nan)
    )


def check_two_state(params: Parameters) -> None:
    for name in _MEANINGLESS:
        if getattr(params, name) != getattr(TWO_STATE_DEFAULTS, name):
            raise KaiError(
                f"the two-state model has no hexamers or KaiB, so {name} means nothing; use the mean field"
            )
    if site_rates(params.rates) is None:
        raise KaiError(
            "the two-state model needs rates with independent sites; use the mean field for eight rates"
        )


def _rhs(occupancy: np.ndarray, hours: float, k: Kinetics) -> np.ndarray:
    threonine, serine = occupancy
    kaia = free_kaia(k, serine * (1 - threonine))
    return np.array(
        [
            site_rate(k, 0, site, kaia) * (1 - f) - site_rate(k, site + 1, site, kaia) * f
            for site, f in enumerate(occupancy)
        ]
    )
