"""Which row of the outcomes is each student's, and which row of a catalogue is each course's."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.arrays import cached_for_files
from mooc_bandit_env.data.features import Request, all_columns, read_catalog, sources_of
from mooc_bandit_env.data.joining import (
    Key,
    Match,
    best_keys,
    is_mere_order,
    is_named_as_id,
    match,
    may_be_ids,
    names_rows,
)
from mooc_bandit_env.data.reading import (
    Cells,
    Column,
    TextTable,
    column_named,
    fork_safe,
    listed,
    no_column,
    words_of,
)

_FOR_STUDENTS = "student_id=, or set student_id=False to pair the rows in order"
_FOR_COURSES = "course_id=, or set course_id=False to take the catalogue's rows in order"
_PART_OF_A_NAME = "(first|last|given|family)(name)?|(sur|fore|vor|nach)name"
_DEFAULT_NAMES = ("course 0", "column 1", "column 2", "column_0")
"""How the names begin that an array, a file without a header and a Polars frame get by default."""
_SHORTEST_NAME, _NAMES_SEARCHED = 3, 50


def pair_students(
    tables: Sequence[TextTable | None],
    indexes: Sequence[Key | None],
    student_id: str | None,
    skipped: Sequence[str],
) -> Match | None:
    """For each student, the row of the outcomes; None if the two do not both name their students.

    ``tables`` are the students and the outcomes, None for an array. ``indexes`` are those of pandas frames.
    """
    wanted, known = (
        [*(_keys_of(table) if table else []), *([index] if index else [])]
        for table, index in zip(tables, indexes, strict=True)
    )
    if marks := tables[1]:  # What is left must hold the outcomes, however much its labels look like ids.
        rest = [name for name in marks.frame.columns if name not in skipped]
        known = [key for key in known if key.table is not marks or [key.name] != rest]
    case = any(table.options.match_case for table in tables if table)
    if student_id is None:
        found = best_keys(wanted, known, _FOR_STUDENTS, match_case=case)
        if found is None or is_mere_order(found):
            theirs = [key for key in known if key.name not in skipped and names_rows(key)]
            own = [key for key in wanted if theirs and key.name not in skipped and names_rows(key)]
            found = _closest(own, theirs, case) or found
    else:
        named = [
            _named_key(table, student_id)
            or (index if student_id in ("index", index and index.name) else None)
            for table, index in zip(tables, indexes, strict=True)
        ]
        if not any(named):
            raise no_column([table for table in tables if table], student_id)
        wanted, known = ([key] if key else keys for key, keys in zip(named, (wanted, known), strict=True))
        if (found := _closest(wanted, known, case)) is None:
            lacking = "outcomes" if wanted else "students"
            raise ValueError(f"student_id is {student_id!r}, but the {lacking} have no ids; add them there")
    if found and not found.is_one_to_one:
        if found.wanted.written.equals(found.known.written):  # Such as a sample that repeats students.
            return replace(found, rows=np.arange(len(found.known)))
        raise found.refusal(f"Give each student one row in both tables, name other ids with {_FOR_STUDENTS}")
    return found


def _closest(wanted: Sequence[Key], known: Sequence[Key], match_case: bool) -> Match | None:
    matches = (match(one, other, match_case=match_case) for one in wanted for other in known)
    return max(matches, key=lambda each: each.count, default=None)


def _keys_of(table: TextTable) -> list[Key]:
    """The columns that may hold ids, and a first and a last name together, in either order."""
    columns = [Cells(table, name) for name in table.frame.columns]
    names = [cells for cells in columns if re.fullmatch(_PART_OF_A_NAME, "".join(words_of(cells.name)))]
    whole = [Key(names), Key(names[::-1])] if len(names) == 2 else []
    is_worded = not any(cells.name in table.mostly_numbers for cells in names)
    return [Key([cells]) for cells in columns if may_be_ids(cells)] + whole * is_worded


def _named_key(table: TextTable | None, name: str) -> Key | None:
    names = [name] if table and name in table.frame.columns else listed("student_id", name)
    return Key.named(table, names) if table and names and all(map(table.find, names)) else None


def catalog_rows(
    names: Sequence[str], are_labels: bool, catalog: Any, course_id: str | None, options: dict[str, Any]
) -> tuple[Ints, str] | None:
    """For each course that the outcomes name, its row of a catalogue, and a note that says how it was found.

    Returns None if no column of the catalogue has those names. ``options`` are those of ``load_courses``.
    """
    return _cached_rows(
        tuple(sources_of(catalog)), tuple(names), are_labels, Request.of(**options), course_id
    )


@fork_safe
def _catalog_rows(
    sources: tuple[Any, ...],
    names: tuple[str, ...],
    are_labels: bool,
    request: Request,
    course_id: str | None,
) -> tuple[Ints, str] | None:
    tables, case = read_catalog(sources, request, []), bool(request.options.match_case)
    wanted = Key.of("the outcomes", "course", names, "the outcomes' courses")
    name = course_id or request.title
    found = match(wanted, _across(column_named(tables, name)), match_case=case) if name else None
    if found is None or not (course_id or found.is_complete):
        keys = [key for column in all_columns(tables, ()) if (key := _across(column)).mostly_differs]
        # Numbers from 0 are those of the rows, unless a column of ids has them all.
        are_rows = "0" in names and all(map(str.isdecimal, names))
        keys = [key for key in keys if not are_rows or is_named_as_id(key.name)]
        best = best_keys([wanted], keys, _FOR_COURSES, match_case=case)
        if best is None or (are_rows and not best.is_complete):
            _check_no_hint(wanted, [] if are_rows or names[0] in _DEFAULT_NAMES else keys)
            return None
        found = best
    if not (found.is_complete if are_labels else found.is_one_to_one):
        raise found.refusal(
            f"Give each course one row under the same name, name other ids with {_FOR_COURSES}"
        )
    return found.rows, f"the outcomes' courses were matched with {found.known}"


_cached_rows = cached_for_files(_catalog_rows)


def _across(column: Column) -> Key:
    """A column of all the tables of a catalogue, laid end to end."""
    pairs = zip(column.tables, column.parts, strict=True)
    blocks = [part.raw if part else pl.Series([None] * len(table), dtype=pl.String) for table, part in pairs]
    return Key.of("the catalogue", column.name, pl.concat(blocks))


def _check_no_hint(wanted: Key, keys: Sequence[Key]) -> None:
    """Refuse names such as ``score_python`` and ``X101``, if they hold the catalogue's in another order."""
    names = wanted.unpadded().fill_null("").to_list()[:_NAMES_SEARCHED]
    for key in (key for key in keys if len(key) == len(wanted)):
        ids, is_id = key.unpadded().fill_null("").to_list(), is_named_as_id(key.name)
        holders = [[row for row, text in enumerate(ids) if _holds(name, text, is_id)] for name in names]
        strays = [(place, rows[0]) for place, rows in enumerate(holders) if rows and place not in rows]
        if strays and 2 * sum(len(rows) == 1 for rows in holders) > len(names):
            place, row = strays[0]
            raise ValueError(
                f"the outcomes' {wanted.written[place]!r} seems to be {key.written[row]!r} in {key}, which "
                "has another order; give each course the same name in both, or set course_id=False to take "
                "the catalogue's rows in order"
            )


def _holds(name: str, text: str, is_id: bool) -> bool:
    if text.isdecimal():
        return (is_id or len(text) >= _SHORTEST_NAME) and re.findall(r"\d+", name) == [text]
    return min(len(name), len(text)) >= _SHORTEST_NAME and (text in name or name in text)
