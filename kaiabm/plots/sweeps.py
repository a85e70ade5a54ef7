"""The result table of a sweep."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import setp
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..chemistry.parameters import NAMES
from ..support import checks
from .style import finish, literal, new_figure

_SETTINGS = (*NAMES, "hexamer_class", "engine", "events")
_LABELS = {"period": "Period (h)", "amplitude": "Amplitude of 1 − U", "spread": "SD of single cycles (h)"}
_NOT_MEASURES = {*_SETTINGS, *_LABELS, "run", "hours", "replicate", "seed", "sustained", "peak", "trough"}
_NO_RHYTHM = "#e3e3e3"


def sweep_summary(table: pd.DataFrame, axes: Sequence[str] | None = None) -> Figure:
    """Curves for one axis, maps for a grid of two, and otherwise each measure against each axis.

    By default the axes are the settings that vary in the table.
    """
    settings = {name: _axis(table[name]) for name in _SETTINGS if name in table}
    if axes is None:
        axes = [name for name, values in settings.items() if values.nunique() > 1] or ["replicate"]
    names = [checks.choice("axis", name, map(str, table.columns)) for name in axes]
    own = [c for c in table.select_dtypes("number") if c not in _NOT_MEASURES and c not in names]
    data = table.assign(**{name: settings[name] for name in names if name in settings})
    data["sustained"] = data["sustained"].astype("boolean").astype(float)
    if (
        len(names) == 2
        and len(data.groupby(names)) >= 0.5 * data[names[0]].nunique() * data[names[1]].nunique() > 1
    ):
        return _maps(data, *names)
    return _curves(data, names, ["period", "amplitude", "spread", *own[:4]])


def _axis(values: pd.Series) -> pd.Series:
    """Numbers, or text. Protocols that differ in their first event's time are placed at that time."""
    if pd.api.types.is_numeric_dtype(values):
        return values
    text = values.map(lambda value: value if isinstance(value, str) else json.dumps(value))
    if values.name == "events":
        starts = text.map(lambda events: min((event["at"] for event in json.loads(events)), default=np.nan))
        if starts.notna().all() and starts.nunique() == text.nunique():
            return starts
    return text


def _label(name: str, values: pd.Series) -> str:
    return (
        "First event at (h)" if name == "events" and pd.api.types.is_numeric_dtype(values) else literal(name)
    )


def _tick(value: Any) -> str:
    return literal(textwrap.shorten(value, 40, placeholder="…")) if isinstance(value, str) else f"{value:.3g}"


def _curves(data: pd.DataFrame, names: list[str], measures: list[str]) -> Figure:
    figure = new_figure(4 + 4 * min(len(names), 3) + 2 * max(0, len(names) - 3), 1 + 2 * len(measures))
    grid = figure.subplots(len(measures), len(names), sharex="col", sharey="row", squeeze=False)
    runs = data["sustained"] == 1
    for column, name in zip(grid.T, names, strict=True):
        x = data[name]
        if not (numeric := pd.api.types.is_numeric_dtype(x)):
            codes, categories = pd.factorize(x)
            x = pd.Series(codes, index=data.index)
            column[-1].set_xticks(
                range(len(categories)), list(map(_tick, categories)), rotation=25, ha="right"
            )
        elif x.min() > 0 and x.max() / x.min() >= 50 and x.median() < x.max() / 5:
            column[-1].set_xscale("log")
        for axes, measure in zip(column, measures, strict=True):
            y = data[measure]
            axes.plot(x[runs], y[runs], ".", color="#2157c4", alpha=0.5, label="a run")
            axes.plot(x[~runs], y[~runs], "x", color="#999999", label="a run without\nsustained rhythm")
            if len(names) == 1:
                groups = y.where(runs).groupby(x)
                style: dict[str, Any] = {"color": "black", "capsize": 3, "label": "mean ± SD"}
                axes.errorbar(
                    groups.mean().index, groups.mean(), groups.std(), fmt="_-" if numeric else "_", **style
                )
            ylabel = _LABELS.get(measure, literal(measure)) if name == names[0] else ""
            finish(
                axes,
                ylabel,
                _label(name, data[name]) if axes is column[-1] else None,
                legend=axes is grid[0, -1],
            )
    return figure


def _maps(data: pd.DataFrame, across: str, up: str) -> Figure:
    figure = new_figure(14, 4.6)
    panels = (("sustained", "Share of runs with a sustained rhythm"), *list(_LABELS.items())[:2])
    order = {name: data[name].unique() for name in (across, up)}
    order = {name: np.sort(values) if values.dtype.kind in "if" else values for name, values in order.items()}
    for axes, (measure, title) in zip(figure.subplots(1, 3), panels, strict=True):
        values = data[measure] if measure == "sustained" else data[measure].where(data["sustained"] == 1)
        cells = (
            values.groupby([data[up], data[across]])
            .mean()
            .unstack()
            .reindex(order[up], columns=order[across])
        )
        colours = colormaps["Blues" if measure == "sustained" else "viridis"].with_extremes(bad=_NO_RHYTHM)
        limits: dict[str, Any] = (
            {"vmin": 0, "vmax": 1} if measure == "sustained" or cells.isna().all(axis=None) else {}
        )
        figure.colorbar(axes.imshow(cells, origin="lower", aspect="auto", cmap=colours, **limits))
        for name, axis in ((across, axes.xaxis), (up, axes.yaxis)):
            ticks = range(0, len(order[name]), 1 + len(order[name]) // 14)
            axis.set_ticks(ticks, [_tick(order[name][tick]) for tick in ticks])
        setp(axes.get_xticklabels(), rotation=45, ha="right", rotation_mode="anchor")
        axes.set(title=title, xlabel=_label(across, data[across]), ylabel=_label(up, data[up]))
    figure.legend(
        handles=[Patch(color=_NO_RHYTHM, label="no sustained rhythm, or not run")], loc="outside lower right"
    )
    return figure
