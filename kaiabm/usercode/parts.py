"""Classifying one value, and listing the values that it holds."""

import copyreg
import dataclasses
import enum
import functools
import logging
import os
import pickle
import random
import re
import sys
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from types import BuiltinMethodType, FunctionType, MappingProxyType, MethodType, MethodWrapperType, ModuleType
from typing import Any, NamedTuple

import mesa
import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..state.views import Monomer, all_attributes
from ..support.originals import ORIGINALS
from .origins import BOOKKEEPING, MISSING, is_closure, is_own, library_name, patches_on, public_module
from .references import cell_value, cells_of, look_up
from .trusted import standard_distribution

SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...), Decimal, Fraction})
CONTAINERS = (tuple, frozenset, list, set, dict)
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
CACHED = type(functools.cache(len))
_CLASS_MAKERS = ("collections", "dataclasses", "enum", "typing", "reprlib")
_FIELD_TYPES = ("member_descriptor", "getset_descriptor", "_tuplegetter")


class Node(NamedTuple):
    """`kind` is one of these:

    data: a number, text or array, or a container of nothing but numbers and text.
    container, function, class, module: what they say. The last three are the user's.
    wrapper: a property, a bound method or the like, which passes calls on to its parts.
    library: something of a library's, which `name` identifies.
    generator: a source of random numbers.
    object: anything else that can be pickled.
    unknown: anything that cannot.
    """

    kind: str
    name: str = ""
    parts: tuple[tuple[str, Any], ...] = ()


def _node(kind: str, name: str, values: Iterable[Any]) -> Node:
    return Node(kind, name, tuple(("", value) for value in values))


def read(value: Any) -> Node:
    """For a function, what its code names comes on top of these parts: see references.py."""
    kind = type(value)
    if kind in SCALARS or value is MISSING or (isinstance(value, np.generic) and kind is not np.void):
        return Node("data")
    if kind is np.ndarray and not value.dtype.hasobject:
        return Node("data")
    if kind in CONTAINERS or kind is MappingProxyType:
        return _container(value)
    if kind is FunctionType:
        return _function(value)
    if isinstance(value, type):
        return _class(value)
    if isinstance(value, ModuleType):
        if not is_own(value):
            return Node("library", value.__name__)
        names = sorted(name for name in vars(value) if not name.startswith("__"))
        return Node("module", parts=tuple((name, look_up(vars(value), name)) for name in names))
    if isinstance(value, logging.Logger):
        return Node("library", "logging.Logger")
    if isinstance(value, GENERATORS):
        return _node("generator", "", [kind])
    try:
        return _wrapper(value) or _known_object(value) or _object(value)
    except Exception:
        return Node("unknown", kind.__name__)


def _container(value: Any) -> Node:
    items = list(value)
    if isinstance(value, dict | MappingProxyType):
        items += value.values()
    if type(value) in CONTAINERS and SCALARS.issuperset(map(type, items)):
        return Node("data")
    if isinstance(value, set | frozenset):
        items.sort(key=lambda item: re.sub(r" at 0x\w+", "", repr(item)))
    return _node("container", type(value).__name__, items)


def _function(function: FunctionType) -> Node:
    parts = (("", function.__defaults__), ("", function.__kwdefaults__), *sorted(vars(function).items()))
    if is_own(function):
        return Node("function", parts=parts)
    if not is_closure(function):
        return Node("library", library_name(function))
    name = f"{public_module(function.__globals__['__name__'])}.{function.__code__.co_qualname}"
    if "registry" in vars(function) and name.startswith("functools.singledispatch"):
        return _node("object", name, [dict(vars(function)["registry"])])
    cells = [("", cell_value(cell)) for cell in cells_of(function).values()]
    return Node("object", name, (*parts, *cells))


def _class(cls: type) -> Node:
    if not is_own(cls):
        owners: Iterable[type] = cls.__mro__
        if cls is Hexamer:  # which relies on the monomers and the pools too
            owners = sorted((one for one in ORIGINALS if not issubclass(one, mesa.Model)), key=library_name)
        changed = [(name, value) for owner in owners for _, name, value in patches_on(owner)]
        return Node("library", library_name(cls), tuple(changed))
    own = members(cls)
    order = [name for name, member in own.items() if isinstance(member, Variable)]
    made_from: list[Any] = [cls.__bases__, type(cls) if is_own(type(cls)) else None, order]
    if "__tabulated__" in vars(cls):  # a table gives a seed another run
        made_from.append("tabulated")
    if reactions := [name for name, member in own.items() if _is_reaction(member)]:
        made_from.append(reactions)  # their order decides a seed's run
    if isinstance(cls, enum.EnumType):
        made_from.append(dict(cls.__members__))
    if "__dataclass_fields__" in vars(cls):
        made_from += [getattr(vars(cls)["__dataclass_params__"], name) for name in ("eq", "order", "frozen")]
        for field in dataclasses.fields(cls):
            made_from.append((field.name, field.default, field.default_factory, field.init, field.compare))
    return Node("class", parts=(*(("", value) for value in made_from), *sorted(own.items())))


