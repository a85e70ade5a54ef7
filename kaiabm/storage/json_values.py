"""Python values as JSON and back, exactly, for the kinds that can be rebuilt without running code.

Each mutable value is numbered as it is stored. A second reference to it is stored as that number, so that
what two attributes share is shared again after loading.
"""

import base64
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..chemistry import rings

_IMMUTABLE: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}
_COLLECTIONS: dict[str, Any] = {"list": list, "set": set}
_TABLES: dict[str, Any] = {"dict": dict, "Counter": Counter}
_NUMBERED_SINCE = {"set": 3, "distribution": 3}  # the version of the checkpoint format


class CannotKeep(Exception):
    """Names the type that has no stored form."""


class Encoder:
    """`refer` gives the stored form of a hexamer or a monomer, and None for anything else."""

    def __init__(self, refer: Callable[[Any], Any]) -> None:
        self._refer = refer
        self._numbers: dict[int, tuple[int, Any]] = {}
        self._open: set[int] = set()
        self._arrays: dict[int, list[tuple[np.ndarray, dict[str, Any]]]] = {}  # by whose memory they are in

    def encode(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind in _IMMUTABLE.values():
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
        try:
            stored = self._mutable(value)
        finally:
            self._open.remove(id(value))
        self._numbers[id(value)] = len(self._numbers), value
        return stored

    def _mutable(self, value: Any) -> dict[str, Any]:
        kind = type(value)
        if kind in _COLLECTIONS.values():
            return {kind.__name__: [self.encode(item) for item in value]}
        if kind is deque:
            return {"deque": [value.maxlen, *map(self.encode, value)]}
        if kind in _TABLES.values():
            return {kind.__name__: [[self.encode(key), self.encode(item)] for key, item in value.items()]}
        if kind is np.ndarray and value.dtype.kind in "biufcU":
            stored = {"array": _array(value)}
            self._arrays.setdefault(id(_owner(value)), []).append((value, stored))
            return stored
        if kind is pd.Series and value.name == "share" and value.index.equals(_labels(len(value))):
            return {"distribution": value.tolist()}
        raise CannotKeep(f"a {kind.__name__}")

    def shared_buffers(self) -> list[str]:
        """Call this last. Arrays that share memory are rewritten as views of the buffers that it returns."""
        buffers: list[str] = []
        for arrays in self._arrays.values():
            owner = _owner(arrays[0][0])
            if len(arrays) > 1 and owner.flags.forc and owner.size:
                for array, stored in arrays:
                    offset = array.ctypes.data - owner.ctypes.data if array.size else 0
                    stored["view"] = [*stored.pop("array")[:2], len(buffers), offset, array.strides]
                buffers.append(base64.b64encode(owner.tobytes("A")).decode())
        return buffers


def _owner(array: np.ndarray) -> np.ndarray:
    return array.base if type(array.base) is np.ndarray else array


def _array(value: np.ndarray) -> list[Any]:
    return [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]


def _labels(length: int) -> pd.Index:
    """The index of what `model.distribution` returns."""
    by = "phosphates" if length == 13 else "composition"
    return rings.grouped(np.zeros(len(rings.COMPOSITIONS)), by).index


class Decoder:
    """Must meet the values in the order in which they were encoded."""

    def __init__(self, resolve: Callable[[str, int], Any], buffers: list[str], version: int) -> None:
        self._resolve, self._version = resolve, version
        self._buffers = [np.frombuffer(base64.b64decode(buffer), np.uint8).copy() for buffer in buffers]
        self._mutables: list[Any] = []

    def decode(self, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return stored
        ((tag, content),) = stored.items()
        value: Any
        if tag in _IMMUTABLE:
            return _IMMUTABLE[tag](map(self.decode, content))
        if tag == "same":
            return self._mutables[content]
        if tag in ("scalar", "array"):
            value = np.frombuffer(base64.b64decode(content[2]), content[0]).reshape(content[1]).copy()
            if tag == "scalar":
                return value[()]
        elif tag == "view":
            dtype, shape, buffer, offset, strides = content
            if np.dtype(dtype).kind not in "biufcU":
                raise ValueError(f"an array has the type {dtype}")
            value = np.ndarray(shape, dtype, self._buffers[buffer], offset, strides)
        elif tag in _COLLECTIONS:
            value = _COLLECTIONS[tag](map(self.decode, content))
        elif tag == "deque":
            value = deque(map(self.decode, content[1:]), content[0])
        elif tag in _TABLES:
            value = _TABLES[tag]({self.decode(key): self.decode(item) for key, item in content})
        elif tag == "distribution":
            value = pd.Series(content, index=_labels(len(content)), name="share")
        else:
            return self._resolve(tag, content)
        if self._version >= _NUMBERED_SINCE.get(tag, 1):
            self._mutables.append(value)
        return value
