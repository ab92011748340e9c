"""What lies beneath ``TreeAgent``: its nodes, and the methods that every agent has, made from its trees."""

import math
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np

from mooc_agents.base import ESTIMATE, Limit, PythonAgent, RegionAgent
from mooc_agents.trees import ranking, view
from mooc_bandit_env.catalog import Region
from mooc_bandit_env.compiled import Records, Singles
from mooc_bandit_env.storage import Arrays

_BYTES_A_NODE = 340
"""On 64-bit CPython: the object, its numbers and its dict of children. A test measures it."""


class NodeRewards(NamedTuple):
    """What `TreeAgent.bound` is given: the rewards of one region of courses, in one cell of students."""

    count: int  # type: ignore[assignment]
    """At least 1."""
    mean: float
    variance: float
    """The mean squared distance of the rewards from their mean; 0 for a single one."""
    depth: int
    region: Region


@dataclass(slots=True)
class TreeNode:
    """It holds no region, so that a tree is copied and pickled without the catalogue."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    bound: float = math.inf
    estimate: float = math.inf
    size: int = 0
    """The number of explored nodes here and below."""
    children: dict[int, "TreeNode"] = field(default_factory=dict)
    """The explored ones, by side."""

    def child(self, side: int) -> "TreeNode":
        return self.children.get(side) or TreeNode()

    def estimates_below(self, region: Region) -> list[float]:
        """E of the two children: infinite if unexplored, and minus infinity without a published course."""
        return [
            self.child(side).estimate if half.size else -math.inf for side, half in enumerate(region.children)
        ]

    def add(self, reward: float, region: Region) -> NodeRewards:
        """Count a reward, once the children have."""
        self.count, self.total, self.squares = self.count + 1, self.total + reward, self.squares + reward**2
        self.size = 1 + sum(child.size for child in self.children.values())
        mean = self.total / self.count
        return NodeRewards(
            self.count, mean, max(self.squares / self.count - mean**2, 0.0), region.depth, region
        )


class PlainTreeAgent(view.TreeView, RegionAgent, PythonAgent):  # type: ignore[misc]
    trees: dict[Hashable, TreeNode]

    def cell(self, student: Singles) -> Hashable:
        raise NotImplementedError

    def choose(self, student: Singles) -> int:
        raise NotImplementedError

    def learn(self, student: Singles, course: int, reward: float) -> None:
        raise NotImplementedError

    @property
    def nodes(self) -> int:
        """The number of nodes that hold statistics."""
        return sum(root.size for root in self.trees.values())

    @property
    def nbytes(self) -> int:
        return self.nodes * _BYTES_A_NODE

    def _root(self, student: Singles) -> TreeNode:
        """The root of the student's tree, which is a new one if their cell has none."""
        return self.trees.get(self._checked_cell(student)) or TreeNode()

    def _checked_cell(self, student: Singles) -> Hashable:
        key = self.cell(student.copy())
        if not isinstance(key, Hashable):
            raise ValueError(
                f"{type(self).__name__}.cell must return a key such as a tuple, got {key!r:.100}"
            )
        return key

    def _checked_bound(self, bound: object) -> float:
        if not (isinstance(bound, Real) and float(bound) > -math.inf):
            raise ValueError(f"{type(self).__name__}.bound must return a number or inf, got {bound!r:.100}")
        return float(bound)

    def _ranking_keys(self, student: Singles) -> Sequence[Hashable]:
        """The student's cell, and then any whose trees help it to recommend."""
        raise NotImplementedError

    def _choose(self, student: Singles, limit: Limit) -> int:
        course = self._catalog.checked_id(self.choose(student.copy()))
        return course if limit is None or course in limit else self._substitute(student, limit)

    def _learn(self, student: Singles, course: int, reward: float) -> None:
        self.learn(student.copy(), course, reward)

    def _estimates(self, student: Singles) -> Records:
        """As ``ranking.frontier_estimates``."""
        root, *roots = (self.trees.get(key) or TreeNode() for key in self._ranking_keys(student))
        waiting, rim = deque([(root, roots, 0, 0, math.nan, math.nan)]), []
        while waiting:
            node, others, path, depth, value, pooled = waiting.popleft()
            votes = [other.total / other.count for other in others if other.count]
            value, pooled = ranking.after_others(value, pooled, sum(votes), len(votes))
            value = ranking.after_own(value, node.total, node.count)
            if node.children or any(other.children for other in others):
                for side in (0, 1):
                    below = [other.children[side] for other in others if side in other.children]
                    waiting.append((node.child(side), below, path | side << depth, depth + 1, value, pooled))
            else:
                rim.append((path, depth, value))
        return np.array(rim, ESTIMATE)

    def _view(self, student: Singles | None, max_depth: int) -> view.Node:
        def read(node: TreeNode, region: Region) -> view.Node:
            is_passed = node.count and region.size > 1
            children = tuple(
                read(node.child(side), half)
                for side, half in enumerate(region.children if region.depth < max_depth else ())
                if side in node.children or (is_passed and half.size)
            )
            terms = {"bonus": node.bound - node.total / node.count if node.count else math.inf}
            estimate = node.estimate if region.size else -math.inf
            return view.make_node(region, node.count, node.total, terms, estimate, children)

        return read(self._root(self._needed(student)), self._catalog.root)

    def _start(self) -> None:
        """The constructor makes the trees, so they are pickled as they are and belong in no snapshot."""

    def snapshot_state(self) -> Arrays:
        return {}

    def restore_state(self, arrays: Arrays) -> None:
        pass
