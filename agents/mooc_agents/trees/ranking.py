"""What a tree of ``NODE`` expects of its regions when it does not explore."""

import numpy as np

from mooc_agents.base import ESTIMATE, shrunk_mean
from mooc_agents.trees.nodes import UNEXPLORED
from mooc_bandit_env.compiled import Records, SmallInts, call


def frontier_estimates(nodes: Records, root: int) -> Records:
    queue, found = np.empty(2 * len(nodes) + 1, np.int32), np.empty(2 * len(nodes) + 1, ESTIMATE)
    length = call(_frontier, nodes, root, queue, found)
    return found[np.flatnonzero(queue[:length] == UNEXPLORED)]


def _frontier(nodes: Records, root: int, queue: SmallInts, found: Records) -> int:
    """Estimates, each shrunk towards its parent's, for the regions at the rim of a tree.

    ``queue`` and ``found`` list the nodes breadth first; the caller keeps those that are ``UNEXPLORED``.
    """
    queue[0], length = root, 1
    found[0].path, found[0].depth, found[0].value = 0, 0, np.nan
    for index in range(len(queue)):
        if index == length:
            break
        node, here = nodes[queue[index]], found[index]
        if node.count:
            prior = node.total / node.count if np.isnan(here.value) else here.value
            here.value = shrunk_mean(node.total, node.count, prior)
        if node.children[0] == node.children[1]:
            queue[index] = UNEXPLORED
            continue
        for side in range(2):
            below = found[length]
            below.path, below.depth, below.value = here.path | side << here.depth, here.depth + 1, here.value
            queue[length], length = node.children[side], length + 1
    return length
