"""A matrix of students and courses as a log: a row for each filled cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.joining import Key, holds_ids, names_rows
from mooc_bandit_env.data.logs.request import LogRequest
from mooc_bandit_env.data.reading import (
    Column,
    Rules,
    TextTable,
    check_size,
    column_named,
    find_column,
    listed,
    unskipped_columns,
)


def as_log(
    table: TextTable, request: LogRequest, rules: Rules, notes: list[str]
) -> tuple[TextTable, LogRequest]:
    """The log that a matrix stands for, and the request with its columns. Any other table stays as it is."""
    if request.matrix and (request.course or request.reward or request.propensity):
        raise ValueError(
            "--matrix takes each column as a course, so leave out --course, --reward and --propensity"
        )
    if request.course or request.reward:
        return table, request
    columns = unskipped_columns(table, rules)
    naming = [column for column in columns if holds_ids(column)]
    naming.sort(key=lambda column: not names_rows(Key(column.found)))
    ids = column_named([table], request.student) if request.student else next(iter(naming), None)
    for name in listed("--course-features", request.course_features or "") if request.matrix else ():
        if table.find(name) and request.courses is None:
            raise ValueError(
                f"--course-features names {name!r}, but --matrix takes each column of {table.name} as a "
                "course; describe the courses in a table of their own, and give it as --courses"
            )
    features = [
        find_column([table], name) for name in listed("--student-features", request.student_features or "")
    ]
    kept = list(dict.fromkeys(column.name for column in (ids, *naming, *features) if column))
    courses = [column for column in columns if column.name not in kept]
    if not request.matrix and not (ids and ids.found[0].raw.is_unique().all() and _are_alike(courses)):
        return table, request
    if request.students is not None and not ids:
        raise ValueError(
            f"--students needs a column of ids in {table.name}; add one, or name it with --student"
        )
    if not courses:
        raise ValueError(f"{table.name} has no column left for a course; give one for each")
    student, course, reward = (name + "_" * (name in kept) for name in ("row", "course", "reward"))
    cells = [column.found[0].raw for column in courses]
    filled = np.column_stack([column.is_not_null().to_numpy() for column in cells])
    check_size(f"{table.name}, as a log,", int(filled.sum()), 0)
    rows, places = np.nonzero(filled)
    names = pl.Series(course, [column.name.removeprefix("column ") for column in courses])
    series = [table.frame.get_column(name).gather(rows) for name in kept]
    series += [names.gather(places), pl.concat(cells).gather(places * len(table) + rows).alias(reward)]
    series += [] if ids else [pl.Series(student, table.rows[rows]).cast(pl.String)]
    typed = table.typed | ({reward} if all(column.name in table.typed for column in courses) else set())
    notes.append(
        f"{table.name} was read as a matrix: a row for each student, and {counted(len(courses), 'column')} "
        f"for courses, whose cells form the column {reward!r}"
    )
    long = replace(table, frame=pl.DataFrame(series), rows=table.rows[rows], typed=typed)
    return long, replace(request, student=ids.name if ids else student, course=course, reward=reward)


def _are_alike(columns: Sequence[Column]) -> bool:
    """Whether the columns hold outcomes on one scale, as those of a log with one row a student do not."""
    plain = [column.tables[0].numeric_columns.get(column.name) for column in columns]
    tops = [np.nanmax(np.abs(values)) for values in plain if values is not None]
    others = (column for column, values in zip(columns, plain, strict=True) if values is None)
    is_rated = all(not column.uses or column.kind in ("number", "ordered") for column in others)
    return len(columns) > 2 and is_rated and (not tops or max(tops) <= 2 * np.median(tops))
