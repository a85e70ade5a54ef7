"""The folder of one run: writing it, and replaying it."""

import math
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..analysis.rhythm import Rhythm
from ..chemistry.events import timeline
from ..chemistry.kinetics import COLUMNS
from ..errors import KaiError
from ..model import KaiModel
from ..plots import overview, style
from ..support import files
from ..support.text import read_bytes
from ..usercode.loading import load_rule
from ..version import __version__
from .runs import Run, checked_run

FORMAT_VERSION = 1
_MARKED_EVENTS = 100  # more would hide the curves


def write_result(
    out: Path, run: Run, series: pd.DataFrame, found: Rhythm, provenance: dict[str, Any], *, overwrite: bool
) -> None:
    measured = {name: _finite(value) for name, value in asdict(found).items()} | {
        "sustained": found.sustained
    }
    record = files.stamp("run", FORMAT_VERSION) | run.as_dict() | provenance | {"rhythm": measured}
    subject = f"{run.params.hexamers:,} hexamers" if run.stochastic else f"{run.engine} model"
    rule = f", {provenance['rule']['class']}" if provenance["rule"] else ""
    figure = overview(series, f"KaiABC clock: {subject}{rule}\n{found}")
    if times := [at for at, _ in islice(timeline(run.events), _MARKED_EVENTS + 1) if 0 < at < run.hours]:
        _mark(figure.axes[0], times)
    with files.whole_folder(out, overwrite=overwrite, last=["run.json"]) as folder:
        files.write_csv(series, folder / "timeseries.csv")
        files.write_json(record, folder / "run.json")
        style.save(figure, folder / "overview.png")


def _mark(axes: Any, times: list[float]) -> None:
    if len(times) <= _MARKED_EVENTS:
        look = {"colors": "grey", "linestyles": ":", "linewidth": 1, "label": "event"}
        axes.vlines(times, 0, 1, transform=axes.get_xaxis_transform(), **look)
        style.finish(axes, axes.get_ylabel(), None)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def replay(folder: Path, track: Any, rule: str | None) -> KaiModel:
    """The stored run again, with hexamers tracked as by `track=`. Only a rule named in `rule` is ever loaded."""
    path = folder / "run.json"
    record = files.parse_stamped(read_bytes(path, "stored run", 10**8), path, "run", FORMAT_VERSION)
    try:
        run = checked_run(record["engine"], record["hours"], record["parameters"], record["events"], Hexamer)
        stored = pd.read_csv(folder / "timeseries.csv")[list(COLUMNS)].to_numpy(float)
        seed, version = record["seed"], record["versions"]["kaiabm"]
        needed = record["rule"] and f"{record['rule']['file']}:{record['rule']['class']}"
    except (LookupError, TypeError, ValueError, AttributeError, OSError) as error:
        raise KaiError(f"the run in {folder} is damaged or incomplete ({error})") from None
    if not run.stochastic:
        raise KaiError(
            f"{folder} holds a {run.engine} run, which has no single hexamers; run with --engine auto"
        )
    if needed and rule is None:
        raise KaiError(
            f"this run used a rule, and a result holds no code. If you trust it, add --rule {needed!r}"
        )
    model = run.model(load_rule(rule), seed, track=track)
    model.run(run.hours, progress=True)
    again = model.timeseries()[list(COLUMNS)].to_numpy()
    if again.shape != stored.shape or not np.allclose(again, stored, rtol=0, atol=1e-8):
        if version != __version__:
            cause = f"it was made by kaiabm {version}, and a seed fixes a run only within one version"
        elif rule:
            cause = "the rule or the files have changed, or the rule takes random numbers not from self.rng"
        else:
            cause = "timeseries.csv or run.json has been changed"
        raise KaiError(
            f"the replay differs from the run stored in {folder}, so its histories would too: {cause}"
        )
    return model
