"""A user's ``students=`` and ``outcomes=``, from arrays, frames or files."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.checks import counted
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data.arrays import as_array, is_path
from mooc_bandit_env.data.features import Matrix, holds_ids, read_matrix
from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered, one_hot
from mooc_bandit_env.data.reading import (
    Column,
    ReadOptions,
    Rules,
    TextTable,
    column_named,
    folded,
    fork_safe,
    listed,
    read_table,
    rules_of,
)
from mooc_bandit_env.data.students import students_of_array, students_of_columns

Source = TextTable | NDArray[Any]


def load_outcomes(
    students: Any, outcomes: Any, columns: Mapping[str, Any] | None, read: Mapping[str, Any] | None
) -> tuple[OutcomeTable, frozenset[str]]:
    """The table, and the keys of ``columns`` that it has a column for."""
    rules, options = rules_of(columns), ReadOptions.of(read)
    if is_path(students) and is_path(outcomes):
        return _load_files(students, outcomes, rules, options, (_stamp(students), _stamp(outcomes)))
    return _load(students, outcomes, rules, options)


def _stamp(source: Any) -> tuple[object, ...]:
    if not (path := Path(source).expanduser()).exists():
        return ()
    status = path.stat()
    return path.resolve(), status.st_size, status.st_mtime_ns, status.st_ctime_ns


@functools.lru_cache(maxsize=2)
def _load_files(
    students: Any, outcomes: Any, rules: Rules, options: ReadOptions, stamps: object
) -> tuple[OutcomeTable, frozenset[str]]:
    """A study makes an environment for every run. ``stamps`` only tells a changed file from the old one."""
    return _load(students, outcomes, rules, options)


def _load(
    students: Any, outcomes: Any, rules: Rules, options: ReadOptions
) -> tuple[OutcomeTable, frozenset[str]]:
    sources = [
        source if (array := as_array(name, source)) is None else array
        for name, source in (("students", students), ("outcomes", outcomes))
    ]
    # Plain numbers need no Polars, and so no second process after a fork.
    join = _join if all(map(_is_numeric, sources)) else _join_tables
    return join(sources[0], sources[1], rules, options)


def _is_numeric(source: Any) -> bool:
    return isinstance(source, np.ndarray) and source.dtype.kind in "fiub"


@fork_safe
def _join_tables(students: Any, outcomes: Any, rules: Rules, options: ReadOptions) -> Any:
    return _join(students, outcomes, rules, options)


def _join(
    students: Any, outcomes: Any, rules: Rules, options: ReadOptions
) -> tuple[OutcomeTable, frozenset[str]]:
    notes: list[str] = []
    people = _open("students", students, options, notes)
    if isinstance(people, TextTable) and is_path(outcomes) and (named := _named(people, outcomes, rules)):
        names = {column.found[0].name for column in named}
        others = [
            (name, rules_of({name: "skip"})[0][1]) for name in people.frame.columns if name not in names
        ]
        marks: Source = people
        own_rules: Rules = [*others, *rules]
    else:
        names, own_rules, marks = set(), rules, _open("outcomes", outcomes, options, notes)
    cells, titles, are_labels, mark_ids = _outcomes_of(marks, own_rules, notes)
    ids = None
    if isinstance(people, TextTable):
        found = [column_named([people], name, rules) for name in people.frame.columns if name not in names]
        if mark_ids and (ids := _key_among(found, mark_ids)):
            found.remove(ids)
        points, features = students_of_columns(people, found, notes)
    else:
        points, features = students_of_array(people, notes)
    if ids and mark_ids:
        cells = cells[_rows_by_id(ids, mark_ids)]
    else:
        _check_aligned(people, marks, notes)
    tables = [source for source in (people, marks) if isinstance(source, TextTable)]
    used = frozenset(name for name, _ in rules if any(table.find(name) for table in tables))
    return OutcomeTable(points, features, cells, titles, are_labels, tuple(dict.fromkeys(notes))), used


def _open(name: str, source: Any, options: ReadOptions, notes: list[str]) -> Source:
    if isinstance(source, np.ndarray) and not source.dtype.names and source.ndim not in (1, 2):
        raise ValueError(
            f"{name} must have a row for each student, and one or two axes; got shape {source.shape}"
        )
    if isinstance(source, np.ndarray) and source.dtype.kind == "c":
        raise ValueError(f"{name} holds complex numbers; give real ones")
    if _is_numeric(source):
        return np.reshape(source, (len(source), -1))
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {field: source[field] for field in source.dtype.names}
    return read_table(source, options, notes, name)


def _named(table: TextTable, outcomes: Any, rules: Rules) -> list[Column]:
    """The columns of the students' table that ``outcomes`` names, unless it names a file."""
    if not isinstance(outcomes, str) or Path(outcomes).expanduser().is_file():
        return []
    names = [outcomes] if table.find(outcomes) else listed("outcomes", outcomes)
    if not any(map(table.find, names)) and (Path(outcomes).suffix or "/" in outcomes):
        return []
    return [column_named([table], name, rules) for name in names]


