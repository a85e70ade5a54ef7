"""Timed changes of conditions."""

import heapq
import itertools
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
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
    """The events, in time order where that changes nothing. Each is tried on the parameters it will meet.

    Of two at one hour, the later in the list is applied last.
    """
    if events is None:
        return ()
    if isinstance(events, str) or not isinstance(events, Sequence):
        raise KaiError(f"events must be a list such as [{EXAMPLE}], not {checks.shown(events)}")
    checked = tuple(map(_event, events))
    if not any(_overrules(event, checked[:place]) for place, event in enumerate(checked) if event.every):
        checked = tuple(sorted(checked, key=lambda event: event.at))
    if params is not None:
        conditions(checked, params)
    return checked


def _overrules(repeating: Event, listed_before: Sequence[Event]) -> bool:
    """Whether it comes round at the hour of one that starts later, and sets something that this sets too."""

    def steps(hours: float | None) -> int:
        return round((hours or 0) * 1e6)

    return any(
        other.at > repeating.at
        and _subjects(other.changes) & _subjects(repeating.changes)
        and steps(other.at - repeating.at) % math.gcd(steps(other.every), steps(repeating.every)) == 0
        for other in listed_before
    )


def _subjects(changes: Mapping[str, Any]) -> set[str]:
    return {str(name).partition(".")[0] for name in changes}


class Agenda:
    """The events of a running model. Those of an hour are applied as the tick that follows it begins."""

    def __init__(self, events: tuple[Event, ...], done: int, dt: float) -> None:
        self.events, self.done, self._dt = events, done, dt
        self._timeline: Iterator[tuple[float, Any]] = itertools.islice(timeline(events), done, None)
        self._changes: dict[str, Any]
        self._applying = False
        self._look_ahead()

    def _look_ahead(self) -> None:
        at, self._changes = next(self._timeline, (None, {}))
        self.next_tick = sys.maxsize if at is None else round(at / self._dt)

    def until_next(self, tick: int, most: int) -> int:
        """The ticks that can pass before an event is due, up to `most`."""
        return min(most, self.next_tick - tick)

    def apply_due(self, tick: int, update: Callable[..., None]) -> None:
        while self.next_tick <= tick:
            self._applying = True
            try:
                update(**self._changes)
            finally:
                self._applying = False
            self.done += 1
            self._look_ahead()

    def make_way(self, tick: int, changes: Mapping[str, Any], update: Callable[..., None]) -> None:
        """Before changes by hand, apply the events of this very hour if they would undo them."""
        if self._applying or self.next_tick > tick:
            return
        self._timeline, ahead = itertools.tee(self._timeline)
        also_due = itertools.takewhile(lambda event: round(event[0] / self._dt) <= tick, ahead)
        due = _subjects(self._changes).union(*(_subjects(others) for _, others in also_due))
        if shared := due & _subjects(changes):
            self.apply_due(tick, update)
            warnings.warn(
                f"update() overrules the event that sets {min(shared)} at this hour, {tick * self._dt:g} h",
                stacklevel=3,
            )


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
    """The ticks in a sampling interval. Samples must fall on ticks, and events move to the nearest."""
    for event in events:
        if any(
            abs(hours / params.dt - round(hours / params.dt)) > 1e-6 for hours in (event.at, event.every or 0)
        ):
            repeats = f" and every {event.every:.10g} h" if event.every else ""
            warnings.warn(
                f"the event at {event.at:.10g} h{repeats} falls between ticks of dt = {params.dt:g} h, so it "
                "happens at the nearest tick; choose a dt that divides its hours to have it exact",
                stacklevel=5,
            )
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
