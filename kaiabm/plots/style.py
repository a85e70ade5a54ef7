"""The palette, and what all figures share.

Things that are drawn together differ in lightness and in line style as well as in hue, so they can be told
apart with any kind of colour blindness, and in grey print. The phosphoforms keep the paper's hues.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support.files import whole_file
from . import showing
from .figure import PaperFigure

COLOURS = {
    "U": "#dedede",
    "T": "#35b597",
    "D": "#1d3f9e",
    "S": "#c9470b",
    "phosphorylated": "#000000",
    "kaic_free": "#9a9a9a",
    "kaibc": "#f0b400",
    "kaiabc": "#5e1a70",
    "kaia_free": "#00695f",
    "bound": "#f5d547",  # shading behind a bound hexamer's monomers
    "ink": "#000000",  # marks and means
    "guide": "#808080",  # reference lines, events, and keys that stand for any colour
    "missing": "#e3e3e3",
}
COLOURS |= {"threonine": COLOURS["T"], "serine": COLOURS["S"]}

# For whatever has no colour of its own: a variable's values, mechanisms, the settings of an experiment.
CATEGORIES = ("#1d4fae", "#f0b400", "#c9470b", "#3b1a10", "#5cb2f2", "#5f8f80")
SEQUENTIAL, DIVERGING = "viridis", "cividis_r"  # Matplotlib's colour maps; both run steadily in lightness

_DASHES = ("-", (0, (4, 1.3)), (0, (1.2, 0.9)), (0, (5, 1.1, 1.2, 1.1)), (0, (9, 1.5)), (0, (2.5, 2.2)))
_SHAPES = "o^sDvP"
_STYLE_NUMBER = {"phosphorylated": 0, "T": 1, "S": 2, "D": 3, "U": 4, "threonine": 1, "serine": 2}
_STYLE_NUMBER |= {"kaiabc": 0, "kaic_free": 1, "kaibc": 3, "kaia_free": 0}
LINES: dict[str, Any] = {name: _DASHES[number] for name, number in _STYLE_NUMBER.items()}
MARKERS = {name: _SHAPES[number] for name, number in _STYLE_NUMBER.items()}
LABELS = {
    "U": "U (neither site)",
    "T": "T (Thr432 only)",
    "D": "D (both sites)",
    "S": "S (Ser431 only)",
    "phosphorylated": "total (1 − U)",
    "threonine": "Thr432",
    "serine": "Ser431",
    "kaic_free": "free KaiC",
    "kaibc": "KaiBC",
    "kaiabc": "KaiABC",
    "kaia_free": "free KaiA",
    "bound": "bound to KaiB",
}
PHOSPHOFORMS = ("phosphorylated", "T", "D", "S")
TIME = "Time (h)"


def new_figure(width: float, height: float, title: str | None = None) -> Figure:
    figure = PaperFigure(figsize=(width, height), dpi=110, layout="constrained")
    if title:
        figure.suptitle(literal(title), fontsize=11, wrap=True)
    showing.offer(figure)
    return figure


def literal(text: Any) -> str:
    """Users' text, safe from being read as a formula, or as a label to hide."""
    return str(text).replace("$", r"\$").lstrip("_")


def shortened(text: str, width: int) -> str:
    """Users' text, as by `literal`, with its middle left out if it is too long."""
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[1 - width // 2 :]}"
    return literal(text)


def look(name: str) -> dict[str, Any]:
    """How a column of a time series is drawn as a line."""
    return {"color": COLOURS[name], "linestyle": LINES[name], "label": LABELS[name]}


def category(index: int) -> dict[str, Any]:
    """The line for one of several arbitrary things. When the colours run out, they pair with other dashes."""
    lap, place = divmod(index, len(CATEGORIES))
    return {"color": CATEGORIES[place], "linestyle": _DASHES[(place + lap) % len(_DASHES)]}


def draw_columns(axes: Axes, series: pd.DataFrame, columns: Iterable[str], **style: Any) -> None:
    for name in columns:
        axes.plot(series["hours"], series[name], **(look(name) | style))


def finish(
    axes: Axes, ylabel: str, xlabel: str | None = TIME, *, legend: bool = True, **options: Any
) -> None:
    """Label the axes, and put the legend beside them where it hides nothing."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        options = {"frameon": False, "fontsize": "small", "handlelength": 2.6, **options}
        axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), **options)


def save(figure: Figure, path: Path) -> None:
    """In the format that the file's ending names."""
    with whole_file(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:])
