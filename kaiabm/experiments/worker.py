"""What a sweep sends to a worker, and what the worker does with it."""

import os
import signal
import sys
import threading
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from ..agents import Hexamer
from ..analysis.rhythm import rhythm
from ..chemistry import parameters
from ..errors import KaiError
from ..support import checks
from ..usercode.fingerprint import is_users
from ..usercode.loading import explain
from ..version import __version__
from .points import SETTINGS
from .rules import MEASURES, measures
from .runs import Run

_RESERVED = {*parameters.NAMES, *SETTINGS, *MEASURES, "run", "hours", "replicate", "seed", "error", "series"}
_HERE: "weakref.WeakValueDictionary[str, UserCode]" = weakref.WeakValueDictionary()


@dataclass
class UserCode:
    hexamer_class: type[Hexamer]
    summary: Callable[..., Any] | None
    model_reporters: Mapping[str, Any] | None

    def pack(self) -> tuple[str, bytes]:
        """The code itself, with the present values of its globals, so that workers need not import it."""
        token = f"{os.getpid()}-{uuid.uuid4().hex}"
        _HERE[token] = self
        if self == UserCode(Hexamer, None, None):
            return token, cloudpickle.dumps(self)
        already = cloudpickle.list_registry_pickle_by_value()
        own = [
            m
            for name, m in list(sys.modules.items())
            if name not in already and is_users(name) and m.__name__ == name
        ]
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            return token, cloudpickle.dumps(self)
        except Exception as error:
            raise KaiError(
                f"{self.hexamer_class.__name__} or the summary cannot be sent to workers: {error}"
            ) from None
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def execute(
    version: str, packed: tuple[str, bytes], run: Run, seed: int, keep_series: bool
) -> dict[str, Any]:
    """One run's outcome: `values` (and `series`), or `error`; and any `warnings`."""
    # Recording warnings swaps process-wide state, which is safe only away from the caller's own threads.
    at_home = packed[0] in _HERE and packed[0].startswith(f"{os.getpid()}-")  # a forked worker inherits _HERE
    with nullcontext([]) if at_home else warnings.catch_warnings(record=True, action="always") as caught:
        try:
            if version != __version__:
                raise KaiError(
                    f"a worker has kaiabm {__version__}, not {version}; install the same version there"
                )
            # Unpacking for each run resets whatever the last run did to the class.
            # At home it would alter the original.
            code = _HERE[packed[0]] if at_home else cloudpickle.loads(packed[1])
            series = run.series(code.hexamer_class, seed, model_reporters=code.model_reporters)
            outcome: dict[str, Any] = {"values": measures(rhythm(series))}
            if code.summary:
                outcome["values"] |= _summary(code.summary(series.copy()))
            if keep_series:
                outcome["series"] = series
        except (Exception, SystemExit) as error:
            outcome = {"error": explain(error)}
    notes = sorted(
        {str(warning.message) for warning in caught if warning.category in (UserWarning, RuntimeWarning)}
    )
    return outcome | ({"warnings": notes} if notes else {})


def _summary(values: Any) -> dict[str, Any]:
    if not hasattr(values, "items"):
        raise KaiError(f'the summary must return a dict such as {{"name": 1.5}}, not {checks.shown(values)}')
    plain = {
        str(name): value.item() if isinstance(value, np.generic) else value for name, value in values.items()
    }
    for name, value in plain.items():
        if name in _RESERVED:
            raise KaiError(f"the summary returned {name!r}, which is a built-in column; rename it")
        if not (value is None or isinstance(value, bool | int | float | str)):
            raise KaiError(f"the summary's {name!r} must be a number or text, not {checks.shown(value)}")
    return plain


def start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    first = os.getppid()

    def watch() -> None:
        while os.getppid() == first and (os.name == "nt" or first == parent):
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
