"""The compiled functions (kernels) that a ``CompiledAgent`` implements, and helpers for writing them.

An algorithm keeps all that it knows in its *state*, a named tuple of arrays. It registers ``choose``,
``learn`` and perhaps ``is_ready`` for that class with ``@implements``; ``uniform.py`` is the shortest
example. ``agent.act`` and the compiled loop that plays studies call the same kernels, so both give the same
trajectory.

In all of them ``tree`` is the catalogue, a course is an integer id, and the ids below ``published`` are the
courses that can be chosen. A student is a float32 vector in the unit cube, and a reward is in [0, 1].
Kernels cannot allocate memory, and check no index.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, float32, float64, int64, void

from mooc_bandit_env.catalog import Tree, depth_of_equals, nth_course, path, region_at, region_size
from mooc_bandit_env.compiled import Callback, Records, Singles, generic, kernel, random_below, random_bits

State = Any
"""A named tuple of arrays and numbers. Its ``tally`` is an array of one record with ``TALLY``'s fields."""

TALLY = [("key", "i8"), ("choices", "i8"), ("rounds", "i8"), ("nodes", "i8")]
"""The agent's random seed, and its counts of choices made, rewards learnt from, and nodes or arms in use."""
MAX_ROUNDS = 2**32 - 2
"""Nodes count their plays in 32 bits."""
ESTIMATE = np.dtype([("path", "i8"), ("depth", "i8"), ("value", "f8")])
"""A region of the course tree, given by its path from the root and its depth, and its estimated reward."""
PRIOR_PLAYS = 5.0


@generic
def is_ready(state: State, published: int) -> bool:
    """Return whether the state can take one more round. If not, Python calls the agent's ``_prepare``."""
    return True


@generic
def choose(state: State, tree: Tree, published: int, student: Singles) -> int:
    """Return the id of the published course to recommend to ``student``."""
    raise NotImplementedError


@generic
def learn(state: State, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    """Update the state with one reward.

    Rewards may be late, out of order or from a log, so do not assume that this is the course chosen last.
    ``course`` is always below ``published``, which is raised for this call if a reset has withdrawn the
    course. ``tally.rounds`` already counts this round.
    """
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
    """Return whether the agent ``is_ready`` and has learnt from fewer than ``MAX_ROUNDS`` rounds."""
    return is_ready(state, published) and state.tally[0].rounds < MAX_ROUNDS


@kernel
def _count_and_learn(
    state: State, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    state.tally[0].rounds += 1
    learn(state, tree, published, student, course, reward)


@kernel
def next_draws(tally: Records) -> int:
    """Count one more choice, and return the seed of the random numbers for it. Call it once in ``choose``.

    ``random_bits(draws, i)`` is then the choice's random number i. The helpers below use numbers 0 and 1.
    """
    tally[0].choices += 1
    return random_bits(tally[0].key, tally[0].choices)


@kernel
def better_side(left: float, right: float, draws: int, depth: int) -> int:
    """Return 0 if ``left`` is larger and 1 if ``right`` is. A tie is broken at random, anew at each depth."""
    if left == right:
        return (random_bits(draws, 0) >> depth) & 1
    return int(right > left)


@kernel
def draw_course(tree: Tree, published: int, region: int, depth: int, draws: int) -> int:
    """Return a uniformly random published course of a region of the course tree, which must not be empty."""
    rank = random_below(draws, 1, region_size(tree, published, region, depth))
    return nth_course(tree, region, depth, rank)


@kernel
def draw_equal(tree: Tree, published: int, course: int, draws: int) -> int:
    """Return a uniformly random one of a published course and the others that have its very features.

    The search for the nearest course always finds the same one of them, so an agent that aims at a point
    calls this to give each its chance.
    """
    depth = depth_of_equals(tree, course)
    if depth < 0:
        return course
    return draw_course(tree, published, region_at(tree, path(tree, course), depth), depth, draws)


@kernel
def shrunk_mean(total: Any, count: Any, prior: float) -> Any:
    """Return ``total / count``, after adding ``PRIOR_PLAYS`` imaginary rewards that equal ``prior``.

    This keeps one lucky reward from topping a ranking. It works on arrays too.
    """
    return (total + PRIOR_PLAYS * prior) / (count + PRIOR_PLAYS)
