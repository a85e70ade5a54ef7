"""Random numbers for the kernels.

Each tick takes one 64-bit key from `model.rng`. Number i of a key's stream is a pure function of the two
(SplitMix64; Steele, Lea and Flood 2014), so no generator state lives outside the model.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from .instructions import high_product

U64 = np.uint64


@register_jitable
def bits(key: Any, index: int) -> Any:
    z = key + U64(index + 1) * U64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> U64(30))) * U64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> U64(27))) * U64(0x94D049BB133111EB)
    return z ^ (z >> U64(31))


@register_jitable
def fill(buffer: np.ndarray, key: Any, first: int, count: int) -> int:
    """Write numbers `first` up to `count`, or as many as fit. Made apart from their use, they vectorise."""
    size = min(len(buffer), count - first)
    for index in range(size):
        buffer[index] = bits(key, first + index)
    return size


@register_jitable
def pick(random: Any, options: int) -> tuple[Any, Any]:
    """A uniform choice below `options`, and the random bits that the choice did not use."""
    return high_product(random, U64(options)), random * U64(options)


@register_jitable
def uniform(random: Any) -> float:
    return float(np.int64(random >> U64(11))) * 2.0**-53


@register_jitable
def poisson(key: Any, mean: float) -> int:
    """By multiplying uniforms for a small mean, else by transformed rejection (Hörmann 1993)."""
    draws = 0
    if mean < 10:
        product, limit = uniform(bits(key, 0)), math.exp(-mean)
        while product > limit:
            draws += 1
            product *= uniform(bits(key, draws))
        return draws
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(bits(key, draws)) - 0.5, uniform(bits(key, draws + 1))
        draws += 2
        margin = 0.5 - abs(u)
        if margin == 0 or (margin < 0.013 and v > margin):
            continue
        count = math.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
        if count >= 0 and math.log(height) <= count * math.log(mean) - mean - math.lgamma(count + 1.0):
            return count
