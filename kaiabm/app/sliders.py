"""The sliders of the live page: the conditions that matter most, and a mechanism's own constants."""

import math
from typing import Any, NamedTuple

from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.declarations import constants_of
from ..chemistry.parameters import Parameters


class _Condition(NamedTuple):
    label: str
    high: float
    step: float


_CONDITIONS = {
    "kaia": _Condition("KaiA dimers per hexamer", 4, 0.01),
    "kaib": _Condition("KaiB tetramers per hexamer", 4, 0.01),
    "atp_fraction": _Condition("Share of ATP", 1, 0.01),
    "exchange_rate": _Condition("Swaps per monomer and hour", 3, 0.05),
    "bind_at": _Condition("KaiB binds at this many {bind_on}", 6, 1),
    "release_at": _Condition("KaiB lets go at this many {release_on}", 6, 1),
    "kaia_per_complex": _Condition("KaiA trapped per complex", 6, 0.1),
}
_FIRST = ("kaia", "kaib", "atp_fraction")  # then come the mechanism's own, and then the other conditions
# Built-in numbers that get a slider only where a mechanism declares them, with their units and meanings.
_IF_DECLARED = {
    "concentration": ("× standard", "The concentration of all three proteins."),
    "kaia_half_saturation": (
        "dimers per hexamer",
        "The free KaiA at which its effect is half of the maximum.",
    ),
    "bind_rate": ("per hour", "How often KaiB meets a free hexamer."),
    "release_rate": ("per hour", "How often a complex has the opportunity to fall apart."),
}


def sliders(cls: type[Hexamer], defaults: Parameters, chosen: Parameters) -> dict[str, dict[str, Any]]:
    """By parameter, in the page's order. One without a range is a switch, or text to be shown."""
    found: dict[str, dict[str, Any]] = {}
    for name, constant in constants_of(cls).items():
        if name not in parameters.NAMES or name in _IF_DECLARED:
            unit, doc = _IF_DECLARED.get(name, ("", ""))
            about = {"label": name, "own": True, "unit": constant.unit or unit, "doc": constant.doc or doc}
            found[name] = about | _range(defaults, name)
    for name, (label, high, step) in _CONDITIONS.items():
        if name.endswith("_at") and getattr(defaults, name.replace("_at", "_on")) == "phosphates":
            high = 12
        lowest, highest = parameters.bounds(defaults, name)
        label = label.format_map(vars(defaults))
        found[name] = {"label": label, "low": lowest, "high": min(highest, high), "step": step}
    for name, slider in found.items():
        slider["default"] = getattr(defaults, name)
        if "step" in slider:
            values = slider["low"], slider["high"], slider["default"], getattr(chosen, name)
            slider.update(low=min(values), high=max(values))
    return {name: found[name] for name in (*_FIRST, *found)}


def _range(params: Parameters, name: str) -> dict[str, float]:
    """The constant's own limits, unless they are so wide that the slider could not be set near its value."""
    value = getattr(params, name)
    if isinstance(value, bool | str):
        return {}
    (low, high), size = parameters.bounds(params, name), abs(value) or 1
    if high - low > 20 * size and (value or math.isinf(high - low)):
        low, high = max(low, min(0, 4 * value)), min(high, value + 3 * size)
    if isinstance(value, int) and high - low > 1:
        return {"low": math.ceil(low), "high": math.floor(high), "step": 1}
    return {"low": low, "high": high, "step": 10.0 ** math.floor(math.log10((high - low or 1) / 50))}
