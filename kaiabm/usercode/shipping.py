"""Copies of users' code for workers: each is new, whole, and shares nothing with any other.

cloudpickle alone would not do. It refills the one class that a worker already has, parts a module from its
functions' globals, leaves imports within functions to the worker, and copies the state of random generators.
"""

import builtins
import dataclasses
import enum
import functools
import importlib
import io
import pickle
import pkgutil
import random
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np

from ..errors import KaiError
from ..support.originals import ORIGINALS
from .origins import BOOKKEEPING, MISSING, is_closure, is_own, is_users
from .parts import CACHED, GENERATORS
from .references import SENT_IMPORTS, cell_value, references
from .survey import Survey

# Objects that must arrive as the worker's own, rather than as copies.
_SINGLETONS = (dataclasses.MISSING, random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
_OF_A_FUNCTION = ("__defaults__", "__kwdefaults__", "__dict__", "__module__", "__qualname__", "__doc__")
_OF_A_MODULE = ("__name__", "__file__", "__package__", "__path__")


class Copy(NamedTuple):
    code: Any
    generators: list[Any]

    def reseed(self, seed: int) -> None:
        """Give each generator a stream that follows from the seed, and is not that of the model."""
        streams = np.random.SeedSequence(seed).spawn(len(self.generators))
        for generator, stream in zip(self.generators, streams, strict=True):
            if isinstance(generator, np.random.BitGenerator):
                generator.state = type(generator)(stream).state
            elif isinstance(generator, np.random.RandomState):
                generator.set_state(type(generator._bit_generator)(stream).state)
            elif isinstance(generator, random.Random):
                generator.seed(stream.generate_state(4).tobytes())


def pack(survey: Survey) -> tuple[bytes, Survey]:
    """The surveyed code, with the present values of all that it names, and a survey of what was packed."""
    for wanted in (None, survey.names):  # a module may hold a lock or a file that the code has no use for
        stream = io.BytesIO()
        try:
            _Packer(stream, survey, wanted).pack(survey.code)
            unpack(stream.getvalue())
        except Exception as error:
            failure = error
        else:
            return stream.getvalue(), survey if wanted is None else Survey(survey.code, wanted)
    unreadable = [label for _, label, node in survey.values.values() if node.kind == "unknown"]
    raise KaiError(
        f"{unreadable[0] if unreadable else 'your code'} cannot be sent to workers ({failure}); "
        "make that value within the function that uses it"
    )


def unpack(packed: bytes) -> Copy:
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    code = unpickler.load()
    while hooks := unpickler.load():
        for cls, hook in hooks:
            cls.__init_subclass__ = hook
    return Copy(code, unpickler.load())


class _Namespace:
    """The globals of a module of the user's. It arrives as a module, to be filled by those who read it."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names

    def __reduce__(self) -> tuple[Any, ...]:
        return _module, ({name: self.names[name] for name in _OF_A_MODULE if name in self.names},)


class _Packer(cloudpickle.Pickler):
    """`wanted` has the names to take of a module that is used as a whole, or is None for all."""

    def __init__(self, stream: io.BytesIO, survey: Survey, wanted: set[str] | None) -> None:
        super().__init__(stream)
        self._survey, self._wanted = survey, wanted
        self._namespaces: dict[int, _Namespace] = {}
        self._generators: list[Any] = []
        self._hooks: list[tuple[type, Any]] = []

    def pack(self, code: Any) -> None:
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
            return _cell, (), (cell_value(value),), None, None, _fill_cell
        for index, singleton in enumerate(_SINGLETONS):
            if value is singleton:
                return _singleton, (index,)
        if name := self._library_constant(value):
            return pkgutil.resolve_name, (name,)
        if kind is random.SystemRandom:
            return kind, ()
        if isinstance(value, GENERATORS):
            self._generators.append(value)
        elif kind is CACHED and is_closure(value.__wrapped__):
            return _cached, (value.__wrapped__, value.cache_parameters())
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
                return _original, (owner, function.__name__)
        own = is_own(function)
        home = self._namespace(function.__globals__) if own else function.__globals__["__name__"]
        attributes = {name: getattr(function, name) for name in _OF_A_FUNCTION}
        arguments = function.__code__, home, function.__name__, function.__closure__
        state = attributes, list(self._named_by(function)) if own else []
        return _function, arguments, state, None, None, _fill_function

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
        members = {
            name: value
            for name, value in vars(module).items()
            if not name.startswith("__") and (self._wanted is None or name in self._wanted)
        }
        return _itself, (self._namespace(vars(module)),), members

    def _class(self, cls: type) -> tuple[Any, ...]:
        with _by_value(cls.__module__):
            maker, arguments, (members, slots), *rest = super().reducer_override(cls)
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


# What follows runs on the worker.


def _module(names: dict[str, Any]) -> ModuleType:
    imports: dict[tuple[str, int, bool], ModuleType] = {}

    def import_(name: str, outer: Any = None, inner: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        return imports.get((name, level, bool(fromlist))) or __import__(name, outer, inner, fromlist, level)

    module = ModuleType("")
    own_builtins = vars(builtins) | {"__import__": import_, SENT_IMPORTS: imports}
    vars(module).update(names, __builtins__=own_builtins)
    return module


def _function(code: Any, home: ModuleType | str, name: str, closure: Any) -> FunctionType:
    module = importlib.import_module(home) if isinstance(home, str) else home
    return FunctionType(code, vars(module), name, None, closure)


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], list[Any]]) -> None:
    attributes, named = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for module, key, value in named:
        (vars(module) if isinstance(key, str) else module.__builtins__[SENT_IMPORTS])[key] = value


def _cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, state: tuple[Any]) -> None:
    if state[0] is not MISSING:
        cell.cell_contents = state[0]


def _cached(function: FunctionType, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _original(owner: type, name: str) -> Any:
    return ORIGINALS[owner][name]


def _singleton(index: int) -> Any:
    return _SINGLETONS[index]


def _itself(value: Any) -> Any:
    return value
