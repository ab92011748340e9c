"""What a log, a reward, a table or a deletion changes in a recommender. The caller holds the lock."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs import LogRequest, RewardScale, row_hashes, text_hashes
from mooc_agents.recommender import format_1
from mooc_agents.recommender.backlog import COURSE
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.events import new_events, new_records
from mooc_agents.recommender.growing import Growing
from mooc_agents.recommender.learnt import MOST_LOGS, fingerprints, learnt_rows, log_hashes
from mooc_agents.recommender.rounds import Rounds
from mooc_agents.recommender.serving_env import with_courses
from mooc_agents.recommender.state import State
from mooc_agents.recommender.students import Students, StudentTable
from mooc_agents.recommender.unknowns import Completer
from mooc_bandit_env.compiled import Floats, Ints, Records

ALREADY_LEARNT = "that it had learnt before"


def events_of(state: State, rounds: Rounds, students: Ints) -> Records:
    """``students`` has the row of each of the log's people, if they have ids."""
    events = new_events(len(rounds.rewards), state.students.encoder.width)
    events["student"] = students[rounds.people] if len(students) else -1
    events["values"], events["course"], events["reward"] = rounds.values, rounds.courses, rounds.rewards
    events["time"], events["stamp"] = rounds.times, rounds.stamps
    return events


def unlearnt(state: State, rounds: Rounds, request: LogRequest) -> tuple[NDArray[np.bool_], Ints, Ints]:
    """Return which of a log's rows are new, the numbers of the events that they correct, and their hashes."""
    ids, events = rounds.students.ids, events_of(state, rounds, state.students.rows_for(rounds.students.ids))
    hashes = log_hashes(events, text_hashes(ids)[rounds.people] if ids else 0 * rounds.people)
    if not request.keep_repeats and format_1.has_learnt(state, events):
        return np.zeros(len(events), bool), hashes[:0], hashes
    is_learnt, corrected = learnt_rows(events, hashes, state.events, state.logs, request)
    return ~is_learnt, corrected, hashes


def add_log(state: State, rounds: Rounds, request: LogRequest, *, is_in_order: bool) -> Rounds:
    """Take in the rows that are new, and return them. If the log is refused, nothing has changed."""
    rounds = rounds.take(rounds.courses >= 0, "with a course that is not in the catalogue")
    students, (is_new, corrected, hashes) = state.students, unlearnt(state, rounds, request)
    past = {*np.setdiff1d(rounds.people[~is_new], rounds.people[is_new]).tolist()}  # They may be forgotten.
    rows = students.rows_for(
        ["" if person in past else id_ for person, id_ in enumerate(rounds.students.ids)]
    )
    rounds = rounds.take(is_new, ALREADY_LEARNT)
    with _whole_or_not_at_all(state):
        students.put(rounds.students, rows, is_listed=False)
        if rounds.roster:
            put_students(state, rounds.roster)
        if rounds.id_names and rounds.id_names not in students.id_names:
            students.id_names.append(rounds.id_names)
            students.other_ids.pop(rounds.id_names[0], None)
        if len(corrected):
            _remove(state, lambda some: np.isin(some["number"], corrected))
            state.backlog.misfits += len(corrected)
        state.scale, new = rounds.scale, events_of(state, rounds, rows)
        if len(new):
            logs = [state.logs, fingerprints(hashes), *[fingerprints(hashes[is_new])] * (not is_new.all())]
            is_later = np.diff(new["time"], prepend=new["time"][0]) > 0
            new["moment"] = np.arange(len(new)) if is_in_order else is_later.cumsum()
            _add(state, new)
            state.logs = np.concatenate(logs)[-MOST_LOGS:]
            state.backlog.compare(state.events.store.rows, len(new), is_log=True)
    return rounds


