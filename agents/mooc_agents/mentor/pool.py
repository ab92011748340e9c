"""The pool of courses that are scored in every round: all of them if they fit, else those played of late.

A course's place in the pool is its *slot*, and all that the models know of that course alone is kept there.
In a listed catalogue, a course that loses its slot keeps its counts and its bias in the *ledger*.
"""

import math
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Ints, Records, Singles, kernel, random_below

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
_KEPT = ["rewards", "earned", "evidence", "information"]
_ENTRY = np.dtype([("slot", "i4"), *((name, "f4") for name in _KEPT)])
"""``slot`` is one more than the course's slot, or 0. The others hold for a course that has none."""
_MOST_ENTRIES = 2**24
_EVICTION_SAMPLE, _STANDARD_ERRORS = 8, 3.0


class Pool(NamedTuple):
    counts: Records
    courses: Ints
    records: Records
    ledger: Records
    """By course. It is empty in a generated catalogue."""


def new_pool(slots: int) -> Pool:
    return Pool(
        np.zeros(1, _COUNTS), np.zeros(slots, np.int64), np.zeros(slots, _RECORD), np.zeros(0, _ENTRY)
    )


def with_ledger(pool: Pool, size: int, courses: Ints, entries: Singles) -> Pool:
    """Return the pool with a ledger of so many courses, of which some have these entries."""
    ledger, held = np.zeros(min(size, _MOST_ENTRIES), _ENTRY), pool.courses[: pool.counts["used"].item()]
    for name, values in zip(_KEPT, entries[courses < len(ledger)].T, strict=True):
        ledger[name][courses[courses < len(ledger)]] = values
    ledger["slot"][held[held < len(ledger)]] = 1 + np.flatnonzero(held < len(ledger))
    return pool._replace(ledger=ledger)


def entries_of(pool: Pool) -> tuple[Ints, Singles]:
    """Return the courses that have rewards and no slot, and their entries as rows of four numbers."""
    courses = np.flatnonzero((pool.ledger["rewards"] > 0) & (pool.ledger["slot"] == 0))
    return courses, np.column_stack([pool.ledger[name][courses] for name in _KEPT])


@kernel
def find(pool: Pool, course: int) -> int:
    """Return a course's slot, or -1."""
    if course < len(pool.ledger):
        return int(pool.ledger[course].slot - 1)
    used = pool.counts[0].used
    if course < used and pool.courses[course] == course:
        return course
    for slot in range(used):
        if pool.courses[slot] == course:
            return slot
    return -1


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
def free_slot(pool: Pool, biases: Records, draws: int) -> int:
    """Return a free slot, or else empty the longest unused of a few, sparing listed courses that shine."""
    counts, slot, oldest = pool.counts[0], 0, np.inf
    if counts.used < len(pool.records):
        counts.used += 1
        return int(counts.used - 1)
    counts.evictions += 1
    for draw in range(_EVICTION_SAMPLE):
        other = random_below(draws, draw, len(pool.records))
        record, bias = pool.records[other], biases[other]
        shines = record.local >= 0 or bias.evidence > _STANDARD_ERRORS * math.sqrt(bias.information)
        used = record.last_used + 2.0**50 * (shines and len(pool.ledger) > 0)
        if used < oldest:
            slot, oldest = other, used
    if pool.courses[slot] < len(pool.ledger):
        entry, record, bias = pool.ledger[pool.courses[slot]], pool.records[slot], biases[slot]
        entry.slot, entry.rewards, entry.earned = 0, record.rewards, record.earned
        entry.evidence, entry.information = bias.evidence, bias.information
    return slot


@kernel
def fill_slot(pool: Pool, biases: Records, slot: int, course: int) -> None:
    """Put a course into a slot, with the record that the ledger has of it."""
    record, bias, pool.courses[slot] = pool.records[slot], biases[slot], course
    record.local, record.newest = -1, -1
    record.rewards, record.earned, bias.evidence, bias.information = 0.0, 0.0, 0.0, 0.0
    if course < len(pool.ledger):
        entry = pool.ledger[course]
        entry.slot, record.rewards, record.earned = slot + 1, entry.rewards, entry.earned
        bias.evidence, bias.information = entry.evidence, entry.information
    record.plays = record.rewards


@kernel
def offer_local_models(pool: Pool, slot: int, room: int, rounds: int) -> None:
    """Give a course trees and a Gaussian process of its own, if there is ``room``.

    Where there is too little for all, they go to the first that have paid and had their share of ``rounds``.
    """
    counts, record = pool.counts[0], pool.records[slot]
    is_proven = record.earned >= 1.0 and record.rewards * counts.used >= rounds
    if record.local < 0 and counts.local < room and (counts.used <= room or is_proven):
        record.local, counts.local = counts.local, counts.local + 1
