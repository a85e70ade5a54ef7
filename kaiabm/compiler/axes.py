"""The two axes of a table: which states of the ring, and which other states, a law can tell apart."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..chemistry import codes
from ..chemistry.rings import RINGS
from ..chemistry.variables import HEXAMER, MONOMER, VariableCoding, at_level, setting_count
from ..state.evaluation import RULES
from ..usercode.purity import TooLarge

MAX_STATES = 1_000_000  # that one law may tell apart
_MAX_KEYS = 8_000_000

# What a law can read of its hexamer, besides an At, a Count, and a variable, which is noted by its name.
COMPOSITION, ORDER, POSITION, BOUND = " composition", " order", " position", " bound"


class At(NamedTuple):
    """The phosphoform or a variable of the monomer so many places on from the one being evaluated."""

    place: int
    name: str = "phosphoform"


class Count(NamedTuple):
    """A sum over the ring, of a weight for each type of monomer."""

    weights: tuple[int, ...]


Reads = frozenset[str | At | Count]


@dataclass(frozen=True, eq=False)
class RingAxis:
    """Each thing read is a digit of a key, and the key is a sum of one term for each monomer."""

    weights: np.ndarray  # [place, monomer type]: that term
    position_weight: int  # the term for the position of the monomer being evaluated
    rows: np.ndarray  # per key
    examples: list[tuple[str, tuple[int, ...], int]]  # per row: letters, monomers' settings, and a position
    per_monomer: bool

    def rows_of(self, states: Any, position: Any = 0) -> np.ndarray:
        terms = (self.weights[place, codes.type_at(states, (position + place) % 6)] for place in range(6))
        return self.rows[sum(terms) + self.position_weight * position]

    @cached_property
    def by_ring(self) -> np.ndarray:
        """[ring code, position]: the rows, for a mechanism whose monomers have no variables."""
        return self.rows_of(np.arange(len(RINGS))[:, None], np.arange(6 if self.per_monomer else 1))


def ring_axis(reads: Reads, variables: tuple[VariableCoding, ...], per_monomer: bool) -> RingAxis:
    of_ring = reads - {BOUND, *(one.name for one in variables)}
    return _ring_axis(of_ring, tuple(one for one in variables if one.per == MONOMER), per_monomer)


@lru_cache(maxsize=128)
def _ring_axis(reads: Reads, variables: tuple[VariableCoding, ...], per_monomer: bool) -> RingAxis:
    types = np.arange(4 * setting_count({one.name: one for one in variables}, MONOMER))
    features = {"phosphoform": types & 3} | {one.name: one.of(types >> 2) for one in variables}
    places = {one for one in reads if isinstance(one, At)} | {At(at) for at in range(6) if ORDER in reads}
    counts = {one.weights for one in reads if isinstance(one, Count)}
    if COMPOSITION in reads and not places.issuperset(map(At, range(6))):
        counts |= {tuple((types & 3 == form).astype(int).tolist()) for form in (1, 2, 3)}
    if len(places) == 6 * len(features):
        counts = set()
    positions = 6 if per_monomer and reads & {ORDER, POSITION} else 1

    weights, stride = np.zeros((6, len(types)), np.int64), positions
    digits = [(place, features[name], 1) for place, name in sorted(places)]
    for where, feature, monomers in digits + [(slice(None), np.array(count), 6) for count in sorted(counts)]:
        weights[where] += stride * feature
        stride *= monomers * int(feature.max()) + 1
        if stride > _MAX_KEYS:
            raise TooLarge("tells more rings apart than the limit for a table")

    keys, rings = np.arange(positions), np.zeros((positions, 0), np.uint8)
    for place in range(6):  # the keys that can occur, each with the types of one ring that has it
        terms, options = np.unique(weights[place], return_index=True)
        keys, firsts = np.unique((keys[:, None] + terms).ravel(), return_index=True)
        rings = np.column_stack([rings[firsts // len(terms)], options[firsts % len(terms)].astype(np.uint8)])
        if len(keys) > MAX_STATES:
            raise TooLarge(f"tells over {MAX_STATES:,} rings apart, which is past the limit for a table")
    rows = np.zeros(stride, np.uint32)
    rows[keys] = np.arange(len(keys))
    at = keys % positions
    rings = np.take_along_axis(rings, (np.arange(6) - at[:, None]) % 6, axis=1)
    letters = map(RINGS.__getitem__, codes.encode(rings & 3).tolist())
    examples = list(zip(letters, map(tuple, (rings >> 2).tolist()), at.tolist(), strict=True))
    return RingAxis(weights, int(positions > 1), rows, examples, per_monomer)


@lru_cache(maxsize=256)
def core_axis(reads: Reads, variables: tuple[VariableCoding, ...], law: str) -> tuple[np.ndarray, list[Any]]:
    """The row of each [setting, bound], and for each row one such pair."""
    own = at_level({one.name: one for one in variables}, HEXAMER)
    settings = np.arange(setting_count(own))
    examples = np.zeros_like(settings)
    for name in reads & own.keys():
        examples = own[name].changed(examples, own[name].of(settings))  # type: ignore[index]
    # Binding is evaluated only for a free hexamer, and release only for a bound one.
    sides = [law == "release_probability"] * 2 if law in RULES or BOUND not in reads else [False, True]
    cases, rows = np.unique((2 * examples[:, None] + sides).ravel(), return_inverse=True)
    return rows.reshape(-1, 2), [(case // 2, bool(case % 2)) for case in cases.tolist()]
