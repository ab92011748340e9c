"""Validates the trees of a saved agent, before compiled code walks them."""

import numpy as np

from mooc_agents.base import require, within
from mooc_bandit_env.catalog import MAX_DEPTH
from mooc_bandit_env.compiled import Ints, Record, Records, SmallInts


def _depths(children: Ints, roots: Ints, deepest: int) -> Ints:
    """The depth of each node, if they form trees with no cycle, shared node or stray one.

    ``children`` has a row of two for each node. There, and among ``roots``, -1 stands for none.
    """
    count, links = len(children), np.concatenate([roots, children.ravel()])
    require("link between nodes", within(links, -1, count - 1))
    require("link between nodes", np.bincount(links[links >= 0], minlength=count) == 1)
    depths, level = np.full(count, -1), roots
    for depth in range(deepest + 1):
        level = level[level >= 0]
        depths[level], level = depth, children[level].ravel()
    require("depth of a node", depths >= 0)
    return depths


def depths_in_pairs(lefts: Ints, deepest: int) -> Ints:
    """For one tree from node 0, in which children come after their parent, side by side. 0 marks a leaf."""
    require("link between nodes", len(lefts), (lefts == 0) | (lefts > np.arange(len(lefts))))
    children = np.where(lefts[:, None] > 0, lefts[:, None] + np.arange(2), -1)
    return _depths(children, np.zeros(1, np.int64), deepest)


def require_sums(records: Records, rounds: int, initial_total: float = 0.0) -> None:
    """Each ``total`` is of ``count`` rewards in [0, 1], and at most ``initial_total`` besides."""
    require("count of rewards", within(records["count"], 0, rounds))
    require("sum of rewards", within(records["total"], 0, records["count"] + initial_total))


def check_forest(nodes: Records, roots: SmallInts, tally: Record, unit_depth: int) -> None:
    """RHT's trees of ``NODE``. Nodes above ``unit_depth`` hold no rewards; a root there counts courses."""
    require("number of nodes", len(nodes) == tally["stored"] > 0)
    blank, made = nodes[0], nodes[1:]
    require("unexplored node", blank["estimate"] == np.inf, blank["count"] == 0, blank["children"] == 0)
    depths = _depths(made["children"].astype(np.int64) - 1, roots[roots != 0].astype(np.int64) - 1, MAX_DEPTH)
    above, learnt = made[depths < unit_depth], made[depths >= unit_depth]
    require("estimate", made["estimate"] > -np.inf)
    require("node above the units", within(above["total"], 0, 2**62), above["count"] == 0)
    require("number of nodes", tally["nodes"] == len(learnt))
    require(
        "count of rewards", learnt["count"] > 0, made["count"][depths == unit_depth].sum() == tally["rounds"]
    )
    require_sums(learnt, tally["rounds"])
