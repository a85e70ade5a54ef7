"""A mechanism against the published facts."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.parameters import Parameters
from ..support import checks
from .facts import FACTS, behaviours, conditions
from .solvers import solver_for, warn_of_agent_settings
from .unknowns import CONDITIONS

OF_A_TUBE = (*CONDITIONS, "initial")  # these describe an experiment, and the other parameters a mechanism


class AimedAtFacts(float):
    """A number that `fit(facts=True)` found. It tells `score` so, wherever the user carries it."""


def marked(value: Any) -> Any:
    """A fitted parameter, with each of its numbers as AimedAtFacts."""
    if isinstance(value, Mapping):
        return {name: tuple(map(AimedAtFacts, pair)) for name, pair in value.items()}
    return AimedAtFacts(value)


def _is_marked(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    return any(map(_is_marked, value)) if isinstance(value, list | tuple) else isinstance(value, AimedAtFacts)


def score(hexamer_class: type[Hexamer] | None = None, *, rng: Any = 1, **values: Any) -> pd.DataFrame:
    """A row for each published fact: what was `measured`, what the `model` gives, and whether it `holds`.

    A fact holds from `low` to `high`, and is no evidence if it was `fitted`. `rng` seeds the simulations that
    stand in for a rule that has no mean field.
    """
    cls = check_class(hexamer_class)
    return scored(
        cls, standard_reaction(cls, values), checks.seed(rng), fitted=_is_marked(values), given=values
    )


def standard_reaction(cls: type[Hexamer], values: Mapping[str, Any]) -> Parameters:
    usual = parameters.for_class(cls)
    standard = parameters.make(values, usual)
    amounts = [name for name in CONDITIONS if vars(standard).get(name) != vars(usual).get(name)]
    if amounts:
        shown = ", ".join(f"{name} = {getattr(standard, name):g}" for name in amounts)
        warnings.warn(
            f"the facts about the standard reaction are held against one with {shown}; "
            "the strong reaction has amounts and ATP of its own",
            stacklevel=3,
        )
    return standard


def scored(
    cls: type[Hexamer], standard: Parameters, seed: int, *, fitted: bool, given: Iterable[str] = ()
) -> pd.DataFrame:
    needed = conditions(standard, for_a_fit=False)
    solver = solver_for(cls, list(needed.values()), seed, "score")
    warn_of_agent_settings(solver, given)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the model has .* its mean level")  # the table says so
        (model,) = behaviours(solver, [needed], solver.cycles(needed.values()))
    table = pd.DataFrame(FACTS).drop(columns="of_model")
    table["model"] = [float(fact.of_model(model)) for fact in FACTS]
    table["holds"] = table["model"].between(table["low"], table["high"])
    table["fitted"] = fitted or getattr(cls, "_fitted_to_facts", False)
    table.attrs["method"] = str(solver)
    return table[["fact", "measured", "model", "holds", "source", "unit", "low", "high", "fitted"]]
