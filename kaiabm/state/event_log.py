"""The event log as tables: the history of one hexamer, of all tracked hexamers, or of one monomer."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry.declarations import VariableCoding
from ..chemistry.rings import LETTERS, RINGS, SERINE, THREONINE
from ..errors import KaiError
from ..support import checks
from .arrays import SITE, SWAP
from .replay import EVENTS, MONOMER_CHANGE, REACTION, Replay, event_names, replay
from .state import State

Events = str | Iterable[str] | None

_IDS = ("monomer", "monomer_out", "partner")
EVENT_DETAILS = ("site", "position", *_IDS)
HISTORY_COLUMNS = ("hours", "event", "ring", "bound", *EVENT_DETAILS)
MONOMER_COLUMNS = ("hours", "event", "phosphoform", "site", "hexamer", "position", "swapped_with")
_SITES = {THREONINE: "threonine", SERINE: "serine"}


def hexamer_history(state: State, index: int, events: Events = None) -> pd.DataFrame:
    """A row for the start and for each event of one tracked hexamer, or only for the `events` named."""
    if not state.start or not state.arrays.tracked[index]:
        raise KaiError(
            f"hexamer {index + 1} is not tracked. Make the model again with the same seed (model.seed) and "
            f'track=[{index + 1}] or track="all": tracking does not change the run'
        )
    return pd.DataFrame(_columns(state, _filtered(state, np.array([index]), events)), copy=False)


def all_histories(state: State, events: Events = None) -> pd.DataFrame:
    """The histories of all tracked hexamers, one after the other, with the id in a first column `hexamer`."""
    if "hexamer" in (*state.variables, *getattr(state, "monomer_variables", {})):
        raise KaiError("the table of all histories needs the column name hexamer; rename that Variable")
    found = _filtered(state, tracked_hexamers(state), events)
    return pd.DataFrame({"hexamer": found.ids, **_columns(state, found)}, copy=False)


def tracked_hexamers(state: State) -> np.ndarray:
    """Their indices. There must be some."""
    if not state.start:
        raise KaiError(
            'no hexamer is tracked. Make the model again with the same seed (model.seed) and track="all" or '
            "a list of ids: tracking does not change the run"
        )
    return np.flatnonzero(state.arrays.tracked)


def listed_events(state: State, events: Events) -> np.ndarray:
    """For each of `event_names`, whether the user asked for it."""
    names = event_names(state)
    if events is None:
        return np.ones(len(names), bool)
    given = [events] if isinstance(events, str) or not isinstance(events, Iterable) else events
    return np.isin(names, [checks.choice("event", name, names) for name in given])


def _filtered(state: State, hexamers: np.ndarray, events: Events) -> Replay:
    """The rows asked for, with a warning if the filter misses reactions that do what it names."""
    listed, names = listed_events(state, events), np.array(event_names(state))
    found = replay(state, hexamers, listed)
    missed = found.causes & ~listed[:, None] & listed[: len(EVENTS)]
    if missed.any() and not listed[len(EVENTS) :].any():
        kinds, reactions = names[: len(EVENTS)][missed.any(axis=0)], names[missed.any(axis=1)]
        warnings.warn(
            f"{' and '.join(kinds)} also happened within reactions, whose rows have the reaction's name. "
            f"To list those too, add the events {','.join(reactions)}",
            stacklevel=4,
        )
    return found


def _columns(state: State, found: Replay) -> dict[str, Any]:
    rows = found.rows
    ids = {name: pd.arrays.IntegerArray(id := rows[name].astype(np.int64), id == 0) for name in _IDS}
    return {
        "hours": state.hours_at(rows["tick"]),
        "event": looked_up(event_names(state), rows["event"]),
        "ring": looked_up(RINGS, rows["ring"]),
        "bound": rows["bound"].copy(),
        **{name: looked_up(v.values, v.of(rows["setting"])) for name, v in state.variables.items()},
        **{
            name: _by_position(v, found.monomer_settings)
            for name, v in getattr(state, "monomer_variables", {}).items()
        },
        "site": looked_up([_SITES.get(bits, np.nan) for bits in range(4)], rows["sites"]),
        "position": pd.arrays.IntegerArray(rows["position"].astype(np.int64), ids["monomer"].isna()),
        **ids,
    }


def looked_up(values: Sequence[Any], places: np.ndarray) -> pd.Series:
    """The column `values[places]`, of the type that pandas gives to such values."""
    options = pd.Series(values)
    return pd.Series(options.array.take(places), dtype=options.dtype, copy=False)


def _by_position(variable: VariableCoding, settings: np.ndarray) -> pd.Series:
    """For each row, a tuple of the six monomers' values."""
    shape = [len(variable.values)] * 6
    places, distinct = pd.factorize(np.ravel_multi_index(variable.of(settings).T, shape))
    combinations = np.transpose(np.unravel_index(distinct, shape)).tolist()
    return looked_up([tuple(variable.values[at] for at in six) for six in combinations], places)


