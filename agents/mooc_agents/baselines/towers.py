"""A two-tower network in NumPy: the reward is the dot product of a student's code and a course's.

A tower has one hidden layer of rectified units. Courses without features get a learnt code each instead.
Training is Adam (Kingma and Ba, 2015) on the squared error.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_agents.base import require, stored
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.storage import Arrays

HIDDEN, CODE = 128, 32
_DECAYS, _EPSILON = (0.9, 0.999), 1e-8


class Towers:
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
        self.weights: Singles = np.concatenate(layers, dtype=np.float32)
        self._moments = np.zeros((2, len(self.weights)), np.float32)
        self._steps = 0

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

    def descend(self, gradient: Singles, learning_rate: float) -> None:
        self._steps += 1
        mean, square = self._moments
        mean += (1 - _DECAYS[0]) * (gradient - mean)
        square += (1 - _DECAYS[1]) * (gradient * gradient - square)
        if self._steps % 64 == 0:  # The moments of idle weights decay into subnormal numbers, which are slow.
            self._moments[np.abs(self._moments) < 1e-30] = 0
        rate = learning_rate * math.sqrt(1 - _DECAYS[1] ** self._steps) / (1 - _DECAYS[0] ** self._steps)
        self.weights -= rate * mean / (np.sqrt(square) + _EPSILON)

    def snapshot(self) -> Arrays:
        return {"weights": self.weights, "moments": self._moments, "steps": np.array(self._steps)}

    def restore(self, arrays: Arrays) -> None:
        self.weights = stored(arrays, "weights", np.float32, self.weights.shape)
        self._moments = stored(arrays, "moments", np.float32, self._moments.shape)
        self._steps = int(stored(arrays, "steps", np.int64, ()))
        means, squares = self._moments.astype(np.float64)
        require("network", self._steps >= 0, abs(self.weights) < 1e6)
        require("'moments'", squares >= 0, means**2 <= 1e3 * squares + 1e-12)  # Adam keeps it below 60 times.


def _forward(inputs: Singles, first: Singles, second: Singles) -> tuple[Singles, Singles]:
    hidden = np.maximum(inputs @ first, 0)
    return hidden, hidden @ second


def _backward(
    inputs: Singles, hidden: Singles, second: Singles, slope: Singles, to_first: Singles, to_second: Singles
) -> None:
    np.matmul(hidden.T, slope, out=to_second)
    np.matmul(inputs.T, (slope @ second.T) * (hidden > 0), out=to_first)
