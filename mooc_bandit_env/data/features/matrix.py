"""A table with a row for each student and a column for each course."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.data.features.axes import measure
from mooc_bandit_env.data.reading import Column, Floats


@dataclass(frozen=True, eq=False)
class Matrix:
    """``values`` has a column for each of ``columns``, and NaN in its holes."""

    values: Floats
    columns: Sequence[Column]

    def at(self, row: int, column: int) -> str:
        """The file, row, column and text of one cell, for a message."""
        return self.columns[column].found[0].at(row)


def read_matrix(columns: Sequence[Column], notes: list[str]) -> Matrix:
    """Columns of outcomes as numbers.

    Words with an order, such as fail and pass, lie in equal steps from 0 to 1. Other words are refused.
    """
    return Matrix(np.column_stack([_numbers(column, notes) for column in columns]), columns)


def _numbers(column: Column, notes: list[str]) -> Floats:
    cells = column.found[0]
    if not column.rule and cells.name in cells.table.numeric_columns:
        return cells.table.numeric_columns[cells.name]
    if not cells.present.any():
        return np.full(len(cells.table), np.nan)
    if column.kind == "rank":
        raise ValueError(
            f"outcomes count as they stand, so columns.{cells.name}=rank has no effect; leave it out"
        )
    if not column.has_order or column.kind == "date":
        raise ValueError(
            f"{cells.first(cells.present)} is not a number; leave the column out with "
            f"columns.{cells.name}=skip, or order its words with columns.{cells.name}=ordered:WORST,...,BEST"
        )
    values, reading = measure(column, notes)
    if reading.unit[1:].isdecimal():  # Marks such as 17/20.
        values = values / int(reading.unit[1:])
    elif reading.scale:
        values = values / max(reading.scale.values())
    # What lies outside [0, 1] stays as it is, so that the message about it gives the user's own numbers.
    is_reversed = column.kind == "reversed" and not ((values < 0) | (values > 1)).any()
    return 1 - values if is_reversed else values
