"""`score`: a mechanism against published facts about the real clock."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.parameters import Parameters
from ..errors import KaiError
from ..support import checks
from . import held_out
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


def score(
    hexamer_class: type[Hexamer] | None = None, *, predictions: bool = False, rng: Any = 1, **values: Any
) -> pd.DataFrame:
    """Hold a mechanism against published facts about the real clock.

    Each is measured on the mean field's settled cycle, or on simulations if the mechanism has no mean field.

    Parameters
    ----------
    hexamer_class : subclass of Hexamer, optional
        The mechanism. By default, the paper's.
    predictions : bool
        Whether to add 11 rows that no shipped mechanism was fitted to, and that `fit` never aims at.
    rng : int
        The seed, for a mechanism that is simulated.
    **values
        Parameters and constants. Each fact sets its own conditions, relative to these.

    Returns
    -------
    DataFrame
        A row for each `fact`: what was `measured`, in which `unit` and by which `source`; what the `model`
        gives, or NaN without a rhythm; and whether that `holds`, by lying from `low` to `high`. A fact that
        was `fitted` is no evidence for the mechanism. With `predictions`, the column `prediction` marks
        those rows. ``attrs["method"]`` says how the model was solved.

    Examples
    --------
    >>> from kaiabm import score
    >>> table = score(predictions=True)
    >>> len(table), int(table["prediction"].sum())
    (30, 11)
    """
    cls, seed = check_class(hexamer_class), checks.seed(rng)
    standard, wanted = standard_conditions(cls, values), true_or_false("predictions", predictions)
    return scored(cls, standard, seed, fitted=_is_marked(values), given=values, predictions=wanted)


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise KaiError(f"{name} must be True or False, not {checks.shown(value)}")
    return bool(value)


def standard_conditions(cls: type[Hexamer], values: Mapping[str, Any]) -> Parameters:
    usual = parameters.for_class(cls)
    standard = parameters.make(values, usual)
    amounts = [name for name in CONDITIONS if vars(standard).get(name) != vars(usual).get(name)]
    if amounts:
        shown = ", ".join(f"{name} = {getattr(standard, name):g}" for name in amounts)
        warnings.warn(
            f"the facts about the standard tube are held against one with {shown}; "
            "the strong tube has amounts and ATP of its own",
            stacklevel=3,
        )
    return standard


def scored(
    cls: type[Hexamer],
    standard: Parameters,
    seed: int,
    *,
    fitted: bool,
    given: Iterable[str] = (),
    predictions: bool = False,
) -> pd.DataFrame:
    needed = conditions(standard, for_a_fit=False)
    solver = solver_for(cls, list(needed.values()), seed, "score")
    warn_of_agent_settings(solver, given)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the model has .* its mean level")  # the table says so
        cycles = solver.cycles(needed.values())
        (model,) = behaviours(solver, [needed], cycles)
        rows = [(fact, of_model(model)) for fact, of_model in FACTS]
        rows += held_out.predictions(solver, needed, cycles) if predictions else []
    table = pd.DataFrame([fact for fact, _ in rows]).assign(model=[float(value) for _, value in rows])
    table["holds"] = table["model"].between(table["low"], table["high"])
    table["prediction"] = table.index >= len(FACTS)
    table["fitted"] = ~table["prediction"] & (fitted or getattr(cls, "_fitted_to_facts", False))
    table.attrs["method"] = str(solver)
    columns = ["fact", "measured", "model", "holds", "source", "unit", "low", "high", "fitted"]
    return table[columns + ["prediction"] * predictions]
