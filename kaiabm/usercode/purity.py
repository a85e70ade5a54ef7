"""Whether a law can depend on nothing but its `self` and its arguments, and what must stay the same for that.

Each value that the law can reach must be plain data, or a function or object that passes this same test. Of a
class, only the members that the code names count. All are then watched. Whatever is not understood raises
Doubt, and the law is called instead of tabulated. What it reads through `self` is settled by the probe.

Whether a law is tabulated decides which run a seed gives. So what a strict Reading accepts is part of the
format of stored runs, and must neither grow nor shrink. Users who need more mark their law @tabulated.
"""

import abc
import enum
import inspect
import random
import re
from collections import Counter, OrderedDict
from functools import cached_property
from types import (
    BuiltinMethodType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import mesa
import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import Constant, Variable
from ..laws import LAWS
from ..state.views import Monomer, RingView
from ..support.checks import Frozen
from ..support.originals import ORIGINALS
from .bytecode import Facts, facts_of
from .origins import MISSING, is_own
from .parts import CONTAINERS, SCALARS, members, read
from .references import Reference, look_up, references
from .survey import Survey, why_unreadable
from .trusted import CATCHABLE, CURVES, is_trusted, standard_distribution
from .watch import Watch

RING_READERS = ("count", "phosphates", "ring", "monomers", "bound", "params", "stimulated", "neighbours")
# Hexamer's members as shipped, to tell when one has been overridden or patched.
SHIPPED = {**vars(mesa.Agent), **ORIGINALS[RingView], **ORIGINALS[Hexamer]}

_MAX_ITEMS = 10_000
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_MUTATORS = {
    *("add", "append", "clear", "discard", "extend", "fill", "insert", "pop", "popitem", "put", "at"),
    *("remove", "reverse", "setdefault", "sort", "update", "subtract", "move_to_end", "difference_update"),
}
_PLAIN_BASES = (object, tuple, str, int, float, SimpleNamespace)
_MAKERS = ("__init__", "__new__", "__post_init__")
_NEVER_BY_A_LAW = (
    *_MAKERS,
    *(
        "__init_subclass__",
        "__set_name__",
        "__setattr__",
        "__delattr__",
        "__del__",
        "__getstate__",
        "__setstate__",
    ),
)


class Doubt(Exception):
    """Why a law cannot be tabulated, as a phrase that follows its name."""


class Impure(Doubt):
    """The law depends on more than a state and the parameters, so @tabulated cannot help."""

    @classmethod
    def reading(cls, name: str | None) -> "Impure":
        meaning = {"hours": "the clock", "kaia": "a pool", "kaib": "a pool", "agents": "the other agents"}
        meaning |= dict.fromkeys(("rng", "random"), "to draw random numbers")
        return cls(f"reads {name}" + (f" ({meaning[name]})" if name in meaning else ""))


class TooLarge(Doubt):
    """The law's table would be past the limit."""


class Fails(Doubt):
    """A law of binding or release fails on some ring, which the run may never meet."""


class Reading:
    """Everything one law can read other than through `self`. Making one raises Doubt if that is unclear.

    A `lenient` one passes over what it cannot follow, watches the rest, and raises only Impure.
    """

    def __init__(self, cls: type[Hexamer], law: str, *, lenient: bool = False) -> None:
        self._lenient = lenient
        self.watch = Watch()
        self.names: set[str] = set()  # every attribute name in the code, whatever it is read from
        self._classes = self.watch.read(getattr, cls, "__mro__")
        self._seen: dict[int, Any] = {}
        self._holders: list[
            tuple[Any, str]
        ] = []  # other classes and modules that the names may be taken from
        self._followed: set[tuple[int, str]] = set()
        self._facts: list[Facts] = []
        self._caches: list[tuple[Any, str]] = []
        self.texts: set[str] = set()
        self._items = 0
        self._passes_self = self._any_name = False
        self._attribute(law)
        self._follow_names()
        self._may_change = any(facts.sets_items for facts in self._facts) or bool(self.names & _MUTATORS)
        self._may_change &= not lenient
        if self.names & {"format", "format_map"} and any(
            re.search(r"{[^:}]*\.", text) for text in self.texts
        ):
            self._doubt("reads attributes through format")
        for cache, label in self._caches:
            self._check_cache(cache, label)
        for cache, _ in self._caches:
            cache.cache_clear()  # it may hold answers from before a value that it reads was changed

    def _doubt(self, why: str, kind: type[Doubt] = Doubt) -> None:
        if not self._lenient:
            raise kind(why)

    def after_all_answers(self) -> None:
        if not self._lenient and not self.watch.unchanged():
            raise Doubt("changes a value that it reads")

    def after_answer(self) -> None:
        """To be called after each evaluation: the lists and dicts that it fills must be its own."""
        if self._may_change and self.watch.holds_any and (changed := self.watch.undo()):
            raise Doubt(f"changes {changed[0]}")

    def _follow_names(self) -> None:
        """Any name in the code may be taken from any class or module that it has in hand."""
        done = None
        while done != (done := (len(self._followed), len(self._seen), len(self.names))):
            for holder, label in list(self._holders):
                for name in sorted(self.names | (members(holder).keys() if self._any_name else set())):
                    self._member_of(holder, name, label)
            owners = (cls for cls in self._classes if cls is Hexamer or is_own(cls))
            for owner in owners if self._passes_self else ():
                for name in members(owner).keys() - {*_NEVER_BY_A_LAW, "__repr__", "__str__", *SHIPPED}:
                    if self._any_name or name.startswith("__"):  # as by getattr(self, site) or len(self)
                        self.names.add(name)
                        self._own_member(name)

    def _attribute(self, name: str) -> None:
        if name.startswith(("__", "gi_")) or name in ("_state", "_index", "mro"):
            return self._doubt(f"reads {name}")
        if name in SHIPPED and name not in (*LAWS, *RING_READERS, "remove"):
            return self._doubt(f"reads self.{name}", Impure)
        if (
            name in ORIGINALS[Monomer]
            and self.watch.read(vars(Monomer).get, name) is not ORIGINALS[Monomer][name]
        ):
            self._doubt(f"reads Monomer.{name}, which has been replaced")
        self.names.add(name)
        self._own_member(name)

    def _own_member(self, name: str) -> None:
        if not self._first_time(self, name):
            return
        owners = [index for index, cls in enumerate(self._classes) if name in vars(cls)]
        for cls in self._classes[: owners[-1] + 1] if owners else ():  # super() can reach any of them
            member = self.watch.read(vars(cls).get, name, MISSING)
            if member is MISSING or type(member) in (Constant, Variable) or cls is object:
                continue
            if member is SHIPPED.get(name, MISSING):
                self._shipped(name, member)
                continue
            function = member.fget if type(member) is property else member
            self._passes_self |= _passes_self(function)
            self._value(function, f"self.{name}")

    def _shipped(self, name: str, member: Any) -> None:
        """Hexamer's own code is trusted, but what it reads through `self` may have been overridden."""
        function = member.fget if type(member) is property else member
        for read_name in facts_of(function.__code__).own_attributes if type(function) is FunctionType else ():
            self.names.update([read_name] if name in LAWS else [])
            self._own_member(read_name)

    def _member_of(self, holder: Any, name: str, label: str) -> None:
        if not self._first_time(holder, name):
            return
        if isinstance(holder, ModuleType):
            look_up(vars(holder), name)  # carries out a lazy import
        member = self.watch.read(vars(holder).get, name, MISSING)
        if member is not MISSING and (isinstance(holder, ModuleType) or name in members(holder)):
            self._value(member, f"{label}.{name}")
        elif isinstance(holder, ModuleType) and "__getattr__" in vars(holder) and name in dir(holder):
            self._doubt(f"reads {label}.{name}")

    def _first_time(self, holder: Any, name: str) -> bool:
        new = (id(holder), name) not in self._followed
        self._followed.add((id(holder), name))
        return new

    def _value(self, value: Any, label: str) -> None:
        owner = value.__self__ if isinstance(value, BuiltinMethodType | MethodType) else value
        if isinstance(owner, _GENERATORS):
            raise Impure(f"draws random numbers from {label}")
        if isinstance(owner, mesa.Model | mesa.Agent):
            raise Impure(f"reads {label}, which is a model or another agent")
        try:
            self._follow(value, label)
        except Doubt as doubt:
            if not self._lenient or isinstance(doubt, Impure):
                raise

    def _follow(self, value: Any, label: str) -> None:
        kind = type(value)
        if kind is str:
            self.texts.add(value)
        if kind in SCALARS or isinstance(value, np.number | np.bool_) or is_trusted(value):
            return
        if isinstance(value, type) and value in self._classes and is_own(value):
            self._passes_self = True
            return
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if (
            kind is FunctionType and SHIPPED.get(value.__name__, MISSING) is value
        ):  # kept by a patch that wraps it
            self._attribute(value.__name__)
            self._shipped(value.__name__, value)
        elif kind is FunctionType:
            if not self._lenient or is_own(value):
                self._function(value, label)
        elif kind in (*CONTAINERS, Counter, OrderedDict, Frozen, np.ndarray):
            self._container(value, label)
        elif isinstance(value, ModuleType) and not self._any_name:
            self._holders.append((value, label))
        elif isinstance(value, type):
            self._class(value, label, made=True)
        elif (node := read(value)).kind == "wrapper" or node.name == "mappingproxy":
            self._wrapper(value, node, label)
        else:
            self._object(value, label)

    def _container(self, value: Any, label: str) -> None:
        self._items += value.size if isinstance(value, np.ndarray) else len(value) + 1
        if self._items > _MAX_ITEMS:
            raise Doubt(f"reads {label}, which is too large to watch")
        if not isinstance(value, np.ndarray):
            for item in [*value, *value.values()] if isinstance(value, dict) else list(value):
                self._value(item, label)
        elif value.dtype.hasobject:
            raise Doubt(f"reads {label}")
        if not isinstance(value, tuple | frozenset | Frozen):
            self.watch.hold(value, label)

    def _wrapper(self, value: Any, node: Any, label: str) -> None:
        if node.name == "mappingproxy":
            self.watch.read(len, value)
            for key in value:
                self.watch.read(value.get, key)
        elif node.name == "cache":
            self._caches.append((value, label))
        for _, part in node.parts:
            self._value(part, label)
        if node.name == "library method":
            self._attribute(value.__name__)

    def _class(self, cls: type, label: str, *, made: bool) -> None:
        """`made` says that the law has the class itself, and so may make objects of it."""
        if type(cls) not in (type, enum.EnumType, abc.ABCMeta) or (made and not is_own(cls)):
            raise Doubt(f"reads {label}")
        for owner in self.watch.read(getattr, cls, "__mro__"):
            if is_own(owner):
                self._holders.append((owner, label))
                for name in members(owner):
                    makes = made and name in _MAKERS and type(cls) is not enum.EnumType
                    if name == "_missing_" or (
                        name.startswith("__") and (makes or name not in _NEVER_BY_A_LAW)
                    ):
                        self._member_of(owner, name, label)
            elif owner not in _PLAIN_BASES and owner.__module__ not in ("abc", "enum", "typing"):
                raise Doubt(f"reads {label}")
        for member in getattr(cls, "__members__", {}).values():
            self._value(member, label)
        for field in getattr(cls, "__dataclass_fields__", {}).values() if made else ():
            for default in (field.default, field.default_factory):
                if type(default).__module__ != "dataclasses":
                    self._value(default, label)
        self._value(getattr(cls, "_field_defaults", None), label)

    def _object(self, value: Any, label: str) -> None:
        kind = type(value)
        if not (is_own(kind) or kind is SimpleNamespace):
            raise Doubt(f"reads {label}")
        self._class(self.watch.read(type, value), label, made=False)
        if isinstance(value, enum.Enum):
            for name in [name for name in vars(value) if name == "_value_" or not name.endswith("_")]:
                self._value(self.watch.read(vars(value).get, name), label)
        elif hasattr(value, "__dict__"):
            self._container(self.watch.read(vars, value), label)
        for owner in kind.__mro__:
            for name, slot in vars(owner).items():
                if isinstance(slot, MemberDescriptorType) and not name.startswith("__"):
                    self._value(self.watch.read(getattr, value, name, None), f"{label}.{name}")
        if isinstance(value, tuple):
            self._container(value, label)

    def _function(self, function: FunctionType, label: str) -> None:
        if why := why_unreadable(function):
            return self._doubt(f"cannot be checked, since {why}")
        if not all(name.startswith("__") for name in vars(function)):
            self._doubt(f"reads {label}, a function with attributes")
        for defaults in ("__defaults__", "__kwdefaults__"):
            self._value(self.watch.read(getattr, function, defaults), f"a default argument of {label}")
        facts = facts_of(self.watch.read(getattr, function, "__code__"))
        self._facts.append(facts)
        self.texts |= facts.texts
        if facts.sets:
            self._doubt(f"sets {min(facts.sets)}")
        if facts.defines_class:
            self._doubt("defines a class")
        if not facts.catches.issubset(CATCHABLE):
            self._doubt("handles exceptions")
        for reference in references(function):
            self._reference(reference)
        for name in sorted(facts.loose_attributes):
            self._attribute(name)

    def _reference(self, reference: Reference) -> None:
        """Follow `np.exp` or `settings.cut` to its end, so that the rest of `settings` does not count."""
        for link in reference.links:
            self.watch.read(link.look)
        value, label, rest, use = reference.value, reference.label, list(reference.rest), reference.use
        if value is type and use.arguments == 1 and use.then_attribute:  # type(self).cut
            return
        if value is getattr and use.arguments == 2:
            self._any_name = True
            return
        if rest and rest[0] in CURVES and standard_distribution(value):
            for name in ("args", "kwds"):
                self._value(self.watch.read(getattr, value, name, None), label)
            return
        while rest and _is_stored(value, rest[0]):
            value, label = self.watch.read(getattr, value, rest[0], None), f"{label}.{rest[0]}"
            if value is SHIPPED.get(rest[0], MISSING):  # Hexamer.site_rate(self, ...)
                self._attribute(rest[0])
                return
            del rest[0]
        self._value(value, label)
        for name in rest:
            self._attribute(name)

    def _check_cache(self, cache: Any, label: str) -> None:
        """A cache knows a hexamer or monomer by its identity, and would keep its first answer for ever."""
        helper = Survey(cache.__wrapped__)
        live = {"model", "hours", "kaia", "kaib", *dir(Monomer), *dir(self._classes[0])}
        if not self._passes_self:
            live.remove("count")  # it can only be that of a text or a tuple
        inner = [facts_of(function.__code__) for function, _ in helper.functions()]
        reads_live = any(facts.loose_attributes & live for facts in inner)
        by_name = any(use.name == "getattr" for facts in inner for use in facts.uses)
        if reads_live or by_name or (self._may_change and any(facts.builds_containers for facts in inner)):
            self._doubt(f"reads {label}, whose cache may hold more than its arguments say")


def _passes_self(member: Any) -> bool:
    """Whether a member may do more with the hexamer, or its class, than take named attributes."""
    function = member.__func__ if type(member) is classmethod else member
    if type(function) is not FunctionType:
        return hasattr(type(member), "__get__") and type(member) is not staticmethod
    facts = facts_of(function.__code__)
    names = {use.name for use in facts.uses}
    return facts.passes_self or not function.__code__.co_argcount or {"super", "getattr"} <= names


def _is_stored(holder: Any, name: str) -> bool:
    """Whether the attribute is a value that lies there, rather than one that code computes."""
    if not hasattr(holder, "__dict__") or isinstance(holder, FunctionType | mesa.Model | mesa.Agent):
        return False
    stored = inspect.getattr_static(holder, name, MISSING)
    if stored is MISSING or isinstance(stored, property | cached_property):
        return False
    return getattr(holder, name, None) is stored