def _outcomes_of(
    source: Source, rules: Rules, notes: list[str]
) -> tuple[csr_array, list[str], bool, Column | None]:
    """The cells, each course's title, whether they were class labels, and the column of students' ids."""
    matrix = None
    if isinstance(source, TextTable):
        columns = [column_named([source], name, rules) for name in source.frame.columns]
        columns = [column for column in columns if not (column.rule and column.rule.kind == "skip")]
        if len(columns) == 1 or (len(columns) == 2 and holds_ids(columns[0])):
            return *one_hot(_labels(columns[-1], notes)), True, columns[0] if columns[1:] else None
        matrix = read_matrix(source, notes, rules)
        values, titles = matrix.values, [column.name for column in matrix.columns]
    elif source.shape[1] == 1:
        return (
            *one_hot(_whole_labels(source[:, 0], lambda row: f"outcomes[{row}]: {source[row, 0]}")),
            True,
            None,
        )
    else:
        values, titles = source, list(numbered("course", source.shape[1], 0))
    _check_cells(values, matrix)
    return csr_array(values.astype(np.float64)), titles, False, matrix.ids if matrix else None


def _check_cells(values: NDArray[Any], matrix: Matrix | None) -> None:
    is_hole = np.isnan(values)
    is_bad = is_hole if is_hole.any() else (values < 0) | (values > 1)
    if not is_bad.any():
        return
    row, column = map(int, np.unravel_index(is_bad.argmax(), values.shape))
    cell = matrix.at(row, column) if matrix else f"outcomes[{row}, {column}]: {values[row, column]}"
    among = f"{counted(int(is_bad.sum()), 'such cell')} in all"
    if is_hole.any():
        raise ValueError(
            f"{cell} is missing ({among}); outcomes must be complete, so fill the holes, drop their rows "
            "or columns, or fit a world to the table with `mooc-bandit fit`"
        )
    raise ValueError(
        f"{cell} is outside [0, 1] ({among}); rescale the outcomes, which run from {values.min():g} to "
        f"{values.max():g}, as (value - lowest) / (highest - lowest)"
    )


def _labels(column: Column, notes: list[str]) -> NDArray[Any]:
    cells = column.found[0]
    if cells.name in cells.table.numeric_columns:
        return _whole_labels(cells.table.numeric_columns[cells.name], cells.at)
    # Words such as "none" and "unknown" are classes like any other.
    classes = ["none", "unknown", *["-"] * ("+" in cells.distinct)]
    is_gap = ~cells.present & ~folded(cells.distinct).is_in(classes).to_numpy()
    if is_gap.any():
        raise ValueError(f"{cells.first(is_gap)} is missing; give every student a label, or drop that row")
    keys, spellings = folded(cells.distinct, keep_case=True), dict[str, str]()
    is_twin = keys.is_first_distinct() & ~folded(cells.distinct).is_first_distinct()
    cells.note(
        notes, is_twin.to_numpy(), "differs from another label only by case, and is a course of its own"
    )
    names = [spellings.setdefault(key, text) for key, text in zip(keys, cells.distinct, strict=True)]
    return np.array(names)[cells.codes]


def _whole_labels(values: Floats, cell_at: Any) -> NDArray[np.int64]:
    with np.errstate(invalid="ignore"):
        is_bad = ~(abs(values.astype(np.float64)) < 2**53) | (values % 1 != 0)
    if is_bad.any():
        raise ValueError(
            f"{cell_at(int(is_bad.argmax()))} is missing or no class label; one column of outcomes must name "
            "every student's right course, by a whole number or a word. For rewards, give a column a course"
        )
    return values.astype(np.int64)


def _key_among(columns: list[Column], ids: Column) -> Column | None:
    """The students' column that names them as ``ids`` does: by its name, or else the first by its cells."""
    named = [column for column in columns if column.found[0].table.find(ids.name) == column.name]
    alike = [c for c in columns[:1] if set(c.found[0].raw) & set(ids.found[0].raw) and holds_ids(c)]
    return next(iter(named + alike), None)


def _rows_by_id(ids: Column, mark_ids: Column) -> list[int]:
    """For each student, the row of the outcomes that has the same id."""
    rows = {text: row for row, text in enumerate(mark_ids.found[0].raw)}
    order = []
    for row, text in enumerate(ids.found[0].raw):
        if text not in rows:
            raise ValueError(
                f"{ids.found[0].at(row)} has no row of its own in the outcomes; add one, or drop this"
            )
        order.append(rows.pop(text))
    for row in rows.values():
        raise ValueError(
            f"{mark_ids.found[0].at(row)} is not among the students; add that student, or drop this"
        )
    return order


def _check_aligned(people: Source, marks: Source, notes: list[str]) -> None:
    reading = "".join(f"; {note}" for note in notes if "skipped" in note or "header" in note)
    if len(people) != len(marks):
        hint = (
            "; transpose outcomes"
            if not isinstance(marks, TextTable) and marks.shape[1] == len(people)
            else ""
        )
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
