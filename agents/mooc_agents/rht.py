"""Reformational Hierarchical Trees (Hou et al., Algorithms 1 to 3), with DSRHT's storage units.

    B = mean + sqrt(k2 ln T / count) + k1 m^h        a node's bound
    E = min(B, the larger E of its children)          its estimate; infinite while it is unexplored

The paper's B has one more term, for the width of a cell. It is the same at every node and changes no
choice, so it appears only in ``agent.tree()``.

Nodes above depth z hold no statistics, only the larger E below them, which finds the best of 2^z units
in z steps. RHT is z = 0.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mooc_agents.base import (
    CompiledAgent,
    Problem,
    Settings,
    StateSchema,
    better_side,
    draw_course,
    integer,
    protocol,
    read_problem,
    real,
)
from mooc_agents.trees import (
    NODE,
    UNEXPLORED,
    defaults,
    packing,
    partition,
    proofs,
    ranking,
    validation,
    view,
)
from mooc_bandit_env.catalog import (
    MAX_DEPTH,
    ROOT,
    Region,
    Tree,
    child,
    has_several,
    is_empty,
    path,
    settled_after,
)
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, SmallInts, call, implements, kernel
from mooc_bandit_env.storage import Arrays

__all__ = ["RHT"]

_STEP = np.dtype([("node", "i8"), ("bound", "f8"), ("sibling_estimate", "f8")])


class Forest(NamedTuple):
    """One tree for each cell of students."""

    nodes: Records
    roots: SmallInts
    tally: Records
    trail: Records
    """Working space: the played path."""
    variation: Floats
    """k1 m^h, by depth."""
    exploration: float
    """k2 ln T"""
    unit_depth: int
    """z"""
    n_slices: int
    """This and the rest are the fields of ``partition.Partition``."""
    halves: Ints
    planes: Floats
    first_students: Singles


@kernel
def _estimate(forest: Forest, tree: Tree, published: int, node: int, region: int) -> float:
    return -np.inf if is_empty(tree, published, region) else float(forest.nodes[node].estimate)


@implements(protocol.choose, Forest)
def _choose(forest: Forest, tree: Tree, published: int, student: Singles) -> int:
    draws = protocol.next_draws(forest.tally)
    unit, region = best_unit(forest, tree, published, partition.cell(forest, student), draws)
    return choose_in_unit(forest, tree, published, unit, region, draws)


@kernel
def best_unit(forest: Forest, tree: Tree, published: int, cell: int, draws: int) -> tuple[int, int]:
    """Algorithm 4: the node and region at depth z with the largest estimate. In RHT, the root."""
    node, region = forest.roots[cell], ROOT
    if forest.unit_depth and node != UNEXPLORED:
        _open_new_units(forest, tree, published, node)
    for depth in range(forest.unit_depth):
        node, region = _better_child(forest, tree, published, node, region, depth, draws)
    return node, region


@kernel
def _open_new_units(forest: Forest, tree: Tree, published: int, root: int) -> None:
    """Let the nodes above depth z know of units that were empty when this cell last chose.

    A root above depth z has no rewards, so its ``total`` keeps the number of courses that it has seen.
    """
    known = min(published, settled_after(tree, forest.unit_depth))
    for course in range(int(forest.nodes[root].total), known):
        sides, node, depth = path(tree, course), root, 0
        while depth < forest.unit_depth and node != UNEXPLORED:
            forest.trail[depth].node = node
            node, depth = forest.nodes[node].children[(sides >> depth) & 1], depth + 1
        for step in forest.trail[:depth]:
            above = forest.nodes[step.node]
            above.estimate = max(above.estimate, forest.nodes[node].estimate)
    forest.nodes[root].total = known


@kernel
def choose_in_unit(forest: Forest, tree: Tree, published: int, node: int, region: int, draws: int) -> int:
    """Algorithm 2: follow the larger estimate to the first unexplored node, or to a lone course."""
    depth = forest.unit_depth
    while node != UNEXPLORED and has_several(tree, published, region, depth):
        node, region = _better_child(forest, tree, published, node, region, depth, draws)
        depth += 1
    return draw_course(tree, published, region, depth, draws)


@kernel
def _better_child(
    forest: Forest, tree: Tree, published: int, node: int, region: int, depth: int, draws: int
) -> tuple[int, int]:
    children = forest.nodes[node].children
    left = _estimate(forest, tree, published, children[0], child(tree, region, depth, 0))
    right = _estimate(forest, tree, published, children[1], child(tree, region, depth, 1))
    side = better_side(left, right, draws, depth)
    return children[side], child(tree, region, depth, side)


@implements(protocol.learn, Forest)
def _learn(forest: Forest, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    partition.meet(forest, forest.tally[0].rounds - 1, student)
    sides = path(tree, course)
    unit, region = reach_unit(forest, tree, published, partition.cell(forest, student), sides)
    estimate = learn_in_unit(forest, tree, published, unit, region, sides, reward)
    back_up(forest, estimate, forest.unit_depth - 1, 0)


@kernel
def reach_unit(forest: Forest, tree: Tree, published: int, cell: int, sides: int) -> tuple[int, int]:
    """The node and region at depth z on a course's path. The nodes above have no bound."""
    first_new = forest.tally[0].stored
    node, region = get_or_create_node(forest, forest.roots, cell, 0), ROOT
    if forest.unit_depth and node == first_new:
        forest.nodes[node].total = min(published, settled_after(tree, forest.unit_depth))
    for depth in range(forest.unit_depth):
        forest.trail[depth].node, forest.trail[depth].bound = node, np.inf
        node, region = _played_child(forest, tree, published, node, region, depth, sides)
    return node, region


