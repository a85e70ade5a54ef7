"""Conditions that vary under one name: a protocol if the hours run on, and otherwise several reactions."""

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..layout import CONDITIONS
from .report import Report

_SHORTEST_STAY = 6  # hours; a tube that changes buffer at every sample, and sooner, is two tubes in turn
_THERMOMETER = 1.0  # °C; closer readings are one temperature


def apply_conditions(table: pd.DataFrame, report: Report) -> pd.DataFrame:
    """`table` has, beside each condition, its column's `heading=cell` as `<role> label`."""
    table = table.copy()
    roles = [role for role in CONDITIONS if role in table]
    given, empty = table["reaction"], table[roles].isna()
    table[roles] = table[roles].groupby(given).ffill()
    in_protocol = pd.Series(False, index=table.index)
    for role in (role for role in roles if f"{role} label" in table):
        levels = _levels(table[role]) if role == "temperature" else table[role].fillna(-1)
        kinds = _kinds(table, levels, table["reaction"])
        written = table[f"{role} label"].mask(empty[role]).groupby(given).ffill()
        heading = table[f"{role} label"].dropna().iloc[0].rpartition("=")[0]
        for cell in table["cell"][(kinds == "no start") & table[role].isna()]:
            raise KaiError(
                f"{heading!r} is empty beside the time in cell {cell}, and given later in the same reaction; "
                "fill in the value that holds from the start"
            )
        written = written.fillna(f"{heading}=").groupby(levels).transform("first")
        in_protocol |= kinds.isin(["protocol", "protocols"])
        at_first = _kinds(table, levels, given) if role != "temperature" else kinds
        if (kinds == "several").any() or (at_first == "several").any():
            named = (table["reaction"] + " " + written).str.strip()
            table["reaction"] = named.where(kinds.isin(["several", "constant"]), table["reaction"])
        if (kinds == "protocols").any():
            runs = (table["hours"].groupby(table["reaction"]).diff() < 0).groupby(table["reaction"]).cumsum()
            named = (table["reaction"] + " run " + (runs + 1).astype(str)).str.strip()
            table["reaction"] = named.where(kinds == "protocols", table["reaction"])
        if kinds.isin(["protocol", "protocols"]).any():
            report.say(
                f"{heading!r} changes while the hours run on: a protocol, each value from its row's hour on"
            )
            changing = table[role][kinds == "protocol"]
            if role.endswith("micromolar") and changing.nunique() > max(3, 0.7 * len(changing)):
                report.warn(
                    f"{heading!r} is taken as a concentration that changes at nearly every sample. If it "
                    f'holds measurements, say so with columns={{"phosphorylated": "{heading}"}} (or --column)'
                )
        _check_empty(report, table, empty[role], role, heading)
    steps = table[roles].fillna(-1).groupby([table["reaction"], table["replicate"]]).diff()
    keep = table["measured"] | (steps.fillna(1).any(axis=1) & (in_protocol | table["batch"].any()))
    if dropped := list(table["cell"][~keep].unique()):
        report.left_out.append(f"times without a measurement: {', '.join(dropped[:20])}")
    return table[keep]


def warn_of_split_tubes(table: pd.DataFrame, report: Report) -> None:
    """A label that changes while the hours run on, such as a buffer's name, makes reactions of one tube."""
    names, hours = table["reaction"], table["hours"]
    before = names.shift()
    switches = (names != before) & (hours.diff() > 0)
    if not switches.any() or switches.mean() > 0.4:  # or tubes that were sampled in turn
        return
    times = hours.groupby(names).agg(set)
    for one, other in zip(before[switches], names[switches], strict=True):
        if min(len(times[one]), len(times[other])) > 1 and not times[one] & times[other]:
            report.warn(
                f"the hours run on from {one!r} to {other!r}, which are taken as separate reactions. If they "
                "are one tube, give it one name, and its changes in a column such as 'ATP (%)'"
            )
            return


def _levels(degrees: pd.Series) -> pd.Series:
    distinct = np.sort(degrees.dropna().unique())
    level = np.cumsum(np.diff(distinct, prepend=-np.inf) >= _THERMOMETER)
    return degrees.map(dict(zip(distinct, level, strict=True))).fillna(-1)


def _kinds(table: pd.DataFrame, levels: pd.Series, names: pd.Series) -> pd.Series:
    rows = table[["hours", "measured"]].assign(level=levels)
    varying = levels.groupby(names).transform("nunique") > 1
    kinds = {name: _kind(group) for name, group in rows[varying].groupby(names[varying])}
    return names.map(kinds).astype(object).fillna("constant")


def _kind(rows: pd.DataFrame) -> str:
    """Of rows under several conditions: a protocol, protocols one after the other, or several reactions."""
    if (rows["level"] < 0).any():  # left empty before its first value
        filled = rows[rows["measured"]].assign(level=lambda rows: rows["level"] + 1)
        runs_on = filled["level"].nunique() > 1 and _kind(filled) == "protocol"
        return "no start" if runs_on else "several"
    rows = rows[rows["measured"]]
    if rows["hours"].is_monotonic_decreasing:
        rows = rows[::-1]
    if rows["level"].nunique() < 2:
        return "protocol"
    runs = [run for _, run in rows.groupby((rows["hours"].diff() < 0).cumsum())]
    stepped = [run["level"].nunique() > 1 and _runs_on(run) for run in runs]
    if all(stepped) and _runs_on(rows.sort_values("hours", kind="stable")):
        return "protocol"
    same_start = len({run["hours"].iloc[0] for run in runs}) == 1
    return "protocols" if len(runs) > 1 and any(stepped) and same_start else "several"


def _runs_on(rows: pd.DataFrame) -> bool:
    """Whether one tube could have given these rows, which are in order of time."""
    shared = rows.groupby("hours")["level"].nunique() > 1
    rows = rows.drop_duplicates(["hours", "level"])
    changes = rows["level"].diff().fillna(0) != 0
    if shared.iloc[0] or shared.mean() > 0.4 or changes.sum() > 2 * (len(shared) - shared.sum()):
        return False  # a sample before and one after a change share an hour, but not most hours
    in_turn = changes.sum() >= max(3, 0.7 * (len(rows) - 1)) and rows["level"].nunique() <= len(rows) / 2
    return not (in_turn and rows["hours"].diff().quantile(0.25) < _SHORTEST_STAY)


def _check_empty(report: Report, table: pd.DataFrame, empty: pd.Series, role: str, heading: str) -> None:
    """Merged cells leave all but one row empty. Otherwise, empty may as well mean absent."""
    mixed = empty.groupby([table["reaction"], table["hours"]]).nunique() > 1
    if role != "temperature" and (mixed.groupby(level=0).sum() > 1).any():
        raise KaiError(
            f"at the same times, {heading!r} is given in some rows and empty in others; "
            "fill it in, with 0 for none"
        )
    if (empty & table[role].notna()).any():
        report.say(f"empty cells under {heading!r} take the value above")
