"""The columns of a user's outcomes as each student's reward in each course, checked."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.checks import counted
from mooc_bandit_env.data.features import Matrix, read_matrix, some_of
from mooc_bandit_env.data.joining import holds_ids
from mooc_bandit_env.data.labels import labels_of_column, labels_of_numbers
from mooc_bandit_env.data.outcome_table import numbered
from mooc_bandit_env.data.reading import Column, TextTable


def outcomes_of(
    source: TextTable | NDArray[Any], columns: list[Column], notes: list[str]
) -> tuple[csr_array, list[str], bool]:
    """The cells, each course's title, and whether they were class labels."""
    if not isinstance(source, TextTable):
        if source.shape[1] == 1:
            return *labels_of_numbers(source[:, 0]), True
        _check_cells(source, None)
        return csr_array(source.astype(np.float64)), list(numbered("course", source.shape[1], 0)), False
    ids = [column for column in columns if len(columns) > 1 and holds_ids(column)]
    for column in ids[: len(columns) - 1]:
        notes.append(f"{source.name}: the column {column.name!r} was read as the students' ids")
        columns.remove(column)
    if len(columns) == 1:
        return *labels_of_column(columns[0], notes), True
    if not columns:
        raise ValueError(f"{source.name} has no column left for the outcomes; skip fewer")
    if all(column.name not in source.numeric_columns and column.kind == "nominal" for column in columns):
        raise ValueError(
            f"{source.name} has several columns of words ({some_of([column.name for column in columns])}); "
            "keep the one with the labels and set columns.NAME=skip for the others, or give each an order "
            "with columns.NAME=ordered:WORST,...,BEST. If the labels were cut apart, set read.separator"
        )
    matrix = read_matrix(columns, notes)
    _check_cells(matrix.values, matrix)
    # The reader tells apart names such as 1.1 and 11 by their places, which are no part of a title.
    titles = [re.sub(r" \(column \d+\)$", "", column.name) for column in columns]
    titles = titles if len(set(titles)) == len(titles) else [column.name for column in columns]
    return csr_array(matrix.values.astype(np.float64)), titles, False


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
            "or skip their columns with columns.NAME=skip, or fit a world to the table with `mooc-bandit fit`"
        )
    if matrix and matrix.columns[column].name.startswith("column ") and not is_bad[1:].any():
        raise ValueError(f"{cell} is outside [0, 1]; if that row names the courses, set read.header_row")
    raise ValueError(
        f"{cell} is outside [0, 1] ({among}); rescale the outcomes, which run from {values.min():g} to "
        f"{values.max():g}, as (value - lowest) / (highest - lowest)"
    )
