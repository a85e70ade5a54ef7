"""Which names a function uses and what it assigns, from its bytecode. Only this and flow.py read bytecode."""

import dis
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple

# Instructions change with each version of Python. Raise this once tests/usercode passes on a newer one.
NEWEST_PYTHON = (3, 15)

_ALIASES = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_SMALL_INT": "LOAD_CONST", "LOAD_CLOSURE": "LOAD_FAST"}
_FUSED = ("LOAD_FAST_LOAD_FAST", "STORE_FAST_LOAD_FAST", "STORE_FAST_STORE_FAST")
_NO_OPS = ("NOP", "EXTENDED_ARG", "NOT_TAKEN", "RESUME", "PRECALL", "PUSH_NULL")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_SUPER_ATTR")
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_CELL_LOADS = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")
_COMMON_LITERALS = {repr(value): value for value in (None, "", True, False, -1)}  # from Python 3.15
_JUMPS = frozenset(dis.hasjrel + dis.hasjabs)


class Instruction(NamedTuple):
    operation: str
    argument: Any
    offset: int
    jumps: bool = False
    stack_effect: int = 0  # how many values it adds to the stack, if it does not jump


class Use(NamedTuple):
    """A name from outside a function, with the attributes taken from it at once, as in `np.linalg.norm`."""

    scope: str  # "global" or "cell"
    name: str
    attributes: tuple[str, ...]
    arguments: int | None = None  # how many, if it is called directly
    then_attribute: bool = False  # whether an attribute is at once taken from what that call returns


class Import(NamedTuple):
    module: str
    level: int
    names: tuple[str, ...]

    @property
    def key(self) -> tuple[str, int, bool]:
        """All that decides which module the statement gives."""
        return self.module, self.level, bool(self.names)


@dataclass
class Facts:
    """What a function does, with its lambdas, comprehensions and inner functions."""

    uses: list[Use] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    attributes: set[str] = field(default_factory=set)  # read, from anything
    own_attributes: set[str] = field(default_factory=set)  # read from its first argument
    loose_attributes: set[str] = field(default_factory=set)  # read other than as part of a Use
    parameters: set[str] = field(default_factory=set)  # read as `params.name`, and not among `attributes`
    texts: set[str] = field(default_factory=set)
    # Texts that are compared, as by `==` or `in`, with an attribute (".name") or a local name.
    comparisons: set[tuple[str, str]] = field(default_factory=set)
    of_model: set[str] = field(default_factory=set)  # read as `model.name`
    sets: set[str] = field(default_factory=set)  # the globals, outer variables and attributes that it assigns
    sets_items: bool = False  # as by `x[i] = ...`, `x += ...` or `out=x`
    passes_self: bool = False  # whether it does more with its first argument than take attributes
    builds_containers: bool = False
    defines_class: bool = False
    catches: set[str] = field(default_factory=set)  # the exceptions that it handles; "" for any at all


def unknown_python() -> str | None:
    """This Python's name if it is too new for its bytecode to be read reliably, and otherwise None."""
    return "Python {}.{}".format(*sys.version_info) if sys.version_info[:2] > NEWEST_PYTHON else None


def code_within(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of its lambdas, comprehensions and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType) and constant.co_name != "__annotate__":
            yield from code_within(constant)


def instructions(code: CodeType) -> list[Instruction]:
    """Its instructions, without those that do nothing, and with combined instructions split in two."""
    found: list[Instruction] = []
    skipped_effect = 0
    for one in dis.get_instructions(code):
        operation = one.opname.replace("_BORROW", "").replace("FAST_CHECK", "FAST")
        operation = _ALIASES.get(operation, operation)
        stack_effect = skipped_effect + dis.stack_effect(one.opcode, one.arg, jump=False)
        skipped_effect = stack_effect if operation in _NO_OPS else 0
        if operation in _FUSED:
            for half, name in zip(operation.split("_")[::2], one.argval, strict=True):
                found.append(
                    Instruction(f"{half}_FAST", name, one.offset, stack_effect=1 if half == "LOAD" else -1)
                )
        elif operation not in _NO_OPS:
            argument = code.co_consts[one.arg or 0] if operation == "KW_NAMES" else one.argval
            if operation in ("BINARY_OP", "LOAD_COMMON_CONSTANT"):
                argument = one.argrepr
            found.append(Instruction(operation, argument, one.offset, one.opcode in _JUMPS, stack_effect))
    return found


@lru_cache(maxsize=1024)
def facts_of(function_code: CodeType) -> Facts:
    """On an `unknown_python`, the facts may be incomplete or wrong."""
    facts = Facts()
    try:
        _gather(facts, function_code)
    except Exception:
        if not unknown_python():
            raise
    return facts


def _gather(facts: Facts, function_code: CodeType) -> None:
    first = function_code.co_varnames[0] if function_code.co_argcount else None
    for code in code_within(function_code):
        steps = list(map(_with_plain_constant, instructions(code)))
        within_uses: set[int] = set()
        for index, step in enumerate(steps):
            if scope := _scope(step, function_code.co_freevars):
                facts.uses.append(use := _use(scope, steps, index))
                within_uses.update(range(index + 1, index + 1 + len(use.attributes)))
            elif step.operation in _ATTRIBUTE_LOADS:
                _note_attribute(facts, steps, index, loose=index not in within_uses)
            else:
                _note(facts, steps, index, function_code.co_freevars, first)
        facts.comparisons.update(_comparisons(steps))


