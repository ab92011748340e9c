"""``Nearest``: the baseline for worlds in which students and courses share a space."""

from typing import Any, ClassVar

import numpy as np

from mooc_agents.base import AllBut, Allowed, Limit, PythonAgent, Recommendation, Settings, permitted
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays


class Nearest(PythonAgent):
    """Recommends the course that is most similar to the student, and learns nothing.

    It needs an `EmbeddedWorld`. `recommend` ranks by similarity, and its estimates are NaN.
    """

    Settings: ClassVar[Any] = Settings
    _cannot_serve = "it needs students and courses that are embeddings of one space"

    def _start(self) -> None:
        if not self._problem.shares_space:
            raise ValueError(
                f"{type(self).__name__} needs students and courses that are embeddings of one space; give it "
                'an EmbeddedWorld, or a data set such as dataset="esco", with no wrapper that adds features'
            )
        self._catalog.nearest(np.zeros(self._problem.course_dim))  # Or the first round's time would compile.

    def _choose(self, student: Singles, limit: Limit) -> int:
        return int(self._ranked(student, 1, limit)[0])

    def _ranked(self, point: Floats | Singles, n: int, limit: Limit) -> Ints:
        """Return the ``n`` permitted courses that are most similar to a point of the students' space."""
        if limit is None or isinstance(limit, AllBut):
            spare = 0 if limit is None else len(limit.excluded)
            return permitted(limit, self._catalog.nearest(point, n + spare))[:n]
        return limit[np.argsort(-self._catalog.similarity(point, limit), kind="stable")[:n]]

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        pass

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        return [Recommendation(course, np.nan) for course in self._ranked(student, n, allowed).tolist()]

    def snapshot_state(self) -> Arrays:
        return {}

    def restore_state(self, arrays: Arrays) -> None:
        pass
