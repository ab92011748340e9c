"""A catalogue of listed courses: the course tree, with runs of one-sided levels folded into one node.

A region's handle is the first node at or below it, or ``NOWHERE`` if no row of the table lies in it.
Each node lists its courses in order of publication and has their bounding box.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import protocol
from mooc_bandit_env.catalog.groups import BELOW, LANES, lane_costs
from mooc_bandit_env.catalog.protocol import ROOT, feature_to_tick, tick_to_feature
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, SmallInts, implements, kernel, streams

NODE = np.dtype(
    [
        ("path", "i8"),  # of its first course
        ("start", "i4"),  # of its courses in `members`
        ("count", "i4"),
        ("first", "i4"),
        ("second", "i4"),
        ("fork_depth", "i4"),
        ("left", "i4"),  # the right child follows it
    ]
)
PENDING = np.dtype([("node", "i8"), ("cost", "f8")])
NOWHERE = -1
NO_COURSE = 2**31 - 1
_SPREAD = 0x2545F4914F6CDD1D
_ONE = np.uint64(1)
_FARTHEST = 1e300
"""Beyond every published course, and short of the others, which cost infinity."""


class Trie(NamedTuple):
    weights: Floats
    nodes: Records
    members: SmallInts
    boxes: SmallInts
    """[node, 0 or 1, axis]: the lowest and highest tick."""
    groups: SmallInts
    paths: Ints
    ticks: SmallInts
    addresses: SmallInts
    """As ``ticks``, but nudged where an earlier course has the place."""
    slots: SmallInts
    """A hash table from address to course."""
    wanted: SmallInts
    """Working space, as is ``pending``."""
    pending: Records


@implements(protocol.child, Trie)
def _child(tree: Trie, region: int, depth: int, side: int) -> int:
    if region == NOWHERE:
        return NOWHERE
    node = tree.nodes[region]
    if node.fork_depth == depth:
        return int(node.left + side)
    return region if (node.path >> depth) & 1 == side else NOWHERE


@implements(protocol.is_empty, Trie)
def _is_empty(tree: Trie, published: int, region: int) -> bool:
    return region == NOWHERE or bool(tree.nodes[region].first >= published)


@implements(protocol.has_several, Trie)
def _has_several(tree: Trie, published: int, region: int, depth: int) -> bool:
    return region != NOWHERE and bool(tree.nodes[region].second < published)


@implements(protocol.region_size, Trie)
def _region_size(tree: Trie, published: int, region: int, depth: int) -> int:
    if region == NOWHERE:
        return 0
    node = tree.nodes[region]
    low, high = 0, int(node.count)
    if published == len(tree.paths):
        return high
    while low < high:
        middle = (low + high) >> 1
        if tree.members[node.start + middle] < published:
            low = middle + 1
        else:
            high = middle
    return low


@implements(protocol.nth_course, Trie)
def _nth_course(tree: Trie, region: int, depth: int, rank: int) -> int:
    return int(tree.members[tree.nodes[region].start + rank])


@implements(protocol.settled_after, Trie)
def _settled_after(tree: Trie, depth: int) -> int:
    return len(tree.paths)


@implements(protocol.path, Trie)
def _path(tree: Trie, course: int) -> int:
    return int(tree.paths[course])


@implements(protocol.locate, Trie)
def _locate(tree: Trie, course: int, point: Floats) -> None:
    for axis in range(len(point)):
        point[axis] = tick_to_feature(tree.ticks[course, axis])


@implements(protocol.depth_of_equals, Trie)
def _depth_of_equals(tree: Trie, course: int) -> int:
    node, depth = ROOT, 0
    while tree.nodes[node].count > 1:
        differences = 0
        for axis in range(len(tree.weights)):
            differences |= tree.boxes[node, 0, axis] ^ tree.boxes[node, 1, axis]
        if not differences:
            return depth
        depth = tree.nodes[node].fork_depth + 1
        node = tree.nodes[node].left + ((tree.paths[course] >> (depth - 1)) & 1)
    return -1


@implements(protocol.address, Trie)
def _address(tree: Trie, course: int, action: Singles) -> None:
    for axis in range(len(action)):
        action[axis] = 2.0 * tick_to_feature(tree.addresses[course, axis]) - 1.0


def share_tree_with(kind: type) -> None:
    """Give the kernels that walk the tree to a class with ``nodes``, ``members``, ``paths`` and ``ticks``."""
    for body in (_child, _is_empty, _has_several, _region_size, _nth_course, _settled_after, _path, _locate):
        implements(getattr(protocol, body.__name__.removeprefix("_")), kind)(body)


@kernel
def _box_cost(tree: Trie, published: int, node: int, point: Floats) -> float:
    """No published course of the node is nearer to ``point`` than this squared distance."""
    if tree.nodes[node].first >= published:
        return np.inf
    cost = 0.0
    for axis in range(len(point)):
        below = tick_to_feature(tree.boxes[node, 0, axis]) - point[axis]
        above = point[axis] - tick_to_feature(tree.boxes[node, 1, axis])
        cost += (tree.weights[axis] * max(below, above, 0.0)) ** 2
    return cost


@implements(protocol.nearest, Trie)
def _nearest(tree: Trie, published: int, point: Floats) -> int:
    best = _search(tree, published, point, _FARTHEST, True)[0]
    while tree.nodes[best].count > 1:
        left = tree.nodes[best].left
        best = left + (tree.nodes[left].first >= published)
    return int(tree.nodes[best].first)


@implements(protocol.nearest_squared_distance, Trie)
def _least_cost(tree: Trie, published: int, point: Floats, limit: float, spare: Floats) -> float:
    return _search(tree, published, point, min(limit, _FARTHEST), False)[1]


@kernel
def _search(tree: Trie, published: int, point: Floats, limit: float, wants_node: bool) -> tuple[int, float]:
    """Branch and bound, a group at a time, nearest first. The node found is a single point."""
    pending, best, best_cost = tree.pending, NOWHERE, limit
    # Unsigned places spare the test for a negative index, which is much of this loop's work.
    pending[0].node, pending[0].cost, waiting = 0, 0.0, _ONE
    while waiting:
        waiting -= _ONE
        below, cost = pending[waiting].node, pending[waiting].cost
        while below >= 0 and cost <= best_cost:
            group = tree.groups[np.uint64(below)]
            costs, cost, closest = lane_costs(group, tree.weights, point, published), np.inf, waiting
            for lane in range(LANES):
                own = costs[lane]
                pending[waiting].node, pending[waiting].cost = group[BELOW, lane], own
                closest, cost = waiting if own < cost else closest, min(cost, own)
                waiting += np.uint64(own <= best_cost)
            if cost <= best_cost:
                waiting -= _ONE
                below = pending[closest].node
                pending[closest].node, pending[closest].cost = pending[waiting].node, pending[waiting].cost
        if cost < best_cost or (
            wants_node and cost == best_cost and _wins_tie(tree, published, point, ~below, best)
        ):
            best, best_cost = ~below, cost
    return best, best_cost


@kernel
def _wins_tie(tree: Trie, published: int, point: Floats, one: int, other: int) -> bool:
    """Where the paths of two nodes part, the half with the nearer box wins, or else the left one."""
    node, path = tree.nodes[ROOT], tree.nodes[one].path
    while not ((path ^ tree.nodes[other].path) >> node.fork_depth) & 1:
        node = tree.nodes[node.left + ((path >> node.fork_depth) & 1)]
    goes_right = _box_cost(tree, published, node.left + 1, point) < _box_cost(
        tree, published, node.left, point
    )
    return bool(goes_right == (path >> node.fork_depth) & 1)


@kernel
def find_slot(slots: SmallInts, addresses: SmallInts, wanted: SmallInts) -> int:
    """The slot that holds the course with this address, or the free slot where it belongs."""
    slot = 0
    for tick in wanted:
        slot = (slot + tick) * _SPREAD
    slot = streams.random_bits(slot, 0)
    while True:
        slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] == NO_COURSE:
            return slot
        differences = 0
        for axis in range(len(wanted)):
            differences |= addresses[slots[slot], axis] ^ wanted[axis]
        if not differences:
            return slot


@implements(protocol.addressed, Trie)
def _addressed(tree: Trie, published: int, point: Floats) -> int:
    for axis in range(len(point)):
        tree.wanted[axis] = feature_to_tick(point[axis])
    course = tree.slots[find_slot(tree.slots, tree.addresses, tree.wanted)]
    return int(course) if course < published else _nearest(tree, published, point)