def _with_plain_constant(step: Instruction) -> Instruction:
    if step.operation == "LOAD_COMMON_CONSTANT" and step.argument in _COMMON_LITERALS:
        return step._replace(operation="LOAD_CONST", argument=_COMMON_LITERALS[step.argument])
    return step


def _comparisons(steps: list[Instruction]) -> Iterator[tuple[str, str]]:
    for subject, constant, test in zip(steps, steps[1:], steps[2:], strict=False):
        if (
            subject.operation in ("LOAD_ATTR", "LOAD_FAST", "LOAD_DEREF")
            and constant.operation == "LOAD_CONST"
        ):
            name = "." * (subject.operation == "LOAD_ATTR") + subject.argument
            if test.operation == "COMPARE_OP" and isinstance(constant.argument, str):
                yield name, constant.argument
            elif test.operation == "CONTAINS_OP" and isinstance(constant.argument, tuple | frozenset):
                yield from ((name, text) for text in constant.argument if isinstance(text, str))


def _scope(step: Instruction, cells: tuple[str, ...]) -> str | None:
    """Where the name lies, if this step loads one from outside the function."""
    if step.operation in _CELL_LOADS:
        return "cell" if step.argument in cells and step.argument != "__class__" else None
    if step.operation == "LOAD_NAME" and step.argument.startswith("__"):
        return None  # what Python does to set up an inner class
    return "global" if step.operation in _GLOBAL_LOADS else None


def _note_attribute(facts: Facts, steps: list[Instruction], index: int, *, loose: bool) -> None:
    name = steps[index].argument
    if name == "__class__" and steps[index + 1].operation == "LOAD_ATTR":
        return  # self.__class__.cut reads only cut
    of_params = steps[index - 1][:2] in (("LOAD_ATTR", "params"), ("LOAD_FAST", "params"))
    (facts.parameters if of_params else facts.attributes).add(name)
    if steps[index - 1][:2] == ("LOAD_ATTR", "model"):
        facts.of_model.add(name)
    if loose:
        facts.loose_attributes.add(name)


def _note(facts: Facts, steps: list[Instruction], index: int, cells: tuple[str, ...], first: Any) -> None:
    operation, argument = steps[index][:2]
    after = steps[index + 1].operation if index + 1 < len(steps) else ""
    if operation in ("LOAD_FAST", "LOAD_DEREF") and argument == first:
        if after in _ATTRIBUTE_LOADS:
            facts.own_attributes.add(steps[index + 1].argument)
        else:
            facts.passes_self = True
    elif operation == "MATCH_CLASS":
        facts.attributes.update(steps[index - 1].argument)
        facts.loose_attributes.update(steps[index - 1].argument)
    elif operation == "IMPORT_NAME":
        facts.imports.append(Import(argument, steps[index - 2].argument, steps[index - 1].argument or ()))
    elif operation in ("LOAD_CONST", "RETURN_CONST", "KW_NAMES"):
        texts = set(_texts(argument))
        facts.texts |= texts
        facts.sets_items |= "out" in texts
    elif operation.removeprefix("STORE_").removeprefix("DELETE_") in ("GLOBAL", "ATTR", "DEREF"):
        if not operation.endswith("DEREF") or argument in cells:
            facts.sets.add(argument)
    elif operation in ("STORE_SUBSCR", "DELETE_SUBSCR", "STORE_SLICE"):
        facts.sets_items = True
    elif operation == "BINARY_OP":
        facts.sets_items |= argument.endswith("=")
    elif operation in ("BUILD_LIST", "BUILD_SET", "BUILD_MAP", "BUILD_CONST_KEY_MAP"):
        facts.builds_containers = True
    elif operation == "LOAD_BUILD_CLASS":
        facts.defines_class = True
    elif operation == "PUSH_EXC_INFO":
        facts.catches.update(_caught(steps, index + 1))


def _texts(constant: Any) -> Iterator[str]:
    if isinstance(constant, str):
        yield constant
    elif isinstance(constant, tuple | frozenset):
        for item in constant:
            yield from _texts(item)


def _use(scope: str, steps: list[Instruction], start: int) -> Use:
    end = start + 1
    while steps[end].operation == "LOAD_ATTR":
        end += 1
    use = Use(scope, steps[start].argument, tuple(step.argument for step in steps[start + 1 : end]))
    depth = sum(step.stack_effect for step in steps[start:end])
    for index in range(end, len(steps)):
        step = steps[index]
        depth += step.stack_effect
        if step.operation == "CALL" and depth == 1:
            return use._replace(arguments=step.argument, then_attribute=steps[index + 1][0] == "LOAD_ATTR")
        if step.jumps or depth <= 1:
            break
    return use


def _caught(steps: list[Instruction], index: int) -> Iterator[str]:
    """The names in the row of `except SomeError:` clauses that starts here."""
    while steps[index].operation != "RERAISE":
        while steps[index].operation in ("LOAD_GLOBAL", "BUILD_TUPLE"):
            if steps[index].operation == "LOAD_GLOBAL":
                yield steps[index].argument
            index += 1
        if steps[index].operation != "CHECK_EXC_MATCH" or "IF_FALSE" not in steps[index + 1].operation:
            yield ""
            return
        target = steps[index + 1].argument
        index = next(place for place, step in enumerate(steps) if step.offset >= target)
