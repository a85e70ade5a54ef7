"""The digest that kaiabm 0.1 stored. It is part of those formats, so its workings must never change."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import partial
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .origins import is_installed, is_own
from .references import references
from .survey import Survey

_BOOKKEEPING = ("__", "_datasets", "_abc_")


class FirstDigest:
    def __init__(self, code: Any) -> None:
        self._covered: dict[int, Any] = {}
        self._partly_covered: dict[int, tuple[Any, tuple[str, ...]]] = {}
        try:
            described = self._described(code, set(), ())
        except (ValueError, RecursionError):  # 0.1 failed too, so it stored no digest of this code
            described = None
        self.digest = hashlib.sha256(repr(described).encode()).hexdigest()[:16]

    def not_covered(self, survey: Survey) -> Iterator[str]:
        """The names of the values that could have changed without changing this digest."""
        for value, label, node in survey.values.values():
            if id(value) in self._partly_covered:
                if not (node.kind == "library" and _is_named(*self._partly_covered[id(value)])):
                    yield label
            elif id(value) not in self._covered:
                continue  # whatever holds it is named
            elif node.kind == "object" or (
                node.kind in ("function", "class") and not _is_users(value.__module__)
            ):
                yield label
            elif node.kind == "function":
                yield from self._not_covered_in(value, label)
            elif node.kind == "library":
                yield from (f"{value.__name__}.{key}" for key, _ in node.parts)  # patches
            elif node.kind in ("class", "wrapper"):
                hidden = (key for key, part in node.parts if id(part) not in self._covered)
                yield from (key or label for key in hidden if key or node.kind == "wrapper")
        if any(isinstance(value, slice) for value, _ in self._partly_covered.values()):
            yield "the slices in the code"

    def _not_covered_in(self, function: FunctionType, label: str) -> Iterator[str]:
        yield from (f"{label}.{name}" for name in vars(function) if name != "__wrapped__")
        for reference in references(function):
            if reference.statement:
                yield from [reference.label] if is_own(reference.links[0].value) else []
            elif id(reference.value) not in self._covered and any(
                is_own(link.value) for link in reference.links
            ):
                yield reference.label

    def _described(self, value: Any, seen: set[int], names: tuple[str, ...]) -> Any:
        def each(items: Any, names: tuple[str, ...] = names) -> list[Any]:
            return [self._described(item, seen, names) for item in items]

        self._covered[id(value)] = value
        if value is None or isinstance(value, int | float | str | bytes | range | np.generic):
            return repr(value)
        if isinstance(value, np.ndarray):
            return value.shape, value.tolist() if value.dtype.hasobject else value.tobytes()
        if id(value) in seen:
            return "again"
        seen = seen | {id(value)}
        if isinstance(value, set | frozenset):
            return sorted(map(repr, each(value)))
        if isinstance(value, list | tuple | dict):
            return each(value.items() if isinstance(value, dict) else value)
        if isinstance(value, property | staticmethod | classmethod):
            return each([value.fget if isinstance(value, property) else value.__func__])
        if isinstance(value, partial):
            return each([value.func, value.args, value.keywords])
        if isinstance(value, FunctionType) and _is_users(value.__module__):
            codes = list(_codes(value.__code__))
            used = tuple(name for code in codes for name in code.co_names)
            constants = [c for code in codes for c in code.co_consts if not inspect.iscode(c)]
            constants = [constant for constant in constants if constant != value.__doc__]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            named = [value.__globals__[name] for name in used if name in value.__globals__]
            parts = [constants, cells, named, value.__defaults__, value.__kwdefaults__]
            return [code.co_code for code in codes], used, each(parts, used)
        if isinstance(value, type) and _is_users(value.__module__):
            members = [
                (name, member)
                for name, member in vars(value).items()
                if inspect.isfunction(member) or not name.startswith(_BOOKKEEPING)
            ]
            return each([*value.__bases__, *sorted(members)])
        if isinstance(value, type | FunctionType):
            return value.__name__
        if isinstance(value, ModuleType) and not _is_users(value.__name__):
            return value.__name__
        self._partly_covered[id(value)] = value, names
        attributes = getattr(value, "__dict__", {})
        return type(value).__name__, each(attributes[name] for name in names if name in attributes)


def _is_named(value: Any, names: tuple[str, ...]) -> bool:
    """After `from math import exp`, the code's own word for the function tells which it is."""
    return isinstance(value, BuiltinFunctionType | np.ufunc) and value.__name__ in names


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_users(module_name: str | None) -> bool:
    name = module_name or ""
    if name.partition(".")[0] in ("kaiabm", *sys.stdlib_module_names):
        return False
    if name == "__main__" or name not in sys.modules:
        return True
    file = vars(sys.modules[name]).get("__file__") if isinstance(sys.modules[name], ModuleType) else None
    return isinstance(file, str) and file.endswith(".py") and not is_installed(file)