def _is_reaction(member: Any) -> bool:
    return type(member) is FunctionType and "__reaction__" in vars(member)


def members(cls: type) -> dict[str, Any]:
    """What the user wrote in a class or set on it, without what Python added."""
    found = {}
    for name, member in list(vars(cls).items()):
        if name in BOOKKEEPING or type(member).__name__ in _FIELD_TYPES or _is_generated(member):
            continue
        if isinstance(cls, enum.EnumType) and (name in cls.__members__ or _is_enums_own(name, member)):
            continue
        if not name.startswith("__") or callable(member) or hasattr(member, "__get__"):
            found[name] = member
    return found


def _is_enums_own(name: str, member: Any) -> bool:
    return name.startswith("_") and name.endswith("_") and not is_own(getattr(member, "__func__", member))


def _is_generated(member: Any) -> bool:
    """Whether it is a method that came with being a dataclass, a named tuple or an enum."""
    while isinstance(member, classmethod | staticmethod | FunctionType) and hasattr(member, "__wrapped__"):
        member = member.__wrapped__
    if not isinstance(member, FunctionType):
        return False
    module = str(member.__globals__.get("__name__"))
    made = member.__code__.co_qualname.startswith("__create_fn__") or module.startswith("namedtuple_")
    return made or module in _CLASS_MAKERS


def _wrapper(value: Any) -> Node | None:
    kind = type(value)
    if kind is property:
        return _node("wrapper", "property", [value.fget, value.fset, value.fdel])
    if kind in (staticmethod, classmethod):
        return _node("wrapper", kind.__name__, [value.__func__])
    if kind is functools.partial:
        return _node("wrapper", "partial", [value.func, value.args, value.keywords])
    if kind is CACHED and is_closure(value.__wrapped__):
        return _node("wrapper", "cache", [value.__wrapped__])
    if kind is MethodType and is_own(value.__func__):
        return _node("wrapper", "method", [value.__self__, value.__func__])
    if kind in (MethodType, BuiltinMethodType, MethodWrapperType) and not isinstance(
        value.__self__, ModuleType | None
    ):
        return _node("wrapper", "library method", [value.__self__, value.__name__])
    return None


def _known_object(value: Any) -> Node | None:
    """Those whose pickled form is missing, or differs between versions."""
    kind = type(value)
    if kind is Constant:
        held = [value.default, value.low, value.high]
    elif kind is Variable:
        held = [value.values, value.reset_on]
        if value.per != "hexamer" or value.holds:  # other variables keep the digests that they had in 0.2
            held += [value.per, value.holds]
    elif kind is re.Pattern:
        held = [value.pattern, int(value.flags)]
    elif kind in (pd.Series, pd.DataFrame):
        labels = [(axis.tolist(), list(axis.names)) for axis in value.axes]
        columns = [value] if kind is pd.Series else [column for _, column in value.items()]
        held = [labels, value.attrs, [(one.name, one.dtype.kind, one.tolist()) for one in columns]]
    elif isinstance(value, PurePath):
        held = [value.as_posix()]
    elif (family := standard_distribution(value)) and hasattr(value, "args"):
        shared = value.random_state is family.random_state
        held = [family.name, value.args, value.kwds, None if shared else value.random_state]
    elif kind is functools.cached_property:
        held = [value.func]
    elif kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
        held = [value.py_func]
    elif isinstance(value, enum.Enum):
        extras = {name: item for name, item in vars(value).items() if not name.endswith("_")}
        return _node("object", "enum", [kind, value.name, value.value, extras])
    elif isinstance(value, mesa.Model | mesa.Agent | Monomer) or value is os.environ:
        return Node("unknown", kind.__name__)
    else:
        return None
    return _node("object", kind.__name__, held)


def _object(value: Any) -> Node:
    """An object holds what pickle would store of it. Raises if pickle would."""
    kind = type(value)
    home = public_module(kind.__module__)
    if not is_own(kind):
        for name, constant in list(getattr(sys.modules.get(home), "__dict__", {}).items()):
            if constant is value and not name.startswith("_"):
                return Node("library", f"{home}.{name}")
    reducer: Any = copyreg.dispatch_table.get(kind)
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    own = [kind, all_attributes(value)] if is_own(kind) else []  # whatever its __getstate__ leaves out
    if isinstance(reduced, str):
        pickle.dumps(value)
        home = public_module(pickle.whichmodule(value, reduced))  # type: ignore[attr-defined]
        return _node(
            "object" if own else "library",
            f"{home}.{reduced}",
            own,
        )
    maker, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if not own and type(state) is dict:  # a library may set its attributes in any order
        state = sorted(state.items(), key=lambda item: str(item[0]))
    return _node("object", "", [maker, arguments, state, list(items or ()), list(pairs or ()), *own])
