"""Holds an agent's estimates against each course's exact record.

An agent may have had only a sample of the events, and it shrinks its estimates towards the usual. So a
course's mean reward is compared with the mean estimate for the students to whom it was shown.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logit, rel_entr

from mooc_bandit_env.compiled import Floats, Ints, Records

_FEWEST_SHOWN, _AT_ONCE = 4, 2**14
_LEAST, _LEAST_SHIFT = 1e-4, 0.25


def standing_out(counts: Floats, totals: Floats, dispersion: float, most: int) -> Ints:
    """Return, in order, the courses whose mean reward differs most from the usual, far beyond chance."""
    courses = np.flatnonzero(counts >= _FEWEST_SHOWN)
    usual = (totals.sum() + 0.5) / (counts.sum() + 1)
    deviances = _deviances(counts[courses], totals[courses] / counts[courses], usual) / dispersion
    is_far = deviances > _beyond_chance(len(counts))
    return np.sort(courses[is_far][np.argsort(-deviances[is_far], kind="stable")[:most]])


def audience(events: Records, courses: Ints, most: int) -> Records:
    """Return about ``most`` events, as many of each course. Random students stand in where there are none."""
    own = events[np.isin(events["course"], courses)]
    own = own[np.lexsort((own["lot"], own["course"]))]
    ranks = np.arange(len(own)) - own["course"].searchsorted(own["course"])
    lacking = np.repeat(np.setdiff1d(courses, own["course"]), _FEWEST_SHOWN)
    others = events[np.arange(len(lacking)) * 7919 % len(events)]
    others["course"] = lacking
    return np.concatenate([own[ranks < max(most // len(courses), _FEWEST_SHOWN)], others])


def levels(
    shown: Records, expected: Callable[[Records], Floats], counts: Floats, dispersion: float
) -> tuple[Floats, Floats]:
    """For each course that was ``shown``, in order: the mean estimate, and what ``counts`` rewards are worth.

    They are worth fewer, since a mean over a few of the course's students is itself unsure. Those may lack a
    kind of student for whom the course does badly, so two of them are imagined.
    """
    _, places, sizes = np.unique(shown["course"], return_inverse=True, return_counts=True)
    estimates = np.concatenate(list(map(expected, np.array_split(shown, 1 + len(shown) // _AT_ONCE))))
    estimates = np.nan_to_num(estimates, nan=shown["reward"].mean()).clip(_LEAST, 1 - _LEAST)
    means = np.bincount(places, estimates) / sizes
    gaps = means[places] - estimates
    squares = np.bincount(places, gaps**2) + 2 * np.minimum(means - estimates.min(), gaps.max()) ** 2
    return means, 1 / (1 / counts + squares / sizes**2 / (dispersion * means * (1 - means)))


def shifts(means: Floats, worth: Floats, earned: Floats, dispersion: float, courses: int) -> Floats:
    """Return what to add to logits, which is 0 unless a gap is wide and far beyond chance."""
    deviances = (_deviances(worth, earned, means) / dispersion).clip(1e-9)
    moved = means + (1 - _beyond_chance(courses) / deviances).clip(0) * (earned - means)
    found = logit(moved.clip(_LEAST, 1 - _LEAST)) - logit(means)
    return np.where(abs(found) > _LEAST_SHIFT, found, 0)


def _deviances(counts: Floats, earned: Floats, expected: Floats | float) -> Floats:
    earned = earned.clip(0, 1)
    deviances: Floats = 2 * counts * (rel_entr(earned, expected) + rel_entr(1 - earned, 1 - expected))
    return deviances


def _beyond_chance(courses: int) -> float:
    return 2 * float(np.log(courses)) + 8
