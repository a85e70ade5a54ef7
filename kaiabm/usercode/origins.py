"""Telling users' code, which is analysed and serialised, from a library's, which is known by its name."""

import enum
import importlib.util
import sys
import sysconfig
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from ..agents import Hexamer
from ..support.originals import ORIGINALS


class _Missing(enum.Enum):
    MISSING = enum.auto()  # unlike a bare object, it is the same after pickling


MISSING: Any = _Missing.MISSING
# What Python and Mesa put on a class, and no result depends on.
BOOKKEEPING = frozenset(
    {
        *("__dict__", "__weakref__", "__doc__", "__slotnames__", "_abc_impl", "_datasets"),
        *("__annotations__", "__annotations_cache__", "__annotate__", "__annotate_func__"),
    }
)

_LIBRARY_FOLDERS = (*map(sysconfig.get_path, ("stdlib", "platstdlib")), str(Path(enum.__file__).parent))
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}
_OUR_LIBRARIES = {"kaiabm", "mesa", "numba", "numpy", "pandas", "scipy"}
_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8


def is_installed(file: str) -> bool:
    return file.startswith(_LIBRARY_FOLDERS) or bool(_PACKAGE_FOLDERS & set(Path(file).parts))


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's. An installed package is, if it defines a kind of hexamer."""
    package = (module_name or "").partition(".")[0]
    if package in _OUR_LIBRARIES:
        return False
    if package in sys.stdlib_module_names:  # unless a file of the user's has taken the name
        file = getattr(sys.modules.get(package), "__dict__", {}).get("__file__")
        return isinstance(file, str) and file.endswith(".py") and not is_installed(file)
    if package == "__main__" or package not in sys.modules:
        return True
    found = getattr(sys.modules[package], "__dict__", {})
    place = found.get("__file__") or next(iter(found.get("__path__", ())), None)
    if place is None:
        return found.get("__spec__") is None
    if is_installed(place):
        return package in _packages_with_rules()
    return not place.endswith((".so", ".pyd"))


def _packages_with_rules() -> set[str]:
    classes: list[type] = [Hexamer]
    for cls in classes:
        classes += cls.__subclasses__()
    return {cls.__module__.partition(".")[0] for cls in classes if is_found_by_name(cls)}


def _is_analysed(module_name: Any) -> bool:
    """The shipped mechanisms are rules like any other."""
    return is_users(str(module_name)) or str(module_name).startswith("kaiabm.mechanisms")


def is_own(value: Any) -> bool:
    """Whether this is a module, class or function of the user's."""
    if isinstance(value, FunctionType):
        name = value.__globals__.get("__name__", "")
        return _is_analysed(name) or getattr(sys.modules.get(name), "__dict__", None) is not value.__globals__
    if isinstance(value, ModuleType):
        name = vars(value).get("__name__", "")
        return _is_analysed(name) or sys.modules.get(name) is not value
    if isinstance(value, type) and value.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE:
        return _is_analysed(value.__module__) or not is_found_by_name(
            value
        )  # exec leaves a class in builtins
    return False


def is_closure(value: Any) -> bool:
    """Whether a function was made at run time, as by a decorator, so that its name does not identify it."""
    return isinstance(value, FunctionType) and not (
        is_found_by_name(value) and not _is_analysed(value.__module__)
    )


def is_found_by_name(value: Any) -> bool:
    found: Any = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def would_be_users(module_name: str) -> bool:
    """`is_users`, also for a module that has not been imported yet."""
    package = module_name.partition(".")[0]
    if package in sys.modules or package in _OUR_LIBRARIES:
        return _is_analysed(module_name)
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin in ("built-in", "frozen"):
        return False
    return not is_installed(spec.origin or [*(spec.submodule_search_locations or ()), ""][0])


def public_module(name: Any) -> str:
    """A library's module without its private parts, which move from one version to the next."""
    return str(name).removeprefix("_").split("._")[0]


def library_name(value: Any) -> str:
    module = public_module(getattr(value, "__module__", ""))
    module = "kaiabm" if module.startswith("kaiabm.") else module
    return f"{module}.{getattr(value, '__qualname__', None) or value.__name__}"


class Patch(NamedTuple):
    """An attribute that was set on one of kaiabm's classes, or on a library's module."""

    owner: Any
    name: str
    value: Any  # MISSING if it was deleted


def patches_on(owner: type) -> list[Patch]:
    if (original := ORIGINALS.get(owner)) is None:
        return []
    now = dict(vars(owner))
    return [
        Patch(owner, name, now.get(name, MISSING))
        for name in sorted((original.keys() | now.keys()) - BOOKKEEPING)
        if now.get(name, MISSING) is not original.get(name, MISSING)
    ]


def patches() -> list[Patch]:
    """All the patches on kaiabm's classes."""
    return [patch for owner in sorted(ORIGINALS, key=library_name) for patch in patches_on(owner)]
