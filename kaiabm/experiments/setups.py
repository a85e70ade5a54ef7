"""A run with its classes. `kaiabm run`, `sweep` and `inspect` all make a user's model in this one way."""

import inspect
import json
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.declarations import constants_of, variables_of
from ..chemistry.events import check_events
from ..chemistry.rates import check_rates
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from .runs import Run, checked_run

SETTINGS = ("hexamer_class", "model_class", "engine", "events")


class Setup(NamedTuple):
    """`given` has, as plain values, the single rates and shares that were named.

    For a model class of the user's it has all that was named. That class gets nothing else, so that its own
    defaults hold.
    """

    run: Run
    rule: type[Hexamer]
    model_class: type[KaiModel]
    given: dict[str, Any]

    def start(self, seed: int, **options: Any) -> tuple[KaiModel, "Setup"]:
        """The model, and this setup with what the model chose for itself."""
        if self.model_class is KaiModel:
            return self.run.model(self.rule, seed, **options), self
        name, given = self.model_class.__name__, dict(self.given)
        if "hexamer_class" in given:
            given["hexamer_class"] = self.rule
        options = {key: value for key, value in options.items() if value is not None}
        _check_call(self.model_class, given | options)
        model = self.model_class(rng=seed, **given, **options)
        if model.seed != seed:
            raise KaiError(f"{name} does not use the seed that it is given; pass rng on to super().__init__")
        real = self._as_started(model)
        for key in sorted(real.differences(self).keys() & given.keys()):
            warnings.warn(
                f"{name} changes the {key} that it is given; what it used is recorded", stacklevel=1
            )
        return model, real

    def _as_started(self, model: KaiModel) -> "Setup":
        events = [event.as_dict() for event in model._agenda.events]
        timed = {name.partition(".")[0] for event in events if event["at"] == 0 for name in event["set"]}
        values = model.params.as_dict()
        values |= {name: value for name, value in vars(self.run.params).items() if name in timed}
        rule = model._hexamer_class
        return self._replace(run=checked_run(model._engine, self.run.hours, values, events, rule), rule=rule)

    def settings(self) -> dict[str, Any]:
        """Each under the name of its column."""
        row = self.run.as_dict()
        return {**row.pop("parameters"), "hexamer_class": self.rule.__name__, **row}

    def differences(self, other: "Setup") -> dict[str, Any]:
        planned = other.settings()
        return {name: value for name, value in self.settings().items() if value != planned.get(name)}


def checked_setup(hours: Any, given: Mapping[str, Any]) -> Setup:
    """`given` has parameters, constants, any of SETTINGS, and arguments of the model class."""
    values = {name: value for name, value in given.items() if value is not None or name not in SETTINGS}
    rule, model_class = check_class(values.get("hexamer_class")), check_model(values.pop("model_class", None))
    own = arguments_of(model_class) - {*parameters.NAMES, *constants_of(rule)}
    settings = {name: value for name, value in values.items() if name not in (*SETTINGS, *own)}
    run = checked_run(values.get("engine", "auto"), hours, settings, values.get("events"), rule)
    pairs = [name for name in values if name.startswith("rates.") and name.count(".") == 1]
    single = {name.removeprefix("rates."): values[name] for name in pairs}
    if len(single) > 1:
        check_rates(single, run.params.rates)  # none may overrule another
    plain = {name: _plain(name, value) for name, value in values.items() if "." in name or name in own}
    setup = Setup(run, rule, model_class, plain)
    if model_class is not KaiModel:
        if not run.stochastic:
            raise KaiError(
                f"the {run.engine} engine has no agents, so it cannot use {model_class.__name__}; use auto"
            )
        plain |= {name: value for name, value in setup.settings().items() if name in values}
        _check_call(model_class, plain)
    return setup


def declared(rule: type[Hexamer]) -> set[str]:
    """The names that a rule adds: its constants, and "initial.NAME" for each of its variables."""
    return {*constants_of(rule), *(f"initial.{name}" for name in variables_of(rule))}


def without(names: set[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """The settings and their events, less these names, which only other classes declare."""
    kept = {name: value for name, value in values.items() if name not in names}
    if names and isinstance(initial := kept.get("initial"), Mapping):
        kept["initial"] = {name: value for name, value in initial.items() if f"initial.{name}" not in names}
    if names and kept.get("events"):
        events = [event.as_dict() for event in check_events(kept["events"], None)]
        kept["events"] = [event | {"set": without(names, event["set"])} for event in events]
    return kept


def distinct_names(classes: Iterable[type]) -> dict[type, str]:
    """Each class's name, numbered where two share one."""
    names: dict[type, str] = {}
    for cls in dict.fromkeys(classes):
        namesakes = sum(other.__name__ == cls.__name__ for other in names)
        names[cls] = cls.__name__ + (f" ({namesakes + 1})" if namesakes else "")
    return names


def _plain(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda item: item.tolist(), allow_nan=False))
    except (AttributeError, TypeError, ValueError):
        raise KaiError(f"{name} must be numbers or text, not {checks.shown(value)}") from None


def check_model(model_class: Any) -> type[KaiModel]:
    if model_class is None:
        return KaiModel
    if not (isinstance(model_class, type) and issubclass(model_class, KaiModel)):
        raise KaiError(f"model_class must be a subclass of kaiabm.KaiModel, not {checks.shown(model_class)}")
    return model_class


def arguments_of(model_class: type) -> set[str]:
    """The keywords that a subclass adds to KaiModel's."""
    makers = (vars(cls).get("__init__") for cls in model_class.__mro__ if cls not in KaiModel.__mro__)
    own = {name for maker in makers if maker for name in _keywords(maker)}
    return own - set(_keywords(KaiModel.__init__))


@lru_cache(maxsize=64)
def _keywords(maker: Any) -> list[str]:
    _, *arguments = inspect.signature(maker).parameters.values()
    return [one.name for one in arguments if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)]


def _check_call(model_class: type[KaiModel], given: Mapping[str, Any]) -> None:
    try:
        inspect.signature(model_class.__init__).bind(None, rng=0, **given)
    except TypeError as error:
        raise KaiError(
            f"{model_class.__name__} cannot be made with these settings ({error}); "
            "let its __init__ take **kwargs, and pass them to super().__init__"
        ) from None
