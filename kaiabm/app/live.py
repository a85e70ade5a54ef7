"""The model behind the page, and its pictures."""

import threading
from typing import Any, ClassVar

from matplotlib.figure import Figure

from .. import plots
from ..agents import Hexamer
from ..analysis.rhythm import rhythm
from ..model import KaiModel
from ..plots.histories import draw_rings
from ..plots.style import new_figure

RINGS_SHOWN = 60
HISTORY_HOURS = 72
SERIES_HOURS = 240


class LiveModel(KaiModel):
    """Mesa makes a model from the sliders alone, so the rule and `--set` wait on the class."""

    rule: ClassVar[type[Hexamer]] = Hexamer
    settings: ClassVar[dict[str, Any]] = {}

    def __init__(self, **kwargs: Any) -> None:
        kwargs.pop("scenario", None)  # Mesa 3.5 passes its own
        values = self.settings | kwargs
        shown = min(RINGS_SHOWN, int(values.get("hexamers", RINGS_SHOWN)))
        super().__init__(hexamer_class=self.rule, track=range(1, shown + 1), **values)
        self.shown = shown
        self.lock = threading.RLock()  # one thread steps while another draws

    def step(self) -> None:
        with self.lock:
            super().step()

    def status(self) -> str:
        with self.lock:
            found = rhythm(self.timeseries())
        waiting = found.verdict == "too short"
        return f"{self.hours:g} h, seed {self.seed}: {'too early to measure a rhythm' if waiting else found}"

    def series_figure(self) -> Figure:
        with self.lock:
            series = self.timeseries()
        return plots.overview(series[series["hours"] >= self.hours - SERIES_HOURS])

    def rings_figure(self, chosen: int) -> Figure:
        figure = new_figure(7, 4.6)
        with self.lock:
            draw_rings(figure.subplots(), self, self.shown, chosen)
        return figure

    def history_figure(self, chosen: int) -> Figure:
        with self.lock:
            return plots.hexamer_life(self, chosen, start=max(0.0, self.hours - HISTORY_HOURS))
