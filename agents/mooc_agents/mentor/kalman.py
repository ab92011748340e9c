"""A normal belief about a vector of weights, with their full covariance: a square-root Kalman filter.

The covariance is kept as ``root.T @ root``, with ``root`` lower triangular, and is updated as in Carlson
(1973). That halves the work, cannot lose its sign to rounding, and makes a draw from the belief cheap.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.vectors import LANES, add_scaled, clear, dot, load, store, zeros
from mooc_bandit_env.compiled import Floats, Singles, kernel, random_fraction


class Kalman(NamedTuple):
    mean: Singles
    root: Singles
    whitened: Singles
    """Working space: ``root @ inputs``."""
    gain: Singles
    """Working space: the covariance times the inputs."""


def new_kalman(weights: int) -> Kalman:
    return Kalman(zeros(weights), zeros(weights, weights), zeros(weights), zeros(weights))


def restart(belief: Kalman, variances: Floats) -> None:
    """Make the weights independent, with means of 0."""
    belief.mean[:], belief.root[:] = 0, 0
    np.fill_diagonal(belief.root, np.sqrt(variances))


def variances_of(belief: Kalman) -> Floats:
    variances: Floats = np.square(belief.root, dtype=np.float64).sum(axis=0)[: len(belief.root)]
    return variances


@kernel
def predict(belief: Kalman, inputs: Singles) -> tuple[float, float]:
    """Return the mean and the variance of ``weights @ inputs``."""
    whitened, count = belief.whitened, len(belief.root)
    for row in range(count):
        whitened[row] = dot(belief.root[row], inputs, row + 1)
    return dot(belief.mean, inputs, count), dot(whitened, whitened, count)


@kernel
def update(belief: Kalman, step: float, noise: float) -> None:
    """Condition on a measurement, with the variance ``noise``, of what was last given to ``predict``.

    ``step`` is the measurement's error divided by the variance that was expected of it.
    """
    gain, before = belief.gain, noise
    clear(gain)
    for index in range(len(belief.root)):
        row, part = belief.root[index], belief.whitened[index]
        after = before + part * part
        scale = 1.0 / math.sqrt(before * after)
        for start in range(0, index + 1, LANES):
            old, so_far = load(row, start), load(gain, start)
            store(row, start, before * scale * old - part * scale * so_far)
            store(gain, start, so_far + part * old)
        before = after
    add_scaled(belief.mean, step, gain, len(gain))


@kernel
def draw_error(belief: Kalman, spread: float, draws: int, error: Singles) -> None:
    """Write a random ``error`` of the mean, with ``spread`` times the belief's deviations."""
    clear(error)
    for index in range(len(belief.root)):
        noise = math.sqrt(12.0) * (random_fraction(draws, index) - 0.5)  # Their sum is all but normal.
        add_scaled(error, spread * noise, belief.root[index], index + 1)
