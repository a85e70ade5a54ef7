"""The parameters in force at each hour of a run, as the explorer shows them."""

from itertools import groupby, islice, takewhile
from typing import Any

from ..chemistry.events import timeline
from ..chemistry.parameters import Parameters
from ..model import KaiModel
from . import page

_MOST_SPANS = 10_000
_MOST_MARKS = 200


def conditions(model: KaiModel, start: float, end: float) -> tuple[dict[str, Any], list[str]]:
    """The page's data on the conditions from `start` to `end`, and notes on what it lacks.

    `parameters` are the first that the model knows of, at the hour `knownFrom`. Each of `spans` has its hours
    `at` and `until`, and the parameters that have `changed` from those. `marks` are what the charts draw.
    """
    updates = {model._state.hours_at(tick): params for tick, params in model._state.conditions}
    hours, notes = list(updates), []
    usual = _as_text(updates[hours[0]])

    def changed(hour: float) -> dict[str, str]:
        return {name: text for name, text in _as_text(updates[hour]).items() if text != usual[name]}

    # A span that begins before the page, or ends after it, keeps its own hours.
    changes = ((next(same), values) for values, same in groupby(hours, changed))
    spans: list[dict[str, Any]] = []
    for at, values in changes:
        if spans:
            spans[-1]["until"] = at
        if at > end:
            break
        if at <= start:
            spans.clear()
        elif len(spans) == _MOST_SPANS:
            notes.append(f"The conditions change too often to be shown after {at:g} h.")
            break
        spans.append({"at": at, "until": model.hours, "changed": values})

    before = takewhile(lambda due: due[0] < min(end, hours[0]), timeline(model._agenda.events))
    marks = [page.mark(*due) for due in islice((due for due in before if due[0] >= start), _MOST_MARKS + 1)]
    marks += [page.mark(s["at"], s["changed"]) | {"until": s["until"]} for s in spans if s["changed"]]
    if start < hours[0]:
        notes.append(
            f"The model was loaded or copied at {hours[0]:g} h, and does not know its earlier conditions. "
            "Earlier timed events are marked by lines."
        )
    if len(marks) > _MOST_MARKS:
        notes.append(f"Only the first {_MOST_MARKS} changes of conditions are marked.")
    return {"parameters": usual, "knownFrom": hours[0], "spans": spans, "marks": marks[:_MOST_MARKS]}, notes


def _as_text(params: Parameters) -> dict[str, str]:
    return {name: page.as_text(value) for name, value in params.as_dict().items()}
