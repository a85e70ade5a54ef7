"""A column of days or dates, beside hours that start anew with them."""

import re

import numpy as np
import pandas as pd

from ....errors import KaiError
from ...column import Column, filled_down
from ...reader.hours import day_numbers
from ...wording import numbers, times
from ...wording.words import english, says, words
from ..sheet import Sheet, settle
from ..spelling import check_word_for_day
from .roles import Plan


def with_days(sheet: Sheet, plan: Plan, hours: np.ndarray) -> np.ndarray:
    """Gives such a column the role `day`, and adds it to the hours."""
    column, chosen = plan.single.pop("day", None), "day" in sheet.options.columns
    if column is None and plan.scale not in ("elapsed", "dated") and not chosen:
        column = next((other for other in plan.unused() if _holds_days(other, hours)), None)
    if column is None or plan.scale == "dated" or np.nanmax(hours, initial=0) > 24:
        return hours
    if any(numbers.value(cell) % 1 > 0 for cell in column.cells):  # the same times, in days
        return hours
    if not chosen and len(set(column.cells)) > 1:
        check_word_for_day(column, [other.heading for other in plan.block.columns])
    days = pd.Series(day_numbers(column, sheet.calendar))
    if days.nunique() == 1:
        return hours
    days, dated = days[: len(hours)], times.is_date(column.cells[0])
    if plan.scale == "elapsed" and not chosen:
        names = pd.Series(filled_down(plan.names[0].cells)) if plan.names else pd.Series("", days.index)
        if not _are_hours_of_the_day(plan, column, pd.Series(hours), days, names, dated=dated):
            return hours
    column.state(role="day")
    plan.single["day"], plan.scale = column, "dated" if plan.scale in ("clock", "colon") else "elapsed"
    return hours + 24 * days.to_numpy()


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
