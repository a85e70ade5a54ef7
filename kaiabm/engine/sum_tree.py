"""A tree of sums, to choose one of many rates in proportion to its size, and to change one, in log time.

Each node has eight children, which fill one line of the processor's cache. All levels lie in one array, the
leaves first and the root last; `levels` says where each starts. Rates can differ by 40 orders of magnitude,
so a node is always summed again from its children: adding differences would leave the rounding of large
rates.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

U64 = np.uint64


def new_trees(count: int, leaves: int) -> tuple[np.ndarray, np.ndarray]:
    """So many trees of zeros, as the rows of one array; and their `levels`."""
    levels = [0]
    while len(levels) == 1 or leaves > 1:
        leaves = -(-leaves // 8)
        levels.append(levels[-1] + 8 * leaves)
    size = levels[-1] + 8
    memory = np.zeros(count * size + 8)
    aligned = -memory.ctypes.data % 64 // 8
    return memory[aligned : aligned + count * size].reshape(count, size), np.array(levels)


@register_jitable(forceinline=True)
def root(trees: Any, levels: Any, tree: int) -> float:
    return trees[U64(tree), U64(levels[len(levels) - 1])]


@register_jitable(forceinline=True)
def _pair(t: Any, first: int) -> float:
    return t[U64(first)] + t[U64(first + 1)]


@register_jitable(forceinline=True)
def _sum_children(trees: Any, levels: Any, tree: int, level: int, node: int) -> None:
    t, at = trees[U64(tree)], levels[level] + 8 * node
    low, high = _pair(t, at) + _pair(t, at + 2), _pair(t, at + 4) + _pair(t, at + 6)
    t[U64(levels[level + 1] + node)] = low + high


@register_jitable(forceinline=True)
def sum_above(trees: Any, levels: Any, tree: int, leaf: int) -> None:
    """After one leaf has changed."""
    for level in range(len(levels) - 1):
        leaf >>= 3
        _sum_children(trees, levels, tree, level, leaf)


@register_jitable
def sum_all(trees: Any, levels: Any) -> None:
    for tree in range(len(trees)):
        for level in range(len(levels) - 1):
            for node in range((levels[level + 1] - levels[level]) // 8):
                _sum_children(trees, levels, tree, level, node)


@register_jitable(forceinline=True)
def find(trees: Any, levels: Any, tree: int, draw: float) -> int:
    """The leaf in which a `draw` below the root falls; or -1, where rounding leads to an empty one."""
    t, node = trees[U64(tree)], 0
    for level in range(len(levels) - 2, -1, -1):
        # The running sums are added as a tree, and compared without branches: each waits on few others.
        first = levels[level] + 8 * node
        two, four = _pair(t, first), _pair(t, first) + _pair(t, first + 2)
        six = four + _pair(t, first + 4)
        sums = t[U64(first)], two, two + t[U64(first + 2)], four, four + t[U64(first + 4)], six
        last = six + t[U64(first + 6)]
        child = int(draw >= last)
        before = last if draw >= last else 0.0
        for running in sums:
            child += draw >= running
            before = max(before, running if draw >= running else 0.0)
        draw -= before
        if t[U64(first + child)] == 0:
            return -1
        node = 8 * node + child
    return node
