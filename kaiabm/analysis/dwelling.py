"""Binding and release over all tracked hexamers."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ..chemistry.rings import RINGS
from ..errors import KaiError
from ..model import KaiModel
from ..state.arrays import BIND, FREE, RELEASE
from .rhythm import rhythm


def dwell_times(model: KaiModel) -> pd.DataFrame:
    """A row for each stay, bound or free, of each tracked hexamer.

    `start_ring` and `end_ring` of a bound stay are the rings at binding and at release. A stay cut off by
    the start or the end of the run has `complete` False, and should be left out of averages.
    """
    state = model._state
    if not state.start:
        raise KaiError('no hexamer is tracked; make the model with track="all" or a list of ids')
    tracked = np.flatnonzero(state.arrays.tracked)
    kinds = state.records[:, 1] & 7
    changes = state.records[(kinds == BIND) | (kinds == RELEASE)]
    first_forms = state.start["forms"][state.start["slots"].reshape(-1, 6)[tracked]] & 3
    names = np.array(RINGS)
    stays = pd.DataFrame(
        {
            "hexamer": np.concatenate([tracked, changes[:, 1] // 48]) + 1,
            "bound": np.concatenate([state.start["bound"][tracked] != FREE, changes[:, 1] & 7 == BIND]),
            "start": state.hours_at(np.concatenate([np.zeros(len(tracked)), changes[:, 0]])),
            "start_ring": names[np.concatenate([first_forms @ 4 ** np.arange(6), changes[:, 2]])],
        }
    ).sort_values("hexamer", kind="stable", ignore_index=True)
    first, last = (stays["hexamer"] != stays["hexamer"].shift(shift) for shift in (1, -1))
    stays["end"] = stays["start"].shift(-1).mask(last, model.hours)
    stays["end_ring"] = (
        stays["start_ring"].shift(-1).mask(last, names[state.ring_codes()[stays["hexamer"] - 1]])
    )
    stays["hours"] = (stays["end"] - stays["start"]).round(9)
    stays["complete"] = ~(first | last)
    return stays[["hexamer", "bound", "start", "end", "hours", "start_ring", "end_ring", "complete"]]


def binding_per_cycle(model: KaiModel) -> pd.DataFrame:
    """For each whole cycle, trough to trough, the share of tracked hexamers that bound at least once."""
    stays, found = dwell_times(model), rhythm(model.timeseries())
    if not found.sustained:
        raise KaiError(f"there are no cycles to count in: {found}")
    bindings = stays[stays["bound"] & stays["hexamer"].duplicated()]
    rows = []
    for cycle, (start, end) in enumerate(pairwise(found.trough_times), 1):
        within = bindings["hexamer"][(bindings["start"] > start) & (bindings["start"] <= end)]
        rows.append((cycle, start, end, len(within), within.nunique() / stays["hexamer"].nunique()))
    return pd.DataFrame(rows, columns=["cycle", "start", "end", "bindings", "share"])
