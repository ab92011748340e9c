"""Guides compete for each student by the reward that they expect, plus a bonus.

A guide is a climber, or a specialist that always recommends one course. Each divides the students into
cells of its own. In a cell, its value is a quadratic in the student, fitted by a Kalman filter with a
diagonal covariance. Some students do well with any course, so a specialist's value is counted from a
quadratic that all specialists share.
"""

import numpy as np

from mooc_agents._advisor.state import EVERYONE, MEAN, NOBODY, VALUE, VARIANCE, Mind
from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Floats, Record, Records, Singles

_STALE_BONUS = 1.03


@kernel
def cell_of(mind: Mind, guide: int, student: Singles) -> int:
    below = mind.guides[guide].top
    while below >= 0:
        fork = mind.forks[below]
        below = fork.below[int(student[fork.feature] > fork.threshold)]
    return int(~below)


@kernel
def set_terms(mind: Mind, cell: int, student: Singles) -> None:
    """The terms of a quadratic, about the mean of the cell's students."""
    terms, features = mind.terms, mind.features[cell]
    terms[0] = 1.0
    for feature in range(len(student)):
        terms[1 + feature] = student[feature] - features[feature].centre
    for pair in range(len(mind.pairs)):
        i, j = mind.pairs[pair, 0], mind.pairs[pair, 1]
        terms[1 + len(student) + pair] = terms[1 + i] * terms[1 + j] - (i == j) * features[i].spread


@kernel
def expect(mind: Mind, cell: int, output: int) -> tuple[float, float]:
    """An output of the model for the present ``terms``, and its variance."""
    means, variances = mind.model[cell, MEAN, output], mind.model[cell, VARIANCE, output]
    value, doubt = 0.0, 0.0
    for term in range(len(mind.terms)):
        value += means[term] * mind.terms[term]
        doubt += variances[term] * mind.terms[term] ** 2
    return value, doubt


@kernel
def correct(mind: Mind, cell: int, output: int, slope: float, error: float, precision: float) -> None:
    """The filter's step for one output, with which the prediction changes by ``slope``."""
    means, variances = mind.model[cell, MEAN, output], mind.model[cell, VARIANCE, output]
    for term in range(len(mind.terms)):
        gain = variances[term] * slope * mind.terms[term]
        means[term] += gain * (error * precision)
        variances[term] -= gain * gain * precision


@kernel
def common_value(mind: Mind, student: Singles) -> float:
    """How much better than most this student does, whatever the course; 0 until there is a specialist."""
    if not mind.cells[EVERYONE].rounds:
        return 0.0
    set_terms(mind, EVERYONE, student)
    return expect(mind, EVERYONE, VALUE)[0]


@kernel
def best_guide(mind: Mind, published: int, student: Singles, common: float) -> tuple[int, int, float]:
    """The guide with the highest optimistic index, its cell for the student, and that index."""
    best, best_cell, highest = NOBODY, NOBODY, -np.inf
    for index in range(mind.team[0].guides):
        guide = mind.guides[index]
        if guide.course >= published:
            continue
        cell = cell_of(mind, index, student)
        set_terms(mind, cell, student)
        value, doubt = expect(mind, cell, VALUE)
        hope = mind.cells[cell].promise
        if guide.course != NOBODY:
            value, hope = value + common, mind.rules[0].hope * np.sqrt(doubt)
        # Plays that await their rewards count at once, or late rewards would pin the choice.
        optimism = min(max(value, 0.0), 1.0) + guide.bonus + hope * (guide["count"] + 1) / (guide.tried + 1)
        if optimism > highest:
            best, best_cell, highest = index, cell, optimism
    return best, best_cell, highest


@kernel
def renew_bonus(mind: Mind, guide: Record) -> None:
    """A specialist's is a confidence term. A climber's stands for the height that it has yet to gain."""
    team, rules = mind.team[0], mind.rules[0]
    if guide.course == NOBODY:
        guide.bonus = team.potential * guide.tried**-rules.patience
    else:
        rarity = np.log(2.0 + mind.tally[0].rounds / guide.tried)
        guide.bonus = rules.specialist_explore * np.sqrt(2.0 * team.noise * rarity / guide.tried)
        guide.bonus += rules.curiosity * team.log_rounds / guide.tried
    guide.bonus_until = _STALE_BONUS * guide.tried


@kernel
def fit_value(mind: Mind, index: int, reward: float) -> float:
    """Teach a cell the reward of the student in ``terms``. Returns the error of its prediction."""
    cell = mind.cells[index]
    value, doubt = expect(mind, index, VALUE)
    correct(mind, index, VALUE, 1.0, reward - value, 1.0 / (doubt + cell.value_noise))
    cell.errors = min(cell.errors + 1.0, mind.rules[0].window)
    cell.value_noise += (max((reward - value) ** 2, 1e-6) - cell.value_noise) / cell.errors
    return reward - value


@kernel
def fit_common_value(mind: Mind, student: Singles, error: float, noise: float) -> None:
    """Share in a specialist's error of prediction, which has the variance ``noise`` for other reasons."""
    set_terms(mind, EVERYONE, student)
    correct(mind, EVERYONE, VALUE, 1.0, error, 1.0 / (expect(mind, EVERYONE, VALUE)[1] + noise))
    mind.cells[EVERYONE].rounds += 1


@kernel
def note_student(features: Records, student: Singles, share: float) -> None:
    for index in range(len(student)):
        feature = features[index]
        gap = student[index] - feature.average
        feature.average += share * gap
        feature.variance += share * (gap * gap - feature.variance)


@kernel
def note_play(mind: Mind, index: int, reward: float, error: float) -> None:
    """Add a guide's own play to its record and the team's. A climber's course must be in ``point``."""
    guide, team, window = mind.guides[index], mind.team[0], mind.rules[0].window
    guide["count"] += 1
    guide.tried = max(guide.tried, guide["count"])
    share = 1.0 / min(guide["count"], window)
    guide.average += share * (reward - guide.average)
    if guide.course == NOBODY:
        _pull(mind.places[index, 0], mind.point, share)
    team.guided += 1
    team.level += (reward - team.level) / min(team.guided, window)
    team.noise += (error * error - team.noise) / min(team.guided + 5, window)
    team.shortfall += (1.0 - team.level) ** 2


@kernel
def _pull(place: Floats, point: Floats, share: float) -> None:
    for axis in range(len(place)):
        place[axis] += share * (point[axis] - place[axis])
