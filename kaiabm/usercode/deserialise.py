"""Rebuilding users' code from the bytes of serialise.py. Pickle calls the functions after `deserialise`."""

import builtins
import dataclasses
import functools
import importlib
import io
import pickle
import random
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..support.originals import ORIGINALS
from .origins import MISSING
from .references import SENT_IMPORTS

SHARED_GENERATORS = (vars(random)["_inst"], vars(np.random.mtrand)["_rand"])  # behind the modules' functions
SINGLETONS = (dataclasses.MISSING, *SHARED_GENERATORS)  # they arrive as the worker's own, not as copies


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
                generator.set_state(dict(type(generator._bit_generator)(stream).state))
            elif isinstance(generator, random.Random):
                generator.seed(stream.generate_state(4).tobytes())


def deserialise(serialised: bytes) -> Copy:
    unpickler = pickle.Unpickler(io.BytesIO(serialised))
    code = unpickler.load()
    while hooks := unpickler.load():
        for cls, hook in hooks:
            cls.__init_subclass__ = hook
    return Copy(code, unpickler.load())


def make_module(names: dict[str, Any]) -> ModuleType:
    imports: dict[tuple[str, int, bool], ModuleType] = {}

    def import_(name: str, outer: Any = None, inner: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        return imports.get((name, level, bool(fromlist))) or __import__(name, outer, inner, fromlist, level)

    module = ModuleType("")
    own_builtins = vars(builtins) | {"__import__": import_, SENT_IMPORTS: imports}
    vars(module).update(names, __builtins__=own_builtins)
    return module


def make_function(code: Any, home: ModuleType | str, name: str, closure: Any) -> FunctionType:
    module = importlib.import_module(home) if isinstance(home, str) else home
    return FunctionType(code, vars(module), name, None, closure)


def fill_function(function: FunctionType, state: tuple[dict[str, Any], list[Any]]) -> None:
    attributes, named = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for module, key, value in named:
        (vars(module) if isinstance(key, str) else module.__builtins__[SENT_IMPORTS])[key] = value


def make_cell() -> CellType:
    return CellType()


def fill_cell(cell: CellType, state: tuple[Any]) -> None:
    if state[0] is not MISSING:
        cell.cell_contents = state[0]


def make_cached(function: FunctionType, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def original(owner: type, name: str) -> Any:
    return ORIGINALS[owner][name]


def singleton(index: int) -> Any:
    return SINGLETONS[index]


def itself(value: Any) -> Any:
    return value
