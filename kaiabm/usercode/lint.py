"""Warnings for mistakes in a subclass that would otherwise run the default clock without a word."""

import difflib
import inspect
import itertools
import operator
import warnings
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import mesa

from ..agents import Hexamer
from ..chemistry.declarations import Constant, reactions_of, variables_of
from ..chemistry.parameters import DEFAULTS, FORMS, NAMES, Parameters
from ..laws import LAWS, OTHER_LAWS, SITES
from .bytecode import facts_of
from .purity import SHIPPED
from .survey import Survey

_THRESHOLDS = {
    "binding_probability": ("bind_on", "bind_at"),
    "release_probability": ("release_on", "release_at"),
}
_STATE = ("bound", "count", "hours_since_change", "phosphates", "ring", "stimulated")
_OVERRIDABLE = (*_THRESHOLDS, "phosphorylate", "shuffle", "bind", "release")


def warn_of_mistakes(cls: type[Hexamer], params: Parameters, own_names: Set[str] = frozenset()) -> None:
    """`own_names` are the attributes that single hexamers have been given."""
    members = {
        name: member
        for owner in reversed(cls.__mro__)
        for name, member in vars(owner).items()
        if not name.startswith("_") and not (name in SHIPPED and member is SHIPPED[name])
    }
    unread = *_unread_members(cls, members, own_names), *_unread_thresholds(cls, members, params)
    for mistake in (*unread, *_used(cls).mistakes):
        warnings.warn(mistake, stacklevel=1)


def warn_of_late_changes(cls: type[Hexamer], changed: Iterable[str]) -> None:
    """For parameters that change after the hexamers were made."""
    used = _used(cls)
    for name in changed:
        if name in used.only_at_the_start:
            warnings.warn(
                f"changing {name} has no effect, since only {cls.__name__}.__init__ reads it", stacklevel=1
            )
        for cache in used.caches:
            if name in cache.parameters:
                warnings.warn(f"changing {name} does not reach {cache.label}, {cache.fault}", stacklevel=1)


