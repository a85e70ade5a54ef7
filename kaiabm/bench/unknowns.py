"""The numbers that a fit may change, and the parameters that a vector of them stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..chemistry.kinetics import kaia_effect
from ..chemistry.parameters import Parameters
from ..chemistry.rates import SITES, TRANSITIONS, Pair, Rates, transitions
from ..errors import KaiError
from ..support import checks
from ..support.checks import Frozen
from .reactions import Reaction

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
    left_out: list[str]  # terms of rates that these reactions cannot tell

    @property
    def start(self) -> np.ndarray:
        return np.clip([unknown.start for unknown in self.each], *self.bounds)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([u.low for u in self.each], float), np.array([u.high for u in self.each], float)

    def sizes(self, vector: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(vector), [unknown.small for unknown in self.each])

    def values(self, vector: np.ndarray) -> dict[str, Any]:
        found: dict[str, Any] = {}
        rates = {name: list(pair) for name, pair in self.rates.items()}
        for unknown, value in zip(self.each, vector.tolist(), strict=True):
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

    def applied(self, vector: np.ndarray, reactions: Sequence[Reaction]) -> list[Reaction]:
        values = self.values(vector)
        return [replace(reaction, params=replace(reaction.params, **values)) for reaction in reactions]


def free_names(free: str | Iterable[str] | None, reactions: Sequence[Reaction]) -> list[str]:
    if free is None:
        return ["rates"] if all(reaction.partial for reaction in reactions) else list(_OSCILLATOR_DEFAULT)
    rates = [*SITES, *TRANSITIONS]
    options = ["rates", *_SCALARS, *rates, *(f"{name}.{term}" for name in rates for term in TERMS)]
    names = [
        str(name).removeprefix("rates.")
        for name in (free if isinstance(free, Iterable) and not isinstance(free, str) else [free])
    ]
    for name in {"bind_at", "release_at", "bind_on", "release_on"} & set(names):
        raise KaiError(f"{name} is a choice, not an amount, so it cannot be fitted; fit once for each value")
    if not names:
        raise KaiError('free is empty; name what to fit, such as "rates"')
    return [checks.choice("name to fit", name, options) for name in names]


def frees_rates(names: Iterable[str]) -> bool:
    return any(name not in _SCALARS for name in names)


def check_shared(names: Iterable[str], reactions: Sequence[Reaction]) -> None:
    """A fitted value replaces that of every reaction, fitted or held out."""
    for name in names:
        if name in _SCALARS and len({getattr(reaction.params, name) for reaction in reactions}) > 1:
            raise KaiError(
                f"the reactions differ in {name}, so one value of it cannot be fitted; leave it out"
            )


def make_unknowns(names: Sequence[str], scheme: str, reactions: Sequence[Reaction]) -> Unknowns:
    first = reactions[0].params
    rates = _in_scheme(first.rates, eight=scheme == "eight")
    effects = {round(kaia_effect(r.params), 9) for r in reactions if r.partial}
    oscillates = not all(reaction.partial for reaction in reactions)
    each: dict[str, Unknown] = {}
    left_out = []
    for name in names:
        if name in _SCALARS:
            if name == "kaib" and not oscillates:
                raise KaiError("kaib cannot be fitted to partial reactions, which have none; leave it out")
            each[name] = Unknown(name, getattr(first, name), *_SCALARS[name])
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
                    each[f"{rate}.{term}"] = Unknown(
                        f"{rate}.{term}", start, floor, FASTEST_RATE, _SMALL_RATE
                    )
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
