"""The two public readers. Each opens a file, takes the stated layout or guesses one, and applies it."""

import difflib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import KaiError
from ..support import checks
from .files.cells import MAX_COLUMNS, Book, Rows, open_book
from .guess.gels.measurements import guess_measurements
from .guess.sheet import NoTableError, Options, WhichWayError, settle
from .guess.sketch import sketch
from .guess.spelling import TIME_UNITS
from .guess.traces.signals import guess_traces
from .guess.writing import loosen
from .layout import CONDITIONS, LABELS, ROLES, SHARE_UNITS, SHARES, Layout, position, positions, spelled
from .layout_file import is_free_name, read_layout, to_toml
from .reader import measurements, traces
from .reader.blocks import MISFIT, check_fit, cut, views_of
from .reader.report import Report
from .wording.headings import meaning

_CHOICES = ("hours", "day", *SHARES, *LABELS, *CONDITIONS, "adp")  # the roles that columns= takes


class UnreadError(KaiError):
    """A refused guess, with the text of a layout.toml for the user to complete."""

    ADVICE = ". Or correct the layout.toml that `kaiabm read` writes, and pass it as layout= (or --layout)"
    draft = ""
    no_table = False  # whether the file has no table of this kind at all


def read_measurements(
    path: str | PathLike[str],
    reaction: str | Iterable[str] | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | Sequence[str] | None] | None = None,
    *,
    units: str | None = None,
    time_unit: str | None = None,
    skip_rows: Iterable[int] = (),
    layout: str | PathLike[str] | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Read measured phosphoforms of KaiC from a spreadsheet or a text file.

    Parameters
    ----------
    path : str or path
        A CSV, text, xlsx, xls or ods file.
    reaction : str or list of str, optional
        Which tubes to read, if the file holds several: a name, a list of names, or "all".
    sheet : str, optional
        Which sheet of a workbook.
    columns : dict, optional
        Roles mapped to the file's headings, such as ``{"hours": "Actual Time"}``; "#3" is the third column,
        and None uses no column for the role. The roles are the names in the result, "day", "adp", and
        "loading" for a lane's total. Any other name, such as "kaia_free", reads a column as plain numbers.
    units : {"percent", "fraction", "intensity"}, optional
        Of the phosphoforms, if the file leaves it open.
    time_unit : {"h", "min", "s", "ms", "d", "clock"}, optional
        Of the times, if the file leaves it open. Clock times start anew at 24 h.
    skip_rows : list of int, optional
        Rows to leave out, numbered as a spreadsheet shows them.
    layout : str or path, optional
        A layout.toml, as ``kaiabm read`` writes it, to apply in place of a guess. It cannot be combined with
        `columns`, `units` or `time_unit`.
    interval : float, optional
        The hours between rows, for a file without times.

    Returns
    -------
    pandas.DataFrame
        A row for each sample: ``hours``; fractions of all KaiC under the names of a time series; and, if the
        file has them, ``reaction``, ``batch``, ``replicate``, ``kaia_micromolar`` and the like,
        ``atp_fraction`` and ``temperature`` (°C). In ``attrs``, "report" says how the file was read and
        "summary" does so in one line; "left_out" names every cell that was not used; "layout" is the text
        of the layout; and "unused_columns" and "numbers" list the headings that were not read, and the
        names that were read as plain numbers.

    Examples
    --------
    >>> from pathlib import Path
    >>> from kaiabm import read_measurements
    >>> _ = Path("gel.csv").write_text("Time (min),% phosphorylated\\n0,20\\n90,55\\n")
    >>> read_measurements("gel.csv")[["hours", "phosphorylated"]].to_numpy().tolist()
    [[0.0, 0.2], [1.5, 0.55]]
    """
    unit = None if units is None else checks.choice("units", units, SHARE_UNITS)
    options = replace(_options(sheet, time_unit, skip_rows, interval), columns=_chosen(columns), units=unit)
    return _read("measurements", path, options, layout, reaction)


def read_traces(
    path: str | PathLike[str],
    sheet: str | None = None,
    *,
    time_unit: str | None = None,
    skip_rows: Iterable[int] = (),
    layout: str | PathLike[str] | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Read traces, such as the luminescence of each well, from a plate reader's export or a plain table.

    Parameters
    ----------
    path : str or path
        A CSV, text, xlsx, xls or ods file.
    sheet : str, optional
        Which sheet of a workbook.
    time_unit : {"h", "min", "s", "ms", "d", "clock"}, optional
        Of the times, if the file leaves it open. Clock times start anew at 24 h.
    skip_rows : list of int, optional
        Rows to leave out, numbered as a spreadsheet shows them.
    layout : str or path, optional
        A layout.toml, as ``kaiabm read`` writes it, to apply in place of a guess and of `time_unit`.
    interval : float, optional
        The hours between rows, for a file that has frame numbers or no times.

    Returns
    -------
    pandas.DataFrame
        ``hours``, and a column for each trace in the file's own unit, with NaN for gaps. ``attrs`` is as for
        `read_measurements`.

    Examples
    --------
    >>> from pathlib import Path
    >>> from kaiabm import read_traces
    >>> _ = Path("wells.csv").write_text("Frame,WT,mutant\\n1,980,410\\n2,1040,395\\n3,1100,420\\n")
    >>> read_traces("wells.csv", interval=0.5)["hours"].tolist()
    [0.0, 0.5, 1.0]
    """
    return _read("traces", path, _options(sheet, time_unit, skip_rows, interval), layout)


