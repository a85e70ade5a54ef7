"""The figure of a sweep's results."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..analysis.verdict import UNDECIDED
from ..chemistry.parameters import NAMES
from ..chemistry.rates import is_term
from ..errors import KaiError
from ..support import checks
from .style import CATEGORIES, COLOURS, SEQUENTIAL, finish, literal, new_figure, shortened

_SETTINGS = (*NAMES, "hexamer_class", "model_class", "engine", "events")
_LABELS = {"period": "Period (h)", "amplitude": "Amplitude of 1 − U", "spread": "SD of single cycles (h)"}
_STANDARD = {*_LABELS, "run", "hours", "replicate", "seed", "sustained", "verdict", "peak", "trough", "error"}
_OWN_MEASURES = 4  # more would make the figure taller than a page


def sweep_summary(table: pd.DataFrame, axes: Sequence[str] | None = None) -> Figure:
    """Draw the results of a sweep against its axes.

    One axis gives curves, and a grid of two gives maps. Otherwise, as for a sampled sweep, each axis gets a
    column of panels: where the clock runs, and each measure against that axis.

    Parameters
    ----------
    table : DataFrame
        The table that `sweep` returns, or its ``summary.csv`` read with pandas.
    axes : list of str, optional
        The columns to draw against. By default they are the settings that vary in the table.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import plots, sweep
    >>> table = sweep({"kaia": [0.8, 1.2]}, hexamers=500, rng=1, workers=1, progress=False)
    >>> plots.sweep_summary(table).savefig("sweep.png")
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
    standard = list(_LABELS)
    if "engine" in table and not table["engine"].isin(("auto", "agents")).any():
        standard.remove("spread")  # the cycles of a deterministic model are all alike
    return _curves(data, names, [*standard, *own[:_OWN_MEASURES]], title)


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
    # `rates` follows rates.serine_on and serine_on.kaia, and `initial` follows initial.T.
    wholes = {"rates" if is_term(name) else name.partition(".")[0] for name in varied if "." in name}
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
    """A column of panels for each axis. With several axes, the top row shows where the clock runs."""
    several = len(names) > 1
    width = 4 + 4 * min(len(names), 3) + 2 * max(0, len(names) - 3)
    figure = new_figure(width, 1 + 2 * len(measures) + 3 * several, title)
    heights = [3] * several + [2] * len(measures)
    grid = figure.subplots(len(heights), len(names), sharex="col", squeeze=False, height_ratios=heights)
    ranked = sorted(names, key=lambda name: -_influence(data[name], data["sustained"]))
    for column, name in zip(grid.T, names, strict=True):
        x = _positions(column[-1], "x", data[name])
        if several:
            other = next((one for one in ranked if one != name), name)
            _draw_runs(column[0], x, _positions(column[0], "y", data[other]), data)
            column[0].set_title("Where the clock runs" * (name == names[0]), loc="left", fontsize="medium")
            finish(column[0], _label(other, data[other]), None, legend=name == names[-1])
        for axes, first, measure in zip(column[several:], grid[several:, 0], measures, strict=True):
            _draw_runs(axes, x, data[measure], data)
            if not several:
                groups = data[measure].where(data["sustained"] == 1).groupby(x)
                style: dict[str, Any] = {"color": COLOURS["ink"], "capsize": 3, "label": "mean ± SD"}
                joined = "_-" if pd.api.types.is_numeric_dtype(data[name]) else "_"
                axes.errorbar(groups.mean().index, groups.mean(), groups.std(), fmt=joined, **style)
            if axes is not first:
                axes.sharey(first)
            ylabel = _LABELS.get(measure, literal(measure)) if axes is first else ""
            xlabel = _label(name, data[name]) if axes is column[-1] else None
            finish(axes, ylabel, xlabel, legend=axes is grid[0, -1])
    return figure


def _influence(values: pd.Series, sustained: pd.Series) -> float:
    """How much the share of sustained runs varies over the fifths of an axis."""
    fifths = np.ceil(5 * values.rank(pct=True))
    return float(np.nan_to_num(sustained.groupby(fifths).transform("mean").var()))


def _positions(axes: Axes, direction: str, values: pd.Series) -> pd.Series:
    """Where the values lie along "x" or "y", whose ticks or scale are set to suit them."""
    if not pd.api.types.is_numeric_dtype(values):
        codes, categories = pd.factorize(values)
        slant = {"rotation": 25, "ha": "right"} if direction == "x" else {}
        getattr(axes, f"set_{direction}ticks")(range(len(categories)), list(map(_tick, categories)), **slant)
        return pd.Series(codes, index=values.index)
    if values.min() > 0 and values.max() / values.min() >= 30 and values.median() < values.max() / 5:
        axes.set(**{f"{direction}scale": "log"})
    return values


def _draw_runs(axes: Axes, x: pd.Series, y: pd.Series, data: pd.DataFrame) -> None:
    sustained, undecided = data["sustained"] == 1, data.get("verdict", data["sustained"]) == UNDECIDED
    quiet = (data["sustained"] == 0) & ~undecided
    for chosen, marker, colour, label in (
        (sustained, ".", CATEGORIES[0], "sustained rhythm"),
        (quiet, "x", COLOURS["guide"], "no sustained rhythm"),
        (undecided, "^", CATEGORIES[2], "cannot tell yet"),
    ):
        if chosen.any():
            size = 7 if marker == "." else 4
            axes.plot(x[chosen], y[chosen], marker, color=colour, alpha=0.7, markersize=size, label=label)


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
        handles=[Patch(color=COLOURS["missing"], label="no sustained rhythm found, or not run")],
        loc="outside lower right",
    )
    return figure
