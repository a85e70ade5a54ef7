"""Serialising users' code for workers, so that each copy is new, whole, and shares nothing with any other.

cloudpickle alone would not do. It updates a class that a worker already has, separates a module from its
functions' globals, leaves imports within functions to the worker, and copies the state of random generators.
"""

import enum
import functools
import io
import pkgutil
import random
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle

from ..errors import KaiError
from ..support.originals import ORIGINALS
from . import deserialise
from .origins import BOOKKEEPING, MISSING, is_closure, is_own, is_users
from .parts import CACHED, GENERATORS
from .references import cell_value, look_up, references
from .survey import Survey

_OF_A_FUNCTION = ("__defaults__", "__kwdefaults__", "__dict__", "__module__", "__qualname__", "__doc__")
_OF_A_MODULE = ("__name__", "__file__", "__package__", "__path__")


def serialise(survey: Survey) -> tuple[bytes, Survey]:
    """The surveyed code, with the present values of all that it names, and a survey of what is included."""
    for wanted in (None, survey.names):  # a module may hold a lock or a file that the code has no use for
        stream = io.BytesIO()
        try:
            _Pickler(stream, survey, wanted).dump_all(survey.code)
            deserialise.deserialise(stream.getvalue())
        except Exception as error:
            failure = error
        else:
            return stream.getvalue(), survey if wanted is None else Survey(survey.code, wanted)
    unreadable = [label for _, label, node in survey.values.values() if node.kind == "unknown"]
    raise KaiError(
        f"{unreadable[0] if unreadable else 'your code'} cannot be sent to workers ({failure}); "
        "make that value within the function that uses it"
    )


class _Namespace:
    """The globals of a module of the user's. It arrives as an empty module, which its functions fill."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names

    def __reduce__(self) -> tuple[Any, ...]:
        return deserialise.make_module, (
            {name: self.names[name] for name in _OF_A_MODULE if name in self.names},
        )


class _Pickler(cloudpickle.Pickler):
    """`wanted` has the names to take of a module that is used as a whole, or is None for all."""

    def __init__(self, stream: io.BytesIO, survey: Survey, wanted: set[str] | None) -> None:
        super().__init__(stream)
        self._survey, self._wanted = survey, wanted
        self._namespaces: dict[int, _Namespace] = {}
        self._generators: list[Any] = []
        self._hooks: list[tuple[type, Any]] = []

    def dump_all(self, code: Any) -> None:
        self.dump(code)
        while self._hooks:  # set last, since they have already done their work on each subclass
            hooks, self._hooks = self._hooks, []
            self.dump(hooks)
        self.dump(None)
        self.dump(self._generators)

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType:
            return self._function(value) if is_own(value) or is_closure(value) else NotImplemented
        if isinstance(value, type | ModuleType) and is_own(value):
            return self._class(value) if isinstance(value, type) else self._whole_module(value)
        if kind is CellType:
            return deserialise.make_cell, (), (cell_value(value),), None, None, deserialise.fill_cell
        for index, singleton in enumerate(deserialise.SINGLETONS):
            if value is singleton:
                return deserialise.singleton, (index,)
        if name := self._library_constant(value):
            return pkgutil.resolve_name, (name,)
        if kind is random.SystemRandom:
            return kind, ()
        if isinstance(value, GENERATORS):
            self._generators.append(value)
        elif kind is CACHED and is_closure(value.__wrapped__):
            return deserialise.make_cached, (value.__wrapped__, value.cache_parameters())
        elif kind is functools.cached_property:
            return kind, (value.func,), {"attrname": value.attrname}
        elif kind is weakref.WeakKeyDictionary:
            return kind, (), None, None, iter(list(value.items()))
        elif kind is TypeVar:  # or cloudpickle would fetch its whole module
            return kind, (value.__name__,)
        elif kind.__name__ == "ForwardRef":  # an annotation that cannot be evaluated
            return str, (value.__forward_arg__,)
        return super().reducer_override(value)

    def _library_constant(self, value: Any) -> str | None:
        """The full name of an object such as scipy.stats.norm, which pickle would copy."""
        found = self._survey.values.get(id(value))
        module, _, name = (found.node.name if found and found.node.kind == "library" else "").rpartition(".")
        there = name and not is_users(module) and getattr(sys.modules.get(module), name, None) is value
        return f"{module}:{name}" if there else None

    def _namespace(self, names: dict[str, Any]) -> _Namespace:
        return self._namespaces.setdefault(id(names), _Namespace(names))

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        for owner, original in ORIGINALS.items():
            if original.get(function.__name__) is function:  # kept by a patch that wraps it
                return deserialise.original, (owner, function.__name__)
        own = is_own(function)
        home = self._namespace(function.__globals__) if own else function.__globals__["__name__"]
        attributes = {name: getattr(function, name) for name in _OF_A_FUNCTION}
        arguments = function.__code__, home, function.__name__, function.__closure__
        state = attributes, list(self._named_by(function)) if own else []
        return deserialise.make_function, arguments, state, None, None, deserialise.fill_function

    def _named_by(self, function: FunctionType) -> Iterator[tuple[_Namespace, Any, Any]]:
        """Where each value lies, under which name or import statement, and the value."""
        for use, links, _, statement in references(function):
            holder: dict[str, Any] | None = function.__globals__ if use.scope != "cell" else None
            if statement and not is_own(links[0].value):
                continue
            for place, (name, value, _) in enumerate(links, 1):
                passed = place < len(links) and is_own(value)
                sent = self._namespace(vars(value)) if passed else value
                if statement and place == 1:
                    yield self._namespace(function.__globals__), statement.key, sent
                elif (
                    holder is not None
                    and value is not MISSING
                    and (name in holder or not _is_built_in(value))
                ):
                    yield self._namespace(holder), name, sent
                if not passed:
                    break
                holder = vars(value)

    def _whole_module(self, module: ModuleType) -> tuple[Any, ...]:
        names = [name for name in vars(module) if self._wanted is None or name in self._wanted]
        found = {name: look_up(vars(module), name) for name in names if not name.startswith("__")}
        members = {name: value for name, value in found.items() if value is not MISSING}
        return deserialise.itself, (self._namespace(vars(module)),), members

    def _class(self, cls: type) -> tuple[Any, ...]:
        with _by_value(cls.__module__):
            maker, arguments, (members, slots), *rest = super().reducer_override(cls)
        # cloudpickle sorts them, but the order of reactions and of variables decides a seed's run.
        members = {name: members[name] for name in vars(cls) if name in members} | members
        for name in BOOKKEEPING - {"__doc__", "_abc_impl"}:
            members.pop(name, None)
        if "__init_subclass__" in members:
            self._hooks.append((cls, members.pop("__init_subclass__")))
        if members.get("__slots__") and not isinstance(cls, enum.EnumType):
            arguments[3]["__slots__"] = members["__slots__"]
        # Without the id that comes last but one, cloudpickle makes a new class each time.
        return maker, (*arguments[:-2], None, arguments[-1]), (members, slots), *rest


@contextmanager
def _by_value(module_name: str) -> Iterator[None]:
    module = sys.modules.get(module_name)
    listed = cloudpickle.list_registry_pickle_by_value()
    needed = module is not None and module.__name__ == module_name and module_name not in listed
    if needed:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        if needed:
            cloudpickle.unregister_pickle_by_value(module)


def _is_built_in(value: Any) -> bool:
    return callable(value) and not is_own(value)
