"""What every reward function answers, in compiled code.

``meet`` comes first in a round and does the work that depends on the student alone. The other two then
speak of that student.
"""

from typing import Any, NamedTuple

from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Singles, generic

Reward = Any
"""A named tuple of arrays that implements the kernels below."""


class Space(NamedTuple):
    """What a family is told when it draws a reward: ``draw(space, generator) -> (reward, lipschitz)``."""

    tree: Tree
    weights: Floats
    context_dim: int
    margin: float
    """f must stay this far from 0 and 1, to leave room for the noise."""
    quality_axis: int | None


@generic
def meet(reward: Reward, student: Singles, progress: float) -> None:
    """Turn to a student. ``progress`` is the share of the episode that has passed."""
    raise NotImplementedError


@generic
def mean_reward(reward: Reward, tree: Tree, course: int) -> float:
    """f(x, c), in [0, 1]."""
    raise NotImplementedError


@generic
def best_course(reward: Reward, tree: Tree, published: int) -> tuple[int, float]:
    """The published course with the largest ``mean_reward``, and that value to the last bit."""
    raise NotImplementedError


@generic
def best_reward(reward: Reward, tree: Tree, published: int, known: float) -> float:
    """What ``best_course`` pays, given that some course pays ``known``; never less, even by rounding."""
    return max(known, best_course(reward, tree, published)[1])
