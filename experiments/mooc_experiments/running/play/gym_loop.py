"""Plays any agent through the Gymnasium interface: ``agent.act``, ``env.step``, then ``agent.update``."""

import copy
from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from mooc_agents.base import CompiledAgent
from mooc_bandit_env.compiled import Bound, call
from mooc_bandit_env.envs import simulator_of
from mooc_experiments.running.play.totals import RunTotals, find_centre, record_round, slot_of


class GymLoop:
    """Plays ``agent`` in ``env``, and adds each round to ``totals``.

    ``env`` must just have been reset, and ``student`` is the observation that the reset returned. Each call
    of ``update`` is held back by ``totals.delay`` rounds.
    """

    def __init__(self, env: gym.Env[Any, Any], agent: Any, totals: RunTotals, student: Any) -> None:
        self._env, self._agent, self._totals, self._student = env, agent, totals, student
        self._record_round = Bound(record_round, totals)
        self._waiting: deque[tuple[Any, Any, float]] = deque()

    def warm_up(self) -> None:
        """Compile what rounds will need, without playing."""
        self._record_round.compile(0, 0, 0.0, 0.0, 0.0, 0.0)
        core: Any = self._env.unwrapped
        simulator_of(core).warm_up()
        if self._totals.cell_slices:
            self._cell_best(self._student)
        if isinstance(self._agent, CompiledAgent):
            self._agent.compile_kernels(with_act_and_update=True)

    def play_until(self, stop: int) -> None:
        """Play until ``stop`` rounds of the episode have been played."""
        env, agent, totals = self._env, self._agent, self._totals
        for round_index in range(totals.sums["round"].item(), stop):
            student = self._student
            totals.students[slot_of(totals, round_index)] = student
            cell_best = self._cell_best(student) if totals.cell_slices else 0.0
            action = agent.act(student)
            self._student, reward, _, _, info = env.step(action)
            expected, best = info["expected_reward"], info["best_reward"]
            self._record_round.run(info["course"], info["courses"], float(reward), expected, best, cell_best)
            # An agent may reuse its action's buffer while the reward is on its way.
            self._waiting.append((student, copy.copy(action) if totals.delay else action, float(reward)))
            if len(self._waiting) > totals.delay:
                agent.update(*self._waiting.popleft())

    def _cell_best(self, student: Any) -> float:
        """Return the student's expected reward from the course that is best for the centre of their cell."""
        core: Any = self._env.unwrapped
        call(find_centre, self._totals, np.asarray(student, np.float32))
        return float(core.expected_reward(student, core.best_course(self._totals.centre)))
