"""A sweep's folder: its plan, and a line for each finished run, so that it can resume after any crash."""

import json
import os
import time
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..support import checks, files
from ..version import __version__

FORMAT_VERSION = 1
PLAN, RUNS = "sweep.json", "runs.jsonl"


class Journal:
    """`seed` is the sweep's master seed, and `done` maps the index of each finished run to its outcome."""

    def __init__(self, folder: Path, plan: dict[str, Any], seed: int | None) -> None:
        self.folder = folder
        self.done: dict[int, dict[str, Any]] = {}
        self._synced = time.monotonic()
        plan = json.loads(json.dumps(plan))
        if (folder / PLAN).exists():
            self.seed = self._resume(plan, seed)
        else:
            files.check_free(folder, overwrite=None)
            self.seed = checks.seed(seed)
            files.write_json(
                files.stamp("sweep", FORMAT_VERSION) | {"seed": self.seed, "plan": plan}, folder / PLAN
            )

    def _resume(self, plan: dict[str, Any], seed: int | None) -> int:
        path = self.folder / PLAN
        record = files.parse_stamped(path.read_bytes(), path, "sweep", FORMAT_VERSION)
        stored = record.get("plan", {})
        differences = [name for name in plan if plan[name] != stored.get(name)]
        differences += ["seed"] if "seed" not in record or seed not in (None, record["seed"]) else []
        if differences:
            raise KaiError(
                f"{self.folder} holds a sweep that differs in its {' and '.join(differences)}; "
                "name another folder"
            )
        lines = (self.folder / RUNS).read_bytes().split(b"\n") if (self.folder / RUNS).exists() else []
        for line in lines:
            try:
                outcome = json.loads(line)
                if "values" in outcome and (
                    not plan["keep_series"] or self.series_path(outcome["run"]).exists()
                ):
                    self.done[outcome["run"]] = outcome
            except (ValueError, LookupError, TypeError):
                continue  # a line that a crash cut short; its run is done again
        version = record["versions"]["kaiabm"]
        if version != __version__ and len(self.done) < len(plan["points"]) * plan["replicates"]:
            raise KaiError(
                f"the unfinished sweep in {self.folder} was begun by kaiabm {version}, "
                "whose seeds mean other "
                "runs; finish it with that version, or name another folder"
            )
        if lines and lines[-1]:
            self._append("")
        return record["seed"]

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
