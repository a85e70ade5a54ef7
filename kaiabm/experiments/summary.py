"""A sweep's table, which has a row for each run, reduced to a row for each point."""

import json
from typing import Any

import pandas as pd

from ..analysis.rhythm import MEASURES
from ..analysis.verdict import UNDECIDED

_PRINTED_POINTS = 20
_PRINTED_MEASURES = 3  # of the user's own


def by_point(table: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Each point's axes, its runs counted by outcome, and the means of its measures."""
    point = (table["replicate"] == 0).cumsum()
    after_seed = table.columns[table.columns.get_loc("seed") + 1 :]
    own = [name for name in table[after_seed].select_dtypes(["number", "bool"]) if name not in MEASURES]
    counts = {verdict: table["verdict"] == verdict for verdict in ("sustained", UNDECIDED, "failed")}
    runs = pd.DataFrame({"runs": 1, **counts}).rename(columns={UNDECIDED: "undecided"})
    periods = table["period"].groupby(point)
    parts = [
        table.loc[table["replicate"] == 0, axes].set_axis(point.unique()),
        runs.groupby(point).sum(),
        pd.DataFrame({"period": periods.mean(), "period_sd": periods.std()}),
        table["amplitude"].where(counts["sustained"]).groupby(point).mean(),
        table[own].groupby(point).mean(),
    ]
    return pd.concat(parts, axis=1)


def as_text(points: pd.DataFrame, axes: list[str]) -> str:
    """A table of the first and the last points, short enough for a terminal, and a line on all of them."""
    runs, sustained, undecided, failed, period, deviation, amplitude, *own = (
        column for _, column in points.iloc[:, len(axes) :].items()
    )
    shown = points.iloc[:, : len(axes)].map(_cell)
    shown["sustained"] = [
        f"{yes} of {count}" + f", {unsure} undecided" * bool(unsure) + f", {lost} failed" * bool(lost)
        for count, yes, unsure, lost in zip(runs, sustained, undecided, failed, strict=True)
    ]
    spread = deviation.map(" ± {:.2f}".format).where(deviation.notna(), "")
    shown["period (h)"] = (period.map("{:.2f}".format) + spread).where(period.notna(), "-")
    shown["amplitude"] = amplitude.map("{:.3f}".format).where(amplitude.notna(), "-")
    shown = pd.concat([shown, *(column.map(_cell) for column in own[:_PRINTED_MEASURES])], axis=1)
    total = f"{runs.sum():,} runs: {sustained.sum():,} with a sustained rhythm, {failed.sum():,} failed"
    if undecided.any():
        total += f", {undecided.sum():,} undecided (a longer run may tell)"
    if len(points) > _PRINTED_POINTS and period.notna().any():
        total += f"\nperiods from {period.min():.1f} to {period.max():.1f} h, median {period.median():.1f} h"
    return f"{shown.to_string(index=False, max_rows=_PRINTED_POINTS, max_colwidth=40)}\n{total}"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "-" if pd.isna(value) else f"{value:.4g}"
    return json.dumps(value) if isinstance(value, list | dict) else "-" if value is None else str(value)
