"""Python values as JSON and back, exactly, for the kinds that can be rebuilt without running code."""

import base64
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np

_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}
_TABLES: dict[str, Any] = {"dict": dict, "Counter": Counter}


class CannotKeep(Exception):
    """Names the type that has no stored form."""


class Encoder:
    """`refer` gives the stored form of a hexamer or a monomer, and None for anything else.

    A container that two attributes share is stored once, and is shared again after loading.
    """

    def __init__(self, refer: Callable[[Any], Any]) -> None:
        self._refer = refer
        self._numbers: dict[int, tuple[int, Any]] = {}
        self._open: set[int] = set()

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in _COLLECTIONS.values():
            return {kind.__name__: [self.encode(item) for item in value]}
        if isinstance(value, np.generic) and value.dtype.kind in "biufcU":
            return {"scalar": _array(np.asarray(value))}
        if (reference := self._refer(value)) is not None:
            return reference
        if id(value) in self._open:
            raise CannotKeep(f"a {kind.__name__} that contains itself")
        if id(value) in self._numbers:
            return {"same": self._numbers[id(value)][0]}
        self._open.add(id(value))
        stored = self._mutable(value)
        self._open.remove(id(value))
        self._numbers[id(value)] = len(self._numbers), value
        return stored

    def _mutable(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        if kind is list:
            return {"list": [self.encode(item) for item in value]}
        if kind is deque:
            return {"deque": [value.maxlen, *map(self.encode, value)]}
        if kind in _TABLES.values():
            return {kind.__name__: [[self.encode(key), self.encode(item)] for key, item in value.items()]}
        if kind is np.ndarray and value.dtype.kind in "biufcU":
            return {"array": _array(value)}
        raise CannotKeep(f"a {kind.__name__}")


def _array(value: np.ndarray) -> list[Any]:
    return [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]


class Decoder:
    """Must meet the values in the order in which they were encoded."""

    def __init__(self, resolve: Callable[[str, int], Any]) -> None:
        self._resolve = resolve
        self._mutables: list[Any] = []

    def decode(self, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return stored
        ((tag, content),) = stored.items()
        value: Any
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](map(self.decode, content))
        if tag == "same":
            return self._mutables[content]
        if tag in ("scalar", "array"):
            value = np.frombuffer(base64.b64decode(content[2]), content[0]).reshape(content[1]).copy()
            if tag == "scalar":
                return value[()]
        elif tag == "list":
            value = [self.decode(item) for item in content]
        elif tag == "deque":
            value = deque(map(self.decode, content[1:]), content[0])
        elif tag in _TABLES:
            value = _TABLES[tag]({self.decode(key): self.decode(item) for key, item in content})
        else:
            return self._resolve(tag, content)
        self._mutables.append(value)
        return value
