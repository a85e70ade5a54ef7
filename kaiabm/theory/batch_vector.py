"""A Numba type for one number from each of eight tubes, on which the processor works all at once.

Numba does not vectorise loops as short as eight, so a kernel says it outright: `load` gives a row of an array
as one value, arithmetic on those is lane by lane, and `store` puts one back. Uncompiled, they are arrays.
On one-dimensional arrays the same functions work on plain numbers, so one kernel serves one tube or eight.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)  # a product and a sum may become one instruction


def load(array: Any, row: Any) -> Any:
    """A row of a C-ordered array of floats that has LANES columns, or an element of a flat array."""
    return array[row].copy()


def store(array: Any, row: Any, value: Any) -> None:
    array[row] = value


def larger(a: Any, b: Any) -> Any:
    """The greater of the two, or `b` if either is NaN."""
    return np.where(a > b, a, b)


def smaller(a: Any, b: Any) -> Any:
    return np.where(a < b, a, b)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A plain number goes into every lane."""
    if kind == _LANES:
        return value
    number, vector = context.cast(builder, value, kind, types.float64), ir.Constant(_VECTOR, None)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, row), code


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, row, value), code


def _define(function: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Give `function` a meaning for two values, of which one at least has lanes."""

    @intrinsic
    def compute(_: Any, a: Any, b: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            left, right = _vector(context, builder, values[0], a), _vector(context, builder, values[1], b)
            return instruction(builder, left, right)

        return _LANES(a, b), code

    overload(function)(lambda a, b: (lambda a, b: compute(a, b)) if _LANES in (a, b) else None)


overload(load)(lambda a, row: (lambda a, row: a[row]) if a.ndim == 1 else lambda a, row: _load(a, row))
overload(store)(lambda a, row, x: (lambda a, row, x: operator.setitem(a, row, x)) if a.ndim == 1 else None)
overload(store)(lambda a, row, x: (lambda a, row, x: _store(a, row, x)) if a.ndim == 2 else None)
overload(larger)(lambda a, b: None if _LANES in (a, b) else lambda a, b: a if a > b else b)
overload(smaller)(lambda a, b: None if _LANES in (a, b) else lambda a, b: a if a < b else b)
for _function in (operator.add, operator.iadd):
    _define(_function, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(larger, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(smaller, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
