"""The latest rounds, for a model that is fitted again now and then."""

import numpy as np

from mooc_agents.base import require, stored, within
from mooc_bandit_env.compiled import Floats, Records, Singles
from mooc_bandit_env.storage import Arrays

_FIELDS = "course", "target", "student", "features"


class RoundMemory:
    """A ring buffer of records with the fields ``course``, ``target``, ``student`` and ``features``.

    A course's features are kept beside its id, because a reset may withdraw the course from the catalogue.
    """

    def __init__(self, capacity: int, student_terms: int, course_terms: int) -> None:
        vectors = [("student", "f4", (student_terms,)), ("features", "f4", (course_terms,))]
        self._capacity, self._rows = capacity, np.zeros(0, [("course", "i4"), ("target", "f4"), *vectors])
        self.seen = 0
        """The number of rounds ever added."""
        self.fitted_at = 0
        """What ``seen`` was when the model was last fitted. The owner sets it."""

    @property
    def rows(self) -> Records:
        """All the rounds held, in no particular order."""
        return self._rows[: self.seen]

    def between(self, start: int, stop: int) -> Records:
        """Return the rounds with these numbers, oldest first. They must still be held."""
        return self._rows[np.arange(start, stop) % self._capacity]

    def add(self, course: int, target: float, student: Floats | Singles, features: Floats | Singles) -> None:
        slot = self.seen % self._capacity
        if slot == len(self._rows):
            self._rows = np.resize(self._rows, min(2 * slot + 1, self._capacity))
        self._rows[slot] = course, target, student, features
        self.seen += 1

    def snapshot(self) -> Arrays:
        arrays = {f"memory.{name}": self.rows[name] for name in _FIELDS}
        return arrays | {"counts": np.array([self.seen, self.fitted_at])}

    def restore(self, arrays: Arrays, courses: int) -> None:
        """Read a snapshot, whose course ids must be below ``courses``."""
        self.seen, self.fitted_at = stored(arrays, "counts", np.int64, (2,)).tolist()
        require("'counts'", 0 <= self.fitted_at <= self.seen <= min(self.fitted_at + self._capacity, 2**62))
        held, kind = min(self.seen, self._capacity), self._rows.dtype
        columns = [
            stored(arrays, f"memory.{name}", kind[name].base, (held, *kind[name].shape)) for name in _FIELDS
        ]
        require("'memory.course'", within(columns[0], 0, courses - 1))
        require("'memory'", *(abs(column) < 1e3 for column in columns[1:]))
        self._rows = np.zeros(held, kind)
        for name, column in zip(_FIELDS, columns, strict=True):
            self._rows[name] = column
