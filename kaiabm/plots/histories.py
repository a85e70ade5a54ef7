"""Figures of tracked hexamers: the life of one, a raster of many, and their flow between states."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ..analysis.dwelling import dwell_times, occupancy_and_flow
from ..chemistry.parameters import FORMS
from ..chemistry.variables import VariableCoding
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .style import COLOURS, LABELS, PHOSPHOFORMS, draw_columns, finish, new_figure, shortened

_FORM_PATCHES = [Patch(color=COLOURS[form], label=LABELS[form]) for form in FORMS]
_RASTER_ROWS = 200
_NAMED_VALUES = 4
# A hue for each variable, away from those of the phosphoforms and of KaiB.
_HUES = ("#8a4fd0", "#a3703a", "#e0489a", "#2aa5e0", "#86a012", "#66748c", "#e05555", "#17a2a2")


def value_colours(index: int, count: int) -> list[str]:
    """Colours for the `count` values of a mechanism's `index`th variable: one hue, from light to dark."""
    shades = LinearSegmentedColormap.from_list("", ["white", _HUES[index % len(_HUES)], "black"], 1024)
    return [to_hex(colour) for colour in shades(np.linspace(0.14, min(0.8, 0.44 + 0.08 * count), count))]


def _checked_hours(model: KaiModel, start: float, end: float | None) -> tuple[float, float]:
    start = checks.number("start", start, 0, model.hours)
    if end is None:
        return start, max(model.hours, model.params.sample_every)
    return start, checks.number("end", end, start + 1e-6)


def _over_the_rhythm(
    model: KaiModel, title: str, start: float, end: float | None, more_heights: Sequence[float] = ()
) -> tuple[Figure, list[Axes]]:
    """A figure with the population at the bottom, and the axes above that."""
    hours, heights = _checked_hours(model, start, end), [3, *more_heights, 2]
    figure = new_figure(11, 0.5 + sum(heights), title)
    *above, bottom = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw_columns(bottom, model.timeseries(), PHOSPHOFORMS)
    finish(bottom, "Population\n(fraction of monomers)")
    bottom.set_xlim(hours)
    return figure, above


def hexamer_life(model: KaiModel, id: int, *, start: float = 0, end: float | None = None) -> Figure:
    """Draw the history of one tracked hexamer, above the rhythm of the whole population.

    Each of the six ring positions has a lane, coloured by its phosphoform. Swaps are marked, and the hours
    in which KaiB is bound are shaded. Each variable of the mechanism has a panel of its own.

    Parameters
    ----------
    model : KaiModel
        A model that tracks this hexamer.
    id : int
        The hexamer, counted from 1.
    start, end : float, optional
        The hours to show. The default is the whole run.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import KaiModel, plots
    >>> model = KaiModel(rng=1, track=[17])
    >>> model.run(hours=72)
    >>> plots.hexamer_life(model, 17, start=24).savefig("life.svg")
    """
    history, state = model.hexamer(id).history(), model._state
    per_monomer = state.monomer_variables
    variables = [*state.variables.values(), *per_monomer.values()]
    heights = [1.3 if v.name in per_monomer else min(0.9, 0.2 + 0.2 * len(v.values)) for v in variables]
    figure, (axes, *panels) = _over_the_rhythm(model, f"Hexamer {id}", start, end, heights)
    edges = np.append(history["hours"], model.hours)
    for index, (panel, variable) in enumerate(zip(panels, variables, strict=True)):
        draw = _draw_monomer_variable if variable.name in per_monomer else _draw_variable
        draw(panel, variable, history[variable.name], edges, value_colours(index, len(variable.values)))
    forms = [[FORMS.index(letter) for letter in ring] for ring in history["ring"]]
    _draw_lanes(axes, edges, forms, [COLOURS[form] for form in FORMS])
    turns = np.flatnonzero(np.diff(history["bound"].to_numpy(int), prepend=0, append=0))
    for first, last in edges[turns].reshape(-1, 2):
        axes.axvspan(first, last, color=COLOURS["bound"], linewidth=0, zorder=1)
    swaps = history[history["event"] == "swap"]
    lanes = swaps["position"].to_numpy(float)
    axes.vlines(swaps["hours"], lanes - 0.48, lanes - 0.3, color=COLOURS["ink"], linewidth=0.6, zorder=3)
    swap = Line2D([], [], color=COLOURS["ink"], marker="|", linestyle="", label="swap")
    bound = Patch(color=COLOURS["bound"], label="bound")
    finish(axes, "Ring position", None, handles=[*_FORM_PATCHES, swap, bound])
    return figure


def _draw_lanes(axes: Axes, edges: np.ndarray, places: list[list[int]], colours: list[str]) -> None:
    """A lane for each ring position, in the colour at `places[event][position]`."""
    style: dict[str, Any] = {
        "cmap": ListedColormap(colours),
        "vmin": -0.5,
        "vmax": len(colours) - 0.5,
        "zorder": 2,
    }
    for position, lane in enumerate(np.transpose(places)):
        turns = np.flatnonzero(np.diff(lane, prepend=-1, append=-1))
        axes.pcolormesh(edges[turns], [position - 0.3, position + 0.3], lane[None, turns[:-1]], **style)
    axes.set(ylim=(5.6, -0.7), yticks=range(6))


def _named_values(variable: VariableCoding) -> dict[int, str]:
    """As many of its values as an axis or a legend has room for, by their places."""
    step = 1 + (len(variable.values) - 1) // _NAMED_VALUES
    return {at: shortened(str(variable.values[at]), 16) for at in range(0, len(variable.values), step)}


