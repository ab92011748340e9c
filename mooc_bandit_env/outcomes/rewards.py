"""The columns of a user's outcomes as each student's reward in each course, checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.checks import counted
from mooc_bandit_env.columns import Column, columns_of, holds_ids, measure
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data import numbered
from mooc_bandit_env.outcomes.labels import labels_of_column, labels_of_numbers
from mooc_bandit_env.tables import Table, TableError, some_of


def rewards_of(source: Table | NDArray[Any], names: list[str]) -> tuple[csr_array, list[str], bool]:
    """The cells, each course's title, and whether they were class labels. ``names`` picks columns."""
    if not isinstance(source, Table):
        if source.shape[1] == 1:
            return *labels_of_numbers(source[:, 0]), True
        _check_cells(source, lambda row, column: f"outcomes[{row}, {column}]: {source[row, column]} ")
        return csr_array(source.astype(np.float64)), list(numbered("course", source.shape[1], 0)), False
    wanted = set(names)
    columns = [replace(each, is_amount=True) for each in columns_of(source) if each.name in wanted]
    columns = [column for column in columns if not column.is_skipped]
    for column in [column for column in columns if len(columns) > 1 and holds_ids(column)][
        : len(columns) - 1
    ]:
        source.note(f"the column {column.name!r} was read as the students' ids")
        columns.remove(column)
    if len(columns) == 1:
        return *labels_of_column(columns[0]), True
    if not columns:
        raise TableError(f"{source.name} has no column left for the outcomes; skip fewer")
    if all(column.kind == "nominal" for column in columns):
        raise TableError(
            f"{source.name} has several columns of words ({some_of([column.name for column in columns])}); "
            "keep the one with the labels and set columns.NAME=skip for the others, or give each an order "
            "with columns.NAME=ordered:WORST,...,BEST. If the labels were cut apart, set read.separator"
        )
    values = np.column_stack(list(map(_numbers, columns)))
    hint = "; if a row names the courses, set read.header_row" * columns[0].name.startswith("column ")
    _check_cells(values, lambda row, column: columns[column].cells.at(row), hint)
    values = np.where([column.kind == "reversed" for column in columns], 1 - values, values)
    return csr_array(values), [column.name for column in columns], False


def _numbers(column: Column) -> Floats:
    """Words with an order, such as fail and pass, lie in equal steps from 0 to 1. Other words are refused."""
    cells = column.cells
    if cells.numbers is None and (not column.has_order or column.kind == "date"):
        cells.refuse(
            cells.present,
            f"is not a number; leave the column out with columns.{cells.name}=skip, or order its words with "
            f"columns.{cells.name}=ordered:WORST,...,BEST",
        )
        return np.full(len(cells.table), np.nan)
    column.honour("number", "linear", "reversed", "ordered")
    values, form = measure(column, has_range=True)
    if form.unit[1:].isdecimal():  # Marks such as 17/20.
        return values / int(form.unit[1:])
    if form.scale:
        ranks = {
            word: rank
            for word, rank in form.scale.items()
            if word != "none" or word in column.uses or column.rule
        }
        return (values - min(ranks.values())) / (max(ranks.values()) - min(ranks.values()))
    return values


def _check_cells(values: NDArray[Any], cell_at: Callable[[int, int], object], hint: str = "") -> None:
    is_hole = np.isnan(values)
    is_bad = is_hole if is_hole.any() else (values < 0) | (values > 1)
    if not is_bad.any():
        return
    cell = cell_at(*map(int, np.unravel_index(is_bad.argmax(), values.shape)))
    among = f"{counted(int(is_bad.sum()), 'such cell')} in all"
    if is_hole.any():
        raise TableError(
            cell,
            f"is missing ({among}); outcomes must be complete, so fill the holes, drop their rows or skip "
            "their columns with columns.NAME=skip, or fit a world to the table with `mooc-bandit fit`",
        )
    raise TableError(
        cell,
        f"is outside [0, 1] ({among}); rescale the outcomes, which run from {values.min():g} to "
        f"{values.max():g}, as (value - lowest) / (highest - lowest){hint}",
    )
