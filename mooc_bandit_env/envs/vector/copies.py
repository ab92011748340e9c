"""Many episodes of one world, in compiled code. Random numbers go by position, so a copy is a clock."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.catalog import Lattice, address
from mooc_bandit_env.compiled import Bound, Floats, Ints, Records, Singles, kernel
from mooc_bandit_env.envs.vector import blocks
from mooc_bandit_env.envs.vector.blocks import WIDTH, Block
from mooc_bandit_env.rewards import Peaks
from mooc_bandit_env.worlds import CLOCK, Episode, World, rounds

_FEWEST_COPIES = WIDTH // 4
"""Fewer copies are quicker one by one than in a block that is mostly idle."""


class Copies(NamedTuple):
    """An ``Episode`` a row, with its action and what came of it."""

    clocks: Records
    published: Ints
    students: Singles
    is_starting: NDArray[np.bool_]
    """The copies that this call opens, rather than plays."""
    actions: Floats
    counts: Ints
    """[course or courses, copy]"""
    rewards: Floats
    """[reward, expected, best or regret, copy]"""


def make_copies(count: int, context_dim: int, course_dim: int) -> Copies:
    return Copies(
        clocks=np.zeros(count, CLOCK),
        published=np.zeros(count, np.int64),
        students=np.zeros((count, context_dim), np.float32),
        is_starting=np.zeros(count, np.bool_),
        actions=np.zeros((count, course_dim)),
        counts=np.zeros((2, count), np.int64),
        rewards=np.zeros((4, count)),
    )


@kernel
def _episode(copies: Copies, copy: int) -> Episode:
    return Episode(copies.clocks[copy : copy + 1], copies.published[copy : copy + 1], copies.students[copy])


def open_rounds(world: World, copies: Copies) -> None:
    for copy in range(len(copies.clocks)):
        if copies.is_starting[copy]:
            rounds.open_round(world, _episode(copies, copy))


def play_rounds(world: World, copies: Copies) -> None:
    """A round of each copy that is not starting. Their actions must be finite."""
    _play_singly(world, copies, 0, len(copies.clocks))


def play_blocks(world: World, copies: Copies, block: Block) -> None:
    """``play_rounds`` for peaks over a lattice, a block at a time wherever its copies are in step."""
    for first in range(0, len(copies.clocks), WIDTH):
        stop = min(first + WIDTH, len(copies.clocks))
        if stop - first >= _FEWEST_COPIES and _are_in_step(copies, first, stop):
            _play_together(world, copies, block, first, stop)
        else:
            _play_singly(world, copies, first, stop)


@kernel
def _are_in_step(copies: Copies, first: int, stop: int) -> bool:
    for copy in range(first, stop):
        if copies.is_starting[copy] or copies.clocks[copy]["round"] != copies.clocks[first]["round"]:
            return False
    return True


@kernel
def _play_singly(world: World, copies: Copies, first: int, stop: int) -> None:
    for copy in range(first, stop):
        course, courses, reward, expected, best = 0, copies.published[copy], 0.0, 0.0, 0.0
        if not copies.is_starting[copy]:
            outcome = rounds.step(world, _episode(copies, copy), copies.actions[copy])
            course, courses, reward, expected, best, _ = outcome
        _record_round(copies, copy, course, courses, reward, expected, best)


@kernel
def _play_together(world: World, copies: Copies, block: Block, first: int, stop: int) -> None:
    """Columns beyond ``stop`` keep an earlier block's values, and their results are dropped."""
    tree, peaks, published = world.tree, world.reward, copies.published[first]
    for copy in range(stop - first):
        student, action = copies.students[first + copy], copies.actions[first + copy]
        for feature in range(len(student)):
            block.students[feature, copy] = student[feature]
        for axis in range(len(action)):
            block.points[axis, copy] = min(max(0.5 * action[axis] + 0.5, 0.0), 1.0)
    blocks.set_students(block, peaks, copies.clocks[first]["round"] / world.horizon)
    blocks.find_nearest(block, tree, published, block.points)
    blocks.name_courses(block, tree, published)
    blocks.find_rewards(block, peaks, tree, block.expected)
    blocks.find_best(block, peaks, tree, published)
    for copy in range(stop - first):
        expected, best = block.expected[copy], max(block.expected[copy], block.best[copy])
        reward = rounds.close_round(world, _episode(copies, first + copy), expected)
        _record_round(copies, first + copy, block.courses[copy], published, reward, expected, best)


@kernel
def _record_round(
    copies: Copies, copy: int, course: int, courses: int, reward: float, expected: float, best: float
) -> None:
    copies.counts[0, copy], copies.counts[1, copy] = course, courses
    copies.rewards[0, copy], copies.rewards[1, copy] = reward, expected
    copies.rewards[2, copy], copies.rewards[3, copy] = best, best - expected


def write_addresses(tree: Any, courses: Ints, actions: Floats) -> None:
    for copy in range(len(courses)):
        address(tree, courses[copy], actions[copy])


def bound_rounds(world: World, copies: Copies) -> Bound:
    """The quickest way to play a round of every copy in this world."""
    if isinstance(world.tree, Lattice) and isinstance(world.reward, Peaks):
        return Bound(
            play_blocks, world, copies, blocks.make_block(copies.students.shape[1], world.tree, world.reward)
        )
    return Bound(play_rounds, world, copies)
