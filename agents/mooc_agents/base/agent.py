"""The Python face of every built-in agent."""

import os
from dataclasses import asdict
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import inputs
from mooc_agents.base.predicting import Predicting
from mooc_agents.base.problem import read_problem
from mooc_agents.base.protocol import ESTIMATE, MAX_ROUNDS, State, can_play
from mooc_agents.base.ranking import Recommendation, top_courses
from mooc_agents.base.saving import write_agent
from mooc_bandit_env.checks import finite_vector, not_finite, vector, whole
from mooc_bandit_env.compiled import Bound, Records, Singles, call, new_key
from mooc_bandit_env.storage import Arrays


class Agent(Predicting):
    """A subclass gives ``Settings``, its first state, and the kernels of ``protocol`` for that state."""

    Settings: ClassVar[Any]
    settings: Any
    """The settings in force, defaults filled in."""

    def __init__(self, env: gym.Env[Any, Any], *, seed: int | None = None, **settings: Any) -> None:
        given = self.Settings.checked(type(self).__name__, settings)
        generator = np.random.default_rng(None if seed is None else whole("seed", seed, 0, 2**128))
        self._problem = read_problem(env)
        self._catalog = self._problem.catalog
        self._buffers = inputs.make_buffers(self._problem)
        self.settings = self._with_defaults(given)
        state = self._first_state()
        state.tally["key"] = new_key(generator)
        self._adopt(state)

    def act(self, student: ArrayLike) -> Any:
        """The action for a student."""
        self._buffers.given_student[:] = vector("student", student, self._problem.students.shape).ravel()
        self._follow_catalog()
        while outcome := self._act.run():
            self._mend(outcome, student, None)
        action = self._buffers.action
        return action.copy() if self._problem.native_actions else inputs.to_env_action(self._problem, action)

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        """Credit ``reward`` to the course that ``action`` resolves to, whoever played it and however late.

        For a batch, give a sequence of each. Bad input raises ``ValueError`` and changes nothing.
        """
        if type(reward) is not float or not 0.0 <= reward <= 1.0:
            if np.ndim(reward) == 1:
                for feedback in inputs.checked_batch(self._problem, student, action, reward):
                    self.update(*feedback)
                return
            reward = inputs.checked_reward(reward)
        buffers, problem = self._buffers, self._problem
        buffers.given_student[:] = vector("student", student, problem.students.shape).ravel()
        own = action if problem.native_actions else inputs.to_catalog_action(problem, action)
        buffers.given_action[:] = vector("action", own, buffers.action.shape)
        self._follow_catalog()
        while outcome := self._update.run(reward):
            self._mend(outcome, student, action)

    def recommend(self, student: ArrayLike, n: int = 1) -> list[Recommendation]:
        """The ``n`` distinct courses of which the agent expects most, best first, with no exploration.

        Each is ``(course, estimate)``; the estimate is NaN where the agent knows nothing. Changes nothing.
        """
        return top_courses(self._catalog, self._estimates(self._scaled(student)), whole("n", n, 1))

    def _exploit(self, student: ArrayLike) -> Any:
        return inputs.to_env_action(self._problem, self._catalog.action(self.recommend(student)[0].course))

    def tree(self, student: ArrayLike | None = None, *, max_depth: int | None = None) -> Any:
        raise ValueError(f"{type(self).__name__} has no tree to show; tree() is for RHT, DSRHT, HCT and ACR")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the agent to one file, atomically. ``mooc_agents.load`` reads it."""
        # After a reset fewer courses are published than the agent has met, and all that it met must agree.
        courses = max(self._catalog.size, self._buffers.most_published.item())
        write_agent(path, type(self), asdict(self.settings), self._problem, courses, self._snapshot())

    @property
    def rounds(self) -> int:
        """The number of rewards learnt from."""
        return int(self._state.tally["rounds"].item())

    @property
    def nodes(self) -> int:
        """The number of nodes, or arms, that hold statistics."""
        return int(self._state.tally["nodes"].item())

    @property
    def nbytes(self) -> int:
        """The bytes of what has been learnt, without room reserved for later rounds."""
        return sum(array.nbytes for array in self._learnt().values())

    def __repr__(self) -> str:
        settings = ", ".join(
            f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in asdict(self.settings).items()
        )
        return (
            f"<{type(self).__name__}({settings}): "
            f"{self.rounds:,} rounds, {self.nodes:,} nodes, {self.nbytes:,} bytes>"
        )

    def _scaled(self, student: ArrayLike) -> Singles:
        self._buffers.given_student[:] = finite_vector(
            "student", student, self._problem.students.shape
        ).ravel()
        call(inputs.scale_student, self._buffers)
        return self._buffers.student.copy()

    def _adopt(self, state: State) -> None:
        self._state, self._tree = state, self._catalog.tree
        self._act = Bound(inputs.act_at, state, self._tree, self._buffers)
        self._update = Bound(inputs.update_at, state, self._tree, self._buffers)

    def _follow_catalog(self) -> None:
        if self._tree is not self._catalog.tree:
            self._adopt(self._state)

    def _mend(self, outcome: int, student: Any, action: Any) -> None:
        if outcome == inputs.BAD_STUDENT:
            raise not_finite("student", student)
        if outcome == inputs.BAD_ACTION:
            raise not_finite("action", action)
        self._make_ready()

    def _make_ready(self) -> None:
        if self.rounds >= MAX_ROUNDS:
            raise ValueError(f"an agent learns from at most {MAX_ROUNDS:,} rounds; start a new one")
        if (state := self._prepare()) is not self._state:
            self._adopt(state)

    def _warm_up(self) -> None:
        """Compile what ``_prepare`` needs, by preparing the first round ahead of time."""
        if not call(can_play, self._state, self._catalog.size):
            self._make_ready()

    def _snapshot(self) -> Arrays:
        """The whole state, as ``_restore`` takes it."""
        return {name: np.asarray(value) for name, value in self._state._asdict().items()} | self._learnt()

    def _restore(self, arrays: Arrays) -> None:
        values = {}
        for name, fresh in self._state._asdict().items():
            stored, expected = arrays.get(name), np.asarray(fresh)
            if stored is None or stored.dtype != expected.dtype or stored.ndim != expected.ndim:
                raise ValueError(f"the stored {name!r} is missing or is not that of a {type(self).__name__}")
            values[name] = np.array(stored) if stored.ndim else stored.item()
        self._adopt(type(self._state)(**values))

    # What a subclass provides.

    def _with_defaults(self, settings: Any) -> Any:
        return settings

    def _first_state(self) -> State:
        raise NotImplementedError

    def _prepare(self) -> State:
        """A state for which ``is_ready`` holds."""
        raise NotImplementedError

    def _learnt(self) -> Arrays:
        """The state's arrays that hold what was learnt, cut to the part in use."""
        return {}

    def _bytes_needed(self, rounds: int) -> int:
        """An upper estimate of the memory that ``rounds`` rounds take."""
        return self.nbytes

    def _estimates(self, student: Singles) -> Records:
        """Regions and their expected rewards, as ``ESTIMATE`` records."""
        return np.empty(0, ESTIMATE)
