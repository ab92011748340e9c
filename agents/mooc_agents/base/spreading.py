"""Keeps an agent from sending a whole batch to a course of which it knows little.

An optimistic agent wants an untried course until it hears of it, and within a batch it hears nothing.
So each course has a number of seats, which grows with the rewards heard of it. A student who finds none
left gets a random course from a region around it, and from wider ones while those are full too.
"""

from mooc_agents.base.buffers import HEARD_SLOTS, Buffers, offer
from mooc_agents.base.protocol import draw_course
from mooc_bandit_env.catalog import ROOT, Tree, child, has_several, path, region_at
from mooc_bandit_env.compiled import Ints, kernel, random_below, random_bits

FEWEST_SEATS, _SEATS_A_REWARD = 8, 4
_TRIES = 12


@kernel
def _is_full(buffers: Buffers, taken: Ints, course: int) -> bool:
    slot = course % HEARD_SLOTS
    return bool(taken[slot] >= FEWEST_SEATS + _SEATS_A_REWARD * int(buffers.heard[slot]))


@kernel
def _neighbour(tree: Tree, buffers: Buffers, taken: Ints, course: int, draws: int) -> int:
    published, sides, region, depth = buffers.published[0], path(tree, course), ROOT, 0
    while has_several(tree, published, region, depth):
        region, depth = child(tree, region, depth, (sides >> depth) & 1), depth + 1
    for attempt in range(_TRIES):
        own = random_bits(draws, attempt)
        depth = random_below(own, 0, max(depth, 1))
        course = draw_course(tree, published, region_at(tree, sides, depth), depth, own)
        if not _is_full(buffers, taken, course):
            break
    return course


def spread_rows(tree: Tree, buffers: Buffers, taken: Ints, stop: int, key: int) -> None:
    """``taken`` is working space, all zeros before and after."""
    for row in range(stop):
        if _is_full(buffers, taken, buffers.courses[row]):
            offer(tree, buffers, row, _neighbour(tree, buffers, taken, buffers.courses[row], key ^ row))
        taken[buffers.courses[row] % HEARD_SLOTS] += 1
    for course in buffers.courses[:stop]:
        taken[course % HEARD_SLOTS] = 0
