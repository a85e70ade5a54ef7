"""What a step back in time means: midnight, another day's ZT, rows in any order, or a typing error."""

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import SAY_CLOCK, SAY_UNIT, option
from ...reader.hours import step_back
from ...reader.measurements import courses, runs, unwound
from ...reader.protocols import apply_conditions
from ...reader.report import Report
from ..sheet import Sheet
from .candidate import Candidate

_LONGEST_NIGHT = 16  # hours between an evening's last sample and a morning's first


def guess_order(sheet: Sheet, blocks: list[Candidate], table: pd.DataFrame) -> None:
    """States `order` and `from_first` of the times of each block. `table` has the samples of all."""
    wraps = _guess_wraps(sheet, table)
    clocks = [block.single["hours"] for block in blocks]
    for number, (block, time) in enumerate(zip(blocks, clocks, strict=True)):
        from_first = block.scale in ("dated", "clock") or (block.scale == "colon" and bool(wraps))
        time.state(order=wraps.get(number, "rising"), from_first=from_first)
        own = table["table"] == number
        table.loc[own, "order"], table.loc[own, "from_first"] = time.field.order, from_first
    if not (table.groupby(["reaction", "replicate"])["hours"].diff() < 0).any():
        return
    table = apply_conditions(unwound(table, Report()), Report())
    _check_order(sheet, table)
    for rows in courses(table):
        for number in set(rows["table"]) - set(wraps) if step_back(rows["hours"].to_numpy()) else ():
            clocks[number].state(order="any")


def _guess_wraps(sheet: Sheet, table: pd.DataFrame) -> dict[int, str]:
    """The order of the times, by the number of each table in which they wrap."""
    orders: dict[int, str] = {}
    if table["scale"].isin(["elapsed", "dated"]).all():
        return orders
    for _, rows in table.groupby(["reaction", "replicate", runs(table)]):
        if rows["scale"].iloc[0] not in ("elapsed", "dated") and (order := _order(sheet, rows)):
            for number in rows["table"].unique():
                if orders.setdefault(number, order) != order:
                    raise _backwards(rows, step_back(rows["hours"].to_numpy()))
    return {number: order for number, order in orders.items() if order != "any"}


def _order(sheet: Sheet, rows: pd.DataFrame) -> str:
    """As a layout spells it; or nothing, if the times never step back."""
    hours, scale = rows["hours"].to_numpy(), rows["scale"].iloc[0]
    steps = np.diff(hours)
    back, forward = steps < 0, steps[steps > 0]
    if scale == "clock" and len(hours) > 2 and not steps.any():
        raise KaiError(f"every time of day is that of cell {rows['cell'].iloc[0]}; add a column headed 'day'")
    if not back.any() or (not len(forward) and len(steps) > 1 and steps.min() > -12):
        return ""
    nights = steps[back] + 24
    in_step = nights.min() > 0 and nights.max() <= 1.5 * forward.max(initial=8)
    restarts = (hours[1:][back] == hours[0]).all()
    from_zero = restarts and hours[0] == 0 and not in_step
    if from_zero and scale != "clock" and (scale == "colon" or nights.min() == 0):
        return "any"  # durations, listed once for each replicate
    half_days = scale != "cycle" and hours.max() < 13 and hours.min() >= 1
    even = np.ptp(steps % 12) < 0.5 and steps[0] > 0
    if half_days and even and (scale == "clock" or hours[0] > hours.min()):
        return "wraps at 12"
    scattered = back.sum() > 1 and back.mean() > 0.35 and np.ptp(steps % 24) > 4
    better_sorted = _is_shuffled(hours)
    shuffled = scattered or better_sorted
    plainly = (scattered and (back[1:] & back[:-1]).any()) or (better_sorted and np.ptp(steps % 24) > 8)
    if plainly and scale == "cycle" and sheet.options.time_unit != "clock":
        return "any"
    overnight = scale != "cycle" and nights.max() <= _LONGEST_NIGHT + (4 if scale == "clock" else 0)
    if sheet.options.time_unit == "clock" or ((in_step or overnight) and not half_days and not shuffled):
        return "wraps at 24"
    raise _backwards(rows, int(np.argmax(back)) + 1)


