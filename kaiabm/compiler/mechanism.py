"""The tabulated mechanism: the one value that the kernel, the mean field, the fitter and SBML work from."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..agents import Hexamer
from ..chemistry.declarations import VariableCoding
from ..chemistry.kinetics import Kinetics, kinetics, longest_safe_dt, occupancy
from ..chemistry.parameters import Parameters
from ..errors import KaiError, RuleError
from ..laws import LAWS
from ..state.question import RULES
from ..usercode.lint import warn_of_mistakes
from ..usercode.purity import Doubt
from .overrides import STAGE_HELPERS, STAGES, checked_variables, overridden, replaced_laws, warn_of_unread
from .tables import OCCUPANCIES, Table, tabulate


@dataclass(frozen=True, eq=False)
class Mechanism:
    tables: Mapping[str, Table]  # for each of LAWS
    replaced: Set[str]  # the laws, the two rules apart, that are not the paper's
    variables: dict[str, VariableCoding]
    kinetics: Kinetics

    @property
    def parameters_read(self) -> set[str]:
        return {name for table in self.tables.values() for name in table.parameters_read}

    @cached_property
    def affinities(self) -> tuple[float, float]:
        """The lowest and the highest."""
        values = self.tables["kaia_affinity"].values
        return float(values.min()), float(values.max())

    @cached_property
    def ceilings(self) -> np.ndarray:
        """The tables' `ceiling` for a monomer's sites, and for a hexamer's variables."""
        return np.array([self.tables[law].ceiling for law in ("site_rate", "transitions")])

    @cached_property
    def fastest(self) -> np.ndarray:
        """The highest rate at which a monomer, and a hexamer's variables, can change with this much KaiA."""
        ends = [0, occupancy(self.kinetics, self.kinetics.kaia, self.affinities[1])]
        return np.array([np.interp(ends, OCCUPANCIES, ceiling).max() for ceiling in self.ceilings])

    @property
    def longest_safe_dt(self) -> float:
        return longest_safe_dt(self.kinetics, float(self.fastest.max()) if self.replaced else None)


def _owner_of(cls: type[Hexamer], law: str, replaced: Set[str]) -> type[Hexamer]:
    """Whom to ask: not the class, where it uses the law's name for something else."""
    return cls if law in replaced or law in RULES else Hexamer


def mechanism_for_theory(cls: type[Hexamer], params: Parameters, user: str) -> Mechanism:
    """For a model without agents. `user` names that model in the refusal."""
    for name in ("__init__", "step", *STAGES, *STAGE_HELPERS):
        if overridden(cls, name):
            checked_variables(cls)
            raise KaiError(
                f"{user} cannot use {cls.__name__}: it overrides {name}, which needs agents. Use KaiModel"
            )
    warn_of_mistakes(cls, params)
    variables = checked_variables(cls)
    replaced, tables = replaced_laws(cls, params, variables), {}
    for law in LAWS:
        try:
            tables[law] = tabulate(_owner_of(cls, law, replaced), law, params, variables)
        except Doubt as doubt:
            raise RuleError(
                f"{user} needs laws that depend only on the hexamer's state and the parameters, but "
                f"{cls.__name__}.{law} {doubt}. Mend the law, or use KaiModel"
            ) from None
    mechanism = Mechanism(tables, replaced, variables, kinetics(params))
    warn_of_unread(cls, params, replaced, mechanism.parameters_read)
    return mechanism
