"""Brings a recommender's agent up to date with its events: by teaching it, or by building a new one."""

from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from mooc_agents.base import serving
from mooc_agents.recommender import auditing, changes
from mooc_agents.recommender.events import Events
from mooc_agents.recommender.locks import Locks
from mooc_agents.recommender.progress import progress
from mooc_agents.recommender.serving_env import FirstListing, ServingEnv, new_agent
from mooc_agents.recommender.state import State
from mooc_agents.recommender.unknowns import MOST_DONORS, Completer
from mooc_bandit_env.compiled import Floats, Records
from mooc_bandit_env.features import Encoder

Lock = AbstractContextManager[Any]

_BATCH = 256
"""The events that are taught between two turns of other threads."""
_INSPECTED, _FEWEST_TESTED, _TESTED_SHARE = 64, 200, 1 / 16
"""The new events after which misfits are counted, and after which changes are looked for."""
_FEWEST_AUDITED, _MOST_AUDITED = 256, 2**15


class Teacher:
    """Decides which thread brings the agent up to date, and when."""

    def __init__(self, state: State, locks: Locks) -> None:
        self._state, self._locks = state, locks

    def before_request(self) -> None:
        backlog = self._state.backlog
        if len(backlog.held) or len(backlog.queue) or backlog.lopsided or backlog.is_stale or backlog.is_void:
            self.catch_up_unless_busy(is_request=True)

    def catch_up_unless_busy(self, *, is_request: bool) -> None:
        """If another thread is teaching the agent, that thread will do it."""
        if (lock := self._locks.teaching).acquire(blocking=False):
            try:
                self.catch_up(is_request=is_request)
            finally:
                lock.release()

    def catch_up(self, *, is_request: bool, is_log: bool = False) -> None:
        """The caller holds the lock for teaching."""
        _catch_up(self._state, self._locks.state, is_request=is_request, is_log=is_log)

    def replace_void_agent(self) -> None:
        """The caller holds both locks, since the agent no longer fits the rest."""
        if self._state.backlog.is_void:
            self.catch_up(is_request=True)

    def snapshot(self, *, is_kept: bool) -> State:
        """Return a copy of the state. One that ``is_kept`` holds nothing of forgotten students."""
        with self._locks.teaching:
            state, backlog = self._state, self._state.backlog
            backlog.is_void |= (
                is_kept and state.has_forgotten and len(state.events.store) >= backlog.inherited
            )
            self.catch_up(is_request=True)
            with self._locks.state:
                return state.copy()


