"""Users' students and actions, one or many, as arrays for the kernels. Nothing here changes an agent."""

from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import Problem, inputs
from mooc_bandit_env.catalog import Tree, address, resolve
from mooc_bandit_env.checks import finite_vector
from mooc_bandit_env.compiled import Floats, Ints, Singles, call


class Feedback(NamedTuple):
    students: Singles
    courses: Ints
    rewards: Floats
    published: int


def read_students(problem: Problem, buffers: inputs.Buffers, given: Any, batch: tuple[int, ...]) -> Singles:
    """A row for each student, in the unit cube. ``batch`` is ``()`` for one student, else ``(size,)``."""
    name = "the students of a batch" if batch else "student"
    rows = finite_vector(name, given, (*batch, *problem.students.shape)).reshape(-1, problem.context_dim)
    students = np.empty(rows.shape, np.float32)
    call(_scale_all, buffers, rows, students)
    return students


def read_feedback(
    problem: Problem, buffers: inputs.Buffers, student: Any, action: Any, reward: Any
) -> Feedback:
    batch = (len(reward),) if np.ndim(reward) == 1 else ()
    rewards = np.array([inputs.checked_reward(value) for value in (reward if batch else [reward])])
    students = read_students(problem, buffers, student, batch)
    shape = problem.actions.shape if problem.actions else ()
    name = "the actions of a batch" if batch else "action"
    actions = finite_vector(name, action, (*batch, *shape)).reshape(len(rewards), *shape)
    if not problem.native_actions:
        actions = np.array([inputs.to_catalog_action(problem, action) for action in actions], np.float64)
    courses, catalog = np.empty(len(rewards), np.int64), problem.catalog
    call(_resolve_all, catalog.tree, catalog.size, actions, courses)
    return Feedback(students, courses, rewards, catalog.size)


def actions_for(problem: Problem, courses: Ints) -> Any:
    """A sequence of actions of the environment's space."""
    actions = np.empty((len(courses), problem.course_dim), np.float32)
    call(_address_all, problem.catalog.tree, courses, actions)
    return actions if problem.native_actions else [inputs.to_env_action(problem, own) for own in actions]


def _scale_all(buffers: inputs.Buffers, given: Floats, students: Singles) -> None:
    for row in range(len(given)):
        for feature in range(given.shape[1]):
            buffers.given_student[feature] = given[row, feature]
        inputs.scale_student(buffers)
        for feature in range(given.shape[1]):
            students[row, feature] = buffers.student[feature]


def _resolve_all(tree: Tree, published: int, actions: Floats, courses: Ints) -> None:
    for row in range(len(actions)):
        courses[row] = resolve(tree, published, actions[row])


def _address_all(tree: Tree, courses: Ints, actions: Singles) -> None:
    for row in range(len(courses)):
        address(tree, courses[row], actions[row])
