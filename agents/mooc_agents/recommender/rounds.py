"""Reads a log for a recommender. What comes back holds nothing of Polars, so it can cross a fork."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mooc_agents.logs import Log, LogRequest, RewardScale, read_log
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.log_students import log_students
from mooc_agents.recommender.students import Students, StudentTable, own_key
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import IdIndex
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import Reader, ReadOptions, Table, TableError, fork_safe


@dataclass(frozen=True, eq=False)
class Rounds:
    """``values`` to ``stamps`` have an entry for each complete row of a log, in order of time if known."""

    values: Floats
    """Those of the student's features."""
    people: Ints
    """The students, numbered from 0."""
    courses: Ints
    """Rows of the catalogue, and -1 for a course that it has never listed."""
    rewards: Floats
    """In [0, 1], by ``scale``."""
    propensities: Floats
    """NaN where the log gives none."""
    times: Floats
    stamps: Ints
    students: StudentTable
    """What the log says of each of the ``people``. It is empty if they have no ids."""
    id_names: tuple[str, ...]
    roster: StudentTable | None
    """The table of students that came with the log."""
    scale: RewardScale
    skipped: dict[str, int]
    """The number of other rows, by the reason."""
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    """That students were not found, which must be told even if nobody reads ``notes``."""

    def take(self, rows: Any, reason: str = "") -> "Rounds":
        """Return some of the rows. The others are skipped for this reason."""
        taken = {each.name: getattr(self, each.name)[rows] for each in fields(self)[:7]}
        lost = len(self.rewards) - len(taken["rewards"])
        return replace(self, **taken, skipped=self.skipped | ({reason: lost} if lost else {}))


@fork_safe
def read_rounds(
    request: LogRequest, courses: Courses, course_ids: IdIndex, students: Students, scale: RewardScale | None
) -> Rounds:
    """``scale`` is the one that earlier rewards have fixed, if any have."""
    reader, encoder = Reader(ReadOptions.of(request.read, request.columns)), students.encoder
    table = reader.read(request.log, "the log")
    request = _completed(replace(request, student_features=encoder.names), table, courses, students)
    own = {column: name for name in encoder.names if (column := table.find(name))}
    for name in (request.course, request.reward, request.propensity):
        if name and (column := table.find(name)) in own:
            raise TableError(
                f"{own[column]!r} is a feature of the students, but in {table.name} it is not known before "
                "the course is chosen; make the recommender with student_features= naming the others"
            )
    side = None if request.students is None else reader.read(request.students, "the table of students")
    index = students.index_for(request.student or "")
    log = read_log(table, request, {"student": side or index, "course": course_ids}, scale)
    reader.tables.append(log.table)
    taken, (people, first_rows) = _courses_taken(log, course_ids, request), log.numbered("student")
    # A column that the courses have too, such as a level, may describe them and not the students.
    has_own = len(own) == len(encoder.names) and not set(own.values()) <= set(courses.encoder.names)
    found = log_students(log, students, first_rows, has_own, request)
    is_repeat, stamps = log.repeats(people, log.numbered("course")[0], found.values, encoder.names, request)
    order, latest = np.argsort(stamps.times, kind="stable"), np.zeros(len(first_rows), np.int64)
    latest[people[order]] = order
    return Rounds(
        *(found.values, people, taken, log.rewards, log.propensities, stamps.times, stamps.ids),
        students=StudentTable(
            found.ids, found.values[latest[: len(found.ids)]], np.full(encoder.width, found.are_own)
        ),
        id_names=found.id_names,
        roster=found.roster,
        scale=log.scale,
        skipped=log.skipped,
        notes=tuple(map(str, reader.finish())),
        cautions=(f"{found.absent}; {request.option('students')} takes a newer table",) * bool(found.absent),
    ).take(order[~is_repeat[order]], "that repeat an earlier row")


def _completed(request: LogRequest, log: Table, courses: Courses, students: Students) -> LogRequest:
    """Name the log's columns that are called as the ids are. So ``forget`` can find a student's events."""
    if request.reward and not request.course and all(map(log.find, courses.id_columns)):
        request = replace(request, course=",".join(courses.id_columns))
    if request.course and not request.student and (key := own_key(log, students.id_names)):
        is_free = (
            log.find(request.course) not in key.columns and log.find(request.reward or "") not in key.columns
        )
        if is_free and all(part.is_named.all() for part in key.parts) and key.name.lower() != "id":
            request = replace(request, student=key.name)
    return request


def _courses_taken(log: Log, known: IdIndex, request: LogRequest) -> Ints:
    ids, is_unknown = log.keys["course"], log.found["course"] < 0
    if is_unknown.all():
        raise TableError(
            f"{ids} has none of the catalogue's ids: it has {ids.examples(is_unknown)}, and the catalogue "
            f"has {', '.join(map(repr, known.ids[:3]))}; check {request.option('course')}, and "
            "use the same ids in both"
        )
    if is_unknown.any():
        ids.table.note(
            f"courses that are not in the catalogue, such as {ids.examples(is_unknown)}, are in "
            f"{counted(int(is_unknown.sum()), 'row')}, from row {ids.table.rows[is_unknown.argmax()]}"
        )
    return log.found["course"]