def _catch_up(state: State, lock: Lock, *, is_request: bool, is_log: bool) -> None:
    """Only one thread may be in here. It holds ``lock`` for moments, so that others are served meanwhile."""
    backlog, events = state.backlog, state.events
    with lock:
        unseen = events.added - backlog.inspected
        if is_inspected := unseen >= (1 if is_log else min(_INSPECTED, 1 + events.added // 4)):
            _inspect(state)
        if is_request:
            backlog.settle(state.generator, _size(state))
    _work_off(state, lock)
    if is_inspected:
        with lock:
            if _are_many(events.added - backlog.tested, state):
                if not is_log:
                    backlog.compare(events.store.rows, events.added - backlog.tested, is_log=False)
                _look_for_changes(state)
            events.thin_out(state.courses.is_offered)
        _work_off(state, lock)
    unaudited = events.added - backlog.audited
    if unaudited and (is_log or not backlog.audited or _are_many(unaudited, state)):
        with lock:
            _audit(state, min(max(unaudited, _FEWEST_AUDITED), _MOST_AUDITED))


def _are_many(events: int, state: State) -> bool:
    """Whether so many new events pay for a pass over the store."""
    return events >= max(_FEWEST_TESTED, _TESTED_SHARE * len(state.events.store))


def _audit(state: State, ratings: int) -> None:
    """Correct the estimates of the courses whose record stands out, at the cost of so many ratings."""
    backlog, events = state.backlog, state.events
    counts = events.records["count"] - backlog.courses["held"]
    totals, backlog.audited = events.records["total"] - backlog.courses["held_total"], events.added
    courses = auditing.standing_out(counts, totals, events.dispersion, ratings // 16)
    if len(courses) and (events.store.rows["lot"] < 1).any() and not len(backlog.queue):
        shown = auditing.audience(events.current, courses, ratings)
        expected = partial(_expected, state.agent, state.students.encoder)
        means, worth = auditing.levels(shown, expected, counts[courses], events.dispersion)
        earned = totals[courses] / counts[courses]
        backlog.shift(courses, auditing.shifts(means, worth, earned, events.dispersion, len(counts)), counts)


def _size(state: State) -> int:
    """Return about how many events a new agent would be taught again."""
    return min(len(state.events.store), state.events.capacity)


def _work_off(state: State, lock: Lock) -> None:
    backlog = state.backlog
    if backlog.wants_new_agent(_size(state)):
        _rebuild(state, lock)
    if not len(backlog.queue):
        return
    with progress("Learning", len(backlog.queue)) as bar:
        while len(backlog.queue):
            with lock:
                batch, backlog.queue = backlog.queue[:_BATCH], backlog.queue[_BATCH:]
                try:
                    _teach(state.agent, state.students.encoder, batch)
                except BaseException:  # After Ctrl-C, nobody knows how much of the batch it has had.
                    backlog.is_stale = True
                    raise
            bar.update(len(batch))


def _teach(agent: serving.ServingAgent, encoder: Encoder, events: Records) -> None:
    catalog = serving.catalog_of(agent)
    if len(events) == 1:  # An agent is quicker with one round than with a batch of one.
        student = encoder.encode(events["values"][0])
        agent.update(student, catalog.action(events["course"].item()), events["reward"].item())
    else:
        students = encoder.encode(events["values"])
        agent.update(students, catalog.action(events["course"].astype(np.int64)), events["reward"])


def _inspect(state: State) -> None:
    """Count the new events that the agent has no room for, and draw the donors of unknown values anew."""
    backlog, rows, courses = state.backlog, state.events.store.rows, state.courses
    new = rows[-(state.events.added - backlog.inspected) :]
    is_late = new["course"] >= 2 * state.first_listing.count  # An agent leaves room for so many.
    is_late |= courses.encoder.misfits(courses.values[new["course"]])
    backlog.misfits += int(np.count_nonzero(is_late | state.students.encoder.misfits(new["values"])))
    if int(np.log(backlog.inspected + 1) * 16) < int(np.log(state.events.added + 1) * 16):
        state.completer = Completer(state.students.encoder, _donors(rows))
    backlog.inspected = state.events.added


def _donors(rows: Records) -> Floats:
    """Return the values of some random events. Thinning has favoured low lots, so later digits are used."""
    return rows["values"][np.argsort(rows["lot"] * 2**24 % 1)[:MOST_DONORS]]


def _look_for_changes(state: State) -> None:
    events, backlog, encoder = state.events, state.backlog, state.students.encoder
    rows, waiting = events.current, np.append(backlog.held.rows["number"], backlog.queue["number"])
    taught = rows[: rows["number"].searchsorted(waiting.min(initial=events.added))]
    backlog.tested = events.added
    if len(taught) > _FEWEST_TESTED:
        expected = partial(_expected, state.agent, encoder)
        is_outdated, backlog.changed = changes.outdated(
            taught, encoder, events.dispersion, expected, backlog.changed
        )
        if is_outdated.any():
            backlog.is_stale = True
            events.restart(taught[is_outdated])


def _expected(agent: serving.ServingAgent, encoder: Encoder, events: Records) -> Floats:
    students, courses = encoder.encode(events["values"]), events["course"].astype(np.int64)
    return serving.rate_each(agent, students, courses[:, None])[:, 0]


def _rebuild(state: State, lock: Lock) -> None:
    """Fit the scales again, and teach a new agent the sample and all that waits, while the old serves."""
    backlog, events = state.backlog, state.events
    with lock:
        waiting, until = np.concatenate([backlog.held.rows, backlog.queue]), events.added
        is_taught = ~np.isin(events.store.rows["number"], waiting["number"])
        sample = events.store.rows[events.is_sampled() & is_taught]
        rows = np.concatenate([sample, waiting])
        rows = rows[state.generator.permutation(len(rows))]
        listed, records = state.students.table.rows["values"], events.records.copy()
        values = np.concatenate([rows["values"], listed[~np.isnan(listed).all(axis=1)]])
        seed = int(state.generator.integers(2**63))
    encoder, courses = state.students.encoder.refitted(values), state.courses.refitted()
    first = FirstListing(courses.points, len(courses.ids))
    agent = new_agent(state.recipe, ServingEnv(encoder, courses, first), seed)
    with progress("Learning", len(rows)) as bar:
        for start in range(0, len(rows), _BATCH):
            _teach(agent, encoder, rows[start : start + _BATCH])
            bar.update(min(_BATCH, len(rows) - start))
    if len(rows):
        _tell_the_rest(agent, encoder, rows, records, events)
    parts, backlog.is_stale = (agent, courses, first, encoder, Completer(encoder, _donors(rows))), True
    with lock:
        state.agent, state.courses, state.first_listing, state.students.encoder, state.completer = parts
        state.has_forgotten = False
        backlog.renew(rows, len(sample), until)
        backlog.courses["shift"], backlog.has_shifts = 0, False
        backlog.inspected, backlog.audited = max(backlog.inspected, until), 0


def _tell_the_rest(
    agent: serving.ServingAgent, encoder: Encoder, taught: Records, records: Records, events: Events
) -> None:
    """Give a new agent the mean of each course's rewards that it has not been ``taught``."""
    counts = records["count"] - np.bincount(taught["course"], minlength=len(records))
    totals = records["total"] - np.bincount(taught["course"], taught["reward"], len(records))
    if len(courses := np.flatnonzero(counts > 0)):
        shown = auditing.audience(taught, courses, events.capacity)
        expected = partial(_expected, agent, encoder)
        means, worth = auditing.levels(shown, expected, counts[courses], events.dispersion)
        serving.add_records(agent, courses, worth, (totals[courses] / counts[courses]).clip(0, 1), means)
