"""The students of a log: their features in each row, and the ids under which a recommender keeps them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mooc_agents.logs import Log, LogRequest, absent_rows
from mooc_agents.recommender.students import Students, StudentTable, own_key, student_table
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Key
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.tables import Note, TableError, fold_name, some_of


class LogStudents(NamedTuple):
    values: Floats
    """For each row."""
    ids: list[str]
    """For each student. It is empty for one who cannot be kept, and so is the list if the log has no ids."""
    are_own: bool = False
    """Whether the values come from columns of the log."""
    id_names: tuple[str, ...] = ()
    """The log's columns of ids, if those are the recommender's."""
    roster: StudentTable | None = None
    """The table of students that came with the log."""
    absent: Note | None = None


def log_students(
    log: Log, students: Students, first_rows: Ints, has_own: bool, request: LogRequest
) -> LogStudents:
    """``first_rows`` has a row of each student. If it ``has_own`` features, no student is looked up."""
    encoder = students.encoder
    if not (key := log.keys.get("student")):
        _check_own_features(log, students, request)
        return LogStudents(encoder.read(log.table), [])
    found, names = log.found["student"], tuple(key.columns)
    if joined := log.matches.get("student"):
        listed = own_key(joined.known.table, students.id_names) or joined.known
        is_other = listed.columns != joined.known.columns
        ids = [listed.distinct[listed.codes[row]] if row >= 0 else "" for row in found[first_rows].tolist()]
        values = encoder.read(listed.table)
        roster, absent = (
            student_table(listed.table, listed, encoder, values),
            absent_rows(joined, "student", request),
        )
        parts = LogStudents(_at(values, found), ids, roster=roster, absent=absent)
    else:
        is_other = bool(students.id_names) and fold_name(key.name) in map(fold_name, students.other_ids)
        ids = [students.ids.ids[row] if row >= 0 else "" for row in found[first_rows].tolist()]
        if encoder.names and students.id_names and not has_own:
            values = _at(students.table.rows["values"], found)
            parts = LogStudents(values, ids, absent=_absent(key, found, values, students, request))
        else:
            _check_own_features(log, students, request)
            parts = LogStudents(encoder.read(log.table), ids, are_own=True)
    if is_other:  # Such as an e-mail address beside the id. Only one id is kept.
        return parts
    spelt = [key.distinct[code] for code in key.codes[first_rows].tolist()]
    return parts._replace(ids=[known or new for known, new in zip(ids, spelt, strict=True)], id_names=names)


def _at(values: Floats, rows: Ints) -> Floats:
    """Return these rows of the values, which are unknown for the row -1."""
    found = np.full((len(rows), values.shape[1]), np.nan)
    found[rows >= 0] = values[rows[rows >= 0]]
    return found


def _absent(key: Key, rows: Ints, values: Floats, students: Students, request: LogRequest) -> Note | None:
    """Return the note on the students of whom nothing is known, if there are some. Too many are refused."""
    is_absent = np.asarray(np.isnan(values).all(axis=1))
    is_absent[rows >= 0] &= ~students.table.rows["is_listed"][rows[rows >= 0]]
    if 2 * is_absent.sum() > len(rows):
        students.refuse_other_ids([key.name])
        raise TableError(
            f"most rows have a student that the table of students lacks, such as {key.examples(is_absent)} "
            f"in {key}. Use the same ids in both, or give a table with them as {request.option('students')}"
        )
    count = counted(int(is_absent.sum()), "row")
    text = f"is a student that the table of students lacks, so its features are missing ({count})"
    return Note(key.parts[0].at(is_absent.argmax()), text) if is_absent.any() else None


def _check_own_features(log: Log, students: Students, request: LogRequest) -> None:
    taken = log.found["course"]
    table, names, side = log.table, students.encoder.names, request.option("students")
    own = list(filter(None, map(table.find, names)))
    if names and not own:
        students.refuse_other_ids([request.student or ""])
        raise TableError(
            f"{table.name} has none of the students' features ({some_of(names)}); add them, or name its "
            f"column of students' ids with {request.option('student')}"
            + f", and make the recommender with student_id= or give a table with those ids as {side}"
            * (not students.id_names)
        )
    for name in own if "student" in log.keys and students.id_names else ():
        pairs = pl.DataFrame({"cell": table.frame[name], "course": taken}).filter(taken >= 0)
        if pairs["cell"].n_unique() > 1 and pairs.n_unique() == pairs["course"].n_unique() <= len(pairs) / 10:
            raise table.error(
                f"{name!r} is a feature of the students, but here it is the same in all rows of a course. "
                f"If it describes the course, drop it from the log, or give the students' table as {side}"
            )
