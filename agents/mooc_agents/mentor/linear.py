"""Bayesian logistic regression with mixed effects: weights that all courses share, and each course's own.

    logit = shared weights @ products + bias[course] + slopes[course] @ student

The products are those of each student term with each course term, except that a course's cosines enter only
by themselves. The shared weights have a full covariance. A course's bias and each of its slopes have only a
variance, so they cost little however many courses and features there are.
"""

from typing import NamedTuple

import numpy as np

from mooc_agents.mentor import kalman
from mooc_agents.mentor.logistic import WIDE, laplace
from mooc_agents.mentor.terms import COSINES, FeatureMap
from mooc_agents.mentor.vectors import LANES, clear, load, repeated, store, total, zeros
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, kernel

_BIAS = np.dtype([("evidence", "f8"), ("information", "f8")])
"""A bias has the variance 1 / (information + 1 / prior variance), and a mean of evidence times that."""
_OWN_PRIOR = np.dtype([("bias", "f8"), ("slope", "f8")])
_FEW_COURSES = 32


class Linear(NamedTuple):
    shared: kalman.Kalman
    factors: Ints
    """[weight, 0 or 1]: the student term and the course term whose product a shared weight multiplies."""
    shared_prior: Floats
    """The prior variance of each shared weight."""
    own_prior: Records
    """The prior variances of a bias and of a slope."""
    biases: Records
    """For each slot of the pool, as are the next two."""
    slopes: Singles
    slope_variances: Singles
    products: Singles
    """Working space, for the products or for a draw of the shared weights."""
    coefficients: Singles
    """Working space: what the shared weights make each course term worth to the student in hand."""


def new_linear(student: FeatureMap, course: FeatureMap, slots: int) -> Linear:
    """Return a model whose priors must still be set."""
    pairs = [*np.ndindex(student.linear_terms, course.linear_terms)]
    pairs += [(0, course.linear_terms + term) for term in range(COSINES * course.curved)]
    return Linear(
        shared=kalman.new_kalman(len(pairs)),
        factors=np.array(pairs, np.int64),
        shared_prior=np.ones(len(pairs)),
        own_prior=np.ones(1, _OWN_PRIOR),
        biases=np.zeros(slots, _BIAS),
        slopes=zeros(slots, len(student.scales)),
        slope_variances=zeros(slots, len(student.scales)),
        products=zeros(len(pairs)),
        coefficients=zeros(len(course.terms)),
    )


@kernel
def forget_slopes(model: Linear, slot: int) -> None:
    for start in range(0, model.slopes.shape[1], LANES):
        store(model.slopes[slot], start, repeated(0.0))
        store(model.slope_variances[slot], start, repeated(model.own_prior[0].slope))


@kernel
def add_coefficients(model: Linear, student: FeatureMap, weights: Singles, coefficients: Singles) -> None:
    """Add to ``coefficients`` what shared ``weights`` make each course term worth to a student."""
    for index in range(len(model.factors)):
        coefficients[model.factors[index, 1]] += student.terms[model.factors[index, 0]] * weights[index]


@kernel
def bias_of(model: Linear, slot: int) -> tuple[float, float]:
    """Return the mean and the variance of a course's bias."""
    variance = 1.0 / (model.biases[slot].information + 1.0 / model.own_prior[0].bias)
    return model.biases[slot].evidence * variance, variance


@kernel
def slopes_of(model: Linear, student: FeatureMap, slot: int) -> tuple[float, float]:
    """Return the mean and the variance of what a course's own slopes add to a student's logit."""
    mean, variance = repeated(0.0), repeated(0.0)
    for start in range(0, len(student.standardised), LANES):
        features = load(student.standardised, start)
        mean += load(model.slopes[slot], start) * features
        variance += load(model.slope_variances[slot], start) * features * features
    return total(mean), total(variance)


@kernel
def learn(
    model: Linear, student: FeatureMap, course_terms: Singles, slot: int, reward: float, dispersion: float
) -> None:
    """Learn from one round. The course's slot is -1 if it has none."""
    clear(model.products)
    for index in range(len(model.factors)):
        model.products[index] = student.terms[model.factors[index, 0]] * course_terms[model.factors[index, 1]]
    shared, shared_variance = kalman.predict(model.shared, model.products)
    bias, bias_variance = bias_of(model, slot) if slot >= 0 else (0.0, model.own_prior[0].bias)
    sloped, sloped_variance = (
        slopes_of(model, student, slot) if slot >= 0 else (0.0, model.own_prior[0].slope)
    )
    variance = shared_variance + bias_variance + sloped_variance
    step, noise = laplace(shared + bias + sloped, variance, reward, dispersion)

    # To each of the three parts, what is unknown of the other two is further noise.
    kalman.update(model.shared, step, noise + bias_variance + sloped_variance)
    if slot >= 0:
        information = 1.0 / (noise + shared_variance + sloped_variance)
        model.biases[slot].information += information
        model.biases[slot].evidence += information * (bias + step * (noise + variance))
        slopes, variances = model.slopes[slot], model.slope_variances[slot]
        for start in range(0, len(slopes), LANES):
            gain = load(variances, start) * load(student.standardised, start)
            store(slopes, start, load(slopes, start) + step * gain)
            store(variances, start, load(variances, start) - gain * gain * (1.0 / (noise + variance)))


@kernel
def own_share(features: int, courses: int) -> float:
    """Return the factor in the prior variances of a course's own weights.

    Among many courses there is no time to get to know each, so their ``features`` must be trusted more.
    """
    return min(_FEW_COURSES / courses, 1.0) if features else 1.0


@kernel
def fit_bias_variance(model: Linear, slots: int, setting: float, share: float) -> None:
    """Take one step of MacKay's rule for the prior variance of the biases.

    Two imagined courses bear out a first guess of ``share * setting``. There is a floor, since a variance of
    0 would end the exploration that could correct it.
    """
    prior, first_guess = model.own_prior[0], share * setting
    squares, known = 2.0 * first_guess, 2.0
    for slot in range(slots):
        mean, variance = bias_of(model, slot)
        squares, known = squares + mean * mean, known + 1.0 - variance / prior.bias
    prior.bias = min(max(squares / known, share * first_guess), WIDE)
