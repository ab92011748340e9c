"""Random numbers by position: draw ``index`` of stream ``key`` is a pure function of the two.

So no action can disturb a stream, a checkpoint is a counter, and a draw is the same on any worker.
The mixing function is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import numpy as np

from mooc_bandit_env.compiled.kernels import kernel


@kernel
def random_bits(key: int, index: int) -> int:
    """63 random bits, which also serve as the key of a further stream."""
    z = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def random_fraction(key: int, index: int) -> float:
    """A uniform draw from [0, 1)."""
    return (random_bits(key, index) >> 10) * 2.0**-53


@kernel
def random_below(key: int, index: int, count: int) -> int:
    """A draw from 0 .. count - 1, uniform to within count / 2^63."""
    return random_bits(key, index) % count


def new_key(generator: np.random.Generator) -> int:
    """The key of a fresh stream."""
    return int(generator.integers(2**63))
