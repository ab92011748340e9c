"""A sparse Gaussian process, and the learning of its kernel by the marginal likelihood.

The kernel is a constant plus Matérn's of order 3/2, with a length scale for each input:

    k(x, z) = constant + amplitude (1 + r) exp(-r)        r = |scales * (x - z)|

A posterior is held through a few inputs, its *centres*. With k the kernel between x and each of them,

    mean(x) = weights · k        variance(x) = k(x, x) - k' reduction k
"""

import numpy as np
from scipy.linalg import lapack

from mooc_bandit_env.compiled import Floats, Ints, Singles

_JITTER = 1e-4
_STEP, _LONGEST_STEP, _DECAY = 0.01, 0.1, 0.5
LOG_LIMIT = 5.0


class Kernel:
    """``logs`` holds the log of each hyperparameter over its starting value.

    They are the amplitude, the constant, the variance of the noise, a scale for each group of inputs, and a
    further scale for each input. ``groups`` gives the group of each input: 0 or 1.
    """

    START = np.array([0.2, 0.02, 0.03, 2.0, 2.0])

    def __init__(self, groups: Ints, is_tied: Ints) -> None:
        self._groups, self._is_tied = groups, is_tied
        self.set(np.zeros(len(self.START) + len(groups)))

    def set(self, logs: Floats) -> None:
        self.logs = logs
        values = self.START * np.exp(logs[:5])
        self.amplitude, self.constant, self.noise = values[:3].tolist()
        self.scales: Singles = (values[3:][self._groups] * np.exp(logs[5:])).astype(np.float32)
        self.prior_variance = self.amplitude + self.constant

    def of_squares(self, squares: Singles) -> Singles:
        """Return the kernel for squared distances between scaled inputs."""
        r = np.sqrt(np.maximum(squares, 0))
        values: Singles = np.exp(-r)
        r += 1
        values *= r
        values *= self.amplitude
        values += self.constant
        return values

    def __call__(self, left: Singles, right: Singles) -> Singles:
        """Return the kernel between each pair of rows, which are already multiplied by ``scales``."""
        return self.of_squares(_squared_distances(left, right))

    def gradient(self, inputs: Singles, targets: Floats) -> Floats:
        """Return the gradient of the log marginal likelihood of these rounds, with respect to ``logs``."""
        scaled = (inputs * self.scales).astype(np.float64)
        r = np.sqrt(np.maximum(_squared_distances(scaled, scaled), 0))
        decay = self.amplitude * np.exp(-r)
        matern = (1 + r) * decay
        root = _inverse_root(matern + self.constant, self.noise)
        inverse = root.T @ root
        solved = inverse @ targets
        slopes = 0.5 * (np.outer(solved, solved) - inverse)  # With respect to each entry of the covariance.
        pulls = slopes * decay
        by_input = 2 * ((pulls @ scaled) * scaled).sum(axis=0) - 2 * pulls.sum(axis=0) @ scaled**2
        sizes = (slopes * matern).sum(), slopes.sum() * self.constant, slopes.trace() * self.noise
        return np.r_[sizes, np.bincount(self._groups, by_input, 2), np.where(self._is_tied, 0, by_input)]

    def improve(self, inputs: Singles, targets: Floats) -> None:
        """Take one step up the likelihood of these rounds, under a normal prior on ``logs``."""
        step = _STEP * (self.gradient(inputs, targets) - _DECAY * self.logs)
        self.set((self.logs + step.clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(-LOG_LIMIT, LOG_LIMIT))


def sparse_posterior(
    kernel: Kernel, centres: Singles, inputs: Singles, targets: Floats
) -> tuple[Floats, Floats]:
    """Return the weights and the reduction, by the FITC approximation (Snelson and Ghahramani, 2006).

    All rounds count, and whatever of a round's variance the centres cannot explain is treated as noise.
    """
    exact = centres.astype(np.float64)
    whitening = _inverse_root(kernel(exact, exact), _JITTER * kernel.prior_variance)
    features = kernel(inputs, centres) @ whitening.T
    unexplained = np.maximum(kernel.prior_variance - np.einsum("ij,ij->i", features, features), 0)
    precisions = (kernel.noise + unexplained) ** -0.5
    features *= precisions[:, None]
    root = _inverse_root(features.T @ features, 1.0)
    both = root @ whitening
    return root @ (precisions * targets @ features) @ both, whitening.T @ whitening - both.T @ both


def _squared_distances(left: Singles, right: Singles) -> Singles:
    squares: Singles = -2 * left @ right.T
    squares += np.einsum("ij,ij->i", left, left)[:, None]
    squares += np.einsum("ij,ij->i", right, right)
    return squares


def _inverse_root(matrix: Floats, diagonal: float) -> Floats:
    """Return the inverse of the Cholesky factor of ``matrix + diagonal * I``."""
    inverse: Floats = lapack.dtrtri(np.linalg.cholesky(matrix + diagonal * np.eye(len(matrix))), lower=1)[0]
    return inverse
