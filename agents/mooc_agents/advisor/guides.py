"""Guides compete for each student by the reward that they expect, plus a bonus.

A guide is a climber, or a specialist that always recommends one course. Each divides the students into
cells of its own. In a cell, its value is a quadratic in the student, fitted by a Kalman filter with a
diagonal covariance. Some students do well with any course, so a specialist's value is counted from a
quadratic that all specialists share.
"""

import numpy as np

from mooc_agents.advisor.state import EVERYONE, MEAN, NOBODY, VALUE, VARIANCE, AdvisorState
from mooc_bandit_env.catalog import Tree, locate, nearest
from mooc_bandit_env.compiled import Floats, Record, Records, Singles, kernel

_STALE_BONUS = 1.03


@kernel
def cell_of(state: AdvisorState, guide: int, student: Singles) -> int:
    below = state.guides[guide].top
    while below >= 0:
        fork = state.forks[below]
        below = fork.below[int(student[fork.feature] > fork.threshold)]
    return int(~below)


@kernel
def set_terms(state: AdvisorState, cell: int, student: Singles) -> None:
    """The terms of a quadratic, about the mean of the cell's students."""
    terms, features = state.terms, state.features[cell]
    terms[0] = 1.0
    for feature in range(len(student)):
        terms[1 + feature] = student[feature] - features[feature].centre
    for pair in range(len(state.pairs)):
        i, j = state.pairs[pair, 0], state.pairs[pair, 1]
        terms[1 + len(student) + pair] = terms[1 + i] * terms[1 + j] - (i == j) * features[i].spread


@kernel
def expect(state: AdvisorState, cell: int, output: int) -> tuple[float, float]:
    """An output of the model for the present ``terms``, and its variance."""
    means, variances = state.model[cell, MEAN, output], state.model[cell, VARIANCE, output]
    value, doubt = 0.0, 0.0
    for term in range(len(state.terms)):
        value += means[term] * state.terms[term]
        doubt += variances[term] * state.terms[term] ** 2
    return value, doubt


@kernel
def correct(
    state: AdvisorState, cell: int, output: int, slope: float, error: float, precision: float
) -> None:
    """The filter's step for one output, with which the prediction changes by ``slope``."""
    means, variances = state.model[cell, MEAN, output], state.model[cell, VARIANCE, output]
    for term in range(len(state.terms)):
        gain = variances[term] * slope * state.terms[term]
        means[term] += gain * (error * precision)
        variances[term] -= gain * gain * precision


@kernel
def common_value(state: AdvisorState, student: Singles) -> float:
    """How much better than most this student does, whatever the course; 0 until there is a specialist."""
    if not state.cells[EVERYONE].rounds:
        return 0.0
    set_terms(state, EVERYONE, student)
    return expect(state, EVERYONE, VALUE)[0]


@kernel
def withdrawn(state: AdvisorState, tree: Tree, published: int, cell: int) -> float:
    """The reward that a climber loses while a reset has withdrawn the courses at its summit.

    Its value stays that of the largest catalogue met, so nothing is unlearnt. Overwrites ``point``.
    """
    if published >= state.met[0]:
        return 0.0
    extra = 0.0
    for sign in (1, -1):
        for axis in range(len(state.point)):
            is_modelled = axis < len(state.weights)
            state.point[axis] = min(max(expect(state, cell, axis)[0], 0.0), 1.0) if is_modelled else 0.5
            if is_modelled:
                state.gradient[axis] = state.point[axis]
        locate(tree, nearest(tree, published if sign > 0 else state.met[0], state.point), state.point)
        for axis in range(len(state.weights)):
            extra += sign * (state.weights[axis] * (state.point[axis] - state.gradient[axis])) ** 2
    return float(state.cells[cell].curvature * max(extra, 0.0))


@kernel
def best_guide(
    state: AdvisorState, tree: Tree, published: int, student: Singles, common: float
) -> tuple[int, int, float]:
    """The guide with the highest optimistic index, its cell for the student, and that index."""
    best, best_cell, highest = NOBODY, NOBODY, -np.inf
    for index in range(state.team[0].guides):
        guide = state.guides[index]
        if guide.course >= published:
            continue
        cell = cell_of(state, index, student)
        set_terms(state, cell, student)
        value, doubt = expect(state, cell, VALUE)
        hope = state.cells[cell].promise
        if guide.course != NOBODY:
            value, hope = value + common, state.rules[0].hope * np.sqrt(doubt)
        # Plays that await their rewards count at once, or late rewards would pin the choice.
        optimism = min(max(value, 0.0), 1.0) + guide.bonus + hope * (guide["count"] + 1) / (guide.tried + 1)
        if optimism > highest and guide.course == NOBODY:
            optimism -= withdrawn(state, tree, published, cell)
        if optimism > highest:
            best, best_cell, highest = index, cell, optimism
    return best, best_cell, highest


@kernel
def renew_bonus(state: AdvisorState, guide: Record) -> None:
    """A specialist's is a confidence term. A climber's stands for the height that it has yet to gain."""
    team, rules = state.team[0], state.rules[0]
    if guide.course == NOBODY:
        guide.bonus = team.potential * guide.tried**-rules.patience
    else:
        rarity = np.log(2.0 + state.tally[0].rounds / guide.tried)
        guide.bonus = rules.specialist_explore * np.sqrt(2.0 * team.noise * rarity / guide.tried)
        guide.bonus += rules.curiosity * team.log_rounds / guide.tried
    guide.bonus_until = _STALE_BONUS * guide.tried


@kernel
def fit_value(state: AdvisorState, index: int, reward: float) -> float:
    """Teach a cell the reward of the student in ``terms``. Returns the error of its prediction."""
    cell = state.cells[index]
    value, doubt = expect(state, index, VALUE)
    correct(state, index, VALUE, 1.0, reward - value, 1.0 / (doubt + cell.value_noise))
    cell.errors = min(cell.errors + 1.0, state.rules[0].window)
    cell.value_noise += (max((reward - value) ** 2, 1e-6) - cell.value_noise) / cell.errors
    return reward - value


@kernel
def fit_common_value(state: AdvisorState, student: Singles, error: float, noise: float) -> None:
    """Share in a specialist's error of prediction, which has the variance ``noise`` for other reasons."""
    set_terms(state, EVERYONE, student)
    correct(state, EVERYONE, VALUE, 1.0, error, 1.0 / (expect(state, EVERYONE, VALUE)[1] + noise))
    state.cells[EVERYONE].rounds += 1


@kernel
def note_student(features: Records, student: Singles, share: float) -> None:
    for index in range(len(student)):
        feature = features[index]
        gap = student[index] - feature.average
        feature.average += share * gap
        feature.variance += share * (gap * gap - feature.variance)


@kernel
def note_play(state: AdvisorState, index: int, reward: float, error: float) -> None:
    """Add a guide's own play to its record and the team's. A climber's course must be in ``point``."""
    guide, team, window = state.guides[index], state.team[0], state.rules[0].window
    guide["count"] += 1
    guide.tried = max(guide.tried, guide["count"])
    share = 1.0 / min(guide["count"], window)
    guide.average += share * (reward - guide.average)
    if guide.course == NOBODY:
        _pull(state.places[index, 0], state.point, share)
    team.guided += 1
    team.level += (reward - team.level) / min(team.guided, window)
    team.noise += (error * error - team.noise) / min(team.guided + 5, window)
    team.shortfall += (1.0 - team.level) ** 2


@kernel
def _pull(place: Floats, point: Floats, share: float) -> None:
    for axis in range(len(place)):
        place[axis] += share * (point[axis] - place[axis])
