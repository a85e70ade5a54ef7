"""Loading the rules and functions that users name as FILE.py:NAME."""

import sys
import traceback
import zlib
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import kaiabm

from ..agents import Hexamer
from ..errors import KaiError
from ..support import checks
from ..support.text import decode, read_bytes
from .origins import is_users


def load(reference: str) -> Any:
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise KaiError(f"{reference!r} must have the form FILE.py:NAME, such as my_rule.py:MyRule")
    path = Path(file)
    module = _module(path.resolve(), decode(read_bytes(path, "Python file", 10**7), path)[0])
    defined = [key for key, value in vars(module).items() if callable(value)]
    if not defined:
        raise KaiError(f"{path} defines no class or function")
    return getattr(module, checks.choice(f"name in {path}:", name, defined))


def load_rule(reference: str | None) -> type[Hexamer]:
    """The class named as FILE.py:CLASS, or by its bare name if it is one of kaiabm.mechanisms."""
    if reference is None or reference == "Hexamer":
        return Hexamer
    if reference.isidentifier():
        from .. import mechanisms

        try:
            return getattr(mechanisms, checks.choice("shipped rule", reference, mechanisms.__all__))
        except KaiError as error:
            raise KaiError(f"{error} (name a rule of your own as FILE.py:{reference})") from None
    rule = load(reference)
    if not (isinstance(rule, type) and issubclass(rule, Hexamer)):
        raise KaiError(f"{reference} is not a subclass of kaiabm.Hexamer")
    return rule


def load_model(reference: str | None) -> "type[kaiabm.KaiModel]":
    """The subclass of KaiModel named as FILE.py:CLASS."""
    base = kaiabm.KaiModel  # by its public name, as the user's file has it: the model builds on this package
    if reference is None or reference == "KaiModel":
        return base
    model = load(reference)
    if not (isinstance(model, type) and issubclass(model, base)):
        raise KaiError(f"{reference} is not a subclass of kaiabm.KaiModel")
    return model


@cache
def _module(path: Path, source: str) -> ModuleType:
    module = ModuleType(f"_rule_{path.stem}_{zlib.crc32(bytes(path)):08x}".replace(".", "_"))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise KaiError(f"{path.name} could not be loaded: {explain(error)}") from None
    return module


def explain(error: BaseException) -> str:
    """One line for an error, with the last line of the user's code that led to it."""
    frames = traceback.walk_tb((error.__cause__ or error).__traceback__)
    places = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in frames
        if is_users(frame.f_globals.get("__name__")) and frame.f_code.co_filename.endswith(".py")
    ]
    message = str(error) if isinstance(error, KaiError) else f"{type(error).__name__}: {error}"
    return message + (places[-1] if places else "")
