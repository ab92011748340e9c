"""The generated catalogue: a course's id is its path through the tree, so nothing is stored.

A region at depth h holds the ids that share their low h bits; its handle is those bits, which are also
its first course. A seeded mask on each axis takes the lattice off the corner of the cube.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import protocol
from mooc_bandit_env.catalog.protocol import AXIS_BITS, MAX_DEPTH, TICKS, split_order, tick_to_feature
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, implements, kernel

AXIS = np.dtype([("mask", "i8"), ("tick", "i8"), ("squared_gap", "f8")])
"""``tick`` and ``squared_gap`` are working space."""
LEVEL = np.dtype([("axis", "i8"), ("shift", "i8")])


class Lattice(NamedTuple):
    weights: Floats
    axes: Records
    levels: Records
    fixed_bits: Ints
    """[b, axis]: how many low bits of the axis's tick the levels above depth b leave untouched."""


def make_lattice(weights: Floats, generator: np.random.Generator) -> Lattice:
    axes = np.zeros(len(weights), AXIS)
    axes["mask"] = generator.integers(TICKS, size=len(weights))
    order, shifts = split_order(weights, MAX_DEPTH)
    levels = np.zeros(len(order), LEVEL)
    levels["axis"], levels["shift"] = order, shifts
    fixed_bits = np.full((len(order) + 1, len(weights)), AXIS_BITS, np.int64)
    fixed_bits[1:] -= np.cumsum(order[:, None] == np.arange(len(weights)), axis=0)
    return Lattice(weights, axes, levels, fixed_bits)


def capacity(course_dim: int) -> int:
    """The most courses that float32 actions and int64 ids can address."""
    return 1 << min(MAX_DEPTH, AXIS_BITS * course_dim)


@implements(protocol.child, Lattice)
def _child(tree: Lattice, region: int, depth: int, side: int) -> int:
    return region | (side << depth)


@implements(protocol.is_empty, Lattice)
def _is_empty(tree: Lattice, published: int, region: int) -> bool:
    return region >= published


@implements(protocol.has_several, Lattice)
def _has_several(tree: Lattice, published: int, region: int, depth: int) -> bool:
    return region + (1 << depth) < published


@implements(protocol.region_size, Lattice)
def _region_size(tree: Lattice, published: int, region: int, depth: int) -> int:
    return ((published - 1 - region) >> depth) + 1


@implements(protocol.nth_course, Lattice)
def _nth_course(tree: Lattice, region: int, depth: int, rank: int) -> int:
    return region + (rank << depth)


@implements(protocol.settled_after, Lattice)
def _settled_after(tree: Lattice, depth: int) -> int:
    return 1 << depth


@implements(protocol.path, Lattice)
def _path(tree: Lattice, course: int) -> int:
    return course


@kernel
def bit_length(number: int) -> int:
    length = 0
    for step in (32, 16, 8, 4, 2, 1):
        length += step if number >> (length + step) else 0
    return length + (number > 0)


@kernel
def _set_ticks(tree: Lattice, course: int) -> None:
    for axis in tree.axes:
        axis.tick = axis.mask
    depth = 0
    while course >> depth:
        level = tree.levels[depth]
        tree.axes[level.axis].tick ^= ((course >> depth) & 1) << level.shift
        depth += 1


@implements(protocol.locate, Lattice)
def _locate(tree: Lattice, course: int, point: Floats) -> None:
    _set_ticks(tree, course)
    for axis in range(len(point)):
        point[axis] = tick_to_feature(tree.axes[axis].tick)


@implements(protocol.address, Lattice)
def _address(tree: Lattice, course: int, action: Singles) -> None:
    _set_ticks(tree, course)
    for axis in range(len(action)):
        action[axis] = 2.0 * tick_to_feature(tree.axes[axis].tick) - 1.0


@kernel
def nearest_tick(feature: float, weight: float, pattern: int, bits: int) -> tuple[int, float]:
    """The tick nearest to ``feature`` among those whose low ``bits`` are ``pattern``'s, and its cost."""
    low = pattern & ((1 << bits) - 1)
    steps = (int(feature * TICKS + 0.5 * ((1 << bits) - 1)) - low) >> bits
    tick = low + (min(max(steps, 0), (TICKS >> bits) - 1) << bits)
    return tick, (weight * (tick_to_feature(tick) - feature)) ** 2


@kernel
def _course_at_ticks(tree: Lattice, depth: int) -> int:
    course = 0
    for above in range(depth):
        level = tree.levels[above]
        axis = tree.axes[level.axis]
        course |= (((axis.tick ^ axis.mask) >> level.shift) & 1) << above
    return course


@implements(protocol.addressed, Lattice)
@implements(protocol.nearest, Lattice)
def _nearest(tree: Lattice, published: int, point: Floats) -> int:
    return _search(tree, published, point, np.inf, True)[0]


@implements(protocol.nearest_squared_distance, Lattice)
def _least_cost(tree: Lattice, published: int, point: Floats, limit: float, spare: Floats) -> float:
    return _search(tree, published, point, limit, False)[1]


@kernel
def _found(tree: Lattice, depth: int, wants_id: bool) -> tuple[int, float]:
    """The id of the course at the ticks, or else its cost, summed afresh so that it rounds as f's does."""
    if wants_id:
        return _course_at_ticks(tree, depth), 0.0
    cost = 0.0
    for axis in tree.axes:
        cost += axis.squared_gap
    return 0, cost


@kernel
def _search(tree: Lattice, published: int, point: Floats, limit: float, wants_id: bool) -> tuple[int, float]:
    """Ids that share their high bits form a product set, whose nearest point is found axis by axis.

    Start from all ids as long as the last one, and pin their bits to its bits from the top. Where the
    last id has a 1, the ids with a 0 there are all published and give a candidate.
    """
    last = published - 1
    depth = bit_length(last)
    cost = 0.0
    for index in range(len(point)):
        axis = tree.axes[index]
        bits = tree.fixed_bits[depth, index]
        axis.tick, axis.squared_gap = nearest_tick(point[index], tree.weights[index], axis.mask, bits)
        cost += axis.squared_gap
    if cost >= limit:
        return 0, cost
    best, best_cost = (0, 0.0), np.inf
    for bit in range(depth - 1, -1, -1):
        level = tree.levels[bit]
        axis = tree.axes[level.axis]
        last_has_one = (last >> bit) & 1
        if not ((axis.tick ^ axis.mask) >> level.shift) & 1:
            if last_has_one:
                break
            continue
        flipped = axis.tick ^ (1 << level.shift)
        tick, gap = nearest_tick(point[level.axis], tree.weights[level.axis], flipped, level.shift + 1)
        moved_cost = cost - axis.squared_gap + gap
        if not last_has_one:
            axis.tick, axis.squared_gap, cost = tick, gap, moved_cost
            if cost >= best_cost:
                return best
        elif moved_cost < best_cost:
            kept = axis.tick, axis.squared_gap
            axis.tick, axis.squared_gap = tick, gap
            best, best_cost = _found(tree, depth, wants_id), moved_cost
            axis.tick, axis.squared_gap = kept
    return _found(tree, depth, wants_id)
