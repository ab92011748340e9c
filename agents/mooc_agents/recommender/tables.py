"""Reads a platform's tables. What comes back holds nothing of Polars, so it can cross a fork."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mooc_agents.recommender.courses import Courses, read_courses
from mooc_agents.recommender.students import (
    Students,
    StudentTable,
    no_students,
    own_key,
    read_students,
    student_table,
)
from mooc_bandit_env.features import Encoder
from mooc_bandit_env.tables import Note, Place, Reader, ReadOptions, Table, fork_safe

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
    people = read_students(roster, *students[1:]) if roster else no_students()
    return catalog, people, _without_cells(reader.finish(), roster)


@fork_safe
def read_first_students(
    source: Any, id_names: list[tuple[str, ...]], options: ReadOptions, *, is_alone: bool
) -> tuple[Students, tuple[str, ...]]:
    """Read the students of a recommender that was made without. The options may be shared with a log."""
    reader = Reader(options)
    table = reader.read(source, "the table of students")
    key = own_key(table, id_names)
    students = read_students(table, key and key.columns, None)
    if not students.id_names:
        raise table.error("it is unclear which column holds the ids; make the recommender with student_id=")
    return students, _without_cells(reader.finish() if is_alone else (), table)


@fork_safe
def read_later_students(
    source: Any, encoder: Encoder, id_names: list[tuple[str, ...]], options: ReadOptions
) -> tuple[StudentTable, tuple[str, ...]]:
    if not id_names:
        raise ValueError("the recommender has no ids of students; make it with student_id=")
    reader = Reader(options)
    table = reader.read(source, "the table of students")
    if not (key := own_key(table, id_names)):
        raise table.error(f"it needs the column of the students' ids, {','.join(id_names[0])!r}")
    for cells in key.parts:
        cells.refuse(np.array(cells.categories) == "", "is no id; give the student one, or remove the row")
    return student_table(table, key, encoder, encoder.read(table)), _without_cells(reader.finish(), table)


def _without_cells(notes: Sequence[Note], students: Table | None) -> tuple[str, ...]:
    """Notes are saved, so those on the table of students say where a cell is, and not what it holds."""
    return tuple(
        f"{Place(*place[:2])}a cell of {place.column!r} {text}"
        if students and place.table == students.name and place.column
        else f"{place}{text}"
        for place, text in notes
    )
