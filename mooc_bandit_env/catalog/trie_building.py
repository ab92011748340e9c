"""Lays a table's rows into the course tree.

A course's path is its storage unit, then its side of each halving, then its rank among the earlier
courses that share all those. Path and address depend on earlier rows alone, so later rows move nothing.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.catalog import sphere
from mooc_bandit_env.catalog.groups import LANES, group_nodes
from mooc_bandit_env.catalog.protocol import AXIS_BITS, MAX_DEPTH, ROOT, TICKS, split_order
from mooc_bandit_env.catalog.sphere import Sphere
from mooc_bandit_env.catalog.trie import NO_COURSE, NODE, PENDING, Trie, find_slot
from mooc_bandit_env.compiled import Floats, Ints, Records, SmallInts, call, kernel, require_compiler

_RANK_BITS = 23
_SPARE_HALVINGS = 4
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
_ROW = np.dtype([("path", "i8"), ("course", "i8")])
_SPAN = np.dtype([("node", "i8"), ("low", "i8"), ("high", "i8")])


@dataclass(frozen=True)
class TreeLevels:
    """The levels of a table's tree, which stay as they are when rows are added."""

    weights: Floats
    unit_depth: int
    axes: Ints
    shifts: Ints


def plan_levels(points: Floats, weights: Floats, units: int, spare: int = 0) -> TreeLevels:
    _check_size(points)
    unit_depth = (units - 1).bit_length()
    useful = np.array([_useful_halvings(column) for column in _to_ticks(points).T])
    useful[len(useful) - spare :] = _SPARE_HALVINGS
    return TreeLevels(weights, unit_depth, *split_order(weights, MAX_DEPTH - _RANK_BITS - unit_depth, useful))


def trie_over(points: Floats, weights: Floats) -> Trie:
    return build_trie(plan_levels(points, weights, 1), points, np.zeros(len(points), np.int64))


def build_trie(levels: TreeLevels, points: Floats, units: Ints, first_points: Floats | None = None) -> Trie:
    """The tree over ``points``, which are in order of publication.

    Courses that were edited keep the paths of their ``first_points``, so every region keeps its courses.
    """
    require_compiler("a listed catalogue")
    _check_size(points)
    rows, dim = points.shape
    ticks = _to_ticks(points)
    paths = _paths(levels, ticks if first_points is None else _to_ticks(first_points), units)
    nodes, members = _nodes(paths)
    trie = Trie(
        weights=np.array(levels.weights),
        nodes=nodes,
        members=members,
        boxes=np.empty((len(nodes), 2, dim), np.int32),
        groups=np.empty((0, 0, 0), np.int32),
        paths=paths,
        ticks=ticks,
        addresses=ticks.copy(),
        slots=_free_slots(rows),
        wanted=np.zeros(dim, np.int32),
        pending=np.zeros(LANES * (MAX_DEPTH + 2), PENDING),
    )
    call(_fill, trie, np.zeros(rows, np.int64))
    return trie._replace(groups=group_nodes(nodes, trie.boxes))


def sphere_levels(width: int) -> TreeLevels:
    """The first levels halve an axis at 0, so courses that are similar tend to stay together."""
    weights = np.ones(width)
    return TreeLevels(weights, 0, *split_order(weights, MAX_DEPTH - _RANK_BITS))


def build_sphere(blocks: Iterable[tuple[slice, Floats]], shape: tuple[int, int]) -> Sphere:
    """The tree over unit vectors, in order of publication. They come as rows and their vectors."""
    require_compiler("a listed catalogue")
    (rows, width), ticks = shape, np.empty(shape, np.int32)
    for block, vectors in blocks:
        ticks[block] = np.minimum((sphere.CENTRE * (1 + vectors)).round(), TICKS - 1)
    levels = sphere_levels(width)
    paths = _paths(levels, ticks[:, : len(levels.axes)], np.zeros(rows, np.int64))
    nodes, members = _nodes(paths)
    tree = Sphere(
        weights=levels.weights,
        nodes=nodes,
        members=members,
        paths=paths,
        is_point=np.empty(len(nodes), np.bool_),
        ticks=ticks,
        addresses=ticks[:, :AXIS_BITS].copy(),
        slots=_free_slots(rows),
        codes=np.empty(shape, np.int8),
        roundings=np.empty(rows, sphere.ROUNDING),
        wanted=np.zeros(width, np.int32),
        query=np.zeros(width, np.int16),
        best=np.zeros(1, sphere.FOUND),
    )
    call(sphere.fill, tree)
    call(_give_addresses, tree, np.zeros(rows, np.int64))
    return tree


def _free_slots(rows: int) -> SmallInts:
    return np.full(2 << rows.bit_length(), NO_COURSE, np.int32)


def _check_size(points: Floats) -> None:
    if len(points) > MAX_ROWS or points.size > MAX_CELLS:
        raise ValueError(
            f"the catalogue has {len(points):,} rows and {points.shape[1]} features; the limits are "
            f"{MAX_ROWS:,} rows and {MAX_CELLS:,} rows times features, so use fewer of either"
        )


