"""Reads a platform's tables and logs. What comes back holds nothing of Polars, so it can cross a fork."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from mooc_agents.logs import Log, LogRequest, RewardScale, absent_rows, read_log
from mooc_agents.recommender.courses import Courses, read_courses
from mooc_agents.recommender.students import NO_STUDENTS, Students, read_students
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Match
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.tables import Reader, ReadOptions, Table, TableError, fork_safe, some_of

Described = tuple[Any, Any, Any]
"""A table's source, its column of ids, and its columns of features. The last two may be None."""


@fork_safe
def read_platform(
    courses: Described, students: Described, options: ReadOptions
) -> tuple[Courses, Students, tuple[str, ...]]:
    """Return the courses, the students, and the notes on reading them."""
    if students[0] is None and any(name is not None for name in students):
        raise ValueError("student_id and student_features name columns of students=; give that table too")
    reader = Reader(options)
    table = reader.read(courses[0], "the table of courses")
    roster = None if students[0] is None else reader.read(students[0], "the table of students")
    reader.check_names()
    catalog = read_courses(table, *courses[1:])
    people = read_students(roster, *students[1:]) if roster else NO_STUDENTS
    return catalog, people, tuple(map(str, reader.finish()))


@dataclass(frozen=True, eq=False)
class Rounds:
    """``student_rows`` to ``propensities`` have an entry for each complete row of a log."""

    student_points: Singles
    """[student, axis]. A student whose features change has several rows."""
    student_rows: Ints
    people: Ints
    """The students, numbered from 0."""
    courses: Ints
    """Rows of the catalogue, and -1 for a course that it has never listed."""
    rewards: Floats
    """In [0, 1], by ``scale``."""
    propensities: Floats
    """NaN where the log gives none."""
    scale: RewardScale
    skipped: dict[str, int]
    """The number of other rows, by what they lack."""
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    """That students were not found, which must be told even if nobody reads ``notes``."""

    def points(self, rows: Any) -> Singles:
        """Return the students' points in these rows of the log."""
        return self.student_points[self.student_rows[rows]]  # type: ignore[no-any-return]


@fork_safe
def read_rounds(
    request: LogRequest, courses: Courses, students: Students, scale: RewardScale | None
) -> Rounds:
    """``scale`` is the one that earlier rewards have fixed, if any have."""
    reader, encoder = Reader(ReadOptions.of(request.read, request.columns)), students.encoder
    table, request = reader.read(request.log, "the log"), replace(request, student_features=encoder.names)
    if request.reward and not request.course and all(map(table.find, courses.id_columns)):
        request = replace(request, course=",".join(courses.id_columns))
    own = {found: name for name in encoder.names if (found := table.find(name))}
    for name in (request.course, request.reward, request.propensity):
        if name and (found := table.find(name)) in own:
            raise TableError(
                f"{own[found]!r} is a feature of the students, but in {table.name} it is not known before "
                "the course is chosen; make the recommender with student_features= naming the others"
            )
    # A column that the courses have too, such as a level, may describe them and not the students.
    has_own = len(own) == len(encoder.names) and not set(own.values()) <= set(courses.encoder.names)
    side = None if request.students is None else reader.read(request.students, "the table of students")
    if side is None and encoder.names and students.ids and not has_own:
        side = _own_table(students)
    log = read_log(table, request, {"student": side, "course": courses.key()}, scale)
    reader.tables.append(log.table)
    taken, absent = _courses_taken(log.matches["course"], request), None
    if joined := log.matches.get("student"):
        known, absent = joined.known.table, absent_rows(joined, "student", request)
        listed = students.points[known.rows - 1] if request.students is None else encoder.transform(known)
        points = np.vstack([listed, encoder.transform_record({})])
        rows = np.where(joined.rows < 0, len(listed), joined.rows)
    else:
        _check_own_features(log, students, taken, request)
        points, rows = encoder.transform(log.table), np.arange(len(taken))
    people, notes = log.numbered("student")[0], tuple(map(str, reader.finish()))
    cautions = (f"{absent}; {request.option('students')} takes a newer table",) if absent else ()
    outcomes = log.rewards, log.propensities, log.scale
    return Rounds(points.astype(np.float32), rows, people, taken, *outcomes, log.skipped, notes, cautions)


def _own_table(students: Students) -> Table:
    """Return the ids of the recommender's students, and a column that shows which rows are alike."""
    frame = pl.DataFrame(dict(students.ids), dict.fromkeys(students.ids, pl.String))
    frame = frame.with_columns(pl.DataFrame(students.points).hash_rows().cast(pl.String).alias("features"))
    return Table("the table of students", frame=frame, rows=np.arange(1, len(frame) + 1))


def _check_own_features(log: Log, students: Students, taken: Ints, request: LogRequest) -> None:
    table, names, side = log.table, students.encoder.names, request.option("students")
    own = list(filter(None, map(table.find, names)))
    if names and not own:
        raise TableError(
            f"{table.name} has none of the students' features ({some_of(names)}); add them, or name its "
            f"column of students' ids with {request.option('student')}"
            + f", and give a table with those ids as {side}"
            * (not students.ids)
        )
    for name in own if "student" in log.keys and students.ids else ():
        pairs = pl.DataFrame({"cell": table.frame[name], "course": taken}).filter(taken >= 0)
        if pairs["cell"].n_unique() > 1 and pairs.n_unique() == pairs["course"].n_unique() <= len(pairs) / 10:
            raise table.error(
                f"{name!r} is a feature of the students, but here it is the same in all rows of a course. "
                f"If it describes the course, drop it from the log, or give the students' table as {side}"
            )


def _courses_taken(found: Match, request: LogRequest) -> Ints:
    ids, is_unknown = found.wanted, found.rows < 0
    if is_unknown.all():
        raise TableError(
            f"{ids} has none of the catalogue's ids: it has {ids.examples(is_unknown)}, and the catalogue "
            f"has {', '.join(map(repr, found.known.distinct[:3]))}; check {request.option('course')}, and "
            "use the same ids in both"
        )
    if is_unknown.any():
        ids.table.note(
            f"courses that are not in the catalogue, such as {ids.examples(is_unknown)}, are in "
            f"{counted(int(is_unknown.sum()), 'row')}, from row {ids.table.rows[is_unknown.argmax()]}"
        )
    return found.rows