@kernel
def learn_in_unit(
    forest: Forest, tree: Tree, published: int, node: int, region: int, sides: int, reward: float
) -> float:
    """Algorithm 3: update B down the path, adding its first unexplored node, then E back up to the unit."""
    depth = forest.unit_depth
    while True:
        step, is_new = forest.trail[depth], forest.nodes[node].count == 0
        step.node, step.bound = node, _count_reward(forest, node, depth, reward)
        if is_new or not has_several(tree, published, region, depth):
            step.sibling_estimate = np.inf
            return back_up(forest, np.inf, depth, forest.unit_depth)
        node, region = _played_child(forest, tree, published, node, region, depth, sides)
        depth += 1


@kernel
def _played_child(
    forest: Forest, tree: Tree, published: int, node: int, region: int, depth: int, sides: int
) -> tuple[int, int]:
    """One step down the path, noting the estimate of the side not taken."""
    side, children = (sides >> depth) & 1, forest.nodes[node].children
    sibling = child(tree, region, depth, 1 - side)
    forest.trail[depth].sibling_estimate = _estimate(forest, tree, published, children[1 - side], sibling)
    return get_or_create_node(forest, children, side, depth + 1), child(tree, region, depth, side)


@kernel
def back_up(forest: Forest, estimate: float, bottom: int, top: int) -> float:
    """Renew E on the trail from depth ``bottom`` to ``top``, given the E below. Returns the last."""
    for depth in range(bottom, top - 1, -1):
        step = forest.trail[depth]
        estimate = min(step.bound, max(estimate, step.sibling_estimate))
        forest.nodes[step.node].estimate = estimate
    return estimate


@kernel
def _count_reward(forest: Forest, index: int, depth: int, reward: float) -> float:
    """Add a reward to a node and return its new bound."""
    node = forest.nodes[index]
    node.count += 1
    node.total += reward
    return float(
        node.total / node.count + math.sqrt(forest.exploration / node.count) + forest.variation[depth]
    )


@kernel
def get_or_create_node(forest: Forest, links: SmallInts, link: int, depth: int) -> int:
    """Return the node that ``links[link]`` points to, creating it if it is unexplored."""
    if links[link] == UNEXPLORED:
        tally = forest.tally[0]
        links[link] = tally.stored
        tally.stored += 1
        tally.nodes += depth >= forest.unit_depth
    return int(links[link])


@implements(protocol.is_ready, Forest)
def _is_ready(forest: Forest, published: int) -> bool:
    tally = forest.tally[0]
    has_room = tally.stored + forest.unit_depth < len(forest.nodes)
    return bool(has_room and not partition.is_due(forest, tally.rounds))


@dataclass(frozen=True)
class RHTSettings(Settings):
    k1: float = real("how much f may vary over the whole catalogue", 0, search=(0.01, 3.0))
    m: float = real(
        "the factor by which that variation falls at each level", 0, 1, ends="()", search=(0.3, 0.97)
    )
    k2: float = real("the weight of the confidence term", 0, search=(1e-5, 0.5))
    n_slices: int = integer("n_T, the slices of each student feature", 1, search=(1, 8))
    cells: int = integer("in place of slices, the cells that are learnt from the first students", 1, 4096)
    horizon: int = integer("T in the confidence term; the environment's by default", 1)

    def for_problem(self, problem: Problem) -> Self:
        """These settings with their defaults."""
        horizon = self.horizon or problem.horizon
        if self.n_slices is None and self.cells is None:
            cells = defaults.partition(problem, horizon)
        elif min(self.n_slices or 1, self.cells or 1) == 1:
            cells = {"n_slices": 1, "cells": 1}
        else:
            raise ValueError("n_slices and cells are two ways to divide the students; give only one of them")
        return self.filled(horizon=horizon, **cells, **defaults.rht(problem, horizon))


