"""A log as arrays: who came, what they took and how it went."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.data.features.axes import Axis, NominalAxis
from mooc_bandit_env.data.features.choosing import all_columns, choose_features, some_of, title_of
from mooc_bandit_env.data.features.encoder import titles_of
from mooc_bandit_env.data.features.items import ItemAxis
from mooc_bandit_env.data.joining import Key
from mooc_bandit_env.data.logs.features import FeatureSource, first_change
from mooc_bandit_env.data.logs.ids import number_keys, take
from mooc_bandit_env.data.logs.outcomes import read_propensities, read_rewards
from mooc_bandit_env.data.logs.request import LogRequest
from mooc_bandit_env.data.logs.rows import complete_rows, key_columns
from mooc_bandit_env.data.logs.wide import as_log
from mooc_bandit_env.data.reading.cells import Cells
from mooc_bandit_env.data.reading.columns import Column, Rules, column_named, find_column, no_column
from mooc_bandit_env.data.reading.options import ReadOptions, listed, rules_of
from mooc_bandit_env.data.reading.sources import read_table
from mooc_bandit_env.data.reading.table import TextTable

MAX_COURSES = 10_000
_VARYING = "columns left out because they vary for one student"
_HINT_ROWS, _HINT_COLUMNS = 30_000, 100


@dataclass(frozen=True, eq=False)
class Log:
    """``students`` to ``propensities`` have an entry a row. ``people`` numbers the students from 0."""

    students: Singles
    people: Ints
    taken: Ints
    rewards: Floats
    propensities: Floats | None
    student_axes: Sequence[Axis]
    courses: CourseTable
    reward_scale: str = ""
    notes: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    course_axes: Sequence[Axis] = ()
    """Empty if the courses have no features."""


def read_log(request: LogRequest) -> Log:
    """Read a log and its side tables. Rows without a student, a course or a reward are noted and left out."""
    notes: list[str] = []
    options, rules, limits = ReadOptions.of(request.read), rules_of(request.columns), request.limits()
    options.check_files([request.log, request.students, request.courses])
    table = read_table(request.log, options, notes, "the log")
    whole = table
    roles: dict[str, Any] = {role: getattr(request, role) or name for role, name in table.roles.items()}
    request = replace(request, **roles)
    table, request = as_log(table, request, rules, notes)
    student_key, course_key = key_columns(request, table)
    student_side, course_side = (
        None if source is None else read_table(source, options, notes, name)
        for source, name in ((request.students, "the students"), (request.courses, "the courses"))
    )
    tables = [one for one in (table, student_side, course_side) if one is not None]
    for name, _ in rules:
        if find_column([*tables, whole], name) is None:
            raise no_column(tables, name)
    rewards, scale = read_rewards(column_named([table], request.reward, rules), limits, notes)
    complete, _ = complete_rows(table, rewards, {"student": student_key, "course": course_key}, notes)
    table, rewards = take(table, complete), rewards[complete]
    propensities = None
    if request.propensity:
        propensities = read_propensities(column_named([table], request.propensity, rules), notes)

    _check_sides(request, table, student_side, course_side)
    courses = FeatureSource("course", table, course_key, rules).joined(course_side, notes)
    taken, course_table, course_axes = _courses(courses, request, notes)
    students = FeatureSource("student", table, student_key, rules).joined(student_side, notes)
    of_courses = [
        *course_key,
        *(name.partition("[")[0] for name in course_table.feature_names),
        *course_table.feature_names,
    ]
    people, axes, points = _students(students, request, of_courses, notes)
    used = [*student_key, *of_courses, request.reward, request.propensity]
    used += [axis.column if isinstance(axis, ItemAxis) else axis.name for axis in axes]
    _note_unused(_other_columns(table, rules, list(filter(None, used))), taken, notes)
    files = tuple(one.name for one in tables)
    return Log(
        points,
        people,
        taken,
        rewards,
        propensities,
        axes,
        course_table,
        scale.description,
        (*dict.fromkeys(notes),),
        files,
        course_axes,
    )


def _note_unused(columns: Sequence[Column], taken: Ints, notes: list[str]) -> None:
    if not columns:
        return
    log = columns[0].tables[0]
    if not any(note.startswith(_VARYING) for note in notes):
        notes.append(f"{log.name}: columns that are not used: {some_of([column.name for column in columns])}")
    # Some rows of each course are enough for a hint.
    rows = np.sort(np.argsort(taken, kind="stable")[:: max(1, len(taken) // _HINT_ROWS)])
    sample, (_, first_rows, courses) = take(log, rows), np.unique(taken[rows], True, True)
    steady = [
        column.name
        for column in (column_named([sample], column.name) for column in columns[:_HINT_COLUMNS])
        if column.found[0].present.sum() > 1 and first_change(column, courses, first_rows) is None
    ]
    if steady and len(first_rows) < len(rows):
        notes.append(
            f"{log.name}: what never varies for one course can describe it, "
            f"as in --course-features {shlex.quote(','.join(steady))}"
        )


def _check_sides(
    request: LogRequest, log: TextTable, students: TextTable | None, courses: TextTable | None
) -> None:
    """Refuse a feature that is named for the courses and found only among the students, or the reverse."""
    for noun, other, names, own, wrong in (
        ("course", "student", request.course_features, courses, students),
        ("student", "course", request.student_features, students, courses),
    ):
        for name in listed(f"--{noun}-features", names or ""):
            if wrong and wrong.find(name) and not log.find(name) and not (own and own.find(name)):
                raise ValueError(
                    f"--{noun}-features names {name!r}, but that is a column of {wrong.name}, which "
                    f"describes the {other}s; move it to --{other}-features"
                )


def _courses(
    source: FeatureSource, request: LogRequest, notes: list[str]
) -> tuple[Ints, CourseTable, list[Axis]]:
    taken, first_rows = number_keys(source.ids)
    if len(first_rows) > MAX_COURSES:
        raise ValueError(
            f"{source.log.name} has {len(first_rows):,} courses and the limit is {MAX_COURSES:,}; "
            "check --course, or keep the rows of the most taken courses"
        )
    named = request.course_features
    columns = source.chosen_from_side(notes) if named is None else source.named(named)
    for column in (column for column in columns if column.tables[0] is source.log):
        if _is_any(column, [request.reward or ""]):
            raise ValueError(
                f"--course-features names the reward {column.name!r}, which no agent may see; drop it"
            )
        if (row := first_change(column, taken, first_rows)) is not None:
            raise _varies_within_a_course(source, column.found[0], row, int(first_rows[taken[row]]))
    titles = _titles(source, first_rows)
    if columns:
        axes, points = source.encode(columns, first_rows, notes)
        return taken, CourseTable(points, tuple(axis.name for axis in axes), titles=titles), axes
    notes.append("the courses have no features, so they lie on one axis in the order of their ids")
    points = np.linspace(0, 1, len(first_rows))[:, None]
    name = " ".join(f"column {name}" if name.isdecimal() else name for name in source.key)
    return taken, CourseTable(points, (name,), titles=titles), []


def _varies_within_a_course(source: FeatureSource, cells: Cells, row: int, earlier: int) -> ValueError:
    course, log = Key.named(source.log, source.key).written[row], source.log
    first, second = (f"{(cells.raw[each] or '')[:60]!r} in row {log.rows[each]}" for each in (earlier, row))
    side = source.side and f" or a column of {source.side.name} ({some_of(source.side.frame.columns)})"
    return ValueError(
        f"--course-features names {cells.name!r}, a column of the log that does not describe a course: in "
        f"{log.name}, the course {course!r} has {first} and {second}. Name a column that has one value for "
        f"each course{side or ''}. What describes the student belongs in --student-features"
    )


def _titles(source: FeatureSource, first_rows: Ints) -> tuple[str, ...]:
    labels = Key.named(take(source.log, first_rows), source.key).written.to_list()
    title = None if source.side is None else title_of(source.side)
    if source.side is None or source.side_rows is None or title is None:
        return tuple(labels)
    titles = titles_of([source.side], column_named([source.side], title))
    rows = source.side_rows[first_rows].tolist()
    return tuple(label if row < 0 else titles[row] for label, row in zip(labels, rows, strict=True))


def _students(
    source: FeatureSource, request: LogRequest, of_courses: Sequence[str], notes: list[str]
) -> tuple[Ints, Sequence[Axis], Singles]:
    rows = np.arange(len(source.log))
    people, first_rows = number_keys(source.ids) if source.key else (rows, rows)
    outcomes = [name for name in (request.reward, request.propensity) if name]
    if request.student_features is not None:
        columns = source.named(request.student_features)
        if leak := next((c for c in columns if c.tables[0] is source.log and _is_any(c, outcomes)), None):
            raise ValueError(f"{leak.name!r} is not known before the course, so it cannot describe a student")
    elif source.side is not None:
        columns = source.chosen_from_side(notes)
    else:
        others = _other_columns(source.log, source.rules, [*source.key, *of_courses, *outcomes])
        # What changes from one of a student's rows to the next is likely to be an outcome.
        steady = [column for column in others if first_change(column, people, first_rows) is None]
        if changing := [column.name for column in others if column not in steady]:
            notes.append(f"{_VARYING}: {some_of(changing)}")
        if columns := choose_features(steady, notes):
            notes.append(
                "the student features were chosen from the log; if one of them was not known before the "
                "course began, name the others with --student-features"
            )
    if not columns:
        notes.append("the students have no features, so all look alike; see --students, --student-features")
        blank = NominalAxis("student", {"": 0.5}, "the same for all")
        return people, [blank], np.full((len(rows), 1), 0.5, np.float32)
    axes, points = source.encode(columns, rows, notes)
    return people, axes, points.astype(np.float32)


def _is_any(column: Column, names: Sequence[str]) -> bool:
    return any(column.tables[0].find(name) == column.name for name in names)


def _other_columns(table: TextTable, rules: Rules, names: Sequence[str]) -> list[Column]:
    return [column for column in all_columns([table], rules) if not _is_any(column, names)]
