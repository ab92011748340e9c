"""Limits how many students of one batch get the same course.

An optimistic agent chooses an untried course until a reward for it arrives, and none arrives during a batch.
So each course has a capacity per batch, which grows with the number of rewards received for it. A student
whose course is full gets a random course from a region of the course tree around it. While those are full
too, ever larger regions are tried.
"""

from mooc_agents.base.buffers import COUNT_SLOTS, Buffers, write_action
from mooc_agents.base.protocol import draw_course
from mooc_bandit_env.catalog import ROOT, Tree, child, has_several, path, region_at
from mooc_bandit_env.compiled import Ints, kernel, random_below, random_bits

BASE_CAPACITY, _CAPACITY_PER_REWARD = 8, 4
_TRIES = 12


@kernel
def _is_full(buffers: Buffers, assigned: Ints, course: int) -> bool:
    slot = course % COUNT_SLOTS
    return bool(assigned[slot] >= BASE_CAPACITY + _CAPACITY_PER_REWARD * int(buffers.reward_counts[slot]))


@kernel
def _neighbour(tree: Tree, buffers: Buffers, assigned: Ints, course: int, draws: int) -> int:
    """Draw a course near ``course`` that is not full. After ``_TRIES`` draws, the last is returned anyway."""
    published, sides, region, depth = buffers.published[0], path(tree, course), ROOT, 0
    while has_several(tree, published, region, depth):
        region, depth = child(tree, region, depth, (sides >> depth) & 1), depth + 1
    for attempt in range(_TRIES):
        own = random_bits(draws, attempt)
        depth = random_below(own, 0, max(depth, 1))
        course = draw_course(tree, published, region_at(tree, sides, depth), depth, own)
        if not _is_full(buffers, assigned, course):
            break
    return course


def apply_batch_limits(tree: Tree, buffers: Buffers, assigned: Ints, stop: int, key: int) -> None:
    """Replace the courses that exceed their capacity, in the first ``stop`` rows of ``buffers``.

    ``key`` seeds the draws. ``assigned`` is scratch space that counts each course's students, and is all
    zeros before and after the call.
    """
    for row in range(stop):
        if _is_full(buffers, assigned, buffers.courses[row]):
            write_action(
                tree, buffers, row, _neighbour(tree, buffers, assigned, buffers.courses[row], key ^ row)
            )
        assigned[buffers.courses[row] % COUNT_SLOTS] += 1
    for course in buffers.courses[:stop]:
        assigned[course % COUNT_SLOTS] = 0
