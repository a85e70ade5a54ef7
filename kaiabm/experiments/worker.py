"""What a worker does with one run of a sweep."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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
            with pickle.loads(parcel).opened(seed) as code:
                outcome = _outcome(Code(*code), *pickle.loads(point), seed)
            if not keep_series:
                del outcome["series"]
        except (Exception, SystemExit) as error:
            outcome = {"error": explain(error)}
    return outcome | ({"warnings": sorted(notes)} if notes else {})


def _outcome(code: Code, run: Run, given: Mapping[str, Any], seed: int) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if code.model_class is KaiModel:
        series = run.series(code.rule, seed, model_reporters=code.model_reporters)
    else:
        series, chosen = _own_model(code, run, given, seed)
    values = measures(rhythm(series))
    if code.summary:
        values |= _summary(code.summary(series.copy()), {*RESERVED, *vars(run.params), *given, *chosen})
    return {"values": values, "series": series} | ({"settings": chosen} if chosen else {})


def _own_model(
    code: Code, run: Run, given: Mapping[str, Any], seed: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The series, and the settings that the model chose. It gets only `given`, so that its defaults hold."""
    given = {**given, "hexamer_class": code.rule} if "hexamer_class" in given else dict(given)
    reporters: Any = {"model_reporters": code.model_reporters} if code.model_reporters else {}
    model = code.model_class(rng=seed, **given, **reporters)
    name = code.model_class.__name__
    if model.seed != seed:
        raise KaiError(f"{name} does not use the seed that it is given; pass rng on to super().__init__")
    events = model._agenda.events
    timed = {key.partition(".")[0] for event in events if event.at == 0 for key in event.as_dict()["set"]}
    found = {key: value for key, value in model.params.as_dict().items() if key not in timed}
    found |= {"hexamer_class": model._hexamer_class.__name__, "events": [one.as_dict() for one in events]}
    planned = run.as_dict()
    planned |= planned["parameters"] | {"hexamer_class": code.rule.__name__}
    chosen = {key: value for key, value in found.items() if value != planned.get(key)}
    for key in sorted(chosen.keys() & given.keys()):
        warnings.warn(
            f"{name} changes the {key} that it is given; the table shows what it used", stacklevel=1
        )
    model.run(run.hours)
    return model.timeseries(), chosen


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
