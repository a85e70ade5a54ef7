"""layout.toml: writing a layout with comments, and reading one that a user has corrected."""

import dataclasses
import json
import re
import textwrap
import tomllib
import typing
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..support import checks, files
from ..support.text import decode, read_bytes
from .layout import CONDITIONS, HOURS_PER, LABELS, MEASURED, ORDERS, ROLES, VALUES, Field, Layout, Table

FORMAT_VERSION = 1
_MAX_BYTES = 10**7
_GUIDE = """\
How kaiabm reads a data file. Correct what is wrong, and pass this file as --layout or layout=.
A value that ends in ? is not known: replace it, or take off the ? to confirm it.

cells      The data, without the header. "A2:F" runs to the last row of data, "A2:" also to the last column.
time_runs  "down" or "across". If across, read "row" for "column" below, and the reverse.
header     The rows of headings. skip lists rows to leave out, as in "7, 12:15".
at         A column, or several, as in "D:K". Its heading, if given, must match the file.
order      Of the times: "rising" (the default), "any", or "wraps at 24" for a clock.
interval   The hours between rows, if no column has the role "hours". It goes above the first table.
The manual's reference on lab data lists the other keys.

role                      unit
hours                     h, min, s, ms, d, date; h also reads 2:30 as h:mm, and min as mm:ss
day, frame, ignore        none; a day is added to the hours, and a frame counts intervals
"""
_ROLE_GUIDE = {
    "traces": """\
trace                     none; it is named by its heading, or by name = "..."
label                     none; it tells the traces apart, if each row has one reading
""",
    "measurements": """\
U, T, D, S, phosphorylated, serine, threonine, and loading for the total of a lane
                          percent, fraction, intensity; add reaction = "..." or replicate = "..." if several
reaction, replicate       none
kaia_micromolar, kaib_micromolar, kaic_micromolar
                          µM, nM, "µM dimer" and the like
atp_fraction              percent, fraction
temperature               C, F, K
number                    none, or percent; any other quantity, with its name, as in name = "kaia_free"
""",
}