def _draw_variable(
    axes: Axes, variable: VariableCoding, values: pd.Series, edges: np.ndarray, colours: list[str]
) -> None:
    places = [variable.position(value) for value in values]
    axes.stairs(places, edges, baseline=None, color=colours[-1], lw=1.2)
    named = _named_values(variable)
    axes.set_yticks(list(named), list(named.values()))
    axes.set_ylim(-0.5, len(variable.values) - 0.5)
    finish(axes, shortened(variable.name, 28), None, legend=False)
    axes.yaxis.set_label_position("right")  # where a long name has room to lie flat
    axes.yaxis.label.set(rotation=0, ha="left", va="center")


def _draw_monomer_variable(
    axes: Axes, variable: VariableCoding, values: pd.Series, edges: np.ndarray, colours: list[str]
) -> None:
    _draw_lanes(axes, edges, [list(map(variable.position, six)) for six in values], colours)
    keys = [Patch(color=colours[at], label=text) for at, text in _named_values(variable).items()]
    finish(axes, "Ring position", None, handles=keys, title=shortened(variable.name, 28), alignment="left")


def raster(
    model: KaiModel, ids: Iterable[int] | None = None, *, start: float = 0, end: float | None = None
) -> Figure:
    """Draw when each of many hexamers was bound to KaiB, a row each, above the rhythm of the population.

    Parameters
    ----------
    model : KaiModel
        A model that tracks these hexamers.
    ids : iterable of int, optional
        The hexamers, counted from 1. The default is the first 200 that are tracked.
    start, end : float, optional
        The hours to show. The default is the whole run.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import KaiModel, plots
    >>> model = KaiModel(rng=1, track=range(1, 51))
    >>> model.run(hours=72)
    >>> plots.raster(model).savefig("raster.svg")
    """
    stays = dwell_times(model)
    tracked = stays["hexamer"].unique().tolist()
    chosen = tracked[:_RASTER_ROWS] if ids is None else list(dict.fromkeys(ids))
    if untracked := set(chosen) - set(tracked):
        raise KaiError(f"hexamer {min(untracked)} is not tracked; add it to track=, or leave it out of ids")
    figure, (axes,) = _over_the_rhythm(model, f"{len(chosen)} hexamers", start, end)
    bound = stays[stays["bound"] & stays["hexamer"].isin(chosen)]
    rows = bound["hexamer"].map({id: row for row, id in enumerate(chosen)})
    colour = COLOURS["kaibc"]  # a shade darker than the band behind a ring, since these bars are thin
    axes.hlines(rows, bound["start"], bound["end"], color=colour, linewidth=min(8, 170 / max(1, len(chosen))))
    axes.set_ylim(len(chosen) - 0.5, -0.5)
    axes.yaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda y, _: str(chosen[int(y)]) if 0 <= y < len(chosen) else "")
    )
    finish(axes, "Hexamer", None, handles=[Patch(color=colour, label="bound")])
    return figure


def state_flow(model: KaiModel, *, start: float = 0, end: float | None = None) -> Figure:
    """Draw where hexamers spend their time, by their counts of serine and threonine phosphates.

    Each square is shaded by the share of time that the tracked hexamers spent with those counts. A D monomer
    counts for both sites. The arrow in a square is the net flow through it: the steps of all events that
    lead into it or out of it, swaps included, added up and halved, per hexamer and hour. Steps that go back
    and forth cancel, so a loop of arrows shows an ordered cycle of phosphorylation.

    Parameters
    ----------
    model : KaiModel
        A model that was made with `track=`, and has run.
    start, end : float, optional
        The hours to count. The default is the whole run; a later start leaves out the first transient.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import KaiModel, plots
    >>> model = KaiModel(rng=1, track=range(1, 201))
    >>> model.run(hours=96)
    >>> plots.state_flow(model, start=24).savefig("flow.svg")
    """
    start, end = _checked_hours(model, start, end)
    end = min(end, model.hours)
    if end <= start:
        raise KaiError(f"the model has no history after {start:g} h; call model.run(hours) first")
    shares, flow = occupancy_and_flow(model, start, end)
    tracked = np.count_nonzero(model._state.arrays.tracked)
    figure = new_figure(6.4, 5.6, f"{tracked:,} hexamers, from {start:g} to {end:g} h")
    axes = figure.subplots()
    palette = LinearSegmentedColormap.from_list("", ["white", _HUES[3]])  # light enough for black arrows
    image = axes.imshow(shares.T, origin="lower", cmap=palette, vmin=0)
    figure.colorbar(image, label="Share of time", format=PercentFormatter(1), shrink=0.8)
    if longest := np.hypot(*flow).max():
        style: dict[str, Any] = {
            "pivot": "middle",
            "angles": "xy",
            "scale_units": "xy",
            "minlength": 0,
            "width": 0.007,
        }
        arrows = axes.quiver(flow[0].T, flow[1].T, scale=longest / 0.95, color=COLOURS["ink"], **style)
        key = float(f"{longest:.1g}")
        label = f"net flow of {key:g} phosphates per hexamer per hour"
        axes.quiverkey(arrows, 0.16, 1.035, key, label, labelpos="E", fontproperties={"size": "small"})
        axes.set_title(" ")  # makes room for the key
    axes.set(xlabel="Phosphates on Ser431 (S + D monomers)", ylabel="Phosphates on Thr432 (T + D monomers)")
    return figure
