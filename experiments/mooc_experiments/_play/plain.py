"""The loop for any agent, through the Gymnasium interface."""

import copy
from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents._base.agent import Agent
from mooc_bandit_env._jit import Bound, call
from mooc_experiments._play.ledger import Ledger, enter, find_centre, slot_of


class GymLoop:
    def __init__(self, env: gym.Env[Any, Any], agent: Any, ledger: Ledger, student: Any) -> None:
        self._env, self._agent, self._ledger, self._student = env, agent, ledger, student
        self._enter = Bound(enter, ledger)
        self._waiting: deque[tuple[Any, Any, float]] = deque()

    def warm_up(self) -> None:
        self._enter.compile(0, 0, 0.0, 0.0, 0.0, 0.0)
        core: Any = self._env.unwrapped
        core._referee.warm_up()
        if self._ledger.cell_slices:
            self._cell_best(self._student)
        if isinstance(self._agent, Agent):
            self._agent._warm_up()
            self._agent._act.compile()
            self._agent._update.compile(0.0)

    def play_until(self, stop: int) -> None:
        env, agent, ledger = self._env, self._agent, self._ledger
        for round_index in range(ledger.sums["round"].item(), stop):
            student = self._student
            ledger.students[slot_of(ledger, round_index)] = student
            cell_best = self._cell_best(student) if ledger.cell_slices else 0.0
            action = agent.act(student)
            self._student, reward, _, _, info = env.step(action)
            expected, best = info["expected_reward"], info["best_reward"]
            self._enter.run(info["course"], info["courses"], float(reward), expected, best, cell_best)
            # An agent may reuse its action's buffer while the reward is on its way.
            self._waiting.append((student, copy.copy(action) if ledger.delay else action, float(reward)))
            if len(self._waiting) > ledger.delay:
                agent.update(*self._waiting.popleft())

    def _cell_best(self, student: Any) -> float:
        core: Any = self._env.unwrapped
        call(find_centre, self._ledger, np.asarray(student, np.float32))
        return float(core.expected_reward(student, core.best_course(self._ledger.centre)))
