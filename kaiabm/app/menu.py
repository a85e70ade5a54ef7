"""The live page's menu: the shipped mechanisms, and the user's own rule, which can be loaded again."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .. import mechanisms
from ..chemistry import parameters
from ..chemistry.declarations import constants_of
from ..usercode.loading import forget_loaded, load_rule
from ..usercode.origins import is_users
from .live import LiveTube
from .menu_entry import MenuEntry, contents


class Menu:
    """`rule` and `settings` come from the command line. The page opens on `entries[opening]`."""

    def __init__(self, rule: str | None, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._imported: set[str] = set()  # the user's modules that the rule has imported
        shared = _limited_to(parameters.NAMES, settings)
        rules = [None, *mechanisms.__all__]
        self.entries = [MenuEntry(load_rule(name), name, shared, {}) for name in rules]
        file, _, name = (rule or "").rpartition(":")
        if file:
            # A saved experiment lands wherever the browser puts it, so it names the rule by its whole path.
            self._path, self._name = Path(file).resolve(), name
            self.opening = len(self.entries)
            self.entries.append(self._load(first=True))
        else:
            self.opening = [entry.cls for entry in self.entries].index(load_rule(rule))
            self.entries[self.opening] = self.entries[self.opening]._replace(settings=settings)
            _try_out(self.entries[self.opening])

    def reload(self) -> None:
        """Load the user's rule again if it was edited. If it fails, the menu keeps the one that worked."""
        if self.entries[self.opening].edited_files():
            for name in self._imported:
                sys.modules.pop(name, None)
            forget_loaded()
            importlib.invalidate_caches()
            self.entries[self.opening] = self._load(first=False)

    def _load(self, *, first: bool) -> MenuEntry:
        rule, settings = f"{self._path.as_posix()}:{self._name}", self._settings
        sources, before = {self._path: contents(self._path)}, set(sys.modules)
        try:
            cls = load_rule(rule)
            if not first:
                settings = _limited_to((*parameters.NAMES, *constants_of(cls)), settings)
                for name in self._settings.keys() - settings.keys():
                    warnings.warn(f"--set {name} is left out: the rule no longer has it", stacklevel=1)
            _try_out(MenuEntry(cls, rule, settings, {}))
        finally:
            self._imported |= set(filter(is_users, sys.modules.keys() - before))
        for name in self._imported:
            if file := getattr(sys.modules.get(name), "__file__", None):
                sources.setdefault(Path(file), contents(Path(file)))
        return MenuEntry(cls, rule, settings, sources)


def _try_out(entry: MenuEntry) -> None:
    """Take one step, which compiles the kernels and shows now what is wrong with the rule or settings."""
    tube = LiveTube(entry, {})
    tube.advance(1)
    if tube.failure:
        raise tube.failure


def _limited_to(names: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    known = set(names)
    return {name: value for name, value in settings.items() if name.partition(".")[0] in known}
