"""A world in which growth matters: better courses keep arriving, in places that looked poor.

    f(x, c) = margin + span * mean_i curve_i(x)[c_i]

A generated catalogue gives each feature two values, then two more, then four more, one feature after another.
A curve has a knot at each of the eight. Each generation holds a better value than the one before, next to the
worst value that was known. Which half of the axis is the good one at first depends on the student.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import TICKS, Lattice, Tree, locate
from mooc_bandit_env.compiled import Floats, Records, Singles, implements, kernel
from mooc_bandit_env.rewards import products, protocol, terms
from mooc_bandit_env.rewards.peaks import wave

_HEIGHTS = np.array([0.35, 0.0, 0.0, 1.0, 0.0, 0.0, 0.65, 0.0])
"""By eighth of the axis, if course 0 lies in the first. Places 0 and 4 fill first, then 2 and 6."""
_FREQUENCY, _STEEPEST_WAVE = 0.7, 6.0


class Frontier(NamedTuple):
    knots: Floats
    """[course feature, knot]"""
    heights: Floats
    """[course feature, knot, 0 or 1]: for a student whose taste on that feature is 0, or 1."""
    phase: Floats
    slopes: Floats
    """[student feature, course feature]"""
    margin: float
    taste: Floats
    """Of the student in hand."""
    point: Floats
    """Working space, as is ``axes``."""
    axes: Records


@implements(protocol.set_student, Frontier)
def _set_student(frontier: Frontier, student: Singles, progress: float) -> None:
    terms.affine(frontier.phase, frontier.slopes, student, frontier.taste)
    for axis in range(len(frontier.taste)):
        frontier.taste[axis] = 0.5 + 0.5 * wave(frontier.taste[axis])


@kernel
def _curve(frontier: Frontier, axis: int, value: float) -> float:
    knot, share = terms.blend(frontier.knots[axis], value)
    heights, taste = frontier.heights[axis], frontier.taste[axis]
    below = heights[knot, 0] + taste * (heights[knot, 1] - heights[knot, 0])
    above = heights[knot + 1, 0] + taste * (heights[knot + 1, 1] - heights[knot + 1, 0])
    return float(below + share * (above - below))


@implements(protocol.mean_reward, Frontier)
def _mean_reward(frontier: Frontier, tree: Tree, course: int) -> float:
    locate(tree, course, frontier.point)
    total = 0.0
    for axis in range(len(frontier.point)):
        total += _curve(frontier, axis, frontier.point[axis])
    return frontier.margin + (1.0 - 2.0 * frontier.margin) * total / len(frontier.point)


@implements(products.best_in_product, Frontier)
def _best_in_product(frontier: Frontier, axes: Records) -> float:
    total = 0.0
    for index in range(len(axes)):
        axis, knots, highest = axes[index], frontier.knots[index], -np.inf
        for number in range(products.count_candidates(axis, knots)):
            rank = products.candidate(axis, knots, number)
            height = _curve(frontier, index, axis.first + rank * axis.step)
            if height > highest:
                axis.rank, highest = rank, height
        total += highest
    return total


@implements(protocol.best_course, Frontier)
def _best_course(frontier: Frontier, tree: Tree, published: int) -> tuple[int, float]:
    return products.search(tree, frontier, published, frontier.axes)


def draw(space: protocol.Space, generator: np.random.Generator) -> tuple[Frontier, tuple[float, float]]:
    terms.refuse_quality(space)
    dim, count, tree = len(space.weights), len(_HEIGHTS), space.tree
    first_course = (tree.axes["mask"] + 0.5) / TICKS if isinstance(tree, Lattice) else generator.random(dim)
    eighth, offset = np.divmod(np.reshape(first_course, (dim, 1)), 1 / count)
    places = np.arange(count) ^ eighth.astype(int)
    directions = generator.standard_normal((space.context_dim, dim))
    frontier = Frontier(
        knots=offset + np.arange(count) / count,
        heights=np.stack([_HEIGHTS[places], _HEIGHTS[places ^ (count // 2)]], axis=-1),
        phase=np.full(dim, 0.25),  # The wave crosses 0 at the middle student, so each taste is as common.
        slopes=_FREQUENCY / 2 * directions / np.linalg.norm(directions, axis=0),
        margin=space.margin,
        taste=np.zeros(dim),
        point=np.zeros(dim),
        axes=np.zeros(dim, products.AXIS),
    )
    span = 1 - 2 * space.margin
    by_axis = np.full(dim, span * terms.STEEPEST_BLEND * count / dim)
    return frontier, (span * _STEEPEST_WAVE / 2 * _FREQUENCY, terms.slope_in_dissimilarity(by_axis, space))
