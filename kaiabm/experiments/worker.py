"""What a worker does with one run of a sweep."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer
from ..analysis.rhythm import rhythm
from ..errors import KaiError
from ..model import KaiModel
from ..support import checks
from ..usercode.loading import explain
from ..version import __version__
from .points import RESERVED
from .rules import measures
from .runs import Run
from .setups import Setup
from .surroundings import noting_warnings


class Code(NamedTuple):
    rule: type[Hexamer]
    model_class: type[KaiModel]
    summary: Callable[..., Any] | None
    model_reporters: Mapping[str, Any] | None


def execute(version: str, parcel: bytes, point: bytes, seed: int, keep_series: bool) -> dict[str, Any]:
    """One run's `values` (with `series`, and the `settings` that its model chose) or `error`, and `warnings`.

    The Parcel and the point come pickled, since Dask would take them apart.
    """
    with noting_warnings() as notes:
        try:
            if version != __version__:
                raise KaiError(
                    f"a worker has kaiabm {__version__}, not {version}; install the same version there"
                )
            run, given = pickle.loads(point)
            sent = pickle.loads(parcel)
            with sent.opened(seed) as (rule, model_class, summary, reporters):
                code = Code(rule, model_class, sent.own_summary or summary, reporters)
                outcome = _outcome(code, run, given, seed)
            if not keep_series:
                del outcome["series"]
        except (Exception, SystemExit) as error:
            outcome = {"error": explain(error)}
    return outcome | ({"warnings": sorted(notes)} if notes else {})


def _outcome(code: Code, run: Run, given: dict[str, Any], seed: int) -> dict[str, Any]:
    setup = real = Setup(run, code.rule, code.model_class, given)
    if run.stochastic:
        model, real = setup.start(seed, model_reporters=code.model_reporters)
        model.run(run.hours)
        series = model.timeseries()
    else:
        series = run.series(code.rule, seed)
    values = measures(rhythm(series))
    if code.summary:
        values |= _summary(code.summary(series.copy()), {*RESERVED, *vars(real.run.params), *given})
    return {"values": values, "series": series} | (
        {} if real is setup else {"settings": real.differences(setup)}
    )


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
