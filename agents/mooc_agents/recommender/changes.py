"""Notices that courses have become better or worse, so that their older events no longer hold.

It compares the odds of a reward before and after some moment, for each course and for halves of its students.
A change that all courses share is allowed for. That is why zeros that come late are taken for no change.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, xlogy

from mooc_agents.logs import Mask
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.features import Encoder

_FEWEST_EVENTS, _GROWTH = 100, 1.3
_MOST_HALVES, _MOST_FEATURES, _AT_ONCE = 12, 48, 4096
_SURE, _SURE_AGAIN = 14.0, 5.0
"""A change counts if the logarithm of its chance, at one moment, is below minus this. Less will do for
further courses at the moment of the last change."""
_SUSPECT, _STRIPES = 10.0, 64
"""The deviance at which a course joins in a change, and the stretches of time in a mock test."""
_MOST_EXAMINED, _AUDIENCE = 24, 128
_WIDESPREAD, _FEWEST_WIDESPREAD = 1 / 4, 4
"""If such a share of the courses has changed, and so many, the others have probably changed too."""


def outdated(
    events: Records, encoder: Encoder, dispersion: float, expected: Callable[[Records], Floats], earlier: int
) -> tuple[Mask, int]:
    """Return which events came before a change of their course, and the number of the first one after it.

    ``expected`` gives the agent's estimates. ``earlier`` is that number for the last change, or 0.
    """
    is_outdated, order, splits = np.zeros(len(events), bool), *_splits(events)
    known = int(abs(events["number"][order] - earlier).argmin()) if earlier else 0
    splits = np.union1d(splits, [known]) if known else splits
    is_frequent = np.bincount(events["course"]) >= _FEWEST_EVENTS
    if not len(splits) or not is_frequent.any():
        return is_outdated, earlier
    events, periods = events[order], splits.searchsorted(np.arange(len(order)), "right")
    courses = (is_frequent.cumsum() * is_frequent)[events["course"]]  # The rare ones together are number 0.
    features = _telling_features(encoder, events["values"])
    halves = (features > features.mean(axis=0)).T[:_MOST_HALVES]
    groups = [2 * courses + half for half in (0, *halves)]  # The first way leaves all students together.
    found, scale = _tested(groups, periods, events["reward"], len(splits), dispersion)
    tests, needed = np.count_nonzero(found > 1e-6, axis=(1, 2)), np.where(splits == known, _SURE_AGAIN, _SURE)
    margins = np.array(list(map(_surprise, found.max(axis=2), tests))) - needed
    if margins[split := int(margins.argmax())] <= 0:
        return is_outdated, earlier
    highest, is_after = found[split].max(axis=1), periods > split

    def examined(course: int) -> float:
        way, half = divmod(found[split, course].argmax(), 2)
        own = groups[way] == 2 * course + half
        return _beyond_the_audience(events[own], features[own], is_after[own], expected) / scale

    # The busiest course may have set the common change by itself, so it is examined too.
    ranked = np.argsort(-highest, kind="stable")[: np.count_nonzero(highest > _SUSPECT)]
    suspects = np.setdiff1d([*ranked[:_MOST_EXAMINED], np.bincount(courses, courses > 0).argmax()], [0])
    real = np.array([examined(course) for course in suspects.tolist()])
    if _surprise(real, tests[split]) <= needed[split]:
        return is_outdated, earlier
    changed = suspects[real > _SUSPECT]
    changed = np.append(changed, ranked[_MOST_EXAMINED:]) if 2 * len(changed) > len(suspects) else changed
    is_changed = np.isin(courses, changed)
    if len(changed) >= max(_WIDESPREAD * courses.max(), _FEWEST_WIDESPREAD):
        is_changed |= np.bincount(courses, is_after)[courses] >= _FEWEST_EVENTS
    is_outdated[order[is_changed & ~is_after & (courses > 0)]] = True
    return is_outdated, int(events["number"][is_after.argmax()])


def _tested(
    groups: list[Ints], periods: Ints, rewards: Floats, splits: int, dispersion: float
) -> tuple[Floats, float]:
    """Return the deviances [split, course, half of its students], and how much more than usual they vary."""
    size = 2 * (groups[0].max() // 2 + 1)
    found = np.array([_deviances(each, periods, rewards, (size, splits + 1)) for each in groups])
    found = found.reshape(len(groups), -1, 2, splits).transpose(3, 1, 0, 2).reshape(splits, size // 2, -1)
    # A student's rewards in one visit are alike, which raises the deviances of any split, even into stripes.
    stripes = np.arange(len(rewards)) * _STRIPES // len(rewards) % 2
    mock = np.concatenate([_deviances(each, stripes, rewards, (size, 2)) for each in groups[:3]])
    scale = max(mock.sum() / dispersion / (np.count_nonzero(mock > 1e-6) + _SUSPECT), 1.0)
    return found / (scale * dispersion), scale


def _surprise(deviances: Floats, tests: int) -> float:
    """Return minus the log of the chance that so many tests give such high deviances, by Poisson's law."""
    highest = -np.sort(-deviances[deviances > _SUSPECT])
    ranks, by_chance = np.arange(1, 1 + len(highest)), np.log(2 * tests + 1) + log_ndtr(-np.sqrt(highest))
    return float((ranks * (np.log(ranks) - 1 - by_chance) + 1).max(initial=0))


