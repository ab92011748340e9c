"""A user's ``students=`` and ``outcomes=``, from arrays, frames or files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.arrays import as_array, cached_for_files, is_file, is_numeric, is_path
from mooc_bandit_env.data.joining import FRAME_INDEX, Key, holds_ids
from mooc_bandit_env.data.labels import starts_with_a_label
from mooc_bandit_env.data.outcome_cells import outcomes_of
from mooc_bandit_env.data.outcome_table import OutcomeTable
from mooc_bandit_env.data.pairing import pair_students
from mooc_bandit_env.data.reading import (
    Column,
    ReadOptions,
    Rules,
    TextTable,
    column_named,
    columns_of,
    fork_safe,
    listed,
    no_column,
    read_table,
    rules_of,
    unskipped_columns,
)
from mooc_bandit_env.data.students import students_of_array, students_of_columns

Source = TextTable | NDArray[Any]
IdColumn = str | Literal[False] | None
"""The name of a column of ids; None to find it, and False to pair rows in order."""
Index = tuple[str, list[str]] | None
"""The name and the labels of the index of a pandas frame or series."""
Loaded = tuple[OutcomeTable, frozenset[str]]


def load_outcomes(
    students: Any,
    outcomes: Any,
    columns: Mapping[str, Any] | None,
    read: Mapping[str, Any] | None,
    student_id: IdColumn = None,
) -> Loaded:
    """The table, and the keys of ``columns`` that it has a column for."""
    return _load((students, outcomes), rules_of(columns), ReadOptions.of(read), student_id)


@cached_for_files
def _load(given: tuple[Any, Any], rules: Rules, options: ReadOptions, student_id: IdColumn) -> Loaded:
    sources = [
        source if (array := as_array(name, source)) is None else array
        for name, source in zip(("students", "outcomes"), given, strict=True)
    ]
    indexes = _indexes(given, student_id)
    # Plain numbers need no Polars, and so no second process after a fork.
    join = _join if all(map(is_numeric, sources)) and not any(indexes) else _join_tables
    return join(sources, indexes, rules, options, student_id)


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


@fork_safe
def _join_tables(*arguments: Any) -> Loaded:
    return _join(*arguments)


def _join(
    sources: Sequence[Any],
    indexes: Sequence[Index],
    rules: Rules,
    options: ReadOptions,
    student_id: IdColumn,
) -> Loaded:
    notes: list[str] = []
    people, rows = _open("students", sources[0], options, notes), None
    if isinstance(people, TextTable) and (chosen := _named(people, sources[1], rules)):
        marks: Source = people
        taken, chosen = [column.name for column in chosen], [c for c in chosen if not c.is_skipped]
        if student_id:
            taken += [column_named([people], name).name for name in listed("student_id", student_id)]
    else:
        marks = _open_outcomes(sources[1], len(people), options, notes)
        rows, taken, ids = _paired(people, marks, indexes, rules, student_id, notes)
        columns = unskipped_columns(marks, rules) if isinstance(marks, TextTable) else []
        chosen = [column for column in columns if column.name not in ids]
    cells, titles, are_labels = outcomes_of(marks, chosen, notes)
    if rows is None:
        _check_aligned(people, marks, notes)
    if isinstance(people, TextTable):
        features = [column for column in columns_of(people, rules) if column.name not in taken]
        points, encoding = students_of_columns(people, features, notes)
    else:
        points, encoding = students_of_array(people, notes)
    tables = [source for source in (people, marks) if isinstance(source, TextTable)]
    used = frozenset(name for name, _ in rules if any(table.find(name) for table in tables))
    cells = cells if rows is None else cells[rows]
    names, unique_notes = tuple(feature.name for feature in encoding), tuple(dict.fromkeys(notes))
    return OutcomeTable(points, names, cells, titles, are_labels, unique_notes, encoding=encoding), used


def _open(name: str, source: Any, options: ReadOptions, notes: list[str]) -> Source:
    if isinstance(source, np.ndarray) and not source.dtype.names and source.ndim not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each student, and one or two axes; got shape {source.shape}"
        )
    if isinstance(source, np.ndarray) and source.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers; give real ones")
    if is_numeric(source):
        return np.reshape(source, (len(source), -1))
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {field: source[field] for field in source.dtype.names}
    return read_table(source, options, notes, name)


def _open_outcomes(source: Any, students: int, options: ReadOptions, notes: list[str]) -> Source:
    """A label is a word as a header is, so a file of labels is also tried as one that has no header."""
    if isinstance(source, str) and not Path(source).suffix and "/" not in source and not is_file(source):
        raise ValueError(f"outcomes is {source!r}, which is no file, and the students have no named columns")
    own: list[str] = []
    marks = _open("outcomes", source, options, own)
    if isinstance(marks, TextTable) and is_path(source) and marks.options.header_row is None:
        columns = unskipped_columns(marks)
        if len(columns) == 1 or (len(columns) == 2 and any(map(holds_ids, columns))):
            others: list[str] = []
            whole = read_table(source, replace(marks.options, header_row=0), others)
            if len(marks) < len(whole) == students and starts_with_a_label(whole):
                doubt = (
                    f"its first row was read as a label; read.header_row={whole.rows[0]} makes it a header"
                )
                marks, own = whole, [*others, f"{whole.name}: {doubt}"]
    notes += own
    return marks


def _named(table: TextTable, outcomes: Any, rules: Rules) -> list[Column]:
    """The columns of the students' table that ``outcomes`` names, in the table's order; none for a file."""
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
    wanted = {name for columns in found for name in columns}
    return [column_named([table], name, rules) for name in table.frame.columns if name in wanted]


def _starting_with(table: TextTable, name: str) -> list[str]:
    """The columns for ``TAG_*``, or those such as ``label=3`` for ``label``."""
    start = name[:-1] if name.endswith("*") else f"{name}="
    return [column for column in table.frame.columns if column.casefold().startswith(start.casefold())]


def _paired(
    people: Source,
    marks: Source,
    indexes: Sequence[Index],
    rules: Rules,
    student_id: IdColumn,
    notes: list[str],
) -> tuple[Ints | None, list[str], list[str]]:
    """Each student's row of the outcomes, or None for the same order; and each table's columns of ids."""
    sources = {"students": people, "outcomes": marks}
    tables = [source if isinstance(source, TextTable) else None for source in sources.values()]
    if not any(tables) and not any(indexes):
        if student_id:
            raise ValueError(f"student_id is {student_id!r}, but arrays have no named columns; give frames")
        notes.append("the rows of students and outcomes were paired in order, since arrays have no ids")
        return None, [], []
    keys = [_index_key(*pair, index) for pair, index in zip(sources.items(), indexes, strict=True)]
    skipped = [c.name for table in tables if table for c in columns_of(table, rules) if c.is_skipped]
    found = None if student_id is False else pair_students(tables, keys, student_id, skipped)
    if found:
        notes.append(f"students were paired with their outcomes by {found.wanted} and {found.known}")
        own, theirs = ([part.name for part in key.parts] for key in (found.wanted, found.known))
        return found.rows, own, theirs
    reason = "as student_id=False asks" if student_id is False else "since no ids were found that both have"
    notes.append(f"the rows of students and outcomes were paired in order, {reason}")
    return None, [], []


def _index_key(name: str, source: Source, index: Index) -> Key | None:
    rows = source.rows - 1 if isinstance(source, TextTable) else range(len(source))
    return Key.of(name, index[0], [index[1][row] for row in rows]) if index else None


def _check_aligned(people: Source, marks: Source, notes: list[str]) -> None:
    reading = "".join(f"; {note}" for note in notes if "skipped" in note or "header" in note)
    if len(people) != len(marks):
        hint = (
            "; transpose outcomes"
            if not isinstance(marks, TextTable) and marks.shape[1] == len(people)
            else ""
        )
        if isinstance(marks, TextTable) and marks.separator and len(marks) == len(people) - 1:
            hint = f"; the first row of {marks.name} was read as a header, which read.header_row=0 overrules"
        raise ValueError(
            f"students has {counted(len(people), 'row')} and outcomes has {len(marks):,}, but row i of "
            f"each must be the same student{hint}{reading}"
        )
    if isinstance(people, TextTable) and isinstance(marks, TextTable):
        steps = np.diff(people.rows), np.diff(marks.rows)
        if all((each > 1).any() for each in steps) and (steps[0] != steps[1]).any():
            raise ValueError(
                "students and outcomes lose rows at different places, which would pair the wrong rows; "
                f"drop those students from both, or begin both with a column of ids{reading}"
            )
