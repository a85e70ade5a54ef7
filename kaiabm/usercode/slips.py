"""Warnings for slips in a subclass that would otherwise run the default clock without a word."""

import difflib
import warnings
from collections.abc import Iterator, Set
from functools import lru_cache
from types import FunctionType
from typing import Any

from ..agents import Hexamer
from ..chemistry.parameters import DEFAULTS, NAMES, Parameters
from .purity import SHIPPED, code_within

_THRESHOLDS = {
    "binding_probability": ("bind_on", "bind_at"),
    "release_probability": ("release_on", "release_at"),
}
_OVERRIDABLE = (*_THRESHOLDS, "phosphorylate", "shuffle", "bind", "release")


def warn_of_slips(cls: type[Hexamer], params: Parameters, own_names: Set[str] = frozenset()) -> None:
    """`own_names` are the attributes that single hexamers have been given."""
    if cls is not Hexamer or own_names:
        for slip in _slips(cls, params, own_names):
            warnings.warn(slip, stacklevel=1)


def _slips(cls: type[Hexamer], params: Parameters, own_names: Set[str]) -> Iterator[str]:
    members = {
        name: member
        for owner in reversed(cls.__mro__)
        for name, member in vars(owner).items()
        if not name.startswith("_") and member is not SHIPPED.get(name)
    }
    used = _names_used(cls)  # type: ignore[arg-type]
    for name in sorted((members.keys() | own_names) - used - SHIPPED.keys()):
        if name in NAMES:
            yield (
                f"{name} is a parameter of the model, and setting it on {cls.__name__} changes nothing; "
                f"use KaiModel({name}=...) or --set, or read self.{name} in your rule"
            )
        elif callable(members.get(name)) and (meant := _meant(name)) and meant not in members:
            yield f"{cls.__name__}.{name} is never called by the model; did you mean {meant}?"
    for rule, thresholds in _THRESHOLDS.items():
        for name in thresholds if rule in members and rule not in used else ():
            if name not in used and getattr(params, name) != getattr(DEFAULTS, name):
                yield f"{name} has no effect, since {cls.__name__}.{rule} does not read self.params.{name}"


@lru_cache(maxsize=256)
def _meant(name: str) -> str | None:
    if name.lower().startswith(("unbind", "dissociat")):
        return "release_probability"
    return next(iter(difflib.get_close_matches(name.lower(), _OVERRIDABLE, n=1, cutoff=0.7)), None)


@lru_cache(maxsize=64)
def _names_used(cls: type[Hexamer]) -> frozenset[str]:
    """Every name and string in the user's methods, and in the functions beside them that those name."""
    owners = [owner for owner in cls.__mro__ if owner not in Hexamer.__mro__]
    pending: list[Any] = [member for owner in owners for member in vars(owner).values()]
    modules = {owner.__module__ for owner in owners}
    names: set[str] = set()
    for member in pending:
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if not isinstance(function, FunctionType):
            continue
        pending += filter(None, [getattr(function, "__wrapped__", None)])
        for code in code_within(function.__code__):
            new = {*code.co_names, *(text for text in code.co_consts if isinstance(text, str))} - names
            names |= new
            pending += map(function.__globals__.get, new if function.__module__ in modules else ())
    return frozenset(names)
