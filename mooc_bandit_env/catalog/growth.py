"""How many courses are published at each round."""

import math
from typing import NamedTuple

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints, kernel


class Growth(NamedTuple):
    initial: int
    rate: float
    """The logarithm of the factor by which the catalogue grows in a round."""
    limit: int
    launches: Ints
    """The round, from 0, at which each course after the initial ones appears; ascending."""


def exponential_growth(initial: int, factor: float, horizon: int, limit: int) -> Growth:
    """``initial`` courses at the first round and ``factor`` times as many at the last."""
    return Growth(initial, math.log(factor) / max(horizon - 1, 1), limit, np.empty(0, np.int64))


def listed_growth(rounds: Ints) -> Growth:
    """Courses that appear at the given, ascending, rounds."""
    return Growth(int((rounds == 0).sum()), 0.0, len(rounds), rounds[rounds > 0])


def can_grow(growth: Growth) -> bool:
    return growth.limit > growth.initial and (growth.rate > 0 or len(growth.launches) > 0)


def launch_rounds(dates: Floats, horizon: int) -> Ints:
    """Stretch the calendar, from the first date to the last, over an episode. NaN is the first round."""
    known = dates[~np.isnan(dates)]
    if not len(known) or known.min() == known.max():
        return np.zeros(len(dates), np.int64)
    share = np.nan_to_num((dates - known.min()) / (known.max() - known.min()))
    return np.array(np.ceil(share * (horizon - 1)), np.int64)


@kernel
def published_at(growth: Growth, round_index: int) -> int:
    if growth.rate > 0.0:
        added = growth.initial * math.expm1(min(growth.rate * round_index, 50.0)) + 0.5
        return growth.limit if added >= growth.limit - growth.initial else growth.initial + int(added)
    low, high = 0, len(growth.launches)
    while low < high:
        middle = (low + high) >> 1
        if growth.launches[middle] <= round_index:
            low = middle + 1
        else:
            high = middle
    return growth.initial + low
