"""A climber's model of its hill, fitted as rewards come and played by sampling from it.

    reward ≈ height(x) - curvature * D(c, summit(x))²

In each cell, the height and each coordinate of the summit are quadratics in the student. They are fitted by
an extended Kalman filter with a diagonal covariance. That is a regression, so it can learn from any play
near the hill, whoever made it and however late its reward is.
"""

import numpy as np

from mooc_agents._advisor.guides import correct, expect
from mooc_agents._advisor.state import MEAN, Mind
from mooc_bandit_env._catalog.protocol import Tree, nearest
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Floats
from mooc_bandit_env._jit.chance import random_fraction

FAR = 0.25
"""Beyond this predicted drop the paraboloid is not believed."""
_STEEPEST = 270.0


@kernel
def predict(mind: Mind, cell: int) -> None:
    """Set ``summit`` and its ``doubt`` for the student in ``terms``. The last of each is the height."""
    for output in range(len(mind.summit)):
        mind.summit[output], mind.doubt[output] = expect(mind, cell, output)


@kernel
def step(mind: Mind, tree: Tree, published: int, draws: int) -> int:
    """The course nearest to a point drawn around ``summit``."""
    for axis in range(len(mind.weights)):
        reach = np.sqrt(3.0 * mind.rules[0].boldness * mind.doubt[axis])
        drawn = mind.summit[axis] + reach * (2.0 * random_fraction(draws, axis) - 1.0)
        mind.point[axis] = min(max(drawn, 0.0), 1.0)
    for axis in range(len(mind.weights), len(mind.point)):
        mind.point[axis] = 0.5
    return nearest(tree, published, mind.point)


@kernel
def squared_gap(mind: Mind, place: Floats) -> float:
    """D(``point``, ``place``)²"""
    squared = 0.0
    for axis in range(len(mind.weights)):
        squared += (mind.weights[axis] * (mind.point[axis] - place[axis])) ** 2
    return squared


@kernel
def fit(mind: Mind, index: int, squared: float, reward: float) -> float:
    """One step of the filter, for the course in ``point``. Returns the error of its prediction."""
    cell, rules, gradient, axes = mind.cells[index], mind.rules[0], mind.gradient, len(mind.weights)
    drop = cell.curvature * squared
    error = reward - (mind.summit[axes] - drop)
    gradient[axes] = 1.0
    for axis in range(axes):
        gradient[axis] = (
            2.0 * cell.curvature * mind.weights[axis] ** 2 * (mind.point[axis] - mind.summit[axis])
        )
    variance = cell.noise + (rules.remainder * drop) ** 2 + cell.curvature_variance * squared**2
    for output in range(axes + 1):
        variance += mind.doubt[output] * gradient[output] ** 2
    precision, means = 1.0 / variance, mind.model[index, MEAN]
    for output in range(axes + 1):
        correct(mind, index, output, gradient[output], error, precision)
        means[output, 0] = min(max(means[output, 0], -0.1), 1.1 if output < axes else 1.5)
    gain = -cell.curvature_variance * squared
    cell.curvature = min(max(cell.curvature + gain * error * precision, rules.flattest), _STEEPEST)
    cell.curvature_variance -= gain * gain * precision
    return float(error)
