"""Sparse Gaussian processes that share one kernel and have a prior mean of 0.

A posterior is held through a few inputs, its *centres*. With k the kernel between x and each of them,

    mean(x) = weights · k        variance(x) = k(x, x) - k' reduction k

The centres of all processes are rows of one table, so that one matrix product gives every process's k.
"""

import numpy as np

from mooc_agents.baselines.matern import Matern, Reals, inverse_root
from mooc_bandit_env.compiled import Floats, Ints

_JITTER = 1e-4
_INFORMATIVE = 0.3
_RISE = 1.1
"""The factor by which each centre beyond the usual number raises the bar for the next."""
_EMPTY = np.empty(0, np.int64), np.empty((0, 0))


class SparseProcesses:
    """Has ``room`` for so many centres in all. A process is named by a number, and starts as the prior.

    Inputs are rows that are already multiplied by the kernel's ``scales``.
    """

    def __init__(self, kernel: Matern, room: int) -> None:
        self._kernel, self._count = kernel, 0
        self._centres, self._squares = np.zeros((room, len(kernel.scales)), "f4"), np.zeros(room, "f4")
        self._weights, self._owners = np.zeros(room), np.zeros(room, np.int64)
        self._posteriors: dict[int, tuple[Ints, Floats]] = {}
        """Each process's rows of the table, and its reduction."""

    @property
    def nbytes(self) -> int:
        return self._centres[: self._count].nbytes + sum(each[1].nbytes for each in self._posteriors.values())

    def fit(self, process: int, centres: Reals, inputs: Reals, targets: Floats) -> None:
        """Fit a new process by the FITC approximation (Snelson and Ghahramani, 2006).

        All rounds count, and whatever of a round's variance the centres cannot explain is treated as noise.
        """
        kernel, exact = self._kernel, centres.astype(np.float64)
        whitening = inverse_root(kernel(exact, exact), _JITTER * kernel.prior_variance)
        features = kernel(inputs, centres) @ whitening.T
        unexplained = np.maximum(kernel.prior_variance - np.einsum("ij,ij->i", features, features), 0)
        precisions = (kernel.noise + unexplained) ** -0.5
        features *= precisions[:, None]
        root = inverse_root(features.T @ features, 1.0)
        both, rows = root @ whitening, self._add_centres(process, centres)
        self._weights[rows] = root @ (precisions * targets @ features) @ both
        self._posteriors[process] = rows, whitening.T @ whitening - both.T @ both

    def learn(self, process: int, point: Reals, target: float, usual_centres: int) -> float:
        """Condition on one round exactly, by making it a centre. Returns the variance there before that.

        The round is passed over if there is no room, or if it would barely change the posterior. Beyond
        ``usual_centres``, it must be ever more informative. With a fixed limit instead, a poor but uncertain
        course would be played again and again, and nothing learnt from it until the next fit.
        """
        kernel, (rows, reduction) = self._kernel, self._posteriors.get(process, _EMPTY)
        links = kernel(point[None], self._centres[rows])[0].astype(np.float64)
        gain = np.append(-(reduction @ links), 1.0)
        variance: float = max(kernel.prior_variance + gain[:-1] @ links, 0.0)
        error, total = target - self._weights[rows] @ links, variance + kernel.noise
        bar = _INFORMATIVE * _RISE ** max(len(rows) - usual_centres, 0)
        is_informative = variance * (1 + error**2 / kernel.noise) >= bar * kernel.noise
        if is_informative and self._count < len(self._centres):
            rows = np.append(rows, self._add_centres(process, point[None]))
            self._weights[rows] += gain * (error / total)
            larger = np.outer(gain, gain / total)
            larger[:-1, :-1] += reduction
            self._posteriors[process] = rows, larger
        return variance

    def links(self, points: Reals) -> Reals:
        """Return the kernel between each point and every centre, from which the next two methods predict."""
        return self._kernel(points, self._centres[: self._count], self._squares[: self._count])

    def means(self, links: Reals, processes: Ints) -> Floats:
        """Return the mean of each of ``processes`` at one point, or of the only process at many points."""
        weights = self._weights[: self._count]
        if len(links) > 1:
            return (links @ weights.astype(np.float32)).astype(np.float64)
        sums = np.bincount(self._owners[: self._count], links[0] * weights, processes.max() + 1)
        return sums[processes].astype(np.float64, copy=False)

    def variances(self, links: Reals, process: int) -> Floats:
        """Return the variance of one process at each point."""
        rows, reduction = self._posteriors.get(process, _EMPTY)
        own = links.take(rows, axis=1).astype(np.float64)
        variances: Floats = np.maximum(self._kernel.prior_variance - (own @ reduction * own).sum(axis=1), 0)
        return variances

    def _add_centres(self, process: int, centres: Reals) -> Ints:
        rows = np.arange(self._count, self._count + len(centres))
        self._centres[rows], self._squares[rows] = centres, (centres**2).sum(axis=1)
        self._owners[rows] = process
        self._count += len(centres)
        return rows
