"""The result table of a sweep."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import setp
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..chemistry.parameters import NAMES
from ..errors import KaiError
from ..support import checks
from .style import CATEGORIES, COLOURS, SEQUENTIAL, finish, literal, new_figure, shortened

_SETTINGS = (*NAMES, "hexamer_class", "model_class", "engine", "events")
_LABELS = {"period": "Period (h)", "amplitude": "Amplitude of 1 − U", "spread": "SD of single cycles (h)"}
_STANDARD = {*_LABELS, "run", "hours", "replicate", "seed", "sustained", "verdict", "peak", "trough", "error"}
_OWN_MEASURES = 4  # more would make the figure taller than a page


def sweep_summary(table: pd.DataFrame, axes: Sequence[str] | None = None) -> Figure:
    """Curves for one axis, maps for a grid of two, and otherwise each measure against each axis.

    By default the axes are the settings that vary in the table.
    """
    if missing := [name for name in ("sustained", *_LABELS) if name not in table]:
        raise KaiError(f"this table has no column {missing[0]!r}; give the table that sweep() returns")
    settings = {name: _axis(table[name]) for name in _settings(table)}
    if axes is None:
        axes = _varied(settings) or ["replicate"]
    elif isinstance(axes, str):
        axes = [axes]
    names = [checks.choice("axis", name, map(str, table.columns)) for name in axes]
    data = table.assign(**{name: _axis(table[name]) for name in names})
    data["sustained"] = data["sustained"].astype("boolean").astype(float)
    if len(names) == 2 and _is_grid(data[names]):
        return _maps(data, *names)
    own = [name for name in table.select_dtypes("number") if name not in {*_STANDARD, *settings, *names}]
    title = f"Not drawn: {checks.shown(own[_OWN_MEASURES:])}" if own[_OWN_MEASURES:] else None
    return _curves(data, names, [*_LABELS, *own[:_OWN_MEASURES]], title)


def _settings(table: pd.DataFrame) -> list[str]:
    """Whatever they are called, a run's settings stand before `replicate`, and its measures after."""
    columns = [name for name in table.columns if isinstance(name, str)]
    before = columns[: columns.index("replicate")] if "replicate" in columns else []
    known = [name for name in _SETTINGS if name in columns]
    dotted = [name for name in columns if name.partition(".")[0] in NAMES]
    # pandas gives the name "Unnamed: 0" to an index that was saved with the table.
    others = [name for name in before if name not in _STANDARD and not name.startswith("Unnamed: ")]
    return list(dict.fromkeys([*known, *others, *dotted]))


def _varied(settings: dict[str, pd.Series]) -> list[str]:
    """The settings that vary, but for those that only follow another."""
    varied = [name for name, values in settings.items() if values.nunique(dropna=False) > 1]
    wholes = {name.partition(".")[0] for name in varied if "." in name}  # rates, if rates.serine_on varies
    varied = [name for name in varied if name not in wholes]
    if "hexamer_class" in varied:  # each class brings its own constants
        for name in set(varied) - set(_SETTINGS):
            if settings[name].groupby(settings["hexamer_class"]).nunique().max() <= 1:
                varied.remove(name)
    return varied


def _is_grid(points: pd.DataFrame) -> bool:
    """At least half of all pairs of values were run."""
    cells = points.nunique().prod()
    return bool(points.notna().all(axis=None)) and cells > 2 and len(points.drop_duplicates()) >= cells / 2


def _axis(values: pd.Series) -> pd.Series:
    """Numbers, or text. Protocols that differ in their first event's time are placed at that time."""
    values = values.infer_objects()
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        return values
    text = values.map(lambda value: value if isinstance(value, str) else json.dumps(value, default=str))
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
    return shortened(value, 40) if isinstance(value, str) else f"{value:.4g}"


def _curves(data: pd.DataFrame, names: list[str], measures: list[str], title: str | None) -> Figure:
    width = 4 + 4 * min(len(names), 3) + 2 * max(0, len(names) - 3)
    figure = new_figure(width, 1 + 2 * len(measures), title)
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
            axes.plot(x[runs], y[runs], ".", color=CATEGORIES[0], alpha=0.5, label="a run")
            axes.plot(
                x[~runs], y[~runs], "x", color=COLOURS["guide"], label="a run without\nsustained rhythm"
            )
            if len(names) == 1:
                groups = y.where(runs).groupby(x)
                style: dict[str, Any] = {"color": COLOURS["ink"], "capsize": 3, "label": "mean ± SD"}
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
        colours = colormaps[SEQUENTIAL].with_extremes(bad=COLOURS["missing"])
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
        handles=[Patch(color=COLOURS["missing"], label="no sustained rhythm, or not run")],
        loc="outside lower right",
    )
    return figure
