"""SpannerGreedy (Zhu, Foster, Langford and Mineiro, 2022): ε-greedy that explores a barycentric spanner.

The reward is linear in the course's embedding c, under a logistic link. With x the student's embedding,

    f(x, c) = σ(b + g(x) · c)        g(x) = s x + W x + v

W and v start at 0, so the first choices are those of the similarity. The best course is the one most similar
to g(x), which the catalogue finds. With probability ε (t₀ / (t₀ + t))^⅓ it plays instead one of the
*spanner*: as many courses as there are dimensions, of which every course is a sum with weights within ±2.

As in the authors' experiments, the model learns by Adam on small batches, with steps that shrink as 1 / √t.
The spanner is found by Awerbuch and Kleinberg's (2008) exchanges, and again when the catalogue has grown.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from mooc_agents.base import (
    Allowed,
    Limit,
    Recommendation,
    Settings,
    integer,
    permitted,
    real,
    require,
    stored,
    within,
)
from mooc_agents.baselines.adam import Adam
from mooc_agents.baselines.nearest import Nearest
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

_MOST_WEIGHT, _ROUNDING = 2.0, 1e-4
_GROWTH = 1.5
"""The factor by which the catalogue grows before the spanner is found again."""
_SCALAR_RATE = 0.03
"""Adam's step for b and s, which are far larger than the entries of W."""


@dataclass(frozen=True)
class _Settings(Settings):
    epsilon: float = real("ε, the first chance of exploring", 0, 1, default=0.02, search=(0.002, 0.2))
    t0: float = real("t₀, the rounds before ε and the steps shrink", 1, 1e12, default=1e3, search=(30.0, 3e4))
    learning_rate: float = real("Adam's step for W and v", 0, 10, default=0.003, search=(3e-4, 0.03))
    scale: float = real("s at first, the weight of the similarity", 0, 1e3, default=10.0, search=(3.0, 30.0))
    batch: int = integer("the rounds of one step", 1, 4096, default=16)


class SpannerGreedy(Nearest):
    """The published method for large sets of embedded actions, with a bilinear model.

    It needs an `EmbeddedWorld`.
    """

    Settings = _Settings

    def _start(self) -> None:
        super()._start()
        width = self._problem.course_dim
        self._check_allocation(4 * width * width)
        self._matrix = Adam(np.zeros((width + 1, width), np.float32), "matrix.")
        """Wᵀ, and v as its last row."""
        self._scalars = Adam(
            np.array([-self.settings.scale / 2, self.settings.scale], np.float32), "scalars."
        )
        self._batch = np.zeros((0, 2 * width + 1), np.float32)
        """A row for each round since the last step: the student, the course and the reward."""
        self._spanner, self._spanned = np.empty(0, np.int64), 0

    def _choose(self, student: Singles, limit: Limit) -> int:
        if self._generator.random() < self.settings.epsilon * self._decay() ** (1 / 3):
            size = self._catalog.size
            if not self._spanned <= size < _GROWTH * self._spanned:
                self._spanner, self._spanned = barycentric_spanner(self._catalog), size
            if len(courses := permitted(limit, self._spanner)):
                return int(self._generator.choice(courses))
        return int(self._ranked(_as_point(self._taste(2 * student - 1)), 1, limit)[0])

    def _decay(self) -> float:
        return float(self.settings.t0 / (self.settings.t0 + self.rounds))

    def _taste(self, students: Singles) -> Singles:
        """g(x)"""
        matrix, (_, scale) = self._matrix.weights, self._scalars.weights
        return np.asarray(scale * students + students @ matrix[:-1] + matrix[-1])

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        row = np.r_[2 * student - 1, _embeddings(self._catalog, np.array(course)), reward]
        self._batch = np.vstack([self._batch, row], dtype=np.float32)
        if len(self._batch) == self.settings.batch:
            (students, courses), rewards = np.hsplit(self._batch[:, :-1], 2), self._batch[:, -1]
            errors = expit(self._scalars.weights[0] + (self._taste(students) * courses).sum(axis=1)) - rewards
            slopes, shrink = errors[:, None] * courses, self._decay() ** 0.5
            gradient = np.vstack([students.T @ slopes, slopes.sum(axis=0)])
            self._matrix.descend(gradient, self.settings.learning_rate * shrink)
            self._scalars.descend(np.array([errors.sum(), (slopes * students).sum()]), _SCALAR_RATE * shrink)
            self._batch = self._batch[:0]

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        taste = self._taste(2 * student - 1)
        courses = self._ranked(_as_point(taste), n, allowed)
        chances = expit(self._scalars.weights[0] + _embeddings(self._catalog, courses) @ taste)
        return list(map(Recommendation, courses.tolist(), chances.tolist()))

    def snapshot_state(self) -> Arrays:
        own: Arrays = {"batch": self._batch, "spanner": self._spanner, "spanned": np.array(self._spanned)}
        return own | self._matrix.snapshot() | self._scalars.snapshot()

    def restore_state(self, arrays: Arrays) -> None:
        self._matrix.restore(arrays)
        self._scalars.restore(arrays)
        self._batch = stored(arrays, "batch", np.float32, (None, self._batch.shape[1]))
        self._spanner = stored(arrays, "spanner", np.int64, (None,))
        self._spanned = int(stored(arrays, "spanned", np.int64, ()))
        require("'batch'", len(self._batch) < self.settings.batch, within(self._batch, -1, 1))
        require("'spanner'", within(self._spanner, 0, self._spanned - 1))


def _embeddings(catalog: Catalog, courses: Ints) -> Floats:
    return 2 * catalog.features(courses) - 1


def _as_point(vector: Floats | Singles) -> Floats:
    """The observation that has the direction of ``vector``."""
    return np.asarray(0.5 + 0.5 * vector / (np.abs(vector).max() or 1), np.float64)


def barycentric_spanner(catalog: Catalog) -> Ints:
    """Return published courses of which every other is a sum with weights within ±2.

    The basis starts as the axes. Row i of its inverse gives any course's weight on member i, so the two
    courses most and least similar to that row have the extreme weights. One that passes the bound takes the
    member's place, which multiplies the basis's volume by that weight. An axis gives way to any course.
    """
    width = len(catalog.weights)
    members, inverse = np.full(width, -1), np.eye(width)
    member = settled = 0
    while settled < width:
        row = inverse[member].copy()
        extremes = catalog.nearest([_as_point(row), _as_point(-row)])[:, 0]
        vectors = _embeddings(catalog, extremes)
        side = abs(vectors @ row).argmax()
        weights = inverse @ vectors[side]
        if abs(weights[member]) > (_MOST_WEIGHT if members[member] >= 0 else _ROUNDING * np.linalg.norm(row)):
            inverse -= np.outer(weights, row / weights[member])
            inverse[member], members[member], settled = row / weights[member], extremes[side], 0
        member, settled = (member + 1) % width, settled + 1
    return members[members >= 0]
