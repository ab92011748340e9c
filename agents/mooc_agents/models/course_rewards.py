"""The number and sum of the rewards of each course, which tell apart courses that a model cannot."""

import numpy as np

from mooc_agents.base import require, stored, within
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.storage import Arrays

_PRIOR_REWARDS = 2.0


class CourseRewards:
    def __init__(self) -> None:
        self._table = np.zeros((2, 1))
        """Counts, and below them sums. It grows on demand, and its last column is always zero."""

    def add(self, course: int, reward: float) -> None:
        if course + 2 > self._table.shape[1]:
            self._table = np.pad(self._table, [(0, 0), (0, course + 2)])
        self._table[:, course] += 1.0, reward

    def totals(self, courses: Ints) -> Floats:
        """Return each course's number of rewards, and below those their sums."""
        return self._table.take(courses, axis=1, mode="clip")

    def means(self, courses: Ints, prior: float = 0.5) -> Floats:
        """Return each course's mean reward, after adding two imaginary rewards that equal ``prior``."""
        counts, sums = self.totals(courses)
        means: Floats = (sums + _PRIOR_REWARDS * prior) / (counts + _PRIOR_REWARDS)
        return means

    def draws(self, courses: Ints, generator: np.random.Generator) -> Floats:
        """Draw each course's mean reward from its Beta posterior, as Thompson sampling does."""
        counts, sums = self.totals(courses)
        return np.asarray(generator.beta(1 + sums, 1 + counts - sums))

    def snapshot(self) -> Arrays:
        played = np.flatnonzero(self._table[0])
        return {"played": played, "played.rewards": self._table[:, played]}

    def restore(self, arrays: Arrays, courses: int) -> None:
        """Read a snapshot, whose ids must be below ``courses``."""
        played = stored(arrays, "played", np.int64, (None,))
        counts, sums = stored(arrays, "played.rewards", np.float64, (2, len(played)))
        require("'played'", within(played, 0, courses - 1), within(sums, 0, counts), counts < 2**53)
        self._table = np.zeros((2, played.max(initial=-1) + 2))
        self._table[:, played] = counts, sums
