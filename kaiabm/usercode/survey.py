"""Every value that a class or function depends on. Digests, lint and serialisation all start from this."""

import builtins
import os
import re
import sys
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Set
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from .bytecode import Facts, facts_of, unknown_python
from .origins import Patch, is_own
from .parts import CONTAINERS, GENERATORS, SCALARS, Node, read
from .references import LOOKS_UP_NAMES, Reference, references

MAX_VALUES = 200_000
# Functions and attributes by which code can reach values that static analysis cannot find.
_LOOKS_UP = {*LOOKS_UP_NAMES, "__import__", "import_module", "run_path", "_getframe", "currentframe"}
_READS_ENVIRONMENT = {"environ", "getenv", "expandvars"}
_READS_FILES = re.compile(
    r"(read|load|open)(_\w+)?|readlines?|loadtxt|loadmat|genfromtxt|fromfile|memmap|imread|urlopen|connect|"
    r"listdir|scandir|iterdir|r?glob|walk|exists|is_?file|is_?dir|stat|getsize|getcwd|cwd|input|FileIO|"
    r"ExcelFile|ZipFile|check_output|Popen"
)
_WRITING_MODES = {"w", "a", "x", "wb", "ab", "xb", "wt", "at"}
_WRITERS = {"write", "writelines", "writer", "DictWriter", "dump", "to_csv", "file"}


class Found(NamedTuple):
    value: Any
    label: str  # the name by which the user knows it, or knows what holds it
    node: Node


