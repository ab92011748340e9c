"""A platform's tables and logs, read in its own terms. Nothing returned holds Polars, so it can cross a fork."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_agents.logs import Log, LogRequest, RewardScale, absent_rows, read_log
from mooc_agents.recommender.courses import Courses, read_courses
from mooc_agents.recommender.students import NO_STUDENTS, Students, read_students
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Match
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.tables import Option, Reader, ReadOptions, Table, TableError, fork_safe, some_of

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
    catalog, people = (
        read_courses(table, *courses[1:]),
        read_students(roster, *students[1:]) if roster else NO_STUDENTS,
    )
    return catalog, people, tuple(map(str, reader.finish()))


@dataclass(frozen=True, eq=False)
class Rounds:
    """``student_rows`` to ``propensities`` have an entry for each row with a student, a course and a reward."""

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
    own = {name for name in encoder.names if table.find(name)}
    # A column that the courses have too, such as a level, may describe them and not the students.
    has_own = len(own) == len(encoder.names) and not own <= set(courses.encoder.names)
    outcomes = [name for name in (request.course, request.reward, request.propensity) if name]
    for name in (name for name in own if table.find(name) in map(table.find, outcomes)):
        raise TableError(
            f"{name!r} is a feature of the students, but in {table.name} it is not known before the course "
            "is chosen; make the recommender with student_features= naming the others"
        )
    side = None if request.students is None else reader.read(request.students, "the table of students")
    if side is None and encoder.names and students.ids and not has_own:
        side = _own_table(students, table)
    log = read_log(table, request, side, courses.key(), scale)
    reader.tables.append(log.table)
    taken, cautions = _courses_taken(log.matches["course"]), []
    points: NDArray[Any]
    if found := log.matches.get("student"):
        if request.students is None:
            points = students.points[found.known.table.rows - 1]
        else:
            points = encoder.transform(found.known.table)
        points, rows = np.vstack([points, encoder.transform_record({})]), found.rows % (len(points) + 1)
        cautions = (
            [f"{note}; students= takes a newer table"] if (note := absent_rows(found, "student")) else []
        )
    else:
        _check_own_features(log, students, taken)
        points, rows = encoder.transform(log.table), np.arange(len(taken))
    columns = (
        points.astype(np.float32),
        rows,
        log.numbered("student")[0],
        taken,
        log.rewards,
        log.propensities,
    )
    return Rounds(*columns, log.scale, log.skipped, tuple(map(str, reader.finish())), tuple(cautions))


def _own_table(students: Students, log: Table) -> Table:
    """Return the ids of the recommender's students, and a column that shows which rows describe them alike."""
    frame = pl.DataFrame(dict(students.ids), dict.fromkeys(students.ids, pl.String))
    frame = frame.with_columns(pl.DataFrame(students.points).hash_rows().cast(pl.String).alias("features"))
    options = ReadOptions(match_case=log.options.match_case)
    return Table("the table of students", options, frame, np.arange(1, len(frame) + 1))


def _check_own_features(log: Log, students: Students, taken: Ints) -> None:
    table, names = log.table, {name: log.table.find(name) for name in students.encoder.names}
    if names and not any(names.values()):
        raise TableError(
            f"{table.name} has none of the students' features ({some_of(list(names))}); add them, or name its "
            "column of students' ids with ",
            Option("student"),
            *(", and give a table with those ids as ", Option("students")) * (not students.ids),
        )
    for name in filter(None, names.values()) if "student" in log.keys and students.ids else ():
        pairs = pl.DataFrame({"cell": table.frame[name], "course": taken}).filter(taken >= 0)
        if pairs["cell"].n_unique() > 1 and pairs.n_unique() == pairs["course"].n_unique() <= len(pairs) / 10:
            raise table.error(
                f"{name!r} is a feature of the students, but here it is the same in all rows of a course. If it "
                "describes the course, drop it from the log, or give the students' table as ",
                Option("students"),
            )


def _courses_taken(found: Match) -> Ints:
    ids, is_unknown = found.wanted, found.rows < 0
    if is_unknown.all():
        raise TableError(
            f"{ids} has none of the catalogue's ids: it has {ids.examples(is_unknown)}, and the catalogue has "
            f"{', '.join(map(repr, found.known.distinct[:3]))}; use the same ids in both, and check ",
            Option("course"),
        )
    if is_unknown.any():
        ids.table.note(
            f"courses that are not in the catalogue, such as {ids.examples(is_unknown)}, are in "
            f"{counted(int(is_unknown.sum()), 'row')}, from row {ids.table.rows[is_unknown.argmax()]}"
        )
    return found.rows
