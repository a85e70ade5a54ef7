"""The numbers that a fit may change, and the parameters that a vector of them stands for."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..agents import Hexamer
from ..chemistry import parameters
from ..chemistry.declarations import constants_of
from ..chemistry.kinetics import kaia_effect
from ..chemistry.parameters import Parameters
from ..chemistry.rates import SITES, TRANSITIONS, Pair, Rates, transitions
from ..errors import KaiError
from ..support import checks
from ..support.checks import Frozen
from .tubes import Tube

FASTEST_RATE = 10.0
TERMS = ("basal", "kaia")
# The range searched, and the size below which a value counts as near zero.
_SCALARS = {
    "kaia": (0, 20, 0.1),
    "kaib": (0.01, 20, 0.1),
    "concentration": (0.01, 20, 0.1),
    "kaia_half_saturation": (0.001, 20, 0.01),
    "kaia_per_complex": (0, 12, 0.5),
    "bind_rate": (0, FASTEST_RATE, 0.05),
    "release_rate": (0, FASTEST_RATE, 0.05),
    "exchange_rate": (0, FASTEST_RATE, 0.05),
    "atp_fraction": (0, 1, 0.1),
}
_SMALL_RATE = 0.05
CONDITIONS = ("kaia", "kaib", "concentration", "atp_fraction", "temperature")
_RATE_NAMES = ("rates", *SITES, *TRANSITIONS)
_OSCILLATOR_DEFAULT = ("rates", "kaia_per_complex", "bind_rate")


class Unknown(NamedTuple):
    name: str  # a parameter, or a term of a rate such as "serine_on.kaia"
    start: float
    low: float
    high: float
    small: float


@dataclass(frozen=True)
class Unknowns:
    each: list[Unknown]
    rates: dict[str, Pair]  # at the start, in the scheme's own names
    left_out: list[str]  # terms of rates that these tubes cannot tell

    @property
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.each]

    @property
    def start(self) -> np.ndarray:
        return np.clip([unknown.start for unknown in self.each], *self.bounds)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([u.low for u in self.each], float), np.array([u.high for u in self.each], float)

    @property
    def small(self) -> np.ndarray:
        return np.array([unknown.small for unknown in self.each])

    def coordinates(self, vector: np.ndarray) -> np.ndarray:
        """Logarithmic for large values and linear near 0, so that a step means as much in each unknown.

        A vector may go on with phases, which stay as they are.
        """
        return np.append(np.arcsinh(vector[: len(self.each)] / self.small), vector[len(self.each) :])

    def vector_at(self, point: np.ndarray) -> np.ndarray:
        """The inverse of `coordinates`."""
        values = np.sinh(np.clip(point[: len(self.each)], -200, 200)) * self.small
        return np.append(np.clip(values, *self.bounds), point[len(values) :])

    def coordinate_bounds(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        low, high = map(self.coordinates, self.bounds)
        phases = np.full(size - len(low), np.inf)
        return np.append(low, -phases), np.append(high, phases)

    def values(self, vector: np.ndarray) -> dict[str, Any]:
        found: dict[str, Any] = {}
        rates = {name: list(pair) for name, pair in self.rates.items()}
        for unknown, value in zip(self.each, vector.tolist(), strict=False):
            name, _, term = unknown.name.partition(".")
            if term:
                rates[name][TERMS.index(term)] = value
                found["rates"] = Frozen({name: tuple(pair) for name, pair in rates.items()})
            else:
                found[name] = value
        return found

    def vector(self, params: Parameters) -> np.ndarray:
        """The vector that stands for `params`, which may have come from the other scheme."""
        rates = _in_scheme(params.rates, eight=len(self.rates) == len(TRANSITIONS))
        parts = (unknown.name.partition(".") for unknown in self.each)
        return np.clip(
            [rates[n][TERMS.index(t)] if t else getattr(params, n) for n, _, t in parts], *self.bounds
        )

    def applied(self, vector: np.ndarray, tubes: Sequence[Tube]) -> list[Tube]:
        values = self.values(vector)
        return [replace(tube, params=replace(tube.params, **values)) for tube in tubes]


def free_names(
    free: str | Iterable[str] | None, cls: type[Hexamer], params: Parameters, oscillates: bool
) -> list[str]:
    """The name "constants" stands for the class's, less those that are conditions or choices."""
    amounts = [*_SCALARS]
    for name, value in vars(params).items():
        if name not in parameters.NAMES and not isinstance(value, bool | str):
            amounts.append(name)
    constants = [name for name in constants_of(cls) if name in amounts and name not in CONDITIONS]
    constants = [name for name in constants if len(set(parameters.bounds(params, name))) == 2]
    if free is None:
        if set(constants) - set(_SCALARS):
            return constants
        return list(_OSCILLATOR_DEFAULT) if oscillates else ["rates"]
    terms = [f"{name}.{term}" for name in _RATE_NAMES[1:] for term in TERMS]
    names = []
    for given in free if isinstance(free, Iterable) and not isinstance(free, str) else [free]:
        name = str(given).removeprefix("rates.")
        if name in vars(params) and name not in (*amounts, "rates"):
            raise KaiError(
                f"{name} is a choice, not an amount, so it cannot be fitted; fit once for each value"
            )
        if name not in vars(params) and hasattr(cls, name):
            parameters.known_name(name, params)  # says how to declare it
        checks.choice("name to fit", name, [*_RATE_NAMES, *amounts, *terms, *["constants"] * bool(constants)])
        names += constants if name == "constants" and name not in amounts else [name]
    if not names:
        raise KaiError('free is empty; name what to fit, such as "rates"')
    return list(dict.fromkeys(names))


