"""What a tree of ``NODE`` expects of its regions when it does not explore.

A region's mean is shrunk towards its parent's estimate. Trees of other cells may help, by saying how much the
region differs from its parent. A cell mostly plays what suits its own students, so each has one vote however
often it has played the region, and all together are only a prior.
"""

import math

import numpy as np

from mooc_agents.base import ESTIMATE, shrunk_mean
from mooc_agents.trees.nodes import UNEXPLORED
from mooc_bandit_env.compiled import Records, SmallInts, call, kernel

_REGION = np.dtype([*ESTIMATE.descr, ("pooled", "f8"), ("node", "i4"), ("end", "i4"), ("is_rim", "?")])


@kernel
def after_others(value: float, pooled: float, total: float, count: int) -> tuple[float, float]:
    """Given the parent's estimate and that of the other trees alone, return both after their votes here."""
    if not count:
        return value, pooled
    if math.isnan(pooled):
        return total / count, total / count
    here = shrunk_mean(total, count, pooled)
    return min(max(value + here - pooled, 0.0), 1.0), here


@kernel
def after_own(value: float, total: float, count: int) -> float:
    if not count:
        return value
    return float(shrunk_mean(total, count, total / count if math.isnan(value) else value))


def frontier_estimates(nodes: Records, roots: SmallInts) -> Records:
    """Estimates for the regions at the rim of the first of these trees, with the help of the others."""
    room, helping = 2 * len(nodes) + 1, roots[1:][roots[1:] != UNEXPLORED]
    others, found = np.empty(room, np.int32), np.empty(room, _REGION)
    others[: len(helping)], found[0] = helping, (0, 0, np.nan, np.nan, roots[0], len(helping), True)
    listed = found[: call(_frontier, nodes, others, found)]
    return np.array(listed[["path", "depth", "value"]][listed["is_rim"]], ESTIMATE)


def _frontier(nodes: Records, others: SmallInts, found: Records) -> int:
    """List the regions below ``found[0]`` breadth first, and return their number.

    A region's nodes in the other trees are those of ``others`` from the previous region's ``end`` to its own.
    """
    index, length = 0, 1
    while index < length:
        here = found[index]
        node, helping = nodes[here.node], others[found[index - 1].end if index else 0 : here.end]
        total, count, here.is_rim = 0.0, 0, node.children[0] == node.children[1]
        for other in helping:
            if nodes[other].count:
                total, count = total + nodes[other].total / nodes[other].count, count + 1
            here.is_rim &= nodes[other].children[0] == nodes[other].children[1]
        value, here.pooled = after_others(here.value, here.pooled, total, count)
        here.value = after_own(value, node.total, node.count)
        for side in range(0 if here.is_rim else 2):
            below = found[length]
            below.path, below.depth, below.node = (
                here.path | side << here.depth,
                here.depth + 1,
                node.children[side],
            )
            below.value, below.pooled, below.end = here.value, here.pooled, found[length - 1].end
            for other in helping:
                if nodes[other].children[side] != UNEXPLORED:
                    others[below.end] = nodes[other].children[side]
                    below.end += 1
            length += 1
        index += 1
    return length
