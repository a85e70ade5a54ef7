"""The reaction behind the live page. It keeps what was done to it, and forgets what it has shown."""

import tempfile
import time
import warnings
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..analysis.rhythm import rhythm
from ..chemistry import parameters
from ..chemistry.parameters import DEFAULTS, Parameters
from ..errors import KaiError
from ..experiments.file import write_experiment
from ..model import KaiModel
from ..state.arrays import FREE
from . import page
from .sliders import sliders

MOST_RINGS = 2000
PULSE_HOURS, PULSE_ATP = 6, 0.4  # as in runs/adp_pulse.toml
_FRAME_HOURS = 0.1
_FRAME_SECONDS = 0.03  # a slow mechanism gets fewer samples in a frame, so that the page still answers
_RHYTHM_HOURS, _RHYTHM_EVERY, _RHYTHM_GAP = 240, 24, 0.5


class Mechanism(NamedTuple):
    """An entry of the page's menu."""

    cls: type[Hexamer]
    rule: str | None  # as an experiment file names it
    settings: Mapping[str, Any]

    def params(self, chosen: Mapping[str, Any]) -> Parameters:
        params = parameters.make({**self.settings, **chosen}, parameters.for_class(self.cls))
        if "sample_every" in self.settings or params.sample_every != DEFAULTS.sample_every:
            return params
        ticks = max(1, round(_FRAME_HOURS / params.dt))  # the rings move on at each sample
        return parameters.make({"sample_every": round(ticks * params.dt, 12)}, params)


