"""A digest of a function's syntax, which is the same on every Python version.

A file may have been edited since it was imported. So its text counts only if it compiles to the very
bytecode that runs.
"""

import ast
import linecache
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import __future__  # isort: skip

from .bytecode import code_within
from .flow import digest, flow_digest

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
_IGNORED_FIELDS = ("annotation", "returns", "type_comment", "type_params", "kind", "ctx", "simple")
_LAMBDA_LINES = 10**8  # lambdas are numbered from here, since several can share a line
_COMPILING = threading.Lock()
# What was found stays true of that bytecode, whatever becomes of its file.
_FOUND: dict[tuple[str, str, int, str], "Syntax"] = {}


class Syntax(NamedTuple):
    digest: str
    annotation_names: frozenset[str]  # those only in annotations, which some Python versions evaluate


def syntax_of(code: CodeType) -> Syntax | None:
    """None if there is no source, or the source is no longer that of this code."""
    key = code.co_filename, code.co_name, code.co_firstlineno, flow_digest(code)
    for text in () if key in _FOUND else _texts(code.co_filename):
        candidates = _definitions(text, code.co_flags & __future__.annotations.compiler_flag)
        same_name = [pair for pair in candidates if pair[0].co_name == code.co_name]
        same_name.sort(key=lambda pair: abs(pair[1].lineno - code.co_firstlineno))
        for compiled, node in same_name:
            if flow_digest(compiled) == key[-1]:
                return _FOUND.setdefault(key, _syntax(node))
    return _FOUND.get(key)


def _texts(filename: str) -> Iterator[str | bytes]:
    with suppress(OSError, ValueError):
        yield Path(filename).read_bytes()
    yield "".join(linecache.getlines(filename))  # a notebook's cell
    if filename == "<string>" and "-c" in sys.orig_argv[:-1]:
        yield sys.orig_argv[sys.orig_argv.index("-c") + 1]


@lru_cache(maxsize=32)
def _definitions(text: str | bytes, flags: int) -> list[tuple[CodeType, Any]]:
    """Each function in the text, as bytecode and as syntax. Nothing is run."""
    with _COMPILING, warnings.catch_warnings(action="ignore"):
        try:
            tree = ast.parse(text)
            nodes = [node for node in ast.walk(tree) if isinstance(node, _Definition)]
            lines = [node.lineno for node in nodes]
            by_line: dict[tuple[str, int], Any] = {}
            for number, node in enumerate(nodes, _LAMBDA_LINES):
                if isinstance(node, ast.Lambda):
                    node.lineno, node.end_lineno = number, number + 1
                    by_line["<lambda>", number] = node
                else:
                    first: Any = node.decorator_list[0] if node.decorator_list else node
                    by_line[node.name, first.lineno] = node
            module = compile(tree, "<source>", "exec", flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, True)
        except (SyntaxError, ValueError, RecursionError):
            return []
    for node, line in zip(nodes, lines, strict=True):
        node.lineno = line
    places = ((code, (code.co_name, code.co_firstlineno)) for code in code_within(module))
    return [(code, by_line[place]) for code, place in places if place in by_line]


def _syntax(node: Any) -> Syntax:
    """Defaults and decorators are left out, since the survey has their values."""
    names: set[str] = set()
    arguments = [
        getattr(node.args, kind) for kind in ("posonlyargs", "args", "vararg", "kwonlyargs", "kwarg")
    ]
    plain = _normalised([type(node).__name__, arguments, node.body], names)
    everywhere = frozenset(part.id for part in ast.walk(node) if isinstance(part, ast.Name))
    return Syntax(digest(ascii(plain)), everywhere - names)


def _normalised(node: Any, names: set[str]) -> Any:
    if isinstance(node, list):
        return [_normalised(item, names) for item in node if not _is_no_op(item)]
    if not isinstance(node, ast.AST):
        return node
    if isinstance(node, ast.Name):
        names.add(node.id)
    if isinstance(node, ast.Constant):
        return "Constant", node.value
    if isinstance(node, ast.JoinedStr):
        return "JoinedStr", _joined(node, names)
    fields = sorted(ast.iter_fields(node), key=lambda field: field[0])
    kept = [
        (name, value) for name, value in fields if name not in _IGNORED_FIELDS and value not in (None, [])
    ]
    return type(node).__name__, [(name, _normalised(value, names)) for name, value in kept]


def _is_no_op(node: Any) -> bool:
    return isinstance(node, ast.Pass) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _joined(node: ast.JoinedStr, names: set[str]) -> list[Any]:
    """Python versions cut the text of an f-string into different pieces."""
    pieces: list[Any] = [""]
    for value in node.values:
        if isinstance(value, ast.Constant):
            pieces[-1] += value.value
        else:
            pieces += [_normalised(value, names), ""]
    return pieces
