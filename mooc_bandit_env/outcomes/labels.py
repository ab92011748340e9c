"""One column of class labels as courses. A label is a name: two that are spelt differently stay apart."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.columns import Column, Key, to_float
from mooc_bandit_env.data import one_hot
from mooc_bandit_env.tables import TableError, fold, is_rounded, readable

_FEW_LABELS = 10
_GAP = re.compile(r"(#(N/A|[A-Z/0]+[!?]))?")
_LACKING = "is missing; give every student a label, or drop that row"


def labels_of_numbers(values: NDArray[Any]) -> tuple[csr_array, list[str]]:
    """A column of outcomes for each number, and the numbers as titles, from low to high."""
    _check_numbers(values.astype(np.float64), True, lambda row: f"outcomes[{row}]: {values[row]} ")
    if values.dtype.kind == "f" and is_rounded(values):
        raise TableError(
            "the labels are floats of too little precision, and may be rounded; give whole numbers"
        )
    return one_hot(
        values.astype(np.int64) if values.dtype.kind in "bf" and not (values % 1).any() else values
    )


def labels_of_column(column: Column) -> tuple[csr_array, list[str]]:
    """A column of outcomes for each label, and the labels: sorted as numbers if all are, else as text."""
    cells = Key(column.found).checked().parts[0]
    column.honour("nominal", "number")
    if not column.rule and cells.numbers is not None and cells.name not in cells.table.categories:
        _check_numbers(cells.numbers, cells.name in cells.table.typed, cells.at)
    names = list(map(readable, cells.distinct))
    gaps = [
        _GAP.fullmatch(name) or (fold(name) and not text)
        for name, text in zip(names, cells.texts, strict=True)
    ]
    cells.refuse(np.array(list(map(bool, gaps))), _LACKING)
    if all(re.fullmatch(r"-?\d+\.0", name) for name in names):  # A frame of floats writes whole numbers so.
        names = [name.removesuffix(".0") for name in names]
    titles = sorted(set(names))
    if not np.isnan(list(map(to_float, titles))).any():
        titles.sort(key=to_float)
    spellings = {fold(title).lstrip("0"): title for title in reversed(titles)}
    is_twin = np.array([spellings[fold(name).lstrip("0")] != name for name in names])
    cells.note(
        is_twin, "differs from another label only by case, zeros or a full stop, and is a course of its own"
    )
    cells.note(~cells.present, "is a label like any other; read.missing names words for no value")
    codes = {title: code for code, title in enumerate(titles)}
    return one_hot(np.array([codes[name] for name in names])[cells.codes])[0], titles


def _check_numbers(values: NDArray[np.float64], are_stored: bool, cell_at: Callable[[int], object]) -> None:
    """Refuse gaps, and rewards that were given in place of labels. A course may well be called 18.06."""
    if (is_gap := ~np.isfinite(values)).any():
        raise TableError(cell_at(int(is_gap.argmax())), _LACKING)
    count, are_shares = len(np.unique(values)), values.min() >= 0 and values.max() <= 1
    are_many = count > _FEW_LABELS and (are_shares or 2 * count > len(values))
    if (is_fraction := values % 1 != 0).any() and (are_many or (are_shares and are_stored)):
        raise TableError(
            cell_at(int(is_fraction.argmax())),
            "looks like a reward and no class label; one column of outcomes must name every student's right "
            "course. For rewards, give a column for each course. If these are labels, give them in a table "
            "and set columns.NAME=nominal",
        )
