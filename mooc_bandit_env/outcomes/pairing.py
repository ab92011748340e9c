"""Which row of the outcomes is each student's, and which row of a catalogue is each course's."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.columns import (
    Cells,
    Column,
    Key,
    Match,
    best_keys,
    column_named,
    is_mere_order,
    match,
    may_be_ids,
    names_rows,
)
from mooc_bandit_env.data import OutcomeTable
from mooc_bandit_env.features import all_columns
from mooc_bandit_env.listings import ColumnRoles
from mooc_bandit_env.tables import Table, TableError, is_named_as_id, listed, no_column, some_of, words_of

IdColumn = str | Literal[False] | None
"""The name of a column of ids; None to find it, and False to pair rows in order."""

_FOR_STUDENTS = "student_id=, or set student_id=False to pair the rows in order"
_FOR_COURSES = "course_id=, or set course_id=False to take the catalogue's rows in order"
_PART_OF_A_NAME = "(first|last|given|family)(name)?|(sur|fore|vor|nach)name"


def pair_students(
    tables: Sequence[Table | None], indexes: Sequence[Key | None], student_id: str | None
) -> Match | None:
    """For each student, the row of the outcomes; None if the two do not both name their students.

    ``tables`` are the students and the outcomes, None for an array. ``indexes`` are those of pandas frames.
    """
    wanted, known = (
        [*(_keys_of(table) if table else []), *([index] if index else [])]
        for table, index in zip(tables, indexes, strict=True)
    )
    if marks := tables[1]:  # What is left must hold the outcomes, however much its labels look like ids.
        skipped = [name for name, rule in marks.rules.items() if rule.kind == "skip"]
        rest = [name for name in marks.frame.columns if name not in skipped]
        known = [key for key in known if key.table is not marks or [key.name] != rest]
    if student_id is None:
        found = best_keys(wanted, known, _FOR_STUDENTS)
        if found is None or is_mere_order(found):
            shared = {key.name for key in wanted if is_named_as_id(key.name) and not key.counts_rows}
            shared &= {key.name for key in known}
            own, theirs = (
                [key for key in keys if key.name in shared or names_rows(key)] for keys in (wanted, known)
            )
            found = _closest(own, theirs) or found
    else:
        named = [
            _named_key(table, student_id)
            or (index if student_id in ("index", index and index.name) else None)
            for table, index in zip(tables, indexes, strict=True)
        ]
        if not any(named):
            raise no_column([table for table in tables if table], student_id)
        wanted, known = ([key] if key else keys for key, keys in zip(named, (wanted, known), strict=True))
        if (found := _closest(wanted, known)) is None:
            lacking = "outcomes" if wanted else "students"
            raise TableError(f"student_id is {student_id!r}, but the {lacking} have no ids; add them there")
    if found is None:
        return None
    one, other = found.wanted.checked(), found.known.checked()
    if one.distinct == other.distinct and np.array_equal(one.codes, other.codes):
        return replace(found, rows=np.arange(len(other)))  # Such as a sample that repeats students.
    if not found.is_one_to_one:
        raise found.refusal(f"Give each student one row in both tables, name other ids with {_FOR_STUDENTS}")
    return found


def _closest(wanted: Sequence[Key], known: Sequence[Key]) -> Match | None:
    matches = (match(one, other) for one in wanted for other in known)
    return max(matches, key=lambda each: each.count, default=None)


def _keys_of(table: Table) -> list[Key]:
    """The columns that may hold ids, and a first and a last name together, in either order."""
    columns = [Cells(table, name) for name in table.frame.columns]
    names = [cells for cells in columns if re.fullmatch(_PART_OF_A_NAME, "".join(words_of(cells.name)))]
    whole = [Key(names), Key(names[::-1])] if len(names) == 2 else []
    is_worded = not any(cells.name in table.mostly_numbers for cells in names)
    return [Key([cells]) for cells in columns if may_be_ids(cells)] + whole * is_worded


def _named_key(table: Table | None, name: str) -> Key | None:
    is_there = table and (table.find(name) or all(map(table.find, listed("student_id", name) or [""])))
    return Key.named(table, name) if table and is_there else None


def with_courses(
    table: OutcomeTable, courses: CourseTable, course_id: IdColumn, roles: ColumnRoles | None = None
) -> OutcomeTable:
    """The outcomes with a column for each row of a catalogue, which has ``roles`` unless it is embeddings.

    Columns go to rows by id or title, or labels by number. They go in order only if one side has no names.
    """
    count, names, titles = len(courses.points), list(table.titles), list[str]()
    if course_id and not roles:
        raise ValueError(f"course_id is {course_id!r}, but embeddings have no named columns; leave it out")
    if roles and course_id is not False and (found := _catalog_match(table, roles, course_id)):
        rows, note = found.rows, f"the outcomes' courses were matched with {found.known}"
    elif table.are_labels and _are_row_numbers(names, count):
        rows, note = np.array(names, np.int64), "a label was read as a row of the catalogue, counted from 0"
    elif len(names) != count:
        raise TableError(
            f"outcomes has {len(names):,} {'labels' if table.are_labels else 'columns'} and catalog "
            f"has {count:,} rows, and they share no names; give the catalogue a column with the outcomes' "
            "names, or a row for each course in their order"
        )
    else:
        is_named = _are_row_numbers(names, count + 1) or (roles and _has_names(roles))
        if course_id is None and is_named and not _only_count(names):
            raise TableError(
                f"the outcomes' courses ({some_of(names[:5])}) have names, or are numbered out of order, and "
                f"no column of the catalogue has them; add one, name it with {_FOR_COURSES}"
            )
        rows, titles = np.arange(count), names
        note = f"the outcomes' courses were paired with the catalogue's rows in order, from {names[0]!r}"
    cells = table.outcomes
    moved = type(cells)((cells.data, rows[cells.indices], cells.indptr), (cells.shape[0], count))
    return replace(table, outcomes=moved, titles=titles, notes=(*table.notes, note), courses=courses)


def _catalog_match(table: OutcomeTable, roles: ColumnRoles, course_id: str | None) -> Match | None:
    wanted = Key.of(Table("the outcomes"), "course", table.titles, "the outcomes' courses")
    name = course_id or roles.request.title
    found = match(wanted, _across(column_named(roles.tables, name))) if name else None
    if found is None or not (course_id or found.is_complete):
        keys = [key for column in all_columns(roles.tables) if (key := _across(column)).mostly_differs]
        # Numbers from 0 are those of the rows, unless a column of ids has them all.
        are_rows = "0" in table.titles and all(map(str.isdecimal, table.titles))
        keys = [key for key in keys if not are_rows or is_named_as_id(key.name)]
        found = best_keys([wanted], keys, _FOR_COURSES)
        if found is None or (are_rows and not found.is_complete):
            return None
    for cells in column_named(roles.tables, found.known.name).found:
        Key([cells]).checked()
    if not (found.is_complete if table.are_labels else found.is_one_to_one):
        raise found.refusal(f"Give each course one row under its name, name other ids with {_FOR_COURSES}")
    return found


def _across(column: Column) -> Key:
    """A column of all the tables of a catalogue, laid end to end."""
    pairs = zip(column.tables, column.parts, strict=True)
    blocks = [part.raw if part else pl.Series([None] * len(table), dtype=pl.String) for table, part in pairs]
    return Key.of(Table("the catalogue", column.cells.table.options), column.name, pl.concat(blocks))


def _has_names(roles: ColumnRoles) -> bool:
    keys = (Key([Cells(table, name)]) for table in roles.tables for name in table.frame.columns)
    return bool(roles.title) or any(map(names_rows, keys))


def _only_count(names: Sequence[str]) -> bool:
    """Whether names are those that an array, a file without a header and a frame get by default."""
    found = [re.fullmatch(r"(?:course |column[ _])?(\d+)", name) for name in names]
    numbers = [int(each[1]) for each in found if each]
    return len(numbers) == len(names) and numbers == sorted(numbers) and numbers[-1] <= len(names) + 1


def _are_row_numbers(labels: Sequence[str], rows: int) -> bool:
    numbers = {int(label) for label in labels if label.isdecimal()}
    return len(numbers) == len(labels) and max(numbers) < rows
