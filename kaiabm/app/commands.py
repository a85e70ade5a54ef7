"""What the live page can ask for. A request picks from a menu and sets numbers; it never names code."""

import secrets
import threading
import warnings
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

from ..errors import KaiError
from ..support import checks
from . import page
from .live import MOST_RINGS, PULSE_HOURS, LiveTube
from .menu import Menu
from .menu_entry import MenuEntry
from .sliders import sliders

MOST_TABS = 16
_SIZES = (20, 100, 500, 2000, 10_000)
_SCRIPTS = ("live_view.js", "live_controls.js", "live_messages.js", "live_settings.js", "live.js")

Request = Mapping[str, Any]


class OutdatedPage(KaiError):
    """The request comes from a page that an earlier server sent, whose menu may have been another."""


class Commands:
    """Each tab has a tube of its own, which moves only when that tab asks."""

    def __init__(self, rule: str | None, settings: Mapping[str, Any]) -> None:
        self._menu, self._settings = Menu(rule, settings), settings
        self._size, usual = (self._menu.entries[at].params({}).hexamers for at in (self._menu.opening, 0))
        self._sizes = sorted({*_SIZES, self._size, usual})
        self._id = secrets.token_hex(8)
        self._tubes: OrderedDict[str, LiveTube] = OrderedDict()
        self._lock = threading.Lock()

    def page(self) -> str:
        data = {
            "server": self._id,
            "mechanisms": [entry.name for entry in self._menu.entries],
            "opening": self._menu.opening,
            "sizes": self._sizes,
            "size": self._size,
            "commandLine": [self._menu.entries[self._menu.opening].rule, page.listed(self._settings)],
            "setOnCommandLine": list(self._settings),
            "pulseHours": PULSE_HOURS,
        }
        return page.assemble("live.html", _SCRIPTS, data)

    def answer(self, command: str, request: Request) -> dict[str, Any]:
        """Warnings go to the page, as its `notes`."""
        actions = {"start": self._start, "step": self._step, "check": self._check, "save": self._save}
        action = actions[checks.choice("command", command, actions)]
        if request.get("server", self._id) != self._id:
            raise OutdatedPage("kaiabm app has been started again, so this run has ended. Press Restart.")
        with (
            self._lock,
            warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
        ):
            reply = action(request)
        # The page shows a frame's cautions already, for as long as they hold.
        cautions = reply.get("frame", reply).get("cautions", ())
        return reply | {"notes": [str(one.message) for one in caught if str(one.message) not in cautions]}

    def _start(self, request: Request) -> dict[str, Any]:
        """A new tube in place of the tab's last. With `resume`, that last one if the server still has it."""
        key = str(request.get("key"))
        if not (request.get("resume") and key in self._tubes):
            if request.get("reload"):
                self._menu.reload()
            entries = self._menu.entries
            entry = entries[checks.whole("mechanism", request.get("mechanism"), 0, len(entries) - 1)]
            hexamers = checks.whole("hexamers", request.get("hexamers"), 1, self._sizes[-1])
            tube = LiveTube(entry, {**_applicable(entry, _values(request)), "hexamers": hexamers})
            self._tubes.pop(key, None)
            self._tubes[key := secrets.token_hex(16)] = tube
            if len(self._tubes) > MOST_TABS:
                self._tubes.popitem(last=False)
        return {"key": key, **self._tube({"key": key}).opening(_shown(request))}

    def _tube(self, request: Request) -> LiveTube:
        key = str(request.get("key"))
        if key not in self._tubes:
            raise KaiError(f"This run has ended: the server keeps the {MOST_TABS} last used. Press Restart.")
        self._tubes.move_to_end(key)
        return self._tubes[key]

    def _step(self, request: Request) -> dict[str, Any]:
        tube, samples = self._tube(request), checks.whole("samples", request.get("samples"), 0)
        refusal = None
        try:
            if values := _values(request):
                tube.set(values, same_drag=bool(request.get("sameDrag")))
            if request.get("pulse"):
                tube.pulse()
        except KaiError as error:  # the tube is unharmed, and goes on
            refusal = str(error)
        return tube.frame(tube.advance(samples), _shown(request)) | {"refusal": refusal}

    def _check(self, request: Request) -> dict[str, Any]:
        """The files that no longer hold the code of the tab's run."""
        return {"edited": [path.name for path in self._tube(request).entry.edited_files()]}

    def _save(self, request: Request) -> dict[str, Any]:
        return {"text": self._tube(request).experiment()}


def _values(request: Request) -> Mapping[str, Any]:
    values = request.get("set", {})
    if not isinstance(values, dict) or not all(isinstance(value, int | float) for value in values.values()):
        raise KaiError(f"sliders are set to numbers, not to {checks.shown(values)}")
    return values


def _applicable(entry: MenuEntry, values: Mapping[str, Any]) -> dict[str, Any]:
    """A page keeps its sliders' values from one mechanism to the next. Returns those that fit this one."""
    found, defaults = {}, entry.params({})
    for name in values.keys() & sliders(entry.cls, defaults, defaults).keys():
        try:
            entry.params({name: values[name]})
            found[name] = values[name]
        except KaiError as error:
            warnings.warn(f"{name} is back at its default, since in {entry.name} {error}", stacklevel=1)
    return found


def _shown(request: Request) -> int:
    return checks.whole("shown", request.get("shown", MOST_RINGS), 1)
