"""Two processor instructions that Numba has no name for. Each is also plain Python, for NUMBA_DISABLE_JIT."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload


def high_product(a: Any, b: Any) -> Any:
    """The upper 64 bits of the product of two unsigned 64-bit numbers."""
    return np.uint64(int(a) * int(b) >> 64)


def prefetch(array: np.ndarray, index: Any) -> None:
    """Start to bring an item into the cache. It changes nothing, and an index past the end is harmless."""


@intrinsic
def _high_product(context: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        int32 = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, int32, int32, int32])
        instruction = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, all_cache_levels, as_data = int32(0), int32(3), int32(1)
        builder.call(instruction, [address, for_reading, all_cache_levels, as_data])
        return context.get_dummy_value()

    return types.void(array, types.uint64), generate


overload(high_product, strict=False)(lambda a, b: lambda a, b: _high_product(a, b))
overload(prefetch, strict=False)(lambda array, index: lambda array, index: _prefetch(array, index))
