"""What the three agents share: checked inputs, scaled spaces, and a generator of their own."""

from dataclasses import asdict
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import Predicting, inputs, read_problem
from mooc_agents.baselines.sb3 import library
from mooc_bandit_env.checks import not_finite, vector, whole
from mooc_bandit_env.compiled import Bound, Singles


class Learner(Predicting):
    """Students come to a subclass in the unit cube, and actions in [-1, 1]."""

    Settings: ClassVar[Any]
    _algorithm: ClassVar[str]

    def __init__(self, env: gym.Env[Any, Any], *, seed: int | None = None, **settings: Any) -> None:
        self.settings = self._with_defaults(self.Settings.checked(self._algorithm, settings))
        self._generator = np.random.default_rng(None if seed is None else whole("seed", seed, 0, 2**128))
        self._problem = problem = read_problem(env)
        self._buffers = inputs.make_buffers(problem)
        self._scale = Bound(inputs.scale_student, self._buffers)
        self._scale.compile()
        self.rounds = 0
        """The number of rewards learnt from."""
        kind = library.algorithm(self._algorithm)
        with self._isolated():
            self.model = library.make_model(
                kind, problem.context_dim, problem.course_dim, **self._arguments()
            )
            """The stable-baselines3 model."""
        self._copy_policy()

    def act(self, student: ArrayLike) -> Any:
        """The action for a student."""
        return self._to_env(self._sample(self._scaled(student)))

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        """Learn from one reward, however late, or from a sequence of each of the three."""
        if type(reward) is not float or not 0.0 <= reward <= 1.0:
            if np.ndim(reward) == 1:
                for feedback in inputs.checked_batch(self._problem, student, action, reward):
                    self.update(*feedback)
                return
            reward = inputs.checked_reward(reward)
        scaled, own = self._scaled(student), self._from_env(action)
        self.rounds += 1
        self._learn(scaled, own, reward)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value:g}" for name, value in asdict(self.settings).items())
        return f"<{type(self).__name__}({settings}): {self.rounds:,} rounds>"

    def _exploit(self, student: ArrayLike) -> Any:
        return self._to_env(self._mode(self._scaled(student)))

    def _isolated(self) -> Any:
        return library.isolated(int(self._generator.integers(2**32)))

    def _noise(self) -> Singles:
        return self._generator.standard_normal(len(self._buffers.action), np.float32)

    def _scaled(self, student: ArrayLike) -> Singles:
        """The student in a buffer that the next call overwrites."""
        self._buffers.given_student[:] = vector("student", student, self._problem.students.shape).ravel()
        if not self._scale.run():
            raise not_finite("student", student)
        return self._buffers.student

    def _to_env(self, action: Singles) -> Any:
        return action if self._problem.native_actions else inputs.to_env_action(self._problem, action)

    def _from_env(self, action: Any) -> Singles:
        given = action if self._problem.native_actions else inputs.to_catalog_action(self._problem, action)
        own = vector("action", given, self._buffers.action.shape)
        if not np.isfinite(own).all():
            raise not_finite("action", action)
        return clipped(own).astype(np.float32, copy=False)

    # What a subclass provides.

    def _with_defaults(self, settings: Any) -> Any:
        return settings

    def _arguments(self) -> dict[str, Any]:
        """For the library's constructor."""
        raise NotImplementedError

    def _copy_policy(self) -> None:
        """Take the model's weights for ``_sample`` and ``_mode``."""
        raise NotImplementedError

    def _sample(self, student: Singles) -> Singles:
        raise NotImplementedError

    def _mode(self, student: Singles) -> Singles:
        raise NotImplementedError

    def _learn(self, student: Singles, action: Singles, reward: float) -> None:
        raise NotImplementedError


def clipped(action: Singles) -> Singles:
    """To [-1, 1]; ``np.clip`` takes several times as long on a short array."""
    return np.minimum(np.maximum(action, -1.0), 1.0)
