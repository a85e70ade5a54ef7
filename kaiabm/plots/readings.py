"""A data file as it was read."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import style

_MOST_PANELS = 24
_MOST_TRACES = 384
_CONDITIONS = ["kaia_micromolar", "kaib_micromolar", "kaic_micromolar", "atp_fraction", "temperature"]


def plot_reading(table: pd.DataFrame) -> Figure:
    """A panel for each reaction: a mark for each value, and a line through the means."""
    title = table.attrs.get("source", "")
    reactions = list(table.groupby("reaction", sort=False)) if "reaction" in table else [("", table)]
    if len(reactions) > _MOST_PANELS:
        title += f": the first {_MOST_PANELS} of {len(reactions)} reactions"
        reactions = reactions[:_MOST_PANELS]
    numbers = table.attrs.get("numbers", [])
    quantity = "KaiC (%)" if "phosphorylated" in table else ", ".join(numbers)
    across = min(len(reactions), 3 if len(reactions) < 10 else 4)
    down = math.ceil(len(reactions) / across)
    figure = style.new_figure(max(6.4, 3.0 * across), 1.5 + 2.1 * down, title)
    panels = list(figure.subplots(down, across, sharey=True, squeeze=False).flat)
    for index, (axes, (name, rows)) in enumerate(zip(panels, reactions, strict=False)):
        _draw(axes, rows, [] if "phosphorylated" in table else numbers)
        axes.set_title(style.shortened(str(name), 36), fontsize="medium")
        lowest = index >= len(reactions) - across
        style.finish(axes, "" if index % across else quantity, style.TIME if lowest else None, legend=False)
    for axes in panels[len(reactions) :]:
        axes.remove()
    keys = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    keys = {label: line for label, line in keys.items() if not label.startswith("_")}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure


def plot_trace_reading(table: pd.DataFrame) -> Figure:
    """Every trace against its hours, in one panel."""
    traces = table.columns[1 : _MOST_TRACES + 1]
    more = f": the first {_MOST_TRACES} traces" if table.shape[1] > _MOST_TRACES + 1 else ""
    figure = style.new_figure(7.5, 4.2, table.attrs.get("source", "") + more)
    axes = figure.subplots()
    lines = [axes.plot(*table[["hours", name]].dropna().to_numpy().T, linewidth=0.8)[0] for name in traces]
    style.finish(axes, "Reading", style.TIME, legend=False)
    if len(traces) <= 10:
        names = [style.shortened(name, 24) for name in traces]
        figure.legend(lines, names, loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    return figure


def _draw(axes: Axes, rows: pd.DataFrame, numbers: list[str]) -> None:
    for name in numbers:
        axes.plot(rows["hours"], rows[name], "o", markersize=3.5, label=name)
    given = rows.dropna(axis=1, how="all")
    parts = ("T", "D", "S") if "D" in given else ("T", "S", "threonine", "serine")
    for name in given.filter(["phosphorylated", *parts]):
        means = 100 * rows.groupby("hours")[name].mean().dropna()
        marks: dict[str, Any] = {"marker": style.MARKERS[name], "markersize": 3.5}
        axes.plot(means.index, means, linewidth=1, markevery=[], **marks, **style.look(name))
        axes.plot(rows["hours"], 100 * rows[name], linestyle="", color=style.COLOURS[name], **marks)
    changed = (given.filter(_CONDITIONS).diff().abs() > 0).any(axis=1)
    for hour in rows["hours"][changed].unique()[:50]:
        axes.axvline(hour, color=style.COLOURS["guide"], linewidth=0.8, zorder=0, label="change of condition")
