"""The courses that a model scores in a round, when it cannot score them all.

A catalogue of at most ``size`` courses is scored whole. Of a larger one, up to half the list is the
courses that won most recently. The rest is drawn afresh every few rounds: half of it at random, and half
by giving winners new values for a few features, so that the list improves where chance alone would not.

A choice that is limited to more than ``size`` courses takes those of the list that are allowed, and is
topped up with other allowed ones at random. Its winner joins the list.
"""

from typing import Any

import numpy as np

from mooc_agents.base import AllBut, Limit, integer, permitted, stored
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.storage import Arrays

_ROUNDS_A_LIST = 32
_CHANGED_FEATURES = 2.0
RANKED = 1024


def candidates_setting(default: int | None) -> Any:
    return integer("the most courses scored at once", 2, 1_000_000, default=default)


class Candidates:
    """``courses`` is replaced, never changed in place, so a caller may cache by its identity."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.courses: Ints = np.empty(0, np.int64)
        """In ascending order."""
        self._won: Ints = np.empty(0, np.int64)
        """The last choice that each course won, or 0."""
        self._choices = 0

    def propose(self, catalog: Catalog, limit: Limit, generator: np.random.Generator) -> Ints:
        """Return the candidates for one choice, in ascending order."""
        self._choices += 1
        published = catalog.size
        if published <= self._size:
            if len(self.courses) != published or self.courses[-1] != published - 1:
                self._replace(np.arange(published))
        elif self._choices % _ROUNDS_A_LIST == 0 or not len(self.courses) or self.courses[-1] >= published:
            self._replace(self._drawn(catalog, self._size, generator))
        if limit is None:
            return self.courses
        if len(limit) <= self._size:
            return limit.listed() if isinstance(limit, AllBut) else limit
        kept = permitted(limit, self.courses)
        if isinstance(limit, AllBut):
            return np.union1d(kept, limit.draw(self._size - len(kept), generator))
        return np.union1d(kept, generator.choice(limit, self._size - len(kept), replace=False))

    def note_winner(self, course: int) -> None:
        """Keep ``course`` in the list. If there is no room, it replaces the one that won longest ago."""
        if self.courses.take(self.courses.searchsorted(course), mode="clip") != course:
            is_full = len(self.courses) == self._size
            others = np.delete(self.courses, self._won.argmin()) if is_full else self.courses
            self._replace(np.union1d(others, [course]))
        self._won[self.courses.searchsorted(course)] = self._choices

    def to_rank(self, catalog: Catalog) -> Ints:
        """A longer list for ``recommend``, from a fixed stream. Changes nothing."""
        size = max(self._size, RANKED)
        if catalog.size <= size:
            return np.arange(catalog.size)
        return self._drawn(catalog, size, np.random.default_rng(0))

    def _winners(self, published: int) -> Ints:
        latest = np.argsort(-self._won, kind="stable")[: min(np.count_nonzero(self._won), self._size // 2)]
        return self.courses[latest][self.courses[latest] < published]

    def _drawn(self, catalog: Catalog, size: int, generator: np.random.Generator) -> Ints:
        kept = self._winners(catalog.size)
        if len(kept) and catalog.feature_names:
            points = catalog.features(generator.choice(kept, (size - len(kept)) // 2))
            changed = generator.random(points.shape) < min(0.5, _CHANGED_FEATURES / points.shape[1])
            actions = np.where(changed, generator.uniform(-1, 1, points.shape), 2 * points - 1)
            kept = np.union1d(kept, catalog.resolve(actions))
        return np.union1d(kept, generator.integers(catalog.size, size=size - len(kept))).astype(np.int64)

    def _replace(self, courses: Ints) -> None:
        won = np.zeros(len(courses), np.int64)
        _, new, old = np.intersect1d(courses, self.courses, assume_unique=True, return_indices=True)
        won[new] = self._won[old]
        self.courses, self._won = courses, won

    def snapshot(self) -> Arrays:
        return {"candidates": self.courses, "won": self._won, "choices": np.array(self._choices)}

    def restore(self, arrays: Arrays) -> None:
        courses = stored(arrays, "candidates", np.int64, (None,))
        if len(courses) > self._size or (np.diff(courses, prepend=-1) <= 0).any():
            raise ValueError(f"the stored 'candidates' are not at most {self._size} ascending course ids")
        self.courses, self._won = courses, stored(arrays, "won", np.int64, courses.shape)
        self._choices = int(stored(arrays, "choices", np.int64, ()))
