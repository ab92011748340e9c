"""A made-up platform whose true click rates are known, for the scripts beside this file."""

from typing import Any

import numpy as np
import polars as pl

ROLES: dict[str, Any] = {"course": "code", "reward": "clicked", "student": "user"}
_SUBJECTS = np.array(["Art", "Biology", "Computing", "Law", "Maths", "Music"])
_LEVELS = np.array(["Beginner", "Intermediate", "Advanced"])


class Platform:
    """Students click more on their own subject and level. Ids are row numbers, so they index ``chances``."""

    def __init__(self, courses: int, students: int, rate: float = 1.0) -> None:
        rng = np.random.default_rng(0)
        subject, level = rng.integers(6, size=courses), rng.integers(3, size=courses)
        interest, own_level = rng.integers(6, size=students), rng.integers(3, size=students)
        price, age = rng.integers(10, 200, courses), rng.integers(18, 70, students)
        self.courses = pl.DataFrame(
            {"code": range(courses), "subject": _SUBJECTS[subject], "level": _LEVELS[level], "price": price}
        )
        self.students = pl.DataFrame(
            {
                "user": range(students),
                "interest": _SUBJECTS[interest],
                "level": _LEVELS[own_level],
                "age": age,
            }
        )
        fit = 0.1 + 0.35 * (interest[:, None] == subject) + 0.15 * (own_level[:, None] == level)
        self.chances = rate * fit * rng.uniform(0.7, 1.3, courses)

    def log(self, rows: int, rng: np.random.Generator, offers: Any = None) -> pl.DataFrame:
        """Draw a log. ``offers`` has each student's chance of each course, and is uniform by default."""
        users, count = rng.integers(len(self.students), size=rows), len(self.courses)
        if offers is None:
            codes, propensities = rng.integers(count, size=rows), np.full(rows, 1 / count)
        else:
            codes = (offers.cumsum(axis=1)[users, :-1] <= rng.random((rows, 1))).sum(axis=1)
            propensities = offers[users, codes]
        clicked = 1 * (rng.random(rows) < self.chances[users, codes])
        return pl.DataFrame({"user": users, "code": codes, "clicked": clicked, "chance": propensities})
