"""A log as arrays, with the features of its students and courses: what ``fit`` and ``replay`` work on."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mooc_agents.logs import Log, LogRequest, absent_rows, feature_columns, read_log, reward_scale
from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Column, column_named, columns_of
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.features import MAX_AXES, MAX_FEATURES, MOST_CHOSEN, Encoder, ValueEncoder, title_of
from mooc_bandit_env.tables import Note, Reader, ReadOptions, Table, TableError, listed, readable, some_of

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
    sources = {"student": request.students, "course": request.courses}
    tables = {noun: reader.read(each, f"the {noun}s") for noun, each in sources.items() if each is not None}
    scale = reward_scale(request.reward_range, "--reward-range") if request.reward_range else None
    log = read_log(table, request, tables, scale)
    reader.tables.append(log.table)
    reader.check_names()
    if request.propensity and (is_lacking := np.isnan(log.propensities)).any():
        cell = column_named([log.table], request.propensity).cells.at(is_lacking.argmax())
        raise TableError(cell, "is not a propensity; each row needs a chance above 0 and at most 1")
    (taken, first_rows), (people, _) = log.numbered("course"), log.numbered("student")
    if len(first_rows) > MAX_COURSES:
        raise TableError(
            f"{table.name} has {len(first_rows):,} courses and the limit is {MAX_COURSES:,}; check --course, "
            "or keep the rows of the most taken courses"
        )
    courses, students = (_Side(log, noun, request, as_served) for noun in ("course", "student"))
    course_columns, student_columns = courses.columns(students), students.columns(courses)
    for column in course_columns:
        if column.tables[0] is log.table:
            _check_describes_courses(log, column, taken)
    used = [*(name for key in log.keys.values() for name in key.columns), *log.outcomes]
    used += [name for column in course_columns if (name := log.table.find(column.name))]
    if request.student_features is None and students.table is None:
        student_columns = _steady_columns(log.table, used, people, students.most)
    _note_unused(log.table, [*used, *(column.name for column in student_columns)], taken)
    course_encoder, course_points = courses.encoded(course_columns, first_rows)
    student_encoder, points = students.encoded(student_columns, np.arange(len(taken)))
    if not course_columns:
        table.note("the courses have no features, so they lie on one axis in the order of their ids")
        course_points = np.linspace(0, 1, len(first_rows))[:, None]
    if not student_columns:
        table.note("the students have no features, so all look alike; see --students, --student-features")
    names = tuple(axis.name for axis in course_encoder.axes) or (" ".join(log.keys["course"].columns),)
    features = [*student_encoder.names, *course_encoder.names]
    is_new = ~log.repeats(people, taken, points, features, request)[0]
    if not is_new.all():
        count, first = counted(int((~is_new).sum()), "row"), log.table.rows[is_new.argmin()]
        table.note(f"skipped {count} that repeat an earlier row, from row {first}")
    return EncodedLog(
        (points.astype(np.float32) if student_columns else student_encoder.features(points))[is_new],
        np.unique(people[is_new], return_inverse=True)[1],
        taken[is_new],
        log.rewards[is_new],
        None if np.isnan(log.propensities[0]) else log.propensities[is_new],
        student_encoder,
        CourseTable(course_points, names, titles=courses.titles(first_rows)),
        course_encoder,
        log.scale.description,
        reader.finish(),
    )


class _Side:
    """The students or the courses of a log. ``rows`` has each of its rows' row in ``table``, or -1."""

    def __init__(self, log: Log, noun: str, request: LogRequest, as_served: bool) -> None:
        self._log, self._noun, self._named = log, noun, getattr(request, f"{noun}_features")
        self._most_axes, self._marks_unknown = None if as_served else MAX_AXES, as_served or noun == "student"
        self.most, self.flag = MAX_FEATURES if as_served else MOST_CHOSEN, f"--{noun}-features"
        self.table: Table | None = None
        if found := log.matches.get(noun):
            self.table, self.rows, self._ids = found.known.table, found.rows, found.known.columns
            log.table.notes.extend(filter(None, [absent_rows(found, noun, request)]))
            if not as_served and (unused := len(found.known) - found.count):
                self.table.note(f"left out {counted(unused, 'row')} that the log does not mention")
                kept = np.unique(found.rows[found.rows >= 0])
                self.table = self.table.take(kept)
                self.rows = np.where(found.rows < 0, -1, kept.searchsorted(found.rows))

    def columns(self, other: "_Side") -> list[Column]:
        """The features that the user names, or else those of the side table."""
        tables = [table for table in (self.table, self._log.table) if table]
        if self._named is None:
            return feature_columns(self._noun, tables, None, self._ids, self.most) if self.table else []
        for name in listed(self.flag, self._named):
            having = next((table for table in tables if table.find(name)), None)
            if having is None and other.table and other.table.find(name):
                raise other.table.error(f"{self.flag} names its column {name!r}; move it to {other.flag}")
            if having is self._log.table and having.find(name) in self._log.outcomes:
                raise TableError(f"{name!r} is not known before the course, so it cannot be a feature")
        return feature_columns(self._noun, tables, self._named, ())

    def encoded(self, columns: Sequence[Column], rows: Ints) -> tuple[Encoder, Floats]:
        """The encoder, and the point of each of these rows of the log."""
        encoder, _ = Encoder.fit(columns, most_axes=self._most_axes)
        encoder.check_width(self._noun, self.flag)
        points, fitted = [np.empty((len(rows), 0))], list(encoder.columns)
        for place, (column, own) in enumerate(zip(columns, encoder.columns, strict=True)):
            picks = self.rows[rows] if column.tables[0] is self.table else rows
            values = np.vstack([own.read(column), np.full(own.width, np.nan)])
            if (
                isinstance(own, ValueEncoder)
                and self._marks_unknown
                and np.isnan(values[np.r_[: len(values) - 1, picks]]).any()
            ):
                fitted[place] = own.marking_unknown()
            points.append(fitted[place].points(values)[picks])
        return Encoder(tuple(fitted)), np.hstack(points)

    def titles(self, rows: Ints) -> tuple[str, ...]:
        key = self._log.keys[self._noun]
        ids = [key.distinct[code] for code in key.codes[rows]]
        if not self.table or not (title := title_of(self.table)):
            return tuple(ids)
        titles = [*self.table.frame[title], None]
        return tuple(readable(titles[row] or id_) for row, id_ in zip(self.rows[rows], ids, strict=True))


