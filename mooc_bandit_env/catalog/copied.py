"""A listed catalogue copied many times over, as the paper's was. Nothing is stored for a copy.

With n originals, copy k of course i has the id i + n k, and copy 0 is the course itself. The copies of a
course are a small lattice, which fills the cell of width 1/64 in which the course lies. The course tree is
that of the originals until a region holds one, and that lattice's from there on. A handle is a node of the
originals' tree, plus the lattice's handle in its high bits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.catalog import protocol, trie
from mooc_bandit_env.catalog.lattice import Lattice, make_lattice
from mooc_bandit_env.catalog.protocol import MAX_DEPTH, ROOT, TICKS, feature_to_tick, tick_to_feature
from mooc_bandit_env.catalog.trie import NO_COURSE, NOWHERE, Trie
from mooc_bandit_env.catalog.trie_building import TreeLevels, build_trie
from mooc_bandit_env.compiled import Floats, Ints, Singles, SmallInts, implements, kernel

MAX_COPIES = 2**24
CELL_BITS = 6
_CELL = TICKS >> CELL_BITS
_NODE_BITS = 32
_NODE = (1 << _NODE_BITS) - 1


class Copied(NamedTuple):
    weights: Floats
    originals: Trie
    """Its addresses lack the bits in which copies differ."""
    lattice: Lattice
    """Of one cell, magnified to the unit cube. Its masks are working space, as is ``place``."""
    varied: SmallInts
    """For each axis, the bits of a tick in which copies differ."""
    leaf_depths: Ints
    """For each original, the depth from which it has a region to itself."""
    shallowest: int
    copy_bits: int
    place: Floats


def copy_courses(levels: TreeLevels, points: Floats, units: Ints, copies: int) -> Copied:
    count, dim = points.shape
    copy_bits = (copies - 1).bit_length()
    kept = max(MAX_DEPTH - levels.unit_depth - count.bit_length() - copy_bits, 0)
    levels = replace(levels, axes=levels.axes[:kept], shifts=levels.shifts[:kept])
    originals = build_trie(levels, points, units)
    lattice = make_lattice(np.ones(dim), np.random.default_rng(0))._replace(weights=levels.weights)
    varied = ((TICKS - (1 << lattice.fixed_bits[copy_bits])) >> CELL_BITS).astype(np.int32)
    keyed = build_trie(levels, ((originals.ticks & ~varied) + 0.5) / TICKS, units)
    if (lattice.fixed_bits[copy_bits] < CELL_BITS).any() or (keyed.addresses & varied).any():
        raise ValueError(
            f"float32 actions of length {dim} cannot tell {copies:,} copies of these courses apart; "
            "lower growth, or use more features"
        )
    nodes, leaf_depths = originals.nodes, np.zeros(count, np.int64)
    forks = nodes[nodes["count"] > 1]
    for side in (0, 1):
        halves = nodes[forks["left"] + side]
        leaf_depths[halves["first"][halves["count"] == 1]] = forks["fork_depth"][halves["count"] == 1] + 1
    originals = originals._replace(addresses=keyed.addresses, slots=keyed.slots)
    return Copied(
        levels.weights,
        originals,
        lattice,
        varied,
        leaf_depths,
        int(leaf_depths.min()),
        copy_bits,
        np.zeros(dim),
    )


def lone_original(tree: Copied, sides: int, depth: int) -> int | None:
    """The original whose copies alone are in the region with this path, or were in one above it."""
    nodes = tree.originals.nodes
    node = nodes[ROOT]
    while node["count"] > 1 and node["fork_depth"] < depth:
        node = nodes[node["left"] + (sides >> int(node["fork_depth"]) & 1)]
    above = int(tree.leaf_depths[node["first"]])
    is_on_path = node["count"] == 1 and (int(node["path"]) ^ sides) % (1 << above) == 0
    return int(node["first"]) if is_on_path else None


@kernel
def _copies_of(tree: Copied, published: int, original: int) -> int:
    return (published - 1 - original) // len(tree.leaf_depths) + 1


@implements(protocol.child, Copied)
def _child(tree: Copied, region: int, depth: int, side: int) -> int:
    if region == NOWHERE or tree.originals.nodes[region & _NODE].count > 1:
        return protocol.child(tree.originals, region, depth, side)
    bit = depth - tree.leaf_depths[tree.originals.nodes[region & _NODE].first]
    return NOWHERE if side and bit >= tree.copy_bits else int(region | side << (_NODE_BITS + bit) * side)


@implements(protocol.region_size, Copied)
def _region_size(tree: Copied, published: int, region: int, depth: int) -> int:
    if region == NOWHERE:
        return 0
    node = tree.originals.nodes[region & _NODE]
    if node.count > 1:
        whole, rest = divmod(published, len(tree.leaf_depths))
        return int(whole * node.count + protocol.region_size(tree.originals, rest, region, depth))
    below = depth - tree.leaf_depths[node.first]
    copies = _copies_of(tree, published, node.first)
    return protocol.region_size(tree.lattice, copies, region >> _NODE_BITS, below)


@implements(protocol.is_empty, Copied)
def _is_empty(tree: Copied, published: int, region: int) -> bool:
    if region == NOWHERE:
        return True
    first = tree.originals.nodes[region & _NODE].first
    return bool(first + (region >> _NODE_BITS) * len(tree.leaf_depths) >= published)


@implements(protocol.has_several, Copied)
def _has_several(tree: Copied, published: int, region: int, depth: int) -> bool:
    if region != NOWHERE and tree.originals.nodes[region & _NODE].count > 1:
        return True
    return _region_size(tree, published, region, depth) > 1


@implements(protocol.nth_course, Copied)
def _nth_course(tree: Copied, region: int, depth: int, rank: int) -> int:
    node = tree.originals.nodes[region & _NODE]
    copy, member = divmod(rank, node.count)
    if node.count == 1:
        copy = protocol.nth_course(
            tree.lattice, region >> _NODE_BITS, depth - tree.leaf_depths[node.first], rank
        )
    return int(tree.originals.members[node.start + member] + copy * len(tree.leaf_depths))


@implements(protocol.settled_after, Copied)
def _settled_after(tree: Copied, depth: int) -> int:
    return len(tree.leaf_depths) << min(max(depth - tree.shallowest, 0), tree.copy_bits)


@implements(protocol.path, Copied)
def _path(tree: Copied, course: int) -> int:
    copy, original = divmod(course, len(tree.leaf_depths))
    depth = tree.leaf_depths[original]
    return int(tree.originals.paths[original] & ((1 << depth) - 1) | copy << depth)


@kernel
def _find_flips(tree: Copied, copy: int, flips: SmallInts) -> None:
    """For each axis, the bits in which a copy's tick differs from its original's."""
    for axis in range(len(flips)):
        flips[axis] = 0
    for bit in range(tree.copy_bits):
        level = tree.lattice.levels[bit]
        flips[level.axis] |= ((copy >> bit) & 1) << (level.shift - CELL_BITS)


@implements(protocol.locate, Copied)
def _locate(tree: Copied, course: int, point: Floats) -> None:
    copy, original = divmod(course, len(tree.leaf_depths))
    flips = tree.originals.wanted
    _find_flips(tree, copy, flips)
    for axis in range(len(point)):
        point[axis] = tick_to_feature(tree.originals.ticks[original, axis] ^ flips[axis])


@implements(protocol.address, Copied)
def _address(tree: Copied, course: int, action: Singles) -> None:
    copy, original = divmod(course, len(tree.leaf_depths))
    flips = tree.originals.wanted
    _find_flips(tree, copy, flips)
    for axis in range(len(action)):
        varied = (tree.originals.ticks[original, axis] ^ flips[axis]) & tree.varied[axis]
        action[axis] = 2.0 * tick_to_feature(tree.originals.addresses[original, axis] | varied) - 1.0


@kernel
def _cell_cost(tree: Copied, node: int, point: Floats) -> float:
    """No copy of the node's courses is nearer to ``point`` than this squared distance."""
    cost, box = 0.0, tree.originals.boxes[node]
    for axis in range(len(point)):
        below = tick_to_feature(box[0, axis] & -_CELL) - point[axis]
        above = point[axis] - tick_to_feature(box[1, axis] | (_CELL - 1))
        cost += (tree.weights[axis] * max(below, above, 0.0)) ** 2
    return cost


