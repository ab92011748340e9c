"""The method through which stable-baselines3's tools play an agent."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base.problem import Problem


class Predicting:
    _problem: Problem

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """``(action, state)`` for a student or a batch, as stable-baselines3's ``evaluate_policy`` expects.

        ``deterministic`` plays the top of ``recommend``, or a policy's mode; otherwise this is ``act``.
        """
        if np.ndim(observation) != len(self._problem.students.shape) + 1:
            return (self._exploit if deterministic else self.act)(observation), state
        if deterministic:
            return np.array([self._exploit(student) for student in np.asarray(observation)]), state
        return self._act_all(observation), state

    def _act_all(self, students: ArrayLike) -> Any:
        return np.array([self.act(student) for student in np.asarray(students)])

    def act(self, student: ArrayLike) -> Any:
        raise NotImplementedError

    def _exploit(self, student: ArrayLike) -> Any:
        raise NotImplementedError
