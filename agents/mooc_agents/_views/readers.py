"""From each algorithm's arrays to nodes. Estimates are the stored ones, which the agent's choices use."""

import math
from types import MappingProxyType

import numpy as np

from mooc_agents import acr, hct, rht
from mooc_agents._base.agent import Agent
from mooc_agents._base.cells import cell_of
from mooc_agents._views.node import Node
from mooc_bandit_env._catalog.view import Region
from mooc_bandit_env._jit import call
from mooc_bandit_env._jit.arrays import Singles


def read_rht(agent: rht.RHT, student: Singles | None, max_depth: int) -> Node:
    forest = agent._state
    counts, totals, estimates, links = (
        forest.nodes[key] for key in ("count", "total", "estimate", "children")
    )
    context = agent._problem.lipschitz[0] * math.sqrt(agent._problem.context_dim) / forest.n_slices

    def read(index: int, region: Region) -> Node:
        depth, count, size = region.depth, counts.item(index), region.size
        terms = {}
        if depth >= forest.unit_depth:
            terms = {
                "confidence": _confidence(forest.exploration, count),
                "variation": forest.variation.item(depth),
                "context": context,
            }
        children: tuple[Node, ...] = ()
        if depth < max_depth:
            is_passed = index != rht._UNEXPLORED and (depth < forest.unit_depth or size > 1)
            children = tuple(
                read(link, half)
                for link, half in zip(links[index].tolist(), region.children, strict=False)
                if link != rht._UNEXPLORED or (is_passed and half.size)
            )
        estimate = estimates.item(index) + context if size else -math.inf
        return _node(region, count, totals.item(index), terms, estimate, children)

    cell = call(cell_of, _needed(agent, student), forest.n_slices) if forest.n_slices > 1 else 0
    return read(forest.roots.item(cell), agent._catalog.root)


def read_hct(agent: hct.HCT, max_depth: int) -> Node:
    cover = agent._state
    counts, totals, bounds, lefts = (cover.nodes[key] for key in ("count", "total", "bound", "left"))
    weight = cover.tally["confidence"].item()

    def read(index: int, region: Region) -> Node:
        depth, count, left = region.depth, counts.item(index), lefts.item(index)
        terms = {}
        if depth:  # The root is never played.
            terms = {"confidence": _confidence(weight, count), "variation": cover.variation.item(depth)}
        halves = region.children if left != hct._LEAF and depth < max_depth else ()
        children = tuple(read(left + side, half) for side, half in enumerate(halves))
        estimate = bounds.item(index) if region.size else -math.inf
        return _node(region, count, totals.item(index), terms, estimate, children)

    return read(0, agent._catalog.root)


def read_acr(agent: acr.ACR, student: Singles | None, max_depth: int) -> Node:
    epoch, student = agent._state, _needed(agent, student)
    if not epoch.last_round:
        return _node(agent._catalog.root, 0, 0.0, {"confidence": math.inf}, math.inf, ())
    if epoch.exact:  # Its ball is counted afresh for each student, into these arrays.
        epoch = epoch._replace(arms=np.copy(epoch.arms), indices=np.copy(epoch.indices))
    ball = call(acr._ball_of, epoch, student)
    arms, heap = epoch.arms[ball], epoch.indices[ball]
    weight = epoch.A * math.log(agent.rounds + 1 if epoch.exact else epoch.last_round)

    def read(index: int, region: Region) -> Node:
        if region.depth == epoch.depth:
            arm = arms[index - len(arms)]
            count, total = int(arm["count"]), float(arm["total"])
            return _node(
                region, count, total, {"confidence": _confidence(weight, count)}, heap.item(index), ()
            )
        halves = region.children if region.depth < max_depth else ()
        children = tuple(
            read(2 * index + side, half)
            for side, half in enumerate(halves)
            if heap[2 * index + side] > -math.inf
        )
        return _node(region, 0, 0.0, {}, heap.item(index), children)

    return read(1, agent._catalog.root)


def _needed(agent: Agent, student: Singles | None) -> Singles:
    if student is None:
        raise ValueError(f"this {type(agent).__name__}'s tree depends on the student; call tree(student)")
    return student


def _confidence(weight: float, count: int) -> float:
    return math.sqrt(weight / count) if count else math.inf


def _node(
    region: Region,
    count: int,
    total: float,
    terms: dict[str, float],
    estimate: float,
    children: tuple[Node, ...],
) -> Node:
    return Node(
        region, count, total / count if count else math.nan, MappingProxyType(terms), estimate, children
    )
