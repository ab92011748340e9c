"""Ridge regression of the reward on curves that all courses share, plus each course's own.

A course's own weights touch only its own rows, so they are eliminated course by course, and the
work grows linearly with the number of courses.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mooc_bandit_env.compiled import Floats, Ints, Singles

_NUMBERS_AT_ONCE = 2**21
_CACHED_ROWS = 512
_TINY = 1e-13


class Penalties(NamedTuple):
    """Each is in rows: how much evidence it takes to move a weight halfway. Infinity leaves a part out."""

    course: float = math.inf
    student: float = math.inf
    course_feature: float = math.inf
    product: float = math.inf
    """This and ``course_feature`` belong to ``products.py``. The solver in this file ignores them."""
    interaction: float = math.inf
    """Of each course's own curves."""


def basis(students: Singles | Floats, knots: Sequence[Floats]) -> sparse.csr_array:
    """For each student a 1, then each knot's share in the interpolation of the student's feature."""
    count, width = len(students), 1 + 2 * len(knots)
    columns, shares = np.zeros((count, width), np.int32), np.ones((count, width))
    start = 1
    for feature, own in enumerate(knots):
        values = students[:, feature].astype(np.float64)
        below = np.clip(np.searchsorted(own, values, side="right") - 1, 0, len(own) - 2)
        past = (values - own[below]) / np.diff(own)[below]
        pair = slice(1 + 2 * feature, 3 + 2 * feature)
        columns[:, pair] = start + below[:, None] + [0, 1]
        shares[:, pair] = np.column_stack([1 - past, past])
        start += len(own)
    rows = np.arange(0, (count + 1) * width, width)
    return sparse.csr_array((shares.ravel(), columns.ravel(), rows), shape=(count, start))


def predict(weights: Floats, design: sparse.csr_array, courses: Ints) -> Floats:
    """f for each row of a ``basis`` and its course."""
    columns, shares = (part.reshape(len(courses), -1) for part in (design.indices, design.data))
    predictions: Floats = np.einsum("ij,ij->i", weights[courses[:, None], columns], shares).clip(0, 1)
    return predictions


class Totals(NamedTuple):
    """Weighted sums over rows (x, y), which are all that it takes to fit the shared curves and intercepts."""

    products: Floats
    """The sum of (x, y)(x, y)'."""
    sums: Floats
    """For each course, the sum of (x, y)."""

    def solve(self, penalties: Penalties) -> tuple[Floats, Floats]:
        """The shared weights, and each course's own intercept."""
        size = len(self.products) - 1
        shared = size if penalties.student < math.inf else 1
        shrunk = self.sums / (self.sums[:, :1] + penalties.course)
        left = self.products[:shared] - self.sums[:, :shared].T @ shrunk
        ridge = np.diag([0.0] + [penalties.student] * (shared - 1))
        common = np.zeros(size)
        common[:shared] = np.linalg.solve(left[:, :shared] + ridge, left[:, -1])
        return common, shrunk @ np.append(-common, 1)


