"""High Confidence Tree (Azar, Lazaric and Brunskill, 2014), for independent rewards.

    L   = ln(1 / min(c1 δ / t⁺, 1))              t⁺ is the next power of two above the round t
    U   = mean + ν ρ^h + c sqrt(L / count)       infinite while a node is unplayed
    B   = min(U, the larger B of its children)
    τ_h = c² L / (ν ρ^h)²                        plays before a node is passed through, or split

L changes only when t is a power of two, so U follows from a node's statistics and is not stored.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mooc_agents.base import (
    CompiledAgent,
    Settings,
    StateSchema,
    better_side,
    draw_course,
    next_draws,
    protocol,
    read_problem,
    real,
    require,
    within,
)
from mooc_agents.trees import TreeView, defaults, enlarged, proofs, validation, view
from mooc_bandit_env.catalog import MAX_DEPTH, ROOT, Region, Tree, child, has_several, is_empty, path
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, call, implements, kernel
from mooc_bandit_env.storage import Arrays

__all__ = ["HCT"]

_NODE = np.dtype([("bound", "f8"), ("total", "f8"), ("course", "i8"), ("count", "u4"), ("left", "i4")])
"""The right child follows the left one. A node gets its course when it is first played."""
_STEP = np.dtype([("node", "i8"), ("region", "i8"), ("next_side", "i8")])
_LEAF, _NO_COURSE = 0, -1


class _Cover(NamedTuple):
    nodes: Records
    tally: Records
    """Its ``confidence`` is c² L."""
    trail: Records
    """Working space: a path from the root."""
    variation: Floats
    """ν ρ^h, by depth."""
    c: float
    scaled_delta: float
    """c1 δ"""


@kernel
def _upper(cover: _Cover, index: int, depth: int) -> float:
    """U"""
    node = cover.nodes[index]
    if not node.count:
        return np.inf
    return float(
        node.total / node.count + cover.variation[depth] + math.sqrt(cover.tally[0].confidence / node.count)
    )


@kernel
def _is_known(cover: _Cover, index: int, depth: int) -> bool:
    """count >= τ_h"""
    count = cover.nodes[index].count
    return bool(count > 0 and count * cover.variation[depth] ** 2 >= cover.tally[0].confidence)


@kernel
def _passes(cover: _Cover, index: int, depth: int) -> bool:
    return depth == 0 or (cover.nodes[index].left != _LEAF and _is_known(cover, index, depth))


@kernel
def _child_bounds(
    cover: _Cover, tree: Tree, published: int, index: int, region: int, depth: int
) -> tuple[float, float]:
    left = cover.nodes[index].left
    return (
        -np.inf if is_empty(tree, published, child(tree, region, depth, 0)) else cover.nodes[left].bound,
        -np.inf if is_empty(tree, published, child(tree, region, depth, 1)) else cover.nodes[left + 1].bound,
    )


@kernel
def _refresh(cover: _Cover, tree: Tree, published: int, depth: int) -> None:
    """Recompute B for the trail's node at ``depth``."""
    index, region = cover.trail[depth].node, cover.trail[depth].region
    bound = _upper(cover, index, depth)
    if cover.nodes[index].left != _LEAF and not is_empty(tree, published, region):
        left, right = _child_bounds(cover, tree, published, index, region, depth)
        bound = min(bound, max(left, right))
    cover.nodes[index].bound = bound


@kernel
def _step_down(cover: _Cover, tree: Tree, depth: int, side: int) -> int:
    here, below = cover.trail[depth], cover.trail[depth + 1]
    below.node, below.region = cover.nodes[here.node].left + side, child(tree, here.region, depth, side)
    below.next_side = 0
    return depth + 1


@implements(protocol.choose, _Cover)
def _choose(cover: _Cover, tree: Tree, published: int, student: Singles) -> int:
    draws = next_draws(cover.tally)
    index, region, depth, sides = 0, ROOT, 0, 0
    while _passes(cover, index, depth):
        left, right = _child_bounds(cover, tree, published, index, region, depth)
        side = better_side(left, right, draws, depth)
        sides |= side << depth
        index, region, depth = cover.nodes[index].left + side, child(tree, region, depth, side), depth + 1
    node = cover.nodes[index]
    if node.course >= published:  # A reset has taken the catalogue back, for a while.
        return draw_course(tree, published, region, depth, draws)
    # Rows added after a reset take the ids of those that have yet to appear again.
    if node.course == _NO_COURSE or (path(tree, node.course) ^ sides) & ((1 << depth) - 1):
        node.course = draw_course(tree, published, region, depth, draws)
    return int(node.course)


