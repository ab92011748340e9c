"""Calibration: turns the stacked model's logit into an estimate that can be shown to people.

The stack is right on average. But a recommendation is the highest of many predictions, and there it may claim
too much. So each prediction is tallied beside the reward that followed, and a rising line with two bends is
fitted from logit to logit, much as in Platt scaling. It never changes the order of courses.
"""

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from mooc_agents.mentor.logistic import SMALL, TINY
from mooc_bandit_env.compiled import Floats, Records, kernel

_BINS, _BINS_A_LOGIT = 256, 16
_BENDS = np.array([0.5, 0.85])
"""As quantiles of the predictions."""
_ITERATIONS = 4
_LOWEST = np.array([-100, SMALL, SMALL, SMALL])
"""Of the coefficients: the line must rise."""


def new_bins() -> Records:
    """Return a histogram of predicted logits. Each bin has a weight, and two weighted sums."""
    return np.zeros(_BINS, [("weight", "f8"), ("logits", "f8"), ("rewards", "f8")])


@kernel
def note(bins: Records, logit: float, reward: float, number: int) -> None:
    """Tally a round's prediction. Its weight is the round's ``number``, since the model improves."""
    tally = bins[min(max(int(logit * _BINS_A_LOGIT + _BINS // 2), 0), _BINS - 1)]
    tally.weight += number
    tally.logits += number * logit
    tally.rewards += number * reward


def fit(bins: Records, information: float) -> tuple[Floats, Floats]:
    """Return the line's bends and its coefficients, by iteratively reweighted least squares.

    ``information`` is the number of pass-or-fail rewards that a weight of 1 is worth. Each coefficient has a
    standard normal prior around the value that would change nothing.
    """
    bins = bins[bins["weight"] > 0]
    logits, rewards = bins["logits"] / bins["weight"], bins["rewards"] / bins["weight"]
    weights, below = bins["weight"], bins["weight"].cumsum()
    bends = logits[below.searchsorted(below[-1] * _BENDS)]
    inputs = _stretches(logits, bends)
    unchanged = coefficients = np.array([bends[0], 1, 1, 1])
    rows, targets = np.vstack([inputs, np.eye(4)]), np.append(rewards, unchanged)
    for _ in range(_ITERATIONS):
        chances = expit(fitted := inputs @ coefficients)
        slopes = chances * (1 - chances) + TINY
        roots = np.sqrt(information * weights * slopes)
        rows[:-4], targets[:-4] = roots[:, None] * inputs, roots * (fitted + (rewards - chances) / slopes)
        coefficients = _LOWEST + nnls(rows, targets - rows @ _LOWEST)[0]
    return bends, coefficients


def calibrated(logits: Floats, bends: Floats, coefficients: Floats) -> Floats:
    """Return the mean reward to expect at each of ``logits``."""
    (low, high), (level, below, between, above) = bends.tolist(), coefficients.tolist()
    middle = logits.clip(low, high)
    beyond = logits - middle
    rewards: Floats = expit(level + between * (middle - low) + np.where(beyond < 0, below, above) * beyond)
    return rewards


def _stretches(logits: Floats, bends: Floats) -> Floats:
    """Return [logit, 4]: a 1, and how far the logit reaches below, between and above the bends."""
    low, high = bends
    parts = np.minimum(logits - low, 0), logits.clip(low, high) - low, np.maximum(logits - high, 0)
    return np.column_stack([np.ones(len(logits)), *parts])
