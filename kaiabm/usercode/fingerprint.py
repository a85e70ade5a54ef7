"""Digests of users' code, to notice when a rule is no longer the one that made a stored result.

A digest covers all that the survey finds. Its functions are taken by their syntax, which is the same on every
Python version. If any has no source, all are taken by their bytecode, and the digest says for which version.
"""

import hashlib
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import mesa
import numpy as np

from .first_digest import FirstDigest
from .flow import digest, flow_digest
from .origins import MISSING, is_own
from .source import syntax_of
from .survey import Survey

_PYTHON = "{}.{}".format(*sys.version_info)
_BY_SYNTAX, _BY_BYTECODE = "source", f"python{_PYTHON}"
# Mesa 3.5 sets this on each subclass of Model. kaiabm 0.2 counted it, so its digests differed with Mesa.
_ADDED_BY_MESA = {"observables"} & set(dir(mesa.Model))


class Verdict(NamedTuple):
    """`answer` is "same", "different" or "unknown". For the last, `why` is a clause that gives the reason."""

    answer: str
    why: str = ""


def fingerprint(code: Any) -> str:
    """Changes with any edit that can change a result, but not with comments, layout or docstrings."""
    survey = Survey(code)
    return _digest(survey, _BY_BYTECODE if _without_source(survey) else _BY_SYNTAX)


def recognise(stored: Any, code: Any, python: str) -> Verdict:
    """Whether `code` is what has the `stored` digest, which any kaiabm made on this version of `python`."""
    survey = Survey(code)
    if survey.unreadable:
        return Verdict("unknown", survey.unreadable)
    method, colon, _ = str(stored).partition(":")
    doubts, python = survey.doubts(), ".".join(str(python).split(".")[:2])
    if not colon:
        first = FirstDigest(code)
        same = first.digest == stored
        if not same and python != _PYTHON:
            return Verdict("unknown", f"the stored digest holds only for Python {python}")
        if not same and sys.version_info >= (3, 14):
            return Verdict("unknown", "on this Python, the stored digest changes even with a comment")
        doubts += [f"the stored digest does not cover {label}" for label in first.not_covered(survey)]
    elif method == _BY_SYNTAX and (label := _without_source(survey)):
        return Verdict("unknown", f"the source of {label} is not available, or was edited after its import")
    elif method not in (_BY_SYNTAX, _BY_BYTECODE):
        version = method.removeprefix("python")
        return Verdict("unknown", f"it had no source, so the stored digest holds only for Python {version}")
    else:
        same = stored == _digest(survey, method) or stored == _digest(survey, method, as_in_0_2=True)
        if not same and python != _PYTHON and (label := _made_by_a_library(survey)):
            return Verdict(
                "unknown", f"{label} is a library's object, whose contents differ between versions"
            )
    if not same:
        return Verdict("different")
    return Verdict("unknown", doubts[0]) if doubts else Verdict("same")


def itemised(survey: Survey) -> list[tuple[str, str]]:
    """The label and a digest of each value, to tell where a copy in this version of Python differs."""
    return [(label, digest(line)) for label, line in _lines(survey, _BY_BYTECODE)]


def _without_source(survey: Survey) -> str | None:
    return next((label for function, label in survey.functions() if not syntax_of(function.__code__)), None)


def _made_by_a_library(survey: Survey) -> str | None:
    objects = (found for found in survey.values.values() if found.node[:2] == ("object", ""))
    return next((label for value, label, _ in objects if not is_own(type(value))), None)


def _digest(survey: Survey, method: str, *, as_in_0_2: bool = False) -> str:
    return f"{method}:{digest(''.join(line for _, line in _lines(survey, method, as_in_0_2)))}"


def _lines(survey: Survey, method: str, as_in_0_2: bool = False) -> Iterator[tuple[str, str]]:
    """Values are numbered as they are met, so it also shows when two names are for one list."""
    order, numbers = [survey.code], {id(survey.code): 0}
    # Names and docstrings count only for code that reads such things.
    metadata = [name for name in ("__name__", "__qualname__", "__doc__") if name in survey.names]
    for value in order:
        _, label, (kind, name, parts) = survey.values[id(value)]
        if kind == "data":
            name = _data(value)
        elif kind == "function" and method == _BY_SYNTAX and (syntax := syntax_of(value.__code__)):
            name = syntax.digest
            parts = tuple(part for part in parts if part[0].partition(".")[0] not in syntax.annotation_names)
        elif kind == "function":
            name = flow_digest(value.__code__)
        elif kind == "class" and issubclass(value, mesa.Model) and not as_in_0_2:
            parts = tuple(part for part in parts if part[0] not in _ADDED_BY_MESA)
        if kind in ("function", "class"):
            name += "".join(" ".join(str(getattr(value, key)).split()) for key in metadata)
        places = []
        for key, part in parts:
            if id(part) not in numbers or _is_immutable(part, survey):
                numbers[id(part)] = len(order)
                order.append(part)
            places.append((key, numbers[id(part)]))
        yield label, ascii((kind, name, places))


def _is_immutable(value: Any, survey: Survey) -> bool:
    """Python shares equal numbers, texts and tuples, or does not, as it sees fit."""
    if type(value) in (tuple, frozenset):
        return True
    return survey.values[id(value)].node.kind == "data" and not isinstance(
        value, list | set | dict | np.ndarray
    )


def _data(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        layout = type(value) is np.ndarray, value.dtype.descr, value.shape
        return f"{layout} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, set | frozenset):
        return f"{type(value).__name__}{sorted(map(ascii, value))}"
    return "missing" if value is MISSING else ascii(value)
