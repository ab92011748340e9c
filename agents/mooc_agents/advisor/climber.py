"""A climber's model of its hill, fitted as rewards come and played by sampling from it.

    reward ≈ height(x) - curvature * D(c, summit(x))²

In each cell, the height and each coordinate of the summit are quadratics in the student. They are fitted by
an extended Kalman filter with a diagonal covariance. That is a regression, so it can learn from any play
near the hill, whoever made it and however late its reward is.
"""

import numpy as np

from mooc_agents.advisor.guides import correct, expect
from mooc_agents.advisor.state import MEAN, AdvisorState
from mooc_bandit_env.catalog import Tree, nearest
from mooc_bandit_env.compiled import Floats, kernel, random_fraction

FAR = 0.25
"""Beyond this predicted drop the paraboloid is not believed."""
_STEEPEST = 270.0


@kernel
def predict(state: AdvisorState, cell: int) -> None:
    """Set ``summit`` and its ``doubt`` for the student in ``terms``. The last of each is the height."""
    for output in range(len(state.summit)):
        state.summit[output], state.doubt[output] = expect(state, cell, output)


@kernel
def step(state: AdvisorState, tree: Tree, published: int, draws: int) -> int:
    """The course nearest to a point drawn around ``summit``."""
    for axis in range(len(state.weights)):
        reach = np.sqrt(3.0 * state.rules[0].boldness * state.doubt[axis])
        drawn = state.summit[axis] + reach * (2.0 * random_fraction(draws, axis) - 1.0)
        state.point[axis] = min(max(drawn, 0.0), 1.0)
    for axis in range(len(state.weights), len(state.point)):
        state.point[axis] = 0.5
    return nearest(tree, published, state.point)


@kernel
def squared_gap(state: AdvisorState, place: Floats) -> float:
    """D(``point``, ``place``)²"""
    squared = 0.0
    for axis in range(len(state.weights)):
        squared += (state.weights[axis] * (state.point[axis] - place[axis])) ** 2
    return squared


@kernel
def fit(state: AdvisorState, index: int, squared: float, reward: float) -> float:
    """One step of the filter, for the course in ``point``. Returns the error of its prediction."""
    cell, rules, gradient, axes = state.cells[index], state.rules[0], state.gradient, len(state.weights)
    drop = cell.curvature * squared
    error = reward - (state.summit[axes] - drop)
    gradient[axes] = 1.0
    for axis in range(axes):
        gradient[axis] = (
            2.0 * cell.curvature * state.weights[axis] ** 2 * (state.point[axis] - state.summit[axis])
        )
    variance = cell.noise + (rules.remainder * drop) ** 2 + cell.curvature_variance * squared**2
    for output in range(axes + 1):
        variance += state.doubt[output] * gradient[output] ** 2
    precision, means = 1.0 / variance, state.model[index, MEAN]
    for output in range(axes + 1):
        correct(state, index, output, gradient[output], error, precision)
        means[output, 0] = min(max(means[output, 0], -0.1), 1.1 if output < axes else 1.5)
    gain = -cell.curvature_variance * squared
    cell.curvature = min(max(cell.curvature + gain * error * precision, rules.flattest), _STEEPEST)
    cell.curvature_variance -= gain * gain * precision
    return float(error)
