"""Loading the rules and functions that users name as FILE.py:NAME."""

import linecache
import sys
import traceback
import zlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import kaiabm

from ..agents import Hexamer
from ..errors import KaiError
from ..support import checks
from ..support.text import decode, read_bytes
from .bytecode import facts_of
from .origins import is_users, would_be_users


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


def with_classes(settings: Any) -> Any:
    """An experiment's settings or axes, with `rule` and `model` loaded, under their names in Python."""
    if not isinstance(settings, dict):
        return settings
    settings = dict(settings)
    for name, argument, loader in (
        ("rule", "hexamer_class", load_rule),
        ("model", "model_class", load_model),
    ):
        if argument in settings:
            raise KaiError(f"{argument} is its name in Python; here it is called {name}")
        if name in settings:
            named = settings.pop(name)
            settings[argument] = list(map(loader, named)) if isinstance(named, list) else loader(named)
    return settings


def forget_loaded() -> None:
    """Make the next `load` run its file again, even if that file itself is unchanged."""
    _module.cache_clear()


@cache
def _module(path: Path, source: str) -> ModuleType:
    module = ModuleType(f"_rule_{path.stem}_{zlib.crc32(bytes(path)):08x}".replace(".", "_"))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import the files beside it
    linecache.cache[str(path)] = len(source), None, source.splitlines(keepends=True), str(path)
    try:
        code = compile(source, path, "exec")
        _check_neighbours(code, path.parent)
        exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise KaiError(f"{path.name} could not be loaded: {explain(error)}") from None
    return module


def _check_neighbours(code: CodeType, folder: Path) -> None:
    """Python keeps one module of a name, so two rules cannot each have their own helpers.py."""
    for name in {statement.module.partition(".")[0] for statement in facts_of(code).imports} - {""}:
        beside = folder / f"{name}.py"
        if beside.is_file() and would_be_users(name):
            found = getattr(sys.modules.get(name), "__file__", None) or getattr(
                find_spec(name), "origin", None
            )
            if found and Path(found).resolve() != beside.resolve():
                raise KaiError(f"it would import {found} in place of {beside}; rename one of them")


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
