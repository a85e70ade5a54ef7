"""Asking a hexamer's laws, and checking what they answer."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .chemistry.kinetics import averaged, occupancy
from .chemistry.rates import MAX_RATE
from .errors import KaiError, RuleError, UnknownVariable
from .state.question import RULES, Question
from .support import checks

SITES = ("threonine", "serine")  # in the order of their bits
_PROBABILITY = 1.0, "True, False or a number from 0 to 1"
_RATE = MAX_RATE, f"a rate from 0 to {MAX_RATE:g} per hour"
# The highest answer of each law, and the words for its range.
_RANGES = {
    "site_rate": _RATE,
    "kaia_affinity": (1e200, "a finite number of at least 0"),
    "kaia_held": (1000.0, "a number of KaiA dimers from 0 to 1000"),
    "exchange_probability": _PROBABILITY,
    "binding_probability": _PROBABILITY,
    "release_probability": _PROBABILITY,
    "transitions": _RATE,
}
LAWS = tuple(_RANGES)
OTHER_LAWS = tuple(law for law in LAWS if law not in RULES)


def ask(hexamer: Any, law: str) -> Any:
    """A law's answer. If it reads `stimulated`, its two answers averaged by KaiA's occupancy."""
    without_kaia, with_kaia = both_ways(hexamer, law)
    if with_kaia is without_kaia:
        return without_kaia
    share = _occupancy_of(hexamer)
    if law == "transitions":
        return [averaged(*pair, share) for pair in zip(without_kaia, with_kaia, strict=True)]
    return averaged(without_kaia, with_kaia, share)


def ask_site_rates(hexamer: Any, sites: Iterable[tuple[Any, str]]) -> list[float]:
    """As `ask`, for each (monomer, site)."""
    pairs = [both_ways(hexamer, "site_rate", *site) for site in sites]
    share = _occupancy_of(hexamer)
    return [averaged(without_kaia, with_kaia, share) for without_kaia, with_kaia in pairs]


def _occupancy_of(hexamer: Any) -> float:
    state = hexamer._state
    affinity = ask(hexamer, "kaia_affinity") if "kaia_affinity" in state.laws else 1.0
    return occupancy(state.kinetics, state.free_kaia(), affinity)


def both_ways(hexamer: Any, law: str, *arguments: Any) -> tuple[Any, Any]:
    """The checked answers without and with KaiA. `transitions` gives a rate for each value of a variable."""
    state = hexamer._state
    outer, question = state.question, Question(hexamer, law, arguments)
    state.question = question
    try:
        answer = _checked(question)
        if not question.read_stimulated:
            return answer, answer
        question.stimulated = True
        return answer, _checked(question)
    finally:
        state.question = outer


def _checked(question: Question) -> Any:
    try:
        answer = getattr(question.hexamer, question.law)(*question.arguments)
    except RuleError:
        raise
    except Exception as error:
        raise RuleError(question.complaint(f"raised {type(error).__name__}: {error}")) from error
    return _rates_of_change(question, answer) if question.law == "transitions" else _number(question, answer)


def _number(question: Question, answer: Any, about: str = "") -> float:
    if answer is False or answer is True:
        return answer
    highest, wanted = _RANGES[question.law]
    lowest = -highest if question.law == "site_rate" and question.stimulated else 0
    if type(answer) is float and lowest <= answer <= highest:  # the usual case, quickly
        return answer
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, (float, int, np.bool_, Real)) and lowest <= answer <= highest:  # type: ignore[operator]
        return float(answer)
    raise RuleError(question.complaint(f"returned {checks.shown(answer)}{about}; return {wanted}"))


def _rates_of_change(question: Question, answer: Any) -> list[float]:
    if not isinstance(answer, Mapping) or not all(isinstance(rates, Mapping) for rates in answer.values()):
        wanted = '{"variable": {value: rate per hour}}, or {}'
        raise RuleError(question.complaint(f"returned {checks.shown(answer)}; return {wanted}"))
    variables = question.hexamer._state.variables
    rates = {name: [0.0] * len(digit.values) for name, digit in variables.items()}
    for name, targets in answer.items():
        if name not in variables:
            known = f"its variables are {', '.join(variables)}" if variables else "declare it as a Variable"
            raise UnknownVariable(
                question.complaint(f"names the unknown variable {checks.shown(name)}; {known}")
            )
        for value, rate in targets.items():
            try:
                position = variables[name].position(value)
            except KaiError as error:
                raise RuleError(question.complaint(f"names an unknown value: {error}")) from None
            rates[name][position] = _number(question, rate, f" for {name} to {value!r}")
    return [rate for row in rates.values() for rate in row]


def mean_held(hexamers: Any) -> float:
    """KaiA dimers sequestered per hexamer, by asking each."""
    return math.fsum(ask(hexamer, "kaia_held") for hexamer in hexamers) / len(hexamers)