def _beyond_the_audience(
    events: Records, features: Singles, is_after: Mask, expected: Callable[[Records], Floats]
) -> float:
    """Return the squared t statistic of a course's change, allowing for the students to whom it was shown.

    It is 0 if the agent, or a linear model of the features, puts much of the change down to those.
    """
    if is_after.all() or not is_after.any():
        return 0.0
    sides = events[~is_after], events[is_after]
    gap = np.diff([side["reward"].mean() for side in sides])[0]
    explained = np.diff([expected(side[:: -(-len(side) // _AUDIENCE)]).mean() for side in sides])[0]
    inputs = np.column_stack([np.ones(len(events)), features])
    both = np.column_stack([is_after, events["reward"]])
    when, rewards = (both - inputs @ np.linalg.lstsq(inputs, both)[0]).T
    is_left = (
        np.sign(gap) * (when @ rewards) > abs(gap) * (when @ when) / 2 and when.var() > is_after.var() / 10
    )
    if not is_left or explained * np.sign(gap) > abs(gap) / 3:
        return 0.0
    errors = when * (rewards - when * (when @ rewards) / (when @ when))
    people = np.unique(
        np.where(events["student"] < 0, -1 - events["number"], events["student"]), return_inverse=True
    )[1]
    by_student = (np.bincount(people, errors) ** 2).sum()  # One student's rewards are not independent.
    return float((when @ rewards) ** 2 / max(when.var() * (rewards @ rewards), by_student, 1e-12))


def _splits(events: Records) -> tuple[Ints, Ints]:
    """Return the order in time, and the places in it at which to look, which are closer of late.

    Each is where a high reward follows a low one, so that no day's successes are parted from its failures.
    What follows the last such place is left out.
    """
    is_timed = ~np.isnan(events["time"])  # The others came after the latest time until then.
    times = np.where(is_timed, events["time"], np.maximum.accumulate(np.where(is_timed, events["time"], 0)))
    order = np.lexsort((moments := np.where(is_timed, -1, events["moment"]), times))
    is_high = events["reward"][order] > events["reward"].mean()
    starts = np.flatnonzero(
        (np.diff(times[order], prepend=-np.inf) != 0) | (np.diff(moments[order], prepend=-2) != 0)
    )
    has_high, has_low = (np.logical_or.reduceat(each, starts) for each in (is_high, ~is_high))
    possible = starts[1:][has_low[:-1] & has_high[1:]]
    if not len(possible):
        return order, possible
    end = len(order) if has_high[-1] and has_low[-1] else possible[-1]
    ages = _FEWEST_EVENTS * _GROWTH ** np.arange(np.log(end / _FEWEST_EVENTS) / np.log(_GROWTH))
    wanted = np.append(end - ages, end * np.arange(1, 12) / 12)
    splits = np.unique(possible.take(possible.searchsorted(wanted), mode="clip"))
    return order[:end], splits[splits < end]


def _telling_features(encoder: Encoder, values: Floats) -> Singles:
    """Return the features that part the students most evenly, the best first."""
    sample = encoder.encode(values[:: 1 + len(values) // _AT_ONCE])
    share = (sample > sample.mean(axis=0)).mean(axis=0)
    evenness = np.minimum(share, 1 - share)
    best = np.argsort(-evenness, kind="stable")[: min(np.count_nonzero(evenness), _MOST_FEATURES)]
    parts = np.array_split(values, 1 + len(values) // _AT_ONCE)
    return np.concatenate([encoder.encode(each)[:, best] for each in parts])


def _deviances(groups: Ints, periods: Ints, rewards: Floats, shape: tuple[int, int]) -> Floats:
    """Return [group, split]: how far its change in the odds is from that of all (Breslow and Day's test)."""
    cells = groups * shape[1] + periods
    high, low = (
        np.bincount(cells, each, np.prod(shape)).reshape(shape).cumsum(1) for each in (rewards, 1 - rewards)
    )
    a, b = high[:, :-1], low[:, :-1]
    c, d = (high[:, -1:] - a).clip(0), (low[:, -1:] - b).clip(0)
    # No group weighs more than a typical one, or a change of the favourite would pass for one of all.
    total = (a + b + c + d).clip(1)
    weights = (a * d + b * c) / total
    total = total * (weights / [np.median(each[each > 0]) if each.any() else 1 for each in weights.T]).clip(1)
    odds = ((a * d / total).sum(axis=0) + 1e-6) / ((b * c / total).sum(axis=0) + 1e-6)
    # With the margins fixed, so much moves from a and d to b and c that the odds become the common ones.
    linear, constant = a + d + odds * (b + c), a * d - odds * b * c
    moved = 2 * constant / (linear + np.sqrt((linear**2 - 4 * (1 - odds) * constant).clip(0))).clip(1e-12)
    tables = zip((a, b, c, d), (-moved, moved, moved, -moved), strict=True)
    deviances: Floats = 2 * np.sum(
        [xlogy(seen, (seen + 1e-9) / (seen + more).clip(1e-9)) for seen, more in tables], axis=0
    )
    return deviances
