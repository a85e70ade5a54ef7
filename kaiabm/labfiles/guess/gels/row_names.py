"""R writes no heading, and no separator, above its row names."""

import numpy as np

from ....errors import KaiError
from ...wording import numbers, times
from ..sheet import Sheet


def has_row_names(sheet: Sheet, row: int, time: int) -> bool:
    """Whether rows that are one cell longer than the header have it at the left, rather than the right."""
    width = len(sheet.rows[row])
    body = [cells for cells in sheet.rows[row + 1 : row + 200] if len(cells) > 1]
    longer = [cells for cells in body if len(cells) == width + 1]
    if sheet.turned or not sheet.rows[row][0] or len(longer) < max(2, 0.6 * len(body)):
        return False
    names, shifted = [cells[0] for cells in longer], [cells[time + 1] for cells in longer]
    if len(set(names)) < len(names) or not all(map(times.is_time, shifted)):
        return False
    if not any(times.is_time(cells[time]) for cells in longer):
        return True
    if not all(numbers.value(name) >= 1 and numbers.value(name) % 1 == 0 for name in names):
        return False
    if not any(map(numbers.is_number, shifted)):
        return True
    hours, last = np.array([[numbers.value(cells[i]) for i in (time + 1, -1)] for cells in longer]).T
    before_last = np.array([numbers.value(cells[-2]) for cells in longer])
    counts = np.median(np.diff(sorted(map(numbers.value, names)))) == 1
    rising = (np.diff(hours) >= 0).mean() >= 0.7
    if (np.abs(last - before_last) < (8 if last.max() > 1.1 else 0.08)).all() and not (hours == 0).any():
        return False  # replicates under a merged heading
    round_ = (hours % 0.5 == 0).all() and any(numbers.value(c) % 1 > 0 for cells in longer for c in cells)
    if ((hours == 0).any() and (rising or counts)) or (round_ and rising):
        return True
    if counts or rising:
        raise KaiError(
            f"the header in row {row + 1} is one cell shorter than the rows, whose first cells may be row "
            "names; give every column a heading"
        )
    return False
