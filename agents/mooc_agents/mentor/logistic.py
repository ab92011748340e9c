"""The logistic link, and what one reward says of a logit. A reward between 0 and 1 is a soft label."""

import math

from mooc_bandit_env.compiled import Record, kernel

_BISECTIONS = 24
TINY = 1e-6
"""The floor of what must never be exactly 0."""
SMALL = 0.01
"""The floor of a chance, a weight or a slope that must still count."""
WIDE = 9.0
"""The variance of a logit about which nothing is known."""


@kernel
def logistic(logit: float) -> float:
    return 1.0 / (1.0 + math.exp(-logit))


@kernel
def logit_of(chance: float) -> float:
    return math.log(chance / (1.0 - chance))


@kernel
def dispersion(summary: Record) -> float:
    """Return the variance of rewards, as a share of that of pass-or-fail rewards with the same mean."""
    return float(summary["squared_error"] / (summary["squared_error"] + summary["softness"]))


@kernel
def laplace(mean: float, variance: float, reward: float, dispersion: float) -> tuple[float, float]:
    """Update a normal belief about a logit by Laplace's approximation.

    A reward with the mean p is taken to have the variance ``dispersion * p * (1 - p)``.

    Returns:
        The step, such that the posterior's mode is ``mean + variance * step``; and the variance of a direct
        measurement of the logit that would be as informative as this reward.
    """
    near, far, chance = 0.0, (reward - logistic(mean)) / dispersion, 0.5
    for _ in range(_BISECTIONS):
        step = (near + far) / 2
        chance = logistic(mean + variance * step)
        if (reward - chance - dispersion * step) * far > 0.0:
            near = step
        else:
            far = step
    return (near + far) / 2, dispersion / (chance * (1.0 - chance) + TINY)