def _changes(column: Column, ids: Ints) -> NDArray[np.bool_]:
    """For each row, whether its value differs from that in the first row with its id."""
    _, first_rows, ids = np.unique(ids, return_index=True, return_inverse=True)
    cells = column.cells
    texts = np.array(cells.categories, object) if cells.numbers is None else cells.numbers
    values = np.unique(texts, return_inverse=True)[1][cells.codes if cells.numbers is None else ...]
    return np.asarray(values != values[first_rows][ids])


def _steady_columns(log: Table, used: Sequence[str], people: Ints, most: int) -> list[Column]:
    """What changes from one of a student's rows to the next is likely to be an outcome, and no feature."""
    others = [each.name for each in columns_of(log) if each.name in used or _changes(each, people).any()]
    if columns := feature_columns("student", [log], None, others, most):
        log.note(
            "the students' features are its columns that never vary for one student; --student-features "
            "names those that were known before the course began"
        )
    return columns


def _check_describes_courses(log: Log, column: Column, taken: Ints) -> None:
    if (changes := _changes(column, taken)).any():
        row, key = changes.argmax(), log.keys["course"]
        first, second = column.cells.at(np.argmax(taken == taken[row])), column.cells.at(row)
        raise TableError(
            f"--course-features names {column.name!r}, a column of the log that does not describe a course: "
            f"the course {key.distinct[key.codes[row]]!r} has {first.cell!r} in row {first.row} and "
            f"{second.cell!r} in row {second.row}. What describes the student belongs in --student-features"
        )


def _note_unused(log: Table, used: Sequence[str], taken: Ints) -> None:
    if not (names := [name for name in log.frame.columns if name not in used]):
        return
    log.note(f"columns that are not used: {some_of(names)}")
    # Some rows of each course are enough for a hint.
    rows = np.sort(np.argsort(taken, kind="stable")[:: max(1, len(taken) // _HINT_ROWS)])
    columns = [each for each in columns_of(log.take(rows)) if each.name in names[:_HINT_COLUMNS]]
    steady = [each.name for each in columns if len(each.uses) > 1 and not _changes(each, taken[rows]).any()]
    if steady and len(set(taken[rows])) < len(rows):
        example = shlex.quote(",".join(steady))
        log.note(f"what never varies for one course can describe it, as in --course-features {example}")
