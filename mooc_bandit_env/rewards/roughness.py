"""A reward that is only α-Hölder in the student, as the paper's Assumption 1 allows: f(g(x), c).

    g(x) = 1/2 + sum_k a_k (zigzag(2^k x) - 1/2)        on each feature; a_k falls as 2^(-kα)

g is rough at every scale that a float32 holds, and spreads the students about as widely as x does. The oracle
is that of f.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Singles, implements
from mooc_bandit_env.rewards import protocol

_OCTAVES = 24


class Rough(NamedTuple):
    smooth: protocol.Reward
    amplitudes: Floats
    warped: Singles
    """g of the student in hand."""
    drift: float


@implements(protocol.set_student, Rough)
def _set_student(rough: Rough, student: Singles, progress: float) -> None:
    for feature in range(len(student)):
        total, half_angle = 0.5, 0.5 * np.float64(student[feature])
        for amplitude in rough.amplitudes:
            total += amplitude * (0.5 - abs(2.0 * (half_angle - np.floor(half_angle)) - 1.0))
            half_angle *= 2.0
        rough.warped[feature] = min(max(total, 0.0), 1.0)
    protocol.set_student(rough.smooth, rough.warped, progress)


@implements(protocol.mean_reward, Rough)
def _mean_reward(rough: Rough, tree: Tree, course: int) -> float:
    return protocol.mean_reward(rough.smooth, tree, course)


@implements(protocol.best_course, Rough)
def _best_course(rough: Rough, tree: Tree, published: int) -> tuple[int, float]:
    return protocol.best_course(rough.smooth, tree, published)


def roughened(smooth: protocol.Reward, alpha: float, context_dim: int) -> tuple[Rough, float]:
    """The reward, and the C for which ``norm(g(x) - g(y)) <= C * norm(x - y) ** alpha``."""
    scales = 2.0 ** np.arange(_OCTAVES)
    amplitudes = scales**-alpha / np.linalg.norm(scales**-alpha)
    # Between two powers of 2 the bound on a step's effect, over step ** alpha, is largest at an end.
    steps = 1 / scales
    by_feature = float((np.minimum(np.outer(steps, scales), 1) @ amplitudes / steps**alpha).max())
    rough = Rough(smooth, amplitudes, np.zeros(context_dim, np.float32), float(getattr(smooth, "drift", 0)))
    return rough, by_feature * context_dim ** ((1 - alpha) / 2)
