"""A made-up log whose true pass rates are known."""

import numpy as np

from mooc_agents.logs import LogRequest
from mooc_experiments.fitting import encode_log


def simulated(truth, rows=6000):
    """Three courses; ``truth(age, course)`` is the chance to pass, for ages 0 to 4."""
    rng = np.random.default_rng(1)
    age, course = rng.integers(0, 5, rows), rng.integers(0, 3, rows)
    table = {"age": age, "town": rng.choice(list("pqr"), rows), "course": course}
    table["passed"] = rng.random(rows) < truth(age, course)
    return encode_log(LogRequest(table, course="course", reward="passed", student_features="age,town"))


def matching(age, course):
    return np.where(age == 2 * course, 0.8, 0.3)
