"""The kernel of ``KernelUCB``, and the learning of its hyperparameters by the marginal likelihood.

It is a constant plus Matérn's kernel of order 3/2, with a scale for each input:

    k(x, z) = constant + amplitude (1 + r) exp(-r)        r = |scales * (x - z)|
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from mooc_bandit_env.compiled import Floats, Ints

Reals = NDArray[np.floating]

LOG_LIMIT = 5.0
_START = np.array([0.12, 0.05, 0.1, 0.7, 2.2])
_STEP, _LONGEST_STEP = 0.01, 0.1
_PRIOR_PRECISION = 5.0
"""Without a prior, a run of equal rewards would shrink all variances to nothing, and end exploration."""


class Matern:
    """``logs`` holds the log of each hyperparameter over its starting value.

    In order, they are the amplitude, the constant, the variance of the noise, a scale for each of two groups
    of inputs, and a further scale for each input. ``groups`` gives each input's group, 0 or 1. An input for
    which ``has_own_scale`` is False keeps the scale of its group.
    """

    def __init__(self, groups: Ints, has_own_scale: NDArray[np.bool_]) -> None:
        self._groups, self._has_own_scale = groups, has_own_scale
        self.set(np.zeros(len(_START) + len(groups)))

    def set(self, logs: Floats) -> None:
        self.logs, values = logs, _START * np.exp(logs[:5])
        self.amplitude, self.constant, self.noise = values[:3].tolist()
        self.scales = (values[3:][self._groups] * np.exp(logs[5:])).astype(np.float32)
        self.prior_variance: float = self.amplitude + self.constant

    def __call__(self, left: Reals, right: Reals, right_squares: Reals | None = None) -> Reals:
        """Return the kernel between each pair of rows, which are already multiplied by ``scales``.

        ``right_squares`` are the squared lengths of the rows of ``right``, if they are known.
        """
        r = _distances(left, right, right_squares)
        values: Reals = math.log(self.amplitude) - r  # In place from here on: this is most of a round's time.
        np.exp(values, out=values)
        r += 1
        values *= r
        values += self.constant
        return values

    def gradient(self, inputs: Reals, targets: Floats) -> Floats:
        """Return the gradient of the log marginal likelihood of these rounds, with respect to ``logs``."""
        scaled = (inputs * self.scales).astype(np.float64)
        r = _distances(scaled, scaled)
        decay = self.amplitude * np.exp(-r)
        matern = (1 + r) * decay
        root = inverse_root(matern + self.constant, self.noise)
        inverse = root.T @ root
        solved = inverse @ targets
        slopes = 0.5 * (np.outer(solved, solved) - inverse)  # With respect to each entry of the covariance.
        pulls = slopes * decay
        by_input = 2 * ((pulls @ scaled) * scaled).sum(axis=0) - 2 * pulls.sum(axis=0) @ scaled**2
        by_variance = (slopes * matern).sum(), slopes.sum() * self.constant, slopes.trace() * self.noise
        by_group = np.bincount(self._groups, by_input, 2)
        return np.concatenate([by_variance, by_group, by_input * self._has_own_scale])

    def improve(self, inputs: Reals, targets: Floats) -> None:
        """Take one step up the likelihood of these rounds, under a normal prior on ``logs``."""
        step = _STEP * (self.gradient(inputs, targets) - _PRIOR_PRECISION * self.logs)
        self.set((self.logs + step.clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(-LOG_LIMIT, LOG_LIMIT))


def inverse_root(matrix: Reals, diagonal: float) -> Floats:
    """Return the inverse of the Cholesky factor of ``matrix + diagonal * I``."""
    inverse: Floats = lapack.dtrtri(np.linalg.cholesky(matrix + diagonal * np.eye(len(matrix))), lower=1)[0]
    return inverse


def _distances(left: Reals, right: Reals, right_squares: Reals | None = None) -> Reals:
    squares: Reals = -2 * left @ right.T
    squares += np.einsum("ij,ij->i", left, left)[:, None]
    squares += np.einsum("ij,ij->i", right, right) if right_squares is None else right_squares
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)
