"""What a reading says of itself: how it read the file, and every cell that it left out."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from ...support import checks
from ..files.cells import Rows
from ..layout import address
from ..wording import numbers

_SHOWN = 12  # things left out that the report names; attrs["left_out"] has all


class Report:
    def __init__(self) -> None:
        self.lines: dict[str, None] = {}  # dicts keep each line once, and in order
        self.warnings: dict[str, None] = {}
        self.left_out: list[str] = []
        self.unused_columns: list[str] = []
        self.used: dict[int, set[int]] = defaultdict(set)  # by row of the sheet

    def say(self, line: str) -> None:
        self.lines[line] = None

    def warn(self, line: str) -> None:
        self.warnings[line] = None

    def account(self, rows: Iterable[int], columns: Iterable[int], *, across: bool = False) -> None:
        """Mark cells as used, or as named already."""
        rows, columns = (columns, list(rows)) if across else (rows, list(columns))
        for row in rows:
            self.used[row].update(columns)

    def leftovers(self, sheet: Rows) -> Iterator[tuple[int, dict[int, str]]]:
        """The cells that nothing has accounted for: each row that has any, and their texts by column."""
        for row, cells in enumerate(sheet):
            if found := {i: cell for i, cell in enumerate(cells) if cell and i not in self.used[row]}:
                yield row, found

    def attrs(self, sheet: Rows, source: str, extent: str) -> dict[str, Any]:
        unused = list(dict.fromkeys(self.unused_columns))
        cells = [*dict.fromkeys(self.left_out), *self._named_leftovers(sheet)]
        left_out = [*(f"column {name!r}" for name in unused), *cells]
        lines = [*self.lines, extent]
        lines += [f"not used: {_first([repr(name) for name in unused], 30)}"] if unused else []
        lines.append(f"left out: {_first(cells, _SHOWN) or ('nothing else' if unused else 'nothing')}")
        time = [line for line in lines if line.startswith("hours from")][:1]
        values = [line for line in lines if " from " in line and ", as " in line and "ATP" not in line]
        summary = [extent, *time, _first(values, 1), f"left out: {_first(left_out, 3) or 'nothing'}"]
        return {
            "source": source,
            "summary": f"{source}: {'; '.join(filter(None, summary))}",
            "report": "\n".join([f"{source}:", *(f"  {line}" for line in lines)]),
            "left_out": "\n".join(left_out),
            "unused_columns": unused,
        }

    def _named_leftovers(self, sheet: Rows) -> Iterator[str]:
        runs = itertools.groupby(self.leftovers(sheet), lambda row: all(map(numbers.parse, row[1].values())))
        for numeric, run in runs:
            rows = list(run)
            if numeric and len(rows) > 3:
                yield f"the numbers in rows {rows[0][0] + 1} to {rows[-1][0] + 1}"
            else:
                for row, cells in rows:
                    yield f"{address(row, min(cells))} {checks.shown(', '.join(cells.values()))}"


def _first(items: list[str], most: int) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