def to_toml(layout: Layout, remarks: Iterable[str] = ()) -> str:
    comments = (_GUIDE + _ROLE_GUIDE[layout.kind]).splitlines()
    for remark in remarks:
        comments += ["", *textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", remark), 106)]
    lines = [f"# {comment}".rstrip() for comment in comments]
    lines += ["", f"format_version = {FORMAT_VERSION}", *_pairs(dataclasses.replace(layout, tables=[]))]
    for table in layout.tables:
        lines += ["", "[[tables]]", *_pairs(table)]
    return "\n".join(lines) + "\n"


def _pairs(record: Any) -> list[str]:
    """The keys that differ from their defaults, and two that users should always see."""
    defaults = vars(type(record)())
    shown = {k: v for k, v in vars(record).items() if v != defaults[k] or k in ("role", "time_runs")}
    return [f"{key} = {_spelled(value)}" for key, value in shown.items()]


def _spelled(value: Any) -> str:
    """Not by tomli_w, which would spread a column over several lines."""
    if isinstance(value, list):
        return "[\n" + "".join(f"  {{ {', '.join(_pairs(item))} }},\n" for item in value) + "]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_spelled(key)} = {_spelled(text)}" for key, text in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def read_layout(path: Path) -> Layout:
    text, _ = decode(read_bytes(path, "layout file", _MAX_BYTES), path)
    try:
        record = tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = '; use straight quotes (")' if re.search("[“”‘’]", text) else ""
        raise KaiError(f"the layout {path} is not valid TOML: {error}{hint}") from None
    files.check_version(record.pop("format_version", 1), path, FORMAT_VERSION)
    try:
        layout: Layout = _built(Layout, record, "the layout")
        if not layout.tables:
            raise KaiError("it has no [[tables]]; `kaiabm read` writes a layout to start from")
        checks.choice("kind", layout.kind, ROLES)
        for table in layout.tables:
            _check_table(table, layout.kind)
    except KaiError as error:
        raise KaiError(f"in the layout {path}: {error}") from None
    return layout


def _built(kind: Any, value: Any, key: str) -> Any:
    """A value from TOML as the type `kind`, which the classes of the layout declare."""
    container = typing.get_origin(kind) or (dict if dataclasses.is_dataclass(kind) else kind)
    if kind in (int, float):
        return (checks.whole if kind is int else checks.number)(key, value, 0, 10**6)
    if kind is str and isinstance(value, list) and key in ("header", "skip", "skip_rows"):
        value = ", ".join(map(str, value))
    if kind is str and type(value) is int:
        value = str(value)
    if not isinstance(value, container):
        wanted = {str: "text in quotes", bool: "true or false", list: "a list", dict: "{ key = value }"}
        raise KaiError(f"{key} must be {wanted[container]}, not {checks.shown(value)}")
    if dataclasses.is_dataclass(kind):
        types = {field.name: field.type for field in dataclasses.fields(kind)}
        for name, text in value.items():
            checks.choice(f"key in {key}", name, types)
            if name in ("role", "unit", "time_runs", "cells") and str(text).endswith("?"):
                where = f" at {value['at']}" if "at" in value else ""
                raise KaiError(f'{name} = "{text}"{where} is marked as unknown; state it, without the ?')
        return kind(**{name: _built(types[name], item, name) for name, item in value.items()})  # type: ignore[operator]
    if container is list:
        return [_built(typing.get_args(kind)[0], item, key) for item in value]
    return {name: _built(str, item, key) for name, item in value.items()} if container is dict else value


def _check_table(table: Table, kind: str) -> None:
    checks.choice("time_runs", table.time_runs, ("down", "across"))
    table.bounds()
    for part in table.parts:
        checks.choice("unit of a part", part.unit or "h", HOURS_PER)
        if len(table.rows_in(part.start)) != 1:
            raise KaiError(f"a part must start at one row, not at {part.start!r}")
    for field in table.columns:
        try:
            _check_field(table, field, ROLES[kind])
        except KaiError as error:
            raise KaiError(f"at = {field.at!r}: {error}") from None
    used = [field for field in table.columns if field.role not in ("ignore", "lane", "label", "trace")]
    counts = Counter(
        (f.role, f.name if f.role == "number" else "", f.reaction, f.replicate)
        for f in used
        for _ in table.columns_in(f.at)
        if f.role not in ("reaction", "added time")
    )
    for role, *_ in (key for key, count in counts.items() if count > 1):
        fix = "give each its own reaction or replicate" if role in VALUES else "keep one"
        raise KaiError(f"several columns of the table in {table.cells} have the role {role!r}; {fix}")
    roles = {field.role for field in table.columns}
    if not roles & set(VALUES) - {"loading"}:
        raise KaiError(f"no column of the table in {table.cells} has the role of something measured")
    if any(bool(field.form) != ("form" in roles) for field in table.columns if field.role in VALUES):
        raise KaiError('a column with the role "form" goes with form = "..." on each measured column')


def _check_field(table: Table, field: Field, roles: dict[str, tuple[str, ...]]) -> None:
    if not table.columns_in(field.at) or len(table.columns_in(field.unit_at)) > 1:
        raise KaiError("at and unit_at must each name a column")
    units = roles[checks.choice("role", field.role, roles)]
    if field.unit not in units:
        allowed = ", ".join(map(repr, filter(None, units[:10]))) or "none"
        raise KaiError(f"the role {field.role!r} does not take the unit {field.unit!r}; it takes {allowed}")
    checks.choice("order", field.order, ORDERS)
    checks.choice("thousands", field.thousands or ",", (",", ".", "'", "’", " "))
    if field.role == "number" and not is_free_name(field.name):
        raise KaiError(f'a "number" needs a name of its own, such as name = "kaia_free", not {field.name!r}')
    if field.role not in VALUES and (field.reaction or field.replicate or field.form):
        raise KaiError("reaction, replicate and form are keys of measured columns only")


def is_free_name(name: str) -> bool:
    return name.isidentifier() and name not in ("hours", *MEASURED, *LABELS, *CONDITIONS)
