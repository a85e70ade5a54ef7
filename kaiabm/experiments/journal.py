"""A sweep's folder: its plan, and a line for each finished run, so that it can resume after any crash."""

import itertools
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.rhythm import MEASURES
from ..analysis.verdict import UNDECIDED
from ..errors import KaiError
from ..model import KaiModel
from ..storage.corrections import corrections_since
from ..support import checks, files
from ..usercode.fingerprint import Verdict, fingerprint, recognise
from ..usercode.first_digest import FirstDigest

FORMAT_VERSION = 3  # docs/reference/experiments.md lists what each version added
PLAN, RUNS = "sweep.json", "runs.jsonl"
# Relative and absolute. A seed fixes a run, but a solver's last digits depend on its version.
_TOLERANCES = {True: (1e-9, 1e-9), False: (1e-4, 2e-5)}


def read_plan(folder: Path) -> dict[str, Any] | None:
    """The record of the sweep that was begun in this folder, if there is one."""
    path = folder / PLAN
    return files.parse_stamped(path.read_bytes(), path, "sweep", FORMAT_VERSION) if path.exists() else None


class Journal:
    """`seed` is the sweep's master seed, and `done` maps the index of each finished run to its outcome.

    `code` has the "rules" and the "models" by name, and the "summary". `doubts` lists the reasons why the
    finished runs might come out otherwise today.
    """

    def __init__(self, folder: Path, plan: dict[str, Any], code: Mapping[str, Any], seed: int | None) -> None:
        self.folder = folder
        self.done: dict[int, dict[str, Any]] = {}
        self._synced = time.monotonic()
        plan = json.loads(json.dumps(plan))
        begun = not (folder / PLAN).exists() and self._begin(plan, code, checks.seed(seed))
        self._identity = self._plan_file()
        record = read_plan(folder) or {}
        self._older = record.get("format_version") != FORMAT_VERSION
        self.doubts = [] if begun else self._check_plan(record, plan, code, seed)
        self.seed = int(record["seed"])
        self._read_runs(len(plan["points"]) * plan["replicates"], plan["keep_series"])

    def _begin(self, plan: dict[str, Any], code: Mapping[str, Any], seed: int) -> bool:
        """Write the plan. False if a sweep that started at the same moment wrote its own first."""
        files.check_free(self.folder, overwrite=None)
        digests = {"summary": fingerprint(code["summary"])} | {
            kind: {name: fingerprint(cls) for name, cls in code[kind].items()} for kind in ("rules", "models")
        }
        record = files.stamp("sweep", FORMAT_VERSION) | {"seed": seed, "plan": digests | plan}
        try:
            with files.whole_file(self.folder / PLAN) as scratch:
                scratch.write_text(json.dumps(record, indent=2, allow_nan=False) + "\n", encoding="utf-8")
                try:
                    os.link(scratch, self.folder / PLAN)  # unlike a rename, it never replaces a file
                except OSError:  # the name is taken, or the file system has no links
                    (self.folder / PLAN).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def _plan_file(self) -> tuple[int, float] | None:
        with suppress(FileNotFoundError):
            status = (self.folder / PLAN).stat()
            return status.st_size, status.st_mtime
        return None

    def check_folder(self) -> None:
        """Refuse to write to a folder that was emptied, and perhaps given to another sweep, meanwhile."""
        if self._plan_file() != self._identity:
            raise KaiError(
                f"{self.folder / PLAN} was removed or replaced while this sweep ran, so it has stopped; "
                "start it again, with a folder of its own"
            )

    def _check_plan(
        self, record: Mapping[str, Any], plan: dict[str, Any], code: Mapping[str, Any], seed: int | None
    ) -> list[str]:
        """Refuse a sweep that differs from the stored one. Returns the doubts."""
        path = self.folder / PLAN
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
        pairs = itertools.product(code["rules"].values(), code["models"].values())
        corrections = [corrections_since(record, rule, model) for rule, model in pairs]
        unseen = [f"the {label}: {why}" for label, (answer, why) in verdicts if answer == "unknown"]
        return [*filter(None, corrections), *(f"a change could go unseen in {what}" for what in unseen)]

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
        names = set(stored)
        if self._older and stored.get("verdict") in ("noise", "damped"):  # which `rhythm` now says less often
            names -= {UNDECIDED: {"verdict"}, "sustained": set(MEASURES)}.get(again.get("verdict"), set())
        if stored.keys() != again.keys() or not all(_close(stored[n], again[n], tolerances) for n in names):
            return False
        if "series" not in outcome:
            return True
        series, before = outcome["series"].select_dtypes("number"), pd.read_csv(self.series_path(index))
        if self._older:  # later versions have more columns
            series = series[series.columns.intersection(before.columns)]
        before = before.reindex(columns=series.columns).apply(pd.to_numeric, errors="coerce")
        return series.shape == before.shape and np.allclose(series, before, *tolerances, equal_nan=True)

    def series_path(self, index: int) -> Path:
        return self.folder / "series" / f"run-{index:06d}.csv"

    def add(self, index: int, outcome: dict[str, Any]) -> None:
        self.check_folder()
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
