"""The pool of courses that are scored in every round: all of them if they fit, else those played of late.

A course's place in the pool is its *slot*, and all that the models know of that course alone is kept there.
"""

from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Ints, Records, kernel, random_below

_COUNTS = np.dtype([(name, "i8") for name in ("used", "offered", "evictions", "local")])
"""The courses below ``offered`` have been given a slot, though they may have lost it since. ``local`` counts
the courses that have been given local models."""
_RECORD = np.dtype(
    [
        ("last_used", "i8"),  # In choices and rewards since the start.
        ("local", "i8"),  # The index of its trees and its Gaussian process, or -1.
        ("newest", "i8"),  # The number of its latest round in memory, or -1.
        ("plays", "f8"),  # With those whose reward has not come yet.
        ("rewards", "f8"),  # Their number,
        ("earned", "f8"),  # and their sum.
        ("bonus", "f8"),
    ]
)
_EVICTION_SAMPLE = 8


class Pool(NamedTuple):
    counts: Records
    courses: Ints
    records: Records


def new_pool(slots: int) -> Pool:
    return Pool(np.zeros(1, _COUNTS), np.zeros(slots, np.int64), np.zeros(slots, _RECORD))


@kernel
def find(pool: Pool, course: int) -> int:
    """Return a course's slot, or -1."""
    used = pool.counts[0].used
    if course < used and pool.courses[course] == course:
        return course
    for slot in range(used):
        if pool.courses[slot] == course:
            return slot
    return -1


def find_all(pool: Pool, courses: Ints) -> Ints:
    """Return each course's slot, or -1. Unlike ``find``, it is quick for many courses that have none."""
    held = pool.courses[: pool.counts["used"].item()]
    if not len(held):
        return np.full(len(courses), -1)
    order = held.argsort(kind="stable")
    slots = order.take(held[order].searchsorted(courses), mode="clip")
    return np.where(held[slots] == courses, slots, -1)


@kernel
def holds_all(pool: Pool, published: int) -> bool:
    return bool(published <= pool.counts[0].offered and not pool.counts[0].evictions)


@kernel
def has_free_slot_for(pool: Pool, published: int) -> bool:
    """Whether a slot is free, and a published course has not been offered one yet."""
    return bool(pool.counts[0].offered < published and pool.counts[0].used < len(pool.courses))


@kernel
def next_missing(pool: Pool, published: int) -> int:
    """Return a published course that has never had a slot; or -1 if there is none, or no slot is free."""
    counts = pool.counts[0]
    while has_free_slot_for(pool, published):
        counts.offered += 1
        if find(pool, counts.offered - 1) < 0:
            return int(counts.offered - 1)
    return -1


@kernel
def add(pool: Pool, course: int, draws: int) -> int:
    """Give a course a free slot, or else the longest unused of a few."""
    counts, records = pool.counts[0], pool.records
    slot: int = counts.used
    if slot < len(records):
        counts.used += 1
    else:
        counts.evictions += 1
        for draw in range(_EVICTION_SAMPLE):
            other = random_below(draws, draw, len(records))
            if not draw or records[other].last_used < records[slot].last_used:
                slot = other
    record, pool.courses[slot] = records[slot], course
    record.local, record.newest = -1, -1
    record.plays, record.rewards, record.earned = 0.0, 0.0, 0.0
    return slot


@kernel
def offer_local_models(pool: Pool, slot: int, room: int, rounds: int) -> None:
    """Give a course trees and a Gaussian process of its own, if there is ``room``.

    Where there is too little for all, they go to the first that have paid and had their share of ``rounds``.
    """
    counts, record = pool.counts[0], pool.records[slot]
    is_proven = record.earned >= 1.0 and record.rewards * counts.used >= rounds
    if record.local < 0 and counts.local < room and (counts.used <= room or is_proven):
        record.local, counts.local = counts.local, counts.local + 1
