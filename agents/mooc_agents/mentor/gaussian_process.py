"""A Gaussian process for each course, on the student's terms, with a prior mean of 0.

Each is exact for the rounds that it keeps, its *centres*: those that surprised it or lay far from the others,
until it is full. So it learns most from the first rounds, where trees learn least. The kernel is rational
quadratic, which is quicker than an exponential, plus a linear one.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.vectors import LANES, add_scaled, clear, dot, load, repeated, store, zeros
from mooc_bandit_env.compiled import Ints, Singles, kernel

_LINEAR_SHARE = 0.3


class Processes(NamedTuple):
    """The first index of all but the working space is the course's slot."""

    counts: Ints
    centres: Singles
    """[slot, centre // LANES, term, centre % LANES], so that one vector holds a term of 16 centres."""
    weights: Singles
    """The mean is ``weights @ links``."""
    whitening: Singles
    """The inverse of the Cholesky factor of the centres' kernel matrix, with the noise on its diagonal."""
    links: Singles
    """Working space: the kernel between the student and each centre."""


def new_processes(courses: int, centres: int, terms: int) -> Processes:
    """``centres`` must be a multiple of ``LANES``."""
    return Processes(
        counts=np.zeros(courses, np.int64),
        centres=zeros(courses, centres // LANES, terms, LANES),
        weights=zeros(courses, centres),
        whitening=zeros(courses, centres, centres),
        links=zeros(centres),
    )


@kernel
def predict(processes: Processes, slot: int, terms: Singles, length_scale: float) -> float:
    """Return a course's mean reward for the student with ``terms``, and set ``links``."""
    for start in range(0, processes.counts[slot], LANES):
        centres, squares, products = processes.centres[slot, start // LANES], repeated(0.0), repeated(0.0)
        for term in range(len(centres)):
            values = load(centres[term], 0)
            gaps = values - terms[term]
            squares += gaps * gaps
            products += values * terms[term]
        nearness = 1.0 / (1.0 + squares * (1.0 / length_scale**2))
        store(processes.links, start, nearness * nearness + _LINEAR_SHARE * products)
    return dot(processes.weights[slot], processes.links, processes.counts[slot])


@kernel
def learn(processes: Processes, slot: int, terms: Singles, error: float, noise: float) -> None:
    """Condition on a reward that exceeded by ``error`` what ``predict`` has just returned.

    The round is not kept if both that error and the variance of the prediction are below ``noise``.
    """
    count, whitening = processes.counts[slot], processes.whitening[slot]
    if count == len(whitening):
        return
    variance, row = 1.0 + _LINEAR_SHARE * dot(terms, terms, len(terms)), whitening[count]
    for centre in range(count):
        part = dot(whitening[centre], processes.links, centre + 1)
        variance -= part * part
        add_scaled(row, -part, whitening[centre], centre + 1)
    if max(abs(error), variance) < noise:
        clear(row)
        return
    row[count], precision = 1.0, 1.0 / (max(variance, 0.0) + noise)
    add_scaled(processes.weights[slot], error * precision, row, count + 1)
    for start in range(0, count + 1, LANES):
        store(row, start, load(row, start) * math.sqrt(precision))
    for term in range(processes.centres.shape[2]):
        processes.centres[slot, count // LANES, term, count % LANES] = terms[term]
    processes.counts[slot] += 1
