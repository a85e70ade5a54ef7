"""Time series."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..chemistry.readouts import COLUMNS
from ..errors import KaiError
from .style import PHOSPHOFORMS, TIME, category, draw_columns, finish, literal, new_figure, shortened

_PANELS = [
    (PHOSPHOFORMS, "Fraction of\nmonomers", 3),
    (("kaic_free", "kaiabc", "kaibc"), "Fraction of\nhexamers", 2),
    (("kaia_free",), "Dimers per\nhexamer", 2),
]


def overview(series: pd.DataFrame, title: str | None = None) -> Figure:
    """Draw a run against time: its phosphoforms, its complexes and free KaiA.

    A mechanism's own pools, variables and reactions get more panels. A variable whose values are numbers is
    drawn as its mean, and any other as the fraction of hexamers, or of monomers, with each value.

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
    own = _own_panels(series)
    heights = [share for *_, share in panels] + [2 + (len(panel.lines) > 6) for panel in own]
    height = 5.9 + 0.775 * sum(heights[len(panels) :])
    figure = new_figure(9, height, title)
    for heading in figure.texts:
        heading.set_y(1 - 0.12 / height)
    figure.set_layout_engine("none")  # fixed margins halve the time that drawing takes
    left = 0.125 if own else 0.095  # a mechanism's own amounts can have long tick labels
    margins = {"left": left, "right": 0.83, "top": 1 - 0.65 / height, "bottom": 0.5 / height, "hspace": 0.12}
    rows = figure.subplots(
        len(heights), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=margins
    )[:, 0]
    for axes, (columns, label, _) in zip(rows, panels, strict=False):
        draw_columns(axes, series, columns)
        finish(axes, label, None)
    for axes, panel in zip(rows[len(panels) :], own, strict=True):
        _draw_panel(axes, series["hours"], panel)
    for axes in rows:
        axes.margins(x=0)
        axes.update_datalim([(series["hours"].min(), 0)])
    rows[-1].set_xlabel(TIME)
    figure.align_ylabels()
    return figure


class _Panel(NamedTuple):
    label: str
    lines: dict[str, Any]
    title: str | None = None  # of the legend


def _own_panels(series: pd.DataFrame) -> list[_Panel]:
    """Panels for the columns that a mechanism adds: its pools, its variables, and its reactions."""
    names = [name for name in series.select_dtypes("number") if isinstance(name, str) and name not in COLUMNS]
    variables = _variables(series, names)
    others = [name for name in names if not any(name in shares for shares in variables.values())]

    def ending_in(suffix: str) -> dict[str, pd.Series]:
        return {name.removesuffix(suffix): series[name] for name in others if name.endswith(suffix)}

    means = ending_in("_mean")
    panels = [_Panel("Free, per\nhexamer", ending_in("_free")), _Panel("Mean value", means)]
    panels += [
        _Panel("Fraction", {share.removeprefix(f"{name}_"): series[share] for share in shares}, name)
        for name, shares in variables.items()
        if name not in means
    ]
    panels.append(_Panel("Events so far,\nper hexamer", ending_in("_events")))
    return [panel for panel in panels if panel.lines]


def _variables(series: pd.DataFrame, names: list[str]) -> dict[str, list[str]]:
    """Each variable's columns, such as shape_open and shape_closed: they share a stem and add up to one."""
    left, variables = [name for name in names if not name.endswith(("_mean", "_events"))], {}
    for column in list(left):
        for stem in [column[:place] for place, letter in enumerate(column) if letter == "_"][::-1]:
            shares = [name for name in left if name.startswith(f"{stem}_")]
            if column in shares and len(shares) > 1 and np.allclose(series[shares].sum(axis=1), 1, atol=1e-4):
                variables[stem] = shares
                left = [name for name in left if name not in shares]
    return variables


def _draw_panel(axes: Axes, hours: pd.Series, panel: _Panel) -> None:
    count = len(panel.lines)
    legend: dict[str, Any]
    width, legend = (18, {}) if count <= 6 else (20, {"fontsize": "x-small", "labelspacing": 0.2})
    if count > 12:
        width, legend = 6, legend | {"ncols": 2, "columnspacing": 0.6}
    for index, (name, values) in enumerate(panel.lines.items()):
        axes.plot(hours, values, label=shortened(name, width), **category(index))
    if not any(values.any() for values in panel.lines.values()):
        axes.set_ylim(-0.05, 1)
    finish(axes, panel.label, None, title=panel.title and shortened(panel.title, 16), **legend)


def side_by_side(series: Mapping[str, pd.DataFrame], captions: Mapping[str, str]) -> Figure:
    figure = new_figure(10, 0.6 + 1.7 * len(series))
    rows = figure.subplots(len(series), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (name, table) in zip(rows, series.items(), strict=True):
        draw_columns(axes, table, PHOSPHOFORMS)
        axes.set_title(literal(f"{name}: {captions[name]}"), loc="left", fontsize="medium")
        finish(axes, "Fraction", TIME if axes is rows[-1] else None, legend=axes is rows[0])
        axes.margins(x=0)
    return figure
