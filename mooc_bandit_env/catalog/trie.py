"""A catalogue of listed courses: the course tree, with runs of one-sided levels folded into one node.

A region's handle is the first node at or below it, or ``NOWHERE`` if no row of the table lies in it.
Each node lists its courses in order of publication and has their bounding box.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import protocol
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


class Trie(NamedTuple):
    weights: Floats
    nodes: Records
    members: SmallInts
    boxes: SmallInts
    """[node, 0 or 1, axis]: the lowest and highest tick."""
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


@implements(protocol.address, Trie)
def _address(tree: Trie, course: int, action: Singles) -> None:
    for axis in range(len(action)):
        action[axis] = 2.0 * tick_to_feature(tree.addresses[course, axis]) - 1.0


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
    """Branch and bound, nearer child first."""
    best, best_cost = 0, np.inf
    tree.pending[0].node, tree.pending[0].cost = ROOT, 0.0
    waiting = 1
    while waiting:
        waiting -= 1
        node, cost = tree.pending[waiting].node, tree.pending[waiting].cost
        while cost < best_cost and tree.nodes[node].count > 1:
            left = tree.nodes[node].left
            left_cost = _box_cost(tree, published, left, point)
            right_cost = _box_cost(tree, published, left + 1, point)
            side = int(right_cost < left_cost)
            tree.pending[waiting].node = left + 1 - side
            tree.pending[waiting].cost = max(left_cost, right_cost)
            waiting += 1
            node, cost = left + side, min(left_cost, right_cost)
        if cost < best_cost:
            best, best_cost = tree.nodes[node].first, cost
    return best


@kernel
def find_slot(slots: SmallInts, addresses: SmallInts, wanted: SmallInts) -> int:
    """The slot that holds the course with this address, or the free slot where it belongs."""
    slot = 0
    for tick in wanted:
        slot = streams.random_bits(slot, tick)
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
