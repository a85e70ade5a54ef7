"""How far a search has come, kept on disk so that it can go on after Ctrl-C or a kill."""

import hashlib
import time
import warnings
from pathlib import Path
from typing import Any

from ..errors import KaiError
from ..support import files
from ..version import __version__

FORMAT_VERSION = 1
_SECONDS_BETWEEN_WRITES = 1.0


class FitCheckpoint:
    """Plain values, by the name of a step. The file is named after the plan, so no other fit finds it."""

    def __init__(self, folder: Path | None, plan: Any) -> None:
        digest = hashlib.sha256(repr((__version__, plan)).encode()).hexdigest()[:16]
        self.path = None if folder is None else folder / f".unfinished-fit-{digest}.json"
        self.steps: dict[str, Any] = {}
        self._written = time.monotonic()
        if folder is None or self.path is None:
            return
        files.check_free(folder, overwrite=True)
        if self.path.exists():
            try:
                record = files.parse_stamped(
                    self.path.read_bytes(), self.path, "unfinished-fit", FORMAT_VERSION
                )
                self.steps = dict(record["steps"])
            except (KaiError, KeyError, TypeError):
                warnings.warn(f"{self.path} is damaged, so the fit starts anew", stacklevel=4)
        elif any(folder.glob(".unfinished-fit-*.json")):
            warnings.warn(
                f"the unfinished fit in {folder} has other data, options or code, so this one starts anew",
                stacklevel=4,
            )

    def record(self, step: str, value: Any) -> None:
        self.steps[step] = value
        if time.monotonic() - self._written > _SECONDS_BETWEEN_WRITES:
            self.write()

    def write(self) -> None:
        if self.path and self.steps:
            files.write_json(files.stamp("unfinished-fit", FORMAT_VERSION) | {"steps": self.steps}, self.path)
            self._written = time.monotonic()

    def discard(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
