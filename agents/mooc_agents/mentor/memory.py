"""The latest rounds, from which models learn again. Round number n is kept at the index n % capacity."""

from typing import NamedTuple

import numpy as np

from mooc_agents.mentor.vectors import zeros
from mooc_bandit_env.compiled import Ints, Records, Singles, kernel

_ROUND = np.dtype(
    [
        ("course", "i8"),
        ("previous", "i8"),  # The number of the same course's round before this one, or -1.
        ("slot", "i4"),
        ("reward", "f4"),
        ("boosted", "f4"),  # The logit that the trees of the current cycle give it.
    ]
)


class Memory(NamedTuple):
    added: Ints
    """One number: the count of all rounds that were ever added."""
    rounds: Records
    students: Singles


def new_memory(capacity: int, features: int) -> Memory:
    return Memory(np.zeros(1, np.int64), np.zeros(capacity, _ROUND), zeros(capacity, features))


@kernel
def history(memory: Memory, newest: int, indices: Ints) -> int:
    """Write the indices of round ``newest`` and of its course's earlier ones, and return how many fitted."""
    count, oldest = 0, max(memory.added[0] - len(memory.rounds), 0)
    start = memory.added[0] - 1 - (memory.added[0] - 1) % len(memory.rounds)  # A division a row is slow.
    while newest >= oldest and count < len(indices):
        indices[count] = newest - start + len(memory.rounds) * (newest < start)
        newest, count = memory.rounds[indices[count]].previous, count + 1
    return count
