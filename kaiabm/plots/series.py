"""Time series."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..chemistry.kinetics import COLUMNS
from ..errors import KaiError
from .style import PHOSPHOFORMS, TIME, category, draw_columns, finish, literal, new_figure, shortened

_PANELS = [
    (PHOSPHOFORMS, "Fraction of\nmonomers", 3),
    (("kaic_free", "kaiabc", "kaibc"), "Fraction of\nhexamers", 2),
    (("kaia_free",), "Dimers per\nhexamer", 2),
]


def overview(series: pd.DataFrame, title: str | None = None) -> Figure:
    """Draw a run against time: its phosphoforms, its complexes, free KaiA and the mechanism's variables.

    Parameters
    ----------
    series : DataFrame
        A time series, as from ``model.timeseries()`` or `mean_field`.
    title : str, optional
        A title above the panels.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import mean_field, plots
    >>> plots.overview(mean_field(72), title="The mean field").savefig("overview.png")
    """
    panels = [panel for panel in _PANELS if panel[0][0] in series and series[panel[0][0]].notna().any()]
    if "hours" not in series or not panels:
        raise KaiError(
            "overview needs a time series, with hours and phosphorylated, as from model.timeseries()"
        )
    variables = _variables(series)
    height = 5.9 + 1.55 * len(variables)
    figure = new_figure(9, height, title)
    figure.set_layout_engine("none")  # fixed margins halve the time that drawing takes
    margins = {"left": 0.095, "right": 0.83, "top": 1 - 0.65 / height, "bottom": 0.5 / height, "hspace": 0.12}
    heights = [share for *_, share in panels] + [2] * len(variables)
    rows = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=margins
    )[:, 0]
    for axes, (columns, label, _) in zip(rows, panels, strict=False):
        draw_columns(axes, series, columns)
        finish(axes, label, None)
    for axes, (name, shares) in zip(rows[len(panels) :], variables.items(), strict=True):
        for index, column in enumerate(shares):
            value = shortened(column.removeprefix(f"{name}_"), 14 if len(shares) <= 6 else 4)
            axes.plot(series["hours"], series[column], label=value, **category(index))
        small: dict[str, Any] = (
            {"ncols": 2, "fontsize": "x-small", "columnspacing": 0.6} if len(shares) > 6 else {}
        )
        finish(axes, "Fraction of\nhexamers", None, title=shortened(name, 16), **small)
    for axes in rows:
        axes.margins(x=0)
        axes.update_datalim([(series["hours"].min(), 0)])
    rows[-1].set_xlabel(TIME)
    figure.align_ylabels()
    return figure


def _variables(series: pd.DataFrame) -> dict[str, list[str]]:
    """Each variable's columns, such as shape_open and shape_closed: they share a stem and add up to one."""
    left = [name for name in series.select_dtypes("number") if isinstance(name, str) and name not in COLUMNS]
    variables = {}
    for column in list(left):
        for stem in [column[:place] for place, letter in enumerate(column) if letter == "_"]:
            shares = [name for name in left if name.startswith(f"{stem}_")]
            if len(shares) > 1 and np.allclose(series[shares].sum(axis=1), 1, atol=1e-4):
                variables[stem] = shares
                left = [name for name in left if name not in shares]
    return variables


def side_by_side(series: Mapping[str, pd.DataFrame], captions: Mapping[str, str]) -> Figure:
    figure = new_figure(10, 0.6 + 1.7 * len(series))
    rows = figure.subplots(len(series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (name, table) in zip(rows, series.items(), strict=True):
        draw_columns(axes, table, PHOSPHOFORMS)
        axes.set_title(literal(f"{name}: {captions[name]}"), loc="left", fontsize="medium")
        finish(axes, "Fraction", TIME if axes is rows[-1] else None, legend=axes is rows[0])
        axes.margins(x=0)
    return figure
