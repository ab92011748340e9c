"""The part of a fit that uses the courses' features, alone and joined with the students' features.

A course with few rows cannot show whom it suits, but all courses of its subject or level together can. So the
model has a weight for each course term, and for its product with each student term. These weights are fitted
jointly with the shared curves and the courses' intercepts.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import linalg, sparse

from mooc_bandit_env.compiled import Floats
from mooc_experiments.fitting.ridge import Moments, Penalties

_MOST_WEIGHTS, _MOST_WORK = 2_000, 4e9
"""The work of one fit is the number of courses times the square of the number of weights."""


def course_terms(design: sparse.csr_array, student_terms: int) -> Floats:
    """Return [course, term]: the courses' ``basis`` on its principal axes, or on as many as time allows."""
    weights = min(_MOST_WEIGHTS, math.sqrt(_MOST_WORK / design.shape[0]))
    centred = design.toarray() - design.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    count = min(int((variances > 1e-9).sum()), max(int(weights / student_terms) - 1, 0))
    terms: Floats = centred @ axes[:, ::-1][:, :count]
    return terms


class Products:
    """Fits these weights to any set of a log's folds.

    Both sides are centred, so that the products hold only what depends on a student and a course together.
    """

    def __init__(self, folds: Sequence[Moments], terms: Floats) -> None:
        self._folds, self._terms = folds, np.column_stack([np.ones(len(terms)), terms])
        totals = np.sum([fold.totals.sums for fold in folds], axis=(0, 1))
        self._means = np.r_[0, totals[1:-1] / totals[0]]
        self._equations = [self._equations_of(fold) for fold in folds]
        self._reduced: dict[object, tuple[Floats, Floats]] = {}

    def _equations_of(self, fold: Moments) -> tuple[Floats, Floats]:
        """Return X'X and X'y of a fold, where a row of X holds each course term times each student term."""
        (courses, width), size = self._terms.shape, len(self._means)
        moments = fold.by_course(np.append(self._means, 0))
        pairs = (self._terms[:, :, None] * self._terms[:, None, :]).reshape(courses, -1)
        products = (pairs.T @ moments[:, :-1, :-1].reshape(courses, -1)).reshape(width, width, size, size)
        return products.swapaxes(1, 2).reshape(width * size, -1), (
            self._terms.T @ moments[:, -1, :-1]
        ).ravel()

    def solve(self, folds: Iterable[int], penalties: Penalties) -> tuple[Floats, Floats]:
        """Return the weights [course, 1 + knot] of the model without the courses' own curves, in two parts.

        The first part comes from the courses' features, and the second from shared curves and intercepts.
        """
        folds = sorted(folds)
        sums = np.sum([self._folds[fold].totals.sums for fold in folds], axis=0)
        students, rewards = sums[:, :-1] - sums[:, :1] * self._means, sums[:, -1]
        shares = 1 / (sums[:, 0] + penalties.course)
        key = (*folds, penalties.course)
        if key not in self._reduced:  # The intercepts are eliminated once for a whole search of penalties.
            wide = (self._terms[:, :, None] * students[:, None, :]).reshape(len(sums), -1)
            wide *= np.sqrt(shares)[:, None]
            left, right = (sum(self._equations[fold][side] for fold in folds) for side in (0, 1))
            self._reduced = dict(list(self._reduced.items())[1 - len(self._folds) :])
            self._reduced[key] = left - wide.T @ wide, right - wide.T @ (np.sqrt(shares) * rewards)
        left, right = self._reduced[key]

        ridge = np.full((self._terms.shape[1], len(self._means)), penalties.product, float)
        ridge[0], ridge[:, 0], ridge[0, 0] = penalties.student, penalties.course_feature, 0
        free, solution = np.flatnonzero(np.isfinite(ridge)), np.zeros(ridge.shape)
        system = left[np.ix_(free, free)]
        system[np.diag_indices(len(free))] += ridge.flat[free]
        solution.flat[free] = linalg.cho_solve(linalg.cho_factor(system.T, overwrite_a=True), right[free])

        term, rest = self._terms[:, 1:] @ solution[1:], np.tile(solution[0], (len(sums), 1))
        rest[:, 0] += shares * (rewards - np.einsum("ij,ij->i", students, term + rest))
        for part in (term, rest):
            part[:, 0] -= part @ self._means
        return term, rest
