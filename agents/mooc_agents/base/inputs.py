"""Checks users' students, actions and rewards, and converts between them and what algorithms work with.

An algorithm sees a student as a float32 vector in the unit cube, and a course as an integer id.
"""

from numbers import Real
from typing import Any

import numpy as np

from mooc_agents.base import buffers
from mooc_agents.base.problem import Problem
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.checks import finite_vector, not_finite, untensored, vector, whole
from mooc_bandit_env.compiled import Bound, Floats, Ints, Singles

_SLACK = 1e-5


class RoundBuffer:
    """Converts up to ``length`` rounds at a time, in arrays that compiled code can read.

    The ``put_`` methods write the user's values into the arrays, and the other methods return converted
    copies. It is bound to the catalogue's current tree. When that or the length must change, make a new
    buffer and pass the old one as ``earlier``, so that its counts carry over.
    """

    def __init__(self, problem: Problem, length: int, earlier: "RoundBuffer | None" = None) -> None:
        self._problem, self.length, self.tree = problem, length, problem.tree
        box, dim = problem.students, problem.context_dim
        self._box = np.array([box.low, np.where(box.width > 0, box.width, 1.0)])
        own = buffers.Buffers(
            published=state_of(problem.catalog).published,
            courses_seen=earlier.buffers.courses_seen if earlier else np.zeros(1, np.int64),
            box=np.array([np.zeros(dim), np.ones(dim)]) if problem.translation else self._box,
            given=np.zeros((length, dim + problem.course_dim + 1)),
            students=np.zeros((length, dim), np.float32),
            actions=np.zeros((length, problem.course_dim), np.float32),
            courses=np.full(length, -1, np.int64),
            reward_counts=earlier.buffers.reward_counts
            if earlier
            else np.zeros(buffers.COUNT_SLOTS, np.uint32),
            are_ids=problem.actions is None,
        )
        self.buffers: buffers.Buffers = own
        first, self.first_action = own.given[0], own.actions[0]
        self.given_student = first[:dim].reshape(dim if problem.translation else box.shape)
        self.given_action = first[dim:-1]
        self.given_reward: Any = first[-1:].data
        is_plain = problem.native_actions and not problem.mirror and not problem.translation
        self._is_embedded = problem.shares_space
        self.fast_path_shape = box.shape if is_plain and not self._is_embedded else None
        """The shape of a student for the fast path of ``act``; None, which turns that path off, if students
        or actions need converting or checking, or the catalogue is mirrored."""
        self.fast_path_shapes = self.fast_path_shape, self.given_action.shape
        self._scale = Bound(buffers.scale_rows, own)
        self._address = Bound(buffers.address_rows, self.tree, own)
        self._resolve = Bound(buffers.resolve_rows, self.tree, own)

    def compile(self) -> None:
        for bound in (self._scale, self._address, self._resolve):
            bound.compile(0)

    # One round, in the first row. Whether its values are finite is left to the kernels.

    def put_student(self, student: Any) -> None:
        shape = self._problem.students.shape
        if self._problem.translation:
            self.given_student[...] = self._translated(finite_vector("student", student, shape).ravel())
        else:
            self.given_student[...] = vector("student", student, shape)
        if self._is_embedded:
            self._check_observed(self.given_student.ravel())

    def _check_observed(self, students: Floats) -> None:
        """Any other student is clipped to the box, but that would turn an embedding in another direction."""
        if (abs((students - self._box[0]) / self._box[1] - 0.5) > 0.5 + _SLACK).any():
            raise ValueError(
                "student must lie in the observation space, and does not; for an embedding of length 1, "
                "give (1 + embedding) / 2"
            )

    def _translated(self, students: Floats) -> Floats:
        """Flat observations as the features that the agent learnt with, where the two differ."""
        translation = self._problem.translation
        return translation((students - self._box[0]) / self._box[1]) if translation else students

    def put_feedback(self, action: Any, reward: float = 0.0) -> None:
        own = action if self._problem.native_actions else to_catalog_action(self._problem, action)
        self.given_action[...] = vector("action", own, self.given_action.shape)
        self.given_reward[0] = reward

    def scaled(self, student: Any) -> Singles:
        """Check one student, and return it scaled to the unit cube."""
        self.put_student(student)
        if not self._scale.run(1):
            raise not_finite("student", student)
        return self.buffers.students[0].copy()  # type: ignore[no-any-return]

    def course_of(self, action: Any) -> int:
        """Check one action, and return the id of the course that it selects."""
        self.put_feedback(action)
        if not self._resolve.run(1):
            raise not_finite("action", action)
        return self.buffers.courses.item(0)

    def action(self, course: int | None = None) -> Any:
        """Return the environment's action for ``course``; by default, for the course in the first row."""
        if course is not None:
            self.buffers.courses[0] = course
            self._address.run(1)
        if self._problem.native_actions:
            return self.first_action.copy()
        if self._problem.actions is None:
            return self.buffers.courses.item(0)
        return to_env_action(self._problem, self.first_action)

    # A batch, whose values `checked_students` or `checked_feedback` has passed.

    def put_all(self, students: Floats, actions: Floats | None = None, rewards: Floats | None = None) -> None:
        given, dim = self.buffers.given[: len(students)], self._problem.context_dim
        given[:, :dim] = self._translated(students.reshape(len(students), -1))
        if self._is_embedded:
            self._check_observed(given[:, :dim])
        if actions is not None:
            given[:, dim:-1], given[:, -1] = to_catalog_actions(self._problem, actions), rewards

    def count_rewards(self, courses: Ints) -> None:
        np.add.at(self.buffers.reward_counts, courses % buffers.COUNT_SLOTS, 1)

    def all_scaled(self, count: int) -> Singles:
        self._scale.run(count)
        return self.buffers.students[:count].copy()

    def all_courses(self, count: int) -> Ints:
        self._resolve.run(count)
        return self.buffers.courses[:count].copy()

    def all_actions(self, count: int, courses: Ints | None = None) -> Any:
        """Return the environment's actions for ``courses``, or for those in the first ``count`` rows."""
        if courses is not None:
            self.buffers.courses[:count] = courses
            self._address.run(count)
        if self._problem.actions is None:
            return self.buffers.courses[:count].copy()
        own = self.buffers.actions[:count]
        return own.copy() if self._problem.native_actions else to_env_action(self._problem, own)


