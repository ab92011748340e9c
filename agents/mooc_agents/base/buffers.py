"""The arrays that carry students, actions and rewards between Python and an agent's compiled code.

Each round is one row. Python writes what the user gave into ``Buffers.given``, and calls one of the functions
here on a range of rows. A single student is a batch of one row, so both use the same machine code.
"""

from typing import NamedTuple

import numpy as np

from mooc_agents.base.protocol import AgentCallbacks
from mooc_bandit_env.catalog import Tree, address, resolve
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, kernel

BAD_STUDENT, BAD_ACTION = -1, -2
COUNT_SLOTS = 16_381
"""The length of the tables that count by course. They are indexed by ``course % COUNT_SLOTS``, so courses may
share a count. It is prime because the ids in a region of a generated catalogue share their low bits."""
_ROUNDING = 1e-6


class Buffers(NamedTuple):
    published: Ints
    """Of length 1: the number of published courses, which the environment keeps up to date."""
    courses_seen: Ints
    """Of length 1: the largest value of ``published`` that the agent has seen. A reset does not lower it."""
    box: Floats
    """The observation space: row 0 has each feature's lower bound, and row 1 the width of its range."""
    given: Floats
    """Each row has a student's features, then an action in the catalogue's [-1, 1], then a reward."""
    students: Singles
    """The students of ``given``, scaled to the unit cube."""
    actions: Singles
    """For each row, the action that selects its course."""
    courses: Ints
    """For each row, the course that was chosen or resolved last; -1 before the first."""
    reward_counts: Records
    """The number of rewards received for each course, at the index ``course % COUNT_SLOTS``."""
    are_ids: bool
    """Whether the user's actions are course ids. An id may name a course that is not yet published."""


@kernel
def _scale(buffers: Buffers, row: int) -> bool:
    """Scale a row's student from ``given`` into ``students``. Returns False if it is not finite."""
    for feature in range(buffers.students.shape[1]):
        value = buffers.given[row, feature]
        if not np.isfinite(value):
            return False
        value = (value - buffers.box[0, feature]) / buffers.box[1, feature]
        buffers.students[row, feature] = min(max(value, 0.0), 1.0)
    return True


@kernel
def write_action(tree: Tree, buffers: Buffers, row: int, course: int) -> None:
    """Write a course, and the action that selects it, into a row."""
    buffers.courses_seen[0] = max(buffers.courses_seen[0], buffers.published[0])
    buffers.courses[row] = course
    address(tree, course, buffers.actions[row])


@kernel
def _course_of(tree: Tree, buffers: Buffers, row: int) -> int:
    """Return the course that the action in a row of ``given`` selects, or -1 if the action is not finite.

    A reset shrinks the catalogue, and may come between a round and its reward. So two kinds of action still
    select their course when it is no longer published: the agent's last choice in this row, and the exact
    action of any course that it has seen. Any other action selects the nearest published course.
    """
    action, own = buffers.given[row, buffers.students.shape[1] : -1], buffers.actions[row]
    published, is_own = buffers.published[0], buffers.courses[row] >= 0
    buffers.courses_seen[0] = max(buffers.courses_seen[0], published)
    for axis in range(len(action)):
        is_own &= action[axis] == own[axis]
    if is_own:
        return int(buffers.courses[row])
    reach, course = published if buffers.are_ids else buffers.courses_seen[0], -1
    for _ in range(2):  # Written as a loop, so that the search is compiled once.
        course = resolve(tree, reach, action)
        if course < published:
            break
        write_action(tree, buffers, row, course)
        reach, gap = published, 0.0
        for axis in range(len(action)):
            action[axis] = 2.0 * action[axis] - 1.0  # `resolve` has left a point of the unit cube.
            gap = max(gap, abs(action[axis] - own[axis]))
        if gap < _ROUNDING:
            break
    return course


def scale_rows(buffers: Buffers, stop: int) -> bool:
    """Scale the students of the first ``stop`` rows to the unit cube. Returns whether all are finite."""
    is_finite = True
    for row in range(stop):
        is_finite &= _scale(buffers, row)
    return is_finite


def address_rows(tree: Tree, buffers: Buffers, stop: int) -> None:
    """Fill in ``actions`` from ``courses``, in the first ``stop`` rows."""
    for row in range(stop):
        write_action(tree, buffers, row, buffers.courses[row])


def resolve_rows(tree: Tree, buffers: Buffers, stop: int) -> bool:
    """Fill in ``courses`` from the given actions of the first ``stop`` rows. False if one is not finite."""
    for row in range(stop):
        course = _course_of(tree, buffers, row)
        if course < 0:
            return False
        write_action(tree, buffers, row, course)
    return True


def choose_rows(agent: AgentCallbacks, tree: Tree, buffers: Buffers, start: int, stop: int) -> int:
    """Let the agent choose for each row from ``start`` up to ``stop``, and write its course and action there.

    Returns ``stop`` when done, or ``BAD_STUDENT``. If the agent must ``prepare_round`` in Python first, it
    returns the row from which to go on.
    """
    published = buffers.published[0]
    for row in range(start, stop):
        if not _scale(buffers, row):
            return BAD_STUDENT
        if not agent.can_play(published):
            return row
        write_action(tree, buffers, row, agent.choose(published, buffers.students[row]))
    return stop


def learn_rows(agent: AgentCallbacks, tree: Tree, buffers: Buffers, start: int, stop: int) -> int:
    """Let the agent learn from each row from ``start`` up to ``stop``.

    Returns ``stop`` when done, ``BAD_STUDENT``, ``BAD_ACTION``, or the row at which the agent needs
    preparing.
    """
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
        buffers.reward_counts[course % COUNT_SLOTS] += 1
        agent.learn(max(published, course + 1), buffers.students[row], course, buffers.given[row, -1])
    return stop
