"""Reactions in plain Python: evaluating them, checking what they yield, and the stage that runs them."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from .chemistry import codes
from .chemistry.kinetics import averaged
from .chemistry.parameters import FORMS
from .chemistry.rings import LETTERS
from .chemistry.variables import HEXAMER, KAIB, MONOMER, VariableCoding, after_resets, setting_count
from .errors import KaiError, RuleError
from .laws import both_ways, occupancy_of
from .state.evaluation import Evaluation
from .support import checks

MAX_RATE = 1e200  # so that no sum of rates overflows
NO_POOL = -1
KEEP = -1

Yields = Iterator[tuple[float, dict[str, Any]]]  # what a reaction returns


class Demand(NamedTuple):
    """What an event needs of the pools. It is bimolecular if it has a `pool`."""

    pool: int = NO_POOL
    molecules: int = 0  # of that pool
    binds: bool = False  # whether it takes a free KaiB tetramer to make the hexamer bound


class Outcome(NamedTuple):
    """One thing that a reaction can do."""

    changes: tuple[tuple[str, Any], ...]  # (name, new value), sorted
    demand: Demand


def react(hexamers: Sequence[Any], rng: np.random.Generator, apply: Callable[..., Any]) -> Iterator[Any]:
    """One tick of all reactions, by Gillespie's direct method. The reaction kernel is tested against this.

    `apply` takes a hexamer and the rest of State.react's arguments. After each proposed event, this yields
    the reaction's index and the hours into the tick.
    """
    state, hours = hexamers[0]._state, 0.0
    possible: list[list[tuple[int, int, Outcome, tuple[float, float]]]] = [[] for _ in hexamers]
    totals: dict[Demand, np.ndarray] = {}  # per hexamer, without the factor for the pools

    def refresh(index: int) -> None:
        possible[index] = list(_possible_events(hexamers[index]))
        for rates in totals.values():
            rates[index] = 0
        for _, _, outcome, pair in possible[index]:
            totals.setdefault(outcome.demand, np.zeros(len(hexamers)))[index] += max(pair)

    def choose(weights: Any) -> int:
        return int(rng.choice(len(weights), p=np.divide(weights, np.sum(weights))))

    for index in range(len(hexamers)):
        refresh(index)
    while total := sum(by_demand := [_factor(state, one) * rates.sum() for one, rates in totals.items()]):
        hours += rng.standard_exponential() / total
        if hours >= state.params.dt:
            return
        demand = list(totals)[choose(by_demand)]
        index = choose(totals[demand])
        weights = [max(pair) * (outcome.demand == demand) for _, _, outcome, pair in possible[index]]
        reaction, position, outcome, pair = possible[index][choose(weights)]
        # An event that depends on KaiA was proposed at the higher of its two rates.
        if pair[0] == pair[1] or rng.random() * max(pair) < averaged(*pair, occupancy_of(hexamers[index])):
            old, effects = state.code(index), effects_of((outcome,), tuple(state.all_variables.values()))
            apply(hexamers[index], reaction, position, old, int(after(effects, 0, old, position)))
            refresh(index)
        yield reaction, hours


def _possible_events(hexamer: Any) -> Iterator[tuple[int, int, Outcome, tuple[float, float]]]:
    for reaction, name in enumerate(hexamer._state.reactions):
        each = takes_monomer(type(hexamer), name)
        for position, *monomer in enumerate(hexamer.monomers) if each else [(-1,)]:
            for outcome, pair in outcomes(hexamer, name, *monomer).items():
                yield reaction, position, outcome, pair


def _factor(state: Any, demand: Demand) -> float:
    pool = KAIB if demand.pool == NO_POOL else demand.pool
    spare = state.spare_molecules
    return demand_factor(demand, spare(pool), state.free(pool), spare(KAIB), state.params.concentration)


def takes_monomer(cls: type, name: str) -> bool:
    method = getattr(cls, name)
    if (count := _argument_count(method) if callable(method) else None) not in (1, 2):
        raise RuleError(
            f"the reaction {cls.__name__}.{name} must be a method that takes (self) or (self, monomer); "
            f"to remove it, write {name} = None"
        )
    return count == 2


@lru_cache(maxsize=1024)
def _argument_count(method: Any) -> int:
    """Arguments with a default are the user's own, such as a loop's variable."""
    arguments = inspect.signature(method).parameters.values()
    return sum(one.default is one.empty or one.name == "monomer" for one in arguments)


def outcomes(hexamer: Any, name: str, *monomer: Any) -> dict[Outcome, tuple[float, float]]:
    """What the reaction can do in the present state, each with its rates without and with KaiA."""
    without_kaia, with_kaia = both_ways(hexamer, name, *monomer, check=_rates)
    return {one: (without_kaia.get(one, 0.0), with_kaia.get(one, 0.0)) for one in without_kaia | with_kaia}


def _rates(evaluation: Evaluation, events: Any) -> dict[Outcome, float]:
    rates: dict[Outcome, float] = {}
    for event in _yielded(evaluation, events):
        if not (isinstance(event, tuple | list) and len(event) == 2 and isinstance(event[1], Mapping)):
            problem = f'yielded {checks.shown(event)}; yield a rate and a dict, as in 0.5, {{"bound": False}}'
            raise RuleError(evaluation.complaint(problem))
        rate = (
            event[0].item() if isinstance(event[0], np.ndarray | np.bool_) and not event[0].ndim else event[0]
        )
        if not (isinstance(rate, float | int | Real) and 0 <= rate <= MAX_RATE):  # type: ignore[operator]
            problem = f"yielded the rate {checks.shown(rate)}; a rate per hour is from 0 to {MAX_RATE:g}"
            raise RuleError(evaluation.complaint(problem))
        if rate:
            changes = _changes(evaluation, event[1])
            outcome = Outcome(tuple(sorted(changes.items())), _demand(evaluation, changes))
            rates[outcome] = rates.get(outcome, 0.0) + float(rate)
    return rates


def _yielded(evaluation: Evaluation, events: Any) -> Iterator[Any]:
    returned = (yield from events) if inspect.isgenerator(events) else events
    if returned is not None or not inspect.isgenerator(events):
        problem = f"returned {checks.shown(returned)}; a reaction must yield (rate, changes), not return"
        raise RuleError(evaluation.complaint(problem))


def _changes(evaluation: Evaluation, given: Mapping[Any, Any]) -> dict[str, Any]:
    variables, changes = evaluation.hexamer._state.all_variables, dict[str, Any]()
    try:
        for name, value in given.items():
            if name in variables:
                changes[name] = variables[name].values[variables[name].position(value)]
            elif checks.choice("name", name, ["phosphoform", "bound", *variables]) == "phosphoform":
                changes[name] = checks.choice("phosphoform", value, FORMS)
            elif getattr(value, "ndim", 0) or value not in (True, False):
                raise KaiError(f"bound must be True or False, not {checks.shown(value)}")
            else:
                changes[name] = bool(value)
    except KaiError as error:
        raise RuleError(evaluation.complaint(f"yielded the changes {checks.shown(given)}: {error}")) from None
    return changes


def _demand(evaluation: Evaluation, changes: Mapping[str, Any]) -> Demand:
    """It reads the hexamer as a law would, so that a table tells apart the states whose demands differ."""
    hexamer, state = evaluation.hexamer, evaluation.hexamer._state
    flips = "bound" in changes and changes["bound"] != hexamer.bound
    event = ("bind" if changes["bound"] else "release") if flips else None
    gains = dict.fromkeys(state.pools, 0)
    for name, coding in state.all_variables.items():
        if not coding.holds or not (name in changes or event in coding.reset_on):
            continue
        new = changes.get(name, coding.values[0])
        if coding.per == HEXAMER:
            gains[coding.holds] += new - getattr(hexamer, name)
            continue
        own = evaluation.arguments[0] if evaluation.arguments else None
        if own is not None and event not in coding.reset_on:
            gains[coding.holds] += new - getattr(own, name)
        else:
            after = 6 * new if own is None else new + 5 * coding.values[0]
            gains[coding.holds] += after - sum(
                value * hexamer.count(**{name: value}) for value in coding.values
            )
    drawn = [pool for pool, gain in gains.items() if gain > 0]
    if len(drawn) > 1:
        problem = f"draws on {' and '.join(drawn)} at once; one event may draw on only one pool"
        raise RuleError(evaluation.complaint(problem))
    pool, molecules = (state.pools.index(drawn[0]), gains[drawn[0]]) if drawn else (NO_POOL, 0)
    return Demand(pool, molecules, binds=event == "bind" and gains["kaib"] >= 0)


class Effects(NamedTuple):
    """The changes of some outcomes, as arrays for `after`. The last row of each table changes nothing."""

    bound: np.ndarray  # per outcome: its new value, or KEEP
    settings: np.ndarray  # [outcome, setting]: the new one
    types: np.ndarray  # [outcome, monomer type]: the new one
    resets: np.ndarray  # [binding, release or neither, setting]
    type_resets: np.ndarray  # [binding, release or neither, monomer type]


@lru_cache(maxsize=256)
def effects_of(listed: tuple[Outcome, ...], codings: tuple[VariableCoding, ...]) -> Effects:
    variables = {coding.name: coding for coding in codings}
    all_settings, all_types = (
        np.arange(setting_count(variables)),
        np.arange(4 * setting_count(variables, MONOMER)),
    )
    bound = np.full(len(listed), KEEP)
    settings, types = (np.tile(each, (len(listed) + 1, 1)) for each in (all_settings, all_types))
    for row, outcome in enumerate(listed):
        for name, value in outcome.changes:
            if name == "bound":
                bound[row] = value
            elif name == "phosphoform":
                types[row] = types[row] & ~3 | LETTERS.index(value)
            elif (coding := variables[name]).per == HEXAMER:
                settings[row] = coding.changed(settings[row], coding.position(value))
            else:
                types[row] = types[row] & 3 | coding.changed(types[row] >> 2, coding.position(value)) << 2
    type_resets = all_types & 3 | after_resets(variables, MONOMER)[:, all_types >> 2] << 2
    resets = np.array([*after_resets(variables), all_settings]), np.array([*type_resets, all_types])
    return Effects(bound, settings, types, *resets)


@register_jitable(forceinline=True)
def after(effects: Effects, outcome: Any, code: Any, position: Any) -> Any:
    """A hexamer's code after an outcome, of the monomer at `position`, or of all six if that is negative.

    Binding and release reset their variables first, so a value that the reaction gives wins. Arithmetic
    stands in for branches, so that the arguments can be arrays.
    """
    bound = codes.bound_of(code)
    flips = effects.bound[outcome] == 1 - bound
    reset = 2 + flips * (bound - 2)
    new = codes.core_code(
        bound ^ flips, effects.settings[outcome, effects.resets[reset, codes.setting_of(code)]]
    )
    for at in range(6):
        row = (outcome + 1) * ((position < 0) | (position == at)) - 1
        new |= codes.monomer_code(effects.types[row, effects.type_resets[reset, codes.type_at(code, at)]], at)
    return new


@register_jitable(forceinline=True)
def demand_factor(demand: Any, spare: int, free: float, spare_kaib: int, concentration: float) -> float:
    """What multiplies the rate of an event with this Demand, given how much of its pool is free.

    `spare` counts whole molecules, and `free` is per hexamer.
    """
    pool, molecules, binds = demand[0], demand[1], demand[2]
    if binds and spare_kaib < 1 + molecules * (pool == KAIB):
        return 0.0
    return 1.0 if pool == NO_POOL else free * concentration if spare >= molecules else 0.0
