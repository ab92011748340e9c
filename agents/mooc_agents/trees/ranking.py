"""What trees of ``NODE`` expect of their regions when they do not explore."""

from typing import Any

import numpy as np

from mooc_agents.base import ESTIMATE, shrunk_mean
from mooc_agents.trees.nodes import UNEXPLORED
from mooc_bandit_env.compiled import Records, SmallInts, call


def frontier_estimates(nodes: Records, roots: SmallInts) -> Records:
    """Estimates, each shrunk towards its parent's, for the regions at the rim of these trees, pooled."""
    roots, room = roots[roots != UNEXPLORED], 2 * len(nodes) + 1
    members, ends, found = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, ESTIMATE)
    members[: len(roots)], ends[0], found[0] = roots, len(roots), (0, 0, np.nan)
    is_rim = np.empty(room, np.bool_)
    length = call(_frontier, nodes, members, ends, found, is_rim)
    return found[np.flatnonzero(is_rim[:length])]


def _frontier(nodes: Records, members: SmallInts, ends: SmallInts, found: Records, is_rim: Any) -> int:
    """List the regions below ``found[0]`` breadth first, and return their number.

    The explored nodes of region i are those of ``members`` from ``ends[i - 1]`` to ``ends[i]``.
    """
    index, length = 0, 1
    while index < length:
        here, own = found[index], members[ends[index - 1] if index else 0 : ends[index]]
        total, count, is_rim[index] = 0.0, 0, True
        for member in own:
            node = nodes[member]
            total, count = total + node.total, count + node.count
            is_rim[index] &= node.children[0] == node.children[1]
        if count:
            here.value = shrunk_mean(total, count, total / count if np.isnan(here.value) else here.value)
        for side in range(0 if is_rim[index] else 2):
            below, end = found[length], ends[length - 1]
            below.path, below.depth, below.value = here.path | side << here.depth, here.depth + 1, here.value
            for member in own:
                if nodes[member].children[side] != UNEXPLORED:
                    members[end], end = nodes[member].children[side], end + 1
            ends[length], length = end, length + 1
        index += 1
    return length
