"""One mechanism on the live page's menu, with its settings and the code that it was loaded from."""

import tempfile
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import mechanisms
from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.parameters import DEFAULTS, Parameters
from ..experiments.file import write_experiment
from . import page

FRAME_HOURS = 0.1


def contents(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


class MenuEntry(NamedTuple):
    cls: type[Hexamer]
    rule: str | None  # as an experiment file names it
    settings: Mapping[str, Any]  # from the command line
    sources: Mapping[Path, bytes | None]  # the files of a user's rule, as they were when it was loaded

    @property
    def name(self) -> str:
        name = page.mechanism_name(self.cls)
        is_taken = name in mechanisms.__all__ or self.cls is Hexamer
        return f"{name} (yours)" if self.sources and is_taken else name

    def params(self, chosen: Mapping[str, Any]) -> Parameters:
        params = parameters.make({**self.settings, **chosen}, parameters.for_class(self.cls))
        if "sample_every" in self.settings or params.sample_every != DEFAULTS.sample_every:
            return params
        ticks = max(1, round(FRAME_HOURS / params.dt))  # the rings move on at each sample
        return parameters.make({"sample_every": round(ticks * params.dt, 12)}, params)

    def edited_files(self) -> list[Path]:
        return [path for path, loaded in self.sources.items() if contents(path) != loaded]

    def experiment(self, content: Mapping[str, Any]) -> str:
        """The text of an experiment file for this mechanism. It warns if the rule has been edited since."""
        comment, old_code = "What was done on the live page. kaiabm run repeats it.", ""
        if edited := self.edited_files():
            comment = (
                f"This run used {' and '.join(path.name for path in edited)} as it was before your edit, so "
                "kaiabm run will give another course. The earlier code is at the end of the saved file."
            )
            warnings.warn(comment, stacklevel=1)
            old_code = "".join(_as_comment(path, self.sources[path] or b"") for path in edited)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "by-hand.toml")
            write_experiment(path, {**({"rule": self.rule} if self.rule else {}), **content}, comment)
            return path.read_text(encoding="utf-8") + old_code


def _as_comment(path: Path, source: bytes) -> str:
    """TOML allows no control character in a comment, but for a tab."""
    text = f"{path.name}, as this run used it:\n\n{source.decode(errors='replace')}\n"
    printable = "".join(letter for letter in text if letter.isprintable() or letter in "\n\t")
    return "\n" + textwrap.indent(printable, "# ")