class RHT(view.TreeView, CompiledAgent):
    """A course tree for each cell of students, explored optimistically, one node a round.

    Its settings are `k1`, `m`, `k2`, `n_slices` or `cells`, and `horizon`.

    >>> import gymnasium as gym
    >>> env = gym.make("mooc_bandit_env:MOOCCourse-v0")
    >>> agent = RHT(env, seed=0, n_slices=2)
    >>> student, _ = env.reset(seed=0)
    >>> action = agent.act(student)
    >>> agent.update(student, action, env.step(action)[1])
    >>> agent.nodes
    1
    """

    Settings = RHTSettings
    _schema = StateSchema(
        "roots trail halves planes", "nodes first_students", "estimate bound sibling_estimate"
    )

    @classmethod
    def theory(
        cls, env: Any, *, seed: int | None = None, alpha: float | None = None, **settings: Any
    ) -> Self:
        """The agent with the constants of Theorem 1, except for any given. `alpha` is its exponent α."""
        problem = read_problem(env)
        horizon = cls.Settings.checked(cls.__name__, settings).horizon or problem.horizon
        k1, m = proofs.variation_bound(problem)
        n_slices = proofs.theorem_slices(
            horizon, problem.context_dim, problem.course_dim, proofs.exponent(problem, alpha)
        )
        grid = {} if settings.get("cells", 1) != 1 else {"n_slices": n_slices}
        return cls(env, seed=seed, **{"k1": k1, "m": m, "k2": 2.0, **grid, **settings})

    @property
    def _unit_depth(self) -> int:
        return 0

    def _with_defaults(self, settings: RHTSettings) -> RHTSettings:
        return settings.for_problem(self._problem)

    def _first_state(self) -> Forest:
        settings = self.settings
        nodes, tally = np.zeros(1, NODE), np.zeros(1, [*protocol.TALLY, ("stored", "i8")])
        nodes["estimate"], tally["stored"] = np.inf, 1
        cells = partition.unlearnt(settings, self._problem.context_dim)
        return Forest(
            nodes=nodes,
            roots=np.zeros(partition.count(cells, self._problem.context_dim), np.int32),
            tally=tally,
            trail=np.zeros(MAX_DEPTH + 1, _STEP),
            variation=settings.k1 * settings.m ** np.arange(MAX_DEPTH + 1),
            exploration=settings.k2 * math.log(settings.horizon),
            unit_depth=self._unit_depth,
            **cells._asdict(),
        )

    def _most_nodes(self, rounds: int) -> int:
        z = self._unit_depth
        return rounds + min(len(self._state.roots) << z, rounds * z) + z + 2

    def _prepare(self) -> Any:
        forest = self._state
        if call(partition.is_due, forest, self.rounds):
            return partition.learnt(forest)
        nodes, roots = packing.with_more_room(
            forest.nodes, forest.roots, self._most_nodes(self.settings.horizon)
        )
        return forest._replace(nodes=nodes, roots=roots)

    def _warm_up(self) -> None:
        super()._warm_up()
        packing.compile_packing(self._state.nodes, self._state.roots)

    def _learnt(self) -> Arrays:
        forest = self._state
        return {"nodes": forest.nodes[: forest.tally["stored"].item()], "roots": forest.roots}

    def _check(self, forest: Forest) -> None:
        validation.check_forest(forest.nodes, forest.roots, forest.tally[0], forest.unit_depth)
        partition.check(forest, forest.tally[0]["rounds"])

    def peak_bytes(self, rounds: int) -> int:
        return int(2 * self._most_nodes(rounds) * NODE.itemsize + self._state.roots.nbytes)

    def _estimates(self, student: Singles) -> Records:
        cells = partition.ranking_cells(self._state, student, self._problem, self.settings, self.rounds)
        return ranking.frontier_estimates(self._learnt()["nodes"], self._state.roots[cells])

    def _view(self, student: Singles | None, max_depth: int) -> view.Node:
        forest = self._state
        counts, totals, estimates, links = (
            forest.nodes[key] for key in ("count", "total", "estimate", "children")
        )
        problem = self._problem
        context = problem.lipschitz[0] * (math.sqrt(problem.context_dim) / forest.n_slices) ** problem.alpha

        def read(index: int, region: Region) -> view.Node:
            depth, count, size = region.depth, counts.item(index), region.size
            terms = {}
            if depth >= forest.unit_depth:
                terms = {
                    "confidence": view.confidence_term(forest.exploration, count),
                    "variation": forest.variation.item(depth),
                    "context": context,
                }
            children: tuple[view.Node, ...] = ()
            if depth < max_depth:
                is_passed = index != UNEXPLORED and (depth < forest.unit_depth or size > 1)
                children = tuple(
                    read(link, half)
                    for link, half in zip(links[index].tolist(), region.children, strict=False)
                    if link != UNEXPLORED or (is_passed and half.size)
                )
            estimate = estimates.item(index) + context if size else -math.inf
            return view.make_node(region, count, totals.item(index), terms, estimate, children)

        cell = call(partition.cell, forest, self._needed(student)) if len(forest.roots) > 1 else 0
        return read(forest.roots.item(cell), self._catalog.root)
