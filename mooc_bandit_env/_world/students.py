"""Who arrives: a mixture of boxes in the unit cube. Real students are boxes of no size."""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env._jit import kernel
from mooc_bandit_env._jit.arrays import Floats, Singles
from mooc_bandit_env._jit.chance import random_below, random_bits, random_fraction


class Crowd(NamedTuple):
    corners: Singles
    """[box, feature]: each box's lowest corner."""
    widths: Floats
    cumulative_share: Floats
    """Empty when all boxes are equally likely."""


def uniform_crowd(context_dim: int) -> Crowd:
    return Crowd(np.zeros((1, context_dim), np.float32), np.ones(1), np.empty(0))


def listed_crowd(students: Singles) -> Crowd:
    return Crowd(np.array(students, np.float32, order="C"), np.zeros(len(students)), np.empty(0))


def clustered_crowd(context_dim: int, clusters: int, generator: np.random.Generator) -> Crowd:
    """Clusters of uneven width, each half as common as the one before."""
    widths = generator.uniform(0.1, 0.4, clusters)
    corners = generator.random((clusters, context_dim)) * (0.999 - widths[:, None])
    shares = 0.5 ** np.arange(clusters)
    return Crowd(corners.astype(np.float32), widths, np.cumsum(shares) / shares.sum())


@kernel
def draw_student(crowd: Crowd, key: int, round_index: int, student: Singles) -> None:
    draws, box = random_bits(key, round_index), 0
    if len(crowd.cumulative_share):
        fraction = random_fraction(draws, len(student))
        while box < len(crowd.widths) - 1 and fraction >= crowd.cumulative_share[box]:
            box += 1
    elif len(crowd.widths) > 1:
        box = random_below(draws, len(student), len(crowd.widths))
    for feature in range(len(student)):
        student[feature] = crowd.corners[box, feature] + crowd.widths[box] * random_fraction(draws, feature)
