"""LinUCB with disjoint linear models (Li et al., 2010, Algorithm 1), for courses without features.

With u = (1, the standardised student), and for each course on its own,

    index = prior + θ·u + α sqrt(u' A⁻¹ u)        A = λ I + Σ u u',   θ = A⁻¹ Σ (reward - prior) u

Nothing is known of the students at first. So after 8, 16, ... 2,048 rounds, their standardisation and the
prior are estimated again, and all models are fitted anew to the rounds so far. After that both are fixed.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.base import next_draws, protocol, require, within
from mooc_agents.baselines.ridge import dot, ridge_update, uncertainty
from mooc_agents.models import CLIP, Scaling, fit_scaling, rows_by_course
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, implements, kernel, random_below

_FIRST_FIT, _LAST_FIT = 8, 2048
_LENGTH = 2.0
"""The typical length of a standardised student, beside the intercept's 1."""
_NUMBERS_A_ROUND, _FEWEST_AXES, _MOST_AXES = 300_000, 16, 200


class Disjoint(NamedTuple):
    inverses: Floats
    """[course]: A⁻¹"""
    coefficients: Floats
    """[course]: θ"""
    rounds: Floats
    """Rows of course, reward and student. The next fit is due when they are full; empty after the last."""
    means: Singles
    """This and the next two are the fields of a ``Scaling``."""
    deviations: Singles
    projection: Singles
    prior: float
    tally: Records
    features: Floats
    """Working space, as is the next."""
    product: Floats
    alpha: float
    ridge: float


def count_terms(courses: int, context_dim: int) -> int:
    """Return the length of u. Where a round would be slow, students are reduced to their principal axes."""
    return 1 + min(context_dim, max(_FEWEST_AXES, min(math.isqrt(_NUMBERS_A_ROUND // courses), _MOST_AXES)))


def first_state(courses: int, context_dim: int, alpha: float, ridge: float) -> Disjoint:
    tally = np.zeros(1, protocol.TALLY)
    tally["nodes"] = courses
    return fitted(np.empty((0, 2 + context_dim)), tally, alpha, ridge)


def fitted(rounds: Floats, tally: Records, alpha: float, ridge: float) -> Disjoint:
    """Return the state after ``rounds``, with room for as many again unless this fit is the last."""
    courses, students, rewards = tally["nodes"].item(), rounds[:, 2:].astype(np.float32), rounds[:, 1]
    terms = count_terms(courses, students.shape[1])
    scaling = fit_scaling(students, terms - 1)
    scaling = scaling._replace(axes=np.float32(_LENGTH) * scaling.axes)
    features = np.column_stack([np.ones(len(rounds)), scaling(students)])
    groups = dict(rows_by_course(rounds[:, 0].astype(np.int64)))
    prior = float(np.mean([rewards[rows].mean() for rows in groups.values()] or [0.5]))
    inverses, coefficients = np.tile(np.eye(terms) / ridge, (courses, 1, 1)), np.zeros((courses, terms))
    for course, rows in groups.items():
        inverse = np.linalg.inv(features[rows].T @ features[rows] + ridge * np.eye(terms))
        inverses[course] = (inverse + inverse.T) / 2
        coefficients[course] = inverse @ ((rewards[rows] - prior) @ features[rows])
    room = rounds[:0].copy()
    if len(rounds) < _LAST_FIT:
        room = np.pad(rounds, [(0, max(len(rounds), _FIRST_FIT)), (0, 0)])
    spaces = np.zeros(terms), np.zeros(terms)
    return Disjoint(inverses, coefficients, room, *scaling, prior, tally, *spaces, alpha, ridge)


def check(state: Disjoint) -> None:
    """Raise ``ValueError`` unless a loaded state is as the kernels assume."""
    courses, held = len(state.inverses), len(state.rounds)
    require("'rounds'", within(state.rounds[:, 0], 0, courses - 1), within(state.rounds[:, 1:], 0, 1))
    require("'rounds'", not held or (held.bit_count() == 1 and state.tally["rounds"] <= held))
    require("scaling", within(state.means, 0, 1), state.deviations > 1e-9, np.abs(state.projection) < 1e9)
    require("'prior'", 0 <= state.prior <= 1)


@kernel
def _describe(state: Disjoint, student: Singles) -> None:
    """Write u into ``features``."""
    terms = state.features[1:]
    state.features[0] = 1.0
    for term in range(len(terms)):
        terms[term] = 0.0
    for feature in range(len(student)):
        value = min(max((student[feature] - state.means[feature]) / state.deviations[feature], -CLIP), CLIP)
        row = state.projection[feature]
        for term in range(len(terms)):
            terms[term] += value * row[term]


@implements(protocol.is_ready, Disjoint)
def _is_ready(state: Disjoint, published: int) -> bool:
    return len(state.rounds) == 0 or state.tally[0].rounds < len(state.rounds)


@implements(protocol.choose, Disjoint)
def _choose(state: Disjoint, tree: Tree, published: int, student: Singles) -> int:
    _describe(state, student)
    draws, best, highest, ties = next_draws(state.tally), 0, -np.inf, 0
    largest_bonus = state.alpha * math.sqrt(1.001 * dot(state.features, state.features) / state.ridge)
    for course in range(published):
        index = dot(state.features, state.coefficients[course])
        if index + largest_bonus < highest:
            continue
        index += state.alpha * math.sqrt(uncertainty(state.inverses[course], state.features, state.product))
        if index > highest:
            best, highest, ties = course, index, 1
        elif index == highest:
            ties += 1
            best = course if random_below(draws, course, ties) == 0 else best
    return best


@implements(protocol.learn, Disjoint)
def _learn(state: Disjoint, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    _describe(state, student)
    inverse, theta = state.inverses[course], state.coefficients[course]
    ridge_update(inverse, theta, state.features, reward - state.prior, state.product)
    if len(state.rounds):
        row = state.rounds[state.tally[0].rounds - 1]
        row[0], row[1] = course, reward
        for feature in range(len(student)):
            row[2 + feature] = student[feature]


def rate(state: Disjoint, student: Singles, courses: Ints, alpha: float = 0.0) -> Floats:
    """Return the index of each course at this ``alpha``. With 0, that is its estimated reward."""
    u = np.r_[1.0, Scaling(state.means, state.deviations, state.projection)(student)]
    bonus = alpha and alpha * np.sqrt(np.maximum(state.inverses[courses] @ u @ u, 0))
    indices: Floats = state.prior + state.coefficients[courses] @ u + bonus
    return indices
