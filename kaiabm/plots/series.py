"""Time series."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from .style import PHOSPHOFORMS, TIME, draw_columns, finish, literal, new_figure


def overview(series: pd.DataFrame, title: str | None = None) -> Figure:
    """Phosphoforms, complexes and free KaiA against time."""
    panels = [
        (PHOSPHOFORMS, "Fraction of monomers", 3),
        (("kaic_free", "kaiabc", "kaibc"), "Fraction of hexamers", 2),
        (("kaia_free",), "Dimers per hexamer", 2),
    ]
    panels = [panel for panel in panels if panel[0][0] in series and series[panel[0][0]].notna().any()]
    figure = new_figure(10, 6.5, title)
    figure.set_layout_engine("none")  # fixed margins halve the time that drawing takes
    margins = {"left": 0.07, "right": 0.85, "top": 0.91, "bottom": 0.08, "hspace": 0.12}
    heights = [height for *_, height in panels]
    rows = figure.subplots(
        len(panels), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=margins
    )[:, 0]
    for axes, (columns, label, _) in zip(rows, panels, strict=True):
        draw_columns(axes, series, columns)
        finish(axes, label, TIME if axes is rows[-1] else None)
        axes.margins(x=0)
        axes.update_datalim([(series["hours"].min(), 0)])
    return figure


def side_by_side(series: Mapping[str, pd.DataFrame], captions: Mapping[str, str]) -> Figure:
    figure = new_figure(10, 0.6 + 1.7 * len(series))
    rows = figure.subplots(len(series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (name, table) in zip(rows, series.items(), strict=True):
        draw_columns(axes, table, PHOSPHOFORMS)
        axes.set_title(literal(f"{name}: {captions[name]}"), loc="left", fontsize="medium")
        finish(axes, "Fraction", TIME if axes is rows[-1] else None, legend=axes is rows[0])
        axes.margins(x=0)
    return figure
