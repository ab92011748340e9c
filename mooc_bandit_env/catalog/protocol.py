"""The compiled functions that every kind of catalogue provides: walking its tree, and finding courses in it.

A course is a point of course space, the unit cube [0, 1]^d, and has an integer id. The catalogue holds all
courses from the start. It grows by raising one integer, ``published``: only the ids below it may be chosen.

The course tree is a fixed binary partition of course space. A node of it is a *region*, identified by its
depth and an integer that only the catalogue can interpret. Start from ``ROOT`` at depth 0, and go down with
``child``. The *path* to a region is an integer too: bit h is the side, 0 or 1, that is taken at depth h.

An *action* is a float32 vector in [-1, 1]^d, which stands for the point (action + 1) / 2. Each axis of
course space is cut into 2^24 steps, called *ticks*, because a float32 cannot tell more apart.

A function marked ``@generic`` has one implementation for each class of ``tree``, in ``lattice.py``,
``trie.py``, ``copied.py`` and ``sphere.py``. A body written here that does not raise is the default. Compiled
code cannot allocate, so a vector is returned by writing into an array of length d that the caller passes. No
argument is checked.
"""

from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints, Singles, generic, kernel

Tree = Any
"""A named tuple of arrays: a ``Lattice`` (generated courses), a ``Trie`` (listed), ``Copied`` or ``Sphere``.

Each has ``weights``, which say how much each axis counts in the distance between two courses.
"""

ROOT = 0
MAX_DEPTH = 62
AXIS_BITS = 24
TICKS = 1 << AXIS_BITS


@generic
def child(tree: Tree, region: int, depth: int, side: int) -> int:
    """Return the half on ``side`` (0 or 1) of a region at ``depth``. That half is at ``depth + 1``."""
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
    """Return the id of a region's course number ``rank``, counting from 0 in order of publication.

    ``rank`` must be below the region's ``region_size``.
    """
    raise NotImplementedError


@generic
def settled_after(tree: Tree, depth: int) -> int:
    """Return a number of published courses beyond which no empty region at ``depth`` gains a course.

    An agent that keeps a list of the occupied regions need not look at courses published after that.
    """
    raise NotImplementedError


@generic
def path(tree: Tree, course: int) -> int:
    """Return the path from the root to a course: bit h is the side that is taken at depth h."""
    raise NotImplementedError


@generic
def locate(tree: Tree, course: int, point: Floats) -> None:
    """Write a course's features, each in [0, 1], into ``point``."""
    raise NotImplementedError


@generic
def depth_of_equals(tree: Tree, course: int) -> int:
    """Return the depth from which a course's region holds it and others with equal features, and no more.

    Returns -1 if there are no such others. Only listed courses can have equal features.
    """
    return -1


@generic
def address(tree: Tree, course: int, action: Singles) -> None:
    """Write into ``action`` the course's *address*: an action that selects it, once it is published.

    Courses with equal features have slightly different addresses, so that each of them can be chosen.
    """
    raise NotImplementedError


@generic
def nearest(tree: Tree, published: int, point: Floats) -> int:
    """Return the id of the published course nearest to ``point``, with each axis scaled by its weight."""
    raise NotImplementedError


@generic
def nearest_squared_distance(tree: Tree, published: int, point: Floats, limit: float, spare: Floats) -> float:
    """Return the squared weighted distance from ``point`` to the nearest published course.

    If that is ``limit`` or more, the search may stop early and return any number that is at least ``limit``.
    ``spare`` is scratch space of the same length as ``point``.
    """
    locate(tree, nearest(tree, published, point), spare)
    cost = 0.0
    for axis in range(len(point)):
        cost += (tree.weights[axis] * (spare[axis] - point[axis])) ** 2
    return cost


@generic
def addressed(tree: Tree, published: int, point: Floats) -> int:
    """Return the published course whose address is at ``point`` or, if there is none, the nearest one."""
    raise NotImplementedError


@kernel
def resolve(tree: Tree, published: int, action: Floats) -> int:
    """Return the id of the published course that an action selects, or -1 if the action is not finite.

    ``action`` is overwritten with the point of the unit cube that it stands for, clipped to the cube.
    """
    for axis in range(len(action)):
        if not np.isfinite(action[axis]):
            return -1
        action[axis] = min(max(0.5 * action[axis] + 0.5, 0.0), 1.0)
    return addressed(tree, published, action)


@kernel
def region_at(tree: Tree, sides: int, depth: int) -> int:
    """Return the region that is reached by following the path ``sides`` from the root down to ``depth``."""
    region = ROOT
    for above in range(depth):
        region = child(tree, region, above, (sides >> above) & 1)
    return region


@kernel
def locate_all(tree: Tree, courses: Ints, points: Floats) -> None:
    """Write the features of ``courses[i]`` into row i of ``points``."""
    for row in range(len(courses)):
        locate(tree, courses[row], points[row])


@kernel
def tick_to_feature(tick: int) -> float:
    return (tick + 0.5) * (1.0 / TICKS)


@kernel
def feature_to_tick(feature: float) -> int:
    return min(int(feature * TICKS), TICKS - 1)


def split_order(weights: Floats, levels: int, useful: Ints | None = None) -> tuple[Ints, Ints]:
    """Plan the tree's splits, as ``(axes, shifts)``.

    A course's side at level h is ``(ticks[axes[h]] >> shifts[h]) & 1``. Each level halves the axis along
    which regions are widest, after weighting. ``useful[axis]`` is the number of halvings that separate all
    the values on an axis. An axis that reaches that number waits until every other has reached its own.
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
