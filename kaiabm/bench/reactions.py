"""Measured reactions, each with the conditions under which the model is to be run."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry import parameters
from ..chemistry.parameters import FORMS, STANDARD_KAIC, Parameters
from ..errors import KaiError
from ..support import checks

DEFAULT_AFTER = 16.0
_PROTEINS = {"KaiA": "kaia", "KaiB": "kaib", "KaiC": "kaic"}


@dataclass(frozen=True)
class Reaction:
    name: str
    table: pd.DataFrame
    params: Parameters
    conditions: dict[str, Any]  # the parameters that came from the data
    columns: tuple[str, ...]  # those compared: T, D and S, or the total
    scored: np.ndarray  # per row of the table
    start: float  # the hour at which `params.initial` holds
    hours: np.ndarray  # of the scored rows
    observed: np.ndarray  # [scored row, column]

    @property
    def partial(self) -> bool:
        return self.params.kaib == 0

    def describe(self) -> str:
        p = self.params
        amounts = ", ".join(
            f"{name} {getattr(p, name):.3g}" for name in ("kaia", "kaib", "concentration", "atp_fraction")
        )
        origin = "its first row" if "initial" in self.conditions else "the given initial state at hour 0"
        kind = (
            f"partial reaction from {origin}"
            if self.partial
            else f"oscillation from {self.hours.min():.4g} h on"
        )
        return f"{self.name}: {kind}; {amounts}"


@dataclass(frozen=True)
class Setup:
    """`values` overrule a table's own conditions, which overrule `defaults`."""

    values: Mapping[str, Any]
    micromolar: Mapping[str, float] | None = None
    after: float | None = None
    defaults: Mapping[str, Any] | None = None

    def reactions(self, data: Any) -> list[Reaction]:
        after = DEFAULT_AFTER if self.after is None else checks.number("after", self.after, -1e6)
        found: list[Reaction] = []
        for name, table in _tables(data):
            twins = sum(other.name.partition(" #")[0] == name for other in found)
            found.append(self._reaction(f"{name} #{twins + 1}" if twins else name, table, after))
        return found

    def given(self, reactions: Sequence[Reaction]) -> set[str]:
        """The parameters that the user gave, directly or as concentrations, and that the data did not."""
        names = {
            name
            for name in (*(self.defaults or {}), *self.values)
            if all(name not in reaction.conditions for reaction in reactions)
        }
        if not self.micromolar:
            return names
        typed = {str(protein).lower() for protein in self.micromolar}
        for protein in _PROTEINS.values():
            name = "concentration" if protein == "kaic" else protein
            in_data = protein not in typed and any(f"{protein}_micromolar" in r.table for r in reactions)
            if not in_data and len({getattr(r.params, name) for r in reactions}) == 1:
                names.add(name)
        return names

    def _reaction(self, name: str, table: pd.DataFrame, after: float) -> Reaction:
        conditions = self._conditions(name, table)
        params = parameters.make({**(self.defaults or {}), **conditions, **self.values})
        for key, value in (self.defaults or {}).items():
            if key in conditions and not math.isclose(value, getattr(params, key), rel_tol=1e-3):
                warnings.warn(
                    f"the data's conditions overrule {key} = {value:.4g} in the experiment file; "
                    f"to keep that, add --set {key}={value:.4g}",
                    stacklevel=4,
                )
        has_forms = all(form in table and table[form].notna().any() for form in "TDS")
        columns = ("T", "D", "S") if has_forms else ("phosphorylated",)
        hours, measured = table["hours"].to_numpy(float), table[list(columns)].to_numpy(float)
        whole = np.isfinite(measured).all(axis=1)
        start = 0.0 if "initial" in self.values else float(hours[whole].min(initial=np.inf))
        scored = np.isfinite(measured).any(axis=1) & (hours > start if params.kaib == 0 else hours >= after)
        if params.kaib and len(set(hours[scored])) < 4:
            raise KaiError(
                f"{name} has under 4 times from {after:g} h on, too few for an oscillation. For a reaction "
                "without KaiB set kaib=0, and kaia=0 too for KaiC alone; otherwise lower after= (or --after)"
            )
        if not scored.any():
            raise KaiError(f"{name} needs a complete first row and at least one later time")
        if params.kaib == 0 and "initial" not in self.values:
            conditions["initial"] = _initial(name, measured[whole & (hours == start)].mean(axis=0))
            params = parameters.make({"initial": conditions["initial"]}, params)
        conditions = {key: value for key, value in conditions.items() if key not in self.values}
        return Reaction(
            name, table, params, conditions, columns, scored, start, hours[scored], measured[scored]
        )

    def _conditions(self, name: str, table: pd.DataFrame) -> dict[str, Any]:
        def own(column: str) -> float | None:
            found = table[column].dropna().unique() if column in table else []
            if len(found) > 1:
                raise KaiError(f"{column} varies within {name}; give each condition its own reaction name")
            return float(found[0]) if len(found) else None

        amounts = {
            key: amount for key in _PROTEINS.values() if (amount := own(f"{key}_micromolar")) is not None
        }
        if not isinstance(self.micromolar, Mapping | None):
            raise KaiError(
                f'micromolar must be a dict such as {{"KaiA": 1.5, "KaiC": 3.5}}, '
                f"not {checks.shown(self.micromolar)}"
            )
        for protein, amount in (self.micromolar or {}).items():
            key = str(protein).lower()
            amounts[
                key if key in _PROTEINS.values() else _PROTEINS[checks.choice("protein", protein, _PROTEINS)]
            ] = amount
        conditions: dict[str, Any] = {} if (atp := own("atp_fraction")) is None else {"atp_fraction": atp}
        if amounts and "kaic" not in amounts:
            raise KaiError(
                f"{name} has concentrations but none of KaiC; "
                f"add it with micromolar= (or --micromolar KaiC={STANDARD_KAIC})"
            )
        # Once concentrations are given, a protein that is not listed is absent.
        return conditions | (
            parameters.from_micromolar(**{"kaia": 0.0, "kaib": 0.0} | amounts) if amounts else {}
        )


