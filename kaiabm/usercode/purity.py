"""Whether a rule can depend on nothing but its `self`, and what must stay the same for that to hold.

The rule's bytecode is read, with that of every function and method it can reach. Each global, closure
variable, default and class attribute it names must be plain data or a function known to be pure. All of
them are then watched. Whatever is not understood raises Doubt, and the rule is called instead of tabulated.
What the rule reads through `self` is settled afterwards, by the stand-in in tables.py.
"""

import builtins
import collections
import dis
import inspect
import itertools
import math
import operator
import re
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

import mesa
import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..state.views import RingView

LAWS = (
    *("site_rate", "kaia_affinity", "kaia_held", "exchange_probability"),
    *("binding_probability", "release_probability", "transitions"),
)
RING_READERS = ("count", "phosphates", "ring", "monomers", "bound", "params", "stimulated", "neighbours")
# Hexamer's members as shipped, to tell when one has been overridden or patched.
SHIPPED = {**vars(mesa.Agent), **vars(RingView), **vars(Hexamer)}

_MAX_ITEMS = 10_000
_MISSING = object()
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range, re.Pattern)
_PURE_FUNCTIONS = {
    builtins: "abs all any bool dict divmod enumerate filter float frozenset int len list map max min "
    "next pow range reversed round set sorted str sum super tuple zip AssertionError ValueError",
    math: " ".join(name for name, value in vars(math).items() if inspect.isbuiltin(value)),
    np: "all any array asarray clip count_nonzero dot float32 float64 int64 interp max mean min "
    "prod roll sum where",
    itertools: "chain combinations cycle groupby islice pairwise product",
    collections: "Counter",
    re: "findall fullmatch match search",
}
_PURE = {id(getattr(module, name)) for module, names in _PURE_FUNCTIONS.items() for name in names.split()}
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_DOUBTFUL_OPERATIONS = {
    **dict.fromkeys(("STORE_GLOBAL", "DELETE_GLOBAL", "STORE_ATTR", "DELETE_ATTR"), "sets {}"),
    **dict.fromkeys(("LOAD_NAME", "LOAD_BUILD_CLASS", "MATCH_CLASS"), "defines or matches a class"),
    "IMPORT_NAME": "imports {}",
    "PUSH_EXC_INFO": "handles exceptions",
}
_MUTATORS = {
    *("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE", "add", "append", "clear", "discard", "extend", "fill"),
    *("insert", "pop", "popitem", "remove", "reverse", "setdefault", "sort", "update"),
}


class Doubt(Exception):
    """Why a rule cannot be tabulated, as a phrase that follows its name."""


class Watch:
    """Values that a decision rests on, and a quick test of whether any has changed."""

    def __init__(self) -> None:
        self._readers: list[Callable[[], Any]] = []
        self._values: list[Any] = []
        self.contents: list[tuple[Any, Any]] = []

    def read(self, reader: Callable[..., Any], *arguments: Any) -> Any:
        self._readers.append(partial(reader, *arguments))
        self._values.append(reader(*arguments))
        return self._values[-1]

    def unchanged(self) -> bool:
        if not all(map(operator.is_, map(operator.call, self._readers), self._values)):
            return False
        return not self.contents or all(_frozen(value) == frozen for value, frozen in self.contents)


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if type(value) in (list, tuple, set, dict):
        return type(value), [_frozen(item) for item in (value.items() if type(value) is dict else value)]
    return type(value), value


@lru_cache(maxsize=512)
def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    return [(i.opname, i.argval) for i in dis.get_instructions(code) if i.opname != "EXTENDED_ARG"]


