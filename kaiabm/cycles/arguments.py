"""Checks on the arguments that these functions share, and single numbers among the parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..agents import Hexamer, check_class
from ..chemistry import parameters, rates
from ..chemistry.parameters import FIXED_IN_A_RUN, WHOLE_RANGES, Parameters
from ..errors import KaiError
from ..support import checks
from ..theory.equations import Equations, equations_for

ENGINES = ("mean-field", "auto", "agents")
MAX_POINTS = 10_000  # phases, pairs of period and day share, or values of a parameter
_TERMS = ("basal", "kaia")


def checked_model(hexamer_class: Any, values: Mapping[str, Any]) -> tuple[type[Hexamer], Parameters]:
    cls = check_class(hexamer_class)
    return cls, parameters.make(values, parameters.for_class(cls))


def equations_or_advice(cls: type[Hexamer], conditions: list[Parameters], user: str) -> list[Equations]:
    """For a function that can also simulate."""
    try:
        return equations_for(cls, conditions, user)
    except KaiError as error:
        raise type(error)(f'{error}. {user} can also simulate, with engine="auto" (--engine auto)') from None


def changed(name: str, changes: Any, params: Parameters) -> Parameters:
    """The parameters under `changes`, which was given as the argument `name`."""
    if not isinstance(changes, Mapping):
        raise KaiError(f'{name} must be a dict such as {{"atp_fraction": 0.4}}, not {checks.shown(changes)}')
    try:
        return parameters.updated(params, changes)
    except KaiError as error:
        raise KaiError(f"in {name}: {error}") from None


def described(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {checks.shown(value)}" for name, value in changes.items())


def number_list(name: str, given: Any, low: float, high: float) -> list[float]:
    """One number or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", None) != 0
    values = [value for value, _ in zip(given, range(MAX_POINTS + 1), strict=False)] if several else [given]
    if not 1 <= len(values) <= MAX_POINTS:
        raise KaiError(f"{name} must hold from 1 to {MAX_POINTS:,} numbers, not {checks.shown(given)}")
    return [checks.number(name, value, low, high) for value in values]


def continuous_names(params: Parameters) -> list[str]:
    """The parameters, constants and single rates that the mean field can vary smoothly."""
    names = [name for name, value in vars(params).items() if type(value) in (int, float)]
    names = [name for name in names if name not in (*FIXED_IN_A_RUN, *WHOLE_RANGES)]
    return names + [f"rates.{name}" for name in rates.pairs(params.rates)]


def continuous_name(name: Any, params: Parameters) -> str:
    """One of `continuous_names`, any other single rate, or one term such as rates.serine_on.kaia."""
    single = [f"rates.{rate}" for rate in (*rates.SITES, *rates.TRANSITIONS)]
    terms = [f"{rate}.{term}" for rate in single for term in _TERMS]
    if name in single or name in terms:
        return str(name)
    if str(name).startswith("rates."):
        return checks.choice("rate", name, [*single, *terms])
    if parameters.known_name(str(name), params) not in continuous_names(params):
        raise KaiError(
            f"{name} is not a continuous parameter of the mean field; compare its values with sweep"
        )
    return str(name)


def value_of(name: str, params: Parameters) -> Any:
    """A number, or for a whole rate the pair of its terms."""
    if not name.startswith("rates."):
        return getattr(params, name)
    _, rate, *term = name.split(".")
    pair = (rates.transitions(params.rates) | (rates.site_rates(params.rates) or {})).get(rate)
    if pair is None:
        raise KaiError(f"these rates have no single {rate}; name {' or '.join(rates.SITES[rate])}")
    return pair[_TERMS.index(term[0])] if term else pair


def with_value(name: str, value: Any, params: Parameters) -> Parameters:
    rate, _, term = name.rpartition(".")
    if term in _TERMS and rate:
        pair = dict(zip(_TERMS, value_of(rate, params), strict=True)) | {term: value}
        name, value = rate, list(pair.values())
    return parameters.make({name: value}, params)