class Survey:
    """What can be reached from `code`, which may be any value.

    If the code uses a module as a value, all its members count, or only those in `wanted` if that is given.

    values: each of them, by id.
    names: every attribute that the user's functions read, and every text in them.
    parameters: the attributes that they read as `params.name`, which are not among `names` for that.
    files, environment, generators, lookups: the names by which it reads files or environment variables, draws
        random numbers, or finds values by their names while it runs.
    patches: the user's code that it reaches as attributes of a library.
    unreadable: why none of this can be relied on, or "" if it can.
    """

    def __init__(self, code: Any, wanted: Set[str] | None = None) -> None:
        self.code, self._wanted = code, wanted
        self.values: dict[int, Found] = {}
        self.names: set[str] = set()
        self.parameters: set[str] = set()
        self.files: list[str] = []
        self.environment: list[str] = []
        self.generators: list[str] = []
        self.lookups: list[str] = []
        self.patches: list[Patch] = []
        self._pending = deque([(code, "")])
        while self._pending:
            self._visit(*self._pending.popleft())
        self.unreadable = max((why_unreadable(function) for function, _ in self.functions()), default="")
        if self.unreadable:
            warnings.warn(
                f"{self.unreadable}, so it may miss an edit to your code, or a value that workers need; "
                "upgrade kaiabm, or use an older Python",
                stacklevel=1,
            )

    def doubts(self) -> list[str]:
        """A clause for each dependency that could change without changing the digest."""
        return [
            *(
                f"{label} holds a {node.name}, whose contents cannot be read"
                for _, label, node in self.values.values()
                if node.kind == "unknown"
            ),
            *(f"it reads from outside the program, with {name}" for name in self.files + self.environment),
            *(f"it looks up names while it runs, with {name}" for name in self.lookups),
            *(f"it takes random numbers from {name}" for name in self.generators),
        ]

    def functions(self) -> Iterator[tuple[FunctionType, str]]:
        """Those of the user's, with their labels."""
        return ((value, label) for value, label, node in self.values.values() if node.kind == "function")

    def _visit(self, value: Any, label: str) -> None:
        if id(value) in self.values:
            return
        node = read(value) if len(self.values) < MAX_VALUES else Node("unknown", "very large collection")
        if not label and node.kind != "container":
            label = value.__name__ if node.kind in ("function", "class") else f"a {type(value).__name__}"
        if node.kind == "function":
            node = node._replace(parts=(*node.parts, *self._named_by(value)))
        elif node.kind == "module" and self._wanted is not None:
            node = node._replace(parts=tuple(part for part in node.parts if part[0] in self._wanted))
        elif node.kind == "generator" or (node.name == "library method" and value.__name__ == "rvs"):
            self.generators.append(label)
        elif value is os.environ:
            self.environment.append(label)
        elif node.kind == "library" and callable(value):  # such as read_csv, held by a partial
            self._note_names([node.name.rpartition(".")[2]])
        self.values[id(value)] = Found(value, label, node)
        owner = f"{value.__name__}." if isinstance(value, type | ModuleType) else ""
        self._pending += ((part, owner + key if key else label) for key, part in node.parts)

    def _named_by(self, function: FunctionType) -> list[tuple[str, Any]]:
        facts = facts_of(function.__code__)
        self.names |= facts.attributes | facts.texts
        self.parameters |= facts.parameters
        called = facts.loose_attributes - facts.own_attributes - facts.parameters
        named: dict[str, Any] = {}
        for reference in references(function):
            named.update(self._values_of(reference))
            if not is_own(reference.value):
                called.update(reference.rest if callable(reference.value) else reference.rest[:1])
                called.update(self._library_names(reference))
        if "rvs" in facts.attributes and "random_state" not in facts.texts:
            self.generators.append("SciPy's rvs")
        self._note_names(sorted(called - ({"open"} if _only_writes(facts) else set())))
        return sorted(named.items())

    def _values_of(self, reference: Reference) -> Iterator[tuple[str, Any]]:
        """Of a library's attributes, only plain values and the user's patches are worth reading."""
        links = reference.links
        if reference.statement and not is_own(links[0].value):
            return
        if not any(isinstance(link.value, ModuleType) and not is_own(link.value) for link in links[:-1]):
            value = reference.value
            is_built_in = (
                callable(value) and value is vars(builtins).get(reference.label) and not is_own(value)
            )
            yield from () if is_built_in else [(reference.label, value)]
            return
        library = next(index for index, link in enumerate(links) if not is_own(link.value))
        yield ".".join(link.name for link in links[: library + 1]), links[library].value
        module, (name, value, _) = links[-2].value, links[-1]
        if is_own(module):
            yield reference.label, value
        elif is_own(value) and not module.__name__.startswith("kaiabm"):  # where the shipped mechanisms are
            self.patches.append(Patch(module, name, value))
            yield reference.label, value
        elif (
            is_own(value)
            or type(value) in SCALARS
            or (type(value) in CONTAINERS and read(value).kind == "data")
        ):
            yield reference.label, value

    def _library_names(self, reference: Reference) -> Iterator[str]:
        """What the code calls a thing of a library's, and what the library calls it."""
        value = reference.value
        if value is sys.modules:
            self.lookups.append(reference.label)
        if isinstance(value, ModuleType) and value.__name__ in ("random", "numpy.random"):
            self.generators.append(reference.label)
        if callable(value) and isinstance(getattr(value, "__self__", None), GENERATORS):
            self.generators.append(reference.label)
        if value is os.environ or callable(value):
            yield getattr(value, "__name__", reference.links[-1].name)
        elif reference.statement:  # of a library that is not loaded yet
            yield reference.links[-1].name

    def _note_names(self, names: Iterable[str]) -> None:
        for name in names:
            if name in _LOOKS_UP:
                self.lookups.append(name)
            elif name in _READS_ENVIRONMENT:
                self.environment.append(name)
            elif _READS_FILES.fullmatch(name):
                self.files.append(name)


def why_unreadable(function: FunctionType) -> str:
    """A clause if this is a function of the user's on a Python that is too new, and otherwise ""."""
    if (python := unknown_python()) and not str(function.__globals__.get("__name__")).startswith("kaiabm."):
        return f"this version of kaiabm cannot read code on {python}"
    return ""


def _only_writes(facts: Facts) -> bool:
    """Whether the one file that a function opens is for a log or the like."""
    opened = sum(use.name == "open" for use in facts.uses) + ("open" in facts.attributes)
    return opened == 1 and bool(facts.texts & _WRITING_MODES and (facts.attributes | facts.texts) & _WRITERS)
