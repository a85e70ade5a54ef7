"""The model over measurements, and against published facts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .ensembles import draw_band
from .style import (
    CATEGORIES,
    COLOURS,
    MARKERS,
    PHOSPHOFORMS,
    TIME,
    category,
    finish,
    literal,
    look,
    new_figure,
    shortened,
)

MAX_PANELS = 30


def model_over_data(
    points: pd.DataFrame,
    curves: pd.DataFrame,
    errors: pd.DataFrame,
    changes: Mapping[str, Sequence[float]],
    bands: Mapping[str, Mapping[str, np.ndarray]] | None = None,
    title: str | None = None,
) -> Figure:
    """A panel for each tube; then all residuals, and the test of independent sites.

    `bands` has, by tube and column, a curve for each draw of the fitted values.
    """
    forms = [name for name in (*PHOSPHOFORMS, "threonine", "serine") if name in points]
    others = [name for name in points if f"residual_{name}" in points and name not in forms]
    lines = {name: look(name) for name in forms}
    lines |= {name: category(index) | {"label": literal(name)} for index, name in enumerate(others, 1)}
    dots = {
        name: {"marker": MARKERS.get(name, "X"), "markersize": 4, "color": lines[name]["color"]}
        for name in lines
    }
    shown = errors[:MAX_PANELS]
    across = len(shown) if len(shown) <= 3 else 4 if len(shown) <= 16 else 5
    down = math.ceil(len(shown) / across)
    height = 3.4 if down == 1 else 1.9 * down
    titles = [f"The first {MAX_PANELS} of {len(errors)} tubes" * (len(errors) > MAX_PANELS), title]
    figure = new_figure(11 if across < 5 else 13, height + 2.6, ". ".join(filter(None, titles)))
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[height, 2.6]).flat
    grid = top.subplots(down, across, sharey=True, squeeze=False).ravel()
    for axes in grid[len(shown) :]:
        axes.remove()
    for index, (axes, tube, rmse) in enumerate(zip(grid, shown["reaction"], shown["rmse"], strict=False)):
        measured, model = (table[table["reaction"] == tube] for table in (points, curves))
        for hour in changes.get(tube, ()):
            axes.axvline(hour, color=COLOURS["guide"], linewidth=0.6)
        for name in (name for name in lines if measured[name].notna().any()):
            axes.plot(model["hours"], 100 * model[name], **lines[name])
            if bands:
                draw_band(
                    axes, model["hours"].to_numpy(), 100 * bands[tube][name], color=lines[name]["color"]
                )
            for scored, rows in measured.groupby("scored"):
                fill = "full" if scored else "none"
                axes.plot(rows["hours"], 100 * rows[name], linestyle="", fillstyle=fill, **dots[name])
        axes.set_title(f"{shortened(tube, 24)}: RMSE {rmse:.2f}", loc="left", fontsize="medium")
        ylabel = "Value × 100" if others else "% of monomers"
        finish(
            axes,
            "" if index % across else ylabel,
            TIME if index >= len(shown) - across else None,
            legend=False,
        )

    def key(label: str, marker: str = "o", linestyle: Any = "", **style: Any) -> Line2D:
        return Line2D(
            [], [], color=COLOURS["guide"], label=label, marker=marker, linestyle=linestyle, **style
        )

    keys: list[Any] = [Line2D([], [], **(lines[name] | dots[name])) for name in lines]
    keys += [key("model", "", "-"), key("measured")]
    keys += [key("not scored", fillstyle="none")] * (not points["scored"].all())
    keys += [key("change of conditions", "|", markersize=12)] * bool(changes)
    keys += [Patch(color=COLOURS["guide"], alpha=0.25, linewidth=0, label="95 % band")] * bool(bands)
    columns = len(keys) if len(keys) <= 8 else math.ceil(len(keys) / 2)
    top.legend(handles=keys, loc="outside upper center", ncols=columns, frameon=False, fontsize="small")
    _residual_panels(bottom, points, dots)
    return figure


def _residual_panels(figure: Any, points: pd.DataFrame, dots: Mapping[str, Mapping[str, Any]]) -> None:
    left, *right = figure.subplots(1, 1 + points["coupling"].notna().any(), squeeze=False)[0]
    scored = points[points["scored"]]
    for name, style in dots.items():
        left.plot(scored["hours"], 100 * scored[f"residual_{name}"], linestyle="", **style)
    finish(left, "Measured − model (points)", legend=False)
    for axes in right:
        axes.plot(points["hours"], 100 * points["coupling"], ".", color=COLOURS["ink"], label="measured")
        model = 100 * scored["model_coupling"]
        axes.plot(scored["hours"], model, "x", color=CATEGORIES[2], markersize=4, label="model")
        finish(axes, r"D − $f_S\,f_T$ (points)")
    for axes in (left, *right):
        axes.axhline(0, color=COLOURS["guide"], linewidth=0.8)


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
        label = f"{shortened(name, 24)}: {tally(table)}" + " (facts fitted)" * bool(table["fitted"].any())
        places = ((table["model"] - middle) / half).clip(-reach, reach)
        shift = min(0.22, 0.7 / len(tables)) * (index - (len(tables) - 1) / 2)
        axes.plot(
            places, rows + shift, "o^sDvP"[index % 6], color=CATEGORIES[index % 6], label=label, markersize=5
        )
        columns[shortened(name, 12) + " " * (index + 1)] = [
            _fact_value(row.model, row.unit) + (" ✓" if row.holds else " ✗") for row in table.itertuples()
        ]
    for place, (heading, texts) in enumerate(columns.items(), 1):
        numbers.text(place, -1, heading.strip(), ha="right", va="center", fontsize="small", weight="bold")
        for row, text in enumerate(texts):
            numbers.text(place, row, text, ha="right", va="center", fontsize="small")
    if "prediction" in facts:
        border = (~facts["prediction"]).sum() - 0.5
        for one in (axes, numbers):
            one.axhline(border, color=COLOURS["ink"], linewidth=0.8)
        axes.text(
            reach + 0.4, border + 0.3, "predictions", rotation=-90, va="top", fontsize="small", style="italic"
        )
    numbers.set_xlim(0, len(columns))
    numbers.set_axis_off()
    axes.set_yticks(rows, facts["fact"], fontsize="small")
    axes.set_xticks([-reach, 0, reach], ["far below", "holds", "far above"])
    axes.set(xlim=(-reach - 0.3, reach + 0.3), ylim=(len(facts) - 0.4, -1.4))
    axes.grid(axis="y", color=COLOURS["missing"], linewidth=0.5)
    finish(axes, "", None, legend=False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return figure


def tally(table: pd.DataFrame) -> str:
    """How many rows of a table from `score` hold, such as "12 of 19 facts and 3 of 11 predictions"."""
    predicted = table["prediction"] if "prediction" in table else np.zeros(len(table), bool)
    kinds = {"facts": table["holds"][~predicted], "predictions": table["holds"][predicted]}
    return " and ".join(
        f"{holds.sum()} of {len(holds)} {kind}" for kind, holds in kinds.items() if len(holds)
    )


def _fact_value(value: float, unit: str) -> str:
    if math.isnan(value):
        return "none"
    if unit in ("h", "%"):
        return f"{value:z.1f} {unit}".replace("-", "−")
    return "yes" if value else "no"
