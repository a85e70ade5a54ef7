"""The numbers of a line, whatever marks their decimals and their thousands."""

import re
from collections.abc import Iterable

import numpy as np

from ...errors import KaiError
from ...support import checks
from ..sheet import Sheet
from ..wording import numbers
from .lines import Line

_EITHER = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 may be a thousand or a little over one
_DECIMAL = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?%?$")


def decimal_marks(lines: Iterable[Line]) -> set[str]:
    """The marks that some cell clearly uses for decimals."""
    marks = set()
    for line in lines:
        for cell in line.cells[:300]:
            if (found := _DECIMAL.search(cell)) and not _EITHER.fullmatch(cell) and numbers.is_number(cell):
                marks.add(found[1] if cell.count(found[1]) == 1 else {",": ".", ".": ","}[found[1]])
    return marks


def plain(sheet: Sheet, line: Line, marks: set[str]) -> list[str]:
    """The cells without marks of thousands."""
    hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in line.cells)  # as 998 beside 1,002
    cells = []
    for cell in line.cells:
        either = _EITHER.fullmatch(cell)
        if either and either[1] not in marks and (marks or hundreds):
            cells.append(cell.replace(either[1], ""))
            continue
        if either and either[1] == "," and not marks:
            sheet.warn("numbers such as 1,234 are read as 1.234; if the comma marks thousands, take it out")
        cells.append(cell)
    return cells


def readings(sheet: Sheet, line: Line, marks: set[str]) -> np.ndarray:
    """NaN where a cell holds no number."""
    parsed = [numbers.parse(cell) for cell in plain(sheet, line, marks)]
    usual = None
    for number, (cell, found) in enumerate(zip(line.cells, parsed, strict=True)):
        if cell.startswith("="):
            raise KaiError(
                f"cell {line.address(number)} is a formula that was saved without its value; "
                "open the file in a spreadsheet program and save it again"
            )
        if found and found[0] and not np.isnan(found[0]):
            usual = found[1] if usual is None else usual
            if found[1] != usual:
                raise KaiError(
                    f"cell {line.address(number)} has {checks.shown(cell)}, in another unit than the cells "
                    f"before it in {line.name!r}; give them all as plain numbers"
                )
    return np.array([found[0] if found else np.nan for found in parsed])
