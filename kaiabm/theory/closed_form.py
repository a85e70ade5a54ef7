"""The partial reactions (no KaiB), whose rates are constant and whose solution is exact."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import expm

from ..chemistry import parameters
from ..chemistry.events import check_events
from ..chemistry.initial import form_shares
from ..chemistry.kinetics import Kinetics, kinetics, site_rate_table
from ..chemistry.parameters import WITHOUT_KAIB, Parameters
from ..errors import KaiError
from . import ode


def partial_reaction(
    hours: float, *, events: Sequence[Mapping[str, Any]] | None = None, **values: Any
) -> pd.DataFrame:
    """Solve exactly for KaiC without KaiB: with KaiA, or alone (`kaia=0`).

    With independent sites this is the paper's Eqs. 1 and 2 and its supplement's Eqs. 10 to 16. It is
    evaluated as a matrix exponential, which also holds for eight rates and for any starting fractions.

    Parameters
    ----------
    hours : float
        How long to solve for.
    events : list of dict, optional
        Changes of parameters at given hours, as for `KaiModel`.
    **values
        Parameters, as for `KaiModel`. `kaib` defaults to 0, and any other value is refused.

    Returns
    -------
    pandas.DataFrame
        The columns of `KaiModel.timeseries`, with a row every `sample_every` hours.

    Examples
    --------
    >>> from kaiabm import partial_reaction
    >>> series = partial_reaction(10, kaia=0, initial={"S": 1})
    >>> print(series["S"].iloc[-1].round(3))
    0.368
    """
    params = parameters.make(values, WITHOUT_KAIB)
    times = ode.sample_times(hours, params)
    state, pieces = form_shares(params), []
    for now, start, within, end in ode.spans(times, params, check_events(events, params)):
        check_partial(now)
        k = kinetics(now)
        states = relax(k, state, np.append(within, end) - start)
        state = states[-1]
        pieces.append(ode.paper_columns(now, states[:-1].T, np.zeros(len(within))))
    return ode.table(times, pieces)


def check_partial(params: Parameters) -> None:
    if params.kaib:
        raise KaiError(
            f"the closed forms hold only without KaiB, not at kaib = {params.kaib:g}; use the mean field"
        )


def relax(k: Kinetics, start: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """The form fractions, in LETTERS order, after each elapsed time with all KaiA free."""
    generator = np.zeros((4, 4))
    for (form, site), rate in np.ndenumerate(site_rate_table(k, k.kaia)):
        generator[form, form ^ (site + 1)] += rate
        generator[form, form] -= rate
    return start @ expm(elapsed[:, None, None] * generator)
