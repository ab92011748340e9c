"""Gaussian Thompson sampling over clusters of courses, apart in each cell of students.

An arm's mean has the prior N(1/2, spread²), and its rewards are taken to be N(mean, noise²). With
k = (noise / spread)², the posterior is

    N((total + k / 2) / (count + k), noise² / (count + k))

A round draws from every arm's posterior and plays the largest draw. A normal draw is one of 4,096 equally
likely quantiles, because a logarithm and a cosine for each arm would cost ten times the rest.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import Settings, next_draws, protocol, real
from mooc_agents.baselines import clusters
from mooc_agents.baselines.clusters import ClusterAgent, count_reward, play_cluster, update_available_clusters
from mooc_agents.trees import cell_of
from mooc_bandit_env.catalog import Tree
from mooc_bandit_env.compiled import Ints, Records, Singles, SmallInts, implements, random_bits

_QUANTILES = 4096
_PRIOR_MEAN = 0.5


class _Posteriors(NamedTuple):
    """A ``ArmTable`` whose beliefs are the posterior's mean and standard deviation."""

    arms: Records
    beliefs: Records
    plays: Ints
    stocked: SmallInts
    is_stocked: Any
    tally: Records
    depth: int
    n_slices: int
    quantiles: Singles
    noise: float
    prior_plays: float
    """k"""


@implements(protocol.choose, _Posteriors)
def _choose(posteriors: _Posteriors, tree: Tree, published: int, student: Singles) -> int:
    draws, beliefs = next_draws(posteriors.tally), posteriors.beliefs[cell_of(student, posteriors.n_slices)]
    best, highest = 0, -np.inf
    for cluster in posteriors.stocked[: update_available_clusters(posteriors, tree, published)]:
        normal = posteriors.quantiles[random_bits(draws, 2 + cluster) & (_QUANTILES - 1)]
        sample = beliefs[cluster].centre + beliefs[cluster].width * normal
        if sample > highest:
            best, highest = cluster, sample
    return play_cluster(posteriors, tree, published, best, draws)


@implements(protocol.learn, _Posteriors)
def _learn(
    posteriors: _Posteriors, tree: Tree, published: int, student: Singles, course: int, reward: float
) -> None:
    place = count_reward(posteriors, tree, student, course, reward)
    arm, belief = posteriors.arms[place], posteriors.beliefs[place]
    plays = arm.count + posteriors.prior_plays
    belief.centre = (arm.total + posteriors.prior_plays * _PRIOR_MEAN) / plays
    belief.width = posteriors.noise / math.sqrt(plays)


@dataclass(frozen=True)
class _Settings(Settings):
    noise: float = real("the standard deviation of a reward", 1e-6, 1e6, default=0.1, search=(0.02, 0.6))
    spread: float = real(
        "the standard deviation of the prior on an arm's mean", 1e-6, 1e6, default=0.25, search=(0.05, 1.0)
    )
    depth: int = clusters.depth_setting()
    n_slices: int = clusters.slices_setting()


class Thompson(ClusterAgent):
    """Plays each cluster of courses with the chance that it is the best in the student's cell.

    Its settings are `noise`, `spread`, `depth` and `n_slices`.
    """

    Settings = _Settings
    _explores_at_random = True

    def _first_state(self) -> _Posteriors:
        noise, spread, normal = self.settings.noise, self.settings.spread, NormalDist()
        quantiles = [normal.inv_cdf((rank + 0.5) / _QUANTILES) for rank in range(_QUANTILES)]
        return _Posteriors(
            *self._arm_table(centre=_PRIOR_MEAN, width=spread),
            quantiles=np.array(quantiles, np.float32),
            noise=noise,
            prior_plays=(noise / spread) ** 2,
        )
