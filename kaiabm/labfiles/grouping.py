"""Which rows of a file belong to one reaction, and under what conditions it ran."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ..errors import KaiError
from ..support import checks
from . import values
from .headers import CONDITIONS, Layout, settle, words

_ABSENT = {"none", "-", "--", "–", "—"}


def _filled(column: pd.Series) -> pd.Series:
    """A label stands for the empty cells below it, as in merged cells."""
    return column.mask(column == "").ffill().fillna("")


def condition_columns(cells: pd.DataFrame, layout: Layout, report: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(index=cells.index)
    for role in (role for role in CONDITIONS if role in layout.single):
        heading, column = layout.header[layout.single[role]], cells[layout.single[role]]
        parsed = {cell: values.parse(cell) for cell in column.unique()}
        allowed = ("", "%") if role == "atp_fraction" else ("", "um", "μm")
        for cell, number in parsed.items():
            if number is None or number[1] not in allowed or number[0] < 0:
                raise KaiError(f"{cell!r} under {heading!r} is no amount; correct it, or {_leave_out(role)}")
        numbers = column.map({cell: number[0] for cell, number in parsed.items() if number}).astype(float)
        if role == "temperature":
            table[role] = numbers
            report.append(f"temperature from {heading!r}, taken as °C")
            continue
        if role != "atp_fraction":
            absent = column.str.lower().isin(_ABSENT) & (role != "kaic_micromolar")
            table[role] = numbers.mask(absent, 0.0)
            zero = f", and {column[absent].iloc[0]!r} as 0" if absent.any() else ""
            report.append(f"{role} from {heading!r}, taken as µM of monomer{zero}")
            continue
        percent = "%" in heading + "".join(parsed) or "percent" in words(heading) or numbers.max() > 10
        if numbers.max() > (100 if percent else 1):
            warnings.warn(
                f"{heading!r} is not used: if it is percent of nucleotide, head it 'ATP (%)'", stacklevel=4
            )
            del layout.single[role]
            continue
        table[role] = numbers / (100 if percent else 1)
        report.append(
            f"{role} from {heading!r}, taken as {'percent' if percent else 'a fraction'} of nucleotide"
        )
    return table


def _leave_out(role: str) -> str:
    return f'leave the column out with columns={{"{role}": None}} (or --column {role}=)'


def name_reactions(
    cells: pd.DataFrame,
    layout: Layout,
    hours: pd.Series,
    conditions: pd.DataFrame,
    blocks: pd.Series,
    report: list[str],
) -> pd.DataFrame:
    """The columns `reaction` and `replicate`, where the file has such a thing."""
    labels = pd.DataFrame(index=cells.index)
    for role in ("reaction", "batch", "replicate"):
        if role in layout.single:
            column = _filled(cells[layout.single[role]])
            if column.is_unique and hours.nunique() > 1:  # it numbers the rows
                del layout.single[role]
            else:
                labels[role] = column
                report.append(f"{role} from {layout.header[layout.single[role]]!r}")
    names = labels.get("reaction", pd.Series("", index=cells.index))
    empty, parts = conditions.isna(), []
    conditions[:] = conditions.groupby(names).ffill()
    runs_on = (
        hours.groupby(names)
        .transform(lambda times: (times.diff().dropna() > 0).mean() > 0.75 and times.is_monotonic_increasing)
        .astype(bool)
    )
    for role in conditions:
        if (conditions[role][~runs_on].groupby(names).nunique(dropna=False) > 1).any():
            written = cells[layout.single[role]].mask(empty[role]).groupby(names).ffill().fillna("")
            parts.append(layout.header[layout.single[role]] + "=" + written)
    if parts:
        labels["reaction"] = names = names.str.cat(parts, sep=" ").str.strip()
    for role in conditions:
        heading = layout.header[layout.single[role]]
        # Merged cells leave all but one row empty. Otherwise, empty may as well mean absent.
        if ((empty[role].groupby([names, hours]).nunique() > 1).groupby(level=0).sum() > 1).any():
            raise KaiError(
                f"at the same times, {heading!r} is given in some rows and empty in others; "
                "fill it in, with 0 for none"
            )
        if (empty[role] & conditions[role].notna()).any():
            report.append(f"empty cells under {heading!r} take the value above")
    keys = labels.assign(hours=hours)
    if keys.duplicated().any() and blocks.nunique() > 1:
        labels["reaction"] = (names + " block " + blocks.astype(str)).str.strip()
    elif keys.duplicated().any():
        for index, heading in enumerate(layout.header):
            column = _filled(cells[index])
            splits = 1 < column.nunique() <= keys.groupby(list(keys)).size().max()
            if index not in layout.used() and splits and not keys.assign(other=column).duplicated().any():
                name = heading or f"#{index + 1}"
                raise KaiError(
                    f"times repeat, and {name!r} tells the rows apart; "
                    f"say what it is with {settle('reaction', name)}, "
                    'or with "replicate" in place of "reaction"'
                )
        report.append("rows with the same time are replicates")
    return labels


def choose_reactions(table: pd.DataFrame, reaction: Any, report: list[str]) -> pd.DataFrame:
    """The rows asked for, by reaction and then by time."""
    names = list(table["reaction"].unique()) if "reaction" in table else []
    if reaction is None and len(names) > 1:
        listed = ", ".join(names[:40]) + (", …" if len(names) > 40 else "")
        raise KaiError(
            f"there are {len(names)} reactions ({listed}); choose with reaction= (or --reaction), "
            'or take "all"'
        )
    asked = list(reaction) if isinstance(reaction, Iterable) and not isinstance(reaction, str) else [reaction]
    if reaction is not None and (asked != ["all"] or "all" in names):
        if not names:
            raise KaiError(
                f"no column names reactions; leave out {checks.shown(reaction)}, "
                f"or use {settle('reaction', 'its heading')}"
            )
        names = list(dict.fromkeys(checks.choice("reaction", str(name), names) for name in asked))
        if not names:
            raise KaiError("the list of reactions is empty; name at least one")
    table = table.sort_values("hours", kind="stable")
    if names:
        groups = table.groupby("reaction")
        table = pd.concat(groups.get_group(name) for name in names)
    which = f" of {names[0]}" if len(names) == 1 else f" of {len(names)} reactions" if names else ""
    report.append(
        f"{len(table)} rows{which}, from {table['hours'].min():.4g} to {table['hours'].max():.4g} h"
    )
    return table.reset_index(drop=True)
