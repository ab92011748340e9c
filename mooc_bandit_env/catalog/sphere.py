"""A catalogue of courses that are unit vectors, or zero, in the space of the students.

Its course tree is a ``Trie``'s. But in hundreds of dimensions no box rules a course out, so the search is a
scan. It reads one byte for each number, and computes in full only the courses that rounding could have
misplaced. All sums are of whole numbers, so the result is exact, and the same on every machine.

A vector's entry v lies at the tick ``CENTRE * (1 + v)``.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.catalog import protocol, trie
from mooc_bandit_env.catalog.protocol import ROOT, TICKS, feature_to_tick, tick_to_feature
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, SmallInts, implements, kernel

CENTRE = TICKS // 2
MAX_WIDTH = 2048
ROUNDING = np.dtype([("step", "f4"), ("error", "f4"), ("half_square", "f8")])
"""The ticks in one step of a course's codes, the length of what they leave out, and half its own squared."""
_LARGEST_CODE = 127
_LARGEST_QUERY = (2**31 - 1) // (_LARGEST_CODE * MAX_WIDTH)
"""So that the product of a query and a course's codes fits in 32 bits."""


class Sphere(NamedTuple):
    weights: Floats
    nodes: Records
    members: SmallInts
    paths: Ints
    is_point: NDArray[np.bool_]
    """Whether all of a node's courses are equal."""
    ticks: SmallInts
    addresses: SmallInts
    """The first few ticks, nudged where an earlier course has the same."""
    slots: SmallInts
    """A hash table from those to the course."""
    codes: NDArray[np.int8]
    roundings: Records
    wanted: SmallInts
    """Working space, as are the rest: the ticks of the point that is sought."""
    query: NDArray[np.int16]
    best: Records


FOUND = np.dtype([("course", "i8"), ("score", "f8")])
trie.share_tree_with(Sphere)


@implements(protocol.depth_of_equals, Sphere)
def _depth_of_equals(tree: Sphere, course: int) -> int:
    node, depth = ROOT, 0
    while not tree.is_point[node]:
        depth = tree.nodes[node].fork_depth + 1
        node = tree.nodes[node].left + ((tree.paths[course] >> (depth - 1)) & 1)
    return depth if tree.nodes[node].count > 1 else -1


@implements(protocol.address, Sphere)
def _address(tree: Sphere, course: int, action: Singles) -> None:
    for axis in range(len(action)):
        action[axis] = 2.0 * tick_to_feature(tree.ticks[course, axis]) - 1.0
    for axis in range(tree.addresses.shape[1]):
        action[axis] = 2.0 * tick_to_feature(tree.addresses[course, axis]) - 1.0


@implements(protocol.addressed, Sphere)
def _addressed(tree: Sphere, published: int, point: Floats) -> int:
    _aim_at(tree, point)
    first = tree.addresses.shape[1]
    course = tree.slots[trie.find_slot(tree.slots, tree.addresses, tree.wanted[:first])]
    if course < published and _are_equal(tree.ticks[course, first:], tree.wanted[first:]):
        return int(course)
    return _nearest(tree, published, point)


@implements(protocol.nearest, Sphere)
def _nearest(tree: Sphere, published: int, point: Floats) -> int:
    """|a - c|² is least where a · c - |c|² / 2 is largest."""
    _aim_at(tree, point)
    _scan(tree, published, 1.0, tree.best)
    return int(tree.best[0].course)


def most_similar(tree: Sphere, published: Ints, point: Floats, found: Records) -> None:
    """Fill ``found`` with the published courses whose cosine with ``point`` is largest, best first."""
    _aim_at(tree, point)
    _scan(tree, published[0], 0.0, found)


def cosines(tree: Sphere, point: Floats, courses: Ints, values: Floats) -> None:
    """Write each course's cosine with ``point``, which is 0 if either is the zero vector."""
    _aim_at(tree, point)
    lengths = CENTRE * max(math.sqrt(_product(tree.wanted, tree.wanted)), 1.0)
    for index in range(len(courses)):
        values[index] = min(max(_product(tree.wanted, tree.ticks[courses[index]]) / lengths, -1.0), 1.0)


@kernel
def _aim_at(tree: Sphere, point: Floats) -> None:
    for axis in range(len(point)):
        tree.wanted[axis] = feature_to_tick(point[axis])


@kernel
def _are_equal(one: SmallInts, other: SmallInts) -> bool:
    differences = 0
    for axis in range(len(one)):
        differences |= one[axis] ^ other[axis]
    return not differences


@kernel
def _product(one: SmallInts, other: SmallInts) -> float:
    """The dot product of two vectors that are given as ticks, in ticks squared."""
    total = 0
    for axis in range(len(one)):
        total += (one[axis] - CENTRE) * (other[axis] - CENTRE)
    return float(total)


@kernel
def _round_into(codes: NDArray[Any], ticks: SmallInts, largest: int) -> tuple[float, float]:
    """Write a vector as whole steps, at most ``largest``. Returns the step, and the length of the rest."""
    extent, rest = 1, 0.0
    for tick in ticks:
        extent = max(extent, abs(tick - CENTRE))
    step = float(extent // largest + 1)
    for axis in range(len(ticks)):
        codes[axis] = round((ticks[axis] - CENTRE) / step)
        rest += (ticks[axis] - CENTRE - step * codes[axis]) ** 2
    return step, math.sqrt(rest)


@kernel
def _scan(tree: Sphere, published: int, penalty: float, found: Records) -> None:
    """Find the courses c with the largest ``wanted · c - penalty |c|² / 2``. The lower id wins a tie."""
    query, last = tree.query, len(found) - 1
    step, query_error = _round_into(query, tree.wanted, _LARGEST_QUERY)
    length = math.sqrt(_product(tree.wanted, tree.wanted)) + query_error
    for place in range(len(found)):
        found[place].score = -np.inf
    for course in range(published):
        codes, rounding, rough = tree.codes[course], tree.roundings[course], np.int32(0)
        for axis in range(len(query)):  # Kept to 32 bits, it compiles to a few vector instructions.
            rough = np.int32(rough + np.int32(codes[axis]) * np.int32(query[axis]))
        most = step * rounding.step * rough + length * rounding.error + query_error * (CENTRE + MAX_WIDTH)
        if most - penalty * rounding.half_square > found[last].score:
            score = _product(tree.wanted, tree.ticks[course]) - penalty * rounding.half_square
            place = last + 1
            while place and score > found[place - 1].score:
                place -= 1
                if place < last:
                    found[place + 1] = found[place]
                found[place].course, found[place].score = course, score


def fill(tree: Sphere) -> None:
    """Compute ``codes``, ``roundings`` and ``is_point`` from the ticks and the nodes."""
    for course, ticks in enumerate(tree.ticks):
        rounding = tree.roundings[course]
        rounding.step, error = _round_into(tree.codes[course], ticks, _LARGEST_CODE)
        rounding.error, rounding.half_square = 1.001 * error, _product(ticks, ticks) / 2
    for index in range(len(tree.nodes) - 1, -1, -1):
        left = tree.nodes[index].left
        tree.is_point[index] = tree.nodes[index].count == 1 or (
            tree.is_point[left]
            and tree.is_point[left + 1]
            and _are_equal(tree.ticks[tree.nodes[left].first], tree.ticks[tree.nodes[left + 1].first])
        )
