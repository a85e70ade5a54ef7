"""A Matplotlib figure whose files are fit for a paper."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from . import showing

PRINT_DPI = 300
# Text stays text that an editor can change, and the ids in an SVG are not drawn at random.
_SETTINGS: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "kaiabm"}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _is_book(file: Any) -> bool:
    """PdfPages embeds its fonts as it closes, so its pages must be drawn under the user's own settings."""
    backend = sys.modules.get("matplotlib.backends.backend_pdf")
    return backend is not None and isinstance(file, backend.PdfPages)


class PaperFigure(Figure):
    def savefig(self, fname: Any, **options: Any) -> None:
        """As in Matplotlib, but with text kept as text, at print resolution, and the same bytes each time."""
        ending = Path(fname).suffix[1:] if isinstance(fname, str | os.PathLike) else ""
        kind = (options.get("format") or ending or matplotlib.rcParams["savefig.format"]).lower()
        if matplotlib.rcParams["savefig.dpi"] == "figure":
            options.setdefault("dpi", PRINT_DPI)
        if kind in _UNDATED:
            options["metadata"] = _UNDATED[kind] | (options.get("metadata") or {})
        if kind == "png":  # a fifth quicker than the default, for files a tenth larger
            options.setdefault("pil_kwargs", {"compress_level": 3})
        with matplotlib.rc_context(None if _is_book(fname) else _SETTINGS), self._layout_undone():
            super().savefig(fname, **options)
        showing.let_go(self)

    @contextmanager
    def _layout_undone(self) -> Iterator[None]:
        """Each drawing refines the layout that the last one left, so that no two files would be alike."""
        places = [(axes, axes.get_position(original=True), axes.get_in_layout()) for axes in self.axes]
        parts = [(part.bbox_relative, part.bbox_relative.get_points().copy()) for part in self.subfigs]
        texts = [(text, text.get_position()) for text in self.texts]
        yield
        for box, corners in parts:
            box.set_points(corners)
        for axes, place, in_layout in places:
            axes.set_position(place)
            axes.set_in_layout(in_layout)
        for text, position in texts:
            text.set_position(position)

    def show(self, warn: bool = True) -> None:
        """In a notebook's cell, or in a window; a script waits until that is closed."""
        showing.show(self)

    def _repr_mimebundle_(self, **_: Any) -> None:
        """Called whenever IPython displays the figure, whichever way it then draws it."""
        showing.withdraw(self)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=self.dpi)
        return image.getvalue()
