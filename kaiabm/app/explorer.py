"""The history explorer: one page that needs no server and no network."""

import html
import math
from dataclasses import dataclass
from itertools import islice, takewhile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..chemistry.events import timeline
from ..errors import KaiError
from ..model import KaiModel
from ..state.state import State
from ..support import checks, files
from ..version import __version__
from . import page
from .packing import KINDS, Window

RASTER_ROWS = 240  # a pixel each, and the page still fits a laptop's screen
_MOST_SAMPLES = 20_000
_MOST_MARKS = 200
_SCRIPTS = ("histories.js", "zoom.js", "explorer_charts.js", "explorer_events.js", "explorer.js")
_HEAD = b"<!doctype html>\n<!-- kaiabm history explorer -->"


@dataclass(frozen=True, repr=False)
class Explorer:
    """The page as `html`, and what was `left_out` of it. It shows itself in a notebook."""

    html: str
    left_out: tuple[str, ...]

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """It replaces an earlier explorer, but another file only if asked."""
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
    """A page on which to walk through the lives of a model's tracked hexamers, from `start` to `end`.

    It opens on `hexamer`. A notebook shows the result, and its `save(path)` writes it as one HTML file.
    """
    if not isinstance(model, KaiModel):
        hint = (
            "; for a stored run, use kaiabm inspect DIR --html" if isinstance(model, str | PathLike) else ""
        )
        raise KaiError(f"explore takes a KaiModel that has run, not a {type(model).__name__}{hint}")
    state = model._state
    if not state.start:
        raise KaiError(
            'no hexamer is tracked. Make the model again with the same seed (model.seed) and track="all": '
            "tracking does not change the run"
        )
    if not state.ticks:
        raise KaiError("the model has no history yet; call model.run(hours) first")
    start, end = hours_within(start, model.hours if end is None else end, model.hours)
    tracked = np.flatnonzero(state.arrays.tracked)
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
    marks = _marks(model, start, end)

    left_out = _hexamers_left_out(state, reach, window.last, len(raster))
    if (start, end) != (0, model.hours):
        left_out.append(f"Of the run's {model.hours:g} h, this page holds hours {start:g} to {end:g}.")
    if stride > 1:
        left_out.append(f"The curves show one sample in {stride}.")
    if len(marks) > _MOST_MARKS:
        left_out.append(f"Only the first {_MOST_MARKS} changes of conditions are marked.")
    name = page.mechanism_name(model._hexamer_class)
    data = {
        "title": name if title is None else f"{title}: {name}",
        "subject": f"{state.size:,} hexamers, {model.hours:g} h, seed {model.seed}, kaiabm {__version__}",
        "summary": page.mechanism_summary(model._hexamer_class),
        "parameters": page.listed(model.params.as_dict()),
        "leftOut": left_out,
        "start": start,
        "end": end,
        "dt": dt,
        "lastTick": window.last,
        "chosen": chosen + 1,
        "raster": raster.tolist(),
        "variables": page.variables(state),
        "curves": curves,
        "marks": marks[:_MOST_MARKS],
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


def _marks(model: KaiModel, start: float, end: float) -> list[dict[str, Any]]:
    """The timed changes of conditions, and one more than can be marked if there are that many."""
    before_end = takewhile(lambda due: due[0] < end, timeline(model._agenda.events))
    within = (due for due in before_end if due[0] >= start)
    return [page.mark(at, changes) for at, changes in islice(within, _MOST_MARKS + 1)]


def _hexamers_left_out(state: State, reach: np.ndarray, last: int, rows: int) -> list[str]:
    tracked, held = np.count_nonzero(state.arrays.tracked), np.count_nonzero(reach >= 0)
    notes = []
    if tracked < state.size:
        notes.append(f"Only {tracked:,} of the {state.size:,} hexamers were tracked.")
    if held < tracked:
        notes.append(f"To keep the page small, it holds {held:,} of {tracked:,} histories.")
    if cut := np.count_nonzero((reach >= 0) & (reach < last)):
        ending = state.hours_at(reach[reach >= 0].min())
        notes.append(f"To keep the page small, {cut:,} of its {held:,} histories end at {ending:g} h.")
    if held < tracked or cut:
        notes.append("A page of fewer hours holds more: use --between, or start= and end= in Python.")
    if rows < held:
        notes.append(
            f"The raster shows {rows} hexamers; reach the others by number, or by following a monomer."
        )
    return notes
