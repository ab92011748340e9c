"""What every catalogue answers, in compiled code.

A catalogue never changes. Growth is the one integer ``published``: ids below it exist.

The course tree is a fixed partition of course space. A region is known by its depth and a handle:
``ROOT`` at depth 0, and ``child`` from there. Bit h of a course's ``path`` is its side below depth h.

Course space is [0, 1]^d, cut into 2^24 ticks an axis, because a float32 action tells just so many apart.
"""

from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints, Singles, generic, kernel

Tree = Any
"""A ``Lattice`` or a ``Trie``. Both have ``weights``, one for each feature."""

ROOT = 0
MAX_DEPTH = 62
AXIS_BITS = 24
TICKS = 1 << AXIS_BITS


@generic
def child(tree: Tree, region: int, depth: int, side: int) -> int:
    """The half on ``side`` (0 or 1) of a region at ``depth``."""
    raise NotImplementedError


@generic
def is_empty(tree: Tree, published: int, region: int) -> bool:
    """Whether a region holds no published course."""
    raise NotImplementedError


@generic
def has_several(tree: Tree, published: int, region: int, depth: int) -> bool:
    """Whether a region holds two published courses or more."""
    raise NotImplementedError


@generic
def region_size(tree: Tree, published: int, region: int, depth: int) -> int:
    """The number of published courses in a region."""
    raise NotImplementedError


@generic
def nth_course(tree: Tree, region: int, depth: int, rank: int) -> int:
    """The id of a region's course number ``rank``, in order of publication."""
    raise NotImplementedError


@generic
def settled_after(tree: Tree, depth: int) -> int:
    """A number of courses after which no region at ``depth`` gets its first."""
    raise NotImplementedError


@generic
def path(tree: Tree, course: int) -> int:
    """The sides that lead from the root to a course, lowest bit first."""
    raise NotImplementedError


@generic
def locate(tree: Tree, course: int, point: Floats) -> None:
    """Write a course's features into ``point``."""
    raise NotImplementedError


@generic
def address(tree: Tree, course: int, action: Singles) -> None:
    """Write the action that resolves to exactly this course."""
    raise NotImplementedError


@generic
def nearest(tree: Tree, published: int, point: Floats) -> int:
    """The published course nearest to ``point`` in weighted distance."""
    raise NotImplementedError


@generic
def least_cost(tree: Tree, published: int, point: Floats, limit: float, spare: Floats) -> float:
    """The squared distance to ``nearest``; or, if that is ``limit`` or more, any number that is too."""
    locate(tree, nearest(tree, published, point), spare)
    cost = 0.0
    for axis in range(len(point)):
        cost += (tree.weights[axis] * (spare[axis] - point[axis])) ** 2
    return cost


@generic
def addressed(tree: Tree, published: int, point: Floats) -> int:
    """The course that an action at ``point`` means: the one whose address it is, else the nearest."""
    raise NotImplementedError


@kernel
def resolve(tree: Tree, published: int, action: Floats) -> int:
    """The course that an action means, or -1 if the action is not finite. Overwrites ``action``."""
    for axis in range(len(action)):
        if not np.isfinite(action[axis]):
            return -1
        action[axis] = min(max(0.5 * action[axis] + 0.5, 0.0), 1.0)
    return addressed(tree, published, action)


@kernel
def region_at(tree: Tree, sides: int, depth: int) -> int:
    """The region that the first ``depth`` sides of a path lead to."""
    region = ROOT
    for above in range(depth):
        region = child(tree, region, above, (sides >> above) & 1)
    return region


@kernel
def locate_all(tree: Tree, courses: Ints, points: Floats) -> None:
    """``locate`` for many courses, a row each."""
    for row in range(len(courses)):
        locate(tree, courses[row], points[row])


@kernel
def tick_to_feature(tick: int) -> float:
    return (tick + 0.5) * (1.0 / TICKS)


@kernel
def feature_to_tick(feature: float) -> int:
    return min(int(feature * TICKS), TICKS - 1)


def split_order(weights: Floats, levels: int, useful: Ints | None = None) -> tuple[Ints, Ints]:
    """For each level of the tree, the feature that it halves and the bit of the tick that decides.

    A level halves the feature whose weighted extent is widest. A feature that has had its ``useful``
    halvings, which tell all its values apart, has no extent left and waits until the others have too.
    """
    halvings = np.zeros(len(weights), np.int64)
    axes, shifts = [], []
    for _ in range(min(levels, AXIS_BITS * len(weights))):
        is_open = halvings < AXIS_BITS
        if useful is not None and (halvings < useful).any():
            is_open = halvings < useful
        axis = int(np.argmax(np.where(is_open, weights * 0.5**halvings, -1.0)))
        halvings[axis] += 1
        axes.append(axis)
        shifts.append(AXIS_BITS - halvings[axis])
    return np.array(axes, np.int64), np.array(shifts, np.int64)
