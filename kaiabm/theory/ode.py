"""What the deterministic models share: going from event to event, and the result table."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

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

    As in KaiModel, a sample at an event's time is taken just before it, except at hour 0. Between two
    events at one hour there is a stretch of no length, since what the first does to complexes stays done.
    """
    start, taken = 0.0, 0
    due = itertools.takewhile(lambda event: event[0] < times[-1] or event[0] == 0, timeline(events))
    for at, changes in itertools.chain(due, [(times[-1], None)]):
        if at > 0 or changes is None:
            until = int(np.searchsorted(times, at, side="right"))
            yield params, start, times[taken:until], at
            start, taken = at, until
        params = updated(params, changes or {})


class Piece(NamedTuple):
    """Samples under one set of conditions."""

    kinetics: Kinetics
    forms: np.ndarray  # [sample, form in LETTERS order]
    bound: np.ndarray
    kaia_held: np.ndarray | None = None


def table(times: np.ndarray, pieces: Sequence[Any]) -> pd.DataFrame:
    if isinstance(pieces[0], Piece):
        return _table(times, pieces)
    return pd.DataFrame(
        {"hours": times} | {name: np.concatenate([one[name] for one in pieces]) for name in pieces[0]}
    )


def _table(times: np.ndarray, pieces: Sequence[Piece]) -> pd.DataFrame:
    rows = []
    for k, forms, bound, kaia_held in pieces:
        helds = [None] * len(bound) if kaia_held is None else np.maximum(kaia_held, 0).tolist()
        samples = zip(np.clip(forms, 0, 1).tolist(), np.clip(bound, 0, 1).tolist(), helds, strict=True)
        rows += [observe(k, shares, complexes, complexes, held) for shares, complexes, held in samples]
    return pd.DataFrame(np.column_stack([times, np.reshape(rows, (-1, len(COLUMNS) - 1))]), columns=COLUMNS)