@implements(protocol.learn, _Cover)
def _learn(cover: _Cover, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    depth = _trace_played(cover, tree, course)
    played = cover.trail[depth]
    node = cover.nodes[played.node]
    if node.course == _NO_COURSE:
        node.course = course
    node.count += 1
    node.total += reward
    for above in range(depth, -1, -1):
        _refresh(cover, tree, published, above)
    is_ripe = node.left == _LEAF and _is_known(cover, played.node, depth)
    if is_ripe and has_several(tree, published, played.region, depth):
        _split(cover, played.node)
    next_round = cover.tally[0].rounds + 1
    if next_round & (next_round - 1) == 0:
        cover.tally[0].confidence = _confidence(cover.c, cover.scaled_delta, 2 * next_round)
        _refresh_all(cover, tree, published)


@kernel
def _trace_played(cover: _Cover, tree: Tree, course: int) -> int:
    """Lay the trail along a course's path, and return the depth of the node to credit.

    That is where a descent would stop. Late feedback may be for a node that descents now pass or no
    longer reach, so a node on the path that has this very course comes first.
    """
    sides, depth, stop, holder = path(tree, course), 0, 0, 0
    while cover.nodes[cover.trail[depth].node].left != _LEAF:
        depth = _step_down(cover, tree, depth, (sides >> depth) & 1)
        index = cover.trail[depth].node
        if not stop and not _passes(cover, index, depth):
            stop = depth
        if cover.nodes[index].course == course:
            holder = depth
            if stop:
                break
    return holder or stop


@kernel
def _split(cover: _Cover, index: int) -> None:
    left = cover.nodes[index].left = cover.tally[0].nodes
    cover.tally[0].nodes += 2
    for node in cover.nodes[left : left + 2]:
        node.bound, node.course = np.inf, _NO_COURSE


@kernel
def _confidence(c: float, scaled_delta: float, power_of_two: int) -> float:
    return c * c * math.log(1.0 / min(scaled_delta / power_of_two, 1.0))


@kernel
def _refresh_all(cover: _Cover, tree: Tree, published: int) -> None:
    """Recompute every B, children before parents."""
    depth = cover.trail[0].next_side = 0
    while depth >= 0:
        step = cover.trail[depth]
        if cover.nodes[step.node].left != _LEAF and step.next_side < 2:
            step.next_side += 1
            depth = _step_down(cover, tree, depth, step.next_side - 1)
        else:
            _refresh(cover, tree, published, depth)
            depth -= 1


@implements(protocol.is_ready, _Cover)
def _is_ready(cover: _Cover, published: int) -> bool:
    return bool(cover.tally[0].nodes + 2 <= len(cover.nodes))


def _course_estimates(nodes: Records, tree: Tree, published: int, found: Records) -> None:
    """For each node, its course and its mean shrunk towards its parent's. Parents come first."""
    for index in range(len(nodes)):
        node, here = nodes[index], found[index]
        here.depth = -1
        if node.count:
            prior = node.total / node.count if np.isnan(here.value) else here.value
            here.value = protocol.shrunk_mean(node.total, node.count, prior)
            if node.course < published:
                here.path, here.depth = path(tree, node.course), MAX_DEPTH
        if node.left != _LEAF:
            found[node.left].value = found[node.left + 1].value = here.value


def _rate_courses(nodes: Records, tree: Tree, found: Records, courses: Ints, values: Floats) -> None:
    """For each course, the value of the last node on its path that plays it, or else that has been played."""
    for row in range(len(courses)):
        sides, index, is_held = path(tree, courses[row]), 0, False
        while nodes[index].left != _LEAF:
            index, sides = nodes[index].left + (sides & 1), sides >> 1
            holds = nodes[index].course == courses[row]
            if nodes[index].count and (holds or not is_held):
                values[row], is_held = found[index].value, holds


@dataclass(frozen=True)
class _Settings(Settings):
    nu: float = real("ν, how much f may vary over the whole catalogue", 0, ends="(]", search=(0.05, 5.0))
    rho: float = real(
        "ρ, the factor by which that variation falls at each level", 0, 1, ends="()", search=(0.5, 0.97)
    )
    c: float = real("the weight of the confidence term", 0, ends="(]", search=(0.003, 1.0))
    delta: float = real("δ, the chance that a confidence bound may fail", 0, 1, ends="()", default=0.05)


class HCT(TreeView, CompiledAgent):
    """One tree for all students. A node plays one fixed course until it knows its mean, then splits.

    Its settings are `nu`, `rho`, `c` and `delta`.
    """

    Settings = _Settings
    _schema = StateSchema(changing="trail", growing="nodes", infinite="bound")

    @classmethod
    def theory(cls, env: Any, *, seed: int | None = None, **settings: Any) -> Self:
        """The agent with the constants of its proof, except for any given here."""
        nu, rho = proofs.variation_bound(read_problem(env))
        rho = cls.Settings.checked(cls.__name__, settings).rho or rho
        return cls(env, seed=seed, **{"nu": nu, "rho": rho, "c": 2 / math.sqrt(1 - rho), **settings})

    def _with_defaults(self, settings: _Settings) -> _Settings:
        return settings.filled(**defaults.hct(self._problem))

    def _first_state(self) -> _Cover:
        settings = self.settings
        scaled_delta = (settings.rho / (3 * settings.nu)) ** (1 / 8) * settings.delta
        nodes, tally = np.zeros(3, _NODE), np.zeros(1, [*protocol.TALLY, ("confidence", "f8")])
        nodes["bound"], nodes["course"], nodes["left"][0] = np.inf, _NO_COURSE, 1
        tally["nodes"], tally["confidence"] = 3, _confidence(settings.c, scaled_delta, 2)
        variation = settings.nu * settings.rho ** np.arange(MAX_DEPTH + 1)
        return _Cover(nodes, tally, np.zeros(MAX_DEPTH + 1, _STEP), variation, settings.c, scaled_delta)

    def _prepare(self) -> Any:
        return self._state._replace(nodes=enlarged(self._state.nodes))

    def _learnt(self) -> Arrays:
        return {"nodes": self._state.nodes[: self.nodes]}

    def peak_bytes(self, rounds: int) -> int:
        return 2 * rounds * _NODE.itemsize

    def _check(self, cover: _Cover) -> None:
        nodes, tally = cover.nodes, cover.tally[0]
        validation.depths_in_pairs(nodes["left"], MAX_DEPTH)
        validation.require_sums(nodes, tally["rounds"])
        require("tally", tally["nodes"] == len(nodes) > 1, tally["rounds"] == nodes["count"].sum())
        require("bound", nodes["bound"] > -np.inf, tally["confidence"] >= 0)
        require("course", within(nodes["course"], -1 * (nodes["count"] == 0), self._problem.most_courses - 1))
        require("'trail'", cover.trail[0]["node"] == 0, cover.trail[0]["region"] == ROOT)

    def _node_estimates(self) -> Records:
        found = np.zeros(self.nodes, protocol.ESTIMATE)
        found["value"] = np.nan
        call(_course_estimates, self._learnt()["nodes"], self._problem.tree, self._catalog.size, found)
        return found

    def _estimates(self, student: Singles) -> Records:
        found = self._node_estimates()
        return found[found["depth"] >= 0]

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        values = np.full(len(courses), np.nan)
        call(_rate_courses, self._state.nodes, self._problem.tree, self._node_estimates(), courses, values)
        return values

    def _view(self, student: Singles | None, max_depth: int) -> view.Node:
        cover = self._state
        counts, totals, bounds, lefts = (cover.nodes[key] for key in ("count", "total", "bound", "left"))
        weight = cover.tally["confidence"].item()

        def read(index: int, region: Region) -> view.Node:
            depth, count, left = region.depth, counts.item(index), lefts.item(index)
            terms = {}
            if depth:  # The root is never played.
                terms = {
                    "confidence": view.confidence_term(weight, count),
                    "variation": cover.variation.item(depth),
                }
            halves = region.children if left != _LEAF and depth < max_depth else ()
            children = tuple(read(left + side, half) for side, half in enumerate(halves))
            estimate = bounds.item(index) if region.size else -math.inf
            return view.make_node(region, count, totals.item(index), terms, estimate, children)

        return read(0, self._catalog.root)
