"""Plays any agent through the Gymnasium interface: ``agent.act``, ``env.step``, then ``agent.update``."""

import copy
import inspect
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

    ``env`` must just have been reset, and ``start`` is the observation and the info that the reset returned.
    Each call of ``update`` is held back by ``totals.delay`` rounds.
    """

    def __init__(self, env: gym.Env[Any, Any], agent: Any, totals: RunTotals, start: tuple[Any, Any]) -> None:
        self._env, self._agent, self._totals, (self._student, self._info) = env, agent, totals, start
        self._told = _told_keywords(agent, self._info)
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
            action = agent.act(student, **{name: self._info[key] for name, key in self._told.items()})
            self._student, reward, _, _, self._info = env.step(action)
            info = self._info
            expected, best = info["expected_reward"], info["best_reward"]
            self._record_round.run(info["course"], info["courses"], float(reward), expected, best, cell_best)
            # An agent may reuse its action's buffer while the reward is on its way.
            self._waiting.append((student, copy.copy(action) if totals.delay else action, float(reward)))
            if len(self._waiting) > totals.delay:
                agent.update(*self._waiting.popleft())

    def resume(self) -> None:
        """Take up the round at which the environment and the totals now stand. No wrapper may alter it."""
        core: Any = self._env.unwrapped
        simulator, totals = simulator_of(core), self._totals
        self._student, self._info = simulator.episode.student.copy(), simulator.waiting_facts()
        played = totals.sums["round"].item()
        for round_index in range(max(played - totals.delay, 0), played):
            slot = slot_of(totals, round_index)
            course, reward = totals.feedback[slot].item()
            self._waiting.append((totals.students[slot].copy(), core.catalog.action(course), reward))

    def _cell_best(self, student: Any) -> float:
        """Return the student's expected reward from the course that is best for the centre of their cell."""
        core: Any = self._env.unwrapped
        call(find_centre, self._totals, np.asarray(student, np.float32))
        return float(core.expected_reward(student, core.best_course(self._totals.centre)))


def _told_keywords(agent: Any, info: dict[str, Any]) -> dict[str, str]:
    """The keywords of ``act`` that get an entry of ``info``. ``**keywords`` get only ``exclude``."""
    offered = {name: key for name, key in (("exclude", "taken"), ("text", "text")) if key in info}
    parameters = list(inspect.signature(agent.act).parameters.values()) if offered else []
    names = {"exclude" if each.kind is each.VAR_KEYWORD else each.name for each in parameters[1:]}
    return {name: key for name, key in offered.items() if name in names}
