"""What a mechanism declares on its class: constants, which are parameters, and variables, which are state."""

import copy
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeVar

from ..errors import KaiError
from ..support import checks

MAX_VALUES = 256  # of one variable
MAX_SETTINGS = 4096  # combinations of the values of all a class's variables


class _Declaration:
    name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        if self.name in ("", name):
            self.name = name
        else:  # as in a = b = Constant(1)
            twin = copy.copy(self)
            twin.name = name
            setattr(owner, name, twin)


class Constant(_Declaration):
    """A parameter of a mechanism, read as `self.name`. It is set, swept and fitted like any other.

    It is a number from `low` to `high`, unless its default is True, False or text. One that is named like
    a built-in parameter sets that parameter's default for the class.
    """

    def __init__(
        self,
        default: Any,
        low: float | None = None,
        high: float | None = None,
        *,
        unit: str = "",
        doc: str = "",
    ) -> None:
        for name, text in (("unit", unit), ("doc", doc)):
            if not isinstance(text, str):
                raise KaiError(f"a Constant's {name} must be text, not {checks.shown(text)}")
        self.default, self.unit, self.doc = default, unit, doc
        self.low = -math.inf if low is None else _bound("low", low)
        self.high = math.inf if high is None else _bound("high", high)
        if self.low > self.high:
            raise KaiError(f"a Constant has low={low} above high={high}; exchange them")

    def __get__(self, hexamer: Any, owner: type | None = None) -> Any:
        return self if hexamer is None else getattr(hexamer._state.params, self.name)

    def __set__(self, hexamer: Any, value: Any) -> None:
        raise KaiError(
            f"{self.name} is a Constant, which all hexamers share; change it with "
            f"model.update({self.name}=...), or give each hexamer a Variable or an attribute of another name"
        )

    def __repr__(self) -> str:
        limits = [
            f", {side}={at:g}" for side, at in (("low", self.low), ("high", self.high)) if abs(at) < math.inf
        ]
        return f"Constant({self.default!r}{''.join(limits)})"


def _bound(side: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise KaiError(f"a Constant's {side} must be a number, not {checks.shown(value)}")
    return float(value)


class Variable(_Declaration):
    """A state that each hexamer has for itself, read and set as `self.name`.

    It starts at the first of `values`, and returns to it on "bind" or "release" if `reset_on` says so.
    """

    def __init__(self, *values: Any, reset_on: str | tuple[str, ...] | None = None) -> None:
        self.values = tuple(value.item() if hasattr(value, "item") else value for value in values)
        for value in self.values:
            if not isinstance(value, str | int | float) or value != value:
                raise KaiError(
                    f"a Variable cannot have the value {checks.shown(value)}; "
                    'list text or numbers one by one, as in Variable("open", "closed")'
                )
        distinct = min(len(set(self.values)), len(set(map(str, self.values))))
        if not 1 <= distinct == len(values) <= MAX_VALUES:
            raise KaiError(f"a Variable needs 1 to {MAX_VALUES} different values, not {checks.shown(values)}")
        events = reset_on if isinstance(reset_on, list | tuple) else () if reset_on is None else [reset_on]
        self.reset_on = tuple(checks.choice("reset_on", event, ("bind", "release")) for event in events)

    def __get__(self, hexamer: Any, owner: type | None = None) -> Any:
        return self if hexamer is None else hexamer._state.variable(hexamer._index, self.name)

    def __set__(self, hexamer: Any, value: Any) -> None:
        hexamer._state.set_variable(hexamer._index, self.name, value)

    def __repr__(self) -> str:
        reset = f", reset_on={self.reset_on!r}" if self.reset_on else ""
        return f"Variable({', '.join(map(repr, self.values))}{reset})"


D = TypeVar("D", bound=_Declaration)


def _declared(cls: type, kind: type[D]) -> dict[str, D]:
    """In the order of declaration, base classes first. A plain attribute of a subclass hides one."""
    found: dict[str, D] = {}
    for owner in reversed(cls.__mro__):
        for name, member in list(vars(owner).items()):
            if isinstance(member, kind):
                member.__set_name__(owner, name)  # Python does not, for one that is added to a class later
                found[name] = vars(owner)[name]
            elif name in found:
                del found[name]
    return found


def constants_of(cls: type) -> dict[str, Constant]:
    return _declared(cls, Constant)


def variables_of(cls: type) -> dict[str, Variable]:
    return _declared(cls, Variable)


class VariableCoding(NamedTuple):
    """One variable within a `setting`, the number that holds all of a hexamer's variables."""

    name: str
    values: tuple[Any, ...]
    reset_on: tuple[str, ...]
    stride: int

    def of(self, setting: Any) -> Any:
        """The position of this variable's value among its values."""
        return setting // self.stride % len(self.values)

    def changed(self, setting: Any, position: Any) -> Any:
        return setting + (position - self.of(setting)) * self.stride

    def position(self, value: Any) -> int:
        if getattr(value, "ndim", 0) or value not in self.values:
            options = ", ".join(map(repr, self.values))
            raise KaiError(f"{self.name} has no value {checks.shown(value)}; choose from {options}")
        return self.values.index(value)


def codings_of(cls: type) -> dict[str, VariableCoding]:
    """A class's variables. The first is the lowest digit, and setting 0 has each at its first value."""
    found, stride = {}, 1
    for name, variable in variables_of(cls).items():
        found[name] = VariableCoding(name, variable.values, variable.reset_on, stride)
        stride *= len(variable.values)
    if stride > MAX_SETTINGS:
        raise KaiError(
            f"the variables of {cls.__name__} have {stride:,} combinations of values, past the limit of "
            f"{MAX_SETTINGS:,} states; use fewer, or keep plain attributes in an overridden stage"
        )
    return found


def setting_count(variables: Mapping[str, VariableCoding]) -> int:
    return math.prod(len(digit.values) for digit in variables.values())


def after_resets(variables: Mapping[str, VariableCoding]) -> list[list[int]]:
    """For binding and for release, the setting that follows each setting."""
    tables = []
    for event in ("bind", "release"):
        settings = list(range(setting_count(variables)))
        for digit in variables.values():
            if event in digit.reset_on:
                settings = [digit.changed(setting, 0) for setting in settings]
        tables.append(settings)
    return tables


def share_columns(variables: Mapping[str, VariableCoding]) -> list[str]:
    return [f"{name}_{value}" for name, digit in variables.items() for value in digit.values]


def memberships(variables: Mapping[str, VariableCoding]) -> list[list[bool]]:
    """For each setting, whether it counts toward each of `share_columns`."""
    values = [(digit, position) for digit in variables.values() for position in range(len(digit.values))]
    return [[digit.of(setting) == at for digit, at in values] for setting in range(setting_count(variables))]
