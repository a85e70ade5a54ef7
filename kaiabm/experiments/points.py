"""A sweep's axes turned into checked points, before anything runs."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..agents import check_class
from ..analysis.rhythm import MEASURES
from ..chemistry import parameters
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .file import flattened
from .sample import MAX_RUNS
from .setups import (
    SETTINGS,
    Setup,
    arguments_of,
    check_model,
    checked_setup,
    declared,
    distinct_names,
    without,
)

RESERVED = (*SETTINGS, *MEASURES, "run", "hours", "replicate", "seed", "error", "series")


@dataclass(frozen=True)
class Plan:
    """Run i, counted from 0, is replicate i % replicates of point i // replicates."""

    points: list[Setup]
    varied: list[str]
    replicates: int
    rule_names: dict[type, str]
    model_names: dict[type, str]

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    def point(self, index: int) -> Setup:
        return self.points[index // self.replicates]

    def record(self, point: Setup) -> dict[str, Any]:
        """The point as a sweep's folder stores it."""
        record = point.run.as_dict() | {"hexamer_class": self.rule_names[point.rule]}
        if point.model_class is not KaiModel:
            record |= {"model_class": self.model_names[point.model_class], "given": point.given}
        return record

    def settings(self, index: int) -> dict[str, Any]:
        """What the run's row says of it, with the varied settings first."""
        point = self.point(index)
        row = point.settings() | {"hexamer_class": self.rule_names[point.rule]}
        if "model_class" in self.varied or list(self.model_names) != [KaiModel]:
            row["model_class"] = self.model_names[point.model_class]
        row |= {name: value for name, value in point.given.items() if name not in row}
        return {name: row.get(name) for name in self.varied} | row

    def describe(self, index: int) -> str:
        row = self.settings(index)
        return ", ".join(
            [*(f"{name}={row[name]}" for name in self.varied), f"replicate {index % self.replicates}"]
        )


def seed_of(master: int, index: int) -> int:
    return checks.seed(np.random.SeedSequence(master, spawn_key=(index,)))


def make_plan(axes: Any, hours: Any, replicates: Any, fixed: Mapping[str, Any]) -> Plan:
    replicates = checks.whole("replicates", replicates, 1, MAX_RUNS)
    changes, is_grid = _points(axes, replicates), isinstance(axes, Mapping)
    varied = list(dict.fromkeys(name for change in changes for name in change))
    rules, models = (
        dict.fromkeys(check(change.get(name, fixed.get(name))) for change in changes)
        for name, check in (("hexamer_class", check_class), ("model_class", check_model))
    )
    own = {name for rule in rules for name in declared(rule)}.union(*map(arguments_of, models))
    for name in varied:
        _check_axis(name, own, rules)
        if name in fixed and is_grid:
            raise KaiError(f"{name} is both an axis and fixed; leave one out")
        if name in fixed and isinstance(axes, Sequence) and all(name in change for change in changes):
            warnings.warn(f"every point sets {name}, so its fixed value is not used", stacklevel=3)
    points = []
    for change in changes:
        try:
            optional = own - set(parameters.NAMES) - (set() if is_grid else change.keys())
            points.append(_point({**fixed, **change}, hours, optional))
        except KaiError as error:
            where = ", ".join(f"{name}={checks.shown(value)}" for name, value in change.items())
            raise KaiError(f"at the point {where}: {error}" if change else str(error)) from None
    for rule, run in {point.rule: point.run for point in points if point.run.engine == "mean-field"}.items():
        run.check_states(rule)  # once for each rule, since it is slow
    at_once = (event.changes for point in points for event in point.run.events if event.at == 0)
    for name in {name for changes in at_once for name in changes}.intersection(varied):
        warnings.warn(f"an event sets {name} at hour 0, which overrules that axis", stacklevel=3)
    return Plan(points, varied, replicates, distinct_names(rules), distinct_names(models))


def _check_axis(name: Any, own: set[str], rules: Iterable[type]) -> None:
    if name in ("rng", "seed"):
        raise KaiError(f"{name} cannot be an axis; use replicates, which gives every run its own seed")
    known = (*parameters.NAMES, *SETTINGS, *sorted(own))
    if name in known or "." in str(name):  # a part of `rates` or `initial`, which each point checks
        return
    for rule in rules:
        if name in dict(parameters.for_class(rule)._advice):
            parameters.known_name(name, parameters.for_class(rule))  # which says what to write
    checks.choice("axis", name, known)


def _point(values: dict[str, Any], hours: Any, optional: set[str]) -> Setup:
    """The `optional` constants, variables and arguments go only to the classes that declare them."""
    rule, model_class = check_class(values.get("hexamer_class")), check_model(values.get("model_class"))
    foreign = optional - {*declared(rule), *arguments_of(model_class)} if optional else set()
    setup = checked_setup(hours, without(foreign, values))
    for taken in setup.given.keys() & set(RESERVED) - set(SETTINGS):
        raise KaiError(
            f"{taken} is a column of a sweep's table; rename that argument of {model_class.__name__}"
        )
    return setup


def _points(axes: Any, replicates: int) -> list[Mapping[str, Any]]:
    if isinstance(axes, pd.DataFrame):
        if axes.empty or not axes.columns.is_unique:
            raise KaiError("a table of points needs at least one row, and one column for each parameter")
        axes = axes.to_dict("records")
    if isinstance(axes, Mapping):
        values = {name: _axis(name, axis) for name, axis in flattened(axes).items()}
        count = math.prod(map(len, values.values()))
        points = (dict(zip(values, point, strict=True)) for point in itertools.product(*values.values()))
    elif isinstance(axes, Sequence) and axes and all(isinstance(point, Mapping) for point in axes):
        count, points = len(axes), (dict(point) for point in axes)
    else:
        raise KaiError(
            f'axes must be like {{"kaia": [0.5, 1]}} or a list of parameter sets, not {checks.shown(axes)}'
        )
    check_size(count, replicates)
    return list(points)


def check_size(points: int, replicates: int) -> None:
    if points * replicates > MAX_RUNS:
        raise KaiError(
            f"this sweep has {points * replicates:,} runs, past the limit of {MAX_RUNS:,}; split it"
        )


def _axis(name: str, axis: Any) -> list[Any]:
    if (
        isinstance(axis, str | Mapping | set)
        or not isinstance(axis, Iterable)
        or getattr(axis, "ndim", 1) == 0
    ):
        raise KaiError(
            f"the axis {name} must be a list of values, not {checks.shown(axis)}; or make it fixed"
        )
    if not (values := list(itertools.islice(axis, MAX_RUNS + 1))):
        raise KaiError(f"the axis {name} is empty; give it at least one value")
    return values
