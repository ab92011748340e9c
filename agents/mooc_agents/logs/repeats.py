"""Finds the rows of a log that are no new evidence, since they repeat others of its rows.

Equal rows can be honest, and dropping those would bias an estimate. So a row is dropped only if its event's
id or time has come before, or if it lies in a long run that has. Where there are merely far more equal rows
than chance allows, nobody can tell which are the copies, and the log is refused.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs.request import LogRequest
from mooc_bandit_env.compiled import Floats, Ints

Mask = NDArray[np.bool_]

ODD = np.int64(0x2545F4914F6CDD1D)
TELLING_CHANGES = 24
"""Two runs in which the reward changes so often are not equal by chance."""
FEWEST_COPIES = 12


class Rows(NamedTuple):
    """``people`` may be any numbers that tell students apart, and ``stamps`` are 0 where there is none."""

    people: Ints
    courses: Ints
    rewards: Floats
    stamps: Ints

    def at(self, chosen: Any) -> "Rows":
        return Rows(*(each[chosen] for each in self))

    @property
    def offers(self) -> Ints:
        return hashed(self.people, self.courses)

    @property
    def hashes(self) -> Ints:
        return hashed(self.people, self.courses, self.rewards)


def hashed(first: NDArray[Any], *others: NDArray[Any]) -> Ints:
    """Return a hash for each row of some columns. Fractions count as far as single precision goes."""
    hashes = np.zeros(len(first), np.int64)
    for column in (first, *others):
        if column.dtype.kind == "f":
            column = (np.nan_to_num(column, nan=-1e30).astype(np.float32) + np.float32(0)).view(np.int32)
        hashes = (hashes + column + 1) * ODD
        hashes ^= hashes >> 29
    return hashes


def row_hashes(values: NDArray[Any]) -> Ints:
    """Return a hash for each row of a matrix, which may have no columns."""
    return hashed(np.zeros(len(values)), *values.T)


def sort_out(rows: Rows, are_fine: bool, propensities: Floats, request: LogRequest) -> tuple[Mask, Ints]:
    """Return which rows repeat an earlier row of the same log, and the stamps if they identify events."""
    hashes, is_repeat = rows.hashes, np.zeros(len(rows.rewards), bool)
    if request.keep_repeats:
        return is_repeat, np.zeros_like(rows.stamps)
    if rows.stamps.all() and _identify(rows.stamps, hashes, are_fine):
        is_repeat = ~np.isin(np.arange(len(hashes)), np.unique(hashed(hashes, rows.stamps), True)[1])
    else:
        rows = rows._replace(stamps=np.zeros_like(rows.stamps))
    while length := telling_length(rows.rewards[kept := np.flatnonzero(~is_repeat)]):
        start = find_run(hashes[kept[1:]], hashes[kept[:length]]) + 1
        if not start:
            break
        if find_run(hashed(rows.rewards[kept[1:]]), hashed(rows.rewards[kept[:length]])) + 1 < max(
            start, length
        ):
            return is_repeat, rows.stamps  # The rewards follow a short pattern, so the log is made up.
        is_repeat[kept[start : start + common_length(hashes[kept[start:]], hashes[kept])]] = True
    if not rows.stamps.all():
        is_repeat[~is_repeat] = _in_whole_copies(rows.at(~is_repeat))
    if _is_multiplied(rows.at(~is_repeat), propensities[~is_repeat]):
        raise request.repeats_refused(
            "the log has far more identical rows than chance allows, as after a join"
        )
    return is_repeat, rows.stamps


def _pairs(*columns: NDArray[Any]) -> float:
    """Return the number of pairs of rows that are equal in these columns."""
    counts = np.unique(hashed(*columns), return_counts=True)[1]
    return float(counts @ (counts - 1) / 2)


def _identify(stamps: Ints, hashes: Ints, are_fine: bool) -> bool:
    """Whether equal rows with the same stamp are one event, and do not merely fall on the same day."""
    together, count = _pairs(stamps), len(stamps)
    chance = _pairs(hashes) / max(count * (count - 1) / 2, 1)
    if together and _pairs(stamps, hashes) >= 0.98 * together:
        return chance < 0.9
    return not together or (are_fine and chance * together < 0.005 * count)


def _in_whole_copies(rows: Rows) -> Mask:
    """If the counts of all rows have a common factor, as in a log that was tripled, return the copies."""
    _, kinds, counts = np.unique(rows.hashes, return_inverse=True, return_counts=True)
    factor, order = np.gcd.reduce(counts), np.argsort(kinds, kind="stable")
    is_telling = {factor, 2 * factor} <= {*counts.tolist()} and len(
        np.unique(rows.people)
    ) >= 2 * FEWEST_COPIES
    return np.asarray((np.argsort(order) % factor > 0) & is_telling)


def _is_multiplied(rows: Rows, propensities: Floats) -> bool:
    """Whether students meet the same course too often, and then always with the same reward.

    A platform that favours a course for a student does the first too, but the rewards then differ at times.
    """
    _, firsts, counts = np.unique(rows.hashes, return_index=True, return_counts=True)
    order = np.argsort(rows.people[firsts])
    _, starts, kinds = np.unique(rows.people[firsts][order], return_index=True, return_counts=True)
    # By chance, a student's counts of five different rows seldom have a common factor, unless all are equal.
    is_varied = (kinds >= 5) & (
        np.maximum.reduceat(counts[order], starts) > np.minimum.reduceat(counts[order], starts)
    )
    if (
        np.count_nonzero(np.gcd.reduceat(counts[order], starts)[is_varied] > 1)
        > is_varied.sum() / 4 + FEWEST_COPIES
    ):
        return True
    count, is_high = len(rows.rewards), rows.rewards > rows.rewards.mean()
    chance = max(_pairs(rows.courses) / max(count * (count - 1) / 2, 1), np.nan_to_num(propensities).mean())
    offers, expected = _pairs(rows.offers), chance * _pairs(rows.people)
    if chance > 0.3 or offers < 1.5 * expected + count / 20:
        return False
    for side in (rows.at(is_high), rows.at(~is_high)):
        if _pairs(side.hashes) < 1.5 * chance * _pairs(side.people, side.rewards) + FEWEST_COPIES:
            return False
    differing = expected - chance * _pairs(rows.people, rows.rewards)
    return bool(offers - _pairs(rows.hashes) < 1.1 * differing + 3 * np.sqrt(8 * differing) + 1)


def telling_length(rewards: Floats) -> int:
    """Return the length of the shortest start that would not recur by chance, or 0 if there is none."""
    changes = np.flatnonzero(np.diff(rewards))
    return int(changes[TELLING_CHANGES - 1]) + 2 if len(changes) >= TELLING_CHANGES else 0


def find_run(hashes: Ints, run: Ints) -> int:
    return hashes.tobytes().find(run.tobytes()) // hashes.itemsize


def common_length(one: Ints, other: Ints) -> int:
    length = min(len(one), len(other))
    return int(np.append(one[:length] != other[:length], True).argmax())
