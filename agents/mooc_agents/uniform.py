"""The floor for every comparison."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents._base import protocol
from mooc_agents._base.agent import Agent
from mooc_agents._base.protocol import TALLY, draw_course, next_draws
from mooc_agents._base.settings import Settings
from mooc_bandit_env._catalog.protocol import ROOT, Tree
from mooc_bandit_env._jit import implements
from mooc_bandit_env._jit.arrays import Records, Singles

__all__ = ["Random"]


class _Dice(NamedTuple):
    tally: Records


@implements(protocol.choose, _Dice)
def _choose(dice: _Dice, tree: Tree, published: int, student: Singles) -> int:
    return draw_course(tree, published, ROOT, 0, next_draws(dice.tally))


@implements(protocol.learn, _Dice)
def _learn(dice: _Dice, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    return None


@implements(protocol.is_ready, _Dice)
def _is_ready(dice: _Dice, published: int) -> bool:
    return True


class Random(Agent):
    """Recommends a published course uniformly at random, and learns nothing."""

    Settings = Settings

    def _first_state(self) -> _Dice:
        return _Dice(np.zeros(1, TALLY))

    def _exploit(self, student: ArrayLike) -> Any:
        return self.act(student)