class LiveReaction:
    def __init__(self, mechanism: Mechanism, chosen: Mapping[str, Any]) -> None:
        self._mechanism, self._first = mechanism, mechanism.params(chosen)
        self.model = KaiModel(hexamer_class=mechanism.cls, **vars(self._first))
        self._sliders = sliders(mechanism.cls, mechanism.params({}))
        self._samples = 0
        # By the sample after which each is applied. One change at a time, just as a saved file will make it.
        self._changes: dict[int, dict[str, Any]] = {}
        self._pulse_end = -1
        self._rings_sent = np.full(min(MOST_RINGS, self._first.hexamers), -1)
        self._values_sent: dict[str, Any] = {}
        self._recent: deque[tuple[float, float]] = deque(maxlen=int(_RHYTHM_HOURS / _RHYTHM_GAP))
        self._rhythm, self._measured_at = "", 0.0

    def description(self) -> dict[str, Any]:
        return {
            "summary": page.mechanism_summary(self._mechanism.cls),
            "settings": page.listed(self._mechanism.settings),
            "sliders": self._sliders,
            "variables": page.variables(self.model._state),
            "hexamers": self._first.hexamers,
            "rings": len(self._rings_sent),
            "sampleEvery": self._first.sample_every,
            "seed": str(self.model.seed),
        }

    def _hours(self, samples: int) -> float:
        return round(samples * self._first.sample_every, 9)

    def _coming(self) -> Parameters:
        """The parameters of the next step."""
        return parameters.updated(self.model.params, self._changes.get(self._samples, {}))

    def set(self, values: Mapping[str, Any]) -> None:
        """Move sliders. The one for ATP takes over from a pulse."""
        for name in values:
            self._values_sent.pop(name, None)  # if this is refused, the slider must be told to go back
        for name in values.keys() - self._sliders.keys():
            raise KaiError(f"the page has no slider {name!r}")
        checked = parameters.updated(self._coming(), values)
        if "atp_fraction" in values and self._pulse_end > self._samples:
            del self._changes[self._pulse_end]
            self._pulse_end = -1
        for name in values:
            self._changes.setdefault(self._samples, {})[name] = getattr(checked, name)

    def pulse(self) -> None:
        """Lower the share of ATP for some hours, as added ADP does."""
        if self._pulse_end > self._samples:
            raise KaiError("a pulse is under way; give the next when it has ended")
        before = self._coming().atp_fraction
        self.set({"atp_fraction": round(PULSE_ATP * before, 9)})
        samples = max(1, round(PULSE_HOURS / self._first.sample_every))
        self._pulse_end = self._samples + samples
        self._changes[self._pulse_end] = {"atp_fraction": before}
        if abs(self._hours(samples) - PULSE_HOURS) > _FRAME_HOURS:
            warnings.warn(f"the pulse lasts {self._hours(samples):g} h, to end on a sample", stacklevel=1)

    def advance(self, samples: int, shown: int = MOST_RINGS) -> dict[str, Any]:
        """Take up to this many steps, and return what is new to a page that shows this many rings."""
        shown = min(shown, len(self._rings_sent))
        model, marks, before = self.model, [], self._samples
        deadline = time.monotonic() + _FRAME_SECONDS
        for _ in range(samples):
            parameters.sample_count(self._hours(self._samples + 1), self._first)  # a file must repeat it
            if not model.running:
                raise KaiError(f"the mechanism has ended the run, at {model.hours:g} h; press Restart")
            if changes := self._changes.get(self._samples):
                model.update(**changes)
                marks.append(page.mark(model.hours, changes))
                self._recent.clear()
                self._rhythm, self._measured_at = "", model.hours
            model.step()
            self._samples += 1
            if time.monotonic() > deadline:
                break
        curves: dict[str, list[float]] = {name: [] for name in page.CURVES}
        if self._samples > before:
            curves = page.curves(model.datacollector.model_vars, slice(1 if before else 0, None))
            model.datacollector.forget()
            self._measure(curves)
        return {
            "hours": self._hours(self._samples),
            "curves": curves,
            "marks": marks,
            "shown": shown,
            "rings": self._new_rings(shown),
            "values": self._new_values(),
            "pulsing": self._pulse_end > self._samples,
            "rhythm": self._rhythm,
        }

    def _new_rings(self, count: int) -> list[int]:
        """The index and the state of each ring that has changed, in turn. static/rings.js reads a state."""
        state = self.model._state
        a = state.arrays
        forms = a.forms[a.slots[: 6 * count]].reshape(-1, 6) & 3
        rings = forms @ 4 ** np.arange(6) | (a.bound[:count] != FREE) << 12
        if state.variables:
            rings |= a.settings[:count].astype(int) << 13
        changed = np.flatnonzero(rings != self._rings_sent[:count])
        self._rings_sent[:count] = rings
        return np.column_stack([changed, rings[changed]]).ravel().tolist()

    def _new_values(self) -> dict[str, Any]:
        coming, sent = self._coming(), self._values_sent
        self._values_sent = {name: getattr(coming, name) for name in self._sliders}
        return {name: value for name, value in self._values_sent.items() if value != sent.get(name)}

    def _measure(self, curves: Mapping[str, list[float]]) -> None:
        """Once a day, the rhythm since conditions last changed."""
        for hours, level in zip(curves["hours"], curves["phosphorylated"], strict=True):
            if not self._recent or hours - self._recent[-1][0] > _RHYTHM_GAP - 1e-6:
                self._recent.append((hours, level))
        if self.model.hours - self._measured_at >= _RHYTHM_EVERY:
            self._measured_at = self.model.hours
            found = rhythm(pd.DataFrame(self._recent, columns=["hours", "phosphorylated"]))
            if found.sustained:
                self._rhythm = f"period {found.period:.1f} h"
            else:
                self._rhythm = "" if found.verdict == "too short" else f"no rhythm ({found.verdict})"

    def experiment(self) -> str:
        """The text of an experiment file that repeats the run so far."""
        content: dict[str, Any] = {"hours": self._hours(self._samples), "seed": self.model.seed}
        if self._mechanism.rule:
            content["rule"] = self._mechanism.rule
        content["parameters"] = self._first.as_dict()
        if self._changes:
            content["events"] = [
                {"at": self._hours(samples), "set": changes}
                for samples, changes in sorted(self._changes.items())
            ]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "by-hand.toml")
            write_experiment(path, content, "What was done on the live page. kaiabm run repeats it.")
            return path.read_text(encoding="utf-8")