def _initial(name: str, first: np.ndarray) -> dict[str, float]:
    if len(first) == 1:
        if first[0] > 0.05:
            warnings.warn(
                f"{name} gives only a total, so T, D and S start equal; or give hour 0 with initial",
                stacklevel=6,
            )
        first = np.repeat(first / 3, 3)
    shares = np.clip(first, 0, 1)
    shares /= max(1.0, shares.sum())
    return dict(zip(FORMS, [max(0.0, 1 - float(shares.sum())), *shares.tolist()], strict=True))


def _tables(data: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    for table in data if isinstance(data, list | tuple) and data else [data]:
        if not isinstance(table, pd.DataFrame):
            raise KaiError(f"the data must be tables from read_measurements, not {checks.shown(table)}")
        if "phosphorylated" not in table and "U" in table:
            table = table.assign(phosphorylated=1 - table["U"])
        measured = table.filter(["T", "D", "S"] if {"T", "D", "S"} <= set(table) else ["phosphorylated"])
        if "hours" not in table or measured.empty:
            raise KaiError(
                "the data need rows with hours, and with T, D and S or phosphorylated; use read_measurements"
            )
        if (
            not all(map(pd.api.types.is_numeric_dtype, [*measured.dtypes, table["hours"]]))
            or measured.abs().max().max() > 1.5
        ):
            raise KaiError(
                "the data must be numbers, with phosphoforms as fractions from 0 to 1; use read_measurements"
            )
        name = str(table.attrs.get("source", "data")).rsplit(".", 1)[0]
        table = table[table["hours"].notna()]
        for label, rows in (
            table.groupby("reaction", sort=False, dropna=False) if "reaction" in table else [(name, table)]
        ):
            yield str(label), rows.sort_values("hours", kind="stable", ignore_index=True)
