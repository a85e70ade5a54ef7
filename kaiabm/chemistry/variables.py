"""How variables are stored, and what they hold of the pools.

All the variables of a hexamer are packed into one number, its setting, like the digits of a number in which
each place has its own base. So are those of a monomer. In setting 0, each variable has its first value.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import KaiError
from ..support import checks
from .declarations import variables_of
from .rings import LETTERS

LEVELS = HEXAMER, MONOMER = "hexamer", "monomer"
MAX_SETTINGS = {HEXAMER: 4096, MONOMER: 64}
KAIA, KAIB = range(2)  # the first two of any mechanism's pools


class VariableCoding(NamedTuple):
    """One variable, and its place in a setting."""

    name: str
    values: tuple[Any, ...]
    reset_on: tuple[str, ...]
    stride: int
    per: str
    holds: str | None
    labels: tuple[str, ...]  # the values as text. Without them, a cache would take (0, 1) for (False, True)

    def of(self, setting: Any) -> Any:
        """The position of this variable's value among its values."""
        return setting // self.stride % len(self.values)

    def value_in(self, setting: int) -> Any:
        return self.values[self.of(setting)]

    def changed(self, setting: Any, position: Any) -> Any:
        return setting + (position - self.of(setting)) * self.stride

    def position(self, value: Any) -> int:
        if getattr(value, "ndim", 0) or value not in self.values:
            options = ", ".join(map(repr, self.values))
            raise KaiError(f"{self.name} has no value {checks.shown(value)}; choose from {options}")
        return self.values.index(value)


Variables = Mapping[str, VariableCoding]


def codings_of(cls: type) -> dict[str, VariableCoding]:
    """A class's variables, of hexamers and of monomers."""
    found, strides = {}, dict.fromkeys(LEVELS, 1)
    for name, declared in variables_of(cls).items():
        values, per = declared.values, declared.per
        labels = tuple(map(str, values))
        found[name] = VariableCoding(
            name, values, declared.reset_on, strides[per], per, declared.holds, labels
        )
        strides[per] *= len(values)
    for per, count in strides.items():
        if count > MAX_SETTINGS[per]:
            raise KaiError(
                f"the variables of {cls.__name__} have {count:,} combinations of values per {per}, past the "
                f"limit of {MAX_SETTINGS[per]:,} states; use fewer, or keep plain attributes in an "
                "overridden stage"
            )
    return found


def coding_at(variables: Variables, name: str, per: str) -> VariableCoding:
    if name not in variables:
        raise KaiError(f"{name} was no Variable of the hexamer class when the model was made; make a new one")
    if variables[name].per != per:
        how = f"monomer.{name} or self.count({name}=...)" if per == HEXAMER else f"self.{name}"
        raise KaiError(
            f"{name} is a Variable of each {variables[name].per}, not of each {per}; read it as {how}"
        )
    return variables[name]


@lru_cache(maxsize=1024)
def count_weights(
    variables: tuple[VariableCoding, ...], form: str | None, values: tuple[Any, ...]
) -> tuple[int, ...]:
    """What each type of monomer adds to `Hexamer.count(form, **dict(values))`."""
    by_name = {coding.name: coding for coding in variables}
    types = np.arange(4 * setting_count(by_name, MONOMER))
    by_form = [0, 1, 1, 2] if form == "phosphates" else [form in (None, letter) for letter in LETTERS]
    weights = np.take(by_form, types & 3).astype(int)
    for name, value in values:
        coding = coding_at(by_name, checks.choice("monomer variable", name, by_name), MONOMER)
        weights *= coding.of(types >> 2) == coding.position(value)
    return tuple(weights.tolist())


def at_level(variables: Variables, per: str) -> dict[str, VariableCoding]:
    return {name: coding for name, coding in variables.items() if coding.per == per}


def setting_count(variables: Variables, per: str = HEXAMER) -> int:
    return math.prod(len(coding.values) for coding in variables.values() if coding.per == per)


def after_resets(variables: Variables, per: str = HEXAMER) -> np.ndarray:
    """[binding or release, setting]: the setting that follows."""
    tables = np.tile(np.arange(setting_count(variables, per)), (2, 1))
    for row, event in enumerate(("bind", "release")):
        for coding in at_level(variables, per).values():
            if event in coding.reset_on:
                tables[row] = coding.changed(tables[row], 0)
    return tables


def pool_names(variables: Variables) -> tuple[str, ...]:
    """KaiA, KaiB, and the mechanism's own pools. Each name is also the parameter that gives the total."""
    return tuple(dict.fromkeys(["kaia", "kaib", *(one.holds for one in variables.values() if one.holds)]))


def holdings(variables: Variables, per: str = HEXAMER) -> np.ndarray:
    """[setting, pool]: the molecules that the variables hold."""
    pools, settings = pool_names(variables), np.arange(setting_count(variables, per))
    held = np.zeros((len(settings), len(pools)), np.int64)
    for coding in at_level(variables, per).values():
        if coding.holds:
            held[:, pools.index(coding.holds)] += np.take(coding.values, coding.of(settings))
    return held
