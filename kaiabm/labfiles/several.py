"""Several files under one set of options. A sheet, heading or reaction holds for the files that have it."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import KaiError
from .cells import read_cells
from .read import read_measurements


def read_several(
    paths: Sequence[Path],
    reaction: str | list[str] | None,
    sheet: str | None,
    columns: Mapping[str, list[str]],
    **options: Any,
) -> list[pd.DataFrame]:
    """A name that no file has is left to every file, so that the first refuses it."""
    if len(paths) == 1:
        return [read_measurements(paths[0], reaction, sheet, columns, **options)]
    if options.get("skip_rows"):
        raise KaiError("--skip-rows would leave the same rows out of every file; give it with one file only")
    sheets, texts = zip(*map(_names_in, paths), strict=True)
    settings = []
    for own_sheets, own_texts in zip(sheets, texts, strict=True):
        kept = {role: _kept(names, own_texts, texts) for role, names in columns.items()}
        own = {role: names for role, names in kept.items() if names or not columns[role]}
        own_sheet = sheet if sheet and _kept([sheet], own_sheets, sheets) else None
        settings.append({"sheet": own_sheet, "columns": own, **options})
    asked: list[Any] = [reaction] * len(paths)
    if isinstance(reaction, list) and reaction != ["all"]:
        with warnings.catch_warnings(action="ignore"):
            whole = [read_measurements(p, "all", **given) for p, given in zip(paths, settings, strict=True)]
        names = [{name.lower() for name in table.get("reaction", ())} for table in whole]
        asked = [_kept(reaction, own, names) or None for own in names]
    return [read_measurements(p, a, **given) for p, a, given in zip(paths, asked, settings, strict=True)]


def _names_in(path: Path) -> tuple[set[str], set[str]]:
    """Its sheets, and the texts that may be headings."""
    grids, encoding = read_cells(path)
    texts = {cell.lower() for rows in grids.values() for row in rows for cell in row}
    return set() if encoding else {name.lower() for name in grids}, texts


def _kept(names: list[str], own: set[str], everyones: Iterable[set[str]]) -> list[str]:
    return [n for n in names if n.lower() in own or not any(n.lower() in others for others in everyones)]
