"""A digest of users' code, to notice when a rule is no longer the one that made a stored result."""

import hashlib
import inspect
import sys
import sysconfig
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .purity import code_within

_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib")})
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_BOOKKEEPING = ("__", "_datasets", "_abc_")  # what Python and Mesa put on a class


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, rather than kaiabm, Python's library or an installed package."""
    name = module_name or ""
    if name.partition(".")[0] in ("kaiabm", *sys.stdlib_module_names):
        return False
    if name == "__main__" or name not in sys.modules:
        return True
    file = vars(sys.modules[name]).get("__file__") if isinstance(sys.modules[name], ModuleType) else None
    return (
        isinstance(file, str)
        and file.endswith(".py")
        and not (file.startswith(_LIBRARY_FOLDERS) or _PACKAGE_FOLDERS & set(Path(file).parts))
    )


def fingerprint(code: Any) -> str:
    """Covers a class's or function's bytecode and the values and helpers it names; not comments or layout."""
    return hashlib.sha256(repr(_described(code, set(), ())).encode()).hexdigest()[:16]


def _described(value: Any, seen: set[int], names: tuple[str, ...]) -> Any:
    def each(items: Any, names: tuple[str, ...] = names) -> list[Any]:
        return [_described(item, seen, names) for item in items]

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
    if isinstance(value, FunctionType) and is_users(value.__module__):
        codes = list(code_within(value.__code__))
        used = tuple(name for code in codes for name in code.co_names)
        constants = [
            c for code in codes for c in code.co_consts if not inspect.iscode(c) and c != value.__doc__
        ]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        named = [value.__globals__[name] for name in used if name in value.__globals__]
        parts = [constants, cells, named, value.__defaults__, value.__kwdefaults__]
        return [code.co_code for code in codes], used, each(parts, used)
    if isinstance(value, type) and is_users(value.__module__):
        members = [
            (k, v) for k, v in vars(value).items() if inspect.isfunction(v) or not k.startswith(_BOOKKEEPING)
        ]
        return each([*value.__bases__, *sorted(members)])
    if isinstance(value, type | FunctionType):
        return value.__name__
    if isinstance(value, ModuleType) and not is_users(value.__name__):
        return value.__name__
    # A user's module or settings object: the attributes that the code in hand names.
    attributes = getattr(value, "__dict__", {})
    return type(value).__name__, each(attributes[name] for name in names if name in attributes)
