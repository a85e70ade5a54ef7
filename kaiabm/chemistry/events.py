"""Timed changes of conditions."""

import heapq
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import KaiError
from ..support import checks
from .parameters import MAX_HOURS, Parameters, updated

EXAMPLE = '{"at": 20, "set": {"kaia": 0}}'


class Event(NamedTuple):
    at: float
    changes: dict[str, Any]
    every: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return {"at": self.at, "set": self.changes} | ({"every": self.every} if self.every else {})


def check_events(events: Any, params: Parameters | None) -> tuple[Event, ...]:
    """Events in time order. Given the starting parameters, each is tried on those it will meet."""
    if events is None:
        return ()
    if isinstance(events, str) or not isinstance(events, Sequence):
        raise KaiError(f"events must be a list such as [{EXAMPLE}], not {checks.shown(events)}")
    checked = tuple(sorted(map(_event, events), key=lambda event: event.at))
    if params is not None:
        conditions(checked, params)
    return checked


def conditions(events: Sequence[Event], params: Parameters) -> list[Parameters]:
    """The parameters at the start and after each event, until every repeating one has come round again."""
    horizon = max((event.at + (event.every or 0) for event in events), default=0)
    met = [params]
    for at, changes in itertools.takewhile(lambda due: due[0] <= horizon, timeline(events)):
        try:
            met.append(updated(met[-1], changes))
        except KaiError as error:
            raise KaiError(f"in the event at {at:g} h: {error}") from None
    return met


def check_ticks(params: Parameters, events: Sequence[Event]) -> int:
    """The ticks in a sampling interval. Samples and events must fall on ticks."""
    for event in events:
        checks.multiple("an event's at", event.at, "dt", params.dt)
        checks.multiple("an event's every", event.every or 0, "dt", params.dt)
    return checks.multiple("sample_every", params.sample_every, "dt", params.dt)


def timeline(events: Sequence[Event]) -> Iterator[tuple[float, dict[str, Any]]]:
    """Every occurrence, in order; endless if an event repeats."""
    return heapq.merge(*map(_occurrences, events), key=lambda due: due[0])


def _occurrences(event: Event) -> Iterator[tuple[float, dict[str, Any]]]:
    for repeat in itertools.count() if event.every else [0]:
        yield round(event.at + repeat * (event.every or 0), 9), event.changes


def _event(entry: Any) -> Event:
    if not isinstance(entry, Mapping):
        raise KaiError(f"an event must be a table such as {EXAMPLE}, not {checks.shown(entry)}")
    for key in entry:
        checks.choice("event key", key, ("at", "set", "every"))
    if "at" not in entry or not isinstance(entry.get("set"), Mapping):
        raise KaiError(f"the event {checks.shown(entry)} needs at and set, as in {EXAMPLE}")
    every = checks.number("an event's every", entry["every"], 0.1, MAX_HOURS) if "every" in entry else None
    return Event(checks.number("an event's at", entry["at"], 0, MAX_HOURS), _plain(entry["set"]), every)


def _plain(value: Any) -> Any:
    """A copy that JSON can hold."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
