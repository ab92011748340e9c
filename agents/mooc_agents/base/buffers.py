"""The arrays through which rounds pass, a row each, and the kernels that work on those rows.

One student is a batch of one, so an agent's choosing and learning are each compiled once.
"""

from typing import NamedTuple

import numpy as np

from mooc_agents.base.protocol import AgentCallbacks
from mooc_bandit_env.catalog import Tree, address, resolve
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, kernel

BAD_STUDENT, BAD_ACTION = -1, -2
HEARD_SLOTS = 16_381
"""A prime, since the ids in a region of a generated catalogue share their low bits."""
_ROUNDING = 1e-6


class Buffers(NamedTuple):
    published: Ints
    met: Ints
    """The largest catalogue that the agent has met. A reset takes ``published`` back."""
    box: Floats
    """[low or width, feature] of the observation space."""
    given: Floats
    """[row]: a student, an action and a reward, as the user gave them."""
    students: Singles
    """In the unit cube."""
    actions: Singles
    courses: Ints
    """The course whose action is in that row of ``actions``, or -1."""
    heard: Records
    """Rewards by course id, modulo its length."""
    are_ids: bool
    """Whether users give course ids, which can name a course that has yet to appear."""


@kernel
def _scale(buffers: Buffers, row: int) -> bool:
    """Bring a student into the unit cube; False if it is not finite."""
    for feature in range(buffers.students.shape[1]):
        value = buffers.given[row, feature]
        if not np.isfinite(value):
            return False
        value = (value - buffers.box[0, feature]) / buffers.box[1, feature]
        buffers.students[row, feature] = min(max(value, 0.0), 1.0)
    return True


@kernel
def offer(tree: Tree, buffers: Buffers, row: int, course: int) -> None:
    buffers.met[0] = max(buffers.met[0], buffers.published[0])
    buffers.courses[row] = course
    address(tree, course, buffers.actions[row])


@kernel
def _course_of(tree: Tree, buffers: Buffers, row: int) -> int:
    """The course to credit for an action, or -1 if the action is not finite.

    A reset may come between a round and its reward. So the agent's own last choice, and the action of a
    course that it has met, keep their meaning when that course is withdrawn.
    """
    action, own = buffers.given[row, buffers.students.shape[1] : -1], buffers.actions[row]
    published, is_own = buffers.published[0], buffers.courses[row] >= 0
    buffers.met[0] = max(buffers.met[0], published)
    for axis in range(len(action)):
        is_own &= action[axis] == own[axis]
    if is_own:
        return int(buffers.courses[row])
    reach, course = published if buffers.are_ids else buffers.met[0], -1
    for _ in range(2):  # Written as a loop, so that the search is compiled once.
        course = resolve(tree, reach, action)
        if course < published:
            break
        offer(tree, buffers, row, course)
        reach, gap = published, 0.0
        for axis in range(len(action)):
            action[axis] = 2.0 * action[axis] - 1.0  # `resolve` has left a point of the unit cube.
            gap = max(gap, abs(action[axis] - own[axis]))
        if gap < _ROUNDING:
            break
    return course


def scale_rows(buffers: Buffers, stop: int) -> bool:
    is_finite = True
    for row in range(stop):
        is_finite &= _scale(buffers, row)
    return is_finite


def address_rows(tree: Tree, buffers: Buffers, stop: int) -> None:
    for row in range(stop):
        offer(tree, buffers, row, buffers.courses[row])


def resolve_rows(tree: Tree, buffers: Buffers, stop: int) -> bool:
    for row in range(stop):
        course = _course_of(tree, buffers, row)
        if course < 0:
            return False
        offer(tree, buffers, row, course)
    return True


def choose_rows(agent: AgentCallbacks, tree: Tree, buffers: Buffers, start: int, stop: int) -> int:
    """Returns the row reached, which is short of ``stop`` if the agent needs Python first."""
    published = buffers.published[0]
    for row in range(start, stop):
        if not _scale(buffers, row):
            return BAD_STUDENT
        if not agent.can_play(published):
            return row
        offer(tree, buffers, row, agent.choose(published, buffers.students[row]))
    return stop


def learn_rows(agent: AgentCallbacks, tree: Tree, buffers: Buffers, start: int, stop: int) -> int:
    """Returns the row reached, as ``choose_rows`` does."""
    published = buffers.published[0]
    for row in range(start, stop):
        if not _scale(buffers, row):
            return BAD_STUDENT
        for value in buffers.given[row]:
            if not np.isfinite(value):
                return BAD_ACTION
        if not agent.can_play(published):
            return row
        course = _course_of(tree, buffers, row)
        buffers.heard[course % HEARD_SLOTS] += 1
        agent.learn(max(published, course + 1), buffers.students[row], course, buffers.given[row, -1])
    return stop
