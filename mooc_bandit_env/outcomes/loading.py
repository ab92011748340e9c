"""Reads the students, their outcomes and the catalogue that goes with them, which share their options."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import FRAME_INDEX, Key, Match
from mooc_bandit_env.data import OutcomeTable
from mooc_bandit_env.features import students_of_array, students_of_columns
from mooc_bandit_env.listings import CatalogRequest, assign_roles, build_courses, read_catalog
from mooc_bandit_env.outcomes.pairing import IdColumn, pair_students, with_courses
from mooc_bandit_env.outcomes.rewards import rewards_of
from mooc_bandit_env.tables import (
    Reader,
    Table,
    TableError,
    as_array,
    cached_for_files,
    fork_safe,
    is_file,
    is_numeric,
    listed,
    no_column,
)

Source = Table | NDArray[Any]
Index = tuple[str, list[str]] | None
"""The name and the labels of the index of a pandas frame or series."""


@cached_for_files
def load_outcomes(
    sources: tuple[Any, ...], request: CatalogRequest, student_id: IdColumn, course_id: IdColumn
) -> OutcomeTable:
    """``sources`` are the students and the outcomes, or a data set and None, and then any catalogue."""
    pairs = zip(("students", "outcomes"), sources, strict=False)
    given = [source if (array := as_array(name, source)) is None else array for name, source in pairs]
    indexes, catalog = _indexes(sources[:2], student_id), sources[2:]
    if catalog or any(indexes) or not all(map(is_numeric, given)):
        return _load(given, indexes, catalog, request, student_id, course_id)
    if request.options.given or request.options.rules:
        raise ValueError("read and columns are for tables, and neither students nor outcomes is one")
    # Plain numbers need no Polars, and so no second process after a fork.
    return _joined(Reader(request.options), given, indexes, student_id)


@fork_safe
def _load(
    given: list[Any], indexes: list[Index], catalog: tuple[Any, ...], request: CatalogRequest, *ids: IdColumn
) -> OutcomeTable:
    reader, (student_id, course_id) = Reader(request.options), ids
    table = given[0] if isinstance(given[0], OutcomeTable) else _joined(reader, given, indexes, student_id)
    if not catalog:
        return replace(table, notes=(*map(str, reader.finish()), *table.notes))
    roles = assign_roles(read_catalog(catalog, reader), request)
    return with_courses(table, build_courses(roles, reader), course_id, roles)


def _indexes(given: Sequence[Any], student_id: IdColumn) -> list[Index]:
    """The index of each pandas object, unless its name makes it a column, or the two say nothing."""
    first, second = (
        (str(source.index.name or FRAME_INDEX), list(map(str, source.index)))
        if hasattr(source, "iloc") and (source.ndim == 1 or not any(source.index.names))
        else None
        for source in given
    )
    plain = FRAME_INDEX, list(map(str, range(len((first or second or ("", []))[1]))))
    is_telling = first != second and any(index not in (None, plain) for index in (first, second))
    return [first, second] if student_id or (is_telling and student_id is None) else [None, None]


def _joined(reader: Reader, given: list[Any], indexes: list[Index], student_id: IdColumn) -> OutcomeTable:
    people, found, notes = _open("students", given[0], reader), None, list[str]()
    if isinstance(people, Table) and (chosen := _named(people, given[1])):
        marks: Source = people
        taken = [*chosen, *(Key.named(people, student_id).columns if student_id else ())]
    else:
        marks = _open("outcomes", given[1], reader)
        if found := _paired(people, marks, indexes, student_id):
            notes.append(f"students were paired with their outcomes by {found.wanted} and {found.known}")
        else:
            reason = "as student_id=False asks" if student_id is False else "since not both have ids"
            notes.append(f"the rows of students and outcomes were paired in order, {reason}")
            people = _aligned(people, marks)
        taken, ids = (found.wanted.columns, found.known.columns) if found else ([], [])
        chosen = [name for name in marks.frame.columns if name not in ids] if isinstance(marks, Table) else []
    cells, titles, are_labels = rewards_of(marks, chosen)
    features, encodings, changes = (
        students_of_columns(people, taken) if isinstance(people, Table) else students_of_array(people)
    )
    names, cells = tuple(each.name for each in encodings), cells[found.rows] if found else cells
    return OutcomeTable(
        features, names, cells, titles, are_labels, (*notes, *map(str, changes)), encoding=encodings
    )


def _open(name: str, source: Any, reader: Reader) -> Source:
    if isinstance(source, np.ndarray) and not source.dtype.names and source.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {source.shape}; give one or two axes, and a row for each student")
    if isinstance(source, np.ndarray) and source.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers; give real ones")
    if (
        name == "outcomes"
        and isinstance(source, str)
        and not re.search("[./]", source)
        and not is_file(source)
    ):
        raise ValueError(f"outcomes is {source!r}, which is no file, and the students have no named columns")
    return np.reshape(source, (len(source), -1)) if is_numeric(source) else reader.read(source, name)


def _named(table: Table, outcomes: Any) -> list[str]:
    """The columns of the students' table that ``outcomes`` names; none if it is a table of its own."""
    if isinstance(outcomes, np.ndarray) and outcomes.ndim == 1 and len(outcomes) != len(table):
        are_columns = all(isinstance(name, str) and table.find(name) for name in outcomes)
        outcomes = ",".join(outcomes) if are_columns else outcomes
    if not isinstance(outcomes, str) or is_file(outcomes):
        return []
    names = [outcomes] if table.find(outcomes) else listed("outcomes", outcomes)
    found = [[name] if (name := table.find(each)) else _starting_with(table, each) for each in names]
    if not any(found) and (Path(outcomes).suffix or "/" in outcomes):
        return []
    for name in (name for name, columns in zip(names, found, strict=True) if not columns):
        raise no_column([table], name)
    return [name for columns in found for name in columns]


