"""The values that a function takes from outside itself: globals, outer variables and imports."""

import re
import sys
import types
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from .bytecode import Import, Use, facts_of
from .origins import MISSING, would_be_users

LOOKS_UP_NAMES = ("eval", "exec", "globals")
SENT_IMPORTS = "__imports__"  # among the builtins of a worker's copy: the modules that came with it


_LAZY_IMPORT = getattr(types, "LazyImportType", None)  # from Python 3.15


class Link(NamedTuple):
    name: str
    value: Any
    look: Callable[[], Any]  # gives another object once this link has been changed


class Reference(NamedTuple):
    """A name, followed through modules as far as the code goes: `settings.CUT.real` has two links."""

    use: Use
    links: list[Link]
    rest: tuple[str, ...]  # the attributes that come after the last link
    statement: Import | None = None

    @property
    def value(self) -> Any:
        return self.links[-1].value

    @property
    def label(self) -> str:
        return ".".join(link.name for link in self.links)


def cells_of(function: FunctionType) -> dict[str, Any]:
    return dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))


def cell_value(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return MISSING


def builtins_of(function: FunctionType) -> dict[str, Any]:
    return getattr(function, "__builtins__", {})


def look_up(namespace: dict[str, Any], name: str) -> Any:
    """The value of a global, or MISSING. A `lazy import` is carried out, as it would be at its first use."""
    if type(value := namespace.get(name, MISSING)) is _LAZY_IMPORT:
        try:
            value = namespace[name] = value.resolve()
        except Exception:
            return MISSING  # the code will meet this error itself, if it ever uses the name
    return value


def references(function: FunctionType) -> Iterator[Reference]:
    facts, cells = facts_of(function.__code__), cells_of(function)
    uses = list(facts.uses)
    if facts.attributes & {"query", "eval"}:  # pandas looks up the @names in the caller's globals
        uses += _globals_in_texts(function, r"@(\w+)")
    if any(use.name in LOOKS_UP_NAMES for use in uses):
        uses += _globals_in_texts(function, r"\w+")
    for use in dict.fromkeys(uses):
        if use.scope == "global":
            look: Any = partial(function.__globals__.get, use.name, MISSING)
            if (value := look_up(function.__globals__, use.name)) is MISSING:
                value = builtins_of(function).get(use.name, MISSING)
            yield _followed(use, Link(use.name, value, look))
        else:
            look = partial(cell_value, cells[use.name])
            yield _followed(use, Link(use.name, look(), look))
    for statement in facts.imports:
        look = partial(sys.modules.get, statement.module)
        link = Link(statement.module, _imported(function, statement), look)
        for name in statement.names or [None]:
            use = Use("import", statement.module, (name,) if name else ())
            yield _followed(use, link)._replace(statement=statement)


def _globals_in_texts(function: FunctionType, pattern: str) -> list[Use]:
    words = re.findall(pattern, " ".join(sorted(facts_of(function.__code__).texts)))
    return [Use("global", word, ()) for word in words if word in function.__globals__]


def _followed(use: Use, first: Link) -> Reference:
    links, rest = [first], use.attributes
    while rest and isinstance(module := links[-1].value, ModuleType):
        look = partial(getattr, module, rest[0], MISSING)
        links.append(Link(rest[0], look(), look))
        rest = rest[1:]
    return Reference(use, links, rest)


def _imported(function: FunctionType, statement: Import) -> Any:
    """What the statement will give. No library is loaded for the sake of it."""
    try:
        if sent := builtins_of(function).get(SENT_IMPORTS, {}).get(statement.key):
            return sent
        if statement.level or statement.module in sys.modules or would_be_users(statement.module):
            load = builtins_of(function)["__import__"]
            return load(statement.module, function.__globals__, None, statement.names, statement.level)
    except Exception:
        pass  # the function will meet this error itself, if it ever comes to that line
    return MISSING
