"""What the commands need besides the readers: several files under one set of options, and a file's kind."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import KaiError
from .files.cells import MAX_COLUMNS, open_book
from .read import UnreadError, read_measurements, read_traces
from .wording.headings import is_measured
from .wording.words import says


def read_several(
    paths: Sequence[Path],
    reaction: str | list[str] | None,
    sheet: str | None,
    columns: Mapping[str, list[str]],
    layouts: Sequence[Path | None],
    **options: Any,
) -> list[pd.DataFrame]:
    """A sheet, heading or reaction holds for the files that have it. One that no file has is refused."""
    if len(paths) == 1:
        return [read_measurements(paths[0], reaction, sheet, columns, layout=layouts[0], **options)]
    if options.get("skip_rows"):
        raise KaiError("--skip-rows would leave the same rows out of every file; give it with one file only")
    sheets, texts = zip(*map(_names_in, paths), strict=True)
    settings = []
    for own_sheets, own_texts, layout in zip(sheets, texts, layouts, strict=True):
        kept = {role: _kept(names, own_texts, texts) for role, names in columns.items()}
        own = {role: names for role, names in kept.items() if names or not columns[role]}
        own_sheet = sheet if sheet and _kept([sheet], own_sheets, sheets) else None
        settings.append({"sheet": own_sheet, "columns": own, "layout": layout, **options})
    asked: list[Any] = [reaction] * len(paths)
    if isinstance(reaction, list) and reaction != ["all"]:
        with warnings.catch_warnings(action="ignore"):
            whole = [read_measurements(p, "all", **given) for p, given in zip(paths, settings, strict=True)]
        names = [{name.lower() for name in table.get("reaction", ())} for table in whole]
        asked = [_kept(reaction, own, names) or None for own in names]
    return [read_measurements(p, a, **given) for p, a, given in zip(paths, asked, settings, strict=True)]


def _names_in(path: Path) -> tuple[set[str], set[str]]:
    """Its sheets, and the texts that may be headings."""
    book = open_book(path, MAX_COLUMNS["measurements"])
    texts = {cell.lower() for rows in book.grids.values() for row in rows for cell in row}
    return set() if book.encoding else {name.lower() for name in book.grids}, texts


def _kept(names: list[str], own: set[str], everyones: Iterable[set[str]]) -> list[str]:
    return [n for n in names if n.lower() in own or not any(n.lower() in others for others in everyones)]


def kind_of(path: Path, **options: Any) -> str:
    """Traces if the file names wells and no phosphoforms, or has no other table; else measurements."""
    book = open_book(path, MAX_COLUMNS["traces"])
    texts = {c for rows in book.grids.values() for row in rows[:500] for c in row if not c[:1].isdigit()}
    wells = {text for text in texts if re.fullmatch(r"[A-P]\d\d?", text)}  # though D1 and P1 may be forms
    named = {"T", "S"} <= texts or any(says(text, "phosphorylated kaic pt") for text in texts)
    if len({well for well in wells if well[0] not in "DP"}) > 2 and not named:
        return "traces"
    for kind, reader in (("measurements", read_measurements), ("traces", read_traces)):
        try:
            with warnings.catch_warnings(action="ignore"):
                reader(path, **options)
        except KaiError as error:
            no_table = error.no_table if isinstance(error, UnreadError) else "500 columns" in str(error)
            if no_table or (kind == "measurements" and not any(map(is_measured, texts - wells))):
                continue
        return kind
    return "measurements"
