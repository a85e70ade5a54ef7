"""Warnings for slips in a subclass that would otherwise run the default clock without a word."""

import difflib
import operator
import warnings
from collections.abc import Iterator, Mapping, Set
from functools import lru_cache
from typing import Any

from ..agents import Hexamer
from ..chemistry.declarations import Constant
from ..chemistry.parameters import DEFAULTS, NAMES, Parameters
from ..laws import OTHER_LAWS
from .purity import SHIPPED
from .survey import Survey

_THRESHOLDS = {
    "binding_probability": ("bind_on", "bind_at"),
    "release_probability": ("release_on", "release_at"),
}
_OVERRIDABLE = (*_THRESHOLDS, "phosphorylate", "shuffle", "bind", "release")


def warn_of_slips(cls: type[Hexamer], params: Parameters, own_names: Set[str] = frozenset()) -> None:
    """`own_names` are the attributes that single hexamers have been given."""
    members = {
        name: member
        for owner in reversed(cls.__mro__)
        for name, member in vars(owner).items()
        if not name.startswith("_") and member is not SHIPPED.get(name)
    }
    for slip in (*_unread_members(cls, members, own_names), *_unread_thresholds(cls, members, params)):
        warnings.warn(slip, stacklevel=1)


def _unread_members(cls: type[Hexamer], members: Mapping[str, Any], own_names: Set[str]) -> Iterator[str]:
    for name in sorted((members.keys() | own_names) - SHIPPED.keys()):
        member = members.get(name)
        if name in NAMES and not isinstance(member, Constant) and name not in names_used(cls):
            yield (
                f"{name} is a parameter of the model, and setting it on {cls.__name__} changes nothing; "
                f"write {name} = Constant(...) on the class, or use KaiModel({name}=...) or --set"
            )
        elif (
            callable(member)
            and (meant := _meant(name))
            and meant not in members
            and name not in names_used(cls)
        ):
            yield f"{cls.__name__}.{name} is never called by the model; did you mean {meant}?"


def _unread_thresholds(cls: type[Hexamer], members: Mapping[str, Any], params: Parameters) -> Iterator[str]:
    for rule, thresholds in _THRESHOLDS.items():
        for name in thresholds if rule in members else ():
            default = (
                members[name].default if isinstance(members.get(name), Constant) else getattr(DEFAULTS, name)
            )
            if getattr(params, name) != default and not any({rule, name} & names for names in _used(cls)):
                yield f"{name} has no effect, since {cls.__name__}.{rule} does not read self.params.{name}"


@lru_cache(maxsize=256)
def _meant(name: str) -> str | None:
    if name.lower().startswith(("unbind", "dissociat")):
        return "release_probability"
    close = difflib.get_close_matches(
        name.lower(), OTHER_LAWS, n=1, cutoff=0.8
    )  # helpers have such names too
    return next(iter(close or difflib.get_close_matches(name.lower(), _OVERRIDABLE, n=1, cutoff=0.7)), None)


def names_used(cls: type[Hexamer]) -> Set[str]:
    """Every attribute that the class's code reads, the parameters apart, and every text in it."""
    return _used(cls)[0]


def _used(cls: type[Hexamer]) -> tuple[Set[str], Set[str]]:
    """A survey takes too long to make for each run, so one serves until a member of the class is replaced."""
    members = [member for owner in cls.__mro__[:-1] for member in vars(owner).values()]
    kept = _last_survey(cls)  # type: ignore[arg-type]
    if not kept or len(kept[0]) != len(members) or not all(map(operator.is_, kept[0], members)):
        survey = Survey(cls)
        kept[:] = members, (survey.names, survey.parameters)
    return kept[1]


@lru_cache(maxsize=64)
def _last_survey(cls: type[Hexamer]) -> list[Any]:
    return []
