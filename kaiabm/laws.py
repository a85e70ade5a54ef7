"""Evaluating a hexamer's laws, and checking what they answer."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .chemistry.kinetics import averaged, occupancy
from .chemistry.rates import MAX_RATE
from .chemistry.variables import KAIA
from .errors import KaiError, RuleError, UnknownVariable
from .state.evaluation import RULES, Evaluation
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


def evaluate(hexamer: Any, law: str) -> Any:
    """A law's answer. If it reads `stimulated`, its two answers averaged by KaiA's occupancy."""
    without_kaia, with_kaia = both_ways(hexamer, law)
    if with_kaia is without_kaia:
        return without_kaia
    share = occupancy_of(hexamer)
    if law == "transitions":
        return [averaged(*pair, share) for pair in zip(without_kaia, with_kaia, strict=True)]
    return averaged(without_kaia, with_kaia, share)


def evaluate_site_rates(hexamer: Any, sites: Iterable[tuple[Any, str]]) -> list[float]:
    """As `evaluate`, for each (monomer, site)."""
    pairs = [both_ways(hexamer, "site_rate", *site) for site in sites]
    share = occupancy_of(hexamer)
    return [averaged(without_kaia, with_kaia, share) for without_kaia, with_kaia in pairs]


def occupancy_of(hexamer: Any) -> float:
    """The share of the time for which KaiA is on it."""
    state = hexamer._state
    affinity = evaluate(hexamer, "kaia_affinity") if "kaia_affinity" in state.laws else 1.0
    return occupancy(state.kinetics, state.free(KAIA), affinity)


def both_ways(
    hexamer: Any, law: str, *arguments: Any, check: Callable[[Evaluation, Any], Any] | None = None
) -> tuple[Any, Any]:
    """The checked answers without and with KaiA. `transitions` gives a rate for each value of a variable.

    `kaia_held` includes what the hexamer's variables hold. A reaction brings its own `check`.
    """
    check = check or _CHECKS.get(law, _number)
    state = hexamer._state
    outer, evaluation = state.evaluation, Evaluation(hexamer, law, arguments)
    state.evaluation = evaluation
    try:
        answer = _checked(evaluation, check)
        if not evaluation.read_stimulated:
            return answer, answer
        evaluation.stimulated = True
        return answer, _checked(evaluation, check)
    finally:
        state.evaluation = outer


def _checked(evaluation: Evaluation, check: Callable[[Evaluation, Any], Any]) -> Any:
    try:
        return check(evaluation, getattr(evaluation.hexamer, evaluation.law)(*evaluation.arguments))
    except RuleError:
        raise
    except Exception as error:
        raise RuleError(evaluation.complaint(f"raised {type(error).__name__}: {error}")) from error


def _with_kaia_in_variables(evaluation: Evaluation, answer: Any) -> float:
    hexamer, held = evaluation.hexamer, _number(evaluation, answer)
    for name, coding in hexamer._state.all_variables.items():
        if coding.holds == "kaia" and name in hexamer._state.variables:
            held += hexamer._state.variable(hexamer._index, name)
        elif coding.holds == "kaia":
            held += sum(value * hexamer.count(**{name: value}) for value in coding.values if value)
    return held


def _number(evaluation: Evaluation, answer: Any, about: str = "") -> float:
    if answer is False or answer is True:
        return answer
    highest, wanted = _RANGES[evaluation.law]
    lowest = -highest if evaluation.law == "site_rate" and evaluation.stimulated else 0
    if type(answer) is float and lowest <= answer <= highest:  # the usual case, quickly
        return answer
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer.item()
    if isinstance(answer, (float, int, np.bool_, Real)) and lowest <= answer <= highest:  # type: ignore[operator]
        return float(answer)
    raise RuleError(evaluation.complaint(f"returned {checks.shown(answer)}{about}; return {wanted}"))


def _rates_of_change(evaluation: Evaluation, answer: Any) -> list[float]:
    if not isinstance(answer, Mapping) or not all(isinstance(rates, Mapping) for rates in answer.values()):
        wanted = '{"variable": {value: rate per hour}}, or {}'
        raise RuleError(evaluation.complaint(f"returned {checks.shown(answer)}; return {wanted}"))
    variables = evaluation.hexamer._state.variables
    rates = {name: [0.0] * len(coding.values) for name, coding in variables.items()}
    for name, targets in answer.items():
        if name in evaluation.hexamer._state.monomer_variables:
            raise RuleError(evaluation.complaint(f"names {name}, which each monomer has; use a @reaction"))
        if name not in variables:
            known = f"its variables are {', '.join(variables)}" if variables else "declare it as a Variable"
            raise UnknownVariable(
                evaluation.complaint(f"names the unknown variable {checks.shown(name)}; {known}")
            )
        for value, rate in targets.items():
            try:
                position = variables[name].position(value)
            except KaiError as error:
                raise RuleError(evaluation.complaint(f"names an unknown value: {error}")) from None
            rates[name][position] = _number(evaluation, rate, f" for {name} to {value!r}")
            if (pool := variables[name].holds) and rate and value > getattr(evaluation.hexamer, name):
                raise RuleError(evaluation.complaint(f"raises {name}, which takes {pool}; use a @reaction"))
    return [rate for row in rates.values() for rate in row]


_CHECKS = {"transitions": _rates_of_change, "kaia_held": _with_kaia_in_variables}


def mean_held(hexamers: Any) -> float:
    """KaiA dimers sequestered per hexamer, by evaluating each."""
    return math.fsum(evaluate(hexamer, "kaia_held") for hexamer in hexamers) / len(hexamers)
