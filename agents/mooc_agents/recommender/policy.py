"""From an agent's estimates to a ranking, and to the probabilities with which ``choose`` offers courses.

An agent's own way of exploring has no probability that can be written down, and a log cannot be evaluated
without one. So ``choose`` has a rule of its own, which needs only estimates and counts of rewards.
"""

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints

BONUS, GREED = 1.0, 10.0
"""In ``experiments/tuning/recommender.py``, no other pair earns as much as 1% more."""
_PRIOR_REWARDS = 6


def best_first(estimates: Floats, n: int) -> Ints:
    """Return the indices of the ``n`` highest estimates. Ties keep their order, and NaN comes last."""
    if n < len(estimates) and not np.isnan(last := np.partition(-estimates, n - 1)[n - 1]):
        best = np.flatnonzero(estimates >= -last)
        return best[np.argsort(-estimates[best], kind="stable")[:n]]
    return np.argsort(-estimates, kind="stable")[:n]


def probabilities(estimates: Floats, counts: Floats, variance: float, exploration: float) -> Floats:
    """Return the chance of each course, given its number of rewards and the variance of all rewards.

    The share ``exploration`` is spread evenly. Half of the rest goes to the highest estimate, so that no
    gamble takes all students while its rewards are on their way.

    The other half is optimistic. As in MOSS (Audibert and Bubeck, 2009), a course gets a bonus while it has
    had less than its share of rewards. Then, much as in SquareCB (Foster and Rakhlin, 2020), each of the K
    courses has the chance 1 / (K (1 + GREED z²)) if it is z standard errors behind the leader, and the leader
    has what remains.
    """
    size = len(estimates)
    values = np.fmin(estimates, 1.0).clip(0)  # A course of which nothing is known counts as the best.
    neglect = np.log1p((counts.sum() + 1) / size / (counts + 1))
    hopes = values + BONUS * np.sqrt(variance * neglect / (counts + _PRIOR_REWARDS))
    gaps = hopes.max() - hopes
    chances: Floats = 1 / (size * (1 + GREED / variance * (counts + 1) * gaps * gaps))
    for is_first, share in ((gaps == 0, 1 - chances.sum()), (values == values.max(), 1.0)):
        chances[is_first] += share / np.count_nonzero(is_first)
    return exploration / size + (1 - exploration) / 2 * chances