def checked_students(problem: Problem, students: Any) -> Floats | None:
    """Return a batch of students as a checked array, or None if ``students`` is not shaped like a batch."""
    try:
        shape = np.shape(students := untensored(students))
    except ValueError:  # Ragged.
        return None
    if shape == (0,):
        return np.empty((0, *problem.students.shape))
    if len(shape) != len(problem.students.shape) + 1:
        return None
    return _finite_rows("the students of a batch", students, (shape[0], *problem.students.shape))


def checked_reward(reward: Any) -> float:
    if isinstance(reward, np.ndarray | np.bool_ | list) and np.size(reward) == 1:
        reward = np.ravel(reward).item()
    if not isinstance(reward, Real) or not 0 <= float(reward) <= 1:
        raise ValueError(f"reward must be a number in [0, 1], got {reward!r}; rescale rewards to that range")
    return float(reward)


def checked_feedback(problem: Problem, students: Floats, actions: Any, rewards: Any) -> tuple[Floats, Floats]:
    """Return the actions and rewards for a batch of students as checked arrays. Rewards may be a column."""
    size, shape = len(students), problem.actions.shape if problem.actions else ()
    actions, rewards = untensored(actions), untensored(rewards)
    if not size and not np.size(actions) and not np.size(rewards):
        return np.empty((0, *shape)), np.empty(0)
    if isinstance(rewards, np.ndarray) and rewards.dtype == object:
        rewards = rewards.tolist()
    is_column = np.shape(rewards) == (size, 1)
    rewards = vector(
        "the rewards for a batch of students", np.ravel(rewards) if is_column else rewards, (size,)
    )
    actions = _finite_rows("the actions for a batch of students", actions, (size, *shape))
    for extreme in (rewards.min(), rewards.max()):
        checked_reward(extreme.item())
    if problem.actions is None:
        for course in (actions.min(), actions.max(), actions[np.argmax(actions % 1)]):
            whole("action", course.item(), 0, problem.course_ids - 1)
    return actions, rewards


def _finite_rows(name: str, rows: Any, shape: tuple[int, ...]) -> Floats:
    array = vector(name, rows, shape)
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise not_finite(f"row {row} of {name}", array[row])
    return array.view(np.uint8) if array.dtype == bool else array


def to_catalog_action(problem: Problem, action: Any) -> Any:
    """Convert an action of the environment's space to the catalogue's form, a vector in [-1, 1]."""
    if problem.actions is None:
        # As in the environment, an unpublished id selects the nearest published course.
        course = whole("action", vector("action", action, ()).item(), 0, problem.course_ids - 1)
        return state_of(problem.catalog).action(course)
    return to_catalog_actions(problem, finite_vector("action", action, problem.actions.shape)[None])[0]


def to_catalog_actions(problem: Problem, actions: Floats) -> Floats:
    box = problem.actions
    if box is None:
        return np.array([state_of(problem.catalog).action(int(course)) for course in actions])
    if problem.native_actions:
        return actions
    offset = actions.reshape(len(actions), -1).clip(box.low, box.low + box.width) - box.low
    return np.asarray(2 * offset / np.where(box.width > 0, box.width, 1.0) - 1)


def to_env_action(problem: Problem, action: Singles) -> Any:
    """Convert a vector in [-1, 1] to an action of the environment's space. A ``Box`` also takes a batch."""
    box = problem.actions
    if box is None:
        return problem.catalog.resolve(action)
    scaled = box.low + box.width * (action.astype(np.float64) + 1) / 2
    rounded = scaled if box.dtype.kind == "f" else scaled.round()
    return rounded.astype(box.dtype).reshape(*action.shape[:-1], *box.shape)
