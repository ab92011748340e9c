"""The predictions of a network in a saved Mentor of format 1. Only ``migration.py`` needs them.

logit = student embedding @ course embedding + the course's bias
"""

from typing import Any

import numpy as np
from scipy.special import expit

from mooc_agents.base import require, stored
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays

_WIDTH, _KNOTS, _MOST_CURVES = 64, 9, 32


class OldNetwork:
    """``name`` is "quick" or "steady", and ``features`` has the numbers of student and of course features."""

    def __init__(self, arrays: Arrays, name: str, catalog: Catalog, features: tuple[int, int]) -> None:
        def column(array: str, field: str, *shape: Any) -> Any:
            require(repr(array), array in arrays and field in (arrays[array].dtype.names or ()))
            values = {array: arrays[array][field].astype(np.int64 if field == "course" else np.float64)}
            return stored(values, array, values[array].dtype, shape)

        self._catalog, (students, courses) = catalog, features
        self._student_scales, self._course_scales = (
            [column(f"shared.{side}_scales", field, count) for field in ("centre", "factor", "gain")]
            for side, count in (("student", students), ("course", courses))
        )
        pool = column("shared.pool", "course", None)
        self._slots = {course: slot for slot, course in enumerate(pool.tolist())}
        self._attention = column(f"{name}.attention", "gain", students)
        self._biases = np.append(column(f"{name}.opinions", "bias", len(pool)), 0)
        rows = {"hidden": 1 + students, "direct": 1 + students, "output": _WIDTH, "own": len(pool)}
        rows["curves"] = 1 + courses + _KNOTS * courses * (courses <= _MOST_CURVES)
        self._layers = {layer: column(f"{name}.{layer}", "weights", rows[layer], _WIDTH) for layer in rows}
        self._layers["own"] = np.r_[self._layers["own"], np.zeros((1, _WIDTH))]

    def predict(self, students: Singles, courses: Ints) -> Floats:
        """Return the reward that it expects for each pair of a student and a course."""
        layers, slots = self._layers, [self._slots.get(course, -1) for course in courses.tolist()]
        inputs = _scaled(students, *self._student_scales)
        inputs *= 2 * self._attention / np.sqrt(1 + np.count_nonzero(inputs, axis=1, keepdims=True))
        inputs = np.c_[np.ones(len(inputs)), inputs]
        embeddings = inputs @ layers["direct"] + np.maximum(inputs @ layers["hidden"], 0) @ layers["output"]

        gains = self._course_scales[2]
        points = self._catalog.features(courses)[:, : len(gains)]
        hats = gains[:, None] * np.maximum(1 - np.abs(points[..., None] * (_KNOTS - 1) - range(_KNOTS)), 0)
        inputs = np.c_[
            np.ones(len(points)), _scaled(points, *self._course_scales), hats.reshape(len(hats), -1)
        ]
        lines, angles = np.hsplit(inputs[:, : len(layers["curves"])] @ layers["curves"], 2)
        turns = (angles / (2 * np.pi) + 0.5) % 1 - 0.5
        profiles = np.c_[lines / 4, turns * (2 - 4 * np.abs(turns))] + layers["own"][slots]
        rewards: Floats = expit((embeddings * profiles).sum(axis=1) + self._biases[slots])
        return rewards


def _scaled(values: Any, centres: Floats, factors: Floats, gains: Floats) -> Any:
    gaps = (values - centres) * factors
    return gains * gaps / np.sqrt(1 + gaps**2 / 16)