def _backwards(rows: pd.DataFrame, position: int) -> KaiError:
    return KaiError(
        f"time runs backwards in cell {rows['cell'].iloc[position]}. If it passes midnight or 24 h there, "
        f"say {SAY_CLOCK}; if the rows are only out of order, say {option('time_unit', 'h')}"
    )


def _check_order(sheet: Sheet, table: pd.DataFrame) -> None:
    """Rows may come in any order, but not in one that looks like a wrapped clock or a typing error."""
    for rows in courses(table):
        hours = rows["hours"].to_numpy()
        steps = np.diff(hours)
        back = np.flatnonzero(steps < 0)
        if not len(back) or not (steps > 0).any() or sheet.options.time_unit:
            continue
        few = len(back) <= len(steps) / 3
        nights = steps[back] + 24
        wraps = few and hours.max() <= 24 and nights.min() > 0 and nights.max() <= 1.5 * steps.max()
        may_be_clock = hours[0] > hours.min() and not rows["since start"].iloc[0] and not _is_shuffled(hours)
        near = (nights <= 1.5 * np.median(steps[steps > 0]) + 2).all()
        if wraps and may_be_clock and near and _goes_round(hours):
            raise _backwards(rows, back[0] + 1)
        if len(back) == 1:
            _check_typing(rows, back[0])
        if len(set(hours)) == len(hours) or "phosphorylated" not in rows:
            sheet.say("the rows were put in order of time")
            continue
        apart = rows.groupby("hours")["phosphorylated"].agg(np.ptp)[rows.groupby("hours").size() > 1].mean()
        anew = f"time starts anew in cell {rows['cell'].iloc[back[0] + 1]}"
        fix = f"another reaction, give them a title; if the next day, say {SAY_CLOCK}"
        if few and apart > 0.2:
            raise KaiError(f"{anew}, with other values. If the rows are {fix}; if replicates, say {SAY_UNIT}")
        if wraps:
            sheet.warn(f"{anew}, and the rows are taken as replicates. If they are {fix}")


def _check_typing(rows: pd.DataFrame, back: int) -> None:
    """One time out of place in the middle, with a gap where it stands."""
    hours = rows["hours"].to_numpy()
    gaps = np.diff(np.sort(hours))
    if len(hours) < 5 or np.ptp(gaps) < 1e-9:
        return
    odd = [i for i in (back, back + 1) if (np.diff(np.delete(hours, i)) > 0).all()]
    if len(odd) != 1 or not 0 < odd[0] < len(hours) - 1:
        return
    steps, at = np.diff(np.delete(hours, odd[0])), odd[0] - 1
    if steps[at] > steps[at + 1 :].min(initial=np.inf) or steps[at] > 2.5 * steps[:at].max(initial=np.inf):
        raise KaiError(
            f"time runs backwards at cell {rows['cell'].iloc[odd[0]]}; correct it, or, if the row is only "
            f"out of order, give the unit with {SAY_UNIT}"
        )


def _goes_round(hours: np.ndarray) -> bool:
    """Whether the steps are about even, once each step back is taken to pass 24 h."""
    steps = np.diff(hours)
    steps = np.where(steps < 0, steps + 24, steps)[steps != 0]
    return len(steps) > 0 and steps.min() > 0 and steps.max() <= 2 * np.median(steps) <= 4 * steps.min()


def _is_shuffled(hours: np.ndarray) -> bool:
    """Whether the times, each as often as the others, are a better schedule sorted than as they stand."""
    hours = hours[np.isfinite(hours)]
    distinct, counts = np.unique(hours, return_counts=True)
    steps, gaps = np.diff(hours), np.diff(distinct)
    backs = (steps < 0).sum()
    if len(distinct) < 4 or not backs or np.ptp(counts) or np.ptp(steps[steps != 0] % 24) < 0.5:
        return False
    if counts[0] > 1:  # days that were sampled alike step back once each
        return bool(backs > counts[0] + 1)
    rotated = backs == 1 and hours[-1] < hours[0] and np.ptp(hours) < 24 and _goes_round(hours)
    return not rotated and bool((np.diff(gaps) > -1e-6).all())


def may_be_of_day(hours: np.ndarray) -> bool:
    """Whether bare hours mostly rise, but come below their start."""
    rises = hours[0] > np.nanmin(hours) and np.median(np.diff(hours)) > 0
    return bool(rises and np.nanmax(hours) - np.nanmin(hours) < 24 and not _is_shuffled(hours))
