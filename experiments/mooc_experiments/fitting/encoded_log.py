"""A log as arrays, with the features of its students and courses: what ``fit`` and ``replay`` work on."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mooc_agents.logs import Log, LogRequest, absent_rows, feature_columns, read_log, reward_scale
from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Column, column_named, columns_of
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.features import MAX_AXES, MAX_FEATURES, MOST_CHOSEN, Encoder, title_of
from mooc_bandit_env.tables import (
    Note,
    Option,
    Reader,
    ReadOptions,
    Table,
    TableError,
    listed,
    readable,
    some_of,
)

MAX_COURSES = 10_000
_HINT_ROWS, _HINT_COLUMNS = 30_000, 100


@dataclass(frozen=True, eq=False)
class EncodedLog:
    """``students`` to ``propensities`` have an entry a row. ``people`` numbers the students from 0."""

    students: Singles
    """Their points. An agent sees ``student_encoder.features`` of them."""
    people: Ints
    taken: Ints
    rewards: Floats
    propensities: Floats | None
    student_encoder: Encoder
    courses: CourseTable
    course_encoder: Encoder
    reward_scale: str
    notes: tuple[Note, ...]


def encode_log(request: LogRequest, *, as_served: bool = False) -> EncodedLog:
    """Read a log and its side tables.

    A world is fitted to the log's own students and courses, with a few of their columns. ``as_served`` takes
    the side tables whole, as a recommender does.
    """
    reader = Reader(ReadOptions.of(request.read, request.columns))
    table = reader.read(request.log, "the log")
    students, courses = (
        None if source is None else reader.read(source, name)
        for source, name in ((request.students, "the students"), (request.courses, "the courses"))
    )
    scale = None if request.reward_range is None else reward_scale(request.reward_range)
    log = read_log(table, request, students, courses, scale)
    reader.tables.append(log.table)
    reader.check_names()
    if request.propensity and (is_lacking := np.isnan(log.propensities)).any():
        cell = column_named([log.table], request.propensity).cells.at(is_lacking.argmax())
        raise TableError(cell, "is not a propensity; each row needs a chance above 0 and at most 1")
    (taken, first_rows), (people, _) = log.numbered("course"), log.numbered("student")
    if len(first_rows) > MAX_COURSES:
        raise TableError(
            f"{table.name} has {len(first_rows):,} courses and the limit is {MAX_COURSES:,}; keep the rows of the "
            "most taken courses, or check ",
            Option("course"),
        )
    course_side, student_side = _Side(log, "course", as_served), _Side(log, "student", as_served)
    course_columns = course_side.columns(request.course_features, students)
    for column in (column for column in course_columns if column.tables[0] is log.table):
        _check_describes_courses(log, column, taken)
    used = [*(name for key in log.keys.values() for name in key.columns), *log.outcomes]
    used += [name for column in course_columns if (name := log.table.find(column.name))]
    columns = student_side.columns(request.student_features, courses)
    if request.student_features is None and student_side.table is None:
        varying = [
            each.name
            for each in columns_of(log.table)
            if each.name not in used and _changes(each, people).any()
        ]
        # What changes from one of a student's rows to the next is likely to be an outcome.
        if columns := feature_columns("student", [log.table], None, [*used, *varying], student_side.most):
            table.note(
                "the students' features are its columns that never vary for one student; --student-features "
                "names those that were known before the course began"
            )
    _note_unused(log, [*used, *(column.name for column in columns)], taken)
    course_encoder, course_points = course_side.encoded(course_columns, first_rows)
    student_encoder, points = student_side.encoded(columns, np.arange(len(taken)))
    names = tuple(axis.name for axis in course_encoder.axes)
    if not names:
        table.note("the courses have no features, so they lie on one axis in the order of their ids")
        course_points, names = (
            np.linspace(0, 1, len(first_rows))[:, None],
            (" ".join(log.keys["course"].columns),),
        )
    if not columns:
        table.note("the students have no features, so all look alike; see --students, --student-features")
    return EncodedLog(
        points.astype(np.float32) if columns else student_encoder.features(points),
        people,
        taken,
        log.rewards,
        None if np.isnan(log.propensities[0]) else log.propensities,
        student_encoder,
        CourseTable(course_points, names, titles=course_side.titles(first_rows)),
        course_encoder,
        log.scale.description,
        reader.finish(),
    )


class _Side:
    """The students or the courses of a log. ``rows`` has each of its rows' row in ``table``, or -1."""

    def __init__(self, log: Log, noun: str, as_served: bool) -> None:
        self._log, self._noun, self._option = log, noun, Option(f"{noun}_features")
        self.most, self._most_axes = (
            MAX_FEATURES if as_served else MOST_CHOSEN,
            None if as_served else MAX_AXES,
        )
        self.table: Table | None = None
        if found := log.matches.get(noun):
            self.table, self.rows, self._ids = found.known.table, found.rows, found.known.columns
            log.table.notes.extend(filter(None, [absent_rows(found, noun)]))
            if not as_served and (unused := len(found.known) - found.count):
                self.table.note(f"left out {counted(unused, 'row')} that the log does not mention")
                kept = np.unique(found.rows[found.rows >= 0])
                self.table, self.rows = (
                    self.table.take(kept),
                    np.where(found.rows < 0, -1, kept.searchsorted(found.rows)),
                )

    def columns(self, named: str | None, other: Table | None) -> list[Column]:
        """The features that the user names, or else those of the side table. ``other`` is the other side's."""
        tables = [table for table in (self.table, self._log.table) if table]
        if named is None:
            return feature_columns(self._noun, tables, None, self._ids, self.most) if self.table else []
        for name in listed(self._option.flag, named):
            if other and other.find(name) and not any(table.find(name) for table in tables):
                right = Option("student_features" if self._noun == "course" else "course_features")
                raise TableError(
                    self._option, f" names {name!r}, but that is a column of {other.name}; move it to ", right
                )
        columns = feature_columns(self._noun, tables, named, ())
        for name in (
            each.name
            for each in columns
            if each.tables[0] is self._log.table and each.name in self._log.outcomes
        ):
            raise TableError(f"{name!r} is not known before the course, so it cannot describe a {self._noun}")
        return columns

    def encoded(self, columns: Sequence[Column], rows: Ints) -> tuple[Encoder, Floats]:
        """The encoder, and the point of each of these rows of the log."""
        encoder, blocks = Encoder.fit(columns, most_axes=self._most_axes)
        encoder.check_width(self._noun, self._option)
        for place, column in enumerate(columns):
            if column.tables[0] is self.table:
                blocks[place] = np.vstack([blocks[place], encoder.columns[place].transform_cell("")])[
                    self.rows
                ]
        return encoder, np.hstack([np.empty((len(rows), 0)), *(block[rows] for block in blocks)])

    def titles(self, rows: Ints) -> tuple[str, ...]:
        key = self._log.keys[self._noun]
        ids = [key.distinct[code] for code in key.codes[rows]]
        if not self.table or not (title := title_of(self.table)):
            return tuple(ids)
        titles = [*self.table.frame[title], None]
        return tuple(readable(titles[row] or id_) for row, id_ in zip(self.rows[rows], ids, strict=True))


