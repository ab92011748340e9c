"""The exact oracle of a reward whose maximum over a product set is cheap.

On a generated catalogue the ids below N are a union of at most log2 N product sets: for each 1 in N, the ids
that share the bits above it and have a 0 there. In one of them each axis takes evenly spaced values, whatever
the other axes take. A listed catalogue has no such shape, so all its courses are tried.
"""

import numpy as np

from mooc_bandit_env.catalog import TICKS, Lattice, Tree, tick_to_feature
from mooc_bandit_env.compiled import Floats, Record, Records, generic, implements, kernel
from mooc_bandit_env.rewards.protocol import Reward, mean_reward, try_every_course

AXIS = np.dtype([("first", "f8"), ("step", "f8"), ("size", "i8"), ("rank", "i8"), ("tick", "i8")])
"""An axis takes the values ``first + rank * step``, for each rank below ``size``. ``tick`` is scratch."""


@generic
def best_in_product(reward: Reward, axes: Records) -> float:
    """Set each axis's ``rank`` to that of the set's best course, and return a score that rises with f."""
    raise NotImplementedError


@generic
def search(tree: Tree, reward: Reward, published: int, axes: Records) -> tuple[int, float]:
    """``best_course``, for a reward that has ``best_in_product``."""
    return try_every_course(reward, tree, published)


@implements(search, Lattice)
def _search_lattice(tree: Lattice, reward: Reward, published: int, axes: Records) -> tuple[int, float]:
    for index in range(len(axes)):
        axes[index].tick = tree.axes[index].mask
    best, best_score = 0, -np.inf
    for bit in range(len(tree.levels), -1, -1):
        if not (published >> bit) & 1:
            continue
        for index in range(len(axes)):
            axis, spacing = axes[index], 1 << tree.fixed_bits[bit, index]
            axis.first = tick_to_feature(axis.tick & (spacing - 1))
            axis.step, axis.size = spacing / TICKS, TICKS >> tree.fixed_bits[bit, index]
        score = best_in_product(reward, axes)
        if score > best_score:
            best, best_score = (((published >> bit) - 1) << bit) | _low_bits(tree, axes, bit), score
        if bit < len(tree.levels):
            axes[tree.levels[bit].axis].tick ^= 1 << tree.levels[bit].shift
    return best, mean_reward(reward, tree, best)


@kernel
def _low_bits(tree: Lattice, axes: Records, count: int) -> int:
    """The ``count`` lowest bits of the id of the course at the axes' ranks."""
    bits = 0
    for depth in range(count):
        level = tree.levels[depth]
        tick = axes[level.axis].rank << tree.fixed_bits[count, level.axis]
        bits |= (((tick ^ tree.axes[level.axis].mask) >> level.shift) & 1) << depth
    return bits


@kernel
def count_candidates(axis: Record, knots: Floats) -> int:
    return int(min(axis.size, 2 * len(knots)))


@kernel
def candidate(axis: Record, knots: Floats, number: int) -> int:
    """The ranks next to each knot. A term that is monotone between knots has its maximum at one of them."""
    if axis.size <= 2 * len(knots):
        return number
    below = int(np.floor((knots[number >> 1] - axis.first) / axis.step))
    return int(min(max(below + (number & 1), 0), axis.size - 1))
