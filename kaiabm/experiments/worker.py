"""What a worker does with one run of a sweep."""

import os
import pickle
import signal
import threading
import time
from typing import Any

import numpy as np

from ..analysis.rhythm import measures
from ..errors import KaiError
from ..support import checks
from ..usercode.loading import explain
from ..version import __version__
from .points import RESERVED
from .process_state import noting_warnings
from .setups import Setup


def execute(version: str, payload: bytes, point: bytes, seed: int, keep_series: bool) -> dict[str, Any]:
    """One run's `values` (with `series`, and the `settings` that its model chose) or `error`, and `warnings`.

    The Payload and the point come pickled, since Dask would take them apart.
    """
    with noting_warnings() as notes:
        try:
            if version != __version__:
                raise KaiError(
                    f"a worker has kaiabm {__version__}, not {version}; install the same version there"
                )
            run, given = pickle.loads(point)
            sent = pickle.loads(payload)
            with sent.opened(seed) as (rule, model_class, summary, reporters):
                setup = Setup(run, rule, model_class, given)
                outcome = _outcome(setup, seed, sent.own_summary or summary, reporters)
            if not keep_series:
                del outcome["series"]
        except (Exception, SystemExit) as error:
            outcome = {"error": explain(error)}
    return outcome | ({"warnings": sorted(notes)} if notes else {})


def _outcome(setup: Setup, seed: int, summary: Any, reporters: Any) -> dict[str, Any]:
    real = setup
    if setup.run.stochastic:
        model, real = setup.start(seed, model_reporters=reporters)
        model.run(setup.run.hours)
        series = model.timeseries()
    else:
        series = setup.run.series(setup.rule, seed)
    outcome = {"values": measures(series), "series": series}
    if summary:
        outcome["values"] |= _summary(
            summary(series.copy()), {*RESERVED, *vars(real.run.params), *setup.given}
        )
    return outcome | ({} if real is setup else {"settings": real.differences(setup)})


def _summary(values: Any, taken: set[str]) -> dict[str, Any]:
    if not hasattr(values, "items"):
        raise KaiError(f'the summary must return a dict such as {{"name": 1.5}}, not {checks.shown(values)}')
    plain = {
        str(name): value.item() if isinstance(value, np.generic) else value for name, value in values.items()
    }
    for name, value in plain.items():
        if name in taken:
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
