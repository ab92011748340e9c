"""The course that the model plays: the best of the pool, of a few newcomers, and of a climb from there.

It explores in three ways. The shared weights are drawn from their belief (Thompson sampling), which leads to
little known kinds of course. Each course has a bonus for what is unknown about it alone. And ever more rarely
a random course is played, in case the model is sure of something that is false.
"""

import math

import numpy as np

from mooc_agents.mentor import kalman, linear, pool, stacking, terms
from mooc_agents.mentor.exploration import bonus
from mooc_agents.mentor.logistic import logistic
from mooc_agents.mentor.model import logits_of, set_student
from mooc_agents.mentor.state import NEWCOMERS, Model
from mooc_agents.mentor.vectors import dot
from mooc_bandit_env.catalog import Tree, locate, nearest
from mooc_bandit_env.compiled import Singles, kernel, random_below, random_bits, random_fraction

_STRIDES = (0.0, 1.0, 1.0, 1.0, 1.0, 0.2, -0.1)
"""A climb's moves along a feature, as shares of the way to a newcomer's value."""
_NEWEST = 16
"""One newcomer is from the last sixteenth of the catalogue."""
_RANDOM_SHARE = 0.25
"""In round t, a random course is played with this chance, times (1 - the best reward expected) / √t."""


@kernel
def pick(model: Model, tree: Tree, published: int, student: Singles, draws: int) -> int:
    set_student(model, student)
    if len(model.course.scales):  # The network has no belief of its own, so it borrows the same error.
        error = model.linear.products
        kalman.draw_error(model.linear.shared, model.settings[0].spread, random_bits(draws, 0), error)
        for coefficients in (model.linear.coefficients, model.network.coefficients):
            linear.add_coefficients(model.linear, model.student, error, coefficients)
    best, highest, used = 0, -np.inf, model.pool.counts[0].used
    first = random_below(draws, 1, used)  # So that ties do not favour the first courses.
    for turn in range(first, first + used):
        slot = turn - used * (turn >= used)
        if model.pool.courses[slot] < published:  # A reset may have taken it back.
            logits = logits_of(model, student, model.course_terms[slot], slot, 0)
            index = logistic(stacking.predict(model.stack, logits)) + model.pool.records[slot].bonus
            if index > highest:
                best, highest = model.pool.courses[slot], index
    if not pool.holds_all(model.pool, published):
        other, logit = look_outside(model, tree, published, student, best, random_bits(draws, 2))
        variance = model.linear.own_prior[0].bias
        index = logistic(logit) + bonus((0.0, 0.0, 0.0), used, variance, model.settings[0], model.summary[0])
        if index > highest:
            best, highest = other, index
    chance = _RANDOM_SHARE * (1.0 - min(highest, 1.0)) / math.sqrt(1.0 + model.summary[0].plays)
    return random_below(draws, 5, published) if random_fraction(draws, 6) < chance else best


@kernel
def look_outside(
    model: Model, tree: Tree, published: int, student: Singles, start: int, draws: int
) -> tuple[int, float]:
    """Return a promising course that has no slot, and its logit; or ``start`` and minus infinity."""
    best, highest, point = start, -np.inf, model.point
    for number in range(NEWCOMERS + (len(model.newcomers) > 0)):
        if number < NEWCOMERS:
            among = published if number else 1 + (published - 1) // _NEWEST
            course = published - 1 - random_below(draws, number, among)
        else:
            locate(tree, start, point)
            _climb(model)
            course = nearest(tree, published, point)
        terms.encode_course(model.course, tree, course, point)
        logit = stacking.predict(model.stack, logits_of(model, student, model.course.terms, -1, course))
        if number < len(model.newcomers):
            for feature in range(len(point)):
                model.newcomers[number, feature] = point[feature]
        if logit > highest and pool.find(model.pool, course) < 0:
            best, highest = course, logit
    return best, highest


@kernel
def _climb(model: Model) -> None:
    """Move ``point`` uphill along each feature. Newcomers lend the values, so that real courses have them.

    The logit of a course outside the pool is a sum over its features, so each is searched by itself.
    """
    mapping, coefficients, point = model.course, model.linear.products, model.point
    constant = model.stack.weights[stacking.MODELS]
    for term in range(len(model.linear.coefficients)):
        plain = np.float64(model.linear.coefficients[term])
        curved = model.network.coefficients[term] if len(model.network.course.weights) else plain
        coefficients[term] = stacking.predict(model.stack, (plain, curved, plain, plain)) - constant
    for feature in range(len(mapping.scales)):
        start, highest = point[feature], -np.inf
        slope = dot(mapping.axes[feature], coefficients, mapping.linear_terms)
        for number, stride in enumerate(_STRIDES):
            target = model.newcomers[number % NEWCOMERS, feature]
            value = min(max(start + stride * (target - start), 0.0), 1.0)
            height = slope * terms.standardise(mapping, feature, value)
            if feature < mapping.curved:
                first = terms.set_cosines(mapping, feature, value)
                for term in range(first, first + terms.COSINES):
                    height += coefficients[term] * mapping.terms[term]
            if height > highest:
                point[feature], highest = value, height
