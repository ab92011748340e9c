"""A matrix of students and courses as a log: a row for each filled cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_agents.logs.request import LogRequest
from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Cells, Column, Key, column_named, columns_of, holds_ids, names_rows
from mooc_bandit_env.tables import Rule, Table, TableError, check_size, listed


def as_log(table: Table, request: LogRequest) -> tuple[Table, LogRequest]:
    """The log that a matrix stands for, and the request with its columns. Any other table stays as it is."""
    matrix = request.option("matrix", "True")
    for role in ("course", "reward", "propensity"):
        if request.matrix and getattr(request, role):
            raise TableError(f"{matrix} takes each column as a course, so leave {request.option(role)} out")
    if request.course or request.reward:
        return table, request
    columns = [replace(column, is_amount=True) for column in columns_of(table) if not column.is_skipped]
    naming = sorted(filter(holds_ids, columns), key=lambda column: not names_rows(Key(column.found)))
    ids = column_named([table], request.student) if request.student else next(iter(naming), None)
    for name in listed("course_features", request.course_features or ()) if request.matrix else ():
        if table.find(name) and request.courses is None:
            raise TableError(
                f"--course-features names {name!r}, but --matrix takes each column of {table.name} as a "
                "course; describe the courses in a table of their own, and give it as --courses"
            )
    features = filter(None, map(table.find, listed("student_features", request.student_features or ())))
    kept = list(dict.fromkeys([*(column.name for column in (ids, *naming) if column), *features]))
    courses = [column for column in columns if column.name not in kept]
    if not request.matrix and not (ids and ids.cells.raw.is_unique().all() and _are_alike(courses)):
        return table, request
    if request.students is not None and not ids:
        raise table.error(f"it needs a column of ids; add one, or name it with {request.option('student')}")
    if not any(column.cells.raw.count() for column in courses):
        raise TableError(f"{table.name} has no filled column left for a course; give one for each")
    student, course, reward = (name + "_" * (name in kept) for name in ("row", "course", "reward"))
    filled = np.column_stack([_is_filled(column.cells) for column in courses])
    check_size(f"{table.name}, as a log,", int(filled.sum()), 0)
    rows, picks = np.nonzero(filled)
    names = pl.Series(course, [column.name.removeprefix("column ") for column in courses])
    cells = pl.concat([column.cells.raw for column in courses]).gather(picks * len(table) + rows)
    series = [Cells(table, name).raw.gather(rows).alias(name) for name in kept]
    series += [names.gather(picks), cells.alias(reward)]
    series += [] if ids else [pl.Series(student, table.rows[rows]).cast(pl.String)]
    typed = table.typed | ({reward} if all(column.name in table.typed for column in courses) else set())
    table.note(
        f"read as a matrix: a row for each student, and {counted(len(courses), 'column')} for courses, whose "
        f"cells form the column {reward!r}"
    )
    options = table.options
    if rule := _shared_rule(courses):
        options = replace(options, rules=(*options.rules, rule._replace(column=reward)))
    long = replace(table, frame=pl.DataFrame(series), rows=table.rows[rows], typed=typed, options=options)
    return long, replace(request, student=ids.name if ids else student, course=course, reward=reward)


def _is_filled(cells: Cells) -> np.ndarray:
    return np.array(list(map(bool, cells.texts if cells.missing_words else cells.distinct)))[cells.codes]


def _shared_rule(courses: Sequence[Column]) -> Rule | None:
    """The courses' cells become one column, so a rule holds for all of them or for none."""
    rule = next((column.rule for column in courses if column.rule), None)
    for column in courses:
        if rule and (column.rule is None or column.rule[1:] != rule[1:]):
            raise TableError(
                f"columns.{rule.column}={rule.kind} must hold for every course of a matrix, and "
                f"{column.name!r} lacks it; give it for all of them, or once as columns.reward"
            )
        column.honour("number", "linear", "reversed", "ordered")
    return rule


def _are_alike(columns: Sequence[Column]) -> bool:
    """Whether the columns hold outcomes on one scale, as those of a log with one row a student do not."""
    tops = [np.fmax.reduce(np.abs(each.cells.numbers)) for each in columns if each.cells.numbers is not None]
    others = (column for column in columns if column.cells.numbers is None)
    is_rated = all(not column.uses or column.kind in ("number", "ordered", "reversed") for column in others)
    return len(columns) > 2 and is_rated and (not tops or max(tops) <= 2 * np.median(tops))
