"""Finds the rows of a log that an earlier log had, by the signs that ``repeats.py`` explains."""

import numpy as np

from mooc_agents.logs.repeats import (
    FEWEST_COPIES,
    ODD,
    TELLING_CHANGES,
    Mask,
    Rows,
    common_length,
    find_run,
    hashed,
    telling_length,
)
from mooc_bandit_env.compiled import Ints

_STANDARD_ERRORS, _SHORTEST_WINDOW = 5.5, 2048
_FEWEST_SUCCESSES = 2.5


def in_shared_runs(new: Rows, old: Rows) -> Mask:
    """Return which of the ``new`` rows lie in a run at their start or end that the ``old`` ones have too."""
    is_repeat, hashes, known = np.zeros(len(new.rewards), bool), new.hashes, old.hashes
    for step in (1, -1):
        own, other = hashes[::step], known[::step]
        length = telling_length(new.rewards[::step])
        is_pattern = find_run(own[1:length], own[: length // 2]) >= 0
        if not is_pattern and (start := find_run(other, own[:length])) >= 0:
            is_repeat[::step][: common_length(own, other[start:])] = True
    return is_repeat


def with_known_stamps(new: Rows, old: Rows) -> tuple[Mask, Mask]:
    """Return which of the ``new`` rows are ``old`` events, and which old ones now have another reward.

    Ids that each file uses afresh show nothing.
    """
    is_known = np.isin(new.stamps, old.stamps) & (new.stamps != 0)
    if is_known.any():
        offers, old_offers = hashed(new.offers, new.stamps), hashed(old.offers, old.stamps)
        rows, old_rows = hashed(new.hashes, new.stamps), hashed(old.hashes, old.stamps)
        if np.isin(offers, old_offers).sum() >= 0.9 * is_known.sum():
            is_same = is_known & np.isin(rows, old_rows)
            return is_same, np.isin(old_offers, offers[is_known & ~is_same]) & ~np.isin(old_rows, rows)
    return np.zeros(len(is_known), bool), np.zeros(len(old.stamps), bool)


def overlaps(new: Rows, old: Rows) -> bool:
    """Whether the ``new`` rows equal some stretch of the ``old`` ones far more often than chance allows."""
    count, size = len(old.rewards), max(2 * len(new.rewards), _SHORTEST_WINDOW)
    windows = [slice(start, start + size) for start in range(0, count - size // 2, size // 2)]
    own, known = ((each.offers, each.hashes, each.rewards > 0) for each in (new, old))
    return any(
        _overlaps(
            *(np.append(one, other[window]) for one, other in zip(own, known, strict=True)),
            new=len(new.rewards),
        )
        for window in [slice(count), *windows * (count > size)] * (count > 0 < len(new.rewards))
    )


def _overlaps(offers: Ints, hashes: Ints, is_success: Mask, *, new: int) -> bool:
    """Compare how often rows are equal across two samples with how often they are within each.

    The first ``new`` rows are one sample. This is the maximum mean discrepancy with its sign turned, so two
    samples that merely differ only lower it. Common offers count for less, since they recur anyway.
    """
    share = new / len(offers)
    signs, unit = (np.arange(len(offers)) < new) - share, 2 * share * (1 - share)
    _, groups, sizes = np.unique(offers, return_inverse=True, return_counts=True)
    weights, found = 1 / (sizes[groups] - 1).clip(1), []
    for keys in (np.unique(hashes, return_inverse=True)[1], groups):
        excess = weights * signs * (signs - np.bincount(keys, signs)[keys]) / unit
        found.append((excess, (weights**2 * (np.bincount(keys)[keys] - 1)).sum() / 2))
    (same, variance), (every, whole_variance) = found
    # Two logs that make the same offers by design share some with different rewards, and few successes.
    is_by_design = (every - same).sum() > 2 + 3 * np.sqrt(max(whole_variance - variance, 0))
    is_by_design |= same[is_success].sum() < max(
        same.sum() * np.average(is_success, weights=weights**2) / 3, _FEWEST_SUCCESSES
    )
    return bool(same.sum() > max(_STANDARD_ERRORS * np.sqrt(variance), FEWEST_COPIES) and not is_by_design)


def digest(hashes: Ints) -> int:
    return int(_digests(hashes)[-1])


def _digests(hashes: Ints) -> Ints:
    """Return a digest of the first n rows, for each n from 0."""
    return np.append(0, (hashes * np.full(len(hashes), ODD).cumprod()).cumsum())


def known_logs(hashes: Ints, logs: Ints) -> Mask:
    """Return the rows that make up whole earlier logs, one after another from either end.

    ``logs`` has the length of each, and its ``digest``.
    """
    sums, powers = _digests(hashes), np.append(1, np.full(len(hashes), ODD).cumprod())
    ends = [0, len(hashes)]
    for side, step in enumerate((1, -1)):
        while True:
            lengths, wanted = logs[logs[:, 0] <= ends[1] - ends[0]].T
            starts = ends[side] - side * lengths
            found = lengths[sums[starts + lengths] - sums[starts] == wanted * powers[starts]]
            if not len(found):
                break
            ends[side] += step * found.max()
    return (np.arange(len(hashes)) < ends[0]) | (np.arange(len(hashes)) >= ends[1])


def is_telling(hashes: Ints) -> bool:
    """Whether a log is so varied that no other equals it by chance."""
    return bool(np.count_nonzero(np.diff(hashes)) * np.log2(len(np.unique(hashes))) >= TELLING_CHANGES)
