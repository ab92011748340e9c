"""When the agent is taught the events that have come, and when a new agent is built from the store.

An agent that learns online takes the order of its rounds for the order of the world. So a run of successes or
of failures that chance cannot explain is held back until the other kind has come. Meanwhile it counts through
its courses' mean rewards. If it is a large part of all evidence, a new agent learns everything in one mix.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mooc_agents.recommender.growing import Growing
from mooc_bandit_env.compiled import Floats, Ints, Records

_SURPRISE = 14.0
"""A run is held back once the logarithm of its chance is below minus this."""
_LARGE, _FEW_MISFITS = 1 / 4, 20
_CREDIT, _LEAST_COST, _MOST_SAVED = 3, 1000, 4
"""Each event pays for teaching so many again. So a log costs time in proportion to its rows, in the long run.
A new agent costs as much as some events, and credit can be saved up for a few agents."""

COURSE = np.dtype([(name, "f8") for name in ("held", "held_total", "shift", "counted")])
"""The number and the sum of its rewards that are held back. Then what is added to the logit of the agent's
estimate, to agree with its record. That fades as the course's count outgrows what it was then."""


@dataclass(eq=False)
class Backlog:
    held: Growing
    queue: Records
    """The events that are to be taught now, in that order."""
    courses: Records
    credit: float
    taught: list[int] = field(default_factory=lambda: [0, 0])
    """The numbers of low and of high rewards, as is the next."""
    in_runs: list[int] = field(default_factory=lambda: [0, 0])
    was_high: bool = False
    surprise: float = 0.0
    misfits: int = 0
    """The events for whose student or course the agent has no room."""
    lopsided: int = 0
    """The events since the first that were unlike those before them."""
    is_stale: bool = False
    """Whether the store would make a better agent."""
    is_void: bool = False
    """Whether this agent must go, whatever a new one costs."""
    has_shifts: bool = False
    inherited: int = 0
    """The rounds of an agent from a file of version 1 that are not in the store."""
    changed: int = 0
    """The number of the first event after the last change."""
    inspected: int = 0
    tested: int = 0
    audited: int = 0
    """The numbers of the first events since the last look for misfits, for changes, and at the records."""

    def receive(self, events: Records, highs: int, capacity: int, generator: np.random.Generator) -> None:
        """Queue or hold some events, of which so many have a high reward."""
        count, is_high = len(events), highs > 0
        is_run, is_rising = highs in (0, count), is_high and not self.was_high
        earlier = self.surprise * (is_high == self.was_high)
        self.surprise = is_run * (earlier - count * math.log(self._share(is_high)))
        self.was_high = is_high and is_run
        self.credit = min(self.credit + _CREDIT * count, _MOST_SAVED * capacity)
        if not len(self.held.rows) and self.surprise < _SURPRISE:
            self._enqueue(events, highs, generator)
            return
        # A day's successes come before its failures, so the next success starts a new day.
        is_over = not is_run or (is_rising and (self.in_runs[1] > 0 or self._is_large()))
        self.held.extend(events)
        self._count_held(events)
        self.in_runs[is_high] += count * is_run
        if is_over or len(self.held) >= capacity:
            self._release(generator)

    def settle(self, generator: np.random.Generator, size: int) -> None:
        """Before a request, release what is held if that would bring the agent nearer to the truth."""
        if len(self.held):
            count, share = len(self.held), self._share(True)
            excess = (self.in_runs[1] - share * count) * (-1 if self.was_high else 1)
            is_even = all(self.in_runs) and excess <= 3 * math.sqrt(count * share * (1 - share))
            if is_even or (self._is_large() and self.can_pay(size)):
                self._release(generator)
        self.is_stale |= self.lopsided > _LARGE / 2 * size

    def compare(self, store: Records, count: int, *, is_log: bool) -> None:
        """Look whether the last ``count`` events are one slice of a whole, such as the file of one course."""
        new, old = store[-count:], store[:-count][-max(count, 256) :]
        if self.lopsided or (not len(self.held) and _is_unlike(new, old, by_reward=is_log)):
            self.lopsided += count

    def wants_new_agent(self, size: int) -> bool:
        """``size`` is the number of events in the sample."""
        is_wanted = self.is_stale or self.misfits > min(_FEW_MISFITS, _LARGE * size)
        return self.is_void or (is_wanted and self.can_pay(size))

    def can_pay(self, size: int) -> bool:
        return self.credit >= size + _LEAST_COST and size >= self.inherited

    def renew(self, rows: Records, size: int, until: int) -> None:
        """Note that a new agent has been taught ``rows``, among them all that waited before ``until``."""
        self.remove(self.held.rows["number"] < until, self.queue["number"] < until)
        self.taught = np.bincount(np.append(rows["is_high"], self.queue["is_high"]), minlength=2).tolist()
        self.credit = max(self.credit - size - _LEAST_COST, 0)
        self.misfits, self.lopsided, self.inherited, self.is_stale, self.is_void = 0, 0, 0, False, False

    def remove(self, of_held: NDArray[np.bool_], of_queue: NDArray[np.bool_]) -> None:
        for name in ("held", "held_total"):
            self.courses[name][self.held.rows["course"]] = 0
        self.held, self.queue = Growing(self.held.rows[~of_held]), self.queue[~of_queue]
        self._count_held(self.held.rows)
        self.in_runs = np.bincount(self.held.rows["is_high"], minlength=2).tolist()

    def shift(self, courses: Ints, shifts: Floats, counts: Floats) -> None:
        self.courses["shift"][courses], self.courses["counted"][courses] = shifts, counts[courses]
        self.has_shifts = bool(self.courses["shift"].any())

    def corrected(self, rows: Ints, estimates: Floats, counts: Floats, prior: float) -> Floats:
        """Return an agent's estimates with the evidence that it has not had. ``counts`` are the courses'."""
        own = self.courses[rows]
        if self.has_shifts:
            later, estimates = (counts - own["held"] - own["counted"]).clip(0), estimates.clip(0, 1)
            odds = np.exp(own["shift"] / (1 + later / (own["counted"] + prior)))
            estimates = estimates * odds / (1 + estimates * (odds - 1))
        gaps: Floats = own["held_total"] - own["held"] * estimates
        return estimates + gaps / (counts + prior)

    def _count_held(self, events: Records) -> None:
        np.add.at(self.courses["held"], events["course"], 1)
        np.add.at(self.courses["held_total"], events["course"], events["reward"])

    def _share(self, is_high: bool) -> float:
        return (self.taught[is_high] + 0.5) / (sum(self.taught) + 1)

    def _is_large(self) -> bool:
        return any(count > _LARGE * taught for count, taught in zip(self.in_runs, self.taught, strict=True))

    def _release(self, generator: np.random.Generator) -> None:
        self.is_stale |= self._is_large()
        self._enqueue(self.held.rows, int(self.held.rows["is_high"].sum()), generator)
        self.remove(np.ones(len(self.held), bool), np.zeros(len(self.queue), bool))

    def _enqueue(self, events: Records, highs: int, generator: np.random.Generator) -> None:
        self.taught = [self.taught[0] + len(events) - highs, self.taught[1] + highs]
        events = np.concatenate([self.queue, events]) if len(self.queue) else events
        self.queue = events[generator.permutation(len(events))] if len(events) > 1 else events


def _is_unlike(new: Records, old: Records, *, by_reward: bool) -> bool:
    """Whether some events are of other courses, or other kinds of students, than those just before."""
    if min(len(new), len(old)) < _FEW_MISFITS:
        return False
    if 10 * len(np.unique(new["course"])) <= len(new) and np.isin(new["course"], old["course"]).mean() < 0.5:
        return True
    means, variances, noise = list[Floats](), list[Floats](), 0.0
    for rows in (new, old):
        columns = np.column_stack([rows["reward"] * by_reward, np.nan_to_num(rows["values"])])
        means, variances = [*means, columns.mean(axis=0)], [*variances, columns.var(axis=0)]
        noise += 1 / (len(np.unique(rows["student"])) + np.count_nonzero(rows["student"] < 0))
    least = (0.5 + 4 * math.sqrt(noise)) * np.sqrt(np.mean(variances, axis=0))
    return bool((abs(means[0] - means[1]) > least + 1e-9).any())
