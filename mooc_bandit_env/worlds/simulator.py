"""Plays rounds and answers evaluation questions, for a world that is compiled throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mooc_bandit_env.compiled import Bound, Floats, Singles
from mooc_bandit_env.worlds import rounds
from mooc_bandit_env.worlds.rounds import Episode, World


class Simulator:
    """``step()`` plays the action that ``action`` holds, and answers as ``rounds.step`` does."""

    is_compiled = True
    own_reward: Callable[..., Any] | None = None

    def __init__(self, world: World, episode: Episode, action: Floats) -> None:
        self.world, self.episode = world, episode
        self._student = np.empty_like(episode.student)
        self._open = Bound(rounds.open_round, world, episode)
        self._evaluate = Bound(rounds.evaluate, world, episode, self._student)
        self._oracle = Bound(rounds.ask_oracle, world, episode, self._student)
        self._step = Bound(rounds.step, world, episode, action)

    def warm_up(self) -> None:
        """Compile ``step`` now."""
        self._step.compile()

    def open_round(self) -> None:
        self._open.run()

    def step(self) -> tuple[int, int, float, float, float, bool]:
        return self._step.run()  # type: ignore[no-any-return]

    def expected_reward(self, student: Singles, course: int) -> float:
        self._student[:] = student
        return float(self._evaluate.run(course))

    def best_course(self, student: Singles) -> int:
        self._student[:] = student
        return int(self._oracle.run())
