"""The recent past of a run on the live page: its curves, its changes of conditions, and its rhythm."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..analysis.rhythm import rhythm
from . import page

KEPT_HOURS = 240
MEASURING = "measuring…"
_SAMPLE_GAP, _MEASURE_EVERY = 0.5, 12  # hours
_KEPT_ROWS = round(KEPT_HOURS / _SAMPLE_GAP) + 1
_MOST_MARKS = 40


class Course:
    def __init__(self) -> None:
        self.rhythm = MEASURING
        self.rows: deque[dict[str, float]] = deque(maxlen=_KEPT_ROWS)
        self._changed_at = self._measured_at = 0.0
        self._denials = 0  # measurements in a row that found no rhythm
        self._marks: deque[dict[str, Any]] = deque(maxlen=_MOST_MARKS)

    def add(self, row: dict[str, float]) -> bool:
        """Keep a sample unless the last one is too close to it, and say whether it was kept."""
        if self.rows and row["hours"] - self.rows[-1]["hours"] < _SAMPLE_GAP - 1e-6:
            return False
        self.rows.append(row)
        if row["hours"] - self._measured_at >= _MEASURE_EVERY:
            self._measured_at = row["hours"]
            self.rhythm = self._measure()
        return True

    def conditions_change(self, hours: float) -> None:
        self.rhythm, self._changed_at, self._measured_at = MEASURING, hours, hours
        self._denials = 0

    def since_change(self) -> list[tuple[float, float]]:
        """The hours and phosphorylated shares since conditions last changed."""
        return [
            (row["hours"], row["phosphorylated"]) for row in self.rows if row["hours"] >= self._changed_at
        ]

    def _measure(self) -> str:
        samples = self.since_change()
        found = rhythm(pd.DataFrame(samples, columns=["hours", "phosphorylated"]))
        self._denials = 0 if found.sustained or found.undecided else self._denials + 1
        if found.sustained:
            return f"period {found.period:.1f} h"
        if self._denials > 1:  # among so many measurements, a single one may err by chance
            return f"no rhythm ({found.verdict})"
        return "no clear rhythm" if found.undecided and len(samples) == _KEPT_ROWS else MEASURING

    def mark_change(self, hours: float, values: Mapping[str, Any], *, same_drag: bool) -> None:
        """All steps of one drag share a mark, and so do the changes made at one moment."""
        last = self._marks[-1] if self._marks else {}
        if "values" in last and (
            last["at"] == hours or (same_drag and values.keys() <= last["values"].keys())
        ):
            last.update(until=hours, values={**last["values"], **values})
        else:
            self._marks.append({"at": hours, "until": hours, "values": values})

    def mark_pulse(self, at: float, until: float) -> dict[str, Any]:
        self._marks.append({"at": at, "until": until, "label": "pulse of ADP"})
        return self._marks[-1]

    def marks(self) -> list[dict[str, Any]]:
        """As static/charts.js draws them."""
        return [
            {
                "at": mark["at"],
                "until": mark["until"],
                "label": mark.get("label") or page.listed(mark["values"]),
            }
            for mark in self._marks
        ]
