"""Reads a platform's catalogue and its table of students together, since they share their options."""

from typing import Any

from mooc_bandit_env.data.reading import ReadOptions, fork_safe, no_column, read_table, rules_of
from mooc_bandit_env.data.records.courses import Courses, read_courses
from mooc_bandit_env.data.records.students import NO_STUDENTS, Students, read_students

Described = tuple[Any, Any, Any]
"""A table's source, its column of ids, and its columns of features. The last two may be None."""


@fork_safe
def read_platform(
    courses: Described, students: Described, columns: Any, read: Any
) -> tuple[Courses, Students, tuple[str, ...]]:
    """Return the courses, the students, and the notes on reading them."""
    notes: list[str] = []
    options, rules = ReadOptions.of(read), rules_of(columns)
    options.check_files([courses[0], students[0]])
    if students[0] is None and any(name is not None for name in students):
        raise ValueError("student_id and student_features name columns of students=; give that table too")
    tables = [read_table(courses[0], options, notes, "the table of courses")]
    if students[0] is not None:
        tables.append(read_table(students[0], options, notes, "the table of students"))
    for name in (name for name, _ in rules if not any(table.find(name) for table in tables)):
        raise no_column(tables, name)
    catalog = read_courses(tables[0], *courses[1:], rules, notes)
    people = read_students(tables[1], *students[1:], rules, notes) if tables[1:] else NO_STUDENTS
    return catalog, people, tuple(dict.fromkeys(notes))