@contextmanager
def _whole_or_not_at_all(state: State) -> Iterator[None]:
    """After Ctrl-C, undo what was added, so that a log can be given again."""
    events, backlog, students, count = state.events, state.backlog, state.students, len(state.students.table)
    earlier = (
        replace(
            events, store=Growing(events.store.rows), records=events.records.copy(), sums=events.sums.copy()
        ),
        replace(
            backlog,
            held=Growing(backlog.held.rows),
            courses=backlog.courses.copy(),
            in_runs=[*backlog.in_runs],
        ),
        state.logs,
    )
    try:
        yield
    except BaseException:
        state.events, state.backlog, state.logs = earlier
        students.truncate(count)
        raise


def _remove(state: State, is_chosen: Callable[[Records], Any]) -> None:
    state.events.remove(is_chosen(state.events.store.rows))
    state.backlog.remove(is_chosen(state.backlog.held.rows), is_chosen(state.backlog.queue))


def add_reward(state: State, student: tuple[Floats, str, int], course: int, reward: float) -> None:
    """``student`` is what ``StudentReader.read`` returns."""
    (values, id_, row), students = student, state.students
    if id_ and (row < 0 or (len(values) and not students.table.rows["is_listed"][row])):
        row = len(students.table) if row < 0 else row
        students.put(StudentTable([id_], values[None], ~np.isnan(values)), np.array([row]), is_listed=False)
    events, is_high = state.events, reward > state.events.mean
    when, lot = (events.added, events.added, np.nan), state.generator.random()
    event = *when, 0, row, course, reward, is_high, lot, values
    events.add(rows := np.array([event], events.store.rows.dtype))
    state.backlog.receive(rows, is_high, events.capacity, state.generator)


def _add(state: State, events: Records) -> None:
    first = state.events.added
    events["number"], events["lot"] = first + np.arange(len(events)), state.generator.random(len(events))
    events["moment"], events["is_high"] = first + events["moment"], events["reward"] > state.events.mean
    state.events.add(events)
    state.backlog.receive(events, int(events["is_high"].sum()), state.events.capacity, state.generator)


def put_students(state: State, table: StudentTable) -> tuple[int, int]:
    """Add and edit students, and return how many. Events of a student who was unknown get their features."""
    students = state.students
    _name_the_nameless(state)
    added, edited = students.put(table, students.rows_for(table.ids), is_listed=True)
    for events in _all_events(state) if len(edited) else ():
        is_blank = np.isin(events["student"], edited) & np.isnan(events["values"]).all(axis=1)
        events["values"][is_blank] = students.table.rows["values"][events["student"][is_blank]]
        state.backlog.misfits += int(is_blank.sum())
    return added, len(edited)


def _name_the_nameless(state: State) -> None:
    """Give an event without an id to the one student who has its features, before those can change."""
    values = state.students.table.rows["values"]
    for events in _all_events(state):
        if len(nameless := np.flatnonzero(events["student"] < 0)) and values.size:
            known, own = row_hashes(values), row_hashes(events["values"][nameless])
            kinds, rows, counts = np.unique(known, return_index=True, return_counts=True)
            places = kinds.searchsorted(own).clip(max=len(kinds) - 1)
            is_found = (
                (kinds[places] == own) & (counts[places] == 1) & ~np.isnan(values[rows[places]]).all(axis=1)
            )
            events["student"][nameless[is_found]] = rows[places[is_found]]


def describe_students(state: State, table: Students) -> tuple[int, int]:
    """Take the first table of students, and their features, for a recommender that was made without."""
    _require_all_events(state, "give its students features")
    students, encoder, values = state.students, table.encoder, table.table.rows["values"]

    def widened(rows: Records) -> Records:
        wide = np.zeros(len(rows), [*rows.dtype.descr[:-1], ("values", "f8", (encoder.width,))])
        for name in rows.dtype.names or ():
            wide[name] = np.nan if name == "values" else rows[name]
        return wide

    backlog, students.encoder, state.completer = state.backlog, encoder, Completer(encoder, values[:0])
    backlog.queue, backlog.is_void = widened(backlog.queue), True
    students.table, state.events.store, backlog.held = (
        Growing(widened(each.rows)) for each in (students.table, state.events.store, backlog.held)
    )
    students.id_names = list(dict.fromkeys(students.id_names + table.id_names))
    students.other_ids = table.other_ids
    return put_students(state, StudentTable(table.ids.ids, values, np.ones(encoder.width, bool)))


