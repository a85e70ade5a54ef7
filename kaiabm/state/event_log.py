"""The event log read back as the history of one hexamer or one monomer."""

from typing import Any

import numpy as np
import pandas as pd

from ..chemistry.rings import LETTERS, SERINE
from ..errors import KaiError
from .arrays import BIND, CHANGE, FREE, KAIB_LEAVES, RELEASE, SITE, SWAP
from .state import State

_NAMES = {BIND: "bind", RELEASE: "release", KAIB_LEAVES: "kaib_leaves"}
_NUMBERS = ("position", "monomer", "monomer_out", "partner")
HISTORY_COLUMNS = ("hours", "event", "ring", "bound", "site", *_NUMBERS)


def _variables(state: State, setting: int) -> dict[str, Any]:
    return {name: digit.values[digit.of(setting)] for name, digit in state.variables.items()}


def _site_change(tagged: int, site: int) -> dict[str, Any]:
    event = "phosphorylate" if tagged & site else "dephosphorylate"
    return {"event": event, "site": "serine" if site == SERINE else "threonine"}


def _table(state: State, rows: list[dict[str, Any]], columns: list[str], numbers: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["hours", "event", *columns, *numbers])
    table["hours"] = state.hours_at(table["hours"])
    return table.astype(dict.fromkeys(numbers, "Int64"))


def hexamer_history(state: State, hexamer: int) -> pd.DataFrame:
    if not state.start or not state.arrays.tracked[hexamer]:
        raise KaiError(
            f"hexamer {hexamer + 1} is not tracked. Make the model again with the same seed (model.seed) and "
            f'track=[{hexamer + 1}] or track="all": tracking does not change the run'
        )
    log = state.records
    swaps = log[:, 1] & 7 == SWAP
    mine = (log[:, 1] // 48 == hexamer) | (swaps & (log[:, 2] // 6 == hexamer))
    members = state.start["slots"][6 * hexamer : 6 * hexamer + 6]
    ring = [LETTERS[form & 3] for form in state.start["forms"][members]]
    bound = bool(state.start["bound"][hexamer] != FREE)
    own = _variables(state, int(state.start["settings"][hexamer]) if state.variables else 0)
    rows = [{"hours": 0, "event": "start", "ring": "".join(ring), "bound": bound, **own}]
    for tick, tagged_slot, other, came, left in log[mine].tolist():
        slot, kind = divmod(tagged_slot, 8)
        if kind == SITE:
            row = _site_change(came, left)
        elif kind == SWAP:
            if slot // 6 != hexamer:
                slot, other, came, left = other, slot, left, came
            row = {"event": "swap", "monomer_out": (left >> 3) + 1, "partner": other // 6 + 1}
        elif kind == CHANGE:
            row, own = {"event": "change"}, _variables(state, came)
        else:
            row, bound = {"event": _NAMES[kind]}, kind != RELEASE
        if kind in (SITE, SWAP):
            ring[slot % 6] = LETTERS[came & 3]
            row |= {"position": slot % 6, "monomer": (came >> 3) + 1}
        rows.append(row | {"hours": tick, "ring": "".join(ring), "bound": bound, **own})
    return _table(state, rows, ["ring", "bound", *own, "site"], list(_NUMBERS))


def monomer_history(state: State, monomer: int) -> pd.DataFrame:
    if not state.start or not state.arrays.tracked.all():
        raise KaiError(
            f"monomer {monomer + 1} can visit any hexamer. To follow it, make the model again with the same "
            'seed (model.seed) and track="all"'
        )
    log = state.records
    kinds = log[:, 1] & 7
    mine = ((kinds <= SWAP) & (log[:, 3] >> 3 == monomer)) | ((kinds == SWAP) & (log[:, 4] >> 3 == monomer))

    def place(tick: int, slot: int, form: int) -> dict[str, Any]:
        return {
            "hours": tick,
            "phosphoform": LETTERS[form & 3],
            "hexamer": slot // 6 + 1,
            "position": slot % 6,
        }

    first_slot = int(np.argmax(state.start["slots"] == monomer))
    rows = [place(0, first_slot, state.start["forms"][monomer]) | {"event": "start"}]
    for tick, tagged_slot, other, came, left in log[mine].tolist():
        slot, kind = divmod(tagged_slot, 8)
        if kind == SITE:
            rows.append(place(tick, slot, came) | _site_change(came, left))
        else:
            if came >> 3 != monomer:
                slot, came, left = other, left, came
            rows.append(place(tick, slot, came) | {"event": "swap", "swapped_with": (left >> 3) + 1})
    return _table(state, rows, ["phosphoform", "site"], ["hexamer", "position", "swapped_with"])
