"""Means with 95% intervals, for rows that come in groups: one student's rows are not independent."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from mooc_bandit_env.compiled import Floats, Ints


class Estimate(NamedTuple):
    """The ends are NaN when fewer than two students stand behind the value."""

    value: float
    low: float
    high: float

    def show(self, digits: int = 3) -> str:
        """As ``0.512 ± 0.014``."""
        if math.isnan(self.value):
            return "none"
        value, reach = f"{self.value:z.{digits}f}", f"{self.high - self.value:.{digits}f}"
        return f"{value} (no interval)" if math.isnan(self.low) else f"{value} ± {reach}"

    def show_ends(self) -> str:
        """As ``0.512 [0.498, 0.526]``, with a digit more for small values."""
        if math.isnan(self.low):
            return self.show()
        value, low, high = (f"{number:z.{3 + (self.high < 0.03)}f}" for number in self)
        return f"{value} [{low}, {high}]"


def mean_of(values: Floats, people: Ints) -> Estimate:
    """The mean of ``values``, with Student's t interval from the totals of each person."""
    if not len(values):
        return Estimate(math.nan, math.nan, math.nan)
    mean, groups = float(values.mean()), np.count_nonzero(np.bincount(people))
    if groups < 2:
        return Estimate(mean, math.nan, math.nan)
    variance = (np.bincount(people, values - mean) ** 2).sum() * groups / (groups - 1)
    reach = float(special.stdtrit(groups - 1, 0.975)) * math.sqrt(variance) / len(values)
    return Estimate(mean, mean - reach, mean + reach)


def reward_of(values: Floats, people: Ints, ends: tuple[float, float] = (0.0, 1.0)) -> Estimate:
    """The mean of ``values``, which estimates a mean reward, with an interval that holds for rare rewards.

    A sample cannot show a value that it missed, so each end of the interval supposes one more student,
    with a row at that one of the ``ends`` that a value can reach (Gaffke's bound). For rewards of 0 and 1
    this is close to the exact binomial interval, and in large samples to Student's.
    """
    plain = mean_of(values, people)
    if math.isnan(plain.low):
        return Estimate(*np.clip(plain, 0, 1).tolist())
    sizes = np.bincount(people)
    size = float(sizes[sizes > 0].mean())
    students = plain.value + np.bincount(people, values - plain.value)[sizes > 0] / size
    low = -_upper_end(-np.append(students, ends[0] / size))
    high = _upper_end(np.append(students, (ends[1] + size - 1) / size))
    # A mean reward lies in [0, 1], though a weighted estimate may not. Then the interval moves with it.
    value = min(max(plain.value, 0.0), 1.0)
    return Estimate(value, *(np.array([low, high]) + value - plain.value).clip(0, 1).tolist())


def doubly_robust(predicted: Floats, errors: Floats, weights: Floats, people: Ints) -> Estimate:
    """The doubly robust estimate of a policy's mean reward (Dudík, Langford and Li, 2011).

    For each row of a log, ``predicted`` is what a model expects the policy to earn, ``errors`` is the logged
    reward less the model's prediction of it, and ``weights`` is the importance weight.
    """
    usual, heaviest = float(predicted.mean()), float(weights.max())
    ends = usual - heaviest * usual, usual + heaviest * (1 - usual)
    return reward_of(predicted + weights * errors, people, ends)


def is_far_from_one(weight: Estimate) -> bool:
    """Whether a mean importance weight shows wrong propensities, or choices that the log could not make.

    It allows twice the interval's reach, so that a sound log with many agents raises no false alarm.
    """
    return abs(weight.value - 1) > max(2 * (weight.high - weight.value), 0.01)


def widened(estimate: Estimate, weight: Estimate, assumed: float) -> Estimate:
    """Allow for any reward in the share of students by which the mean importance ``weight`` misses 1.

    ``assumed`` is how much of the value comes from what a model says of them.
    """
    if not is_far_from_one(weight):
        return estimate
    share = abs(1 - weight.value)
    below, above = (share, share) if weight.value > 1 else (part := min(max(assumed, 0), share), share - part)
    return Estimate(estimate.value, max(estimate.low - below, 0.0), min(estimate.high + above, 1.0))


def _upper_end(values: Floats) -> float:
    """The 97.5% point of a mean with uniformly random weights, by the gamma law with its three moments."""
    count, mean, spread = len(values), float(values.mean()), float(values.std())
    if spread < 1e-12:
        return mean
    skew = 2 * float((((values - mean) / spread) ** 3).mean()) * math.sqrt(count + 1) / (count + 2)
    reach = float(special.ndtri(0.975))
    if abs(skew) > 1e-4:
        shape = 4 / skew**2
        reach = (float(special.gammaincinv(shape, 0.975 if skew > 0 else 0.025)) - shape) * skew / 2
    return mean + reach * spread / math.sqrt(count + 1)
