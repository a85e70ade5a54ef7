"""A sweep's folder: its plan, and a line for each finished run, so that it can resume after any crash."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import KaiError
from ..model import KaiModel
from ..support import checks, files
from ..usercode.fingerprint import Verdict, fingerprint, recognise
from ..usercode.first_digest import FirstDigest

FORMAT_VERSION = 2  # 2 added constants, model classes, and digests that hold on any Python
PLAN, RUNS = "sweep.json", "runs.jsonl"
# Relative and absolute. A seed fixes a run, but a solver's last digits depend on its version.
_TOLERANCES = {True: (1e-9, 1e-9), False: (1e-4, 2e-5)}


class Journal:
    """`seed` is the sweep's master seed, and `done` maps the index of each finished run to its outcome.

    `code` has the "rules" and the "models" by name, and the "summary". `doubts` says of each piece that
    cannot be shown to be unchanged, why not.
    """

    def __init__(self, folder: Path, plan: dict[str, Any], code: Mapping[str, Any], seed: int | None) -> None:
        self.folder = folder
        self.done: dict[int, dict[str, Any]] = {}
        self.doubts: list[str] = []
        self._synced = time.monotonic()
        plan = json.loads(json.dumps(plan))
        if (folder / PLAN).exists():
            self.seed = self._resume(plan, code, seed)
            self._read_runs(len(plan["points"]) * plan["replicates"], plan["keep_series"])
        else:
            files.check_free(folder, overwrite=None)
            self.seed = checks.seed(seed)
            digests = {"summary": fingerprint(code["summary"])} | {
                kind: {name: fingerprint(cls) for name, cls in code[kind].items()}
                for kind in ("rules", "models")
            }
            record = files.stamp("sweep", FORMAT_VERSION) | {"seed": self.seed, "plan": digests | plan}
            files.write_json(record, folder / PLAN)

    def _resume(self, plan: dict[str, Any], code: Mapping[str, Any], seed: int | None) -> int:
        path = self.folder / PLAN
        record = files.parse_stamped(path.read_bytes(), path, "sweep", FORMAT_VERSION)
        try:
            stored = {"models": {"KaiModel": FirstDigest(KaiModel).digest}} | record["plan"]
            verdicts = list(_verdicts(stored, code, record["versions"]["python"]))
            stored_seed = checks.whole("seed", record["seed"], 0)
        except (LookupError, TypeError, AttributeError, KaiError):
            raise KaiError(f"{path} is damaged; name another folder") from None
        differences = [name for name in plan if plan[name] != stored.get(name)]
        differences += [label for label, verdict in verdicts if verdict.answer == "different"]
        differences += [] if seed in (None, stored_seed) else ["seed"]
        if differences:
            raise KaiError(
                f"{self.folder} holds a sweep that differs in its {' and '.join(differences)}; "
                "name another folder"
            )
        self.doubts = [f"the {label}: {why}" for label, (answer, why) in verdicts if answer == "unknown"]
        return stored_seed

    def _read_runs(self, count: int, keep_series: bool) -> None:
        lines = (self.folder / RUNS).read_bytes().split(b"\n") if (self.folder / RUNS).exists() else []
        for line in lines:
            try:
                outcome = json.loads(line)
                whole = "values" in outcome and outcome["run"] in range(count)
                if whole and (not keep_series or self.series_path(outcome["run"]).exists()):
                    self.done[outcome["run"]] = outcome
            except (ValueError, LookupError, TypeError):
                continue  # a line that a crash cut short; its run is done again
        if lines and lines[-1]:
            self._append("")

    def agrees(self, index: int, outcome: Mapping[str, Any], *, stochastic: bool) -> bool:
        """Whether a finished run, done again, gave all that is stored of it."""
        tolerances = _TOLERANCES[stochastic]
        stored, again = self.done[index]["values"], outcome.get("values", {})
        if stored.keys() != again.keys() or not all(
            _close(stored[name], again[name], tolerances) for name in stored
        ):
            return False
        if "series" not in outcome:
            return True
        series, before = outcome["series"].select_dtypes("number"), pd.read_csv(self.series_path(index))
        before = before.reindex(columns=series.columns).apply(pd.to_numeric, errors="coerce")
        return series.shape == before.shape and np.allclose(series, before, *tolerances, equal_nan=True)

    def series_path(self, index: int) -> Path:
        return self.folder / "series" / f"run-{index:06d}.csv"

    def add(self, index: int, outcome: dict[str, Any]) -> None:
        if "series" in outcome:
            files.write_csv(outcome.pop("series"), self.series_path(index))
        self._append(json.dumps({"run": index, **outcome}))

    def _append(self, line: str) -> None:
        with (self.folder / RUNS).open("a", encoding="utf-8") as stream:
            stream.write(line + "\n")
            if time.monotonic() - self._synced > 2:  # a power cut then costs seconds at most
                stream.flush()
                os.fsync(stream.fileno())
                self._synced = time.monotonic()


def _verdicts(
    stored: Mapping[str, Any], code: Mapping[str, Any], python: str
) -> Iterator[tuple[str, Verdict]]:
    for kind in ("rules", "models"):
        if stored[kind].keys() != code[kind].keys():
            yield kind, Verdict("different")
            continue
        for name, cls in code[kind].items():
            yield f"{kind} ({name})", recognise(stored[kind][name], cls, python)
    yield "summary", recognise(stored["summary"], code["summary"], python)


def _close(stored: Any, again: Any, tolerances: tuple[float, float]) -> bool:
    if isinstance(stored, float) and isinstance(again, float):
        return bool(np.isclose(stored, again, *tolerances, equal_nan=True))
    return bool(stored == again)
