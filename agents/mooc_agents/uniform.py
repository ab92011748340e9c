"""``Random``: the baseline that recommends uniformly at random."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import (
    TALLY,
    Allowed,
    CompiledAgent,
    Settings,
    draw_course,
    next_draws,
    protocol,
    require,
)
from mooc_bandit_env.catalog import ROOT, Tree
from mooc_bandit_env.compiled import Records, Singles, implements

__all__ = ["Random"]


class _State(NamedTuple):
    tally: Records


@implements(protocol.choose, _State)
def _choose(state: _State, tree: Tree, published: int, student: Singles) -> int:
    return draw_course(tree, published, ROOT, 0, next_draws(state.tally))


@implements(protocol.learn, _State)
def _learn(state: _State, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    return None


class Random(CompiledAgent):
    """Recommends a published course uniformly at random, and learns nothing."""

    Settings = Settings
    _explores_at_random = True
    _cannot_serve = "it learns nothing, so it cannot rank courses; for uniform choices, give exploration=1"

    def _first_state(self) -> _State:
        return _State(np.zeros(1, TALLY))

    def _exploit(self, student: ArrayLike, allowed: Allowed) -> Any:
        return self._explore(student, allowed)

    def _check(self, state: _State) -> None:
        require("number of nodes", state.tally["nodes"] == 0)
