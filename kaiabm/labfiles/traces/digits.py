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
_OTHER = {",": ".", ".": ","}
_DECIMAL = re.compile(r"([.,])\d+(?:[eE][-+]?\d+)?%?$")


def decimal_marks(lines: Iterable[Line]) -> set[str]:
    """The marks that some cell clearly uses for decimals, or else those that plainly mark no thousands."""
    clear, implied = set(), set()
    for line in lines:
        cells = line.cells[:300]
        hundreds = any(cell.isdecimal() and len(cell) == 3 for cell in cells)
        for cell in cells:
            if either := _EITHER.fullmatch(cell):
                if hundreds and len(cell) == 5:  # 1,002 beside 998
                    implied.add(_OTHER[either[1]])
            elif (found := _DECIMAL.search(cell)) and numbers.is_number(cell):
                clear.add(found[1] if cell.count(found[1]) == 1 else _OTHER[found[1]])
    return clear or implied


def in_doubt(line: Line, marks: set[str], mark: str) -> int | None:
    """The first cell in which `mark` may stand for decimals or for thousands."""
    found = (i for i, cell in enumerate(line.cells) if mark in cell and _EITHER.fullmatch(cell))
    return None if marks else next(found, None)


def plain(line: Line, marks: set[str]) -> list[str]:
    """The cells without marks of thousands."""
    if len(marks) != 1:
        return line.cells
    thousands = _OTHER[next(iter(marks))]
    return [cell.replace(thousands, "") if _EITHER.fullmatch(cell) else cell for cell in line.cells]


def readings(sheet: Sheet, line: Line, marks: set[str]) -> np.ndarray:
    """NaN where a cell holds no number."""
    if in_doubt(line, marks, ",") is not None:
        sheet.warn("readings such as 1,234 are read as 1.234; if the comma marks thousands, take it out")
    parsed = [numbers.parse(cell) for cell in plain(line, marks)]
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
