"""What every built-in agent answers, in compiled code.

An algorithm is written once, as these kernels over a named tuple of arrays. The agent class calls them
a round at a time and the runner calls them in a loop, so both give the same trajectory.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, float32, float64, int64, void

from mooc_bandit_env.catalog import Tree, nth_course, region_size
from mooc_bandit_env.compiled import Callback, Records, Singles, generic, kernel, random_below, random_bits

State = Any
"""A named tuple whose ``tally`` has at least the fields of ``TALLY``."""

TALLY = [("key", "i8"), ("choices", "i8"), ("rounds", "i8"), ("nodes", "i8")]
"""The random stream, calls of ``choose``, rewards learnt, and nodes in use."""
MAX_ROUNDS = 2**32 - 2
"""Nodes count their plays in 32 bits."""
ESTIMATE = np.dtype([("path", "i8"), ("depth", "i8"), ("value", "f8")])
"""A region of the course tree, and the reward expected of its courses."""
PRIOR_PLAYS = 5.0


@generic
def is_ready(state: State, published: int) -> bool:
    """Whether one more round fits in the arrays. If not, Python must call the agent's ``_prepare``."""
    return True


@generic
def choose(state: State, tree: Tree, published: int, student: Singles) -> int:
    """The course to recommend."""
    raise NotImplementedError


@generic
def learn(state: State, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    """Take in one reward. It need not answer the last ``choose``, or any."""
    raise NotImplementedError


class AgentCallbacks(NamedTuple):
    """The three kernels of one agent, with its state and catalogue fixed, for other compiled code to call.

    All agents' callbacks have the same Numba type, so a loop over them is compiled once for all agents.
    """

    can_play: Callback
    """``can_play(published)`` is False if Python must call the agent's ``prepare_round`` first."""
    choose: Callback
    """``choose(published, student)`` returns a course's id."""
    learn: Callback
    """``learn(published, student, course, reward)`` counts a round and learns from it."""


def make_callbacks(state: State, tree: Tree) -> AgentCallbacks:
    return AgentCallbacks(
        Callback(can_play, boolean(int64), state),
        Callback(choose, int64(int64, float32[::1]), state, tree),
        Callback(_count_and_learn, void(int64, float32[::1], int64, float64), state, tree),
    )


@kernel
def can_play(state: State, published: int) -> bool:
    """Whether the agent ``is_ready``, and can count one more round."""
    return is_ready(state, published) and state.tally[0].rounds < MAX_ROUNDS


@kernel
def _count_and_learn(
    state: State, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    state.tally[0].rounds += 1
    learn(state, tree, published, student, course, reward)


@kernel
def next_draws(tally: Records) -> int:
    """The key of this choice's own random stream."""
    tally[0].choices += 1
    return random_bits(tally[0].key, tally[0].choices)


@kernel
def better_side(left: float, right: float, draws: int, depth: int) -> int:
    """The side with the larger value; on a tie, the choice's coin for this depth."""
    if left == right:
        return (random_bits(draws, 0) >> depth) & 1
    return int(right > left)


@kernel
def draw_course(tree: Tree, published: int, region: int, depth: int, draws: int) -> int:
    """A uniform draw from a region's published courses."""
    rank = random_below(draws, 1, region_size(tree, published, region, depth))
    return nth_course(tree, region, depth, rank)


@kernel
def shrunk_mean(total: Any, count: Any, prior: float) -> Any:
    """A mean pulled towards ``prior``, so that one lucky reward does not top a ranking. Takes arrays too."""
    return (total + PRIOR_PLAYS * prior) / (count + PRIOR_PLAYS)
