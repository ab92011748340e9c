"""UCB1 (Auer, Cesa-Bianchi and Fischer, 2002) over clusters of courses, apart in each cell of students.

    index = mean + c sqrt(2 ln t / count)        t counts the cell's rewards; the paper has c = 1

Unplayed clusters come first. Ties fall at random, so that rewards which are late do not pin it to one arm.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import Settings, next_draws, protocol, real
from mooc_agents.baselines import clusters
from mooc_agents.baselines.clusters import ClusterAgent, count_reward, play_cluster, update_available_clusters
from mooc_agents.trees import cell_of
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Ints, Records, Singles, SmallInts, implements, random_below


class _Bounds(NamedTuple):
    """A ``ArmTable`` whose beliefs are the mean and 1 / sqrt(count)."""

    arms: Records
    beliefs: Records
    plays: Ints
    stocked: SmallInts
    is_stocked: Any
    tally: Records
    depth: int
    n_slices: int
    tied: SmallInts
    """Working space."""
    c: float


@implements(protocol.choose, _Bounds)
def _choose(bounds: _Bounds, tree: Tree, published: int, student: Singles) -> int:
    draws, cell = next_draws(bounds.tally), cell_of(student, bounds.n_slices)
    beliefs, reach = bounds.beliefs[cell], bounds.c * math.sqrt(2.0 * math.log(max(bounds.plays[cell], 1)))
    highest, ties = -np.inf, 0
    for cluster in bounds.stocked[: update_available_clusters(bounds, tree, published)]:
        index = beliefs[cluster].centre + reach * beliefs[cluster].width
        if index >= highest:
            if index > highest:
                highest, ties = index, 0
            bounds.tied[ties] = cluster
            ties += 1
    return play_cluster(bounds, tree, published, int(bounds.tied[random_below(draws, 2, ties)]), draws)


@implements(protocol.learn, _Bounds)
def _learn(bounds: _Bounds, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    place = count_reward(bounds, tree, student, course, reward)
    arm, belief = bounds.arms[place], bounds.beliefs[place]
    belief.centre, belief.width = arm.total / arm.count, 1.0 / math.sqrt(arm.count)


@dataclass(frozen=True)
class _Settings(Settings):
    c: float = real("the weight of the confidence term", 0, 1e6, default=0.1, search=(0.005, 1.0))
    depth: int = clusters.depth_setting()
    n_slices: int = clusters.slices_setting()


class UCB1(ClusterAgent):
    """Plays the cluster of courses with the highest upper confidence bound in the student's cell.

    Its settings are `c`, `depth` and `n_slices`.
    """

    Settings = _Settings

    def _first_state(self) -> _Bounds:
        table = self._arm_table(centre=np.inf, width=0.0)
        return _Bounds(*table, tied=np.zeros_like(table.stocked), c=self.settings.c)
