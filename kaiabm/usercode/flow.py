"""A digest of bytecode that ignores comments, layout and docstrings, but holds for one Python version only.

Python shortens jumps and copies blocks according to the lines that they stand on. So the digest is of the
control-flow graph, without unconditional jumps, and with equivalent nodes merged.
"""

import bisect
import dis
import hashlib
from functools import lru_cache
from types import CodeType
from typing import Any

from .bytecode import Instruction, instructions, unknown_python

_ENDS = ("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE")
_PLAIN_JUMPS = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
_OPPOSITES = {"POP_JUMP_IF_TRUE": "POP_JUMP_IF_FALSE", "POP_JUMP_IF_NOT_NONE": "POP_JUMP_IF_NONE"}
_KIND_FLAGS = 0x2AC  # *args, **kwargs, generator, coroutine, asynchronous generator

_Graph = dict[int, tuple[str, list[int]]]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


@lru_cache(maxsize=1024)
def flow_digest(code: CodeType) -> str:
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    starred = (code.co_flags & 0xC).bit_count()
    signature = counts, code.co_varnames[: counts[0] + counts[2] + starred], code.co_flags & _KIND_FLAGS
    if unknown_python():  # the raw bytecode, which also changes with the layout
        names = code.co_names, code.co_freevars
        return digest(repr((signature, code.co_code, names, _constant(code.co_consts))))
    return digest(repr((signature, _minimised(_Flow(code).graph()))))


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return "annotations" if value.co_name == "__annotate__" else flow_digest(value)
    if isinstance(value, frozenset):
        return f"frozenset{sorted(map(_constant, value))}"
    return f"tuple{list(map(_constant, value))}" if isinstance(value, tuple) else ascii(value)


class _Flow:
    def __init__(self, code: CodeType) -> None:
        self._steps = [_without_direction(step) for step in instructions(code)]
        self._offsets = [step.offset for step in self._steps]
        self._handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]

    def graph(self) -> _Graph:
        """Each instruction that can be reached, with those that can follow it. The first is the start."""
        graph: _Graph = {}
        pending = [self._after_jumps(0)]
        while pending:
            if (index := pending.pop()) not in graph:
                graph[index] = self._node(index)
                pending += graph[index][1]
        return graph

    def _at(self, offset: int) -> int:
        return self._after_jumps(bisect.bisect_left(self._offsets, offset))

    def _after_jumps(self, index: int) -> int:
        passed = set()
        while self._steps[index].operation in _PLAIN_JUMPS and index not in passed:
            passed.add(index)
            index = bisect.bisect_left(self._offsets, self._steps[index].argument)
        return index

    def _node(self, index: int) -> tuple[str, list[int]]:
        step = self._steps[index]
        if step.operation in _PLAIN_JUMPS:
            return "loop for ever", []
        following = [] if step.operation in _ENDS or index + 1 == len(self._steps) else [index + 1]
        following = list(map(self._after_jumps, following))
        if step.jumps:
            label, target = self._branch(step)
            following.insert(0 if label in _OPPOSITES else 1, target)
            label = _OPPOSITES.get(label, label)
        elif step.operation == "LOAD_CONST" and self._steps[index + 1].argument == "__firstlineno__":
            label = "the line of an inner class"
        else:
            label = f"{step.operation} {_constant(step.argument)}"
        for handler in self._handlers:
            if handler.start <= step.offset < handler.end:
                label += f" within {handler.depth}"
                following.append(self._at(handler.target))
        return label, following

    def _branch(self, step: Instruction) -> tuple[str, int]:
        """Python 3.11 joins the jumps of `a and b or c` only if they are on one line."""
        operation, target = step.operation, self._at(step.argument)
        while operation.endswith("_OR_POP"):
            truth, there = operation.split("_")[2], self._steps[target]
            if not there.operation.removesuffix("_OR_POP").endswith(("IF_TRUE", "IF_FALSE")):
                break
            taken = truth in there.operation
            if not (taken and there.operation.endswith("_OR_POP")):
                operation = f"POP_JUMP_IF_{truth}"
            target = self._at(there.argument) if taken else self._after_jumps(target + 1)
        return operation, target


def _without_direction(step: Instruction) -> Instruction:
    return step._replace(operation=step.operation.replace("FORWARD_IF", "IF").replace("BACKWARD_IF", "IF"))


def _minimised(graph: _Graph) -> list[tuple[str, list[int]]]:
    """The graph with equivalent instructions merged, numbered in the order in which they are reached."""
    group: dict[int, Any] = {index: label for index, (label, _) in graph.items()}
    while True:
        numbers: dict[Any, int] = {}
        finer = {}
        for index, (_, following) in graph.items():
            finer[index] = numbers.setdefault((group[index], *map(group.get, following)), len(numbers))
        if len(numbers) == len(set(group.values())):
            break
        group = finer
    order = [next(iter(graph))]
    places, merged = {group[order[0]]: 0}, []
    for index in order:
        label, following = graph[index]
        for other in following:
            if places.setdefault(group[other], len(order)) == len(order):
                order.append(other)
        merged.append((label, [places[group[other]] for other in following]))
    return merged
