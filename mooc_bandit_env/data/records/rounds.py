"""A log as rounds of known courses and encoded students, with an account of the rows that were left out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.data.features.choosing import some_of
from mooc_bandit_env.data.joining import Key, match
from mooc_bandit_env.data.logs.ids import case_matters, first_rows, number_keys, side_key, take
from mooc_bandit_env.data.logs.outcomes import RewardScale, read_propensities, read_rewards
from mooc_bandit_env.data.logs.request import LogRequest
from mooc_bandit_env.data.logs.rows import complete_rows, key_columns
from mooc_bandit_env.data.logs.wide import as_log
from mooc_bandit_env.data.reading import (
    ReadOptions,
    TextTable,
    column_named,
    fork_safe,
    no_column,
    read_table,
    rules_of,
)
from mooc_bandit_env.data.records.courses import Courses
from mooc_bandit_env.data.records.students import Students

_FLAGS = re.compile(r"--(course|reward|propensity|matrix|students?)\b(?!-)")


@dataclass(frozen=True, eq=False)
class Rounds:
    """``states`` to ``propensities`` have an entry for each row that has a student, a course and a reward."""

    places: Singles
    """[state, axis]: the different students, or the different states of one whose features change."""
    states: Ints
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
    """The signs that students got the wrong features, which must be told even if nobody reads ``notes``."""


@fork_safe
def read_rounds(
    request: LogRequest, courses: Courses, students: Students, scale: RewardScale | None
) -> Rounds:
    """Read a log as ``fit`` would. ``scale`` is the one that earlier rewards have fixed, if any have."""
    try:
        return _read(request, courses, students, scale)
    except ValueError as error:  # The readers that it shares with the command line name that one's flags.
        message = _FLAGS.sub(r"\1=", str(error)).replace("matrix=", "matrix=True").replace("--env ", "")
        raise ValueError(message.replace("--reward-range", "the recommender's reward_range")) from None


def _read(request: LogRequest, courses: Courses, students: Students, scale: RewardScale | None) -> Rounds:
    notes: list[str] = []
    cautions: list[str] = []
    options, rules = ReadOptions.of(request.read), rules_of(request.columns)
    options.check_files([request.log, request.students])
    table = whole = read_table(request.log, options, notes, "the log")
    roles: dict[str, Any] = {role: getattr(request, role) or name for role, name in table.roles.items()}
    request = replace(request, **roles, student_features=",".join(students.encoder.columns))
    if request.reward and not request.course and all(map(table.find, courses.id_columns)):
        request = replace(request, course=",".join(courses.id_columns))
    table, request = as_log(table, request, rules, notes)
    student_key, course_key = key_columns(request, table)
    for name in (name for name, _ in rules if not table.find(name) and not whole.find(name)):
        raise no_column([table], name)
    _check_no_leak(table, students, [*course_key, request.reward, request.propensity])

    rewards, scale = read_rewards(column_named([table], request.reward, rules), None, notes, scale)
    complete, skipped = complete_rows(table, rewards, {"student": student_key, "course": course_key}, notes)
    table, rewards = take(table, complete), rewards[complete]
    propensities = np.full(len(table), np.nan)
    if request.propensity:
        propensities = read_propensities(
            column_named([table], request.propensity, rules), notes, may_lack=True
        )
    taken = _courses_taken(Key.named(table, course_key), courses, notes)
    people = np.arange(len(table))
    if student_key:
        ids = Key.named(table, student_key)
        people = number_keys(ids.folded(case_matters(ids, None, [])))[0]

    known, own = students.encoder.columns, {name for name in students.encoder.columns if table.find(name)}
    # A column that the courses have too, such as a level, may describe them and not the students.
    has_own = len(own) == len(known) and not own <= courses.encoder.columns.keys()
    if known and student_key and (request.students is not None or (students.ids and not has_own)):
        places, states = _joined(table, student_key, students, request, notes, cautions)
    elif known and not own:
        raise ValueError(
            f"{table.name} has none of the students' features ({some_of(list(known))}); add them, or name "
            "its column of students' ids with student="
            + ", and give a table with those ids as students="
            * (not students.ids)
        )
    else:
        table = replace(table, options=replace(table.options, missing=_missing_words(table, students)))
        places, states = students.encoder.places(table, notes), np.arange(len(table))
        if student_key and students.ids:
            cautions += [
                f"{name!r} of {table.name} was taken as the student's, but it is the same in all rows of a "
                "course; if it describes the course, drop it from the log"
                for name in known
                if _follows_course(table.frame[str(table.find(name))], taken)
            ]
    remarks = tuple(dict.fromkeys(notes)), tuple(cautions)
    return Rounds(places, states, people, taken, rewards, propensities, scale, skipped, *remarks)


def _follows_course(cells: pl.Series, courses: Ints) -> bool:
    """Whether a column varies, but never among the many rows of one course."""
    pairs = pl.DataFrame({"cell": cells, "course": courses}).filter(courses >= 0)
    return cells.n_unique() > 1 and pairs.n_unique() == pairs["course"].n_unique() <= len(pairs) / 10


def _missing_words(table: TextTable, students: Students) -> tuple[str, ...]:
    """What stood for a missing feature in the students' table still does in a later one."""
    return (*table.options.missing, *students.encoder.read.get("missing", ()))


