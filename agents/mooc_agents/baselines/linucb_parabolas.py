"""LinUCB for courses with features, on terms that can describe a peak that moves with the student.

A model that is linear in the course would always want a corner of course space. So, with u = (1, student)
and the weightiest course features c_1 .. c_K, all scaled to [-1, 1],

    φ     = (u, c_1 u, c_1², ..., c_K u, c_K²)       a parabola on each axis, whose top moves with the student
    index = 1 + θ·φ + α sqrt(φ' A⁻¹ φ)               A = λ I + Σ φ φ',   θ = A⁻¹ Σ (reward - 1) φ

One parabola cannot describe several peaks, so each cell of students has a model for each region of the
course tree at a shallow depth. Fitting reward - 1 makes a model that has seen nothing expect the most.

Millions of courses cannot all be scored. A round scores a shortlist: the course nearest to the highest top
of any model, and random courses from regions around that one, of every size up to the whole catalogue.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.base import draw_course, draw_equal, next_draws, protocol, require, within
from mooc_agents.baselines.ridge import dot, ridge_update, uncertainty
from mooc_agents.trees import cell_of
from mooc_bandit_env.catalog import MAX_DEPTH, Tree, is_empty, locate, nearest, path, region_at
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, implements, kernel, streams

_CHALLENGERS = 3
_DEPTHS_EACH = 5
"""Challenger k shares 5k to 5k + 4 levels of its path with the favourite."""


class Parabolas(NamedTuple):
    """A model's number is its cell times 2^depth, plus its region's path."""

    inverses: Floats
    """[model]: A⁻¹"""
    coefficients: Floats
    """[model]: θ"""
    spans: Floats
    """[model, k]: the lowest and highest c_k that it has seen."""
    tally: Records
    axes: Ints
    """The course feature behind each c_k."""
    point: Floats
    """Working space, as are the next two."""
    features: Floats
    product: Floats
    alpha: float
    depth: int
    n_slices: int


@kernel
def _describe(models: Parabolas, tree: Tree, student: Singles, course: int) -> int:
    """Write φ into ``features``, and return the number of the model that judges it."""
    features, width = models.features, len(student) + 1
    locate(tree, course, models.point)
    _describe_student(models, student)
    for k in range(len(models.axes)):
        value, start = 2.0 * models.point[models.axes[k]] - 1.0, width + k * (width + 1)
        for term in range(width):
            features[start + term] = value * features[term]
        features[start + width] = value * value
    region = path(tree, course) & ((1 << models.depth) - 1)
    return (cell_of(student, models.n_slices) << models.depth) + region


@kernel
def _describe_student(models: Parabolas, student: Singles) -> None:
    """Write u, with the student's place taken within the cell."""
    models.features[0] = 1.0
    for feature in range(len(student)):
        place = student[feature] * float(models.n_slices)
        models.features[feature + 1] = 2.0 * (place - min(int(place), models.n_slices - 1)) - 1.0


@kernel
def _top(models: Parabolas, model: int, width: int) -> float:
    """The most that a model expects within its spans, for the u in ``features``. Sets ``point`` there."""
    theta, u = models.coefficients[model], models.features[:width]
    height = dot(u, theta)
    for k in range(len(models.axes)):
        start = width + k * (width + 1)
        slope, bend = dot(u, theta[start:]), theta[start + width]
        low, high = models.spans[model, k, 0], models.spans[model, k, 1]
        if bend < 0.0:
            value = min(max(-0.5 * slope / bend, low), high)
        else:
            value = high if slope + bend * (low + high) > 0.0 else low
        height += value * (slope + bend * value)
        models.point[models.axes[k]] = 0.5 * value + 0.5
    return height


@kernel
def _favourite(models: Parabolas, tree: Tree, published: int, student: Singles) -> int:
    """The course nearest to the highest top, or to the middle of course space while there is none."""
    _describe_student(models, student)
    first, best, highest = cell_of(student, models.n_slices) << models.depth, -1, -np.inf
    for region in range(1 << models.depth):
        if models.spans[first + region, 0, 0] <= models.spans[first + region, 0, 1]:
            height = _top(models, first + region, len(student) + 1)
            if height > highest and not is_empty(tree, published, region_at(tree, region, models.depth)):
                best, highest = first + region, height
    for axis in range(len(models.point)):
        models.point[axis] = 0.5
    if best >= 0:
        _top(models, best, len(student) + 1)
    return nearest(tree, published, models.point)


@kernel
def _challenger(tree: Tree, published: int, favourite: int, number: int, draws: int) -> int:
    own = streams.random_bits(draws, number)
    depth = number % _CHALLENGERS * _DEPTHS_EACH + streams.random_below(own, 0, _DEPTHS_EACH)
    return draw_course(tree, published, region_at(tree, path(tree, favourite), depth), depth, own)


@implements(protocol.choose, Parabolas)
def _choose(models: Parabolas, tree: Tree, published: int, student: Singles) -> int:
    draws, favourite = next_draws(models.tally), _favourite(models, tree, published, student)
    best, highest = favourite, -np.inf
    for number in range(-1, _CHALLENGERS):
        course = favourite if number < 0 else _challenger(tree, published, favourite, number, draws)
        model = _describe(models, tree, student, course)
        mean = dot(models.features, models.coefficients[model])
        variance = uncertainty(models.inverses[model], models.features, models.product)
        index = mean + models.alpha * math.sqrt(variance)
        if index > highest:
            best, highest = course, index
    return draw_equal(tree, published, best, draws)


@implements(protocol.learn, Parabolas)
def _learn(
    models: Parabolas, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    model = _describe(models, tree, student, course)
    inverse, theta = models.inverses[model], models.coefficients[model]
    ridge_update(inverse, theta, models.features, reward - 1.0, models.product)
    for k in range(len(models.axes)):
        value, span = 2.0 * models.point[models.axes[k]] - 1.0, models.spans[model, k]
        span[0], span[1] = min(span[0], value), max(span[1], value)


def shortlist(models: Parabolas, tree: Tree, published: int, student: Singles, courses: Ints) -> None:
    """The favourite, and challengers from a fixed stream."""
    courses[0] = _favourite(models, tree, published, student)
    for number in range(1, len(courses)):
        courses[number] = _challenger(tree, published, courses[0], number, 0)


def rate(models: Parabolas, tree: Tree, student: Singles, courses: Ints, found: Records) -> None:
    """NaN where a course's model has seen nothing."""
    for number in range(len(courses)):
        model, here = _describe(models, tree, student, courses[number]), found[number]
        here.path, here.depth, here.value = path(tree, courses[number]), MAX_DEPTH, np.nan
        if models.spans[model, 0, 0] <= models.spans[model, 0, 1]:
            here.value = 1.0 + dot(models.features, models.coefficients[model])


def check(models: Parabolas) -> None:
    """Raise ``ValueError`` unless a loaded state is as the kernels assume."""
    spans = models.spans
    require("'spans'", within(spans, -1, 1).all(axis=2) | (spans == (np.inf, -np.inf)).all(axis=2))
