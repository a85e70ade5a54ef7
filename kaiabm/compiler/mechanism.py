"""A mechanism as data: the one value that the kernels, the mean field, the fitter and SBML work from."""

from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..agents import Hexamer
from ..chemistry import codes
from ..chemistry.declarations import reactions_of
from ..chemistry.kinetics import Kinetics, kinetics, longest_safe_dt, occupancy
from ..chemistry.parameters import Parameters
from ..chemistry.readouts import Readouts, readouts_for
from ..chemistry.variables import HEXAMER, KAIA, KAIB, MONOMER, Variables, holdings, pool_names
from ..errors import KaiError, RuleError
from ..laws import LAWS
from ..reactions import Effects, Outcome, effects_of
from ..state.evaluation import RULES
from ..usercode.lint import warn_of_mistakes
from ..usercode.purity import Doubt
from .overrides import STAGE_HELPERS, STAGES, checked_variables, overridden, replaced_laws, warn_of_unread
from .tables import OCCUPANCIES, Table, tabulate


@dataclass(frozen=True, eq=False)
class Mechanism:
    """`states` are always arrays of codes, as in chemistry/codes.py."""

    tables: dict[str, Table]  # for each of LAWS
    reactions: dict[str, Table]
    replaced: Set[str]  # the laws, the two rules apart, that are not the paper's
    variables: Variables  # of hexamers and of monomers
    params: Parameters
    kinetics: Kinetics

    @property
    def parameters_read(self) -> set[str]:
        tables = *self.tables.values(), *self.reactions.values()
        return {name for table in tables for name in table.parameters_read}

    @cached_property
    def pools(self) -> dict[str, float]:
        """The total of each, per hexamer. KAIA sets the occupancy, and binding takes one molecule of KAIB."""
        return {name: getattr(self.params, name) for name in pool_names(self.variables)}

    def held(self, states: np.ndarray) -> np.ndarray:
        """[pool, state]: the molecules that a hexamer holds."""
        by_monomer = holdings(self.variables, MONOMER)[codes.types_of(states) >> 2].sum(axis=1)
        held = (holdings(self.variables, HEXAMER)[codes.setting_of(states)] + by_monomer).T.astype(float)
        held[KAIA] = self.tables["kaia_held"].answers(states)[:, 0, 0]  # which includes the variables
        held[KAIB] += codes.bound_of(states)
        return np.ascontiguousarray(held)

    @property
    def kaib_can_run_out(self) -> bool:
        hexamer, monomer = (holdings(self.variables, per)[:, KAIB].max() for per in (HEXAMER, MONOMER))
        return self.params.kaib < 1 + hexamer + 6 * monomer

    @property
    def readouts(self) -> Readouts:
        return readouts_for(tuple(self.variables.values()), tuple(self.reactions))

    def weights(self, states: np.ndarray) -> np.ndarray:
        """[quantity, state], whose means over the population give all the columns but the counts of events.

        The quantities are the share of each form in the order of LETTERS, being bound, what is held of each
        pool, and `readouts.variable_columns`.
        """
        forms = (codes.types_of(states) & 3 == np.arange(4)[:, None, None]).mean(axis=-1)
        variables = self.readouts.variable_weights(states).T
        return np.concatenate([forms, [codes.bound_of(states)], self.held(states), variables])

    def columns(self, means: np.ndarray, events: Any = ()) -> dict[str, np.ndarray]:
        """A time series but for its hours, from the means of `weights`, [quantity, time], and the counts."""
        end = 5 + len(self.pools)
        held: list[Any] = list(np.maximum(means[5:end], 0))
        held[KAIA] = held[KAIA] if "kaia_held" in self.replaced else None
        shares = np.clip(means[:5], 0, 1)
        values = *self.readouts.of_population(self.params, shares[:4], shares[4], held), *means[end:], *events
        return dict(zip(self.readouts.columns[1:], values, strict=False))

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """Those of all the reactions, in turn."""
        return [outcome for table in self.reactions.values() for outcome in table.outcomes]

    @cached_property
    def effects(self) -> Effects:
        return effects_of(tuple(self.outcomes), tuple(self.variables.values()))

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
        ends = [0, occupancy(self.kinetics, self.params.kaia, self.affinities[1])]
        return np.array([np.interp(ends, OCCUPANCIES, ceiling).max() for ceiling in self.ceilings])

    @property
    def longest_safe_dt(self) -> float:
        return longest_safe_dt(self.kinetics, float(self.fastest.max()) if self.replaced else None)


def _owner_of(cls: type[Hexamer], law: str, replaced: Set[str]) -> type[Hexamer]:
    """Whose law to evaluate: not the class's, where it uses the law's name for something else."""
    return cls if law in replaced or law in RULES or law not in LAWS else Hexamer


def mechanism_for_theory(cls: type[Hexamer], params: Parameters, user: str) -> Mechanism:
    """For a model without agents, and so without a random stream. `user` names it in a refusal."""
    variables = checked_variables(cls)
    for name in ("__init__", "step", *STAGES, *STAGE_HELPERS):
        if overridden(cls, name):
            raise KaiError(
                f"{user} cannot use {cls.__name__}: it overrides {name}, which needs agents. Use KaiModel"
            )
    warn_of_mistakes(cls, params)
    replaced = replaced_laws(cls, params, variables)

    def table_of(law: str) -> Table:
        try:
            return tabulate(_owner_of(cls, law, replaced), law, params, variables, if_repeatable=True)
        except Doubt as doubt:
            raise RuleError(
                f"{user} needs laws that depend only on the hexamer's state and the parameters, but "
                f"{cls.__name__}.{law} {doubt}. Change that, or simulate it with KaiModel"
            ) from None

    tables, reactions = ({name: table_of(name) for name in names} for names in (LAWS, reactions_of(cls)))
    mechanism = Mechanism(tables, reactions, replaced, variables, params, kinetics(params))
    warn_of_unread(cls, params, replaced, mechanism.parameters_read)
    return mechanism
