"""The running model behind one tab of the live page. It records what is done to it, for saving."""

import time
import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

from ..chemistry import parameters
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..model import KaiModel
from ..plots.style import CATEGORIES
from ..state.arrays import COMPLEXES
from ..usercode.loading import explain
from . import page
from .course import Course
from .idle import IdleParameters
from .menu_entry import FRAME_HOURS, MenuEntry
from .pulses import PulseResponse
from .ring_states import RingStates
from .sliders import sliders

MOST_RINGS = 2000
PULSE_HOURS, PULSE_ATP = 6, 0.4  # as in runs/adp_pulse.toml
_LISTED_PULSES = 3
_FRAME_SECONDS = 0.03  # a slow mechanism gets fewer samples in a frame, so that the page still answers


class LiveTube:
    def __init__(self, entry: MenuEntry, chosen: Mapping[str, Any]) -> None:
        self.entry, self._first = entry, entry.params(chosen)
        self._check(self._first)
        self.model = KaiModel(hexamer_class=entry.cls, **vars(self._first))
        self.failure: BaseException | None = None  # what has stopped the run
        self._sliders = sliders(entry.cls, entry.params({}), self._first)
        self._ring_count = min(MOST_RINGS, self._first.hexamers)
        self._own_pools = [pool for pool in self.model._state.pools if pool not in ("kaia", "kaib")]
        self._curves = *page.CURVES, *(f"{pool}_free" for pool in self._own_pools)
        self._samples = 0
        # By the sample after which each is applied. One change at a time, just as a saved file will make it.
        self._changes: dict[int, dict[str, Any]] = {}
        self._unsaved = False
        self._pulse_end = -1
        self._pulse_mark: dict[str, Any] = {}
        self._pulses: deque[PulseResponse] = deque(maxlen=_LISTED_PULSES)
        self._course = Course()

    def opening(self, shown: int = MOST_RINGS) -> dict[str, Any]:
        """All that a page needs to show this run, whether the run is new or the page has been reloaded."""
        state = self.model._state
        self._rings = RingStates(state, self._ring_count)
        self._values_sent: dict[str, Any] = {}
        self._unpulsed_sent = 0
        return {
            "summary": page.mechanism_summary(self.entry.cls),
            "settings": page.listed(self.entry.settings),
            "sliders": self._sliders,
            "variables": page.variables(state),
            "monomerVariables": page.monomer_variables(state),
            "pools": list(zip(self._own_pools, cycle(CATEGORIES))),
            "rings": self._ring_count,
            "sampleEvery": self._first.sample_every,
            "seed": str(self.model.seed),
            "frame": self.frame(self._course.rows, shown),
        }

    def _hours(self, samples: int) -> float:
        return round(samples * self._first.sample_every, 9)

    def _coming(self) -> Parameters:
        """The parameters of the next step."""
        return parameters.updated(self.model.params, self._changes.get(self._samples, {}))

    def _check(self, params: Parameters) -> None:
        """Try parameters on a model of their own, so that a law that fails on them harms no run."""
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            KaiModel(hexamer_class=self.entry.cls, **vars(params)).paths()
        self.cautions = list(dict.fromkeys(str(warning.message) for warning in caught))
        self._idle = IdleParameters(self.entry.cls, params)

    def set(self, values: Mapping[str, Any], *, same_drag: bool = False) -> None:
        """Move sliders. The one for ATP takes over from a pulse."""
        for name in values.keys() - self._sliders.keys():
            raise KaiError(f"the page has no slider {name!r}")
        for name in values:
            self._values_sent.pop(name, None)  # if this is refused, the slider must be told to go back
        try:
            checked = parameters.updated(self._coming(), values)
            self._check(checked)
        except KaiError as error:
            labels = " and ".join(f"“{self._sliders[name]['label']}”" for name in values)
            raise KaiError(f"{labels} has gone back; try another value. {explain(error)}") from None
        now, changes = self._hours(self._samples), {name: getattr(checked, name) for name in values}
        if "atp_fraction" in values and self._pulse_end > self._samples:
            del self._changes[self._pulse_end]
            self._pulse_end, self._pulse_mark["until"] = -1, now
        self._change(changes, "a slider was moved")
        self._course.mark_change(now, changes, same_drag=same_drag)

    def _change(self, changes: Mapping[str, Any], cause: str) -> None:
        self._changes.setdefault(self._samples, {}).update(changes)
        self._course.conditions_change(self._hours(self._samples))
        self._unsaved = True
        if self._pulses:
            self._pulses[-1].stop(cause)

    def pulse(self) -> None:
        """Lower the share of ATP for some hours, as added ADP does."""
        if self._pulse_end > self._samples or self.failure:
            raise KaiError("A pulse is under way, or the run has stopped, so no pulse was given.")
        before = self._coming().atp_fraction
        self._pulse_end = self._samples + max(1, round(PULSE_HOURS / self._first.sample_every))
        at, until = self._hours(self._samples), self._hours(self._pulse_end)
        response = PulseResponse(at, until, self._course.since_change())
        response.branch(self.model, self._changes.get(self._samples, {}))
        self._change({"atp_fraction": round(PULSE_ATP * before, 9)}, "another pulse followed")
        self._changes[self._pulse_end] = {"atp_fraction": before}
        self._pulses.append(response)
        self._pulse_mark, self._unpulsed_sent = self._course.mark_pulse(at, until), 0
        if abs(until - at - PULSE_HOURS) > FRAME_HOURS:
            warnings.warn(f"the pulse lasts {until - at:g} h, to end on a sample", stacklevel=1)

    def advance(self, samples: int) -> list[dict[str, float]]:
        """Take up to this many steps, and return their samples."""
        rows: list[dict[str, float]] = []
        deadline = time.monotonic() + _FRAME_SECONDS
        for _ in range(samples):
            if self.failure or (rows and time.monotonic() > deadline):
                break
            try:
                rows += self._step()
            except (Exception, SystemExit) as error:  # a user's rule may raise anything
                self.failure = error
        return rows

    def _step(self) -> Iterator[dict[str, float]]:
        model = self.model
        parameters.sample_count(self._hours(self._samples + 1), self._first)  # a file must repeat it
        if not model.running:
            raise KaiError("the mechanism has set model.running to False")
        if changes := self._changes.get(self._samples):
            model.update(**changes)
            self._course.conditions_change(self._hours(self._samples))
        if not self._samples:
            yield self._record()
        model.step()
        self._samples += 1
        if self._pulses:
            self._pulses[-1].step()
        yield self._record()

    def _record(self) -> dict[str, float]:
        collector = self.model.datacollector
        collector.forget()
        row = {name: round(float(collector.model_vars[name][-1]), 4) for name in self._curves}
        if self._course.add(row) and self._pulses:
            self._pulses[-1].add(row["hours"], row["phosphorylated"])
        return row

    def frame(self, rows: Sequence[dict[str, float]], shown: int = MOST_RINGS) -> dict[str, Any]:
        """The run as it stands, for a page that shows so many rings. Of what is bulky, only the new part."""
        shown, hours = min(shown, self._ring_count), self._hours(self._samples)
        idle = self._idle.names(any_bound=bool(self.model._state.tally[COMPLEXES]))
        return {
            "hours": hours,
            "curves": {name: [row[name] for row in rows] for name in self._curves},
            "marks": self._course.marks(),
            "shown": shown,
            "rings": self._rings.changes(shown),
            "values": self._new_values(),
            "idle": sorted(idle & self._sliders.keys()),
            "idleComplete": self._idle.complete,
            "pulsing": self._pulse_end > self._samples,
            "pulses": list(map(str, self._pulses)),
            "unpulsed": self._new_unpulsed(),
            "rhythm": self._course.rhythm,
            "cautions": self.cautions,
            "failure": self.failure and f"The run stopped at {hours:g} h: {explain(self.failure)}",
            "unsaved": self._unsaved,
        }

    def _new_values(self) -> dict[str, Any]:
        coming, sent = self._coming(), self._values_sent
        self._values_sent = {name: getattr(coming, name) for name in self._sliders}
        return {name: value for name, value in self._values_sent.items() if value != sent.get(name)}

    def _new_unpulsed(self) -> dict[str, Any] | None:
        if not self._pulses:
            return None
        latest, sent = self._pulses[-1], self._unpulsed_sent
        self._unpulsed_sent = len(latest.rows)
        return {"at": latest.at, "rows": latest.rows[sent:]}

    def experiment(self) -> str:
        """The text of an experiment file that repeats the run so far."""
        content: dict[str, Any] = {"hours": self._hours(self._samples), "seed": self.model.seed}
        content["parameters"] = self._first.as_dict()
        if self._changes:
            content["events"] = [
                {"at": self._hours(samples), "set": changes}
                for samples, changes in sorted(self._changes.items())
            ]
        text, self._unsaved = self.entry.experiment(content), False
        return text
