"""What a recommender remembers of the rounds that it has learnt from, apart from what its agent does."""

import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.compiled import Floats, Ints, Singles

SLOTS = 2**20
_FULL = 255
_TELLING_ROWS = 20


def row_hashes(students: Singles, courses: Ints, rewards: Floats) -> Ints:
    """Return a number for each round, which is the same however the round reached the recommender."""
    rows = np.column_stack([students, courses, rewards]).astype(np.float32, order="C") + np.float32(0)
    # A CRC is linear, so its square is taken: sums of hashes must tell sets of rows apart.
    return np.array([zlib.crc32(row) ** 2 >> 16 & 0xFFFFFFFF for row in rows], np.int64)


@dataclass
class History:
    counts: Floats
    """The number of rewards of each course."""
    sums: Floats = field(default_factory=lambda: np.array([1.0, 0.5, 0.5]))
    """Of 1, the rewards and their squares. It starts with one imagined reward that is pass or fail."""
    slots: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(SLOTS, np.uint8))
    """How many rounds had each hash."""
    logs: list[int] = field(default_factory=list)
    """The sum of the hashes of each log."""

    def add(self, hashes: Ints, courses: Ints, rewards: Floats) -> None:
        np.add.at(self.counts, courses, 1)
        self.sums += np.array([len(rewards), rewards.sum(), rewards @ rewards])
        for slot in (hashes % SLOTS).tolist():
            self.slots[slot] += self.slots[slot] < _FULL

    @property
    def variance(self) -> float:
        """The variance of the rewards so far."""
        count, total, squares = self.sums.tolist()
        return float(max(squares / count - (total / count) ** 2, 1e-12))

    def has_learnt(self, hashes: Ints) -> bool:
        """Whether these rows are a log that was learnt from, or are part of all that was, or contain it."""
        slots = np.bincount(hashes % SLOTS, minlength=SLOTS).clip(max=_FULL)
        return int(hashes.sum()) in self.logs or _contains(self.slots, slots) or _contains(slots, self.slots)


def _contains(whole: NDArray[np.integer], part: NDArray[np.integer]) -> bool:
    """Whether all rows of ``part`` are in ``whole``, although a fresh log would have had many that are not.

    A fresh row is new about as often as a row of ``whole`` is the only one of its kind (Good and Turing).
    """
    new_share = np.count_nonzero(whole == 1) / max(whole.sum(), 1)
    return bool((part <= whole).all() and new_share * np.count_nonzero(part) >= _TELLING_ROWS)
