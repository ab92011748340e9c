"""A logistic of student-by-course products, as recommender systems assume.

    f(x, c) = logistic(offset + (base + u . slopes) . v)        u = 2x - 1,  v = 2c - 1

The score is linear in the course, so a product set's best course lies at an end of each axis.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree, locate
from mooc_bandit_env.compiled import Floats, Records, Singles, implements
from mooc_bandit_env.rewards import products, protocol, terms

_OFFSET = -1.0
_PERSONAL, _SHARED = 0.8, 0.3
"""The standard deviations of the score's two parts, over students and courses."""


class Bilinear(NamedTuple):
    base: Floats
    slopes: Floats
    """[student feature, course feature]"""
    margin: float
    taste: Floats
    """For the student in hand, the score's slope in each of v."""
    point: Floats
    """Working space, as is ``axes``."""
    axes: Records


@implements(protocol.set_student, Bilinear)
def _set_student(reward: Bilinear, student: Singles, progress: float) -> None:
    terms.affine(reward.base, reward.slopes, student, reward.taste)


@implements(protocol.mean_reward, Bilinear)
def _mean_reward(reward: Bilinear, tree: Tree, course: int) -> float:
    locate(tree, course, reward.point)
    score = _OFFSET
    for axis in range(len(reward.point)):
        score += reward.taste[axis] * (2.0 * reward.point[axis] - 1.0)
    return terms.logistic(score, reward.margin)


@implements(products.best_in_product, Bilinear)
def _best_in_product(reward: Bilinear, axes: Records) -> float:
    score = 0.0
    for index in range(len(axes)):
        axis = axes[index]
        axis.rank = axis.size - 1 if reward.taste[index] > 0.0 else 0
        score += reward.taste[index] * (axis.first + axis.rank * axis.step)
    return score


@implements(protocol.best_course, Bilinear)
def _best_course(reward: Bilinear, tree: Tree, published: int) -> tuple[int, float]:
    return products.search(tree, reward, published, reward.axes)


def draw(space: protocol.Space, generator: np.random.Generator) -> tuple[Bilinear, tuple[float, float]]:
    terms.refuse_quality(space)
    dim = len(space.weights)
    base, slopes = generator.standard_normal(dim), generator.standard_normal((space.context_dim, dim))
    # A feature that is uniform on [-1, 1] has the variance 1/3.
    base *= _SHARED * np.sqrt(3) / np.linalg.norm(base)
    slopes *= _PERSONAL * 3 / np.linalg.norm(slopes)
    steepest = 2 * (1 - 2 * space.margin) / 4  # Of u or v in x or c, times that of the logistic.
    in_student = steepest * float(np.linalg.norm(slopes, 2) * np.sqrt(dim))
    in_course = steepest * terms.slope_in_dissimilarity(np.abs(base) + np.abs(slopes).sum(axis=0), space)
    reward = Bilinear(base, slopes, space.margin, np.zeros(dim), np.zeros(dim), np.zeros(dim, products.AXIS))
    return reward, (in_student, in_course)