class Moments:
    """All that least squares needs of some rows of a log.

    Each course's rows (x, y) are replaced by combinations of them whose slopes are orthogonal. That keeps
    X'X and X'y, takes no more rows than there are knots, and makes every penalty a weight on each row.
    """

    def __init__(self, parts: Sequence[tuple[Floats, Ints]], totals: Totals) -> None:
        self._parts, self.totals = parts, totals

    @classmethod
    def of(cls, design: sparse.csr_array, courses: Ints, rewards: Floats, count: int) -> "Moments":
        """The moments of rows of a ``basis``, for ``count`` courses."""
        order, parts = np.argsort(courses, kind="stable"), []
        step = max(1, _NUMBERS_AT_ONCE // design.shape[1])
        for first in range(0, len(order), step):
            chosen = order[first : first + step]
            rows, owners = np.column_stack([design[chosen].toarray(), rewards[chosen]]), courses[chosen]
            is_long = len(rows) > count * design.shape[1] or len(order) > step
            parts.append(_orthogonal(rows, owners) if is_long else (rows, owners))
        rows, owners = map(np.concatenate, zip(*parts, strict=True))
        return cls([(rows, owners)], Totals(rows.T @ rows, _by_course(rows[:, 0], owners, count) @ rows))

    @classmethod
    def pool(cls, folds: Sequence["Moments"]) -> "Moments":
        """The moments of the rows of several."""
        totals = Totals(
            *(np.sum(sums, axis=0) for sums in zip(*(fold.totals for fold in folds), strict=True))
        )
        return cls([part for fold in folds for part in fold._parts], totals)

    @property
    def size(self) -> int:
        """How many numbers the rows hold, at most."""
        return sum(rows.size for rows, _ in self._parts)

    @cached_property
    def _rows(self) -> tuple[Floats, Ints, Floats]:
        rows, owners = _orthogonal(*map(np.concatenate, zip(*self._parts, strict=True)))
        return rows, owners, np.einsum("ij,ij->i", rows[:, 1:-1], rows[:, 1:-1])

    def by_course(self, centre: Floats) -> Floats:
        """For each course, the sum of vv' over its rows, where v is (x, y) less ``centre``."""
        rows, owners = map(np.concatenate, zip(*self._parts, strict=True))
        order, count = np.argsort(owners, kind="stable"), len(self.totals.sums)
        rows = (rows - rows[:, :1] * centre)[order]
        blocks = np.split(rows, np.searchsorted(owners[order], np.arange(1, count)))
        return np.array([block.T @ block for block in blocks])

    def solve(self, penalties: Penalties, given: Floats | None = None) -> Floats:
        """The weights [course, 1 + knot] with the least squared error plus penalties.

        Where the courses have curves of their own, the weights are fitted to what ``given`` ones leave.
        """
        count = len(self.totals.sums)
        if penalties.interaction == math.inf:
            common, intercepts = self.totals.solve(penalties)
            weights = np.tile(common, (count, 1))
        else:
            rows, owners, lengths = self._rows
            if given is not None:
                rows = rows.copy()
                rows[:, -1] -= np.einsum("ij,ij->i", given[owners], rows[:, :-1])
            # The share of a row's error that its course's own curves leave unexplained.
            left = penalties.interaction / (penalties.interaction + lengths)
            totals = Totals(_products(rows, left), _by_course(left * rows[:, 0], owners, count) @ rows)
            common, intercepts = totals.solve(penalties)
            errors = rows @ np.append(-common, 1) - intercepts[owners] * rows[:, 0]
            weights = (_by_course(left * errors / penalties.interaction, owners, count) @ rows)[:, :-1]
            weights[:, 0] = 0
            weights += common
        weights[:, 0] += intercepts
        return weights

    def losses(self, penalties: Penalties, others: Sequence["Moments"]) -> list[float]:
        """The ``loss`` on each of ``others`` of a fit with only shared curves and intercepts, but quicker."""
        common, own = self.totals.solve(penalties)
        signed = np.append(common, -1)
        return [
            float(signed @ products @ signed + own @ (2 * (sums @ signed) + own * sums[:, 0]))
            for products, sums in (other.totals for other in others)
        ]

    def loss(self, weights: Floats) -> float:
        """The squared error of ``weights`` on these rows, less a constant."""
        errors = (
            np.einsum("ij,ij->i", weights[owners], rows[:, :-1]) - rows[:, -1] for rows, owners in self._parts
        )
        return float(sum(part @ part for part in errors))


def _products(rows: Floats, factors: Floats) -> Floats:
    """X' diag(factors) X, in blocks that stay in the processor's cache."""
    total, roots = np.zeros((rows.shape[1],) * 2), np.sqrt(factors)[:, None]
    for first in range(0, len(rows), _CACHED_ROWS):
        block = rows[first : first + _CACHED_ROWS] * roots[first : first + _CACHED_ROWS]
        total += block.T @ block
    return total


def _by_course(factors: Floats, owners: Ints, count: int) -> sparse.csc_array:
    """The matrix that multiplies rows by ``factors`` and adds up those of each course."""
    return sparse.csc_array((factors, owners, np.arange(len(owners) + 1)), shape=(count, len(owners)))


def _orthogonal(rows: Floats, owners: Ints) -> tuple[Floats, Ints]:
    """Courses with equally many rows are decomposed at once, by the smaller of XX' and X'X."""
    order, counts = np.argsort(owners, kind="stable"), np.bincount(owners)
    starts, blocks, courses = np.cumsum(counts) - counts, [], []
    for count in np.unique(counts[counts > 0]):
        members = np.flatnonzero(counts == count)
        block = rows[order[starts[members, None] + np.arange(count)]]
        slopes = block[..., 1:-1]
        if count <= slopes.shape[2]:
            lengths, turns = np.linalg.eigh(slopes @ slopes.mT)
        else:
            block = slopes.mT @ block
            lengths, turns = np.linalg.eigh(block[..., 1:-1])
            turns /= np.sqrt(np.maximum(lengths, _TINY * lengths[:, -1:]))[:, None]
        # A row without slopes has no intercept either, since each feature's shares add up to it.
        kept = lengths > _TINY * lengths[:, -1:]
        blocks.append((turns.mT @ block)[kept])
        courses.append(np.repeat(members, kept.sum(axis=1)))
    return np.concatenate(blocks), np.concatenate(courses)