def _unread_members(cls: type[Hexamer], members: Mapping[str, Any], own_names: Set[str]) -> Iterator[str]:
    for name in sorted((members.keys() | own_names) - SHIPPED.keys() - set(reactions_of(cls))):
        member = members.get(name)
        if name in NAMES and not isinstance(member, Constant) and name not in names_used(cls):
            yield (
                f"{name} is a parameter of the model, and setting it on {cls.__name__} changes nothing; "
                f"write {name} = Constant(...) on the class, or use KaiModel({name}=...) or --set"
            )
        elif _looks_like_a_reaction(cls, member) and name not in names_used(cls):
            close = difflib.get_close_matches(name, reactions_of(cls), n=1, cutoff=0.8)
            hint = f", or name it {close[0]} to replace that one" if close else ""
            yield f"{cls.__name__}.{name} is never called by the model; mark it @reaction{hint}"
        elif (
            callable(member)
            and (meant := "site_rate" if _takes_a_site(member) else _meant(name))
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
            if getattr(params, name) != default and is_never_named(cls, rule, name):
                yield f"{name} has no effect, since {cls.__name__}.{rule} does not read self.params.{name}"


def _looks_like_a_reaction(cls: type[Hexamer], member: Any) -> bool:
    """Whether it is a generator with a dict that could be its `changes`."""
    if not (isinstance(member, FunctionType) and inspect.isgeneratorfunction(member)):
        return False
    facts = facts_of(member.__code__)
    return facts.builds_containers and not facts.texts.isdisjoint(
        ["phosphoform", "bound", *variables_of(cls)]
    )


def _takes_a_site(member: Any) -> bool:
    return isinstance(member, FunctionType) and _arguments(member.__code__)[1:] == ("monomer", "site")


def _arguments(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount]


def _hidden_laws(cls: type[Hexamer]) -> Iterator[str]:
    """A base class's law or reaction that is hidden by that of an unrelated base class."""
    for law in (*LAWS, *reactions_of(cls)):
        owners = [owner for owner in cls.__mro__ if isinstance(vars(owner).get(law), FunctionType)]
        for first, second in itertools.pairwise(owners):
            facts = facts_of(vars(first)[law].__code__)
            if law in facts.attributes:  # as in super().site_rate
                continue
            if second is not Hexamer and not issubclass(first, second):
                yield (
                    f"in {cls.__name__}, {first.__name__}.{law} hides {second.__name__}.{law}; list the "
                    f"bases in another order, or say which holds by defining {law} in {cls.__name__}"
                )
            break


def _misreadings(cls: type[Hexamer], function: FunctionType) -> Iterator[str]:
    """Comparisons that can never be true, and Mesa's clock."""
    facts, arguments = facts_of(function.__code__), _arguments(function.__code__)
    options = {f".{name}": variable.values for name, variable in variables_of(cls).items()}
    options[".phosphoform"] = FORMS
    if function.__name__ == "site_rate" and len(arguments) == 3:
        options[arguments[2]] = SITES
    for subject, text in sorted(facts.comparisons):
        if text not in options.get(subject, [text]):
            yield (
                f"{function.__qualname__} compares {subject.lstrip('.')} with {text!r}, which it never is; "
                f"its values are {', '.join(map(repr, options[subject]))}"
            )
    if "time" in facts.of_model and hasattr(mesa.Model, "run_for"):
        yield f"{function.__qualname__} reads model.time, which counts samples; the clock is model.hours"


class _Cache(NamedTuple):
    """A cached property or function, and what it reads."""

    label: str
    fault: str
    parameters: Set[str]
    state: Set[str]


def _caches(cls: type[Hexamer], survey: Survey) -> Iterator[_Cache]:
    for value, label, node in survey.values.values():
        if type(value) is cached_property:
            fault = "a cached_property, which keeps its first value; make it a plain property"
        elif node.name == "cache":
            fault = "whose cache keeps its first answers; remove the cache"
        else:
            continue
        pending, seen = [node.parts[0][1]], set[str]()
        names, own, parameters = set[str](), set[str](), set[str]()
        for code in pending:  # its function, and the members of the class that this calls in turn
            for function, _ in Survey(code).functions():
                facts = facts_of(function.__code__)
                names |= facts.attributes | facts.texts
                own |= facts.own_attributes
                parameters |= facts.parameters
            pending += [inspect.getattr_static(cls, name, None) for name in own - seen]
            seen |= own
        # A cache tells `params` apart if they are an argument, but knows a hexamer only by its identity.
        parameters = names | parameters if "params" in names else names
        is_member = any(value is member for owner in cls.__mro__ for member in vars(owner).values())
        state = own & {*_STATE, *variables_of(cls)} if is_member else set()
        yield _Cache(label, fault, parameters, state)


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
    return _used(cls).names


def is_never_named(cls: type[Hexamer], *names: str) -> bool:
    used = _used(cls)
    return used.names.isdisjoint(names) and used.parameters.isdisjoint(names)


class _Usage(NamedTuple):
    names: Set[str]
    parameters: Set[str]
    only_at_the_start: set[str]  # what nothing but an __init__ names
    mistakes: list[str]  # those that hold whatever the parameters are
    caches: list[_Cache]


def _usage(cls: type[Hexamer]) -> _Usage:
    survey = Survey(cls)
    functions = [function for function, _ in survey.functions()]
    pools = {variable.holds for variable in variables_of(cls).values() if variable.holds}
    at_the_start, later = set[str](), set(pools)
    for function in functions:
        facts = facts_of(function.__code__)
        (at_the_start if function.__name__ == "__init__" else later).update(
            facts.attributes, facts.parameters, facts.texts
        )
    mistakes = [
        *_hidden_laws(cls),
        *(mistake for function in functions for mistake in _misreadings(cls, function)),
    ]
    caches = list(_caches(cls, survey))
    mistakes += [
        f"self.{min(cache.state)} changes during a run, but is read in {cache.label}, {cache.fault}"
        for cache in caches
        if cache.state
    ]
    return _Usage(
        survey.names | pools, survey.parameters, at_the_start - later - set(NAMES), mistakes, caches
    )


def _used(cls: type[Hexamer]) -> _Usage:
    """A survey takes too long to make for each run, so one serves until a member of the class is replaced."""
    members = [member for owner in cls.__mro__[:-1] for member in vars(owner).values()]
    kept = _last_survey(cls)  # type: ignore[arg-type]
    if not kept or len(kept[0]) != len(members) or not all(map(operator.is_, kept[0], members)):
        kept[:] = members, _usage(cls)
    return kept[1]


@lru_cache(maxsize=64)
def _last_survey(cls: type[Hexamer]) -> list[Any]:
    return []
