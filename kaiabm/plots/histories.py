"""Single hexamers: one life, and a raster of many."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..analysis.dwelling import dwell_times
from ..chemistry.declarations import VariableCoding
from ..chemistry.parameters import FORMS
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .style import COLOURS, LABELS, PHOSPHOFORMS, category, draw_columns, finish, new_figure, shortened

_FORM_PATCHES = [Patch(color=COLOURS[form], label=LABELS[form]) for form in FORMS]
_RASTER_ROWS = 200
_NAMED_VALUES = 8


def _over_the_rhythm(
    model: KaiModel, title: str, start: float, end: float | None, more_heights: Sequence[float] = ()
) -> tuple[Figure, list[Axes]]:
    """A figure with the population at the bottom, and the axes above that."""
    start = checks.number("start", start, 0, model.hours)
    end = (
        max(model.hours, model.params.sample_every)
        if end is None
        else checks.number("end", end, start + 1e-6)
    )
    heights = [3, *more_heights, 2]
    figure = new_figure(11, 0.5 + sum(heights), title)
    *above, bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw_columns(bottom, model.timeseries(), PHOSPHOFORMS)
    finish(bottom, "Population\n(fraction of monomers)")
    bottom.set_xlim(start, end)
    return figure, above


def hexamer_life(model: KaiModel, id: int, *, start: float = 0, end: float | None = None) -> Figure:
    """One tracked hexamer: a lane for each ring position, with swaps marked and bound spans shaded.

    Each of its variables gets a panel.
    """
    history = model.hexamer(id).history()
    variables = list(model._state.variables.values())
    heights = [min(1.6, 0.4 + 0.2 * len(variable.values)) for variable in variables]
    figure, (axes, *panels) = _over_the_rhythm(model, f"Hexamer {id}", start, end, heights)
    edges = np.append(history["hours"], model.hours)
    for index, (panel, variable) in enumerate(zip(panels, variables, strict=True)):
        _draw_variable(panel, variable, history[variable.name], edges, category(index)["color"])
    forms = np.array([[FORMS.index(letter) for letter in ring] for ring in history["ring"]]).T
    palette = ListedColormap([COLOURS[form] for form in FORMS])
    for position, lane in enumerate(forms):
        axes.pcolormesh(
            edges, [position - 0.3, position + 0.3], lane[None], cmap=palette, vmin=0, vmax=3, zorder=2
        )
    turns = np.flatnonzero(np.diff(history["bound"].to_numpy(int), prepend=0, append=0))
    for first, last in edges[turns].reshape(-1, 2):
        axes.axvspan(first, last, color=COLOURS["bound"], linewidth=0, zorder=1)
    swaps = history[history["event"] == "swap"]
    lanes = swaps["position"].to_numpy(float)
    axes.vlines(swaps["hours"], lanes - 0.48, lanes - 0.3, color=COLOURS["ink"], linewidth=0.6, zorder=3)
    axes.set(ylim=(5.6, -0.7), yticks=range(6))
    swap = Line2D([], [], color=COLOURS["ink"], marker="|", linestyle="", label="swap")
    bound = Patch(color=COLOURS["bound"], label="bound")
    finish(axes, "Ring position", None, handles=[*_FORM_PATCHES, swap, bound])
    return figure


def _draw_variable(
    axes: Axes, variable: VariableCoding, values: pd.Series, edges: np.ndarray, colour: str
) -> None:
    axes.stairs([variable.position(value) for value in values], edges, baseline=None, color=colour, lw=1.5)
    named = range(0, len(variable.values), 1 + (len(variable.values) - 1) // _NAMED_VALUES)
    axes.set_yticks(named, [shortened(str(variable.values[at]), 12) for at in named])
    axes.set_ylim(-0.5, len(variable.values) - 0.5)
    finish(axes, shortened(variable.name, 12), None, legend=False)


def raster(
    model: KaiModel, ids: Iterable[int] | None = None, *, start: float = 0, end: float | None = None
) -> Figure:
    """When each hexamer was bound, a row each. By default, the first 200 that are tracked."""
    stays = dwell_times(model)
    tracked = stays["hexamer"].unique().tolist()
    chosen = tracked[:_RASTER_ROWS] if ids is None else list(dict.fromkeys(ids))
    if untracked := set(chosen) - set(tracked):
        raise KaiError(f"hexamer {min(untracked)} is not tracked; add it to track=, or leave it out of ids")
    figure, (axes,) = _over_the_rhythm(model, f"{len(chosen)} hexamers", start, end)
    bound = stays[stays["bound"] & stays["hexamer"].isin(chosen)]
    rows = bound["hexamer"].map({id: row for row, id in enumerate(chosen)})
    colour = COLOURS["kaiabc"]
    axes.hlines(rows, bound["start"], bound["end"], color=colour, linewidth=min(8, 170 / max(1, len(chosen))))
    axes.set_ylim(len(chosen) - 0.5, -0.5)
    axes.yaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: str(chosen[int(y)]) if 0 <= y < len(chosen) else "")
    )
    finish(axes, "Hexamer", None, handles=[Patch(color=colour, label="bound")])
    return figure
