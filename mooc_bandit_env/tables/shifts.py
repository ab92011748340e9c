"""Rows whose cells have slipped into the next column, as they do after a stray or a lost separator."""

from collections import Counter

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mooc_bandit_env.tables.spelling import MISSING, NUMERIC
from mooc_bandit_env.tables.table import HEAD_ROWS

MOST_COLUMNS = 120
"""So many columns show what a row is."""
_A_NUMBER = "0"


def shifted_rows(body: pl.DataFrame) -> NDArray[np.bool_]:
    """The rows in which two cells or more belong one column over, and no category after them is in place."""
    shifted = np.zeros(body.height, bool)
    if not 3 <= body.width <= MOST_COLUMNS:
        return shifted
    body = pl.DataFrame([column.alias(str(place)) for place, column in enumerate(body)])
    usual = [_usual(column.head(HEAD_ROWS)) for column in body]
    for step in (-1, 1):
        signs, fits = np.zeros(body.height, int), np.zeros(body.height, bool)
        for place, column in enumerate(body):
            own, other = usual[place], usual[place + step] if 0 <= place + step < body.width else Counter()
            if not own:
                continue
            if signs.any():
                fits |= (signs > 0) & _among(column, set(own) - set(other) - {_A_NUMBER})
            # Columns that share their values, as the answers to a survey do, show nothing.
            if other and 10 * sum(own[value] for value in other) <= own.total():
                signs += _among(column, {value for value in other if other[value] > own[value]})
        shifted |= (signs >= 2) & ~fits
    return shifted if 10 * shifted.sum() <= max(body.height, 10) else np.zeros_like(shifted)


def _usual(column: pl.Series) -> Counter[str]:
    """The values that recur, all numbers counting as one; nothing for a column of titles or free text."""
    cells = [cell for cell in column.to_list() if cell and cell.lower() not in MISSING]
    uses = Counter(_A_NUMBER if NUMERIC.fullmatch(cell) else cell for cell in cells)
    usual = Counter({value: count for value, count in uses.items() if count > 1})
    return usual if usual.total() > 0.7 * len(cells) else Counter()


def _among(column: pl.Series, values: set[str]) -> NDArray[np.bool_]:
    found = column.is_in(list(values)) if values else column.is_null() & False
    if _A_NUMBER in values:
        found |= column.str.contains(f"^(?:{NUMERIC.pattern})$")
    return found.fill_null(False).to_numpy()