def _is_rate(name: str) -> bool:
    return name.partition(".")[0] in _RATE_NAMES


def frees_rates(names: Iterable[str]) -> bool:
    return any(map(_is_rate, names))


def check_shared(names: Iterable[str], tubes: Sequence[Tube]) -> None:
    """A fitted value replaces that of every tube, fitted or held out."""
    for name in names:
        if not _is_rate(name) and len({getattr(tube.params, name) for tube in tubes}) > 1:
            raise KaiError(f"the tubes differ in {name}, so one value of it cannot be fitted; leave it out")


def _amount(name: str, params: Parameters, cls: type[Hexamer]) -> Unknown:
    start, (low, high) = float(getattr(params, name)), parameters.bounds(params, name)
    if low == high:
        raise KaiError(f"{name} can only be {low:g}, so it cannot be fitted; widen its low and high")
    declared = constants_of(cls).get(name)
    if name in _SCALARS:
        least, most, small = _SCALARS[name]
        if declared is None or declared.low == -math.inf:
            low = max(low, min(least, start))
        if declared is None or declared.high == math.inf:
            high = min(high, max(most, 2 * start) if start > most or low >= most else most)
        return Unknown(name, start, low, high, small)
    usual = max(abs(start), abs(constants_of(cls)[name].default)) or min(1.0, (high - low) / 2)
    if -math.inf < low < 0 < high < math.inf:  # meant to take either sign, so being near 0 is nothing special
        return Unknown(name, start, low, high, max(0.3 * usual, min(1.0, (high - low) / 20)))
    return Unknown(name, start, low, high, 0.1 * usual)


def make_unknowns(
    names: Sequence[str], scheme: str, tubes: Sequence[Tube], cls: type[Hexamer], oscillates: bool
) -> Unknowns:
    first = tubes[0].params
    rates = _in_scheme(first.rates, eight=scheme == "eight")
    effects = {round(kaia_effect(now), 9) for tube in tubes if tube.partial for _, now in tube.spans()}
    each: dict[str, Unknown] = {}
    left_out = []
    for name in names:
        if not _is_rate(name):
            if name == "kaib" and not oscillates:
                raise KaiError("kaib cannot be fitted to partial reactions, which have none; leave it out")
            each[name] = _amount(name, first, cls)
            continue
        group, _, asked = name.partition(".")
        if group in TRANSITIONS and scheme != "eight":
            raise KaiError(
                f'{group} is one of eight rates; use scheme="eight" (or --scheme eight), or name a site'
            )
        for rate in rates if group == "rates" else SITES[group] if group not in rates else [group]:
            for term, start in zip(TERMS, rates[rate], strict=True):
                # Partial reactions at one KaiA level show only the sum of the two terms.
                telling = len(effects) > 1 or (start != 0 if oscillates else (term == "kaia") == any(effects))
                if term == asked or (not asked and telling):
                    alone = (
                        term == "kaia" and len(effects) == 1 and any(effects) and not oscillates and not asked
                    )
                    floor = -rates[rate][0] / max(effects) if alone else -FASTEST_RATE * (term == "kaia")
                    high = max(FASTEST_RATE, 2 * start if start > FASTEST_RATE else 0)
                    each[f"{rate}.{term}"] = Unknown(f"{rate}.{term}", start, floor, high, _SMALL_RATE)
                elif not asked:
                    left_out.append(f"{rate}.{term}")
    if not each:
        raise KaiError(
            f"{', '.join(names)} starts at 0, and is left there; name a term, such as {left_out[0]}"
        )
    return Unknowns(
        list(each.values()), rates, [name for name in dict.fromkeys(left_out) if name not in each]
    )


def _in_scheme(rates: Rates, *, eight: bool) -> dict[str, Pair]:
    general = transitions(rates)
    if eight:
        return {name: general[name] for name in TRANSITIONS}
    return {
        site: ((general[a][0] + general[b][0]) / 2, (general[a][1] + general[b][1]) / 2)
        for site, (a, b) in SITES.items()
    }
