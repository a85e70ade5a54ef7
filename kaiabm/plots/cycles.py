"""Figures of limit cycles, phase response curves, entrainment and bifurcation diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import (
    CATEGORIES,
    COLOURS,
    PHOSPHOFORMS,
    SEQUENTIAL,
    TIME,
    draw_columns,
    finish,
    literal,
    new_figure,
)

_GUIDE: dict[str, Any] = {"color": COLOURS["guide"], "linewidth": 0.8, "zorder": 1}
_LINE: dict[str, Any] = {"color": CATEGORIES[0], "marker": "o", "markersize": 4}
_CROSS: dict[str, Any] = {"color": COLOURS["guide"], "marker": "x", "linestyle": "none"}
_AXES = {"period": "Period of day and night (h)", "day_share": "Share of the period that is day"}


def cycle_figure(table: pd.DataFrame, title: str, *, is_cycle: bool) -> Figure:
    figure = new_figure(9.5, 4.4, title)
    axes = figure.subplot_mosaic(
        [["forms", "plane"], ["complexes", "plane"]], width_ratios=[5, 4], height_ratios=[3, 2]
    )
    forms, complexes, plane = (axes[name] for name in ("forms", "complexes", "plane"))
    draw_columns(forms, table, PHOSPHOFORMS)
    finish(forms, "Fraction of\nmonomers", None)
    forms.sharex(complexes)
    forms.tick_params(labelbottom=False)
    draw_columns(complexes, table, ["kaia_free"])
    bound: dict[str, Any] = {"color": COLOURS["kaiabc"], "linestyle": "--", "label": "bound to KaiB"}
    complexes.plot(table["hours"], 1 - table["kaic_free"], **bound)
    finish(complexes, "Per hexamer", "Time after the peak (h)" if is_cycle else TIME)
    for panel in (forms, complexes):
        panel.margins(x=0)
        panel.set_ylim(np.array([-0.03, 1.03]) * panel.get_ylim()[1])

    path = table[["serine", "threonine"]].to_numpy()
    plane.plot(*path.T, color=COLOURS["ink"], linewidth=1.2)
    if is_cycle:
        marks = path[:: len(path) // 8][:8]
        plane.plot(*marks.T, "o", color=COLOURS["ink"], markersize=4)
        outward = (marks - path.mean(axis=0)) / np.ptp(path, axis=0)
        for mark, hour, away in zip(marks, table["hours"][:: len(path) // 8], outward, strict=False):
            place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}
            plane.annotate(
                f"{hour:.1f} h", mark, away * [19, 12] / np.hypot(*away), fontsize="small", **place
            )
        plane.margins(0.14)
    else:
        plane.plot(*path[-1], "o", color=COLOURS["ink"])
        plane.set(xlim=(-0.02, 1), ylim=(-0.02, 1))
    finish(plane, "Phosphorylated at Thr432 (T + D)", "Phosphorylated at Ser431 (S + D)", legend=False)
    figure.align_ylabels([forms, complexes])
    return figure


def phase_response_figure(table: pd.DataFrame, period: float, title: str, *, simulated: bool) -> Figure:
    figure = new_figure(6.5, 4, title)
    axes, table = figure.subplots(), table.sort_values("at")
    axes.axhline(0, **_GUIDE)
    jumps = np.flatnonzero(np.abs(np.diff(table["shift"])) > period / 2) + 1  # from an advance to a delay
    axes.plot(*(np.insert(table[name].to_numpy(), jumps, np.nan) for name in ("at", "shift")), **_LINE)
    if simulated:
        bars = {"color": _LINE["color"], "linestyle": "none", "linewidth": 1, "capsize": 2}
        axes.errorbar(table["at"], table["shift"], table["error"], label="± standard error", **bars)
    if len(lost := table["at"][table["shift"].isna()]):
        axes.plot(lost, 0 * lost, label="no shift could be measured", **_CROSS)
    axes.set_xlim(-0.02 * period, 1.02 * max(period, table["at"].max()))
    finish(
        axes,
        "Phase shift (h); advances are positive",
        "Start of the change, after the peak (h)",
        legend=False,
    )
    if simulated or len(lost):
        axes.legend(frameon=False, fontsize="small")
    return figure


def entrainment_figure(table: pd.DataFrame, free_period: float, title: str) -> Figure:
    varied = [name for name in _AXES if table[name].nunique() > 1] or ["period"]
    figure = new_figure(7.5, 4.6, title)
    if len(varied) == 2:
        panels = [_locked_region(figure, table)]
    else:
        panels = _phase_and_period(figure, table.sort_values(varied[0]), varied[0])
    if "period" in varied and np.isfinite(free_period):
        for axes in panels:
            axes.axvline(
                free_period, linestyle=":", label="period in constant day", **_GUIDE | {"linewidth": 1.2}
            )
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure


def _locked_region(figure: Figure, table: pd.DataFrame) -> Axes:
    axes, locked, free = figure.subplots(), table[table["locked"]], table[~table["locked"]]
    axes.plot(free["period"], free["day_share"], label="not locked", **_CROSS)
    look: dict[str, Any] = {"s": 90, "cmap": SEQUENTIAL, "label": "locked", "zorder": 2}
    dots = axes.scatter(locked["period"], locked["day_share"], c=locked["peak_after_dawn"], **look)
    if len(locked):
        figure.colorbar(dots, label="Peak after dawn (h)")
    finish(axes, _AXES["day_share"], _AXES["period"], legend=False)
    return axes


def _phase_and_period(figure: Figure, table: pd.DataFrame, varied: str) -> list[Axes]:
    phase, period = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    x, locked, dusk = table[varied], table["locked"], table["period"] * table["day_share"]
    if len(table) > 1:
        phase.fill_between(x, dusk, table["period"], color=COLOURS["missing"], linewidth=0, label="night")
    else:
        phase.axhspan(dusk.iloc[0], table["period"].iloc[0], color=COLOURS["missing"], label="night")
    phase.errorbar(x, table["peak_after_dawn"], table["error"], label="locked", **_LINE)
    phase.plot(x[~locked], 0 * x[~locked], label="not locked", clip_on=False, in_layout=False, **_CROSS)
    phase.set_ylim(0, table["period"].max())
    finish(phase, "Peak after dawn (h)", None, legend=False)
    period.plot(x, table["period"], **_GUIDE)
    period.plot(x[locked], table["clock_period"][locked], linestyle="none", **_LINE)
    period.plot(x[~locked], table["clock_period"][~locked], **_CROSS)
    finish(period, "Clock's period (h)", _AXES[varied], legend=False)
    figure.align_ylabels()
    return [phase, period]


def bifurcation_figure(table: pd.DataFrame, name: str, boundaries: Sequence[float], title: str) -> Figure:
    figure = new_figure(7.5, 5, title)
    levels, period = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    cycles, unsettled = table[table["oscillates"]], table[~table["converged"]]
    steady = table[table["converged"] & ~table["oscillates"]]
    flat = {"color": COLOURS["ink"], "marker": "s", "markersize": 3, "linewidth": 1}
    for axes, rows, column, look in (
        (levels, cycles, "peak", _LINE | {"label": "peak and trough"}),
        (levels, cycles, "trough", _LINE),
        (levels, steady, "peak", flat | {"label": "steady state"}),
        (period, cycles, "period", _LINE),
    ):
        # A line joins neighbouring values only if each has just one state of this kind.
        alone = rows.drop_duplicates(name, keep=False).set_index(name)[column].reindex(table[name].unique())
        axes.plot(alone.index, alone, **look | {"label": look.get("label") if len(rows) else None})
        axes.plot(rows[name], rows[column], **look | {"linestyle": "none", "label": None})
    if len(unsettled):
        levels.vlines(
            unsettled[name], unsettled["trough"], unsettled["peak"], CATEGORIES[2], label="not settled"
        )
    for axes in (levels, period):
        for index, boundary in enumerate(boundaries):
            axes.axvline(
                boundary, linestyle=":", label=None if index else "boundary", **_GUIDE | {"linewidth": 1.2}
            )
    finish(levels, "Phosphorylated share", None)
    finish(period, "Period (h)", literal(name), legend=False)
    figure.align_ylabels()
    return figure
