"""The columns of a time series, for simulations and deterministic models alike."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from . import codes
from .parameters import Parameters
from .variables import HEXAMER, KAIA, LEVELS, MONOMER, VariableCoding, Variables, pool_names, setting_count

COLUMNS = (
    *("hours", "U", "T", "D", "S", "phosphorylated", "serine", "threonine"),
    *("kaic_free", "kaibc", "kaiabc", "kaia_free", "kaib_free"),
)


class Readouts:
    """A mechanism's `columns`: COLUMNS, its own pools, its variables, and the counts of its reactions."""

    def __init__(self, variables: Variables, reactions: Sequence[str] = ()) -> None:
        self.pools = pool_names(variables)
        # A column of a variable is a mean over hexamers, or over monomers, of a weight on each setting.
        shares, means = [], []
        for name, coding in variables.items():
            positions = coding.of(np.arange(setting_count(variables, coding.per)))
            shares += [
                (f"{name}_{value}", coding.per, positions == at) for at, value in enumerate(coding.values)
            ]
            if not any(isinstance(value, str | bool) for value in coding.values):
                means.append((f"{name}_mean", coding.per, np.take(coding.values, positions)))
        weighted = shares + means
        self.weights = {per: np.zeros((setting_count(variables, per), len(weighted))) for per in LEVELS}
        for column, (_, per, weights) in enumerate(weighted):
            self.weights[per][:, column] = weights
        self.variable_columns = tuple(name for name, _, _ in weighted)
        self.columns = (
            *COLUMNS,
            *(f"{pool}_free" for pool in self.pools[2:]),
            *self.variable_columns,
            *(f"{name}_events" for name in reactions),
        )

    def variable_weights(self, states: np.ndarray) -> np.ndarray:
        """[state, one of `variable_columns`], for an array of codes."""
        of_monomers = sum(self.weights[MONOMER][codes.type_at(states, at) >> 2] for at in range(6))
        return self.weights[HEXAMER][codes.setting_of(states)] + of_monomers / 6

    def of_population(self, params: Parameters, forms: Any, complexes: Any, held: Any) -> tuple[Any, ...]:
        """The values of `columns` from U up to the last pool. Each argument holds numbers, or arrays of them.

        `forms` are the shares of monomers in the order of LETTERS, `complexes` is the bound share, and
        `held` has the amount of each pool held per hexamer. That of KaiA may be None, for the paper's law.
        """
        least, most = (np.minimum, np.maximum) if isinstance(complexes, np.ndarray) else (min, max)
        u, t, s, d = forms
        # Complexes hold KaiA for as long as it lasts, and the rest are KaiBC.
        if held[KAIA] is None:
            each = params.kaia_per_complex
            kaiabc, held = (
                least(complexes, params.kaia / each if each else 0.0),
                (each * complexes, *held[1:]),
            )
        else:
            kaiabc = complexes * least(1.0, params.kaia / most(held[KAIA], 1e-300)) * (held[KAIA] > 0)
        free = [most(0.0, getattr(params, pool) - held[index]) for index, pool in enumerate(self.pools)]
        return u, t, d, s, 1 - u, s + d, t + d, 1 - complexes, complexes - kaiabc, kaiabc, *free


@lru_cache(maxsize=32)
def readouts_for(variables: tuple[VariableCoding, ...], reactions: tuple[str, ...]) -> Readouts:
    return Readouts({coding.name: coding for coding in variables}, reactions)
