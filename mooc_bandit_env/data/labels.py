"""One column of class labels as courses. A label is a name: two that are spelt differently stay apart."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.data.outcome_table import one_hot
from mooc_bandit_env.data.reading import Column, TextTable, folded, readable

_FEW_LABELS = 10
_SPREADSHEET_ERROR = r"^#(N/A|[A-Z/0]+[!?])$"


def labels_of_numbers(values: NDArray[Any]) -> tuple[csr_array, list[str]]:
    """A column of outcomes for each number, and the numbers as titles, from low to high."""
    _check_numbers(values.astype(np.float64), True, lambda row: f"outcomes[{row}]: {values[row]}")
    is_whole = values.dtype.kind in "bf" and (abs(values.astype(np.float64)) < 2**53).all()
    return one_hot(values.astype(np.int64) if is_whole and not (values % 1).any() else values)


def labels_of_column(column: Column, notes: list[str]) -> tuple[csr_array, list[str]]:
    """A column of outcomes for each label, and the labels: sorted as numbers if all are, else as text."""
    cells, table = column.found[0], column.found[0].table
    if column.rule and column.rule.kind not in ("nominal", "number") and cells.name not in table.orders:
        raise ValueError(
            f"one column of outcomes holds labels, on which columns.{cells.name}={column.rule.kind} has no "
            "effect; leave it out"
        )
    if not column.rule and cells.name in table.numeric_columns:
        _check_numbers(table.numeric_columns[cells.name], cells.name in table.typed, cells.at)
    names = readable(cells.distinct)
    is_gap = (names == "") | names.str.contains(_SPREADSHEET_ERROR)
    is_gap |= folded(names).is_in(folded(table.options.missing).implode())
    is_gap |= (names == "NaN") & (cells.name in table.typed)
    if is_gap.any():
        first = cells.first(is_gap.to_numpy())
        raise ValueError(f"{first} is missing; give every student a label, or drop that row")
    if names.str.contains(r"^-?\d+\.0$").all():  # A frame writes whole numbers so if its type is float.
        names = names.str.strip_suffix(".0")
    cells.note(notes, ~cells.present, "may stand for no value, but was read as a label like any other")
    is_twin = names.is_first_distinct() & ~folded(names).str.strip_chars_start("0").is_first_distinct()
    twin = "differs from another label only by case, zeros or a full stop, and is a course of its own"
    cells.note(notes, is_twin.to_numpy(), twin)
    titles = names.unique().sort()
    if not (numbers := titles.cast(pl.Float64, strict=False)).has_nulls():
        titles = titles.gather(np.argsort(numbers.to_numpy(), kind="stable"))
    codes = names.replace_strict(titles, pl.Series(np.arange(len(titles)))).to_numpy()
    return one_hot(codes[cells.codes])[0], titles.to_list()


def _check_numbers(values: NDArray[np.float64], are_stored: bool, cell_at: Callable[[int], str]) -> None:
    """Refuse gaps, and rewards that were given in place of labels. A course may well be called 18.06."""
    if (is_gap := ~np.isfinite(values)).any():
        raise ValueError(
            f"{cell_at(int(is_gap.argmax()))} is missing; give every student a label, or drop that row"
        )
    count, are_shares = len(np.unique(values)), values.min() >= 0 and values.max() <= 1
    are_many = count > _FEW_LABELS and (are_shares or 2 * count > len(values))
    if (is_fraction := values % 1 != 0).any() and (are_many or (are_shares and are_stored)):
        raise ValueError(
            f"{cell_at(int(is_fraction.argmax()))} looks like a reward and no class label; one column of "
            "outcomes must name every student's right course. For rewards, give a column for each course. "
            "If these are labels, give them in a table and set columns.NAME=nominal"
        )


def starts_with_a_label(table: TextTable) -> bool:
    """Whether the first row of a file of labels is like the others: a cell comes again, or is such a code."""
    for column in table.frame:
        shapes = column.str.replace_all(r"\p{L}+", "a").str.replace_all(r"\d+", "0")
        is_code = "0" in (shapes[0] or "") and (shapes[1:] == shapes[0]).all()
        if is_code or (column[0] is not None and (column[1:] == column[0]).any()):
            return True
    return False
