"""The state in which a population starts, from the parameter `initial`."""

from collections.abc import Mapping

import numpy as np

from ..errors import KaiError
from .parameters import FORMS, Parameters, value_named
from .rings import LETTERS
from .variables import HEXAMER, LEVELS, MONOMER, VariableCoding, Variables, at_level, holdings, pool_names


def form_shares(params: Parameters) -> np.ndarray:
    """In the order of LETTERS."""
    return np.array([params.initial[form] for form in LETTERS])


def value_shares(params: Parameters, coding: VariableCoding) -> np.ndarray:
    """The share that starts with each of a variable's values."""
    names = coding.labels
    given = names[0] if coding.name in FORMS else params.initial.get(coding.name, names[0])
    shares = given if isinstance(given, Mapping) else {value_named(coding.name, given, names): 1.0}
    return np.array([shares.get(name, 0.0) for name in names])


def setting_shares(params: Parameters, variables: Variables) -> dict[str, np.ndarray]:
    """For hexamers and for monomers, the share that starts in each setting. Variables are independent."""
    shares = dict.fromkeys(LEVELS, np.ones(1))
    for per in LEVELS:
        for coding in at_level(variables, per).values():
            shares[per] = np.outer(value_shares(params, coding), shares[per]).ravel()
    held = shares[HEXAMER] @ holdings(variables, HEXAMER) + 6 * shares[MONOMER] @ holdings(variables, MONOMER)
    check_held(params, variables, held)
    return shares


def check_held(params: Parameters, variables: Variables, held: np.ndarray) -> None:
    """`held` is what the variables hold of each pool at the start, per hexamer."""
    for pool, amount in zip(pool_names(variables), held, strict=True):
        if amount > (total := getattr(params, pool)) + 1e-9:
            raise KaiError(
                f"the variables would start with {amount:g} of {pool} per hexamer, but {pool} is {total:g}; "
                f"raise {pool}, or lower their initial values"
            )


def dealt(shares: np.ndarray, count: int, dtype: type, rng: np.random.Generator) -> np.ndarray:
    """`count` indices into `shares`, in those proportions rounded to whole numbers, in random order."""
    cumulative = np.cumsum(shares)
    counts = np.diff(np.rint(count * cumulative / cumulative[-1]).astype(int), prepend=0)
    indices: np.ndarray = np.repeat(np.arange(len(shares), dtype=dtype), counts)
    if np.count_nonzero(counts) > 1:
        rng.shuffle(indices)
    return indices
