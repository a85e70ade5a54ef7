"""What the live page can ask for. A request picks from a menu and sets numbers; it never names code."""

import secrets
import threading
import warnings
from collections import OrderedDict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import mechanisms
from ..agents import Hexamer
from ..chemistry import parameters
from ..errors import KaiError
from ..support import checks
from ..usercode.loading import load_rule
from . import page
from .live import MOST_RINGS, PULSE_HOURS, LiveReaction, Mechanism
from .sliders import sliders

MOST_TABS = 16
_SIZES = (20, 100, 500, 2000, 10_000)
_SCRIPTS = ("live_view.js", "live_controls.js", "live.js")


class Commands:
    """Each tab has a reaction of its own, which moves only when that tab asks."""

    def __init__(self, rule: str | None, settings: Mapping[str, Any]) -> None:
        cls = load_rule(rule)
        menu = {Hexamer: Mechanism(Hexamer, None, _built_in(settings))}
        for name in mechanisms.__all__:
            shipped = getattr(mechanisms, name)
            menu[shipped] = Mechanism(shipped, name, _built_in(settings))
        menu[cls] = Mechanism(cls, menu[cls].rule if cls in menu else _from_anywhere(str(rule)), settings)
        self._menu, self._opening = list(menu.values()), list(menu).index(cls)
        self._sizes = sorted({*_SIZES, *(_size(entry) for entry in (menu[cls], menu[Hexamer]))})
        self._reactions: OrderedDict[str, LiveReaction] = OrderedDict()
        self._lock = threading.Lock()
        LiveReaction(menu[cls], {}).advance(1)  # compiles, and shows now what is wrong with rule or settings

    def page(self) -> str:
        data = {
            "mechanisms": [_menu_name(entry) for entry in self._menu],
            "opening": self._opening,
            "sizes": self._sizes,
            "size": _size(self._menu[self._opening]),
            "pulseHours": PULSE_HOURS,
        }
        return page.assemble("live.html", _SCRIPTS, data)

    def answer(self, command: str, request: Mapping[str, Any]) -> dict[str, Any]:
        """Warnings go to the page, as its `notes`."""
        actions = {"start": self._start, "step": self._step, "save": self._save}
        action = actions[checks.choice("command", command, actions)]
        with self._lock, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            reply = action(request)
        return reply | {"notes": [str(warning.message) for warning in caught]}

    def _start(self, request: Mapping[str, Any]) -> dict[str, Any]:
        mechanism = self._menu[checks.whole("mechanism", request.get("mechanism"), 0, len(self._menu) - 1)]
        hexamers = checks.whole("hexamers", request.get("hexamers"), 1, self._sizes[-1])
        values = _values(request)
        for name in values:
            checks.choice("slider", name, sliders(mechanism.cls, mechanism.params({})))
        reaction, key = LiveReaction(mechanism, {**values, "hexamers": hexamers}), secrets.token_hex(16)
        self._reactions.pop(str(request.get("key")), None)
        self._reactions[key] = reaction
        if len(self._reactions) > MOST_TABS:
            self._reactions.popitem(last=False)
        return {"key": key, **reaction.description(), "frame": reaction.advance(0, _shown(request))}

    def _reaction(self, request: Mapping[str, Any]) -> LiveReaction:
        key = str(request.get("key"))
        if key not in self._reactions:
            raise KaiError(
                f"this reaction is gone: the server keeps the last {MOST_TABS} in use. Press Restart"
            )
        self._reactions.move_to_end(key)
        return self._reactions[key]

    def _step(self, request: Mapping[str, Any]) -> dict[str, Any]:
        reaction, samples = self._reaction(request), checks.whole("samples", request.get("samples"), 0)
        try:
            reaction.set(_values(request))
            if request.get("pulse"):
                reaction.pulse()
        except KaiError as error:  # the reaction is unharmed, and goes on
            warnings.warn(str(error), stacklevel=1)
        return reaction.advance(samples, _shown(request))

    def _save(self, request: Mapping[str, Any]) -> dict[str, Any]:
        return {"text": self._reaction(request).experiment()}


def _values(request: Mapping[str, Any]) -> Mapping[str, Any]:
    values = request.get("set", {})
    if not isinstance(values, dict) or not all(isinstance(value, int | float) for value in values.values()):
        raise KaiError(f"sliders are set to numbers, not to {checks.shown(values)}")
    return values


def _shown(request: Mapping[str, Any]) -> int:
    return checks.whole("shown", request.get("shown", MOST_RINGS), 1)


def _menu_name(mechanism: Mechanism) -> str:
    name = page.mechanism_name(mechanism.cls)
    return f"{name} (yours)" if name in mechanisms.__all__ and mechanism.rule != name else name


def _size(mechanism: Mechanism) -> int:
    return mechanism.params({}).hexamers


def _built_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that hold for every mechanism."""
    return {name: value for name, value in settings.items() if name.partition(".")[0] in parameters.NAMES}


def _from_anywhere(rule: str) -> str:
    """A saved file lands wherever the browser puts it, so it names a user's rule by its whole path."""
    file, _, name = rule.rpartition(":")
    return f"{Path(file).resolve().as_posix()}:{name}"
