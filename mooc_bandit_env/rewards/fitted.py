"""The fitted reward: for each course, a sum of broken lines, one along each student feature.

f(x, c) = clip(weights[c, 0] + sum_j curve_cj(x_j), 0, 1)
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Ints, Singles, implements
from mooc_bandit_env.rewards import protocol


class Curves(NamedTuple):
    knots: Floats
    """The knots of all features in a row. Each feature's rise from 0 to 1."""
    starts: Ints
    """Where each feature's knots start, and then where the last ones end."""
    weights: Floats
    """[course, 1 + knot]: the intercept, then the height of the course's curve at each knot."""
    below: Ints
    """For the student in hand: the knot at or below each feature."""
    past: Floats
    """For the student in hand: how far each feature is on the way to the next knot."""


def make_curves(knots: Sequence[Floats], weights: Floats) -> Curves:
    """Curves with the given knots for each feature, and working space of their own."""
    starts = np.cumsum([0, *map(len, knots)], dtype=np.int64)
    heights = np.ascontiguousarray(weights, np.float64)
    return Curves(np.concatenate(knots), starts, heights, starts[:-1].copy(), np.zeros(len(knots)))


@implements(protocol.set_student, Curves)
def _set_student(curves: Curves, student: Singles, progress: float) -> None:
    for feature in range(len(curves.below)):
        value, knot = np.float64(student[feature]), curves.starts[feature]
        while knot + 2 < curves.starts[feature + 1] and curves.knots[knot + 1] <= value:
            knot += 1
        curves.below[feature] = knot
        curves.past[feature] = (value - curves.knots[knot]) / (curves.knots[knot + 1] - curves.knots[knot])


@implements(protocol.mean_reward, Curves)
def _mean_reward(curves: Curves, tree: Tree, course: int) -> float:
    total: float = curves.weights[course, 0]
    for feature in range(len(curves.below)):
        column, past = 1 + curves.below[feature], curves.past[feature]
        total += (1.0 - past) * curves.weights[course, column] + past * curves.weights[course, column + 1]
    return min(max(total, 0.0), 1.0)


@implements(protocol.best_course, Curves)
def _best_course(curves: Curves, tree: Tree, published: int) -> tuple[int, float]:
    return protocol.try_every_course(curves, tree, published)


def lipschitz_constants(curves: Curves, points: Floats) -> tuple[float, float]:
    """Bounds on f's slope: in the student (Euclidean), and in the course (weights 1, 1/2, 1/4, ...)."""
    count = len(curves.weights)
    squared_slope, middle, radius = np.zeros(count), curves.weights[:, 0].copy(), np.zeros(count)
    for start, end in zip(curves.starts[:-1], curves.starts[1:], strict=True):
        heights = curves.weights[:, 1 + start : 1 + end]
        squared_slope += ((np.diff(heights) / np.diff(curves.knots[start:end])) ** 2).max(axis=1)
        # What all courses share cancels between any two of them.
        own = heights - np.median(heights, axis=0)
        middle += (own.max(axis=1) + own.min(axis=1)) / 2
        radius += np.ptp(own, axis=1) / 2
    places = points * 0.5 ** np.arange(points.shape[1])
    return float(np.sqrt(squared_slope.max())), _steepest_pair(places, middle, radius)


def _steepest_pair(places: Floats, middle: Floats, radius: Floats) -> float:
    """Pairs are tried in order of their distance along one axis, until no farther pair can be steeper."""
    axis = max(range(places.shape[1]), key=lambda axis: np.ptp(places[:, axis]) * len(set(places[:, axis])))
    order = np.argsort(places[:, axis])
    places, middle, radius = places[order], middle[order], radius[order]
    steepest, widest = 0.0, min(1.0, (middle + radius).max() - (middle - radius).min())
    for step in range(1, len(places)):
        apart = places[step:] - places[:-step]
        if steepest == np.inf or widest <= steepest * apart[:, axis].min():
            break
        gap = np.minimum(np.abs(middle[step:] - middle[:-step]) + radius[step:] + radius[:-step], 1.0)
        with np.errstate(divide="ignore"):
            slopes = gap[gap > 0] / np.linalg.norm(apart[gap > 0], axis=1)
        steepest = max(steepest, float(slopes.max(initial=0.0)))
    return steepest
