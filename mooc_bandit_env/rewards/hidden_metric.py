"""Peaks in a metric of their own: three course features matter, and the catalogue does not say which.

The search for the nearest course holds in any diagonal metric, so the oracle is that of the peaks.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import Lattice, Tree, trie
from mooc_bandit_env.compiled import Floats, Singles, generic, implements
from mooc_bandit_env.rewards import protocol
from mooc_bandit_env.rewards.landscapes import Hill, Landscape
from mooc_bandit_env.rewards.peaks import Peaks

_HEAVY_FEATURES, _LIGHT_WEIGHT = 3, 0.1
_LANDSCAPE = Landscape(tuple(Hill(height, steepness=20.0, swing=0.35) for height in (1.0, 0.85, 0.75)))


class HiddenPeaks(NamedTuple):
    peaks: Peaks
    metric: Floats


@generic
def _reweighted(tree: Tree, weights: Floats) -> Tree:
    raise NotImplementedError


@implements(_reweighted, Lattice)
def _reweighted_lattice(tree: Lattice, weights: Floats) -> Lattice:
    return Lattice(weights, *tree[1:])


@implements(_reweighted, trie.Trie)
def _reweighted_trie(tree: trie.Trie, weights: Floats) -> trie.Trie:
    return trie.Trie(weights, *tree[1:])


@implements(protocol.set_student, HiddenPeaks)
def _set_student(reward: HiddenPeaks, student: Singles, progress: float) -> None:
    protocol.set_student(reward.peaks, student, progress)


@implements(protocol.mean_reward, HiddenPeaks)
def _mean_reward(reward: HiddenPeaks, tree: Tree, course: int) -> float:
    return protocol.mean_reward(reward.peaks, _reweighted(tree, reward.metric), course)


@implements(protocol.best_course, HiddenPeaks)
def _best_course(reward: HiddenPeaks, tree: Tree, published: int) -> tuple[int, float]:
    return protocol.best_course(reward.peaks, _reweighted(tree, reward.metric), published)


def draw(space: protocol.Space, generator: np.random.Generator) -> tuple[HiddenPeaks, tuple[float, float]]:
    metric = np.where(generator.permutation(len(space.weights)) < _HEAVY_FEATURES, 1.0, _LIGHT_WEIGHT)
    peaks, (in_student, in_metric) = _LANDSCAPE(space._replace(weights=metric), generator)
    with np.errstate(divide="ignore"):
        return HiddenPeaks(peaks, metric), (in_student, in_metric * float((metric / space.weights).max()))
