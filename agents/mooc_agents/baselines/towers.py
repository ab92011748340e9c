"""A two-tower network in NumPy: the reward is the dot product of a student's code and a course's.

A tower has one hidden layer of rectified units. Courses without features get a learnt code each instead.
Training is Adam on the squared error.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_agents.baselines.adam import Adam
from mooc_bandit_env.compiled import Singles

HIDDEN, CODE = 128, 32


class Towers(Adam):
    """Inputs begin with a constant 1. ``course_inputs`` is None if courses are given by their ids."""

    def __init__(
        self, student_inputs: int, course_inputs: int | None, courses: int, generator: np.random.Generator
    ) -> None:
        self._has_course_tower = course_inputs is not None
        self._shapes = [(student_inputs, HIDDEN), (HIDDEN, CODE)]
        self._shapes += [(course_inputs, HIDDEN), (HIDDEN, CODE)] if course_inputs else [(courses, CODE)]
        # The last layer starts small, so that the first predictions are near 0.
        scales = [math.sqrt(2 / rows) for rows, _ in self._shapes[:-1]] + [0.01]
        layers = [
            generator.normal(0, s, shape).ravel() for s, shape in zip(scales, self._shapes, strict=True)
        ]
        super().__init__(np.concatenate(layers, dtype=np.float32))

    def _layers(self, flat: Singles) -> list[Singles]:
        """Views, made anew each time, since a copy of the network would not keep them joined."""
        layers, start = [], 0
        for rows, columns in self._shapes:
            layers.append(flat[start : start + rows * columns].reshape(rows, columns))
            start += rows * columns
        return layers

    def student_codes(self, students: Singles) -> Singles:
        return _forward(students, *self._layers(self.weights)[:2])[1]

    def course_codes(self, courses: Singles) -> Singles:
        return _forward(courses, *self._layers(self.weights)[2:])[1]

    def gradient(self, students: Singles, courses: NDArray[Any], targets: Singles) -> Singles:
        """Of half the mean squared error."""
        gradient = np.zeros_like(self.weights)
        layers, slopes = self._layers(self.weights), self._layers(gradient)
        student_hidden, u = _forward(students, *layers[:2])
        course_hidden, v = (
            _forward(courses, *layers[2:]) if self._has_course_tower else (u, layers[2][courses])
        )
        errors = ((np.einsum("ij,ij->i", u, v) - targets) / len(targets))[:, None]
        _backward(students, student_hidden, layers[1], errors * v, *slopes[:2])
        if self._has_course_tower:
            _backward(courses, course_hidden, layers[3], errors * u, *slopes[2:])
        else:
            np.add.at(slopes[2], courses, errors * u)
        return gradient


def _forward(inputs: Singles, first: Singles, second: Singles) -> tuple[Singles, Singles]:
    hidden = np.maximum(inputs @ first, 0)
    return hidden, hidden @ second


def _backward(
    inputs: Singles, hidden: Singles, second: Singles, slope: Singles, to_first: Singles, to_second: Singles
) -> None:
    np.matmul(hidden.T, slope, out=to_second)
    np.matmul(inputs.T, (slope @ second.T) * (hidden > 0), out=to_first)
