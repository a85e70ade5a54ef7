"""What the deterministic models share: going from event to event, and the result table."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..chemistry.events import Event, timeline
from ..chemistry.kinetics import COLUMNS, Kinetics, observe
from ..chemistry.parameters import Parameters, sample_count, updated


def sample_times(hours: float, params: Parameters) -> np.ndarray:
    return np.round(np.arange(sample_count(hours, params) + 1) * params.sample_every, 9)


def spans(
    times: np.ndarray, params: Parameters, events: Sequence[Event]
) -> Iterator[tuple[Parameters, float, np.ndarray, float]]:
    """Stretches of constant conditions: the parameters, the start, the sample times within, and the end.

    As in KaiModel, a sample at an event's time is taken just before it, except at hour 0.
    """
    start, taken = 0.0, 0
    due = itertools.takewhile(lambda event: event[0] < times[-1] or event[0] == 0, timeline(events))
    for at, changes in itertools.chain(due, [(times[-1], None)]):
        if at > start or changes is None:
            until = int(np.searchsorted(times, at, side="right"))
            yield params, start, times[taken:until], at
            start, taken = at, until
        params = updated(params, changes or {})


def table(times: np.ndarray, pieces: Sequence[tuple[Kinetics, np.ndarray, np.ndarray]]) -> pd.DataFrame:
    """The time series from each span's kinetics, form fractions (in LETTERS order) and bound fractions."""
    rows = [
        observe(k, *shares, held, held)  # type: ignore[call-arg]
        for k, forms, bound in pieces
        for shares, held in zip(np.clip(forms, 0, 1).tolist(), np.clip(bound, 0, 1).tolist(), strict=True)
    ]
    return pd.DataFrame(np.column_stack([times, rows]), columns=COLUMNS)
