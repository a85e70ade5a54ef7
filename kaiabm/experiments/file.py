"""Experiment files. Reading one needs no scientific library and runs no code."""

import re
import textwrap
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..chemistry import parameters
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..support import checks
from ..support.files import check_version, whole_file
from ..support.text import decode, read_bytes
from .sample import Sample, read_sample

FORMAT_VERSION = 2  # 2 added [sample]
MAX_BYTES = 10**7
DEFAULT_HOURS = 240.0
STOCHASTIC = ("auto", "agents")
ENGINES = (*STOCHASTIC, "mean-field", "two-state", "closed-form")
_TOML_HINTS = {
    "\\": "write paths with /",
    "“": 'use plain " quotes',
    "\xa0": "it has a non-breaking space, so type the spaces there again",
    "```": "take out the lines with ```",
}
_KEYS = (
    "format_version",
    "hours",
    "seed",
    "replicates",
    "rule",
    "model",
    "engine",
    "summary",
    "parameters",
    "events",
    "sweep",
    "sample",
)


@dataclass
class Experiment:
    hours: float = DEFAULT_HOURS
    seed: int | None = None
    replicates: int = 1
    engine: str = "auto"
    rule: str | None = None  # FILE.py:CLASS, relative to the working folder
    model: str | None = None  # likewise
    summary: str | None = None  # FILE.py:FUNCTION, likewise
    parameters: dict[str, Any] = field(default_factory=dict)
    events: list[Any] = field(default_factory=list)
    sweep: dict[str, Any] | list[dict[str, Any]] | Sample | None = None  # [sweep], [[sweep]] or [sample]

    def base(self) -> Parameters:
        return defaults_of(self.engine)

    def given(self) -> dict[str, Any]:
        """The parameters, and those of `rule`, `model`, `engine` and `events` that are not the default."""
        for name in self.parameters.keys() & {"model", "events"}:
            raise KaiError(f"{name} is not a parameter; give it in an experiment file, above [parameters]")
        others = ("rule", "model", "engine", "events")
        return self.parameters | {
            name: getattr(self, name) for name in others if getattr(self, name) != getattr(Experiment(), name)
        }

    def apply(self, settings: Iterable[str]) -> None:
        """Take in `--set NAME=VALUE` options. `rates.serine_on=[0, 0.2]` amends the rates in force."""
        for setting in settings:
            name, value = parse_setting(setting)
            if name in ("hours", "engine", "rule"):
                raise KaiError(f"{name} is not a parameter; use --{name}")
            self.parameters.pop(name, None)  # of two that overlap, the later wins
            self.parameters[name] = value


def flattened(grid: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads the axis `rates.serine_on` as a table within a table. This gives it its name back."""
    flat: dict[str, Any] = {}
    for name, axis in grid.items():
        nested = isinstance(axis, Mapping) and axis and name not in parameters.RANGES
        flat |= (
            {f"{name}.{key}": values for key, values in flattened(axis).items()} if nested else {name: axis}
        )
    return flat


def defaults_of(engine: str) -> Parameters:
    return {"two-state": parameters.TWO_STATE_DEFAULTS, "closed-form": parameters.WITHOUT_KAIB}.get(
        engine, parameters.DEFAULTS
    )


def parse_setting(setting: str) -> tuple[str, Any]:
    """The value is read as TOML if it can be, and as text if not."""
    name, equals, text = (part.strip() for part in setting.partition("="))
    if not (name and equals and text):
        raise KaiError(f"{setting!r} must have the form NAME=VALUE, such as kaia=2")
    try:
        return name, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return name, float(text)  # such as .5
        except ValueError:
            return name, text


def read_experiment(path: Path) -> Experiment:
    text, _ = decode(read_bytes(path, "experiment file", MAX_BYTES), path)
    try:
        return _experiment(tomllib.loads(text), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = next((f"; {advice}" for sign, advice in _TOML_HINTS.items() if sign in text), "")
        raise KaiError(f"{path} is not valid TOML: {error}{hint}") from None
    except KaiError as error:
        raise KaiError(str(error) if str(path) in str(error) else f"in {path}: {error}") from None


def write_experiment(path: Path, content: Mapping[str, Any], comment: str) -> None:
    import tomli_w

    printable = "".join(letter if letter.isprintable() else " " for letter in comment)
    head = textwrap.fill(printable, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
    body = tomli_w.dumps({"format_version": FORMAT_VERSION, **content})
    body = re.sub(r"\[\n +(\S+),\n +(\S+),\n\]", r"[\1, \2]", body)  # a rate's pair on one line
    with whole_file(path) as scratch:
        scratch.write_text(f"{head}\n{body}", encoding="utf-8")


def _experiment(content: dict[str, Any], path: Path) -> Experiment:
    check_version(content.pop("format_version", 1), path, FORMAT_VERSION)
    for key in content:
        if key in parameters.NAMES:
            raise KaiError(f"{key} is a parameter; move it under [parameters]")
        checks.choice("key", key, _KEYS)
    for key, kind, form in (("parameters", dict, "[parameters]"), ("events", list, "[[events]]")):
        if not isinstance(content.get(key, kind()), kind):
            raise KaiError(f"{key} must be written as {form}")
    for key in set(content.get("parameters", ())) & set(_KEYS):
        raise KaiError(f"{key} is not a parameter; move it above [parameters]")
    if all(value in ({}, []) for value in content.values()):
        warnings.warn(f"{path} holds no settings, so the defaults are used; has it been saved?", stacklevel=1)
    if "sample" in content:
        if "sweep" in content:
            raise KaiError("there is both a [sweep] and a [sample]; keep one of them")
        content["sweep"] = read_sample(content.pop("sample"))
    experiment = Experiment(**content)
    checks.choice("engine", experiment.engine, ENGINES)
    experiment.replicates = checks.whole("replicates", experiment.replicates, 1)
    if experiment.seed is not None:
        experiment.seed = checks.seed(experiment.seed)
    experiment.rule, experiment.model, experiment.summary = (
        _beside(path, code) for code in (experiment.rule, experiment.model, experiment.summary)
    )
    parts: list[Any] = experiment.sweep if isinstance(experiment.sweep, list) else [experiment.sweep]
    for part in parts:
        for key in part.keys() & {"rule", "model"} if isinstance(part, dict) else ():
            named = part[key]
            part[key] = (
                [_beside(path, one) for one in named] if isinstance(named, list) else _beside(path, named)
            )
    return experiment


def _beside(path: Path, reference: Any) -> str | None:
    if reference is None:
        return None
    if not isinstance(reference, str):
        raise KaiError(f'{checks.shown(reference)} must be text such as "my_rule.py:MyRule"')
    if reference.isidentifier():  # a shipped class
        return reference
    return str(path.parent / reference.replace("\\", "/"))
