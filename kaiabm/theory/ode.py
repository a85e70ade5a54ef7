"""What the deterministic models share: going from event to event, and the result table."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..chemistry.events import Event, timeline
from ..chemistry.parameters import Parameters, sample_count, updated
from ..chemistry.readouts import readouts_for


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


def table(times: np.ndarray, pieces: Iterable[Mapping[str, np.ndarray]]) -> pd.DataFrame:
    """A time series from the columns of its successive stretches."""
    first, *rest = pieces
    return pd.DataFrame(
        {"hours": times} | {name: np.concatenate([one[name] for one in (first, *rest)]) for name in first}
    )


def paper_columns(params: Parameters, forms: np.ndarray, complexes: np.ndarray) -> dict[str, np.ndarray]:
    """The columns under the paper's laws, from the shares [form in the order of LETTERS, sample]."""
    readouts, complexes = readouts_for((), ()), np.clip(complexes, 0, 1)
    values = readouts.of_population(params, np.clip(forms, 0, 1), complexes, [None, complexes])
    return dict(zip(readouts.columns[1:], values, strict=True))
