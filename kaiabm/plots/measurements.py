"""The model over measurements, and against published facts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .style import CATEGORIES, COLOURS, MARKERS, PHOSPHOFORMS, TIME, finish, look, new_figure, shortened

MAX_PANELS = 30


def model_over_data(
    points: pd.DataFrame, curves: pd.DataFrame, errors: pd.DataFrame, changes: Mapping[str, Sequence[float]]
) -> Figure:
    """A panel per reaction; then all residuals, and the test of independent sites."""
    names = [name for name in (*PHOSPHOFORMS, "threonine", "serine") if name in points]
    shown = errors[:MAX_PANELS]
    across = len(shown) if len(shown) <= 3 else 4 if len(shown) <= 16 else 5
    down = math.ceil(len(shown) / across)
    height = 3.4 if down == 1 else 1.9 * down
    title = f"The first {MAX_PANELS} of {len(errors)} reactions" if len(errors) > MAX_PANELS else None
    figure = new_figure(11 if across < 5 else 13, height + 2.6, title)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[height, 2.6]).flat
    grid = top.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes in grid[len(shown) :]:
        axes.remove()
    for index, (axes, row) in enumerate(zip(grid, shown.itertuples(), strict=False)):
        measured, model = (table[table["reaction"] == row.reaction] for table in (points, curves))
        for hour in changes.get(row.reaction, ()):
            axes.axvline(hour, color=COLOURS["guide"], linewidth=0.6)
        for name in (name for name in names if measured[name].notna().any()):
            axes.plot(model["hours"], 100 * model[name], **look(name))
            for scored, rows in measured.groupby("scored"):
                style = {"color": COLOURS[name], "markersize": 4, "fillstyle": "full" if scored else "none"}
                axes.plot(rows["hours"], 100 * rows[name], MARKERS[name], **style)
        axes.set_title(f"{shortened(row.reaction, 24)}: RMSE {row.rmse:.2f}", loc="left", fontsize="medium")
        finish(
            axes,
            "" if index % across else "% of monomers",
            TIME if index >= len(shown) - across else None,
            legend=False,
        )
    keys = [Line2D([], [], marker=MARKERS[name], markersize=4, **look(name)) for name in names]
    keys.append(Line2D([], [], color=COLOURS["guide"], label="model"))
    dot: dict[str, Any] = {"color": COLOURS["guide"], "marker": "o", "linestyle": ""}
    keys.append(Line2D([], [], label="measured", **dot))
    if not points["scored"].all():
        keys.append(Line2D([], [], label="measured, not scored", fillstyle="none", **dot))
    if changes:
        keys.append(
            Line2D(
                [],
                [],
                color=COLOURS["guide"],
                marker="|",
                markersize=12,
                linestyle="",
                label="change of conditions",
            )
        )
    top.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, fontsize="small")

    has_forms = points["coupling"].notna().any()
    left, *right = bottom.subplots(1, 1 + has_forms, squeeze=False)[0]
    scored = points[points["scored"]]
    for name in names:
        left.plot(
            scored["hours"],
            100 * scored[f"residual_{name}"],
            MARKERS[name],
            markersize=3,
            color=COLOURS[name],
        )
    finish(left, "Measured − model (points)", legend=False)
    for axes in right:
        axes.plot(points["hours"], 100 * points["coupling"], ".", color=COLOURS["ink"], label="measured")
        axes.plot(
            scored["hours"],
            100 * scored["model_coupling"],
            "x",
            color=CATEGORIES[2],
            markersize=4,
            label="model",
        )
        finish(axes, r"D − $f_S\,f_T$ (points)")
    for axes in (left, *right):
        axes.axhline(0, color=COLOURS["guide"], linewidth=0.8)
    return figure


def facts_figure(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Tables from `score`, by their mechanism. Each row is scaled to the range where its fact holds."""
    facts, reach = next(iter(tables.values())), 4.0
    figure = new_figure(9.5 + 0.9 * len(tables), 1.4 + 0.3 * len(facts))
    axes, numbers = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1.1 + 1.1 * len(tables)])
    rows, middle = np.arange(len(facts)), (facts["low"] + facts["high"]) / 2
    half = ((facts["high"] - facts["low"]) / 2).replace(0, 1 / reach)
    axes.axvspan(-1, 1, color=COLOURS["missing"])
    axes.plot(
        (facts["measured"] - middle) / half, rows, "|", color=COLOURS["ink"], markersize=13, label="measured"
    )
    columns = {"measured": [_fact_value(row.measured, row.unit) for row in facts.itertuples()]}
    for index, (name, table) in enumerate(tables.items()):
        fitted = ", fitted" if table["fitted"].any() else ""
        label = f"{shortened(name, 24)}: {table['holds'].sum()} of {len(table)} hold{fitted}"
        places = ((table["model"] - middle) / half).clip(-reach, reach)
        shift = 0.22 * (index - (len(tables) - 1) / 2)
        axes.plot(
            places, rows + shift, "o^sDvP"[index % 6], color=CATEGORIES[index % 6], label=label, markersize=5
        )
        columns[shortened(name, 11) + " " * (index + 1)] = [
            _fact_value(row.model, row.unit) + (" ✓" if row.holds else " ✗") for row in table.itertuples()
        ]
    for place, (heading, texts) in enumerate(columns.items(), 1):
        numbers.text(place, -1, heading.strip(), ha="right", va="center", fontsize="small", weight="bold")
        for row, text in enumerate(texts):
            numbers.text(place, row, text, ha="right", va="center", fontsize="small")
    numbers.set_xlim(0, len(columns))
    numbers.set_axis_off()
    axes.set_yticks(rows, facts["fact"], fontsize="small")
    axes.set_xticks([-reach, 0, reach], ["far below", "holds", "far above"])
    axes.set(xlim=(-reach - 0.3, reach + 0.3), ylim=(len(facts) - 0.4, -1.4))
    axes.grid(axis="y", color=COLOURS["missing"], linewidth=0.5)
    finish(axes, "", None, legend=False)
    figure.legend(loc="outside upper center", ncols=len(tables) + 1, frameon=False, fontsize="small")
    return figure


def _fact_value(value: float, unit: str) -> str:
    if math.isnan(value):
        return "none"
    if unit in ("h", "%"):
        return f"{value:z.1f} {unit}".replace("-", "−")
    return "yes" if value else "no"
