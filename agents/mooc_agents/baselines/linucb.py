"""LinUCB (Li, Chu, Langford and Schapire, 2010), with features that can describe a moving peak.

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
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mooc_agents.base import (
    CompiledAgent,
    Settings,
    StateSchema,
    draw_course,
    integer,
    next_draws,
    protocol,
    real,
    require,
    within,
)
from mooc_agents.trees import cell_of, count_cells
from mooc_bandit_env.catalog import MAX_DEPTH, Tree, is_empty, locate, nearest, path, region_at
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, call, implements, kernel, streams
from mooc_bandit_env.storage import Arrays

_CHALLENGERS = 3
_DEPTHS_EACH = 5
"""Challenger k shares 5k to 5k + 4 levels of its path with the favourite."""
_MOST_FEATURES = 72
_MAX_NUMBERS = 2**26
_RANKED = 256


class _Models(NamedTuple):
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
def _describe(models: _Models, tree: Tree, student: Singles, course: int) -> int:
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
def _describe_student(models: _Models, student: Singles) -> None:
    """Write u, with the student's place taken within the cell."""
    models.features[0] = 1.0
    for feature in range(len(student)):
        place = student[feature] * float(models.n_slices)
        models.features[feature + 1] = 2.0 * (place - min(int(place), models.n_slices - 1)) - 1.0


@kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for term in range(len(left)):
        total += left[term] * right[term]
    return total


@kernel
def _uncertainty(models: _Models, model: int) -> float:
    """φ' A⁻¹ φ, leaving A⁻¹ φ in ``product``. Sums of rows vectorise, where dot products would not."""
    inverse, features, product = models.inverses[model], models.features, models.product
    size = len(features)
    for term in range(size):
        product[term] = 0.0
    for row in range(0, size - 3, 4):
        a, b, c, d = features[row], features[row + 1], features[row + 2], features[row + 3]
        p, q, r, s = inverse[row], inverse[row + 1], inverse[row + 2], inverse[row + 3]
        for term in range(size):
            product[term] += a * p[term] + b * q[term] + c * r[term] + d * s[term]
    for row in range(size & ~3, size):
        a, p = features[row], inverse[row]
        for term in range(size):
            product[term] += a * p[term]
    return max(_dot(features, product), 0.0)


@kernel
def _top(models: _Models, model: int, width: int) -> float:
    """The most that a model expects within its spans, for the u in ``features``. Sets ``point`` there."""
    theta, u = models.coefficients[model], models.features[:width]
    height = _dot(u, theta)
    for k in range(len(models.axes)):
        start = width + k * (width + 1)
        slope, bend = _dot(u, theta[start:]), theta[start + width]
        low, high = models.spans[model, k, 0], models.spans[model, k, 1]
        if bend < 0.0:
            value = min(max(-0.5 * slope / bend, low), high)
        else:
            value = high if slope + bend * (low + high) > 0.0 else low
        height += value * (slope + bend * value)
        models.point[models.axes[k]] = 0.5 * value + 0.5
    return height


@kernel
def _favourite(models: _Models, tree: Tree, published: int, student: Singles) -> int:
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


@implements(protocol.choose, _Models)
def _choose(models: _Models, tree: Tree, published: int, student: Singles) -> int:
    draws, favourite = next_draws(models.tally), _favourite(models, tree, published, student)
    best, highest = favourite, -np.inf
    for number in range(-1, _CHALLENGERS):
        course = favourite if number < 0 else _challenger(tree, published, favourite, number, draws)
        model = _describe(models, tree, student, course)
        mean = _dot(models.features, models.coefficients[model])
        index = mean + models.alpha * math.sqrt(_uncertainty(models, model))
        if index > highest:
            best, highest = course, index
    return best


