"""How far a pulse shifts the clock, measured against copies of the tube that do not get the pulse."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.rhythm import rhythm
from ..model import KaiModel
from ..usercode.loading import explain
from .course import KEPT_HOURS, MEASURING

COPIES = 5  # a finite population drifts by chance, and their spread shows how far
_SHOWN_HOURS = (
    96  # after the pulse. The copies run on for this long, and further if the shift is not yet known
)
_MEASURE_EVERY = 6  # hours
# Shares of the copies' amplitude. Chance moves a weakened rhythm further, and one too weak has no phase.
_WEAKENED, _TOO_WEAK = 0.5, 0.25


class PulseResponse:
    """`before` has the hours and phosphorylated shares from the last change of conditions to the pulse."""

    def __init__(self, at: float, until: float, before: Sequence[tuple[float, float]]) -> None:
        self.at, self._until, self._before = at, until, before
        self.rows: list[list[float]] = []  # hours, and the phosphorylated share of the tube and of each copy
        self._copies: list[KaiModel] = []
        self._result, self._measured_at = MEASURING, until

    def branch(self, model: KaiModel, changes: Mapping[str, Any]) -> None:
        """Copy the model, with the changes that are due. The first copy keeps the model's random stream."""
        try:
            self._copies = [copy.deepcopy(model) for _ in range(COPIES)]
            for number, unpulsed in enumerate(self._copies):
                if number:
                    unpulsed.rng = np.random.default_rng([model.seed, model.steps, number])
                unpulsed.update(**changes)
        except Exception as error:  # a user's hexamers may hold anything
            self.stop(f"the tube cannot be copied ({explain(error)})")

    def step(self) -> None:
        try:
            for unpulsed in self._copies:
                unpulsed.step()
                unpulsed.datacollector.forget()
        except Exception as error:
            self.stop(f"an unpulsed copy failed ({explain(error)})")

    def stop(self, why: str) -> None:
        """End the comparison. A shift that was already measured stands."""
        self._copies = []
        if self._result == MEASURING:
            self._result = f"no shift measured, since {why}"

    def add(self, hours: float, level: float) -> None:
        if not self._copies:
            return
        levels = [round(one.datacollector.model_vars["phosphorylated"][-1], 4) for one in self._copies]
        self.rows.append([hours, level, *levels])
        if self._result == MEASURING and hours - self._measured_at >= _MEASURE_EVERY:
            self._measured_at = hours
            self._result = self._measure()
        if hours - self._until >= (KEPT_HOURS if self._result == MEASURING else _SHOWN_HOURS):
            self.stop("the unpulsed tube has no clear rhythm")

    def _measure(self) -> str:
        """Over the second cycle after the pulse: the first has transients, and later ones more drift."""
        rows = np.array(self.rows)
        found = rhythm(pd.DataFrame([*self._before, *rows[:, [0, 2]]], columns=["hours", "phosphorylated"]))
        if not found.sustained:
            early = found.undecided or rows[-1, 0] - self._until < _SHOWN_HOURS  # a start may look damped
            return MEASURING if early else "no shift measured, since the unpulsed tube has no rhythm"
        cycles = (rows[:, 0] - self._until) / found.period
        if cycles[-1] < 2:
            return MEASURING
        first, second = (_waves(rows[np.ceil(cycles) == number], found.period) for number in (1, 2))
        if _strength(second) < _TOO_WEAK:
            return "no shift measured, since it left too weak a rhythm"
        leads = np.angle(second / second[1:].mean()) * found.period / (2 * np.pi)
        shift = f"{'advance' if leads[0] > 0 else 'delay'} of {abs(leads[0]):.1f} h"
        if _strength(first) < _WEAKENED:
            return f"{shift} (much of it may be chance, since the pulse nearly stopped the rhythm)"
        return f"{shift} (± {leads[1:].std(ddof=1) * np.sqrt(1 + 1 / COPIES):.1f} h by chance)"

    def __str__(self) -> str:
        recent = [level for hours, level in self._before if hours >= self.at - 1.25]
        rise = recent[-1] - recent[0] if recent else 0
        trend = "" if abs(rise) < 0.015 else ", on the rise" if rise > 0 else ", on the fall"
        return f"Pulse at {self.at:.1f} h{trend}: {self._result}"


def _waves(cycle: np.ndarray, period: float) -> np.ndarray:
    """The complex amplitudes of cosines fitted to one cycle of rows: the tube's, and then each copy's."""
    angles = 2 * np.pi * cycle[:, 0] / period
    basis = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(angles))])
    real, imaginary, _ = np.linalg.lstsq(basis, cycle[:, 1:], rcond=None)[0]
    return real + 1j * imaginary


def _strength(waves: np.ndarray) -> float:
    return float(abs(waves[0]) / np.abs(waves[1:]).mean())