def code_within(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of its lambdas and comprehensions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_within(constant)


def _cell_value(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _MISSING


class Reading:
    """Everything one rule can read other than through `self`. Making one raises Doubt if that is unclear."""

    def __init__(self, cls: type[Hexamer], rule: str) -> None:
        self.watch = Watch()
        self.names: set[str] = set()  # every attribute name in the code, whatever it is read from
        self._classes = self.watch.read(getattr, cls, "__mro__")
        self._seen: set[int] = set()
        self._followed: set[str] = set()
        self._operations: set[str] = set()
        self._items = 0
        self._attribute(rule)
        if self.watch.contents and (self.names | self._operations) & _MUTATORS:
            raise Doubt("may change a list, dict, set or array outside it")

    def _attribute(self, name: str) -> None:
        self.names.add(name)
        if name.startswith(("__", "gi_")) or name in ("_state", "_index", "format", "format_map", "mro"):
            raise Doubt(f"reads {name}")
        if name in SHIPPED and name not in (*LAWS, *RING_READERS):
            raise Doubt(f"reads self.{name}")
        self._members(name)

    def _shipped(self, name: str, member: Any) -> None:
        """Hexamer's own code is trusted, but what it reads through `self` may have been overridden."""
        function = getattr(member, "fget", member)
        for code in code_within(function.__code__) if isinstance(function, FunctionType) else ():
            if name in LAWS:
                self.names.update(code.co_names)
            for (_, owner), (operation, read) in itertools.pairwise(_instructions(code)):
                if operation in _ATTRIBUTE_LOADS and "self" in (owner if type(owner) is tuple else [owner]):
                    self._members(read)

    def _members(self, name: str) -> None:
        if name in self._followed:
            return
        self._followed.add(name)
        classes = self._classes
        owners = [index for index, cls in enumerate(classes) if name in vars(cls)]
        for cls in classes[: owners[-1] + 1] if owners else ():  # super() can reach any of them
            member = self.watch.read(vars(cls).get, name, _MISSING)
            if member is _MISSING or type(member) in (Constant, Variable):
                continue
            if member is SHIPPED.get(name, _MISSING):
                self._shipped(name, member)
            elif type(member) is property:
                self._value(member.fget, f"self.{name}")
            elif type(member) in (staticmethod, classmethod):
                self._value(member.__func__, f"self.{name}")
            else:
                self._value(member, f"self.{name}")

    def _value(self, value: Any, label: str) -> None:
        kind = type(value)
        if kind in _SCALARS or isinstance(value, np.number | np.bool_) or id(value) in _PURE:
            return
        if kind is np.ufunc and any(
            getattr(sys.modules.get(module), value.__name__, None) is value
            for module in ("numpy", "scipy.special")
        ):
            return
        if kind is FunctionType:
            self._function(value, label)
        elif kind in (tuple, frozenset, list, set, dict) or (
            kind is np.ndarray and not value.dtype.hasobject
        ):
            self._items += value.size if kind is np.ndarray else len(value) + 1
            if self._items > _MAX_ITEMS or id(value) in self._seen:
                raise Doubt(f"reads {label}, which is too large to watch")
            self._seen.add(id(value))  # until the end of this branch, to catch a container that holds itself
            for item in () if kind is np.ndarray else [*value, *value.values()] if kind is dict else value:
                self._value(item, label)
            self._seen.remove(id(value))
            if kind not in (tuple, frozenset):
                self.watch.contents.append((value, _frozen(value)))
        else:
            raise Doubt(f"reads {label}")

    def _function(self, function: FunctionType, label: str) -> None:
        if id(function) in self._seen:
            return
        self._seen.add(id(function))
        if set(vars(function)) - {"__wrapped__"}:
            raise Doubt(f"reads {label}, a function with attributes")
        for defaults in ("__defaults__", "__kwdefaults__"):
            self._value(self.watch.read(getattr, function, defaults), f"a default argument of {label}")
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        for code in code_within(self.watch.read(getattr, function, "__code__")):
            instructions = collections.deque(_instructions(code))
            while instructions:
                operation, name = instructions.popleft()
                self._operations.add(operation)
                if operation in _DOUBTFUL_OPERATIONS:
                    raise Doubt(_DOUBTFUL_OPERATIONS[operation].format(name))
                if operation in ("STORE_DEREF", "DELETE_DEREF") and name in cells:
                    raise Doubt(f"sets {name}")
                if operation in (*_ATTRIBUTE_LOADS, "LOAD_SUPER_ATTR"):
                    self._attribute(name)
                elif operation == "LOAD_GLOBAL":
                    value = self.watch.read(function.__globals__.get, name, _MISSING)
                    self._dotted(
                        vars(builtins).get(name, value) if value is _MISSING else value, name, instructions
                    )
                elif operation == "LOAD_DEREF" and name in cells and name != "__class__":
                    self._dotted(self.watch.read(_cell_value, cells[name]), name, instructions)

    def _dotted(self, value: Any, label: str, following: collections.deque[tuple[str, Any]]) -> None:
        """Follow `np.exp` or `settings.threshold` to its end."""
        while following and following[0][0] in _ATTRIBUTE_LOADS and _is_namespace(value):
            name = following.popleft()[1]
            label = f"{label}.{name}"
            stored = inspect.getattr_static(value, name, _MISSING)
            if (
                stored is _MISSING
                or type(stored) is property
                or self.watch.read(getattr, value, name, None) is not stored
            ):
                raise Doubt(f"reads {label}")
            if isinstance(value, type) and issubclass(value, Hexamer) and stored is SHIPPED.get(name):
                return self._attribute(name)
            value = stored
        return self._value(value, label)


def _is_namespace(value: Any) -> bool:
    return hasattr(value, "__dict__") and not isinstance(value, FunctionType | mesa.Model | mesa.Agent)
