"""The median and the spread of many time series."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import KaiError
from ..support import checks
from .style import CATEGORIES, LABELS, finish, literal, new_figure

_AXIS_LABELS = LABELS | {"phosphorylated": "Phosphorylated fraction (1 − U)"}
_USAGE = "ensemble takes a list of time series, or the table or the folder of a sweep with keep_series=True"


def ensemble(series: Any, column: str = "phosphorylated", *, band: float = 0.95) -> Figure:
    """Draw the median of many time series, with a band around it.

    Both are taken over the series at each time separately. So runs that drift out of phase give a median
    that flattens, though each of them keeps its rhythm.

    Parameters
    ----------
    series : DataFrame, list of DataFrame, or path
        The table that `sweep` returns with ``keep_series=True``, or its ``series`` column, or the folder
        that the sweep was stored in. A list or a dict of tables with an ``hours`` column does too.
        Failed runs are left out, with a warning.
    column : str
        The column of the time series to draw.
    band : float
        The share of the series that lies within the band: 0.95 draws it from the 2.5th to the 97.5th
        percentile.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from kaiabm import mean_field, plots
    >>> series = [mean_field(48, kaia=kaia) for kaia in (0.9, 1.0, 1.1)]
    >>> plots.ensemble(series, column="S").savefig("band.png")
    """
    band = checks.number("band", band, 0, 1)
    hours, values = _on_shared_times([_curve(table, column) for table in _tables(series)])
    figure = new_figure(9, 3.8)
    axes = figure.subplots()
    draw_band(axes, hours, values, band, color=CATEGORIES[0], label=f"central {100 * band:g} %")
    axes.plot(hours, np.median(values, axis=0), color=CATEGORIES[0], label=f"median of {len(values):,}")
    axes.margins(x=0)
    finish(axes, _AXIS_LABELS.get(column, literal(column)))
    return figure


def draw_band(axes: Axes, hours: np.ndarray, values: np.ndarray, band: float = 0.95, **style: Any) -> None:
    """Shade the central share `band` of `values`, which has a row for each series."""
    low, high = np.quantile(values, [(1 - band) / 2, (1 + band) / 2], axis=0)
    axes.fill_between(hours, low, high, **{"alpha": 0.25, "linewidth": 0, **style})


def _tables(series: Any) -> Iterable[pd.DataFrame]:
    """The time series, one at a time. A stored sweep names their files, relative to its folder."""
    if isinstance(series, str | PathLike):
        folder, series = Path(series), _read(Path(series, "summary.csv"))
    else:
        folder = Path(getattr(series, "attrs", {}).get("folder", ""))
    if isinstance(series, pd.DataFrame):
        if "series" not in series:
            raise KaiError(f"this table has no column 'series'; {_USAGE}")
        series = series["series"]
    if not isinstance(series, Iterable):
        raise KaiError(f"{_USAGE}, not {checks.shown(series)}")
    entries = list(series.values() if isinstance(series, Mapping) else series)
    finished = [entry for entry in entries if not (pd.api.types.is_scalar(entry) and pd.isna(entry))]
    if not finished:
        raise KaiError(f"there is no time series to draw; {_USAGE}")
    if failed := len(entries) - len(finished):
        warnings.warn(f"{failed} of {len(entries)} runs failed, and are left out of the band", stacklevel=3)
    return (_read(folder / entry) if isinstance(entry, str | PathLike) else entry for entry in finished)


def _read(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path)
    except (OSError, ValueError):
        raise KaiError(f"cannot read {path}; name the folder of a finished sweep") from None


def _curve(table: Any, column: str) -> np.ndarray:
    """The hours in increasing order, and the column's values, as two rows."""
    if not isinstance(table, pd.DataFrame):
        raise KaiError(f"{_USAGE}; {checks.shown(table)} is not a time series")
    names = [checks.choice("column", name, map(str, table.columns)) for name in ("hours", column)]
    curve = np.array([pd.to_numeric(table[name], errors="coerce").astype(float) for name in names])
    curve = curve[:, np.isfinite(curve).all(axis=0)]
    if not curve.size:
        raise KaiError(f"a time series has no numbers in its column {column}; choose another column")
    return curve[:, curve[0].argsort()]


def _on_shared_times(curves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each curve at the times of the one with most samples, within the hours that all of them cover."""
    start, end = max(times[0] for times, _ in curves), min(times[-1] for times, _ in curves)
    hours = max((times[(times >= start) & (times <= end)] for times, _ in curves), key=len)
    if len(hours) < 2:
        raise KaiError("these time series share no span of hours; give series that overlap in time")
    if not all(np.allclose(times[[0, -1]], [start, end]) for times, _ in curves):
        warnings.warn(f"only hours {start:g} to {end:g} are in every time series, and drawn", stacklevel=3)
    return hours, np.array([np.interp(hours, *curve) for curve in curves])