def _changes(column: Column, ids: Ints) -> np.ndarray:
    """For each row, whether its value differs from that in the first row with its id."""
    _, first_rows, ids = np.unique(ids, return_index=True, return_inverse=True)
    values: Any = column.cells.numbers
    if values is None:
        values = np.unique(np.array(column.cells.categories, object), return_inverse=True)[1][
            column.cells.codes
        ]
    return ~np.isclose(values, values[first_rows][ids], 0, 0, equal_nan=True)


def _check_describes_courses(log: Log, column: Column, taken: Ints) -> None:
    for row in np.flatnonzero(_changes(column, taken)):
        first, second = (column.cells.at(each) for each in (np.argmax(taken == taken[row]), row))
        raise TableError(
            Option("course_features"),
            f" names {column.name!r}, a column of the log that does not describe a course: the course "
            f"{log.keys['course'].examples(np.arange(len(taken)) == row)} has {first.cell!r} in row {first.row} and "
            f"{second.cell!r} in row {second.row}. What describes the student belongs in ",
            Option("student_features"),
        )


def _note_unused(log: Log, used: Sequence[str], taken: Ints) -> None:
    if not (names := [name for name in log.table.frame.columns if name not in used]):
        return
    log.table.note(f"columns that are not used: {some_of(names)}")
    # Some rows of each course are enough for a hint.
    rows = np.sort(np.argsort(taken, kind="stable")[:: max(1, len(taken) // _HINT_ROWS)])
    columns = [each for each in columns_of(log.table.take(rows)) if each.name in names[:_HINT_COLUMNS]]
    steady = [
        each.name
        for each in columns
        if each.cells.present.sum() > 1 and not _changes(each, taken[rows]).any()
    ]
    if steady and len(set(taken[rows])) < len(rows):
        log.table.note(
            f"what never varies for one course can describe it, as in --course-features {shlex.quote(','.join(steady))}"
        )
