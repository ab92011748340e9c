"""What users call on every built-in agent, whether it has kernels or not."""

import copy
import os
import threading
import warnings
from dataclasses import asdict
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mooc_agents.base import inputs, saving
from mooc_agents.base.among import Limit, checked_limit, checked_limits, ids_of_masks
from mooc_agents.base.problem import Problem, read_problem
from mooc_agents.base.ranking import Recommendation
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.checks import untensored, whole
from mooc_bandit_env.storage import Arrays

Array = NDArray[Any]

_KEPT_ROWS = 2**14
"""Room for a larger batch is given back at the next smaller one."""
_PAUSES = 24, 25
"""Calls between looks at the environment's clock. No length of episode but 1 divides both."""
_LONG_PAUSE = 2**29
_UNSTEPPED = "keeps acting, but the environment that it was built on is not stepped"


class FrozenCatalogWarning(UserWarning):
    """An agent keeps acting while the environment whose catalogue it follows is not stepped."""


def _is_replaced(method: Any) -> bool:
    """Whether a user's subclass has its own, which ``predict`` must call, and which may take no ``among``."""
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

    def __init__(self, env: Any, *, seed: int | None = None, **settings: Any) -> None:
        self.settings = self.Settings.checked(type(self).__name__, settings)
        self._build(read_problem(env), None if seed is None else whole("seed", seed, 0, 2**128))

    def act(self, student: ArrayLike, *, among: Any = None) -> Any:
        """Choose a course for a student, or for each of a batch.

        A batch is served in order, and no student in it gains from another's reward. An agent that would
        send them all one way gives a course at most 8 seats, plus 4 for each reward that it has heard of
        it. Students who find it full get courses around it.

        Args:
            student: An observation, or an array of them.
            among: The ids of the published courses that may be chosen. For a batch, one sequence for
                all students or one for each.

        Returns:
            An action of the environment's space, or an array of them.
        """
        with self._lock:
            self._calls_to_look -= 1
            self._follow()
            is_one = type(student) is np.ndarray and student.ndim == self._student_axes
            if is_one or (students := inputs.checked_students(self._problem, student)) is None:
                return self._act_one(
                    student, None if among is None else checked_limit(among, self._catalog.size)
                )
            return self._act_batch(students, among, spreads=True)

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        """Learn from one round or from a batch, whoever played it and however late.

        Args:
            student: An observation, or an array of them.
            action: What was played. The reward goes to the course that it resolves to.
            reward: A number in [0, 1], or one for each student.
        """
        with self._lock:
            self._follow()
            if type(reward) is float and 0.0 <= reward <= 1.0:
                self._update_one(student, action, reward)
            elif (students := inputs.checked_students(self._problem, student)) is None:
                self._update_one(student, action, inputs.checked_reward(untensored(reward)))
            else:
                actions, rewards = inputs.checked_feedback(self._problem, students, action, reward)
                if len(students):
                    self._make_room(len(students))
                    self._update_all(students, actions, rewards)

    def recommend(self, student: ArrayLike, n: int = 1, *, among: Any = None) -> list[Recommendation]:
        """The courses of which the agent expects most, with no exploration. Changes nothing.

        Args:
            student: One observation.
            n: How many distinct courses to give, if there are so many.
            among: The ids of the published courses that may be given.

        Returns:
            Pairs `(course, estimate)`, best first. The estimate is NaN where the agent knows nothing.
        """
        with self._lock:
            self._follow()
            limit = checked_limit(among, self._catalog.size)
            return self._top(self._rows.scaled(student), whole("n", n, 1), limit)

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
            observation: A student, or a batch. Each gets what it would get alone, with no limit on seats.
            state: Returned as it is.
            episode_start: Ignored.
            deterministic: Play the top of `recommend`, or a policy's mode, in place of `act`.
            action_masks: A boolean for each course id, true where it may be chosen; or a row a student.

        Returns:
            The action or actions, and `state`.
        """
        with self._lock:
            self._calls_to_look -= 1
            self._follow()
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
                return play(observation, checked_limit(among, size)), state
            if len(students) and (deterministic or _is_replaced(self.act)):
                return np.array(list(map(play, students, checked_limits(among, size, len(students))))), state
            return self._act_batch(students, among, spreads=False), state

    def attach(self, env: Any) -> Self:
        """Follow another environment's catalogue from now on, and keep all that was learnt.

        Args:
            env: An environment, or a vector of them, that has every course that the agent has met.

        Returns:
            The agent itself.
        """
        with self._lock:
            problem, moved = read_problem(env), object.__new__(type(self))
            saving.check_fit("this agent learnt", saving.fit_of(self._problem, self._met), problem)
            moved.__setstate__(self.__getstate__() | {"problem": problem})
            vars(self).update(vars(moved), _lock=self._lock)
            return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to one file, atomically and with no pickle. `mooc_agents.load` reads it."""
        with self._lock:
            self._follow()
            fit = saving.fit_of(self._problem, self._met)
            saving.write_agent(path, type(self), asdict(self.settings), fit, self._arrays())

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
        """Plain arrays, from which the agent is built anew: a copy may part views, or make them read-only."""
        with self._lock:
            self._follow()
            kept = {name: value for name, value in vars(self).items() if name not in self._built}
            arrays = {name: array.copy() for name, array in self._arrays().items()}
            return {"kept": kept, "problem": self._problem, "arrays": arrays, "met": self._met}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state["kept"])
        self._build(state["problem"], 0)
        self._resume({name: np.asarray(array) for name, array in state["arrays"].items()}, state["met"])

    def __copy__(self) -> Self:
        return copy.deepcopy(self, {id(self._problem): self._problem})

    def _build(self, problem: Problem, seed: int | None, stored_bytes: float = np.inf) -> None:
        """Make every attribute that a copy does not carry over."""
        earlier = set(vars(self))
        self._lock, self._generator = threading.RLock(), np.random.default_rng(seed)
        self._problem, self._student_axes = problem, len(problem.students.shape)
        self._catalog, self._catalog_state = problem.catalog, state_of(problem.catalog)
        self._rows, self._stored_bytes = inputs.Rows(problem, 1), stored_bytes
        self._calls_to_look = 1
        self._rounds_seen: list[int] = []
        self.settings = self._with_defaults(self.settings)
        self._start()
        self._built = set(vars(self)) - earlier | {"_built"}

    def _claim(self, nbytes: int) -> None:
        """Call before allocating what a file must hold, so that no small file asks for much memory."""
        if nbytes > self._stored_bytes:
            raise ValueError(f"its settings need {nbytes:,} bytes of arrays, and it holds fewer")

    def _arrays(self) -> Arrays:
        return self.snapshot_state()

    def _resume(self, arrays: Arrays, met: int) -> None:
        self._rows.buffers.met[0] = met
        self.restore_state(arrays)

    @property
    def _met(self) -> int:
        """After a reset fewer courses are published than the agent has met, and all that it met count."""
        return int(self._rows.buffers.met.item())

    def _follow(self) -> None:
        if mirror := self._problem.mirror:
            mirror.refresh()
        if self._rows.tree is not self._catalog_state.tree:
            self._renew_rows(self._rows.length)
        if self._calls_to_look <= 0:
            self._look_at_clock()

    def _look_at_clock(self) -> None:
        now, seen = self._catalog_state.round, self._rounds_seen
        seen[:] = [*seen, now] if now in seen else [now]
        self._calls_to_look = _LONG_PAUSE
        if not self._catalog_state.can_grow:
            return
        if len(seen) <= len(_PAUSES) and not self._catalog_state.is_detached:
            self._calls_to_look = _PAUSES[len(seen) - 1]
            return
        cause = "was copied without its environment" if self._catalog_state.is_detached else _UNSTEPPED
        warnings.warn(
            f"this {type(self).__name__} {cause}, so its catalogue stays at {self._catalog.size:,} courses; "
            "to follow the environment in which it plays, call agent.attach(env)",
            FrozenCatalogWarning,
            stacklevel=2,
        )

    def _make_room(self, length: int) -> None:
        if not length <= self._rows.length <= max(length, _KEPT_ROWS):
            self._renew_rows(length)

    def _renew_rows(self, length: int) -> None:
        self._rows = inputs.Rows(self._problem, length, self._rows)

    def _act_batch(self, students: Array, among: Any, spreads: bool) -> Any:
        limits = None if among is None else checked_limits(among, self._catalog.size, len(students))
        if not len(students):
            return self._rows.all_actions(0)
        self._make_room(len(students))
        return self._act_all(students, limits, spreads)

    def _explore(self, student: ArrayLike, limit: Limit) -> Any:
        if not _is_replaced(self.act):
            return self._act_one(student, limit)
        return self.act(student) if limit is None else self.act(student, among=limit)

    # What a subclass provides. Students and actions come as the user gave them, but to ``_top``.

    def _with_defaults(self, settings: Any) -> Any:
        return settings

    def _start(self) -> None:
        """Make all that the agent owns, as it is before any round."""
        raise NotImplementedError

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        raise NotImplementedError

    def _act_all(self, students: Array, limits: list[Limit] | None, spreads: bool) -> Any:
        return np.array(list(map(self._act_one, students, limits or [None] * len(students))))

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        raise NotImplementedError

    def _update_all(self, students: Array, actions: Array, rewards: Array) -> None:
        raise NotImplementedError

    def _top(self, student: Array, n: int, limit: Limit) -> list[Recommendation]:
        raise NotImplementedError

    def _exploit(self, student: ArrayLike, limit: Limit) -> Any:
        if not _is_replaced(self.recommend):
            return self._rows.action(self._top(self._rows.scaled(student), 1, limit)[0].course)
        best = self.recommend(student) if limit is None else self.recommend(student, among=limit)
        return self._rows.action(best[0].course)

    def snapshot_state(self) -> Arrays:
        """All that ``restore_state`` needs to go on exactly."""
        raise NotImplementedError

    def restore_state(self, arrays: Arrays) -> None:
        """Take copies of a snapshot's arrays, or raise ``ValueError``. They may be anything at all."""
        raise NotImplementedError

    def _summary(self) -> str:
        return f"{self.rounds:,} rounds, {self.nbytes:,} bytes"
