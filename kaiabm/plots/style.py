"""The paper's colours, and what all figures share."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..support.files import whole_file

COLOURS = {"U": "#c9c9c9", "T": "#1a9641", "D": "#2157c4", "S": "#d7191c", "phosphorylated": "black"}
COLOURS |= {"kaic_free": "#7f7f7f", "kaibc": "#e08214", "kaiabc": "#762a83", "kaia_free": "#01857c"}
COLOURS |= {"threonine": COLOURS["T"], "serine": COLOURS["S"]}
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
}
PHOSPHOFORMS = ("phosphorylated", "T", "D", "S")
TIME = "Time (h)"


class NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float, title: str | None = None) -> Figure:
    figure = NotebookFigure(figsize=(width, height), dpi=110, layout="constrained")
    if title:
        figure.suptitle(literal(title))
    return figure


def literal(text: Any) -> str:
    """Users' text, safe from being read as a formula, or as a label to hide."""
    return str(text).replace("$", r"\$").lstrip("_")


def draw_columns(axes: Axes, series: pd.DataFrame, columns: Iterable[str], **style: Any) -> None:
    for name in columns:
        look: dict[str, Any] = {"color": COLOURS[name], "label": LABELS[name], **style}
        axes.plot(series["hours"], series[name], **look)


def finish(
    axes: Axes, ylabel: str, xlabel: str | None = TIME, *, legend: bool = True, **options: Any
) -> None:
    """Label the axes, and put the legend beside them where it hides nothing."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, fontsize="small", **options)


def save(figure: Figure, path: Path) -> None:
    """In the format that the file's ending names."""
    with whole_file(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:])
