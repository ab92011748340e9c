"""Ridge regression of the reward on curves that all courses share, plus each course's own.

A course's own weights touch only its own rows, so they are eliminated course by course, and the
work grows linearly with the number of courses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mooc_bandit_env.compiled import Floats, Ints, Singles

_ROWS_AT_ONCE = 50_000


class Penalties(NamedTuple):
    """Each is in rows: how much evidence it takes to move a weight halfway. Infinity leaves a part out."""

    course: float = math.inf
    student: float = math.inf
    interaction: float = math.inf


def basis(students: Singles, knots: Sequence[Floats]) -> sparse.csr_array:
    """For each student a 1, then each knot's share in the interpolation of the student's feature."""
    count, width = len(students), 1 + 2 * len(knots)
    columns, shares = np.zeros((count, width), np.int32), np.ones((count, width))
    start = 1
    for feature, places in enumerate(knots):
        values = students[:, feature].astype(np.float64)
        below = np.clip(np.searchsorted(places, values, side="right") - 1, 0, len(places) - 2)
        past = (values - places[below]) / np.diff(places)[below]
        pair = slice(1 + 2 * feature, 3 + 2 * feature)
        columns[:, pair] = start + below[:, None] + [0, 1]
        shares[:, pair] = np.column_stack([1 - past, past])
        start += len(places)
    rows = np.arange(0, (count + 1) * width, width)
    return sparse.csr_array((shares.ravel(), columns.ravel(), rows), shape=(count, start))


def predict(weights: Floats, design: sparse.csr_array, courses: Ints) -> Floats:
    """f for each row of a ``basis`` and its course."""
    columns, shares = (part.reshape(len(courses), -1) for part in (design.indices, design.data))
    predictions: Floats = np.einsum("ij,ij->i", weights[courses[:, None], columns], shares).clip(0, 1)
    return predictions


@dataclass(frozen=True)
class Moments:
    """All that least squares needs of some rows: X'X and X'y for each course."""

    gram: Floats
    target: Floats

    @classmethod
    def of(cls, design: sparse.csr_array, courses: Ints, rewards: Floats, count: int) -> "Moments":
        """The moments of rows of a ``basis``, for ``count`` courses."""
        size = design.shape[1]
        gram, target = np.zeros((count, size, size)), np.zeros((count, size))
        order = np.argsort(courses, kind="stable")
        for first in range(0, len(order), _ROWS_AT_ONCE):
            rows = order[first : first + _ROWS_AT_ONCE]
            block, paid = design[rows].toarray(), rewards[rows]
            present, starts = np.unique(courses[rows], return_index=True)
            for course, start, end in zip(present, starts, [*starts[1:], len(rows)], strict=True):
                gram[course] += block[start:end].T @ block[start:end]
                target[course] += paid[start:end] @ block[start:end]
        return cls(gram, target)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.gram + other.gram, self.target + other.target)

    def loss(self, weights: Floats) -> float:
        """The squared error of ``weights`` on these rows, less a constant."""
        return float((weights * ((self.gram @ weights[..., None])[..., 0] - 2 * self.target)).sum())

    def solve(self, penalties: Penalties) -> Floats:
        """The weights [course, 1 + knot] with the least squared error plus penalties."""
        size = self.gram.shape[1]
        shared = size if penalties.student < math.inf else 1
        own_penalty = np.array([penalties.course] + [penalties.interaction] * (size - 1))
        own = np.flatnonzero(np.isfinite(own_penalty))
        coupling = self.gram[:, own, :shared]
        answers = np.linalg.solve(
            self.gram[:, own[:, None], own] + np.diag(own_penalty[own]),
            np.concatenate([coupling, self.target[:, own, None]], axis=2),
        )
        removed = np.tensordot(coupling, answers, axes=([0, 1], [0, 1]))
        matrix = self.gram[:, :shared, :shared].sum(axis=0) - removed[:, :-1]
        matrix += np.diag([0.0] + [penalties.student] * (shared - 1))
        common = np.linalg.solve(matrix, self.target[:, :shared].sum(axis=0) - removed[:, -1])
        weights = np.zeros_like(self.target)
        weights[:, :shared] = common
        weights[:, own] += answers[..., -1] - answers[..., :-1] @ common
        return weights
