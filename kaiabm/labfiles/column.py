"""The cells of one column with their place in the file, and how messages point to them."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import KaiError
from ..support import checks
from .layout import Field, address, spelled
from .wording import numbers, times

DITTOS = ("", '"', "''", "〃", "ditto")


@dataclass(eq=False)
class Column:
    heading: str
    index: int
    rows: list[int]
    cells: list[str]
    across: bool = False
    own: str = ""  # the heading without what the rows above and below it add
    field: Field = dataclasses.field(default_factory=Field)
    units: "Column | None" = None  # the column that `field.unit_at` names

    @property
    def role(self) -> str:
        return self.field.role

    @property
    def name(self) -> str:
        return self.heading or f"#{self.index + 1}"

    @property
    def place(self) -> str:
        return f"{'row' if self.across else 'column'} {spelled([self.index], letters=not self.across)}"

    def state(self, **keys: Any) -> None:
        """Record what the guess has found out."""
        self.field = dataclasses.replace(self.field, **keys)

    def only(self, kept: list[int]) -> "Column":
        rows, cells = [self.rows[i] for i in kept], [self.cells[i] for i in kept]
        return dataclasses.replace(self, rows=rows, cells=cells, units=self.units and self.units.only(kept))

    def texts(self) -> list[str]:
        """The cells as they are to be parsed."""
        cells, field = self.cells, self.field
        if field.fill:
            cells = filled_down(cells)
            for i in range(1, len(cells)):  # but not across an empty row
                apart = not self.across and self.rows[i] > self.rows[i - 1] + 1
                if not self.cells[i] and (apart or not cells[i - 1]):
                    cells[i] = ""
        if field.rename:
            cells = [field.rename.get(cell, cell) for cell in cells]
        if field.in_name:
            cells = [times.within(cell) or cell for cell in cells]
        if field.unit in ("h.mm", "min.ss"):
            cells = _with_colons(cells)
        if mark := field.thousands:
            cells = [numbers.ungrouped(c) if numbers.thousands_mark(c) == mark else c for c in cells]
        if self.units:
            pairs = zip(cells, filled_down(self.units.cells), strict=True)
            cells = [f"{cell} {unit}" if re.fullmatch(r"-?[\d.,:]+", cell) else cell for cell, unit in pairs]
        return cells

    def values(self) -> np.ndarray:
        """NaN for the cells that are no numbers."""
        return np.array(list(map(numbers.value, self.cells)))

    def address(self, position: int) -> str:
        return address(self.rows[position], self.index, across=self.across)

    def where(self, position: int) -> str:
        cell = checks.shown(self.cells[position])
        if self.across:
            return f"cell {self.address(position)} has {cell} beside {self.name!r}"
        return f"row {self.rows[position] + 1} has {cell} under {self.name!r} (cell {self.address(position)})"

    def skipping(self, position: int) -> str:
        return skipping(self.index if self.across else self.rows[position])

    def refuse_formulas(self) -> None:
        for position, cell in enumerate(self.cells):
            if cell.startswith("="):
                raise KaiError(
                    f"cell {self.address(position)} is a formula that was saved without its value; open the "
                    "file in a spreadsheet program, recalculate it and save it again"
                )


def filled_down(cells: list[str]) -> list[str]:
    """A label stands for the empty cells below it, as in merged cells."""
    filled, above = [], ""
    for cell in cells:
        above = cell if cell not in DITTOS else above
        filled.append(above)
    return filled


def skipping(row: int) -> str:
    return f"skip_rows=[{row + 1}] (or --skip-rows {row + 1})"


def option(name: str, *values: str) -> str:
    return " or ".join(f'{name}="{value}"' for value in values) + f" (or --{name.replace('_', '-')})"


SAY_SHARES = option("units", "percent", "fraction")
SAY_UNIT = option("time_unit", "h", "min")
SAY_CLOCK = option("time_unit", "clock")


def _with_colons(cells: list[str]) -> list[str]:
    """9.30 or 0930 as 9:30. A spreadsheet drops final zeros, so among dotted cells 9.3 is that too."""
    found = [re.fullmatch(r"(\d+)(?:[.,](\d\d?))?", cell) for cell in cells]
    whole = [re.sub(r"^(\d+)[.,]?(\d\d)$", r"\1:\2", cell) for cell in cells]
    lost_zeros = any(one and ":" not in cell for one, cell in zip(found, whole, strict=True))
    if not (lost_zeros and any(one and one[2] for one in found)):
        return whole
    return [f"{one[1]}:{one[2] or '':0<2}" if one else cell for one, cell in zip(found, cells, strict=True)]
