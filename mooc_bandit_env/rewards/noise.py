"""Rewards in [0, 1] whose mean is exactly f."""

from typing import NamedTuple

from mooc_bandit_env.compiled import kernel

NOISES = ("uniform", "bernoulli", "stars", "none")
_UNIFORM, _BERNOULLI, _STARS = 0, 1, 2


class Noise(NamedTuple):
    kind: int
    """A position in ``NOISES``."""
    half_width: float


def largest_variance(noise: Noise) -> float:
    return {_UNIFORM: noise.half_width**2 / 3, _BERNOULLI: 1 / 4, _STARS: 1 / 16}.get(noise.kind, 0.0)


@kernel
def noisy(noise: Noise, mean: float, fraction: float) -> float:
    """The reward for one uniform draw, ``fraction``."""
    if noise.kind == _UNIFORM:
        # A fitted or custom f may come close to 0 or 1, where clipping would shift the mean.
        return mean + min(noise.half_width, mean, 1.0 - mean) * (2.0 * fraction - 1.0)
    if noise.kind == _BERNOULLI:
        return 1.0 if fraction < mean else 0.0
    if noise.kind == _STARS:
        return _successes_in_four(mean, fraction) / 4.0
    return mean


@kernel
def _successes_in_four(chance: float, fraction: float) -> int:
    miss = 1.0 - chance
    none = miss**4
    one = none + 4.0 * chance * miss**3
    two = one + 6.0 * chance**2 * miss**2
    three = 1.0 - chance**4
    return int(fraction >= none) + int(fraction >= one) + int(fraction >= two) + int(fraction >= three)
