"""Cutting subtrees out of an array of nodes, and joining them on again.

A *bundle* is an array that stands alone: the unexplored node, then the roots in order, then the rest.
"""

import heapq
from collections.abc import Iterable

import numpy as np

from mooc_agents.trees import UNEXPLORED
from mooc_bandit_env.catalog import MAX_DEPTH
from mooc_bandit_env.compiled import Ints, Records, SmallInts


def levels(nodes: Records, roots: SmallInts, depth: int = MAX_DEPTH) -> list[SmallInts]:
    """The nodes at each depth from ``roots`` (0) to ``depth``, left to right."""
    found = [roots]
    for _ in range(depth):
        links = nodes["children"][found[-1]]
        found.append(links[links != UNEXPLORED])
    return found


def bundle(nodes: Records, kept: list[SmallInts]) -> Records:
    """A copy of some ``levels``, renumbered breadth first. Links out of the last level are cut."""
    copy: Records = nodes[np.concatenate([[UNEXPLORED], *kept])]
    links = copy["children"]
    links[len(copy) - len(kept[-1]) :] = UNEXPLORED
    links[links != UNEXPLORED] = np.arange(1 + len(kept[0]), len(copy))
    return copy


def grafted(stock: Records, scions: Iterable[tuple[Ints, Records]]) -> Records:
    """``stock`` with, for each ``(places, bundle)``, the bundle's subtrees in those places."""
    pieces, length = [stock.copy()], len(stock)
    for places, scion in scions:
        below, moved = 1 + len(places), np.array(scion)
        links = moved["children"]
        links[links != UNEXPLORED] += length - below
        pieces[0][places] = moved[1:below]
        pieces.append(moved[below:])
        length += len(moved) - below
    return np.concatenate(pieces)


def sizes(nodes: Records, roots: SmallInts) -> Ints:
    """The number of nodes in each subtree."""
    size = np.zeros(len(nodes), np.int64)
    for level in reversed(levels(nodes, roots)):
        size[level] = 1 + size[nodes["children"][level]].sum(axis=1)
    return size[roots]


def share_out(weights: Ints, workers: int) -> Ints:
    """A worker for each weight: the heaviest first, each to the worker that has least."""
    loads, chosen = [(0, worker) for worker in range(workers)], np.empty(len(weights), np.int64)
    for index in np.argsort(-weights, kind="stable"):
        load, chosen[index] = loads[0]
        heapq.heapreplace(loads, (load + int(weights[index]), loads[0][1]))
    return chosen
