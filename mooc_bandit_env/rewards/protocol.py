"""The compiled functions that every family of reward functions, such as bilinear or peaks, provides.

A reward function f(x, c) is the expected reward, in [0, 1], of recommending course c to student x. Call
``set_student`` first. It computes whatever depends on the student alone, and stores that in the reward's own
arrays. The other functions take no student: they answer for the one who was set last.

A function marked ``@generic`` has an implementation for each class of ``reward``, which a family registers
with ``@implements``; ``bilinear.py`` is a short example. A body written here that does not raise is the
default. In all of them ``tree`` is the catalogue, a course is an integer id, and the ids below ``published``
are the courses that can be chosen.
"""

from typing import Any, NamedTuple

from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Floats, Singles, generic, kernel

Reward = Any
"""A named tuple with the parameters of one reward function, and scratch space for the current student."""


class Space(NamedTuple):
    """What a family needs to know to draw a random reward function.

    A family's ``draw(space, generator)`` returns the reward and a pair of Lipschitz constants: for the
    Euclidean distance between students, and for the weighted distance between courses.
    """

    tree: Tree
    weights: Floats
    """How much each course feature counts in the distance between courses."""
    context_dim: int
    """The number of features that a student has."""
    margin: float
    """f must stay this far from 0 and 1, to leave room for the noise."""
    quality_axis: int | None
    """The course feature of which more is better for every student, if there is one."""


@generic
def set_student(reward: Reward, student: Singles, progress: float) -> None:
    """Prepare the reward function for ``student``, a vector of features in [0, 1].

    ``progress`` is the fraction of the episode that has passed, for rewards that drift over time.
    """
    raise NotImplementedError


@generic
def mean_reward(reward: Reward, tree: Tree, course: int) -> float:
    """Return f(x, c) for the student who was set last and the given course."""
    raise NotImplementedError


@generic
def best_course(reward: Reward, tree: Tree, published: int) -> tuple[int, float]:
    """The oracle: return the published course with the largest ``mean_reward``, and that reward.

    The reward must equal the course's ``mean_reward`` to the last bit, so that its regret is exactly 0.
    """
    raise NotImplementedError


@kernel
def try_every_course(reward: Reward, tree: Tree, published: int) -> tuple[int, float]:
    """A ``best_course`` for any reward, where the courses are listed and so not too many."""
    best, best_value = 0, -1.0
    for course in range(published):
        value = mean_reward(reward, tree, course)
        if value > best_value:
            best, best_value = course, value
    return best, best_value


@generic
def best_reward(reward: Reward, tree: Tree, published: int, known: float) -> float:
    """Return the largest ``mean_reward`` among the published courses.

    ``known`` is the mean reward of some published course. The result is never below it, even by rounding, so
    regret is never negative. A family may implement this itself, and use ``known`` to shorten the search.
    """
    return max(known, best_course(reward, tree, published)[1])
