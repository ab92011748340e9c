"""The rewards that a recommender has been given: an exact record of each course, and a bounded store.

The store holds the latest events, and a uniform sample of each course's events. So what it holds for a new
agent to learn from depends neither on their order nor on how often other courses were shown.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_agents.recommender.growing import Growing
from mooc_bandit_env.compiled import Floats, Records

MOST_SAMPLED, _MOST_BYTES = 2**17, 2**26
_RETIRED_SHARE = 1 / 16
"""Of the room in the sample that a course on offer has."""

RECORD = np.dtype([("count", "f8"), ("total", "f8"), ("sampled", "f8")])
"""A course's number of rewards, their sum, and the share of them that is in the sample."""
_EVENT = [
    ("number", "i8"),  # In the order of arrival.
    ("moment", "i8"),  # The same, but equal for the rows of a log whose order means nothing.
    ("time", "f8"),  # NaN unless a log gave it.
    ("stamp", "i8"),  # A hash of the event's id, or 0.
    ("student", "i4"),  # -1 for one without an id.
    ("course", "i4"),
    ("reward", "f8"),  # In [0, 1].
    ("is_high", "?"),  # Whether it was above the mean so far.
    ("lot", "f8"),  # It is in the sample while this random number is below its course's share.
    # It is 1 or more for an outdated event, which is kept only so that it is known if it comes again.
]


def new_events(count: int, width: int) -> Records:
    """Return blank events. Each holds the ``values`` of the student's features as they were then."""
    return np.zeros(count, [*_EVENT, ("values", "f8", (width,))])


def new_records(count: int) -> Records:
    return np.full(count, np.array((0, 0, 1), RECORD))


@dataclass(eq=False)
class Events:
    store: Growing
    records: Records
    sums: Floats = field(default_factory=lambda: np.array([1.0, 0.5, 0.5]))
    """Of 1, the rewards and their squares. It starts with one imagined reward that is pass or fail."""
    added: int = 0
    """The number that the next event gets."""
    complete_from: int = 0
    """The number from which the store holds every event."""

    @property
    def count(self) -> int:
        return int(self.sums[0]) - 1

    @property
    def mean(self) -> float:
        return float(self.sums[1] / self.sums[0])

    @property
    def variance(self) -> float:
        return max(float(self.sums[2] / self.sums[0]) - self.mean**2, 1e-12)

    @property
    def dispersion(self) -> float:
        """That variance, as a share of that of pass-or-fail rewards with the same mean."""
        return min(self.variance / (self.mean * (1 - self.mean)), 1.0)

    @property
    def capacity(self) -> int:
        """The size of the sample. The latest events, a quarter as many, are kept besides."""
        return min(MOST_SAMPLED, _MOST_BYTES // self.store.rows.itemsize)

    def add(self, events: Records) -> None:
        self.store.extend(events)
        self.added += len(events)
        self._count(events, 1)

    def remove(self, chosen: NDArray[np.bool_]) -> None:
        gone = self.store.rows[chosen]
        self._count(gone, -1)
        self._record(gone[gone["lot"] >= 1], 1)  # Their courses' records have lost them already.
        self.store = Growing(self.store.rows[~chosen])

    def _count(self, events: Records, sign: int) -> None:
        if len(events) == 1:  # This is several times as quick.
            record, reward = self.records[events["course"].item()], events["reward"].item()
            record["count"], record["total"] = record["count"] + sign, record["total"] + sign * reward
            self.sums += (sign, sign * reward, sign * reward * reward)
            return
        rewards = events["reward"]
        self.sums += sign * np.array([len(rewards), rewards.sum(), rewards @ rewards])
        self._record(events, sign)

    def _record(self, events: Records, sign: int) -> None:
        np.add.at(self.records["count"], events["course"], sign)
        np.add.at(self.records["total"], events["course"], sign * events["reward"])

    @property
    def current(self) -> Records:
        """The stored events that are not outdated."""
        return self.store.rows[self.store.rows["lot"] < 1]

    def is_sampled(self) -> Any:
        return self.store.rows["lot"] < self.records["sampled"][self.store.rows["course"]]

    def thin_out(self, is_offered: NDArray[np.bool_]) -> None:
        """If the store is too large, sample fewer events of the courses that have most."""
        if len(self.store) <= 1.5 * self.capacity:
            return
        counts, shares = self.records["count"].clip(1e-9), np.where(is_offered, 1, _RETIRED_SHARE)
        room, sampled = counts.max() / _RETIRED_SHARE, counts * self.records["sampled"]
        while (size := np.minimum(sampled, room * shares).sum()) > self.capacity:
            room *= min(self.capacity / size, 0.97)
        self.records["sampled"] = np.minimum(self.records["sampled"], room * shares / counts)
        self.complete_from = self.added - self.capacity // 4
        is_recent = self.store.rows["number"] >= self.complete_from
        self.store = Growing(self.store.rows[self.is_sampled() | is_recent])

    def restart(self, outdated: Records) -> None:
        """Set some events aside. The record of their courses is then what remains of them in the store."""
        self.store.rows["lot"][np.isin(self.store.rows["number"], outdated["number"])] += 1
        courses, rest = np.unique(outdated["course"]), self.current
        self.records["sampled"][courses] = 1
        for name, weights in (("count", None), ("total", rest["reward"])):
            self.records[name][courses] = np.bincount(rest["course"], weights, len(self.records))[courses]
