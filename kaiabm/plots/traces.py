"""Measured traces, each with its fit."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..analysis.trace import Trace
from . import style

PER_PAGE = 96
_MOST_POINTS = 1500  # in a panel; more would only slow the drawing
_MARGINS = 0.1, 0.75, 0.4  # inches at the right, below and above
_GAPS = 0.48, 0.46  # inches between panels, for their numbers and their titles
_LOOKS: dict[str, dict[str, Any]] = {
    "readings": {"color": style.COLOURS["guide"], "linestyle": "", "marker": "o", "markeredgewidth": 0},
    "fit": {"color": style.CATEGORIES[0], "linewidth": 1.2},
    "baseline": {"color": style.CATEGORIES[1], "linewidth": 1, "linestyle": "--"},
    "left out of the fit": {"color": style.CATEGORIES[2], "linestyle": "", "marker": "x", "clip_on": False},
}


def plot_traces(traces: Sequence[Trace], title: str) -> Figure:
    """A panel for each, on a scale of its own. A layout engine would be slow with so many."""
    places = _places([str(trace.name) for trace in traces])
    down, across = (1 + max(place) for place in zip(*places, strict=True))
    wide, high = (1.35, 0.85) if across > 6 else (2.1, 1.2) if across > 2 else (6.0 / across, 2.2)
    (right, below, above), (beside, over) = _MARGINS, _GAPS
    width, height = across * (wide + beside) + 2 * right, down * (high + over) + below + above
    figure = style.new_figure(width, height)
    figure.set_layout_engine("none")
    figure.suptitle(style.shortened(title, 70), y=1 - 0.1 / height, fontsize=11)
    known = np.concatenate([trace.hours for trace in traces])
    limits: tuple[float, float] = (known.min(), known.max()) if len(known) and np.ptp(known) else (0, 1)
    for trace, (row, column) in zip(traces, places, strict=True):
        left, bottom = right + beside + column * (wide + beside), below + (down - 1 - row) * (high + over)
        axes = figure.add_axes((left / width, bottom / height, wide / width, high / height), xlim=limits)
        _draw(axes, trace, letters=int(16 * wide))
        lowest = (row + 1, column) not in places
        axes.set_xticks(_days(*limits, most=int(3.5 * wide)))
        axes.tick_params(labelsize=7, length=2, pad=1.5, labelbottom=lowest)
        if row == down - 1:
            axes.set_xlabel(style.TIME, fontsize=8, labelpad=2)
    keys = [Line2D([], [], label=label, markersize=4, **look) for label, look in _LOOKS.items()]
    figure.legend(handles=keys, loc="lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _places(names: list[str]) -> list[tuple[int, int]]:
    """Row and column: as on the plate if most of its 96 wells are there, and otherwise in order."""
    wells = [re.fullmatch(r"([A-H])(0?[1-9]|1[0-2])", name) for name in names]
    places = [(ord(well[1]) - ord("A"), int(well[2]) - 1) for well in wells if well]
    if len(set(places)) == len(names) > PER_PAGE / 2:
        return places
    across = 12 if len(names) > 64 else 8 if len(names) > 36 else math.ceil(math.sqrt(len(names)))
    return [divmod(number, across) for number in range(len(names))]


def _days(first: float, last: float, most: int) -> np.ndarray:
    """Ticks at whole days, or at even parts of one."""
    rough = (last - first) / most
    step = 24 * math.ceil(rough / 24) if rough > 12 else next(h for h in (1, 2, 3, 6, 12) if h >= rough)
    return np.arange(math.ceil(first / step) * step, last + 1e-9, step)


def _draw(axes: Axes, trace: Trace, letters: int) -> None:
    hours, values, every = trace.hours, trace.values, 1 + len(trace.hours) // _MOST_POINTS
    kept = trace.used if trace.rhythmic else np.ones(len(hours), dtype=bool)
    size = 3 if len(hours) < 100 else 2
    axes.plot(hours[kept][::every], values[kept][::every], markersize=size, **_LOOKS["readings"])
    found = f"no rhythm: {trace.why}"
    if trace.rhythmic:
        found = f"{trace.period:.1f} h ({trace.period_low:.1f} to {trace.period_high:.1f})"
        drawn, baseline, fit = trace.curve
        axes.plot(drawn, baseline, **_LOOKS["baseline"])
        axes.plot(drawn, fit, **_LOOKS["fit"])
        axes.set_ylim(limits := axes.get_ylim())  # an outlier is drawn at the edge, and flattens nothing
        strays = hours[~kept][::every], np.clip(values[~kept][::every], *limits)
        axes.plot(*strays, markersize=3, markeredgewidth=0.7, **_LOOKS["left out of the fit"])
    colour = style.CATEGORIES[0] if trace.rhythmic else style.COLOURS["ink"]
    name = style.shortened(str(trace.name), letters)
    above: dict[str, Any] = {
        "xy": (0, 1),
        "xycoords": "axes fraction",
        "textcoords": "offset points",
        "va": "bottom",
    }
    axes.annotate(name, xytext=(0, 12), fontsize=8, fontweight="bold", **above)
    axes.annotate(found, xytext=(0, 2), fontsize=7.5, color=colour, **above)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.yaxis.set_major_formatter(lambda value, _: _brief(value))
    axes.spines[["top", "right"]].set_visible(False)


def _brief(value: float) -> str:
    for size, letter in ((1e6, "M"), (1e3, "k")):
        if abs(value) >= 10 * size or (size == 1e6 and abs(value) >= size):
            return f"{value / size:.5g}{letter}"
    return f"{value:.5g}"
