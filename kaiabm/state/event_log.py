"""The event log as tables: the history of one hexamer, of all tracked hexamers, or of one monomer."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry.rings import LETTERS, RINGS, SERINE, THREONINE
from ..chemistry.variables import VariableCoding
from ..errors import KaiError
from ..support import checks
from .arrays import MONOMER_CHANGE, REACTION, SITE, SWAP
from .replay import EVENTS, Replay, event_names, replay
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
    listed = _listed(state, events)
    found = replay(state, np.array([index]), listed)
    _warn_of_missed(state, listed, found.causes)
    return pd.DataFrame(_columns(state, found), copy=False)


def all_histories(state: State, events: Events = None) -> pd.DataFrame:
    """The histories of all tracked hexamers, one after the other, with the id in a first column `hexamer`."""
    if "hexamer" in state.variables:
        raise KaiError("the table of all histories needs the column name hexamer; rename that Variable")
    listed = _listed(state, events)
    found = replay(state, tracked_hexamers(state), listed)
    _warn_of_missed(state, listed, found.causes)
    return pd.DataFrame({"hexamer": found.ids, **_columns(state, found)}, copy=False)


def tracked_hexamers(state: State) -> np.ndarray:
    """Their indices. There must be some."""
    if not state.start:
        raise KaiError(
            'no hexamer is tracked. Make the model again with the same seed (model.seed) and track="all" or '
            "a list of ids: tracking does not change the run"
        )
    return np.flatnonzero(state.arrays.tracked)


def _listed(state: State, events: Events) -> np.ndarray:
    """For each of `event_names`, whether the user asked for it."""
    names = event_names(state)
    if events is None:
        return np.ones(len(names), bool)
    given = [events] if isinstance(events, str) or not isinstance(events, Iterable) else events
    return np.isin(names, [checks.choice("event", name, names) for name in given])


def _warn_of_missed(state: State, listed: np.ndarray, causes: np.ndarray) -> None:
    """If a filter names a built-in event, but not a reaction that did the same."""
    missed, names = causes & ~listed[:, None] & listed[: len(EVENTS)], np.array(event_names(state))
    if missed.any():
        kinds, reactions = names[: len(EVENTS)][missed.any(axis=0)], names[missed.any(axis=1)]
        warnings.warn(
            f"{' and '.join(kinds)} also happened within reactions, whose rows have the reaction's name. "
            f"To list those too, add the events {','.join(reactions)}",
            stacklevel=4,
        )


def _columns(state: State, found: Replay) -> dict[str, Any]:
    rows = found.rows
    ids = {name: pd.arrays.IntegerArray(id := rows[name].astype(np.int64), id == 0) for name in _IDS}
    return {
        "hours": state.hours_at(rows["tick"]),
        "event": looked_up(event_names(state), rows["event"]),
        "ring": looked_up(RINGS, rows["ring"]),
        "bound": rows["bound"].copy(),
        **{name: looked_up(v.values, v.of(rows["setting"])) for name, v in state.variables.items()},
        **{name: _by_position(v, found.monomer_settings) for name, v in state.monomer_variables.items()},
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
    names, listed = event_names(state), _listed(state, events)
    causes = np.zeros((len(names), len(EVENTS)), bool)
    slot, form = int(np.argmax(state.start["slots"] == index)), int(state.start["forms"][index])
    setting = int(state.start["monomer_settings"][index]) if state.monomer_variables else 0

    def now() -> dict[str, Any]:
        own = {name: v.value_in(setting) for name, v in state.monomer_variables.items()}
        return {"phosphoform": LETTERS[form & 3], "hexamer": slot // 6 + 1, "position": slot % 6, **own}

    rows = {-1: {"hours": 0, "event": "start", **now()}}  # by the log record with which each event begins
    for record, beginning in _records_of_monomer(state.records, index):
        tick, tagged_slot, first, second, third = state.records[record].tolist()
        kind, row = tagged_slot & 7, rows.setdefault(beginning, {"hours": state.hours_at(tick)})
        if kind == SITE:
            form, row["event"] = second, "phosphorylate" if second & third else "dephosphorylate"
            row["site"] = np.nan if "site" in row else _SITES[third]
        elif kind == SWAP:
            slot, other = (tagged_slot >> 3, third) if second >> 3 == index else (first, second)
            row |= {"event": "swap", "swapped_with": (other >> 3) + 1}
        elif kind == MONOMER_CHANGE:
            setting, row["event"] = first, "change"
        if state.records[beginning, 1] & 7 == REACTION:
            reaction = len(EVENTS) + state.records[beginning, 2]
            if kind != REACTION:
                causes[reaction, EVENTS.index(row["event"])] = True
            row["event"] = names[reaction]
        row |= now()
    _warn_of_missed(state, listed, causes)
    columns = [*MONOMER_COLUMNS[:3], *state.monomer_variables, *MONOMER_COLUMNS[3:]]
    table = pd.DataFrame(list(rows.values()), columns=columns)
    table = table.astype({"hours": float} | dict.fromkeys(MONOMER_COLUMNS[-3:], "Int64"))
    return table[table["event"].isin(np.array(names)[listed])].reset_index(drop=True)


def _records_of_monomer(log: np.ndarray, monomer: int) -> Iterator[tuple[int, int]]:
    """Each record that concerns a monomer, and the first record of its event: its reaction, or itself."""
    kinds = log[:, 1] & 7
    changes = (kinds <= SWAP) | ((kinds == MONOMER_CHANGE) & (log[:, 2] != log[:, 4]))
    mine = (changes & (log[:, 3] >> 3 == monomer)) | ((kinds == SWAP) & (log[:, 4] >> 3 == monomer))
    reactions = np.flatnonzero(kinds == REACTION)
    mine[reactions] = log[reactions, 3] == monomer
    for record in np.flatnonzero(mine).tolist():
        earlier = reactions[: np.searchsorted(reactions, record)]
        is_consequence = len(earlier) and record <= earlier[-1] + log[earlier[-1], 4]
        yield record, int(earlier[-1]) if is_consequence else record
