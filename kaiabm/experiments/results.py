"""The folder of one run: writing it, and replaying it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..analysis.rhythm import Rhythm
from ..chemistry import parameters
from ..chemistry.events import conditions, timeline
from ..errors import KaiError
from ..model import KaiModel
from ..plots import overview, style
from ..storage.corrections import corrections_since
from ..support import files
from ..support.text import read_bytes
from ..usercode.fingerprint import fingerprint, recognise
from ..usercode.loading import load_model, load_rule
from .file import ENGINES, STOCHASTIC
from .runs import Run
from .setups import checked_setup

FORMAT_VERSION = 3  # docs/reference/stored.md says what each version added
_MARKED_EVENTS = 100  # more would hide the curves


def code_record(reference: str | None, code: type) -> dict[str, Any] | None:
    """How a result names the rule or the model class that made it. A shipped rule has no file."""
    if reference is None or code in (Hexamer, KaiModel):
        return None
    file, _, name = reference.rpartition(":")
    if not file:
        return {"file": None, "class": name}
    return {"file": Path(file).as_posix(), "class": name, "fingerprint": fingerprint(code)}


def outcome(run: Run, series: pd.DataFrame, found: Rhythm) -> str:
    if found.sustained or any(now.kaib for now in conditions(run.events, run.params)):
        return str(found)
    first, last = series["phosphorylated"].iloc[[0, -1]]
    return f"no KaiB, and no rhythm: the phosphorylated share goes from {first:.3f} to {last:.3f}"


def write_result(
    out: Path,
    run: Run,
    series: pd.DataFrame,
    found: Rhythm,
    provenance: dict[str, Any],
    *,
    overwrite: bool,
    ending: str = "png",
) -> None:
    measured = _finite(asdict(found)) | {"sustained": found.sustained}
    record = files.stamp("run", FORMAT_VERSION) | run.as_dict() | provenance | {"rhythm": measured}
    subject = f"{run.params.hexamers:,} hexamers" if run.stochastic else f"{run.engine} model"
    rule = f", {provenance['rule']['class']}" if provenance["rule"] else ""
    figure = overview(series, f"KaiABC clock: {subject}{rule}\n{outcome(run, series, found)}")
    if times := [at for at, _ in islice(timeline(run.events), _MARKED_EVENTS + 1) if 0 < at < run.hours]:
        _mark(figure.axes[0], times)
    with files.whole_folder(out, overwrite=overwrite, last=["run.json"]) as folder:
        files.write_csv(series, folder / "timeseries.csv")
        files.write_json(record, folder / "run.json")
        style.save(figure, folder / f"overview.{ending}")


def _mark(axes: Any, times: list[float]) -> None:
    if len(times) <= _MARKED_EVENTS:
        look = {"colors": style.COLOURS["guide"], "linestyles": ":", "linewidth": 1, "label": "event"}
        axes.vlines(times, 0, 1, transform=axes.get_xaxis_transform(), **look)
        style.finish(axes, axes.get_ylabel(), None)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def replay(
    folder: Path,
    track: Any,
    rule: str | None,
    model: str | None = None,
    run: Callable[[KaiModel, float], None] | None = None,
) -> KaiModel:
    """The stored run again, with hexamers tracked as by `track=`.

    Of users' code, only what `rule` and `model` name is ever loaded. `run(model, hours)` takes the place
    of `model.run`.
    """
    path = folder / "run.json"
    if not path.exists() and (folder / "sweep.json").exists():
        raise KaiError(
            f"{folder} holds a sweep. To look at one of its runs, repeat it with the seed and values of its "
            "row in summary.csv: kaiabm run EXPERIMENT.toml --seed SEED --set NAME=VALUE"
        )
    record = files.parse_stamped(read_bytes(path, "stored run", 10**8), path, "run", FORMAT_VERSION)
    with _undamaged(folder):
        engine, seed, values = record["engine"], record["seed"], dict(record["parameters"])
        stored = pd.read_csv(folder / "timeseries.csv")
        own_rule, own_model = (_reference(record.get(kind)) for kind in ("rule", "model"))
    if engine in ENGINES and engine not in STOCHASTIC:
        raise KaiError(f"{folder} holds a {engine} run, which has no single hexamers; run with --engine auto")
    for kind, given, needed in (("rule", rule, own_rule), ("model", model, own_model)):
        if needed and not needed.isidentifier() and given is None:
            raise KaiError(
                f"this run used a {kind} of your own, and a result holds no code. "
                f"If you trust it, add --{kind} {needed!r}"
            )
    cls = load_rule(rule or own_rule)
    model_class = load_model(model)
    if not own_model:
        parameters.stored(values, cls)
    with _undamaged(folder):
        named = (
            record["model"]["given"] if own_model else values | {"engine": engine, "events": record["events"]}
        )
        classes = {"hexamer_class": cls if rule or own_rule else None, "model_class": model_class}
        setup = checked_setup(record["hours"], named | classes)
    edited = _edited(record, rule=cls, model=model_class)  # now, since a run may change class attributes
    again, _ = setup.start(seed, track=track)
    if run:
        run(again, setup.run.hours)
    else:
        again.run(setup.run.hours, progress=True)
    columns = list(again._sampler.columns)
    if record["format_version"] < 3:
        columns = [name for name in columns if name in stored or not name.endswith("_mean")]
    if not _same(again.timeseries()[columns], stored):
        if edited:
            cause = f"{edited} is not as it was when the run was made"
        elif corrected := corrections_since(record, cls, model_class):
            cause = f"{corrected}; run the experiment again"
        elif rule or model:
            cause = "your code or the files have changed, or it takes random numbers not from self.rng"
        else:
            cause = "timeseries.csv or run.json has been changed"
        raise KaiError(
            f"the replay differs from the run stored in {folder}, so its histories would too: {cause}"
        )
    return again


def _edited(record: Mapping[str, Any], **classes: type) -> str | None:
    """The name of a class that is known to differ from the one that made the run."""
    for kind, cls in classes.items():
        if digest := (record.get(kind) or {}).get("fingerprint"):
            python = record.get("versions", {}).get("python")
            if recognise(digest, cls, python).answer == "different":
                return cls.__name__
    return None


def _same(series: pd.DataFrame, stored: pd.DataFrame) -> bool:
    numbers = stored.reindex(columns=series.columns).apply(pd.to_numeric, errors="coerce")
    return len(series) == len(stored) and np.allclose(series, numbers, rtol=0, atol=1e-8)


def _reference(code: Mapping[str, Any] | None) -> str | None:
    """The reverse of `code_record`."""
    if not code:
        return None
    if code["file"] is None and not code["class"].isidentifier():
        raise ValueError(f"{code['class']!r} is no shipped rule")
    return code["class"] if code["file"] is None else f"{code['file']}:{code['class']}"


@contextmanager
def _undamaged(folder: Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, OSError) as error:
        raise KaiError(f"the run in {folder} is damaged or incomplete ({error})") from None
