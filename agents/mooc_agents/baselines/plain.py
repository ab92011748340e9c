"""``act``, ``update`` and ``recommend`` for an agent that has no kernels."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mooc_agents.base import Predicting, Recommendation, inputs, read_problem
from mooc_bandit_env.checks import finite_vector, whole
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.storage import Arrays


def stored(arrays: Arrays, name: str, dtype: DTypeLike, shape: tuple[int | None, ...]) -> NDArray[Any]:
    """A checked, writable copy of a stored array. None in ``shape`` stands for any length."""
    array = arrays.get(name)
    if array is None or array.dtype != dtype or array.ndim != len(shape):
        raise ValueError(f"the stored {name!r} is missing or of another type")
    if any(size not in (None, found) for size, found in zip(shape, array.shape, strict=True)):
        raise ValueError(f"the stored {name!r} has the shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"the stored {name!r} is not finite")
    return np.array(array, order="C")


class PlainAgent(Predicting):
    Settings: ClassVar[Any]

    def __init__(self, env: gym.Env[Any, Any], *, seed: int | None = None, **settings: Any) -> None:
        self.settings = self.Settings.checked(type(self).__name__, settings)
        self._generator = np.random.default_rng(None if seed is None else whole("seed", seed, 0, 2**128))
        self._problem = read_problem(env)
        self._catalog = self._problem.catalog
        self.rounds = 0
        self._start()

    def act(self, student: ArrayLike) -> Any:
        return self._action(self._choose(self._scaled(student), None))

    def update(self, student: ArrayLike, action: Any, reward: Any) -> None:
        if np.ndim(reward) == 1:
            for feedback in inputs.checked_batch(self._problem, student, action, reward):
                self.update(*feedback)
            return
        own = action if self._problem.native_actions else inputs.to_catalog_action(self._problem, action)
        self._learn(self._scaled(student), self._catalog.resolve(own), inputs.checked_reward(reward))
        self.rounds += 1

    def recommend(self, student: ArrayLike, n: int = 1) -> list[Recommendation]:
        courses, values = self._rate(self._scaled(student), None)
        best = np.argsort(-values, kind="stable")[: whole("n", n, 1)]
        return [Recommendation(int(courses[each]), float(values[each].clip(0, 1))) for each in best]

    def _exploit(self, student: ArrayLike) -> Any:
        return self._action(self.recommend(student)[0].course)

    def _action(self, course: int) -> Any:
        action = self._catalog.action(course)
        return action if self._problem.native_actions else inputs.to_env_action(self._problem, action)

    def _scaled(self, student: ArrayLike) -> Singles:
        box = self._problem.students
        offset = finite_vector("student", student, box.shape).ravel() - box.low
        return (offset / np.where(box.width > 0, box.width, 1.0)).clip(0, 1).astype(np.float32)

    def _start(self) -> None:
        raise NotImplementedError

    def _choose(self, student: Singles, among: Ints | None) -> int:
        raise NotImplementedError

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        raise NotImplementedError

    def _rate(self, student: Singles, among: Ints | None) -> tuple[Ints, Floats]:
        raise NotImplementedError
