"""A table with a row for each student and a column for each course."""

from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.data.features.axes import measure
from mooc_bandit_env.data.reading import Column, Floats, Rules, TextTable, column_named, words_of

_STUDENT_WORDS = {"student", "user", "learner", "pupil", "person", "participant", "name", "email", "id"}


@dataclass(frozen=True, eq=False)
class Matrix:
    """``values`` has a column for each of ``columns``, and NaN in its holes. ``ids`` names the rows."""

    values: Floats
    columns: list[Column]
    ids: Column | None

    def at(self, row: int, column: int) -> str:
        """The file, row, column and text of one cell, for a message."""
        return self.columns[column].found[0].at(row)


def read_matrix(table: TextTable, notes: list[str], rules: Rules = ()) -> Matrix:
    """All columns as numbers, in the file's order, but for those set to skip and a first one of ids.

    Words with an order, such as fail and pass, lie in equal steps from 0 to 1. Other words are refused.
    """
    columns = [column_named([table], name, rules) for name in table.frame.columns]
    columns = [column for column in columns if not (column.rule and column.rule.kind == "skip")]
    ids = columns.pop(0) if len(columns) > 1 and holds_ids(columns[0]) else None
    if ids:
        notes.append(f"{table.name}: the column {ids.name!r} was read as the students' ids")
    if not columns:
        raise ValueError(f"{table.name} has no column left to read; skip fewer")
    return Matrix(np.column_stack([_numbers(column, notes) for column in columns]), columns, ids)


def holds_ids(column: Column) -> bool:
    """Whether a column names its rows: its cells all differ, and are words or called ids or count up."""
    cells = column.found[0]
    if column.rule or cells.raw.n_unique() < len(cells.raw):
        return False
    values = cells.table.numeric_columns.get(cells.name)
    if values is not None and (values % 1 != 0).any():
        return False
    if not column.has_order or _STUDENT_WORDS & set(words_of(column.name)):
        return True
    # Three whole numbers that all differ could still be scores, but hardly ten in rising order.
    is_rising = values is not None and (np.diff(values) > 0).all()
    return bool(is_rising and (len(cells.raw) > 9 or column.name.lower().startswith("unnamed")))


def _numbers(column: Column, notes: list[str]) -> Floats:
    cells = column.found[0]
    if not column.rule and cells.name in cells.table.numeric_columns:
        return cells.table.numeric_columns[cells.name]
    if not cells.present.any():
        return np.full(len(cells.table), np.nan)
    if not column.has_order or column.kind == "date":
        raise ValueError(
            f"{cells.first(cells.present)} is not a number; leave the column out with "
            f"columns.{cells.name}=skip, or order its words with columns.{cells.name}=ordered:WORST,...,BEST"
        )
    values, reading = measure(column, notes)
    if reading.unit[1:].isdecimal():  # Marks such as 17/20.
        return values / int(reading.unit[1:])
    return values / max(reading.scale.values()) if reading.scale else values