def _check_no_leak(table: TextTable, students: Students, names: Sequence[str | None]) -> None:
    outcomes = {table.find(name) for name in names if name}
    for name in (name for name in students.encoder.columns if table.find(name) in outcomes):
        raise ValueError(
            f"{name!r} is a feature of the students, but in {table.name} it is not known before the course "
            "is chosen; make the recommender with student_features= naming the others"
        )


def _courses_taken(ids: Key, courses: Courses, notes: list[str]) -> Ints:
    rows = courses.rows_of(ids)
    if (rows < 0).all():
        raise ValueError(
            f"{ids} has none of the catalogue's ids: it has {ids.examples(rows < 0)}, and the catalogue has "
            f"{', '.join(map(repr, courses.ids[:3]))}; check course=, and use the same ids in both"
        )
    if (rows < 0).any():
        notes.append(
            f"{ids.table.name}: courses that are not in the catalogue, such as {ids.examples(rows < 0)}, are "
            f"in {counted(int((rows < 0).sum()), 'row')}, from row {ids.table.rows[(rows < 0).argmax()]}"
        )
    return rows


def _joined(
    log: TextTable,
    names: Sequence[str],
    students: Students,
    request: LogRequest,
    notes: list[str],
    cautions: list[str],
) -> tuple[Singles, Ints]:
    """Return the places of a table's students and of one who is not in it, and each row's index in them."""
    if request.students is None:
        # The last column lets `first_rows` see whether two rows of one student describe them alike.
        frame = pl.DataFrame(dict(students.ids), dict.fromkeys(students.ids, pl.String))
        frame = frame.with_columns(
            pl.DataFrame(students.places).hash_rows().cast(pl.String).alias("features")
        )
        side = TextTable("the table of students", frame, np.arange(1, len(frame) + 1), log.options)
        places = students.places
    else:
        side = read_table(request.students, log.options, notes, "the table of students")
        side = replace(side, options=replace(side.options, missing=_missing_words(side, students)))
        places = students.encoder.places(side, notes)
    own = Key.named(log, names)
    other = side_key(own, side, names, "student", notes)
    match_case = case_matters(own, other, notes)
    kept = first_rows(other, "student", [], match_case=match_case)
    found = match(
        own, Key.named(take(side, kept), [part.name for part in other.parts]), match_case=match_case
    )
    absent = found.rows < 0
    if 2 * absent.sum() > len(absent):
        raise ValueError(
            f"most rows have a student that {side.name} lacks: {found}. Use the same ids in both, or give a "
            "table that has these students as students="
        )
    if absent.any():
        cautions.append(
            f"{own.parts[0].at(int(absent.argmax()))} is a student that {side.name} lacks, so its features "
            f"are missing ({counted(int(absent.sum()), 'row')}); students= takes a newer table"
        )
    unknown = np.array([[axis.missing for axis in students.encoder.axes]], np.float32)
    return np.concatenate([places[kept], unknown]), np.where(absent, len(kept), found.rows)
