"""A hexamer's whole state as one integer, its code. These functions take one code or an array of them.

    bits 0 to 11    the ring: two bits for the phosphoform at each position (see rings.py)
    bit 12          whether it is bound
    bits 13 to 24   the setting of its variables (see variables.py)
    bits 25 to 60   six bits for the setting of the variables of the monomer at each position

A monomer's type is its phosphoform and its setting together: form + 4 · setting.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

RING_MASK, BOUND_AT, SETTING_AT, SETTING_MASK, MONOMERS_AT, MONOMER_BITS = 4095, 12, 13, 4095, 25, 6
_POSITIONS = np.arange(6)


@register_jitable
def bound_of(code: Any) -> Any:
    return code >> BOUND_AT & 1


@register_jitable
def setting_of(code: Any) -> Any:
    return code >> SETTING_AT & SETTING_MASK


@register_jitable
def core_of(code: Any) -> Any:
    """All that is not on the monomers: 2 · setting + bound."""
    return code >> BOUND_AT & 2 * SETTING_MASK + 1


@register_jitable
def core_code(bound: Any, setting: Any) -> Any:
    return bound << BOUND_AT | setting << SETTING_AT


@register_jitable
def type_at(code: Any, position: Any) -> Any:
    return code >> 2 * position & 3 | (code >> MONOMERS_AT + MONOMER_BITS * position & 63) << 2


@register_jitable
def monomer_code(monomer_type: Any, position: Any) -> Any:
    """What a monomer of this type at this position contributes to a code."""
    return (monomer_type & 3) << 2 * position | monomer_type >> 2 << MONOMERS_AT + MONOMER_BITS * position


def types_of(codes: Any) -> np.ndarray:
    """The six monomers' types, as a new last axis."""
    return type_at(np.asarray(codes, np.int64)[..., None], _POSITIONS)


def encode(types: Any, bound: Any = 0, setting: Any = 0) -> np.ndarray:
    """The codes for monomer types, [..., position], and the rest."""
    ring = monomer_code(np.asarray(types, np.int64), _POSITIONS).sum(axis=-1)
    return ring | core_code(np.asarray(bound, np.int64), np.asarray(setting, np.int64))
