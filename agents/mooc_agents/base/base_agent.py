"""``BaseAgent``: the public methods of every built-in agent. They check input and call the subclass."""

import copy
import os
import threading
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mooc_agents.base import inputs, saving
from mooc_agents.base.among import (
    AllBut,
    Allowed,
    Limit,
    checked_among,
    checked_limit,
    checked_limits,
    ids_of_masks,
)
from mooc_agents.base.compatibility import adapted, environment_signature
from mooc_agents.base.frozen_catalog import NO_MORE_CHECKS, warn_if_frozen
from mooc_agents.base.problem import Problem, read_problem
from mooc_agents.base.ranking import Recommendation
from mooc_agents.base.upgrades import upgraded
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.checks import untensored, whole
from mooc_bandit_env.storage import Arrays

Array = NDArray[Any]

_KEPT_ROWS = 2**14
"""A ``RoundBuffer`` with more rows than this is freed when a smaller batch comes."""


def _is_overridden(method: Any) -> bool:
    """Whether a method comes from a user's subclass.

    ``predict`` must call such a method, and passes ``among=`` only when needed, since it may not be accepted.
    """
    return not str(getattr(method, "__module__", "")).startswith("mooc_agents.")


class BaseAgent:
    """The methods that every built-in agent has.

    Students, actions and rewards may be lists, NumPy arrays or torch tensors. Bad input raises
    `ValueError` and changes nothing. Threads may share an agent, and take turns. An agent can be pickled
    and copied: `copy.copy` gives an independent agent in the same environment, and any other copy that
    is made without its environment needs `attach`.

    Args:
        env: An environment, or a vector of them from Gymnasium or stable-baselines3, with any wrappers.
        seed: Makes the agent's choices repeatable.
        **settings: The agent's own; `mooc-bandit list` shows them.

    Attributes:
        settings: The settings in force, defaults filled in.
    """

    Settings: ClassVar[Any]
    settings: Any
    _format_version: ClassVar[int] = 1
    """Of the arrays that ``save`` writes."""
    _cannot_serve: ClassVar[str] = ""
    """Why a ``Recommender`` cannot work with this agent, if it cannot."""

    def __init__(self, env: Any, *, seed: int | None = None, **settings: Any) -> None:
        self.settings = self.Settings.checked(type(self).__name__, settings)
        self._build(read_problem(env), None if seed is None else whole("seed", seed, 0, 2**128))

    def act(self, student: ArrayLike, *, among: Any = None, exclude: Any = None) -> Any:
        """Choose a course for a student, or for each of a batch.

        A batch is served in order, before any of its rewards is known, so an optimistic agent would give
        the same untried course to every student. To prevent that, the tree agents, UCB1, LinUCB and Zooming
        give one course to at most 8 students of a batch, plus 4 for each reward received for that course.
        Further students get courses near it. A small catalogue, or `among`, may leave no way to keep to that
        cap.

        Args:
            student: An observation, or an array of them.
            among: The ids of the published courses that may be chosen. For a batch, one sequence for
                all students or one for each.
            exclude: The ids that may not be chosen, such as `info.get("taken")`, in the same forms.

        Returns:
            An action of the environment's space, or an array of them.
        """
        with self._lock:
            self._calls_until_check -= 1
            self._sync_catalog()
            is_one = type(student) is np.ndarray and student.ndim == self._student_axes
            if is_one or (students := inputs.checked_students(self._problem, student)) is None:
                return self._act_one(student, checked_limit(among, exclude, self._catalog.size))
            return self._act_batch(students, among, exclude, cap_repeats=True)

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        """Learn from one round or from a batch, whoever played it and however late.

        Args:
            student: An observation, or an array of them.
            action: What was played. The reward is credited to the nearest published course, or to the very
                course that was played if a reset has since withdrawn it.
            reward: A number in [0, 1], or one for each student.
        """
        with self._lock:
            self._sync_catalog()
            if type(reward) is float and 0.0 <= reward <= 1.0:
                self._update_one(student, action, reward)
            elif (students := inputs.checked_students(self._problem, student)) is None:
                self._update_one(student, action, inputs.checked_reward(untensored(reward)))
            else:
                actions, rewards = inputs.checked_feedback(self._problem, students, action, reward)
                if len(students):
                    self._make_room(len(students))
                    self._update_all(students, actions, rewards)

    def recommend(
        self, student: ArrayLike, n: int = 1, *, among: Any = None, exclude: Any = None
    ) -> list[Recommendation]:
        """The courses of which the agent expects most, with no exploration. Changes nothing.

        Args:
            student: One observation.
            n: How many distinct courses to give, if there are so many.
            among: The ids of the published courses that may be given.
            exclude: The ids of courses that may not be given.

        Returns:
            Pairs `(course, estimate)`, best first. The estimate is NaN where the agent knows nothing.
        """
        with self._lock:
            self._sync_catalog()
            limit = checked_limit(among, exclude, self._catalog.size)
            return self._top_within(self._rows.scaled(student), whole("n", n, 1), limit)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Any, Any]:
        """Act as a policy of stable-baselines3 does, for its `evaluate_policy` and the like.

        Args:
            observation: A student, or a batch. Unlike in `act`, any number of them may get the same course.
            state: Returned as it is.
            episode_start: Ignored.
            deterministic: Play the top of `recommend`, or a policy's mode, in place of `act`.
            action_masks: A boolean for each course id, true where it may be chosen; or a row a student.

        Returns:
            The action or actions, and `state`.
        """
        with self._lock:
            self._calls_until_check -= 1
            self._sync_catalog()
            students, among, size = (
                inputs.checked_students(self._problem, observation),
                None,
                self._catalog.size,
            )
            if action_masks is not None:
                among = ids_of_masks(
                    action_masks, students is not None, size if self._problem.copies > 1 else None
                )
            play = self._exploit if deterministic else self._explore
            if students is None:
                return play(observation, checked_among(among, size)), state
            if len(students) and (deterministic or _is_overridden(self.act)):
                rows: list[Any] = checked_limits(among, None, size, len(students))
                return np.array(list(map(play, students, rows))), state
            return self._act_batch(students, among, None, cap_repeats=False), state

    def attach(self, env: Any) -> Self:
        """Choose from another environment's catalogue from now on, and keep all that was learnt.

        Args:
            env: An environment, or a vector of them, that has every course that the agent has seen.
                Its students may come from another table with the same features. If the columns are in
                another order or have another range, the agent converts each observation to its own.

        Returns:
            The agent itself.

        Raises:
            ValueError: The courses or the features differ in a way that the agent cannot make up for.
        """
        with self._lock:
            signature = environment_signature(self._problem, self._courses_seen)
            problem = adapted("this agent learnt", signature, read_problem(env))
            moved = object.__new__(type(self))
            moved.__setstate__(self.__getstate__() | {"problem": problem})
            vars(self).update(vars(moved), _lock=self._lock)
            return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to one file, atomically and with no pickle. `mooc_agents.load` reads it."""
        with self._lock:
            saving.write_agent(path, *self._saved_form())

    @property
    def rounds(self) -> int:
        """The number of rewards learnt from."""
        raise NotImplementedError

    @property
    def nbytes(self) -> int:
        """The bytes of what has been learnt, without room reserved for later rounds."""
        raise NotImplementedError

    def __repr__(self) -> str:
        settings = ", ".join(
            f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in asdict(self.settings).items()
        )
        return f"<{type(self).__name__}({settings}): {self._summary()}>"

    def __getstate__(self) -> dict[str, Any]:
        """Copy what was learnt, from which ``__setstate__`` builds the agent anew.

        Pickling the attributes as they are could separate arrays that share memory, or make them read-only.
        """
        with self._lock:
            self._sync_catalog()
            kept = {name: value for name, value in vars(self).items() if name not in self._built}
            arrays = {name: array.copy() for name, array in self._arrays().items()}
            return {"kept": kept, "problem": self._problem, "arrays": arrays, "met": self._courses_seen}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state["kept"])
        self._build(state["problem"], 0)
        arrays = {name: np.asarray(array) for name, array in state["arrays"].items()}
        self._resume(upgraded(type(self), arrays), state["met"])

    def __copy__(self) -> Self:
        return copy.deepcopy(self, {id(self._problem): self._problem})

    def _build(self, problem: Problem, seed: int | None, stored_bytes: float = np.inf) -> None:
        """Set up an agent that has learnt nothing. Copying and loading call this too, and then ``_resume``.

        The attributes made here are not pickled. ``stored_bytes`` is the size of the arrays in the file being
        loaded.
        """
        earlier = set(vars(self))
        self._lock, self._generator = threading.RLock(), np.random.default_rng(seed)
        self._problem, self._student_axes = problem, len(problem.students.shape)
        self._catalog, self._catalog_state = problem.catalog, state_of(problem.catalog)
        self._rows, self._stored_bytes = inputs.RoundBuffer(problem, 1), stored_bytes
        self._calls_until_check = 1
        self._checks: list[tuple[int, int]] = []
        self.settings = self._with_defaults(self.settings)
        self._start()
        self._built = set(vars(self)) - earlier | {"_built"}

    def _check_allocation(self, nbytes: int) -> None:
        """Call before allocating arrays that a saved agent would contain.

        It raises ``ValueError`` if the file being loaded is too small for them, so that damaged settings
        cannot exhaust the memory.
        """
        if nbytes > self._stored_bytes:
            raise ValueError(f"its settings need {nbytes:,} bytes of arrays, and it holds fewer")

    def _saved_form(self) -> tuple[dict[str, Any], Arrays]:
        """Return the header and the arrays of the agent's file. The arrays may be views of its own."""
        self._sync_catalog()
        signature = environment_signature(self._problem, self._courses_seen)
        return saving.header_of(type(self), asdict(self.settings), signature), self._arrays()

    def _arrays(self) -> Arrays:
        """Return all the arrays that are saved: the algorithm's snapshot, and what its base class adds."""
        return self.snapshot_state()

    def _resume(self, arrays: Arrays, courses_seen: int) -> None:
        """Restore what ``_arrays`` returned, into an agent that has just been built."""
        self._rows.buffers.courses_seen[0] = courses_seen
        self.restore_state(arrays)

    @property
    def _courses_seen(self) -> int:
        """The largest catalogue size that the agent has seen. After a reset, fewer may be published."""
        return int(self._rows.buffers.courses_seen.item())

    @property
    def _uses_features(self) -> bool:
        """Whether the courses have features, and the setting ``per_course`` does not set them aside."""
        is_few = self._problem.most_courses <= getattr(self.settings, "per_course", 0)
        return bool(self._catalog.feature_names) and not (is_few and self._problem.is_closed)

    def _sync_catalog(self) -> None:
        """Catch up with the environment's catalogue. Every public method calls this first."""
        if mirror := self._problem.mirror:
            mirror.refresh()
        if self._rows.tree is not self._catalog_state.tree:
            self._renew_rows(self._rows.length)
        if self._calls_until_check <= 0:
            self._calls_until_check = NO_MORE_CHECKS  # It stays so if the warning is raised as an error.
            self._calls_until_check = warn_if_frozen(type(self).__name__, self._catalog, self._checks)

    def _make_room(self, length: int) -> None:
        """Resize the round buffer, if need be, for a batch of ``length`` students."""
        if not length <= self._rows.length <= max(length, _KEPT_ROWS):
            self._renew_rows(length)

    def _renew_rows(self, length: int) -> None:
        self._rows = inputs.RoundBuffer(self._problem, length, self._rows)

    def _act_batch(self, students: Array, among: Any, exclude: Any, cap_repeats: bool) -> Any:
        is_free = among is None and exclude is None
        limits = None if is_free else checked_limits(among, exclude, self._catalog.size, len(students))
        if not len(students):
            return self._rows.all_actions(0)
        self._make_room(len(students))
        return self._act_all(students, limits, cap_repeats)

    def _top_within(self, student: Array, n: int, limit: Limit) -> list[Recommendation]:
        if not isinstance(limit, AllBut):
            return self._top(student, n, limit)
        best = self._top(student, n + len(limit.excluded), None)
        return [each for each in best if each.course in limit][:n]

    def _explore(self, student: ArrayLike, allowed: Allowed) -> Any:
        if not _is_overridden(self.act):
            return self._act_one(student, allowed)
        return self.act(student) if allowed is None else self.act(student, among=allowed)

    # What a subclass provides. Students and actions come as the user gave them; `self._rows` converts them.

    def _with_defaults(self, settings: Any) -> Any:
        """Return ``settings`` with the defaults that depend on the problem filled in."""
        return settings

    def _start(self) -> None:
        """Create the algorithm's own attributes, as they are before the first round."""
        raise NotImplementedError

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        """Return an action for one student, within ``limit``."""
        raise NotImplementedError

    def _act_all(self, students: Array, limits: list[Limit] | None, cap_repeats: bool) -> Any:
        """Return an action for each student.

        ``cap_repeats`` asks that no course goes to too many of them. It is ignored unless a subclass uses it.
        """
        return np.array(list(map(self._act_one, students, limits or [None] * len(students))))

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        raise NotImplementedError

    def _update_all(self, students: Array, actions: Array, rewards: Array) -> None:
        raise NotImplementedError

    def _top(self, student: Array, n: int, allowed: Allowed) -> list[Recommendation]:
        """Return the ``n`` best allowed courses for a student who is already scaled to the unit cube."""
        raise NotImplementedError

    def _rate(self, student: Array, allowed: Array, /) -> tuple[Array, Array]:
        """Return the allowed courses, perhaps reordered, and the estimated reward of each or NaN."""
        raise NotImplementedError

    def _rate_each(self, students: Array, courses: Array) -> Array:
        """Return estimates [student, course]. Each student has a row of ascending ``courses``."""
        return np.array([values[rated.argsort()] for rated, values in map(self._rate, students, courses)])

    def _add_records(self, courses: Array, counts: Array, earned: Array, expected: Array) -> None:
        """Learn from the mean reward of each course, if the agent can."""

    def _exploit(self, student: ArrayLike, allowed: Allowed) -> Any:
        """Return the action for the course with the highest estimate, without exploring."""
        if not _is_overridden(self.recommend):
            return self._rows.action(self._top(self._rows.scaled(student), 1, allowed)[0].course)
        best = self.recommend(student) if allowed is None else self.recommend(student, among=allowed)
        return self._rows.action(best[0].course)

    def snapshot_state(self) -> Arrays:
        """Return what the algorithm has learnt, as named arrays. ``save`` adds the base class's own state."""
        raise NotImplementedError

    def restore_state(self, arrays: Arrays) -> None:
        """Copy a snapshot into the agent. Raises ``ValueError`` if it is damaged, as a file may be."""
        raise NotImplementedError

    def _summary(self) -> str:
        return f"{self.rounds:,} rounds, {self.nbytes:,} bytes"
