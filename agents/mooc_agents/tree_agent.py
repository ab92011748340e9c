"""RHT in plain Python, for trying a new idea. ``rht.py`` has the same algorithm, compiled."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from mooc_agents.rht import RHTSettings
from mooc_agents.trees import NodeRewards, PlainTreeAgent, TreeNode, partition
from mooc_bandit_env.compiled import Singles, call, new_key, random_bits

__all__ = ["TreeAgent"]


class TreeAgent(PlainTreeAgent):
    """RHT in plain Python. Override `cell` or `bound`; unchanged, it chooses as `RHT` does.

    It takes RHT's settings. It has `tree` and all the methods of `BaseAgent` except `save`, since it cannot
    know what your class holds. It can be pickled and copied. Unlike RHT, it may give one course to all
    students of a batch.

    >>> import gymnasium as gym
    >>> class Greedy(TreeAgent):
    ...     def bound(self, node):
    ...         return node.mean
    >>> env = gym.make("mooc_bandit_env:MOOCCourse-v0")
    >>> agent = Greedy(env, seed=0)
    >>> student, _ = env.reset(seed=0)
    >>> agent.update(student, agent.act(student), 0.5)
    >>> agent.tree(student).bound
    0.5

    Attributes:
        trees: For each key that `cell` has given, the root of its tree. A root has a `count` of rewards.
    """

    Settings = RHTSettings

    def __init__(self, env: Any, *, seed: int | None = None, **settings: Any) -> None:
        super().__init__(env, seed=seed, **settings)
        self.trees: dict[Hashable, TreeNode] = {}
        self._partition = partition.unlearnt(self.settings, self._problem.context_dim)
        self._key, self._choices = new_key(self._generator), 0

    def cell(self, student: Singles) -> Hashable:
        """Return any hashable key for a student, whose features are in [0, 1]. Each key has its own tree.

        It is also called to recommend and to draw, so it must change nothing.
        """
        return call(partition.cell, self._partition, student)

    def bound(self, node: NodeRewards) -> float:
        """Return the paper's B: an optimistic guess of the best reward in the node's region.

        It is called for each node on the path of a reward, with its `count`, `mean`, `variance`, `depth`
        and `region`. Other nodes keep the bound that they had.
        """
        settings: RHTSettings = self.settings
        confidence = math.sqrt(settings.k2 * math.log(settings.horizon) / node.count)
        return node.mean + confidence + settings.k1 * settings.m**node.depth

    def choose(self, student: Singles) -> int:
        """Follow the larger estimate to an unexplored node or a lone course, and draw a course there."""
        self._choices += 1
        draws = call(random_bits, self._key, self._choices)
        coins, lot = call(random_bits, draws, 0), call(random_bits, draws, 1)
        node, region = self._root(student), self._catalog.root
        while node.count and region.size > 1:
            left, right = node.estimates_below(region)
            side = coins >> region.depth & 1 if left == right else int(right > left)
            node, region = node.child(side), region.children[side]
        return region.course(lot % region.size)

    def learn(self, student: Singles, course: int, reward: float) -> None:
        """Renew B down the course's path, as far as its first unexplored node. Then renew E back up."""
        node = self.trees.setdefault(self._checked_cell(student), TreeNode())
        path = [(node, region := self._catalog.root)]
        while node.count and region.size > 1:
            side = int(course in region.children[1])
            node, region = node.children.setdefault(side, TreeNode()), region.children[side]
            path.append((node, region))
        for above, region in reversed(path):
            above.bound = self._checked_bound(self.bound(above.add(reward, region)))
            below = math.inf if above is node else max(above.estimates_below(region))
            above.estimate = min(above.bound, below)
        call(partition.meet, self._partition, self.rounds, student)
        self._partition = partition.learnt_if_due(self._partition, self.rounds + 1)

    def _ranking_keys(self, student: Singles) -> Sequence[Hashable]:
        if type(self).cell is not TreeAgent.cell:
            return [self._checked_cell(student)]
        return partition.ranking_cells(self._partition, student, self._problem, self.settings, self.rounds)

    def _with_defaults(self, settings: RHTSettings) -> RHTSettings:
        return settings.for_problem(self._problem)

    def _stream(self) -> tuple[int, int]:
        return self._key, self._choices
