"""What the four results share: a table, a summary in words, and notes on anything unusual or unsure."""

import html
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from ..agents import Hexamer
from ..chemistry.parameters import Parameters


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    table: pd.DataFrame
    hexamer_class: type[Hexamer]
    params: Parameters
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for note in self.notes:
            warnings.warn(note, stacklevel=4)

    def _summary(self) -> list[str]:
        """A title, and then the findings, a line each."""
        raise NotImplementedError

    def _subject(self, seed: int | None) -> str:
        how = "mean field" if seed is None else f"{self.params.hexamers:,} hexamers, seed {seed}"
        return f"{self.hexamer_class.__name__} ({how})"

    def _shown(self) -> pd.DataFrame:
        """The table that is printed below the summary."""
        return self.table

    def _text(self) -> str:
        """Without the notes, for a terminal that has just shown them as warnings."""
        table = self._shown()
        rows = [table.to_string(index=False, float_format=_number)] if len(table) else []
        return "\n".join([*self._summary(), *rows])

    def __repr__(self) -> str:
        return "\n".join([self._text(), *(f"Note: {note}." for note in self.notes)])

    def _repr_html_(self) -> str:
        title, *lines = map(html.escape, [*self._summary(), *(f"Note: {note}." for note in self.notes)])
        table = self._shown()
        rows = table.to_html(index=False, float_format=_number, border=0) if len(table) else ""
        return f"<p><strong>{title}</strong>{''.join(f'<br>{line}' for line in lines)}</p>{rows}"


def _number(value: float) -> str:
    return f"{value:z.3f}"


def listed(values: Iterable[float | str]) -> str:
    """Values for a message, the first few only."""
    words = [value if isinstance(value, str) else f"{value:.5g}" for value in values]
    return ", ".join(words[:8]) + (f" and {len(words) - 8} more" if len(words) > 8 else "")