def _options(sheet: Any, time_unit: Any, skip_rows: Any, interval: Any) -> Options:
    rows = skip_rows if isinstance(skip_rows, Iterable) else [skip_rows]
    return Options(
        sheet=None if sheet is None else str(sheet),
        time_unit=None if time_unit is None else checks.choice("time_unit", time_unit, TIME_UNITS),
        skip=frozenset(checks.whole("a row in skip_rows", row, 1) - 1 for row in rows),
        interval=0.0 if interval is None else checks.number("interval", interval, 1e-9, 10**6),
    )


def _chosen(columns: Any) -> dict[str, list[str]]:
    if not isinstance(columns, Mapping | None):
        raise KaiError(
            f'columns must be a dict such as {{"hours": "Actual Time"}}, not {checks.shown(columns)}'
        )
    chosen = {}
    for ours, theirs in (columns or {}).items():
        name = str(ours)
        synonym = meaning(name).role and "_" not in name  # such as "time"
        mistyped = synonym or difflib.get_close_matches(name.lower(), _CHOICES, cutoff=0.8)
        if mistyped or name in ROLES["measurements"] or not is_free_name(name):
            checks.choice("name in columns", ours, _CHOICES)
        names = theirs if isinstance(theirs, list | tuple) else [] if theirs is None else [theirs]
        chosen[name] = list(map(str, names))
    return chosen


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise KaiError(f"{name} must be the path of a file, not a {type(value).__name__}")
    return Path(value)


def _read(kind: str, given: Any, options: Options, layout_path: Any, reaction: Any = None) -> pd.DataFrame:
    path = _path("the data", given)
    layout = None if layout_path is None else _stated(kind, _path("layout", layout_path), options)
    book, report = open_book(path, MAX_COLUMNS[kind]), Report()
    reasons: list[str] = []
    try:
        if layout is None:
            layout, reasons = _guess(kind, book, options, report)
        elif options.sheet is not None:
            layout.sheet = book.sheet(options.sheet)
        table, sheet = _apply(book, layout, report, stated=layout_path is not None)
    except KaiError as error:
        if layout_path is not None:
            raise KaiError(f"in {path}: {error}") from None
        remarks = [f"{path.name} was not read: {error}"]
        if both_ways := isinstance(error, WhichWayError):
            remarks.append("Delete the table whose time_runs is wrong.")
        layout = layout or _placed(*sketch(book, options, kind, both_ways=both_ways), book, options)
        refusal = UnreadError(f"in {path}: {error}{UnreadError.ADVICE}")
        refusal.draft, refusal.no_table = to_toml(layout, remarks), isinstance(error, NoTableError)
        raise refusal from None
    report.lines |= dict.fromkeys(reasons)
    if kind == "measurements":
        table = _choose_reactions(table, reaction, path, report)
    for message in [*filter(None, [book.warning]), *report.warnings][:20]:
        warnings.warn(message, stacklevel=3)
    table.attrs |= report.attrs(sheet, path.name, _extent(kind, table)) | {"layout": to_toml(layout, reasons)}
    return table


def _stated(kind: str, path: Path, options: Options) -> Layout:
    """The layout in the file, with the options that may differ between the files of one instrument."""
    if options.columns or options.units or options.time_unit:
        raise KaiError(f"a layout states the columns and their units, so give them in {path} alone")
    layout = read_layout(path)
    if layout.kind != kind:
        raise KaiError(f"{path} is a layout of {layout.kind}, but {kind} are needed here")
    layout.skip_rows = spelled([*positions(layout.skip_rows, letters=False), *options.skip], letters=False)
    layout.interval = options.interval or layout.interval
    return layout