def monomer_history(state: State, index: int, events: Events = None) -> pd.DataFrame:
    """A row for the start and for each event of one monomer, or only for the `events` named."""
    if not state.start or not state.arrays.tracked.all():
        raise KaiError(
            f"monomer {index + 1} can visit any hexamer. To follow it, make the model again with the same "
            'seed (model.seed) and track="all"'
        )
    names, listed = event_names(state), listed_events(state, events)
    variables: Mapping[str, VariableCoding] = getattr(state, "monomer_variables", {})
    log = state.records
    kinds = log[:, 1] & 7
    reactions = np.flatnonzero(kinds == REACTION)
    mine = ((kinds <= SWAP) | (kinds == MONOMER_CHANGE)) & (log[:, 3] >> 3 == index)
    mine |= (kinds == SWAP) & (log[:, 4] >> 3 == index)
    mine[reactions] = log[reactions, 3] == index

    slot, form = int(np.argmax(state.start["slots"] == index)), int(state.start["forms"][index])
    setting = int(state.start["monomer_settings"][index]) if variables else 0

    def now() -> dict[str, Any]:
        own = {name: v.values[v.of(setting)] for name, v in variables.items()}
        return {"phosphoform": LETTERS[form & 3], "hexamer": slot // 6 + 1, "position": slot % 6, **own}

    rows = {-1: {"hours": 0, "event": "start", **now()}}  # by the log record at which each event begins
    for record in np.flatnonzero(mine).tolist():
        tick, tagged_slot, first, second, third = log[record].tolist()
        kind, row = tagged_slot & 7, dict[str, Any](hours=state.hours_at(tick))
        if kind == SITE:
            form = second
            row |= {"event": "phosphorylate" if form & third else "dephosphorylate", "site": _SITES[third]}
        elif kind == SWAP:
            slot, other = (tagged_slot >> 3, third) if second >> 3 == index else (first, second)
            row |= {"event": "swap", "swapped_with": (other >> 3) + 1}
        elif kind == MONOMER_CHANGE:
            if first == third:  # it only repeats what the monomer brought to another hexamer
                continue
            setting, row["event"] = first, "change"
        latest = reactions[: np.searchsorted(reactions, record, "right")][-1:]
        if len(latest) and record <= latest[0] + log[latest[0], 4]:  # a reaction, or one of its consequences
            record, row["event"] = int(latest[0]), names[len(EVENTS) + log[latest[0], 2]]
            if "site" in row and "site" in rows.get(record, {}):
                row["site"] = None  # both changed
        rows[record] = rows.get(record, {}) | row | now()
    columns = [*MONOMER_COLUMNS[:3], *variables, *MONOMER_COLUMNS[3:]]
    table = pd.DataFrame(list(rows.values()), columns=columns)
    table = table.astype({"hours": float} | dict.fromkeys(MONOMER_COLUMNS[-3:], "Int64"))
    return table[table["event"].isin(np.array(names)[listed])].reset_index(drop=True)
