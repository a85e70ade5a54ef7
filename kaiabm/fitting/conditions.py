"""The conditions that a table gives for a tube, and their changes."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..chemistry import parameters
from ..chemistry.events import Event, timeline
from ..chemistry.parameters import FIXED_IN_A_RUN, STANDARD_KAIC, Parameters
from ..chemistry.readouts import COLUMNS
from ..errors import KaiError
from ..support import checks
from .tubes import MEASURES, Change, TubeRows

PROTEINS = {"KaiA": "kaia", "KaiB": "kaib", "KaiC": "kaic"}
MAX_CHANGES = 10_000


def checked_amounts(micromolar: Any) -> dict[str, Any]:
    if not isinstance(micromolar, Mapping):
        raise KaiError(
            f'micromolar must be a dict such as {{"KaiA": 1.5, "KaiC": 3.5}}, not {checks.shown(micromolar)}'
        )
    amounts = {}
    for protein, amount in micromolar.items():
        key = str(protein).lower()
        amounts[
            key if key in PROTEINS.values() else PROTEINS[checks.choice("protein", protein, PROTEINS)]
        ] = amount
    return amounts


def own_conditions(
    raw: TubeRows, amounts: Mapping[str, Any], base: Parameters
) -> tuple[dict[str, Any], list[Change]]:
    """The parameters that the first row gives, and the changes in later rows. `amounts` overrule the table's.

    Conditions are the columns of concentrations in µM, and any column that is named like a parameter and is
    not a measurement.
    """
    names = [
        name
        for name in vars(base)
        if name not in (*FIXED_IN_A_RUN, *COLUMNS, *raw.others, "reaction", "batch")
    ]
    names += [f"{protein}_micromolar" for protein in PROTEINS.values()]
    for shown, protein in PROTEINS.items():
        column = raw.rows.get(f"{protein}_micromolar")
        if column is not None and column.isna().all() and protein != "kaic" and protein not in amounts:
            warnings.warn(
                f"{raw.name} has no value under {shown}, though other tubes have; "
                "it is taken to have none. Fill the cell in, with 0 for none",
                stacklevel=6,
            )
    columns = raw.rows.filter(names).dropna(axis=1, how="all").ffill().bfill()
    steps = _steps(raw.rows["hours"], columns)
    if (columns.nunique() > 1).any():
        _check_one_tube(raw, columns, steps)
    steps = [Change(hour, _as_parameters(raw.name, row, amounts)) for hour, row in steps]
    changes = []
    for (_, before), (hour, now) in itertools.pairwise(steps):
        if changed := {name: value for name, value in now.items() if value != before[name]}:
            changes.append(Change(hour, changed))
    return steps[0].values, changes


def _steps(hours: pd.Series, columns: pd.DataFrame) -> list[Change]:
    """The first row, and each hour after which other conditions hold than before it."""
    order = hours.sort_values(kind="stable").index
    rows = columns.loc[order].to_dict("records") or [{}]
    steps = [Change(float(hours.min()), rows[0])]
    for hour, row in dict(zip(hours[order], rows, strict=False)).items():
        if row != steps[-1].values:
            steps.append(Change(float(hour), row))
    return steps


def _check_one_tube(raw: TubeRows, columns: pd.DataFrame, steps: Sequence[Change]) -> None:
    """Rows that fall into fewer blocks of one condition as given than by time are of several tubes.

    So are those that often share an hour. A few may, being taken just before and just after a change.
    """
    blocks = (columns != columns.shift()).any(axis=1).sum()
    measured = raw.rows.filter([*MEASURES, *raw.others]).notna().any(axis=1)
    hours = columns.assign(hours=raw.rows["hours"])[measured].drop_duplicates()["hours"]
    if not 1 < len(steps) <= blocks or hours.duplicated().sum() > 0.4 * hours.nunique():
        varying = next(name for name in columns if columns[name].nunique() > 1)
        raise KaiError(
            f"{varying} varies within {raw.name}, whose hours do not run on from one condition to the next; "
            "give each condition its own name in the column reaction"
        )


def _as_parameters(name: str, row: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    amounts = {key.removesuffix("_micromolar"): row[key] for key in row if key.endswith("_micromolar")}
    amounts |= given
    values = {key: value for key, value in row.items() if not key.endswith("_micromolar")}
    if not amounts:
        return values
    if "kaic" not in amounts:
        raise KaiError(
            f"{name} has concentrations but none of KaiC; "
            f"add it with micromolar= (or --micromolar KaiC={STANDARD_KAIC})"
        )
    # Once concentrations are given, a protein that is not listed is absent.
    return values | parameters.from_micromolar(**{"kaia": 0.0, "kaib": 0.0} | amounts)


def with_events(changes: Sequence[Change], events: Sequence[Event], end: float) -> list[Change]:
    """All the changes before the hour `end`, in order. At one hour, an event overrules the table."""
    due = itertools.takewhile(lambda event: event[0] < end, timeline(events))
    merged = [change for change in changes if change.hour < end]
    merged += [Change(*event) for event in itertools.islice(due, MAX_CHANGES + 1)]
    if len(merged) > MAX_CHANGES:
        raise KaiError(
            f"a tube's conditions may change at most {MAX_CHANGES:,} times; repeat events less often"
        )
    return sorted(merged, key=lambda change: change.hour)
