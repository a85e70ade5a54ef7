"""What both pages share: putting one together as a single file, and describing a mechanism to it."""

import inspect
import json
from collections.abc import Iterable, Mapping
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer
from ..chemistry.variables import VariableCoding
from ..plots.histories import value_colours
from ..plots.style import COLOURS, LABELS, LINES
from ..state.state import State

CURVES = ("hours", "phosphorylated", "T", "D", "S", "kaic_free", "kaia_free")


def static(name: str) -> str:
    return (resources.files(__package__) / "static" / name).read_text(encoding="utf-8")


def assemble(name: str, scripts: Iterable[str], data: Mapping[str, Any]) -> str:
    """The page with its style, scripts and data inside it.

    Users' text enters only as data, and the scripts show it only as text.
    """
    dashes: dict[str, Any] = {column: [] if line == "-" else line[1] for column, line in LINES.items()}
    content = json.dumps({"colours": COLOURS, "labels": LABELS, "dashes": dashes, **data}, allow_nan=False)
    return Template(static(name)).substitute(
        style=static("pages.css") + static(name.replace(".html", ".css")),
        data=content.replace("<", r"\u003c"),  # so that no text can end the element that holds it
        script="\n".join(map(static, ("elements.js", "charts.js", "rings.js", *scripts))),
    )


def mechanism_name(cls: type[Hexamer]) -> str:
    return "The paper's model" if cls is Hexamer else cls.__name__


def mechanism_summary(cls: type[Hexamer]) -> str:
    if cls is Hexamer:
        return "Byrne 2014: KaiB binds a ring that has enough S monomers, and the complex traps KaiA."
    return inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0].replace("`", "")


def variables(state: State) -> list[dict[str, Any]]:
    """The variables of each hexamer, as static/rings.js takes them."""
    return _described(state.variables, 0)


def monomer_variables(state: State) -> list[dict[str, Any]]:
    """The variables of each monomer, in colours that no variable of the hexamer has."""
    return _described(state.monomer_variables, len(state.variables))


def _described(codings: Mapping[str, VariableCoding], first_hue: int) -> list[dict[str, Any]]:
    return [
        {
            "name": variable.name,
            "values": list(variable.labels),
            "colours": value_colours(hue, len(variable.values)),
            "stride": variable.stride,
        }
        for hue, variable in enumerate(codings.values(), first_hue)
    ]


def curves(samples: pd.DataFrame | Mapping[str, list[float]], rows: slice) -> dict[str, list[float]]:
    return {name: np.round(samples[name][rows], 4).tolist() for name in CURVES}


def as_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {as_text(value)}" for name, value in values.items())


def mark(at: float, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A change of conditions, as the charts show it."""
    return {"at": at, "label": listed(changes)}
