"""Weights that learn by Adam (Kingma and Ba, 2015)."""

import math

import numpy as np

from mooc_agents.base import require, stored
from mooc_bandit_env.compiled import Singles
from mooc_bandit_env.storage import Arrays

_DECAYS, _EPSILON = (0.9, 0.999), 1e-8


class Adam:
    """``prefix`` begins the names of its arrays in a snapshot."""

    def __init__(self, weights: Singles, prefix: str = "") -> None:
        self.weights, self._prefix = weights, prefix
        self._moments = np.zeros((2, *weights.shape), np.float32)
        self._steps = 0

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
        arrays = {"weights": self.weights, "moments": self._moments, "steps": np.array(self._steps)}
        return {self._prefix + name: array for name, array in arrays.items()}

    def restore(self, arrays: Arrays) -> None:
        self.weights = stored(arrays, f"{self._prefix}weights", np.float32, self.weights.shape)
        self._moments = stored(arrays, f"{self._prefix}moments", np.float32, self._moments.shape)
        self._steps = int(stored(arrays, f"{self._prefix}steps", np.int64, ()))
        means, squares = self._moments.astype(np.float64)
        require("network", self._steps >= 0, abs(self.weights) < 1e6)
        require("'moments'", squares >= 0, means**2 <= 1e3 * squares + 1e-12)  # Adam keeps it below 60 times.