@implements(protocol.learn, _Models)
def _learn(models: _Models, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    """Sherman and Morrison's update, in a form that keeps A⁻¹ symmetric to the last bit."""
    model = _describe(models, tree, student, course)
    theta, product = models.coefficients[model], models.product
    scale = 1.0 / math.sqrt(1.0 + _uncertainty(models, model))
    surprise = scale * (reward - 1.0 - _dot(models.features, theta))
    for term in range(len(product)):
        product[term] *= scale
        theta[term] += surprise * product[term]
    for row in range(len(product)):
        factor, entries = product[row], models.inverses[model, row]
        for term in range(len(product)):
            entries[term] -= factor * product[term]
    for k in range(len(models.axes)):
        value, span = 2.0 * models.point[models.axes[k]] - 1.0, models.spans[model, k]
        span[0], span[1] = min(span[0], value), max(span[1], value)


def _shortlist(models: _Models, tree: Tree, published: int, student: Singles, courses: Ints) -> None:
    """The favourite, and challengers from a fixed stream."""
    courses[0] = _favourite(models, tree, published, student)
    for number in range(1, len(courses)):
        courses[number] = _challenger(tree, published, courses[0], number, 0)


def _rate(models: _Models, tree: Tree, student: Singles, courses: Ints, found: Records) -> None:
    """NaN where a course's model has seen nothing."""
    for number in range(len(courses)):
        model, here = _describe(models, tree, student, courses[number]), found[number]
        here.path, here.depth, here.value = path(tree, courses[number]), MAX_DEPTH, np.nan
        if models.spans[model, 0, 0] <= models.spans[model, 0, 1]:
            here.value = 1.0 + _dot(models.features, models.coefficients[model])


@dataclass(frozen=True)
class _Settings(Settings):
    alpha: float = real("α, the weight of the confidence term", 0, 1e6, default=0.3, search=(0.02, 2.0))
    axes: int = integer(
        f"K, the course features modelled; fewer if φ would have over {_MOST_FEATURES} terms",
        1,
        default=6,
        search=(2, 10),
    )
    depth: int = integer(
        "the level of the course tree whose regions have their own models", 0, 12, default=2, search=(0, 6)
    )
    n_slices: int = integer("the slices into which each student feature is cut", 1, default=1, search=(1, 3))
    ridge: float = real("λ, the pull of the coefficients towards 0", 1e-4, 1e6, default=0.1)


class LinUCB(CompiledAgent):
    """Ridge regression of the reward on products of student and course features, played optimistically.

    Its settings are `alpha`, `axes`, `depth`, `n_slices` and `ridge`.
    """

    Settings = _Settings
    _schema = StateSchema(changing="inverses coefficients spans point features product", infinite="spans")

    def _first_state(self) -> _Models:
        settings, problem = self.settings, self._problem
        width = problem.context_dim + 1
        room = max(1, (_MOST_FEATURES - width) // (width + 1))
        axes = np.argsort(-problem.catalog.weights, kind="stable")[: min(settings.axes, room)]
        size = width + len(axes) * (width + 1)
        count = count_cells(settings.n_slices, problem.context_dim) << settings.depth
        if count * size**2 > _MAX_NUMBERS:
            raise ValueError(
                f"depth={settings.depth} and n_slices={settings.n_slices} make {count:,} models of {size:,} "
                f"features, and the limit at that size is {_MAX_NUMBERS // size**2:,}; lower one of them"
            )
        self._check_allocation(8 * count * size**2)
        tally = np.zeros(1, protocol.TALLY)
        tally["nodes"] = count
        return _Models(
            inverses=np.tile(np.eye(size) / settings.ridge, (count, 1, 1)),
            coefficients=np.zeros((count, size)),
            spans=np.tile([np.inf, -np.inf], (count, len(axes), 1)),
            tally=tally,
            axes=axes.astype(np.int64),
            point=np.zeros(problem.course_dim),
            features=np.zeros(size),
            product=np.zeros(size),
            alpha=settings.alpha,
            depth=settings.depth,
            n_slices=settings.n_slices,
        )

    def _learnt(self) -> Arrays:
        return {name: getattr(self._state, name) for name in ("inverses", "coefficients", "spans")}

    def _check(self, models: _Models) -> None:
        spans, largest = models.spans, 1.001 / self.settings.ridge
        require("'spans'", within(spans, -1, 1).all(axis=2) | (spans == (np.inf, -np.inf)).all(axis=2))
        require("model", np.abs(models.inverses) <= largest, np.abs(models.coefficients) <= 1e15)
        require("number of models", models.tally["nodes"] == len(spans))

    def _spare(self) -> _Models:
        """With copies of the working space, so that asking leaves a saved agent's bytes as they were."""
        models: _Models = self._state
        return models._replace(point=models.point.copy(), features=models.features.copy())

    def _rated(self, student: Singles, courses: Ints) -> Records:
        found = np.zeros(len(courses), protocol.ESTIMATE)
        call(_rate, self._spare(), self._problem.tree, student, courses, found)
        return found

    def _estimates(self, student: Singles) -> Records:
        courses = np.empty(_RANKED, np.int64)
        call(_shortlist, self._spare(), self._problem.tree, self._catalog.size, student, courses)
        found = self._rated(student, courses)
        found = np.sort(found[~np.isnan(found["value"])], order="value")[::-1]
        found["value"] = found["value"].clip(0, 1)
        return found

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        return self._rated(student, courses)["value"].clip(0, 1)
