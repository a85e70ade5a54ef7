"""Single hexamers: one life, a raster of many, and rings as they stand."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..analysis.dwelling import dwell_times
from ..chemistry.parameters import FORMS
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .style import COLOURS, LABELS, PHOSPHOFORMS, draw_columns, finish, new_figure

BOUND_COLOUR = "#f2c14e"
_FORM_PATCHES = [Patch(color=COLOURS[form], label=LABELS[form]) for form in FORMS]
_RASTER_ROWS = 200


def _over_the_rhythm(model: KaiModel, title: str, start: float, end: float | None) -> tuple[Figure, Axes]:
    start = checks.number("start", start, 0, model.hours)
    end = (
        max(model.hours, model.params.sample_every)
        if end is None
        else checks.number("end", end, start + 1e-6)
    )
    figure = new_figure(11, 5.5, title)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    draw_columns(bottom, model.timeseries(), PHOSPHOFORMS)
    finish(bottom, "Population\n(fraction of monomers)")
    bottom.set_xlim(start, end)
    return figure, top


def hexamer_life(model: KaiModel, id: int, *, start: float = 0, end: float | None = None) -> Figure:
    """One tracked hexamer: a lane for each ring position, with swaps marked and bound spans shaded."""
    history = model.hexamer(id).history()
    figure, axes = _over_the_rhythm(model, f"Hexamer {id}", start, end)
    edges = np.append(history["hours"], model.hours)
    forms = np.array([[FORMS.index(letter) for letter in ring] for ring in history["ring"]]).T
    palette = ListedColormap([COLOURS[form] for form in FORMS])
    for position, lane in enumerate(forms):
        axes.pcolormesh(
            edges, [position - 0.3, position + 0.3], lane[None], cmap=palette, vmin=0, vmax=3, zorder=2
        )
    turns = np.flatnonzero(np.diff(history["bound"].to_numpy(int), prepend=0, append=0))
    for first, last in edges[turns].reshape(-1, 2):
        axes.axvspan(first, last, color=BOUND_COLOUR, linewidth=0, zorder=1)
    swaps = history[history["event"] == "swap"]
    heights = swaps["position"].to_numpy(float)
    axes.vlines(swaps["hours"], heights - 0.48, heights - 0.3, color="black", linewidth=0.6, zorder=3)
    axes.set(ylim=(5.6, -0.7), yticks=range(6))
    swap = Line2D([], [], color="black", marker="|", linestyle="", label="swap")
    finish(
        axes, "Ring position", None, handles=[*_FORM_PATCHES, swap, Patch(color=BOUND_COLOUR, label="bound")]
    )
    return figure


def raster(
    model: KaiModel, ids: Iterable[int] | None = None, *, start: float = 0, end: float | None = None
) -> Figure:
    """When each hexamer was bound, a row each. By default, the first 200 that are tracked."""
    stays = dwell_times(model)
    tracked = stays["hexamer"].unique().tolist()
    chosen = tracked[:_RASTER_ROWS] if ids is None else list(dict.fromkeys(ids))
    if untracked := set(chosen) - set(tracked):
        raise KaiError(f"hexamer {min(untracked)} is not tracked; add it to track=, or leave it out of ids")
    figure, axes = _over_the_rhythm(model, f"{len(chosen)} hexamers", start, end)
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


def draw_rings(axes: Axes, model: KaiModel, count: int, chosen: int | None = None) -> None:
    """The first `count` hexamers as rings of six coloured monomers, with their ids."""
    hexamers = [model.hexamer(id) for id in range(1, min(count, model.params.hexamers) + 1)]
    columns = math.ceil(math.sqrt(1.6 * len(hexamers)))
    centres = np.array([divmod(index, columns)[::-1] for index in range(len(hexamers))], float)
    angles = np.arange(6) * np.pi / 3
    places = (centres[:, None] + 0.3 * np.column_stack([np.sin(angles), -np.cos(angles)])).reshape(-1, 2)
    halos = [BOUND_COLOUR if hexamer.bound else "none" for hexamer in hexamers]
    rims = ["black" if hexamer.unique_id == chosen else "none" for hexamer in hexamers]
    beads = [COLOURS[form] for hexamer in hexamers for form in hexamer.ring]
    for size, offsets, faces, edges in ((0.96, centres, halos, rims), (0.27, places, beads, "none")):
        style = {"facecolors": faces, "edgecolors": edges, "offset_transform": axes.transData}
        axes.add_collection(EllipseCollection(size, size, 0, units="xy", offsets=offsets, **style))
    for hexamer, (x, y) in zip(hexamers, centres, strict=True):
        axes.text(x, y, str(hexamer.unique_id), ha="center", va="center", fontsize=7)
    axes.set(xlim=(-0.55, columns - 0.45), ylim=(centres[-1, 1] + 0.55, -0.55), aspect="equal")
    axes.set_axis_off()
    handles = [Patch(color=COLOURS[form], label=form) for form in FORMS] + [
        Patch(color=BOUND_COLOUR, label="bound")
    ]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5, frameon=False)
