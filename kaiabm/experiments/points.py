"""A sweep's axes turned into checked points, before anything runs."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..errors import KaiError
from ..support import checks
from .rules import distinct_names
from .runs import Run, checked_run

MAX_RUNS = 1_000_000
SETTINGS = ("hexamer_class", "engine", "events")


@dataclass(frozen=True)
class Plan:
    """Run i, counted from 0, is replicate i % replicates of point i // replicates."""

    points: list[tuple[Run, type[Hexamer]]]
    varied: list[str]
    replicates: int
    class_names: dict[type, str]

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    def point(self, index: int) -> tuple[Run, type[Hexamer]]:
        return self.points[index // self.replicates]

    def settings(self, index: int) -> dict[str, Any]:
        """What the run's row says of it, with the varied settings first."""
        run, cls = self.point(index)
        row = run.as_dict()
        row = {**row.pop("parameters"), "hexamer_class": self.class_names[cls], **row}
        return {name: row[name] for name in self.varied} | row

    def describe(self, index: int) -> str:
        row = self.settings(index)
        return ", ".join(
            [*(f"{name}={row[name]}" for name in self.varied), f"replicate {index % self.replicates}"]
        )


def seed_of(master: int, index: int) -> int:
    return checks.seed(np.random.SeedSequence(master, spawn_key=(index,)))


def make_plan(axes: Any, hours: Any, replicates: Any, fixed: Mapping[str, Any]) -> Plan:
    replicates = checks.whole("replicates", replicates, 1, MAX_RUNS)
    changes = _points(axes, replicates)
    varied = list(dict.fromkeys(name for change in changes for name in change))
    for name in varied:
        if name in ("rng", "seed"):
            raise KaiError(f"{name} cannot be an axis; use replicates, which gives every run its own seed")
        if (
            isinstance(name, str)
            and name not in (*parameters.NAMES, *SETTINGS)
            and hasattr(fixed.get("hexamer_class"), name)
        ):
            raise KaiError(
                f"{name} belongs to the rule, so it cannot be an axis; make a subclass for each value of it, "
                "and sweep hexamer_class (rule in an experiment file) over those"
            )
        checks.choice("axis", name, (*parameters.NAMES, *SETTINGS))
        if name in fixed and isinstance(axes, Mapping):
            raise KaiError(f"{name} is both an axis and fixed; leave one out")
    points = []
    for change in changes:
        values = {**fixed, **change}
        cls, engine, events = (
            values.pop("hexamer_class", None),
            values.pop("engine", "auto"),
            values.pop("events", None),
        )
        try:
            points.append((checked_run(engine, hours, values, events, cls), check_class(cls)))
        except KaiError as error:
            where = ", ".join(f"{name}={checks.shown(value)}" for name, value in change.items())
            raise KaiError(f"at the point {where}: {error}" if change else str(error)) from None
    return Plan(points, varied, replicates, distinct_names(cls for _, cls in points))


def _points(axes: Any, replicates: int) -> list[Mapping[str, Any]]:
    if isinstance(axes, pd.DataFrame):
        axes = axes.to_dict("records")
    if isinstance(axes, Mapping):
        values = {name: _axis(name, axis) for name, axis in axes.items()}
        count = math.prod(map(len, values.values()))
        points = (dict(zip(values, point, strict=True)) for point in itertools.product(*values.values()))
    elif isinstance(axes, Sequence) and axes and all(isinstance(point, Mapping) for point in axes):
        count, points = len(axes), (dict(point) for point in axes)
    else:
        raise KaiError(
            f'axes must be like {{"kaia": [0.5, 1]}} or a list of parameter sets, not {checks.shown(axes)}'
        )
    if count * replicates > MAX_RUNS:
        raise KaiError(
            f"this sweep has {count * replicates:,} runs, past the limit of {MAX_RUNS:,}; split it"
        )
    return list(points)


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
