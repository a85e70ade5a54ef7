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
        figure = plots.overview(series[series["hours"] >= self.hours - SERIES_HOURS])
        for axes in figure.axes:
            axes.set_ylabel(axes.get_ylabel().replace(" ", "\n", 1))
        return _fixed(figure, (8, 4.6), left=0.11, right=0.8, bottom=0.11, top=0.98)

    def rings_figure(self, chosen: int) -> Figure:
        figure = new_figure(5.4, 4)
        with self.lock:
            draw_rings(figure.subplots(), self, self.shown, chosen)
        return _fixed(figure, (5.4, 4), left=0.01, right=0.99, bottom=0.1, top=1)

    def history_figure(self, chosen: int) -> Figure:
        with self.lock:
            figure = plots.hexamer_life(self, chosen, start=max(0.0, self.hours - HISTORY_HOURS))
        return _fixed(figure, (11, 4), left=0.08, right=0.85, bottom=0.12, top=0.92)


def _fixed(figure: Figure, size: tuple[float, float], **margins: float) -> Figure:
    """Set margins keep the pictures from jumping between frames, and halve the time to draw them."""
    figure.set_layout_engine("none")
    figure.set_size_inches(size)
    for axes in figure.axes:
        spec: Any = axes.get_subplotspec()
        spec.get_gridspec().update(**margins)
        axes.set_position(spec.get_position(figure))
    return figure