def _starting_with(table: Table, name: str) -> list[str]:
    """The columns for ``TAG_*``, or those such as ``label=3`` for ``label``."""
    start = name[:-1] if name.endswith("*") else f"{name}="
    return [column for column in table.frame.columns if column.casefold().startswith(start.casefold())]


def _paired(people: Source, marks: Source, indexes: Sequence[Index], student_id: IdColumn) -> Match | None:
    sources = {"students": people, "outcomes": marks}
    tables = [source if isinstance(source, Table) else None for source in sources.values()]
    keys: list[Key | None] = []
    if student_id and not any(tables) and not any(indexes):
        raise ValueError(f"student_id is {student_id!r}, but arrays have no named columns; give frames")
    for (name, source), index in zip(sources.items(), indexes, strict=True):
        rows = source.rows - 1 if isinstance(source, Table) else range(len(source))
        keys.append(Key.of(Table(name), index[0], [index[1][row] for row in rows]) if index else None)
    return None if student_id is False else pair_students(tables, keys, student_id)


def _aligned(people: Source, marks: Source) -> Source:
    """The students, if row i of both is the same student. An empty row is one of whom nothing is known."""
    if isinstance(people, Table) and len(people) < len(people) + len(people.empty_rows) == len(marks):
        rows = np.sort([*people.rows, *people.empty_rows])
        picks = pl.Series(np.searchsorted(people.rows, rows))
        is_empty = pl.Series(np.isin(rows, people.empty_rows))
        return replace(people, frame=people.frame[picks.set(is_empty, None)], rows=rows)
    tables = [source for source in (people, marks) if isinstance(source, Table)]
    reading = "".join(f"; {note}" for table in tables for note in table.notes if not note.place.column)
    if len(people) != len(marks):
        hint = "; transpose outcomes" * (not isinstance(marks, Table) and marks.shape[1] == len(people))
        if isinstance(marks, Table) and marks.separator and len(marks) == len(people) - 1:
            hint = f"; the first row of {marks.name} was read as a header, which read.header_row=0 overrules"
        sizes = f"students has {counted(len(people), 'row')} and outcomes has {len(marks):,}"
        raise TableError(f"{sizes}, but row i of each must be the same student{hint}{reading}")
    steps = [np.diff(table.rows) for table in tables]
    if len(steps) == 2 and all((each > 1).any() for each in steps) and (steps[0] != steps[1]).any():
        raise TableError(
            "students and outcomes lose rows at different places, which would pair the wrong rows; "
            f"drop those students from both, or begin both with a column of ids{reading}"
        )
    return people
