"""The pool of courses that are scored every round: all of a small catalogue, else those played of late."""

from mooc_agents.mentor.state import LEAST_SQUARES, Networks, Shared
from mooc_agents.mentor.vectors import set_scaled
from mooc_bandit_env.compiled import kernel, random_below

_EVICTION_SAMPLE = 8


@kernel
def fill(shared: Shared, networks: Networks, published: int) -> None:
    """Give free slots to the first courses."""
    tally = shared.tally[0]
    while tally.nodes < min(published, tally.room):
        _admit(shared, networks, tally.nodes, tally.nodes)
        tally.nodes += 1


@kernel
def holds_all(shared: Shared, published: int) -> bool:
    return bool(published <= shared.tally[0].nodes and not shared.tally[0].evictions)


@kernel
def find(shared: Shared, course: int) -> int:
    """A course's slot, or -1."""
    pool, used = shared.pool, shared.tally[0].nodes
    if course < used and pool[course].course == course:
        return course
    for slot in range(used):
        if pool[slot].course == course:
            return slot
    return -1


@kernel
def slot_for(shared: Shared, networks: Networks, course: int, draws: int) -> int:
    """The slot of a course that is played. A new one replaces the longest unplayed of a few."""
    pool, tally, slot = shared.pool, shared.tally[0], find(shared, course)
    if slot < 0:
        for draw in range(_EVICTION_SAMPLE):
            other = random_below(draws, draw, tally.nodes)
            if slot < 0 or pool[other].last_played < pool[slot].last_played:
                slot = other
        tally.evictions += 1
        _admit(shared, networks, slot, course)
    pool[slot].last_played = tally.choices + tally.rounds
    return slot


@kernel
def _admit(shared: Shared, networks: Networks, slot: int, course: int) -> None:
    entry = shared.pool[slot]
    entry.course, entry.tried, entry.heard = course, 0.0, 0.0
    for network in networks:
        own, opinion = network.own[slot], network.opinions[slot]
        set_scaled(own.weights, 0.0, own.weights)
        own.squares = LEAST_SQUARES
        opinion.bias, opinion.evidence, opinion.information, opinion.is_current = 0.0, 0.0, 0.0, 0