def forget(state: State, row: int) -> None:
    """Remove a student and their events, and those without an id whose features nobody else has."""
    students, values = state.students, state.students.table.rows["values"]
    points = students.encoder.points(values[row])
    is_alone = np.count_nonzero((students.encoder.points(values) == points).all(axis=1)) == 1

    def is_theirs(events: Records) -> Any:
        found, nameless = events["student"] == row, np.flatnonzero(events["student"] < 0)
        if is_alone and not np.isnan(values[row]).all():
            found[nameless] = (students.encoder.points(events["values"][nameless]) == points).all(axis=1)
        return found

    _remove(state, is_theirs)
    state.notes = tuple(note for note in state.notes if repr(students.ids.ids[row]) not in note)
    if is_alone:
        donors = state.completer.donors
        state.completer = Completer(
            students.encoder, donors[(students.encoder.points(donors) != points).any(axis=1)]
        )
    students.remove(row)
    state.has_forgotten = True


def set_courses(state: State, courses: Courses) -> None:
    if not np.array_equal(courses.points, state.courses.points):
        first, encoder = state.first_listing.extended(courses), state.students.encoder
        probe = encoder.encode(encoder.read_record({}))
        if (agent := with_courses(state.agent, courses, first, probe)) is None:
            _require_all_events(
                state, f"make {type(state.agent).__name__} follow this change of the catalogue"
            )
        added = len(courses.ids) - len(state.courses.ids)
        state.agent, state.first_listing = agent or state.agent, first
        state.backlog.is_void |= agent is None
        state.events.records = np.append(state.events.records, new_records(added))
        state.backlog.courses = np.append(state.backlog.courses, np.zeros(added, COURSE))
    state.courses = courses


def set_scale(state: State, new: RewardScale) -> None:
    """Express all rewards so far in another range, which must hold them."""
    old, events = state.scale or RewardScale(), state.events
    if (old.worst, old.best) == (new.worst, new.best):
        state.scale = state.scale or new
        return
    if old.words:
        raise ValueError("the rewards are words, which have no range; order them with columns=")
    if events.count:
        _require_all_events(state, "change the range of rewards")
        factor = (old.best - old.worst) / (new.best - new.worst)
        offset, rewards = (old.worst - new.worst) / (new.best - new.worst), events.store.rows["reward"]
        if (abs(offset + factor * rewards - 0.5) > 0.5 + 1e-9).any():
            low, high = sorted(old.outcome(np.array([rewards.min(), rewards.max()])))
            raise ValueError(f"reward_range must hold the rewards so far, which run from {low:g} to {high:g}")
        count, total, squares = events.sums - (1, 0.5, 0.5)
        squares = offset**2 * count + 2 * offset * factor * total + factor**2 * squares
        events.sums[1:] = offset * count + factor * total + 0.5, squares + 0.5
        events.records["total"] = offset * events.records["count"] + factor * events.records["total"]
        for rows in _all_events(state):
            rows["reward"] = (offset + factor * rows["reward"]).clip(0, 1)
            rows["is_high"] = rows["reward"] > events.mean
        state.backlog.is_void = True
    state.scale = replace(old, worst=new.worst, best=new.best)


def _all_events(state: State) -> tuple[Records, ...]:
    return state.events.store.rows, state.backlog.held.rows, state.backlog.queue


def _require_all_events(state: State, task: str) -> None:
    if len(state.events.store) < state.backlog.inherited:
        raise ValueError(
            f"this recommender cannot {task}, since it comes from a file of version 1, which lacks the "
            "rewards that it has learnt; make a new one from your logs"
        )
