"""A sweep's axes turned into checked points, before anything runs."""

import inspect
import itertools
import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.declarations import constants_of
from ..chemistry.events import check_events
from ..chemistry.rates import check_rates
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .file import flattened
from .rules import MEASURES, distinct_names
from .runs import Run, checked_run

MAX_RUNS = 1_000_000
SETTINGS = ("hexamer_class", "model_class", "engine", "events")
RESERVED = (*SETTINGS, *MEASURES, "run", "hours", "replicate", "seed", "error", "series")


class Point(NamedTuple):
    run: Run
    rule: type[Hexamer]
    model_class: type[KaiModel]
    # Single rates and shares; and for a model class of the user's, all that it is to be given.
    given: dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """Run i, counted from 0, is replicate i % replicates of point i // replicates."""

    points: list[Point]
    varied: list[str]
    replicates: int
    rule_names: dict[type, str]
    model_names: dict[type, str]

    def __len__(self) -> int:
        return len(self.points) * self.replicates

    def point(self, index: int) -> Point:
        return self.points[index // self.replicates]

    def record(self, point: Point) -> dict[str, Any]:
        """The point as a sweep's folder stores it."""
        record = point.run.as_dict() | {"hexamer_class": self.rule_names[point.rule]}
        if point.model_class is not KaiModel:
            record |= {"model_class": self.model_names[point.model_class], "given": point.given}
        return record

    def settings(self, index: int) -> dict[str, Any]:
        """What the run's row says of it, with the varied settings first."""
        point = self.point(index)
        row = point.run.as_dict()
        classes = {"hexamer_class": self.rule_names[point.rule]}
        if "model_class" in self.varied or list(self.model_names) != [KaiModel]:
            classes["model_class"] = self.model_names[point.model_class]
        row = {**row.pop("parameters"), **classes, **row}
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
        for name, check in (("hexamer_class", check_class), ("model_class", _check_model))
    )
    own = {name for rule in rules for name in constants_of(rule)}.union(*map(_arguments_of, models))
    for name in varied:
        _check_axis(name, own, rules)
        if name in fixed and is_grid:
            raise KaiError(f"{name} is both an axis and fixed; leave one out")
        if name in fixed and all(name in change for change in changes):
            warnings.warn(f"every point sets {name}, so its fixed value is not used", stacklevel=3)
    points = []
    for change in changes:
        try:
            optional = own - set(parameters.NAMES) - (set() if is_grid else change.keys())
            points.append(_point({**fixed, **change}, hours, optional))
        except KaiError as error:
            where = ", ".join(f"{name}={checks.shown(value)}" for name, value in change.items())
            raise KaiError(f"at the point {where}: {error}" if change else str(error)) from None
    return Plan(points, varied, replicates, distinct_names(rules), distinct_names(models))


def _check_axis(name: Any, own: set[str], rules: Iterable[type]) -> None:
    if name in ("rng", "seed"):
        raise KaiError(f"{name} cannot be an axis; use replicates, which gives every run its own seed")
    known = (*parameters.NAMES, *SETTINGS, *sorted(own))
    if name in known or str(name).startswith(("rates.", "initial.")):
        return
    for rule in rules:
        if name in dict(parameters.for_class(rule)._advice):
            parameters.known_name(name, parameters.for_class(rule))  # which says what to write
    checks.choice("axis", name, known)


def _point(values: dict[str, Any], hours: Any, optional: set[str]) -> Point:
    """The `optional` constants and arguments go only to the classes that declare them."""
    rule, model = check_class(values.get("hexamer_class")), _check_model(values.pop("model_class", None))
    foreign = optional - {*constants_of(rule), *_arguments_of(model)} if optional else set()
    values = {name: value for name, value in values.items() if name not in foreign}
    if foreign and values.get("events"):
        events = [event.as_dict() for event in check_events(values["events"], None)]
        values["events"] = [
            event | {"set": {name: value for name, value in event["set"].items() if name not in foreign}}
            for event in events
        ]
    for_model = _arguments_of(model) - {*parameters.NAMES, *constants_of(rule)}
    settings = {name: value for name, value in values.items() if name not in (*SETTINGS, *for_model)}
    run = checked_run(values.get("engine", "auto"), hours, settings, values.get("events"), rule)
    single = {name[6:]: pair for name, pair in settings.items() if name.startswith("rates.")}
    if len(single) > 1:
        check_rates(single, run.params.rates)  # none may overrule another
    given = {name: _plain(name, value) for name, value in values.items() if "." in name or name in for_model}
    if model is not KaiModel:
        checked = run.as_dict()
        checked |= checked.pop("parameters") | {"hexamer_class": rule.__name__}
        given |= {name: checked[name] for name in values if name not in given and values[name] is not None}
        _check_call(model, run, given)
    return Point(run, rule, model, given)


def _plain(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda item: item.tolist(), allow_nan=False))
    except (AttributeError, TypeError, ValueError):
        raise KaiError(f"{name} must be numbers or text, not {checks.shown(value)}") from None


def _check_model(model_class: Any) -> type[KaiModel]:
    if model_class is None:
        return KaiModel
    if not (isinstance(model_class, type) and issubclass(model_class, KaiModel)):
        raise KaiError(f"model_class must be a subclass of kaiabm.KaiModel, not {checks.shown(model_class)}")
    return model_class


def _arguments_of(model_class: type) -> set[str]:
    """The keywords that a subclass adds to KaiModel's."""
    makers = (vars(cls).get("__init__") for cls in model_class.__mro__ if cls not in KaiModel.__mro__)
    own = {name for maker in makers if maker for name in _keywords(maker)}
    return own - set(_keywords(KaiModel.__init__))


@lru_cache(maxsize=64)
def _keywords(maker: Any) -> list[str]:
    _, *arguments = inspect.signature(maker).parameters.values()
    return [one.name for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]


def _check_call(model_class: type[KaiModel], run: Run, given: Mapping[str, Any]) -> None:
    name = model_class.__name__
    if not run.stochastic:
        raise KaiError(f"the {run.engine} engine has no agents, so it cannot use {name}; use the auto engine")
    for taken in given.keys() & set(RESERVED) - set(SETTINGS):
        raise KaiError(f"{taken} is a column of a sweep's table; rename that argument of {name}")
    try:
        inspect.signature(model_class.__init__).bind(None, rng=0, **given)
    except TypeError as error:
        raise KaiError(
            f"{name} cannot be made with these settings ({error}); "
            "let its __init__ take **kwargs, and pass them to super().__init__"
        ) from None


def _points(axes: Any, replicates: int) -> list[Mapping[str, Any]]:
    if isinstance(axes, pd.DataFrame):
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
