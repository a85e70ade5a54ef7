"""Measured tubes, each with the conditions under which the model is to be run."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..chemistry.parameters import FORMS, Parameters, updated
from ..chemistry.readouts import COLUMNS
from ..errors import KaiError
from ..support import checks
from .cycle import BOUND

# What a gel or a blot can measure, each as a sum of T, D and S.
MEASURES = {
    "T": (1, 0, 0),
    "D": (0, 1, 0),
    "S": (0, 0, 1),
    "phosphorylated": (1, 1, 1),
    "threonine": (1, 1, 0),
    "serine": (0, 1, 1),
}


class Change(NamedTuple):
    hour: float
    values: dict[str, Any]


@dataclass(frozen=True)
class Tube:
    name: str
    table: pd.DataFrame  # the rows with a measurement: hours, and the `columns`
    params: Parameters  # before any change
    conditions: dict[str, Any]  # the parameters that came from the data
    changes: tuple[Change, ...]  # in order, none before `start`
    batch: str | None  # names the tubes that start at one phase of the cycle; None for a start from `initial`
    start: float  # the hour of that phase, or of `params.initial`
    scored: np.ndarray  # per row of the table
    hours: np.ndarray  # of the scored rows
    observed: np.ndarray  # [scored row, column]
    columns: tuple[str, ...]
    outputs: tuple[str, ...]  # the columns beyond MEASURES that any tube of the data has
    weight: float = 1.0  # of its residuals in a fit
    labels: tuple[str, ...] = ()  # what an option may call it
    remarks: tuple[str, ...] = ()

    @property
    def partial(self) -> bool:
        return self.params.kaib == 0 and not any(change.values.get("kaib") for change in self.changes)

    @property
    def curve_hours(self) -> np.ndarray:
        """The times at which the model's curve is drawn."""
        alone = self.batch == self.name and not self.changes
        return np.linspace(self.hours.min() if alone else self.start, self.hours.max(), 400)

    @cached_property
    def weights_on_outputs(self) -> np.ndarray:
        """[column, output of the solver]. Without `outputs`, only T, D and S are needed."""
        weights = np.zeros((len(self.columns), BOUND + 1 + len(self.outputs) if self.outputs else 3))
        for row, name in zip(weights, self.columns, strict=True):
            if name in MEASURES:
                row[:3] = MEASURES[name]
            else:
                row[BOUND + 1 + self.outputs.index(name)] = 1
        return weights

    def spans(self) -> Iterator[tuple[float, Parameters]]:
        """The hour from which each set of conditions holds."""
        params = self.params
        yield self.start, params
        for hour, values in self.changes:
            params = updated(params, values)
            yield hour, params

    def compared(self, model: np.ndarray) -> np.ndarray:
        """From the solver's outputs, along the last axis, to the columns that were measured."""
        return model[..., : self.weights_on_outputs.shape[1]] @ self.weights_on_outputs.T

    def residuals(self, model: np.ndarray) -> np.ndarray:
        """Measured minus model at the scored hours, for the cells that hold a value."""
        return (self.observed - self.compared(model))[..., np.isfinite(self.observed)]

    def describe(self) -> str:
        names = ("kaia", "kaib", "concentration", "atp_fraction")
        shown = dict.fromkeys([*names, *(name for name in self.conditions if name != "initial")])
        amounts = ", ".join(f"{name} {getattr(self.params, name):.3g}" for name in shown)
        if self.batch is not None:
            kind = f"oscillation from {self.hours.min():.4g} h on"
            if self.batch != self.name:
                kind += f", in {self.batch}"
        elif "initial" in self.conditions:
            kind = f"from its first row, at {self.start:.4g} h" if self.start else "from its first row"
        else:
            kind = "from the given initial state at hour 0"
        parts = [f"partial reaction {kind}" if self.partial else kind, amounts]
        if self.changes:
            changed = dict.fromkeys(name for change in self.changes for name in change.values)
            hours = [f"{hour:.4g}" for hour in dict.fromkeys(change.hour for change in self.changes)]
            listed = ", ".join(hours if len(hours) <= 6 else [*hours[:5], "...", hours[-1]])
            parts.append(f"{', '.join(changed)} changed at {listed} h")
        if others := [name for name in self.columns if name not in MEASURES]:
            parts.append(f"{', '.join(others)} compared")
        return f"{self.name}: {'; '.join([*parts, *self.remarks])}"


def conditions_of(tubes: Iterable[Tube]) -> list[Parameters]:
    """Every set of parameters that holds in any of the tubes at some time."""
    return list(dict.fromkeys(params for tube in tubes for _, params in tube.spans()))


def batches(tubes: Iterable[Tube]) -> dict[str, list[Tube]]:
    """The tubes that start on the cycle, by the phase that they share."""
    found: dict[str, list[Tube]] = {}
    for tube in tubes:
        if tube.batch is not None:
            found.setdefault(tube.batch, []).append(tube)
    return found


