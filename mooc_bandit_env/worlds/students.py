"""Who arrives: a mixture of boxes in the unit cube. Real students are boxes of no size."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Floats, Singles, kernel, random_below, random_bits, random_fraction


class Population(NamedTuple):
    corners: Singles
    """[box, feature]: each box's lowest corner."""
    widths: Floats
    cumulative_share: Floats
    """Empty when all boxes are equally likely."""


def uniform_population(context_dim: int) -> Population:
    return Population(np.zeros((1, context_dim), np.float32), np.ones(1), np.empty(0))


def listed_population(students: Singles) -> Population:
    return Population(np.array(students, np.float32, order="C"), np.zeros(len(students)), np.empty(0))


def clustered_population(context_dim: int, clusters: int, generator: np.random.Generator) -> Population:
    """Clusters of uneven width, each half as common as the one before."""
    widths = generator.uniform(0.1, 0.4, clusters)
    corners = generator.random((clusters, context_dim)) * (0.999 - widths[:, None])
    shares = 0.5 ** np.arange(clusters)
    return Population(corners.astype(np.float32), widths, np.cumsum(shares) / shares.sum())


@kernel
def draw_student(population: Population, key: int, round_index: int, student: Singles) -> None:
    draws, box = random_bits(key, round_index), 0
    if len(population.cumulative_share):
        fraction = random_fraction(draws, len(student))
        while box < len(population.widths) - 1 and fraction >= population.cumulative_share[box]:
            box += 1
    elif len(population.widths) > 1:
        box = random_below(draws, len(student), len(population.widths))
    for feature in range(len(student)):
        student[feature] = population.corners[box, feature] + population.widths[box] * random_fraction(
            draws, feature
        )
