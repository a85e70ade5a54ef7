"""The history explorer: one page that needs no server and no network."""

import html
import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import KaiError
from ..model import KaiModel
from ..state.event_log import tracked_hexamers
from ..state.state import State
from ..support import checks, files
from ..version import __version__
from . import page
from .conditions import conditions
from .packing import KINDS, Window

RASTER_ROWS = 240  # a pixel each, and the page still fits a laptop's screen
_MOST_SAMPLES = 20_000
_PARTS = ("address", "charts", "words", "tips", "panel", "events")
_SCRIPTS = ("histories.js", "zoom.js", *(f"explorer_{part}.js" for part in _PARTS), "explorer.js")
_HEAD = b"<!doctype html>\n<!-- kaiabm history explorer -->"


@dataclass(frozen=True, repr=False)
class Explorer:
    """The page that `explore` makes. A notebook displays it, and `save` writes it to a file.

    Attributes
    ----------
    html : str
        The whole page. It needs no server and no network.
    left_out : tuple of str
        A sentence on each thing that the page does not hold. The page shows these too.

    Examples
    --------
    >>> from kaiabm import KaiModel, explore
    >>> model = KaiModel(hexamers=100, rng=1, track="all")
    >>> model.run(hours=24)
    >>> explore(model, end=12).left_out
    ("Of the run's 24 h, this page holds hours 0 to 12.",)
    """

    html: str
    left_out: tuple[str, ...]

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page as one HTML file.

        Parameters
        ----------
        path : str or path-like
            The file. An earlier explorer page there is replaced.
        overwrite : bool, default False
            Whether to replace a file that is not an explorer page.

        Examples
        --------
        >>> from kaiabm import KaiModel, explore
        >>> model = KaiModel(hexamers=100, rng=1, track="all")
        >>> model.run(hours=24)
        >>> explore(model).save("explorer.html")
        """
        path = Path(path)
        files.check_free(path, overwrite=True, folder=False)
        if path.exists() and not overwrite:
            with path.open("rb") as earlier:
                if earlier.read(len(_HEAD)) != _HEAD:
                    raise KaiError(f"{path} exists and is no explorer; name another, or pass overwrite=True")
        with files.whole_file(path) as scratch:
            scratch.write_bytes(self.html.encode())

    def _repr_html_(self) -> str:
        frame = 'title="History explorer" sandbox="allow-scripts" style="width:100%;height:880px;border:0"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"<Explorer: a page of {len(self.html) / 1e6:.1f} MB; .save('explorer.html') writes it>"


def explore(
    model: KaiModel,
    hexamer: int | None = None,
    *,
    start: float = 0,
    end: float | None = None,
    title: str | None = None,
) -> Explorer:
    """Make an interactive page of the histories of a model's tracked hexamers.

    The page stays under 15 MB. If the histories do not fit, it ends some early or leaves some out, and says
    so. A page of fewer hours has room for more hexamers.

    Parameters
    ----------
    model : KaiModel
        A model that was made with `track=`, and has run. For a stored run, use `kaiabm inspect DIR --html`.
    hexamer : int, optional
        The id of the hexamer that the page opens on. The default is the first that is tracked.
    start, end : float, optional
        The hours that the page holds. The default is the whole run.
    title : str, optional
        Words for the page's heading, before the name of the mechanism.

    Returns
    -------
    Explorer
        A notebook displays it, and its `save(path)` writes it as one HTML file.

    Examples
    --------
    >>> from kaiabm import KaiModel, explore
    >>> model = KaiModel(hexamers=100, rng=1, track="all")
    >>> model.run(hours=48)
    >>> explore(model, 17, start=24).save("explorer.html")
    """
    if not isinstance(model, KaiModel):
        hint = (
            "; for a stored run, use kaiabm inspect DIR --html" if isinstance(model, str | PathLike) else ""
        )
        raise KaiError(f"explore takes a KaiModel that has run, not a {type(model).__name__}{hint}")
    state = model._state
    tracked = tracked_hexamers(state)
    if not state.ticks:
        raise KaiError("the model has no history yet; call model.run(hours) first")
    start, end = hours_within(start, model.hours if end is None else end, model.hours)
    chosen = int(tracked[0]) if hexamer is None else checks.whole("hexamer", hexamer, 1, state.size) - 1
    if chosen not in tracked:
        raise KaiError(f"hexamer {chosen + 1} is not tracked; add it to track=, or choose another")

    dt = state.params.dt
    window = Window(state, math.ceil(start / dt - 1e-6), math.floor(end / dt + 1e-6))
    if window.last < window.first:
        raise KaiError(f"no tick ends between {start:g} and {end:g} h; choose hours at least {dt:g} apart")
    favoured = np.array([chosen, *tracked[tracked != chosen][: RASTER_ROWS - 1]])
    reach = window.reach(favoured)
    raster = np.sort(favoured[reach[favoured] >= 0]) + 1
    curves, stride = _curves(model, start, end)
    changes, notes = conditions(model, start, end)

    omitted = _histories_left_out(state, reach, window.last)
    left_out = [*omitted, *notes]
    if len(raster) < np.count_nonzero(reach >= 0):
        left_out.append(
            f"The raster shows {len(raster)} hexamers; reach the others by number, or by following a monomer."
        )
    if (start, end) != (0, model.hours):
        left_out.append(f"Of the run's {model.hours:g} h, this page holds hours {start:g} to {end:g}.")
    if stride > 1:
        left_out.append(f"The curves show one sample in {stride}.")
    name = page.mechanism_name(model._hexamer_class)
    data = {
        "title": name if title is None else f"{title}: {name}",
        "subject": f"{state.size:,} hexamers, {model.hours:g} h, seed {model.seed}, kaiabm {__version__}",
        "summary": page.mechanism_summary(model._hexamer_class),
        "hexamers": state.size,
        "omitted": omitted,
        "leftOut": left_out,
        "start": start,
        "end": end,
        "dt": dt,
        "lastTick": window.last,
        "chosen": chosen + 1,
        "raster": raster.tolist(),
        "variables": page.variables(state),
        "monomerVariables": page.monomer_variables(state),
        "reactions": list(state.reactions),
        "curves": curves,
        "conditions": changes,
        "kinds": KINDS,
        "log": window.packed(reach),
    }
    return Explorer(page.assemble("explorer.html", _SCRIPTS, data), tuple(left_out))


def hours_within(start: Any, end: Any, hours: float) -> tuple[float, float]:
    """A span of a run that lasted `hours`. One that goes past the run ends with it."""
    start, end = checks.number("the start", start, 0, hours), checks.number("the end", end)
    if min(end, hours) <= start:
        raise KaiError(f"the hours from {start:g} to {end:g} hold nothing of this run of {hours:g} h")
    return start, min(end, hours)


def _curves(model: KaiModel, start: float, end: float) -> tuple[dict[str, list[float]], int]:
    series = model.timeseries()
    first = max(0, int(np.searchsorted(series["hours"], start, "right")) - 1)
    last = int(np.searchsorted(series["hours"], end)) + 1
    stride = math.ceil((last - first) / _MOST_SAMPLES)
    return page.curves(series, slice(first, last, stride)), stride


def _histories_left_out(state: State, reach: np.ndarray, last: int) -> list[str]:
    """Which histories the page lacks, and how to get them."""
    tracked, held = np.count_nonzero(state.arrays.tracked), np.count_nonzero(reach >= 0)
    notes = []
    if tracked < state.size:
        notes.append(f"Only {tracked:,} of the {state.size:,} hexamers were tracked.")
    if held < tracked:
        notes.append(f"To keep the page small, it holds {held:,} of {tracked:,} histories.")
    if cut := np.count_nonzero((reach >= 0) & (reach < last)):
        ending = state.hours_at(reach[reach >= 0].min())
        notes.append(f"To keep the page small, {cut:,} of its {held:,} histories end at {ending:g} h.")
    if notes:
        notes.append(
            "To see others, make a page of fewer hours with --between START END, or name one with "
            "--hexamer ID. In Python, use track= and explore(model, id, start=, end=)."
        )
    return notes
