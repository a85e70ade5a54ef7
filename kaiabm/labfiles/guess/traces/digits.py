"""Which of point and comma marks the decimals of a table, and which its thousands."""

import re
from collections.abc import Iterable

from ...column import Column
from ...wording import numbers

_OTHER = {",": ".", ".": ","}
_DECIMAL = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?%?$")


def thousands_mark(lines: Iterable[Column]) -> str | None:
    """The mark that no cell uses for decimals. Empty if both are so used, and None if in doubt."""
    clear, implied = set(), set()
    for line in lines:
        cells = line.cells[:300]
        hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in cells)
        for cell in cells:
            if either := numbers.may_be_thousands(cell):
                if hundreds and len(cell) == 5:  # 1,002 beside 998
                    implied.add(_OTHER[either])
            elif (found := _DECIMAL.search(cell)) and numbers.is_number(cell):
                clear.add(found[1] if cell.count(found[1]) == 1 else _OTHER[found[1]])
    marks = clear or implied
    return None if not marks else _OTHER[marks.pop()] if len(marks) == 1 else ""
