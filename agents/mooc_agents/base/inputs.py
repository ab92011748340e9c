"""Where users' values meet an agent's kernels: checked, scaled to the unit cube, and back."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base.problem import Problem
from mooc_agents.base.protocol import State, can_play, choose, credit
from mooc_bandit_env.catalog import Tree, address, resolve
from mooc_bandit_env.checks import finite_vector, vector, whole
from mooc_bandit_env.compiled import Floats, Ints, Singles, kernel

DONE, BAD_STUDENT, BAD_ACTION, NOT_READY = range(4)


class Buffers(NamedTuple):
    """The buffers through which one student and one action pass."""

    published: Ints
    most_published: Ints
    """The largest catalogue that the agent has met. A reset takes ``published`` back."""
    given_student: Floats
    low: Floats
    width: Floats
    student: Singles
    given_action: Floats
    action: Singles


def make_buffers(problem: Problem) -> Buffers:
    students, actions = problem.context_dim, problem.course_dim
    return Buffers(
        published=problem.catalog.published,
        most_published=np.zeros(1, np.int64),
        given_student=np.zeros(students),
        low=problem.students.low,
        width=np.where(problem.students.width > 0, problem.students.width, 1.0),
        student=np.zeros(students, np.float32),
        given_action=np.zeros(actions),
        action=np.zeros(actions, np.float32),
    )


@kernel
def scale_student(buffers: Buffers) -> bool:
    """Bring the given student into the unit cube; False if it is not finite."""
    for feature in range(len(buffers.student)):
        value = buffers.given_student[feature]
        if not np.isfinite(value):
            return False
        buffers.student[feature] = min(max((value - buffers.low[feature]) / buffers.width[feature], 0.0), 1.0)
    return True


def act_at(state: State, tree: Tree, buffers: Buffers) -> int:
    if not scale_student(buffers):
        return BAD_STUDENT
    if not can_play(state, buffers.published[0]):
        return NOT_READY
    buffers.most_published[0] = max(buffers.most_published[0], buffers.published[0])
    address(tree, choose(state, tree, buffers.published[0], buffers.student), buffers.action)
    return DONE


def update_at(state: State, tree: Tree, buffers: Buffers, reward: float) -> int:
    if not scale_student(buffers):
        return BAD_STUDENT
    for value in buffers.given_action:
        if not np.isfinite(value):
            return BAD_ACTION
    if not can_play(state, buffers.published[0]):
        return NOT_READY
    buffers.most_published[0] = max(buffers.most_published[0], buffers.published[0])
    course = resolve(tree, buffers.published[0], buffers.given_action)
    credit(state, tree, buffers.published[0], buffers.student, course, reward)
    return DONE


def checked_reward(reward: Any) -> float:
    if isinstance(reward, np.ndarray | np.bool_) and reward.ndim == 0:
        reward = reward.item()
    if not isinstance(reward, Real) or not 0 <= float(reward) <= 1:
        raise ValueError(f"reward must be a number in [0, 1], got {reward!r}; rescale rewards to that range")
    return float(reward)


def checked_batch(
    problem: Problem, students: Any, actions: Any, rewards: Any
) -> list[tuple[Any, Any, float]]:
    """A batch as single rounds, all of them valid."""
    size = len(rewards)
    if not size and not np.size(students) and not np.size(actions):
        return []
    students = finite_vector("the students of a batch of rewards", students, (size, *problem.students.shape))
    shape = problem.actions.shape if problem.actions else ()
    actions = finite_vector("the actions of a batch of rewards", actions, (size, *shape))
    if problem.actions is None:
        for action in actions:
            to_catalog_action(problem, action)
    return list(zip(students, actions, map(checked_reward, rewards), strict=True))


def to_catalog_action(problem: Problem, action: Any) -> Any:
    """An action of the environment's space, in the catalogue's [-1, 1]."""
    box = problem.actions
    if box is None:
        # As in the environment, the address of an unpublished id resolves to the nearest published course.
        course = whole("action", vector("action", action, ()).item(), 0, problem.course_ids - 1)
        return problem.catalog.unchecked_action(course).copy()
    offset = finite_vector("action", action, box.shape).ravel().clip(box.low, box.low + box.width) - box.low
    return 2 * offset / np.where(box.width > 0, box.width, 1.0) - 1


def to_env_action(problem: Problem, action: Singles) -> Any:
    box = problem.actions
    if box is None:
        return problem.catalog.resolve(action)
    scaled = box.low + box.width * (action.astype(np.float64) + 1) / 2
    return (scaled if box.dtype.kind == "f" else scaled.round()).astype(box.dtype).reshape(box.shape)