class TubeRows(NamedTuple):
    """The rows of one tube, as they were given."""

    name: str
    file: str
    batch: str | None
    rows: pd.DataFrame
    others: list[str]  # its measured columns beyond MEASURES
    unread: Collection[str]  # the headings of its file that the reader did not use

    @property
    def labels(self) -> list[str]:
        """What an option may call it, from the most particular."""
        return [label for label in (self.name, self.batch, self.file) if label is not None]


def split_tubes(data: Any, series: Collection[str], params: Parameters) -> list[TubeRows]:
    """`series` names the columns of the mechanism's time series, any of which may have been measured."""
    found: list[TubeRows] = []
    for given in data if isinstance(data, list | tuple) and data else [data]:
        if not isinstance(given, pd.DataFrame):
            raise KaiError(f"the data must be tables from read_measurements, not {checks.shown(given)}")
        for name in given.attrs.get("numbers", ()):
            if name in given:
                checks.choice("column of a time series, or parameter,", name, [*series, *vars(params)])
        file = str(given.attrs.get("source", "data")).rsplit(".", 1)[0]
        # A whole time series stands for a gel, of which only the phosphoforms are compared.
        whole = set(COLUMNS) <= set(given.columns)
        others = (
            []
            if whole
            else [name for name in series if name in given and name not in (*MEASURES, "U", "hours")]
        )
        table, unread = _checked(given, others), given.attrs.get("unused_columns", ())
        table.attrs = {}  # pandas would copy them at every step
        groups = (
            table.groupby("reaction", sort=False, dropna=False) if "reaction" in table else [(file, table)]
        )
        for label, rows in groups:
            twins = sum(str(label) in (other.name, other.name.rpartition(" #")[0]) for other in found)
            name = f"{label} #{twins + 1}" if twins else str(label)
            named = rows["batch"].dropna().astype(str).unique() if "batch" in rows else []
            named = [batch for batch in named if batch.strip()]
            if len(named) > 1:
                raise KaiError(f"{name} is in the batches {' and '.join(named)}; give each tube its own name")
            found.append(TubeRows(name, file, named[0] if named else None, rows, others, unread))
    return found


def _checked(table: pd.DataFrame, others: list[str]) -> pd.DataFrame:
    table = table.dropna(axis=1, how="all")
    shares, measured = table.filter([*MEASURES, "U"]), table.filter([*MEASURES, "U", *others])
    if "hours" not in table or measured.empty:
        raise KaiError(
            "the data need rows with hours, and with T, D and S, phosphorylated or another column of a time "
            "series; use read_measurements"
        )
    numbers = measured.assign(hours=table["hours"])
    numeric = all(map(pd.api.types.is_numeric_dtype, numbers.dtypes))
    if not numeric or (shares.abs() > 1.5).any(axis=None) or np.isinf(numbers.astype(float)).any(axis=None):
        raise KaiError(
            "the data must be numbers, with phosphoforms as fractions from 0 to 1; use read_measurements"
        )
    if timeless := int(table["hours"].isna()[measured.notna().any(axis=1).to_numpy()].sum()):
        warnings.warn(f"{timeless} rows with a measurement have no hours, and are left out", stacklevel=5)
    if "U" in table:
        total = 1 - table["U"]
        table = table.assign(phosphorylated=table.get("phosphorylated", total).fillna(total))
    return table[table["hours"].notna()].reset_index(drop=True)


def measurements(raw: TubeRows) -> pd.DataFrame:
    """The rows that hold a value, in order of time. A sum is left out where the row has its parts."""
    table = raw.rows.reindex(columns=["hours", *MEASURES, *raw.others]).astype(float)
    lacking = table[list("TDS")].isna().to_numpy()
    for name in list(MEASURES)[3:]:
        table[name] = table[name].where(lacking @ MEASURES[name] > 0)
    table = table.dropna(how="all", subset=[*MEASURES, *raw.others]).dropna(axis=1, how="all")
    return table.sort_values("hours", kind="stable", ignore_index=True) if len(table) else table


def first_state(name: str, table: pd.DataFrame) -> tuple[float, dict[str, float]]:
    """The first hour whose rows give T, D and S, or else their total, and the shares of the forms then."""
    guess = None
    for hour, rows in table.groupby("hours"):
        means = rows.filter(MEASURES).mean().dropna()
        sums = np.array([MEASURES[column] for column in means.index], float).reshape(-1, 3)
        shares, _, rank, _ = np.linalg.lstsq(sums, means.to_numpy(), rcond=None)
        if rank == 3:
            return float(hour), _shares(shares)
        if guess is None and "phosphorylated" in means:
            guess = float(hour), shares
    if guess is None:
        raise KaiError(
            f"{name} needs a complete first row to start from, with T, D and S or their total; "
            "or give the state at hour 0 with initial"
        )
    if guess[1].sum() > 0.05:
        warnings.warn(
            f"{name} gives only a total, so T, D and S start equal; or give hour 0 with initial", stacklevel=6
        )
    return guess[0], _shares(guess[1])


def _shares(forms: np.ndarray) -> dict[str, float]:
    shares = np.clip(forms, 0, 1)
    shares /= max(1.0, shares.sum())
    return dict(zip(FORMS, [max(0.0, 1 - float(shares.sum())), *shares.tolist()], strict=True))