def _to_ticks(points: Floats) -> SmallInts:
    return np.minimum(points * TICKS, TICKS - 1).astype(np.int32, order="C")


def _useful_halvings(ticks: SmallInts) -> int:
    ordered = np.sort(ticks)
    differences = ordered[1:] ^ ordered[:-1]
    differences = differences[differences > 0]
    return AXIS_BITS + 1 - int(differences.min()).bit_length() if len(differences) else 0


def _paths(levels: TreeLevels, ticks: SmallInts, units: Ints) -> Ints:
    paths = units.astype(np.int64)
    columns = np.ascontiguousarray(ticks.T)
    for level, (axis, shift) in enumerate(zip(levels.axes, levels.shifts, strict=True)):
        paths |= ((columns[axis] >> int(shift)) & 1).astype(np.int64) << (levels.unit_depth + level)
    order = np.argsort(paths, kind="stable")
    ordered = paths[order]
    ranks = np.arange(len(paths)) - np.searchsorted(ordered, ordered)
    paths[order] |= ranks << (levels.unit_depth + len(levels.axes))
    return paths


def _nodes(paths: Ints) -> tuple[Records, SmallInts]:
    nodes = np.zeros(2 * len(paths) - 1, NODE)
    rows, spare = np.empty(len(paths), _ROW), np.empty(len(paths), _ROW)
    members = np.empty(0, np.int32)
    for _ in ("measure the lists of members", "write them"):
        rows["path"], rows["course"] = paths, np.arange(len(paths))
        needed = call(_partition, nodes, members, rows, spare, np.empty(MAX_DEPTH + 2, _SPAN))
        if needed > len(members):
            members = np.empty(needed, np.int32)
    return nodes, members


@kernel
def _partition(nodes: Records, members: SmallInts, rows: Records, spare: Records, spans: Records) -> int:
    """Split ``rows`` from the root down. Returns the length that ``members`` needs."""
    spans[0].node, spans[0].low, spans[0].high = ROOT, 0, len(rows)
    waiting, made, listed = 1, 1, 0
    while waiting:
        waiting -= 1
        node, low, high = nodes[spans[waiting].node], spans[waiting].low, spans[waiting].high
        node.path, node.first, node.start, node.count = rows[low].path, rows[low].course, listed, high - low
        node.second, node.fork_depth, node.left = NO_COURSE, MAX_DEPTH + 1, 0
        if len(members):
            for row in range(low, high):
                members[listed + row - low] = rows[row].course
        listed += high - low
        if high - low > 1:
            node.second, node.left = rows[low + 1].course, made
            node.fork_depth, middle = _fork(rows, spare, low, high)
            spans[waiting].node, spans[waiting].low, spans[waiting].high = made + 1, middle, high
            spans[waiting + 1].node, spans[waiting + 1].low, spans[waiting + 1].high = made, low, middle
            waiting, made = waiting + 2, made + 2
    return listed


@kernel
def _fork(rows: Records, spare: Records, low: int, high: int) -> tuple[int, int]:
    """Split rows, keeping their order, at the first depth where paths differ: (depth, boundary)."""
    differences, depth = 0, 0
    for row in range(low, high):
        differences |= rows[row].path ^ rows[low].path
    while not (differences >> depth) & 1:
        depth += 1
    middle, moved = low, 0
    for row in range(low, high):
        side = (rows[row].path >> depth) & 1
        spare[moved] = rows[row]
        rows[middle] = spare[moved]
        middle, moved = middle + 1 - side, moved + side
    for row in range(moved):
        rows[middle + row] = spare[row]
    return depth, middle


@kernel
def _fill(tree: Trie, nudges: Ints) -> None:
    _fill_boxes(tree)
    _give_addresses(tree, nudges)


@kernel
def _fill_boxes(tree: Trie) -> None:
    boxes = tree.boxes
    for index in range(len(tree.nodes) - 1, -1, -1):
        node = tree.nodes[index]
        for axis in range(len(tree.weights)):
            if node.count == 1:
                boxes[index, 0, axis] = boxes[index, 1, axis] = tree.ticks[node.first, axis]
            else:
                boxes[index, 0, axis] = min(boxes[node.left, 0, axis], boxes[node.left + 1, 0, axis])
                boxes[index, 1, axis] = max(boxes[node.left, 1, axis], boxes[node.left + 1, 1, axis])


@kernel
def _give_addresses(tree: Trie | Sphere, nudges: Ints) -> None:
    """A course whose place is taken flips low bits of its ticks, in the next pattern that is free."""
    dim = tree.addresses.shape[1]
    for course in range(len(tree.paths)):
        address = tree.addresses[course]
        slot = find_slot(tree.slots, tree.addresses, address)
        owner = tree.slots[slot]
        while tree.slots[slot] != NO_COURSE:
            nudges[owner] += 1
            for axis in range(dim):
                address[axis] = tree.ticks[course, axis]
            for bit in range(AXIS_BITS):
                address[bit % dim] ^= ((nudges[owner] >> bit) & 1) << (bit // dim)
            slot = find_slot(tree.slots, tree.addresses, address)
        tree.slots[slot] = course
