"""A column of days or dates, beside hours that start anew with them."""

import re

import numpy as np
import pandas as pd

from ...errors import KaiError
from ..columns.roles import Plan
from ..layout.shapes import filled_down
from ..sheet import Column, Sheet, rule_out, settle
from ..wording import numbers, times
from ..wording.words import english, says, words


def with_days(sheet: Sheet, plan: Plan, hours: np.ndarray, scale: str) -> pd.DataFrame:
    table = pd.DataFrame({"hours": hours, "scale": scale})
    column = plan.single.pop("day", None)
    if column is None and scale not in ("elapsed", "dated") and "day" not in sheet.options.columns:
        column = next((other for other in plan.unused() if _holds_days(other, hours)), None)
    if column is None or scale == "dated" or np.nanmax(hours, initial=0) > 24:
        return table
    if any(numbers.value(cell) % 1 > 0 for cell in column.cells):  # the same times, in days
        return table
    days, dated = _days(column, sheet.days)
    if days.nunique() == 1:
        return table
    days = days[: len(table)]
    if scale == "elapsed" and "day" not in sheet.options.columns:
        names = pd.Series(filled_down(plan.names[0].cells)) if plan.names else pd.Series("", days.index)
        if not _are_hours_of_the_day(plan, column, table["hours"], days, names, dated=dated):
            return table
    plan.single["day"] = column
    sheet.say(f"with the days from {column.name!r}")
    return table.assign(hours=hours + 24 * days, scale="dated" if scale in ("clock", "colon") else "elapsed")


def _holds_days(column: Column, hours: np.ndarray) -> bool:
    """Under any heading, if the column moves on wherever the clock steps back."""
    cells = filled_down(column.cells)
    if says(column.heading, "gel blot scan scanned imaged analysis analyzed analysed quantified prep"):
        return False
    counted = says(column.heading, "day days") and all(map(str.isdecimal, cells))
    named = all(
        times.is_date(cell) or times.weekday(cell) is not None or re.fullmatch(r"day ?\d+", english(cell))
        for cell in set(cells)
    )
    return (counted or named) and all(cells[i] != cells[i + 1] for i in np.flatnonzero(np.diff(hours) < 0))


def _days(column: Column, others: list[str]) -> tuple[pd.Series, bool]:
    """The column's and the others, counted from the first; and whether they are written as dates."""
    cells = filled_down(column.cells) + others
    if all(map(times.is_date, cells)) and (hours := times.stamps(cells)):
        return pd.Series(hours) // 24, True
    if None not in (weekdays := list(map(times.weekday, cells))):
        return (pd.Series(weekdays) - weekdays[-len(others) if others else 0]) % 7, False
    counts = [re.fullmatch(r"[a-z]{0,5} ?(\d+)(?:st|nd|rd|th|\.)?(?: day)?", english(c)) for c in cells]
    if not all(counts):
        raise KaiError(
            f"{column.name!r} holds no days or dates; correct it, or leave it out with {rule_out('day')}"
        )
    days = pd.Series([int(count[1]) for count in counts if count])
    return days - days.min(), False


def _are_hours_of_the_day(
    plan: Plan, column: Column, hours: pd.Series, days: pd.Series, names: pd.Series, *, dated: bool
) -> bool:
    """Rather than hours since the start, beside the day that they fell on, or the day of each experiment."""
    if days.groupby(names).nunique().max() == 1:
        return False
    own = days - days.groupby(names).transform("min")
    starts = 24 * own - hours  # the earliest hour of the first day at which the reaction may have begun
    if (starts.groupby(names).agg(np.ptp) < 24).all() and (hours.groupby([names, own]).size() > 0).all():
        return False
    spans = hours.groupby(days).agg(["min", "max"])
    consecutive = bool((np.diff(spans.index) == 1).all())
    of_day = words(plan.single["hours"].heading) in (["hour"], ["h"]) or says(
        column.heading, "cycle after since"
    )
    of_day = of_day or says(plan.single["hours"].heading, "day")
    whole_days = (spans["max"] - spans["min"] >= 24).any()
    if dated and not (consecutive and of_day):
        if not consecutive and "replicate" not in plan.single and hours.duplicated().any():
            plan.single["replicate"] = column
        return False
    if whole_days or (not of_day and spans["max"].max() <= 8):
        raise KaiError(
            f"{column.name!r} may count the days of one reaction, or name repeats of it; say which with "
            f'{settle("day", column.name)}, or with "replicate" in place of "day"'
        )
    return True