@kernel
def _nearest_copy(tree: Copied, published: int, original: int, point: Floats) -> tuple[int, float]:
    for axis in range(len(point)):
        tick = tree.originals.ticks[original, axis]
        mask = tree.lattice.axes[axis].mask = (tick & (_CELL - 1)) << CELL_BITS
        tree.place[axis] = tick_to_feature(mask) + (point[axis] - tick_to_feature(tick)) * (1 << CELL_BITS)
    copy = protocol.nearest(tree.lattice, _copies_of(tree, published, original), tree.place)
    course, cost = original + copy * len(tree.leaf_depths), 0.0
    _locate(tree, course, tree.place)
    for axis in range(len(point)):
        cost += (tree.weights[axis] * (tree.place[axis] - point[axis])) ** 2
    return course, cost


@implements(protocol.nearest, Copied)
def _nearest(tree: Copied, published: int, point: Floats) -> int:
    """Branch and bound over the originals' cells, nearer half first."""
    nodes, pending = tree.originals.nodes, tree.originals.pending
    best, best_cost = 0, np.inf
    pending[0].node, pending[0].cost, waiting = ROOT, 0.0, 1
    while waiting:
        waiting -= 1
        node = nodes[pending[waiting].node]
        if pending[waiting].cost >= best_cost:
            continue
        if node.count == 1:
            course, cost = _nearest_copy(tree, published, node.first, point)
            if cost < best_cost:
                best, best_cost = course, cost
            continue
        left, right = _cell_cost(tree, node.left, point), _cell_cost(tree, node.left + 1, point)
        pending[waiting].node, pending[waiting].cost = node.left + (right >= left), max(left, right)
        pending[waiting + 1].node, pending[waiting + 1].cost = node.left + (right < left), min(left, right)
        waiting += 2
    return best


@implements(protocol.addressed, Copied)
def _addressed(tree: Copied, published: int, point: Floats) -> int:
    originals, copy = tree.originals, 0
    for axis in range(len(point)):
        originals.wanted[axis] = feature_to_tick(point[axis]) & ~tree.varied[axis]
    original = originals.slots[trie.find_slot(originals.slots, originals.addresses, originals.wanted)]
    if original != NO_COURSE:
        for bit in range(tree.copy_bits):
            level = tree.lattice.levels[bit]
            flipped = feature_to_tick(point[level.axis]) ^ originals.ticks[original, level.axis]
            copy |= ((flipped >> (level.shift - CELL_BITS)) & 1) << bit
        if copy < _copies_of(tree, published, original):
            return int(original + copy * len(tree.leaf_depths))
    return _nearest(tree, published, point)
