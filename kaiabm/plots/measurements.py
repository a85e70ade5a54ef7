"""The model over measurements."""

import math

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .style import COLOURS, LABELS, PHOSPHOFORMS, TIME, finish, literal, new_figure

MAX_PANELS = 30


def model_over_data(points: pd.DataFrame, curves: pd.DataFrame, errors: pd.DataFrame) -> Figure:
    """A panel per reaction; then all residuals, and the test of independent sites."""
    names = [name for name in PHOSPHOFORMS if name in points]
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
        for name in (name for name in names if measured[name].notna().any()):
            axes.plot(model["hours"], 100 * model[name], color=COLOURS[name])
            for scored, rows in measured.groupby("scored"):
                style = {"color": COLOURS[name], "markersize": 4, "fillstyle": "full" if scored else "none"}
                axes.plot(rows["hours"], 100 * rows[name], "o", **style)
        axes.set_title(f"{literal(row.reaction[:40])}: RMSE {row.rmse:.2f}", loc="left", fontsize="medium")
        finish(
            axes,
            "" if index % across else "% of monomers",
            TIME if index >= len(shown) - across else None,
            legend=False,
        )
    keys = [Line2D([], [], color=COLOURS[name], label=LABELS[name]) for name in names]
    keys.append(Line2D([], [], color="grey", label="model"))
    for label, fill in (("measured", "full"), ("measured, not scored", "none")):
        keys.append(Line2D([], [], color="grey", marker="o", linestyle="", fillstyle=fill, label=label))  # type: ignore[arg-type]
    top.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, fontsize="small")

    has_forms = points["coupling"].notna().any()
    left, *right = bottom.subplots(1, 1 + has_forms, squeeze=False)[0]
    scored = points[points["scored"]]
    for name in names:
        left.plot(scored["hours"], 100 * scored[f"residual_{name}"], ".", color=COLOURS[name])
    finish(left, "Measured − model (points)", legend=False)
    for axes in right:
        axes.plot(points["hours"], 100 * points["coupling"], ".", color="black", label="measured")
        axes.plot(
            scored["hours"], 100 * scored["model_coupling"], "x", color="#e08214", markersize=4, label="model"
        )
        finish(axes, r"D − $f_S\,f_T$ (points)")
    for axes in (left, *right):
        axes.axhline(0, color="grey", linewidth=0.8)
    return figure
