"""The climber of a cell: a model of one hill, fitted as rewards come and played by sampling from it.

    reward ≈ height(x) - curvature * D(c, summit(x))²

The height and each coordinate of the summit are quadratics in the student. They are fitted by an extended
Kalman filter with a diagonal covariance. That is a regression, so it learns from any play near the hill,
whoever made it and however late its reward is.
"""

import numpy as np

from mooc_agents._advisor.state import MEAN, TICKETS, VARIANCE, Mind
from mooc_bandit_env._catalog.protocol import TICKS, Tree, locate, nearest
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Record, Singles
from mooc_bandit_env._jit.chance import random_bits, random_fraction

FAR = 0.5
"""Beyond this predicted drop the paraboloid is not believed."""
_CURVATURES = 1.0, 200.0
_NOISE_WINDOW = 200.0
_OUTLIER_DEVIATIONS = 3.0


@kernel
def predict(mind: Mind, cell: int, student: Singles) -> None:
    """Set ``terms`` for a student, and from them ``summit`` and its ``doubt``."""
    terms, features, model = mind.terms, mind.features[cell], mind.model[cell]
    terms[0] = 1.0
    for feature in range(len(student)):
        terms[1 + feature] = student[feature] - features[feature].centre
    for pair in range(len(mind.pairs)):
        i, j = mind.pairs[pair, 0], mind.pairs[pair, 1]
        terms[1 + len(student) + pair] = terms[1 + i] * terms[1 + j] - (i == j) * features[i].spread
    for output in range(len(mind.summit)):
        value, doubt = 0.0, 0.0
        for term in range(len(terms)):
            value += model[MEAN, term, output] * terms[term]
            doubt += model[VARIANCE, term, output] * terms[term] ** 2
        mind.summit[output], mind.doubt[output] = value, doubt


@kernel
def ticket(student: Singles, course: int) -> tuple[int, int]:
    """The slot in ``tickets`` for a play, and the mark to leave there."""
    code = course
    for feature in student:
        code = random_bits(code, int(feature * float(TICKS)))
    return code & (TICKETS - 1), (code >> 32) | 1


@kernel
def step(mind: Mind, cell: int, tree: Tree, published: int, student: Singles, draws: int) -> int:
    """The course nearest to a summit drawn from the belief."""
    predict(mind, cell, student)
    for axis in range(len(mind.point)):
        reach = np.sqrt(3.0 * mind.rules[0].boldness * mind.doubt[axis])
        drawn = mind.summit[axis] + reach * (2.0 * random_fraction(draws, axis) - 1.0)
        mind.point[axis] = min(max(drawn, 0.0), 1.0)
    course = nearest(tree, published, mind.point)
    slot, mark = ticket(student, course)
    mind.tickets[slot] = mark
    mind.cells[cell].tried += 1
    return course


@kernel
def fit(
    mind: Mind, index: int, tree: Tree, student: Singles, course: int, reward: float, is_own: bool
) -> float:
    """One step of the filter. Returns the drop that the model predicted for the course."""
    cell, gradient, dim = mind.cells[index], mind.gradient, len(mind.point)
    predict(mind, index, student)
    locate(tree, course, mind.point)
    squared, gradient[dim] = 0.0, 1.0
    for axis in range(dim):
        gap = mind.point[axis] - mind.summit[axis]
        squared += (tree.weights[axis] * gap) ** 2
        gradient[axis] = 2.0 * cell.curvature * tree.weights[axis] ** 2 * gap
    drop = cell.curvature * squared
    if is_own or drop <= FAR:
        error = reward - (mind.summit[dim] - drop)
        variance = cell.noise + (mind.rules[0].remainder * drop) ** 2 + cell.curvature_variance * squared**2
        for output in range(dim + 1):
            variance += mind.doubt[output] * gradient[output] ** 2
        _correct(mind, index, squared, error, 1.0 / max(variance, (error / _OUTLIER_DEVIATIONS) ** 2))
        if is_own:
            _note_error(cell, error)
    return float(drop)


@kernel
def _correct(mind: Mind, index: int, squared: float, error: float, precision: float) -> None:
    cell, means, variances = mind.cells[index], mind.model[index, MEAN], mind.model[index, VARIANCE]
    for output in range(len(mind.gradient)):
        slope = mind.gradient[output]
        for term in range(len(mind.terms)):
            gain = variances[term, output] * slope * mind.terms[term]
            means[term, output] += gain * (error * precision)
            variances[term, output] -= gain * gain * precision
        means[0, output] = min(max(means[0, output], -0.1), 1.5)
    gain = -cell.curvature_variance * squared
    cell.curvature = min(max(cell.curvature + gain * error * precision, _CURVATURES[0]), _CURVATURES[1])
    cell.curvature_variance -= gain * gain * precision


@kernel
def _note_error(cell: Record, error: float) -> None:
    cell["errors"] = min(cell["errors"] + 1.0, _NOISE_WINDOW)
    cell["noise"] += (max(error * error, 1e-6) - cell["noise"]) / cell["errors"]
