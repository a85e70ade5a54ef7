"""What both pages share: putting one together as a single file, and describing a mechanism to it."""

import inspect
import json
from collections.abc import Iterable, Mapping
from importlib import resources
from string import Template
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..agents import Hexamer
from ..plots.style import CATEGORIES, COLOURS, LABELS, LINES, SEQUENTIAL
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
    return [
        {
            "name": digit.name,
            "values": list(map(str, digit.values)),
            "colours": _value_colours(len(digit.values)),
            "stride": digit.stride,
        }
        for digit in state.variables.values()
    ]


def _value_colours(count: int) -> list[str]:
    if count <= len(CATEGORIES):
        return list(CATEGORIES[-count:])  # the first ones look too much like the phosphoforms beside them
    return [to_hex(colour) for colour in colormaps[SEQUENTIAL](np.linspace(0, 1, count))]


def curves(samples: pd.DataFrame | Mapping[str, list[float]], rows: slice) -> dict[str, list[float]]:
    return {name: np.round(samples[name][rows], 4).tolist() for name in CURVES}


def listed(values: Mapping[str, Any]) -> str:
    parts = []
    for name, value in values.items():
        parts.append(f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value}")
    return ", ".join(parts)


def mark(at: float, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A change of conditions, as the charts show it."""
    return {"at": at, "label": listed(changes)}
