"""The period, phase, amplitude and damping of every trace in a table."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..errors import KaiError
from ..support import checks
from ..support.progress import progress_bar
from .best_cosinor import MIN_CYCLES, MIN_SAMPLES
from .sample_times import LONGEST_SAFE_GAP, SAMPLES_PER_SHORTEST_PERIOD, SHORTEST_PERIOD, shortest_supported
from .trace import UNJUDGED, Trace, measure

METHOD = "damped cosinor with harmonics, by generalised least squares"
MEASURES = ("rhythmic", "period", "period_low", "period_high", "peak_hour", "amplitude", "half_life")
LONGEST_RECORD = 600  # in shortest periods


def periods(
    table: pd.DataFrame,
    *,
    after: float | None = None,
    until: float | None = None,
    shortest: float = SHORTEST_PERIOD,
    longest: float | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure the period, phase, amplitude and damping of each trace in a table, by cosinor regression.

    It is meant for measured traces, which may drift, fade, and have gaps and outliers.

    Parameters
    ----------
    table : DataFrame
        A column ``hours`` and a column for each trace, as `read_traces` gives. A trace needs 10 times.
    after, until : float, optional
        The first and the last hour to use.
    shortest, longest : float, optional
        The range of periods to try, in hours. The longest is at most two thirds of the record, and the
        record may be at most 600 times the shortest.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        A row for each trace, with its name in ``trace``. Unless ``rhythmic`` is True, the other columns are
        NaN. ``period`` is in hours, with a 95 % interval from ``period_low`` to ``period_high``.
        ``peak_hour`` is the first peak of the fitted wave. ``amplitude`` is peak minus trough at the first
        sample. ``half_life`` is the hours in which the amplitude halves, and infinite if it does not fall.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from kaiabm import periods
    >>> hours = np.arange(120)
    >>> table = pd.DataFrame({"hours": hours, "A1": np.cos(2 * np.pi * hours / 23) + hours / 50})
    >>> periods(table, progress=False)["period"].round(1).tolist()
    [23.0]
    """
    return summary(measure_all(table, after, until, shortest, longest, progress=progress))


def summary(traces: list[Trace]) -> pd.DataFrame:
    rows = [[trace.name, *(getattr(trace, name) for name in MEASURES)] for trace in traces]
    return pd.DataFrame(rows, columns=["trace", *MEASURES])


def measure_all(
    table: Any,
    after: float | None = None,
    until: float | None = None,
    shortest: float = SHORTEST_PERIOD,
    longest: float | None = None,
    *,
    progress: bool,
) -> list[Trace]:
    first = -math.inf if after is None else checks.number("after", after, -math.inf)
    last = math.inf if until is None else checks.number("until", until, first)
    shortest = checks.number("shortest", shortest, 0.01)
    longest = math.inf if longest is None else checks.number("longest", longest, 1.05 * shortest)
    hours, columns = _columns(table)
    rows = np.flatnonzero((hours >= first) & (hours <= last))
    if not len(rows):
        raise KaiError(f"the table has no row from hour {first:g} to {last:g}; check after and until")
    rows = rows[np.argsort(hours[rows], kind="stable")]
    if (span := np.ptp(hours[rows])) > LONGEST_RECORD * shortest:
        raise KaiError(
            f"{span:g} h is past the limit of {LONGEST_RECORD} times the shortest period, {shortest:g} h; "
            "check that the times are hours, raise shortest, or choose a part with after and until"
        )
    traces = []
    for name, values in progress_bar(columns, unit="trace", disable=not progress):
        known = rows[np.isfinite(values[rows])]
        traces.append(measure(name, hours[known], values[known], shortest, longest))
    _warn_about_sampling(traces)
    if shifting := [trace.name for trace in traces if trace.shifts]:
        warnings.warn(
            f"the phase shifts within {checks.shown(shifting)}, so one period may not describe it. "
            "If there was a pulse, measure the parts with until and after",
            stacklevel=3,
        )
    return traces


def _columns(table: Any) -> tuple[np.ndarray, list[tuple[Any, np.ndarray]]]:
    if not isinstance(table, pd.DataFrame):
        raise KaiError(f"periods takes a table such as read_traces(path), not a {type(table).__name__}")
    if list(table.columns).count("hours") != 1:
        raise KaiError(f"the table needs one column named hours; it has {checks.shown(list(table.columns))}")
    columns = []
    for name, column in table.items():
        if name in ("reaction", "run") and column.nunique() > 1:
            raise KaiError(f"the table holds more than one {name}; select one")
        if name in ("reaction", "run", "replicate"):
            continue
        try:
            if column.dtype.kind in "mM":  # dates and durations would pass as nanoseconds
                raise TypeError
            values = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise KaiError(
                f"the column {checks.shown(name)} must hold numbers; convert it or drop it"
            ) from None
        if name == "hours":
            hours = values
        else:
            columns.append((name, values))
    if not columns:
        raise KaiError("the table has no column besides hours; give it one for each trace")
    if untimed := int((~np.isfinite(hours)).sum()):
        warnings.warn(f"{untimed} rows without an hour are left out", stacklevel=4)
    return hours, columns


def _warn_about_sampling(traces: list[Trace]) -> None:
    if few := [trace.name for trace in traces if trace.why == UNJUDGED]:
        warnings.warn(
            f"{len(few)} traces are too short or too sparse to judge, and count as not rhythmic: "
            f"{checks.shown(few)}; {MIN_SAMPLES} times and {MIN_CYCLES} cycles are needed",
            stacklevel=4,
        )
    limits = [shortest_supported(trace.hours) for trace in traces if trace.rhythmic]
    if max(limits, default=0) > 1.05 * SAMPLES_PER_SHORTEST_PERIOD * LONGEST_SAFE_GAP:
        warnings.warn(
            f"with samples this far apart, a period under {max(limits):.3g} h is missed or looks longer "
            f"than it is; sample at least every {LONGEST_SAFE_GAP:g} h",
            stacklevel=4,
        )
