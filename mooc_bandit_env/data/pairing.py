"""Which row of the outcomes is each student's, and which row of a catalogue is each course's."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.data.arrays import cached_for_files
from mooc_bandit_env.data.features import Request, all_columns, read_catalog, sources_of
from mooc_bandit_env.data.joining import (
    FRAME_INDEX,
    Key,
    Match,
    best_keys,
    holds_ids,
    is_named_as_id,
    match,
    may_be_ids,
)
from mooc_bandit_env.data.reading import (
    Cells,
    Column,
    TextTable,
    column_named,
    find_column,
    fork_safe,
    listed,
    no_column,
)

_FOR_STUDENTS = "student_id=, or set student_id=False to pair the rows in order"
_FOR_COURSES = "course_id=, or set course_id=False to take the catalogue's rows in order"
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
    people, marks = tables
    wanted, known = (
        [*(_keys_of(table) if table else []), *([index] if index else [])]
        for table, index in zip(tables, indexes, strict=True)
    )
    if marks is not None:  # What is left must hold the outcomes, however much its labels look like ids.
        rest = [name for name in marks.frame.columns if name not in skipped]
        known = [key for key in known if key.table is not marks or [key.name] != rest]
    if student_id is not None:
        named = [
            _named_key(table, student_id) or (index if student_id.strip("()") == "index" else None)
            for table, index in zip(tables, indexes, strict=True)
        ]
        if not any(named):
            raise no_column([table for table in tables if table], student_id)
        wanted, known = ([key] if key else keys for key, keys in zip(named, (wanted, known), strict=True))
    elif people and marks and len(shared := _shared_words(people, marks)) > 1:
        wanted, known = [*wanted, Key.named(people, shared)], [*known, Key.named(marks, shared)]
    case = any(table.options.match_case for table in tables if table)
    if student_id is None:
        found = best_keys(wanted, known, _FOR_STUDENTS, match_case=case)
        named_rows = [[key for key in keys if _names_rows(key, skipped)] for keys in (wanted, known)]
        if found is None and all(named_rows):
            found = match(named_rows[0][0], named_rows[1][0], match_case=case)
    else:
        matches = (match(one, other, match_case=case) for one in wanted for other in known)
        if (found := max(matches, key=lambda each: each.count, default=None)) is None:
            lacking = "outcomes" if wanted else "students"
            raise ValueError(f"student_id is {student_id!r}, but the {lacking} have no ids; add them there")
    if found and not found.is_one_to_one:
        raise found.refusal(f"Give each student one row in both tables, name other ids with {_FOR_STUDENTS}")
    return found


def _keys_of(table: TextTable) -> list[Key]:
    columns = (Cells(table, name) for name in table.frame.columns)
    return [Key([cells]) for cells in columns if may_be_ids(cells)]


def _named_key(table: TextTable | None, name: str) -> Key | None:
    names = [name] if table and table.find(name) else listed("student_id", name)
    return Key.named(table, names) if table and names and all(map(table.find, names)) else None


def _shared_words(people: TextTable, marks: TextTable) -> list[str]:
    """Columns such as a first name and a last name, which may tell students apart only together."""
    names = [name for name in marks.frame.columns if people.find(name) and name not in marks.mostly_numbers]
    names = [name for name in names if column_named([marks], name).kind == "nominal"]
    return names if names and Key.named(people, names).mostly_differs else []


def _names_rows(key: Key, skipped: Sequence[str]) -> bool:
    """Whether a key surely says who each row is, which row numbers and the index of a frame do not."""
    is_numeric = key.name in key.table.numeric_columns
    if (
        len(key.parts) > 1
        or key.name in skipped
        or key.counts_rows
        or (is_numeric and key.name == FRAME_INDEX)
    ):
        return False
    return holds_ids(column_named([key.table], key.name)) and (is_named_as_id(key.name) or not is_numeric)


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
    wanted = Key.of("the outcomes", "course name", names)
    if course_id is not None:
        found = match(wanted, _across(column_named(tables, course_id)), match_case=case)
    else:
        title = find_column(tables, request.title) if request.title else None
        columns = [title] if title else []
        columns += all_columns(tables, (), columns)
        keys = [key for column in columns if (key := _across(column)).mostly_differs]
        best = best_keys([wanted], keys, _FOR_COURSES, match_case=case)
        # Numbers from 0 are those of the rows, unless a column has them all.
        if best is None or (not best.is_complete and "0" in names and all(map(str.isdecimal, names))):
            _check_no_hint(wanted, keys)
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
        ids = [text if text and len(text) >= _SHORTEST_NAME else None for text in key.unpadded()]
        holders = [[row for row, text in enumerate(ids) if text and (text in n or n in text)] for n in names]
        strays = [(place, rows[0]) for place, rows in enumerate(holders) if rows and place not in rows]
        if strays and 2 * sum(len(rows) == 1 for rows in holders) > len(names):
            place, row = strays[0]
            raise ValueError(
                f"the outcomes' {wanted.written[place]!r} seems to be {key.written[row]!r} in {key}, which "
                "has another order; give each course the same name in both, or set course_id=False to take "
                "the catalogue's rows in order"
            )