def _guess(kind: str, book: Book, options: Options, report: Report) -> tuple[Layout, list[str]]:
    """The layout, and the reasons for what does not follow from the headings."""
    name, layout, sheet = (guess_traces if kind == "traces" else guess_measurements)(book, options)
    layout.expect = sheet.expect
    loosen(book.rows(name, options.skip), layout)
    report.warnings |= sheet.warnings
    return _placed(name, layout, book, options), list(sheet.lines)


def _placed(name: str, layout: Layout, book: Book, options: Options) -> Layout:
    layout.sheet, layout.separator = ("", name) if book.encoding else (name, "")
    return replace(layout, interval=options.interval, skip_rows=spelled(options.skip, letters=False))


def _apply(book: Book, layout: Layout, report: Report, *, stated: bool) -> tuple[pd.DataFrame, Rows]:
    """The table, and the rows of the sheet that it came from."""
    name, skip = _grid(book, layout), positions(layout.skip_rows, letters=False)
    sheet = book.rows(name, set(skip))
    if skip:
        checks.whole("a row in skip_rows", max(skip) + 1, 1, len(sheet))
        report.left_out.append(f"rows {layout.skip_rows}, as asked")
    views = views_of(sheet, layout)
    if stated:
        check_fit(views, layout, report)
    for row, column in map(position, layout.expect):
        report.account([row], [column])
    report.say(f"{book.encoding} text separated by {name}" if book.encoding else f"sheet {name!r}")
    for view in views[:10]:
        title = f"{view.table.title!r} in " if view.table.title else ""
        cells = f"{view.address(view.top, view.left)}:{view.address(view.bottom, view.right)}"
        report.say(f"{title}cells {cells}, with time running {view.table.time_runs}")
    blocks = [cut(view, report) for view in views]
    return (traces if layout.kind == "traces" else measurements).read_table(blocks, layout, report), sheet


def _grid(book: Book, layout: Layout) -> str:
    """A layout need not name the only sheet or separator, and an instrument may name its one sheet anew."""
    names = [name for name in book.grids if not (book.encoding and "spaces" in name)] or list(book.grids)
    wanted = layout.separator if book.encoding else layout.sheet
    if wanted in book.grids or len(names) == 1:
        return wanted if wanted in book.grids else names[0]
    key = "separator" if book.encoding else "sheet"
    raise KaiError(f"{MISFIT}: it has {key} = {wanted!r}, and the file has {', '.join(map(repr, names))}")


def _choose_reactions(table: pd.DataFrame, reaction: Any, path: Path, report: Report) -> pd.DataFrame:
    """The rows asked for, by reaction and then by time."""
    names = list(table["reaction"].unique()) if "reaction" in table else []
    if reaction is None and len(names) > 1:
        listed = ", ".join(names[:40]) + (", …" if len(names) > 40 else "")
        sources = [line.split(" from ", 1)[1] for line in report.lines if line.startswith("reaction from '")]
        why = f"{sources[0].partition(', with short')[0]} tells the rows apart, and " if sources else ""
        raise KaiError(
            f"in {path}: {why}there are {len(names)} reactions ({listed}); choose with reaction= "
            '(or --reaction), or take "all"'
        )
    asked = list(reaction) if isinstance(reaction, Iterable) and not isinstance(reaction, str) else [reaction]
    if reaction is not None and (asked != ["all"] or "all" in names):
        if not names:
            raise KaiError(
                f"no column of {path} names reactions; leave out {checks.shown(reaction)}, "
                f"or use {settle('reaction', 'its heading')}"
            )
        names = list(dict.fromkeys(checks.choice(f"reaction of {path}", str(name), names) for name in asked))
        if not names:
            raise KaiError("the list of reactions is empty; name at least one")
    table = table.sort_values("hours", kind="stable")
    if names:
        places = table["reaction"].map({name: place for place, name in enumerate(names)}).dropna()
        table = table.loc[places.sort_values(kind="stable").index]
    return table.reset_index(drop=True)


def _extent(kind: str, table: pd.DataFrame) -> str:
    span = f"from {table['hours'].min():.4g} to {table['hours'].max():.4g} h"
    if kind == "traces":
        return f"{table.shape[1] - 1} trace{'s' * (table.shape[1] > 2)}, {len(table)} times {span}"
    names = table["reaction"].unique() if "reaction" in table else []
    which = f" of {names[0]}" if len(names) == 1 else f" of {len(names)} reactions" if len(names) else ""
    return f"{len(table)} rows{which}, {span}"
