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
