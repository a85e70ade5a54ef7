"""Statistics over the histories of all tracked hexamers: dwell times, binding per cycle, and net flow."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry.rings import RING_FORMS, RINGS, SERINE, THREONINE
from ..errors import KaiError
from ..model import KaiModel
from ..state.arrays import MONOMER_CHANGE
from ..state.event_log import looked_up, tracked_hexamers
from ..state.replay import event_names, replay
from ..state.state import State
from ..support import checks
from .rhythm import rhythm

_OTHER_COLUMNS = ("hexamer", "start", "end", "start_ring", "end_ring", "complete")
_SITE_COUNTS = np.stack([(RING_FORMS & site > 0).sum(axis=1) for site in (SERINE, THREONINE)])


def dwell_times(model: KaiModel, by: str = "bound") -> pd.DataFrame:
    """List how long each tracked hexamer stayed bound and free, or at each value of a variable.

    Parameters
    ----------
    model : KaiModel
        A model that was made with `track=`, and has run.
    by : str, default "bound"
        What a stay is a stay in: "bound", or the name of one of the mechanism's variables. For a variable
        of monomers, the stays are those of monomers, and the model needs `track="all"`.

    Returns
    -------
    pandas.DataFrame
        A row for each stay, with these columns:

        - `hexamer`: the id, counted from 1. For a variable of monomers it is `monomer`.
        - `bound`, or the variable's name: the value during the stay.
        - `start`, `end`, `hours`: when the stay began and ended, and its length, in hours. A stay that
          began and ended within one tick has the length 0.
        - `start_ring`, `end_ring`: the ring just after the events that began and ended the stay, such as
          binding and release. A variable of monomers has neither.
        - `complete`: False if the start or the end of the run cut the stay short. Leave those out of
          averages.

    Examples
    --------
    >>> from kaiabm import KaiModel, dwell_times
    >>> from kaiabm.mechanisms import SlowSwitch
    >>> model = KaiModel(hexamer_class=SlowSwitch, hexamers=100, rng=1, track="all")
    >>> model.run(hours=72)
    >>> stays = dwell_times(model, by="shape").query("complete")
    >>> stays.groupby("shape")["hours"].mean().round().to_dict()
    {'closed': 14.0, 'open': 16.0}
    """
    state = model._state
    tracked = tracked_hexamers(state)
    checks.choice("value of by", by, ["bound", *state.variables, *state.monomer_variables])
    if by in _OTHER_COLUMNS:
        raise KaiError(f"the table of dwell times needs the column name {by}; rename that Variable")
    if by in state.monomer_variables:
        return _monomer_stays(state, by)
    found = replay(state, tracked, ~np.isin(event_names(state), ["phosphorylate", "dephosphorylate", "swap"]))
    rows, variable = found.rows, state.variables.get(by)
    values = looked_up(variable.values, variable.of(rows["setting"])) if variable else rows["bound"]
    changes = {"hexamer": found.ids, by: values, "start": state.hours_at(rows["tick"])}
    stays, last = _stays(state, changes | {"start_ring": looked_up(RINGS, rows["ring"])})
    final_rings = looked_up(RINGS, state.ring_codes()[stays["hexamer"] - 1])
    stays["end_ring"] = stays["start_ring"].shift(-1).mask(last, final_rings)
    return stays[["hexamer", by, "start", "end", "hours", "start_ring", "end_ring", "complete"]]


def _monomer_stays(state: State, by: str) -> pd.DataFrame:
    if not state.arrays.tracked.all():
        raise KaiError(
            f"{by} is a variable of monomers, which can visit any hexamer. Make the model again with the "
            'same seed (model.seed) and track="all"'
        )
    variable, first = state.monomer_variables[by], state.start["monomer_settings"]
    log = state.records[state.records[:, 1] & 7 == MONOMER_CHANGE]
    monomers = np.concatenate([np.arange(len(first)), log[:, 3] >> 3])
    order = np.argsort(monomers, kind="stable")
    changes = {
        "monomer": monomers[order] + 1,
        by: looked_up(variable.values, variable.of(np.concatenate([first, log[:, 2]])[order])),
        "start": state.hours_at(np.concatenate([np.zeros(len(first)), log[:, 0]])[order]),
    }
    return _stays(state, changes)[0]


def _stays(state: State, changes: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.Series]:
    """Merge rows of (id, value, start), sorted by id, into stays. Also says which is each id's last."""
    table = pd.DataFrame(changes)
    who, value = table.columns[:2]
    differs = table[[who, value]].ne(table[[who, value]].shift()).any(axis=1)
    stays = table[differs].reset_index(drop=True)
    first, last = (stays[who] != stays[who].shift(shift) for shift in (1, -1))
    stays["end"] = stays["start"].shift(-1).mask(last, state.hours_at(state.ticks))
    stays["hours"] = (stays["end"] - stays["start"]).round(9)
    stays["complete"] = ~(first | last)
    return stays, last


def binding_per_cycle(model: KaiModel) -> pd.DataFrame:
    """Count, in each whole cycle of the rhythm, the tracked hexamers that bound KaiB.

    Parameters
    ----------
    model : KaiModel
        A model that was made with `track=`, and has run long enough to show a sustained rhythm.

    Returns
    -------
    pandas.DataFrame
        A row for each cycle, from one trough of phosphorylation to the next: its number `cycle`, its `start`
        and `end` in hours, the number of `bindings`, and the `share` of tracked hexamers that bound at
        least once.

    Examples
    --------
    >>> from kaiabm import KaiModel, binding_per_cycle
    >>> model = KaiModel(rng=1, track=range(1, 201))
    >>> model.run(hours=240)
    >>> print(binding_per_cycle(model)["share"].mean().round(1))
    0.6
    """
    stays, found = dwell_times(model), rhythm(model.timeseries())
    if not found.sustained:
        raise KaiError(f"there are no cycles to count in: {found}")
    bindings = stays[stays["bound"] & stays["hexamer"].duplicated()]
    rows = []
    for cycle, (start, end) in enumerate(pairwise(found.trough_times), 1):
        within = bindings["hexamer"][(bindings["start"] > start) & (bindings["start"] <= end)]
        rows.append((cycle, start, end, len(within), within.nunique() / stays["hexamer"].nunique()))
    return pd.DataFrame(rows, columns=["cycle", "start", "end", "bindings", "share"])


def occupancy_and_flow(model: KaiModel, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Where tracked hexamers are, and where they go, by their counts of serine and threonine phosphates.

    Returns the share of time at [serines, threonines], and the net flow there as [axis, serines, threonines],
    in phosphates per hexamer per hour. Each event's step counts half where it starts and half where it ends.
    """
    state = model._state
    found = replay(state, tracked_hexamers(state))
    hours, counts = state.hours_at(found.rows["tick"]), _SITE_COUNTS.astype(np.int8)[:, found.rows["ring"]]
    cells, last = 7 * counts[0] + counts[1], np.cumsum(found.counts) - 1
    lengths = np.diff(hours.clip(start, end), append=end)
    lengths[last] = end - hours[last].clip(start, end)
    counted = (hours[1:] > start) & (hours[1:] <= end)  # which leaves out each next hexamer's row for hour 0
    flow = [
        sum(np.bincount(ends[counted], steps[counted], 49) / 2 for ends in (cells[:-1], cells[1:]))
        for steps in np.diff(counts)
    ]
    total = len(found.hexamers) * (end - start)
    return np.bincount(cells, lengths, 49).reshape(7, 7) / total, np.array(flow).reshape(2, 7, 7) / total
