"""The state of the calling process that a worker takes on for a run: its folder, environment and patches."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from ..support.originals import ORIGINALS
from ..usercode.origins import MISSING, Patch, patches

_THREAD = threading.local()


class ProcessState(NamedTuple):
    """None leaves a thing as the worker has it. In `environment`, it says that a variable is not set."""

    folder: str | None = None
    environment: Mapping[str, str | None] | None = None
    process: tuple[list[str], list[str]] | None = None  # sys.path and sys.argv; the environment is then whole

    @contextmanager
    def entered(self) -> Iterator[None]:
        with ExitStack() as undo:
            if self.folder:
                undo.callback(_change_folder, working_folder())
                _change_folder(self.folder)
            unset = dict.fromkeys(os.environ) if self.process else {}
            undo.callback(_set_variables, _set_variables(unset | dict(self.environment or {})))
            for place, wanted in zip((sys.path, sys.argv), self.process or (), strict=False):
                undo.callback(place.__setitem__, slice(None), list(place))
                place[:] = wanted
            undo.enter_context(unpatched())
            undo.enter_context(warnings.catch_warnings(action="always"))
            warnings.showwarning = _note_warning
            yield


def working_folder() -> str | None:
    with suppress(OSError):  # it has been deleted
        return os.getcwd()
    return None


def _change_folder(folder: str | None) -> None:
    with suppress(OSError):  # another machine may lack it
        os.chdir(folder or os.curdir)


def _set_variables(wanted: Mapping[str, str | None]) -> dict[str, str | None]:
    """Returns the former values of those that changed."""
    former = {name: os.environ.get(name) for name, value in wanted.items() if os.environ.get(name) != value}
    for name in former:
        if (value := wanted[name]) is None:
            del os.environ[name]
        else:
            os.environ[name] = value
    return former


@contextmanager
def unpatched() -> Iterator[None]:
    """kaiabm's classes as they were defined. Whatever is set on them meanwhile is undone."""

    def reset() -> None:
        _apply(Patch(owner, name, ORIGINALS[owner].get(name, MISSING)) for owner, name, _ in patches())

    former = patches()
    reset()
    try:
        yield
    finally:
        reset()
        _apply(former)


@contextmanager
def patched(wanted: list[tuple[Any, str, Any]]) -> Iterator[None]:
    former = [Patch(owner, name, vars(owner).get(name, MISSING)) for owner, name, _ in wanted]
    _apply(wanted)
    try:
        yield
    finally:
        _apply(former)


def _apply(wanted: Iterable[tuple[Any, str, Any]]) -> None:
    for owner, name, value in wanted:
        if value is not MISSING:
            setattr(owner, name, value)
        elif name in vars(owner):
            delattr(owner, name)


@contextmanager
def noting_warnings() -> Iterator[set[str]]:
    """Collects the warnings of this thread, while a ProcessState is entered."""
    _THREAD.notes = notes = set[str]()
    try:
        yield notes
    finally:
        del _THREAD.notes


def _note_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
    if category in (UserWarning, RuntimeWarning) and hasattr(_THREAD, "notes"):
        _THREAD.notes.add(str(message))


class GroupLock:
    """Group mutual exclusion: threads with the same key hold it together, and the first calls `set_up`."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._shared = ExitStack()
        self._key: Any = None
        self._inside = 0

    @contextmanager
    def entered(self, key: Any, set_up: Callable[[], AbstractContextManager[None]]) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._inside or self._key == key)
            if not self._inside:
                self._shared.enter_context(set_up())
                self._key = key
            self._inside += 1
        try:
            yield
        finally:
            with self._changed:
                self._inside -= 1
                if not self._inside:
                    self._changed.notify_all()
                    self._shared.close()
